"""Where a record flutters, and so has neither beats nor a isoelectric level."""

import numpy as np

from skbw._kernels import summing_kernel
from skbw.beat_model.bins import BIN, means

# It is told from the slopes over 1.5 s, less their mean over 0.3 s. The reaches are in bins.
_FLUTTER_REACH, _SLOW = 37, 7
_RESTLESS = 0.52  # squared mean size over mean square: 0.81 for a sine, about 0.2 for ECG
_SMOOTH = 0.5  # correlation of one slope with the next: 0.8 at 5 Hz, below 0 for noise


@summing_kernel
def find_flutter(sums: np.ndarray, fs: float, trust: np.ndarray) -> np.ndarray:
    """For each 20 ms, whether the signal swings smoothly and never rests."""
    n = int(sums.shape[1] / (BIN * fs)) + 1
    times = np.empty(n + 2 * _SLOW + 1)
    for i in range(len(times)):
        times[i] = (i - _SLOW) * BIN * fs
    levels, totals = means(sums, times, BIN * fs), np.zeros((n + 1, 3))
    restless, smooth, votes = np.zeros(n), np.zeros(n), 0.0
    for lead in range(len(sums)):
        level, last, size, energy, lagged = levels[lead], 0.0, 0.0, 0.0, 0.0
        for i in range(n):
            slow = (level[i + 2 * _SLOW + 1] - level[i]) * (1 / (2 * _SLOW + 1))
            slope = level[i + _SLOW + 1] - level[i + _SLOW] - slow
            size, energy, lagged = size + abs(slope), energy + slope**2, lagged + slope * last
            totals[i + 1, 0], totals[i + 1, 1], totals[i + 1, 2], last = size, energy, lagged, slope
        for i in range(n):
            start, stop = max(0, i - _FLUTTER_REACH), min(n, i + _FLUTTER_REACH + 1)
            share = trust[lead] / (totals[stop, 1] - totals[start, 1] + 1e-9 * energy + 1e-300)
            restless[i] += share * (totals[stop, 0] - totals[start, 0]) ** 2 / (stop - start)
            smooth[i] += share * (totals[stop, 2] - totals[start, 2])
        votes += trust[lead]
    flutter, last_seen = np.zeros(n, np.bool_), -n - 4 * _FLUTTER_REACH
    for i in range(n):
        if restless[i] > _RESTLESS * votes and smooth[i] > _SMOOTH * votes:
            # Two stretches a moment apart are one episode.
            start = last_seen if i - last_seen < 4 * _FLUTTER_REACH else max(0, i - 2 * _SLOW)
            for j in range(start, min(n, i + 2 * _SLOW)):
                flutter[j] = True
            last_seen = i
    return flutter
