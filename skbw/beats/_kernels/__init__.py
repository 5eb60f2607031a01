"""The Numba loops that find beats and their waves."""
