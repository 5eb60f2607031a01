"""Spikes too narrow for a QRS complex: of a scanner, a stimulator or a pacemaker; wild samples."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel
from skbw._kernels.windows import median

BEND_LAG = 0.02  # s
_WINDOW = 1.5  # s: holds a beat
_HALF_SPIKE, _RISE = 0.01, 0.003  # s
_LEAST_SPIKE = 0.1  # usual bends


@summing_kernel
def largest_bends(x: np.ndarray, fs: float) -> np.ndarray:
    """The largest second difference in each window. Smooth wander of any size adds little to it."""
    lag = max(1, round(BEND_LAG * fs))
    n = len(x) - 2 * lag
    largest, bends = np.zeros(max(1, int(n / (_WINDOW * fs)))), np.empty(max(n, 0))
    for i in range(n):
        bend = abs(x[i] - 2 * x[uint64(i + lag)] + x[uint64(i + 2 * lag)])
        bends[i] = bend if bend > 0 else 0.0
    ordered, tops = bends.view(np.int64), largest.view(np.int64)  # in the same order, and quicker
    for w in range(len(largest) if n > 0 else 0):
        window, top = ordered[w * n // len(largest) : (w + 1) * n // len(largest)], 0
        for i in range(len(window)):
            top = max(top, window[i])
        tops[w] = top
    return largest


@kernel
def usual_bend(largest: np.ndarray) -> float:
    """The median over the windows that are neither flat nor lost: about 1.5 QRS heights."""
    shown = largest[largest > 0]
    return median(shown[:: len(shown) // 64 + 1].copy())


@kernel
def bridge_spikes(x: np.ndarray, bend: float, fs: float) -> int:
    """Draw a line under each spike of one lead, and count them.

    A spike rises at once, and stands on calm ground. A complex has flanks.
    """
    half, rise, count, free = round(_HALF_SPIKE * fs), max(1, round(_RISE * fs)), 0, 0
    least = _LEAST_SPIKE * bend
    for i in range(2 * half, len(x) - 2 * half if half > 1 else 0):
        jump = abs(x[uint64(i)] - x[uint64(i - rise)])
        if jump > least and i >= free:
            first, last = i - half // 2 - 1, i + half + half // 2 - 1
            slope, height, ground = (x[last] - x[first]) / (last - first), 0.0, 0.0
            if not abs(x[first - half] - x[first] + slope * half) < jump * 0.625:
                continue  # as the test below would say, of nearly every flank of a complex
            for j in range(first - half, min(last + half + 1, len(x))):
                away = abs(x[j] - x[first] - slope * (j - first))
                if first < j < last:
                    height = max(height, away)
                elif not away <= ground:
                    ground = away if away > 0 else np.inf
            if height > max(least, 4 * ground) and jump > 0.4 * height:
                for j in range(first + 1, last):
                    x[j] = x[first] + slope * (j - first)
                count, free = count + 1, last
    return count
