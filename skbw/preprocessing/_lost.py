"""The samples in which the heart cannot be seen."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._artefacts.held import hide_held
from skbw.base._gaps import zero_gaps

_BLOCK = 2**19  # samples
_HOP = 0.05  # s; a rail lasts for at least three
_STILL = 0.004  # of a lead's range: the most that a rail moves in a hop
_LARGEST = 1e30  # `hide_held` refuses more


def lost_samples(leads: NDArray[Any], fs: float) -> NDArray[np.bool_]:
    """NaN, and the rails, dropouts and zeros that the beat model takes for gaps, lead by lead."""
    gaps = np.isnan(leads)
    for lead, lost in zip(leads, gaps, strict=True):
        held = lost.copy()
        for start in range(0, len(lead), _BLOCK):
            span = slice(start, start + _BLOCK + round(fs))
            block = np.ascontiguousarray(lead[np.newaxis, span], np.float64)
            if (zeros := zero_gaps(block, fs)) is not None:
                held[span] |= zeros[0]
            if _stands_still(block[0], fs):
                held[span] |= hide_held(block, float(fs), 1.0)[2].any(axis=0)
        if not held.all():  # else it is flat, or a test signal that is drawn of steps
            lost[:] = held
    return gaps


def _stands_still(lead: NDArray[Any], fs: float) -> bool:
    """Most leads never do, which saves the search."""
    low, high = np.fmin.reduce(lead), np.fmax.reduce(lead)
    if not max(-low, high) < _LARGEST:
        return False
    is_still = np.abs(np.diff(lead[:: max(1, int(_HOP * fs))])) <= _STILL * (high - low)
    return bool((is_still[:-2] & is_still[1:-1] & is_still[2:]).any())
