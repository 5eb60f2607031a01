"""The beats among the peaks of an envelope: the path through them that best keeps the rhythm."""

import numpy as np

from skbw._kernels import kernel
from skbw._kernels.windows import quantile_near

_APART = 0.096  # s: two peaks nearer than this are one
_REFRACTORY = 0.2  # s
_T_WAVE = 0.42  # s: this near a beat, a peak of another height is likely its P or T wave
_LONGEST_RR = 2.0  # s


@kernel
def _best_path(time: np.ndarray, gain: np.ndarray, size: np.ndarray, rr: np.ndarray) -> np.ndarray:
    """The peaks that gain the most, less a cost for intervals far from `rr`, where it is not 0."""
    n = len(time)
    score, previous = np.zeros(n), np.full(n, -1)
    far, far_best, far_score, last = 0, -1, 0.0, 0
    for i in range(n):
        horizon = 3 * rr[i] if rr[i] > 0 else _T_WAVE
        while time[i] - time[far] > max(horizon, _T_WAVE):
            if score[far] > far_score:
                far_best, far_score = far, score[far]
            far += 1
        pause = np.log(3 / 1.3) if rr[i] > 0 and time[i] > horizon else 0.0
        best, previous[i] = far_score - pause, far_best
        for j in range(far, i):
            interval = time[i] - time[j]
            if interval < _REFRACTORY:
                break
            if score[j] <= best:
                continue
            cost = abs(size[i] - size[j]) * min(1.0, max(0.0, (_T_WAVE - interval) / 0.1))
            if rr[i] > 0 and not 0.7 * rr[i] < interval < 1.3 * rr[i]:
                cost += np.log(max(0.7 * rr[i] / interval, interval / (1.3 * rr[i])))
            if score[j] - cost > best:
                best, previous[i] = score[j] - cost, j
        score[i] = best + gain[i]
        if score[i] > score[last]:
            last = i
    path, first = np.empty(n, np.int64), n
    if n and score[last] > 0:
        while last >= 0:
            first -= 1
            path[first], last = last, previous[last]
    return path[first:]


@kernel
def choose_peaks(power: np.ndarray, floor: np.ndarray, rate: float) -> np.ndarray:
    """The beats among the peaks of an envelope whose usual beat has a power of 1."""
    peaks, n = np.empty(int(len(power) / (_APART * rate)) + 2, np.int64), 0
    time, gain, size = np.empty(len(peaks)), np.empty(len(peaks)), np.empty(len(peaks))
    for i in range(1, len(power) - 1):
        if power[i] < 0.004 or not power[i - 1] < power[i] >= power[i + 1]:
            continue
        # The vertex of a parabola, so that it hardly matters where the samples fall.
        slope, bend = (power[i + 1] - power[i - 1]) / 2, 2 * power[i] - power[i - 1] - power[i + 1]
        at, height = (i + slope / bend) / rate, 0.5 * np.log(power[i] + slope**2 / (2 * bend))
        if n and at - time[n - 1] < _APART:
            if height <= size[n - 1]:
                continue
            n -= 1
        threshold = 0.05 + 4.4 * floor[i * len(floor) // len(power)]
        peaks[n], time[n], size[n] = i, at, height
        # The last term settles a tie between two clear peaks.
        gain[n] = min(height - 0.5 * np.log(threshold), 1.0) + 0.01 * min(height, 0.0)
        n += 1

    # The first path knows no rhythm. Each later one expects the local rhythm of the one before.
    rr = np.zeros(n)
    path = _best_path(time[:n], gain, size, rr)
    for _ in range(2):
        if len(path) < 3:
            break
        intervals, i = np.empty(len(path) - 1), 0
        for k in range(len(intervals)):
            intervals[k] = time[path[k + 1]] - time[path[k]]
        for k in range(len(intervals)):
            usual = min(quantile_near(intervals, k, min(5, n), 0.5), _LONGEST_RR)
            while i < n and (i <= path[k + 1] or k == len(intervals) - 1):
                rr[i] = usual
                i += 1
        path = _best_path(time[:n], gain, size, rr)
    for k in range(len(path)):
        path[k] = peaks[path[k]]
    return path
