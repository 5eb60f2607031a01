"""Spikes too narrow for a QRS complex: of a scanner, a stimulator or a pacemaker; wild samples."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel
from skbw._kernels.ramps import ramp
from skbw._kernels.windows import median

BEND_LAG = 0.02  # s
_WINDOW = 1.5  # s: holds a beat
_SHARP_LAG, _HALF_SPIKE = 0.004, 0.01  # s
_FASTEST_QRS, _SLOWEST_SPIKE = 0.0054, 0.0044  # s that the whole swing takes at its steepest slope
_LEAST_SPIKE = 0.15  # usual bends
_LEAST_RATE = 150.0  # Hz: below it, a complex is as narrow as a spike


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
def usual_bends(signals: np.ndarray, fs: float) -> np.ndarray:
    bends = np.empty(len(signals))
    for lead in range(len(signals)):
        bends[lead] = usual_bend(largest_bends(signals[lead], fs))
    return bends


@kernel
def bridge_spikes(signals: np.ndarray, fs: float) -> None:
    """Draw a line under each spike, and part of the way under what may be a narrow complex."""
    lag, half = max(1, round(_SHARP_LAG * fs)), max(3, round(_HALF_SPIKE * fs))
    n, bends = signals.shape[1], usual_bends(signals, fs)
    for lead in range(len(signals) if fs >= _LEAST_RATE and n > 6 * half else 0):
        x, least, sharpness = signals[lead], _LEAST_SPIKE * bends[lead], np.zeros(n)
        for i in range(n - 2 * lag):
            sharpness[uint64(i + lag)] = abs(x[i] - 2 * x[uint64(i + lag)] + x[uint64(i + 2 * lag)])
        for i in range(2 * half, n - 2 * half):
            here = sharpness[uint64(i)]
            if here > least and sharpness[uint64(i - 1)] < here >= sharpness[uint64(i + 1)]:
                _bridge(x, sharpness, i, half, lag, fs, ramp(here, least, 1.5 * least))


@kernel
def _bridge(
    x: np.ndarray, sharpness: np.ndarray, top: int, half: int, lag: int, fs: float, share: float
) -> None:
    """A spike is far sharper than its ground, rises faster than any QRS complex, and comes back.

    `sharpness` is the size of the second difference at `lag`.
    """
    sharpest, ground, first, last = sharpness[top], 1e-300, top - 1, top + 1
    for away in range(half + 1, 2 * half + 1):
        before, after = sharpness[top - away], sharpness[top + away]
        if not (2.5 * before < sharpest > 2.5 * after):
            return
        ground = max(ground, before, after)
    for i in range(top - half, top + half + 1):
        if not sharpness[i] <= sharpest or (i < top and sharpness[i] == sharpest):
            return
        if sharpness[i] > max(0.1 * sharpest, ground):
            first, last = min(first, i), max(last, i)
    share *= ramp(sharpest / ground, 2.5, 3.5)
    swing, rise = _swing(x[top - half - 1 : top + half + 2], lag)
    of_qrs, of_spike = min(lag / fs / _FASTEST_QRS, 0.78), min(lag / fs / _SLOWEST_SPIKE, 0.9)
    share *= ramp(rise / swing, of_qrs, of_spike)
    # A pacing spike has a tail, which is not sharp.
    while (
        last < top + half + lag
        and abs(x[last + 1] - x[first]) < abs(x[last] - x[first]) - swing / 40
    ):
        last += 1
    slope = (x[first] - x[first - 2] + x[last + 2] - x[last]) / 4
    step = abs(x[last] - x[first] - slope * (last - first))
    share *= ramp(_swing(x[first : last + 1], 1)[0], 0.7 * step, step)
    for i in range(first + 1, last if share > 0 else 0):
        x[i] += share * (x[first] - x[i] + (x[last] - x[first]) * (i - first) / (last - first))


@kernel
def _swing(x: np.ndarray, lag: int) -> tuple[float, float]:
    """The range about the line that joins its ends, and the largest change within `lag` samples."""
    slope, low, high, rise = (x[-1] - x[0]) / (len(x) - 1), 0.0, 1e-300, 0.0
    for i in range(1, len(x)):
        away = x[i] - x[0] - slope * i
        low, high = min(low, away), max(high, away)
        for j in range(max(0, i - lag), i):
            rise = max(rise, abs(x[i] - x[j] - slope * (i - j)))
    return high - low, rise
