"""All that the beat model knows of a record."""

from skbw.decomposition._result import Decomposition, decompose

__all__ = ["Decomposition", "decompose"]
