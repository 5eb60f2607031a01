"""The knots of the splines and piecewise fits, by the zero crossings of Luong et al. (2014).

The rule is part of those methods as published. To measure waves, `find_waves` is more accurate.
"""

import numpy as np
from numpy.typing import NDArray

from skbw.base._types import Signals
from skbw.beats import Waves

# A long record is taken in blocks, each with the neighbours of its outer beats.
_BLOCK_SECONDS = 600
_BLOCK_BEATS = 1024


def find_boundaries(lead: Signals, fs: float, beats: NDArray[np.int64]) -> Waves:
    from skbw.beats._kernels.crossings import NEAR, NEIGHBOURS, delineate

    fs, beats = float(fs), beats.astype(np.int64)
    found = np.empty((4, len(beats)), np.int64)
    start, margin = 0, round(3 * NEAR * fs)
    while start < len(beats):
        stop = int(np.searchsorted(beats, beats[start] + _BLOCK_SECONDS * fs))
        stop = min(stop, start + _BLOCK_BEATS)
        first, skipped = max(0, beats[start] - margin), min(start, 2 * NEIGHBOURS)
        piece = np.array(lead[first : beats[stop - 1] + margin], np.float64)
        near = beats[start - skipped : stop + 2 * NEIGHBOURS] - first
        part = np.full((4, len(near)), -1, np.int64)
        delineate(piece, near, fs, part)
        part = part[:, skipped : skipped + stop - start]
        found[:, start:stop] = np.where(part < 0, -1, part + first)
        start = stop
    return Waves(found[0], found[1], beats, found[2], found[3])
