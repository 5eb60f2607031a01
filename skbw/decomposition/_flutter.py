"""Where a record flutters, and so has neither beats nor an isoelectric level."""

import numpy as np

from skbw._kernels import summing_kernel

_SLOW = 7  # bins to either side, over which the wander's slope is measured
_REACH = 37  # bins to either side: half of the longest beat
_RESTLESS_SLOPES, _RESTLESS_BENDS, _SMOOTH = 0.52, 0.42, 0.5


@summing_kernel
def find_flutter(levels: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """For each bin, whether the signal swings smoothly and never rests.

    Restlessness is the squared mean size over the mean square: 0.81 for a sine, about 0.2 for ECG.
    Motion makes the slopes restless too, but the QRS complexes still stand out among the bends.
    Smoothness is the correlation of one slope with the next: 0.8 at 5 Hz, and below 0 for noise.
    """
    n, reach = levels.shape[1], _REACH
    totals, scores, votes = np.zeros((n + 1, 5)), np.zeros((n, 3)), 0.0
    for lead in range(len(levels)):
        y, vote = levels[lead], trust[lead]
        last = size = energy = lagged = bend_size = bend_energy = 0.0
        for i in range(n):
            slow = (y[min(i + _SLOW + 1, n - 1)] - y[max(i - _SLOW, 0)]) * (1 / (2 * _SLOW + 1))
            slope = y[min(i + 1, n - 1)] - y[i] - slow
            size, energy, lagged = size + abs(slope), energy + slope**2, lagged + slope * last
            bend_size, bend_energy = (
                bend_size + abs(slope - last),
                bend_energy + (slope - last) ** 2,
            )
            totals[i + 1, 0], totals[i + 1, 1], totals[i + 1, 2], last = size, energy, lagged, slope
            totals[i + 1, 3], totals[i + 1, 4] = bend_size, bend_energy
        least = 1e-12 * energy + 1e-300
        for i in range(0, n, 4):
            a, b = max(0, i - reach), min(n, i + reach + 1)
            share = vote / (totals[b, 1] - totals[a, 1] + least)
            scores[i, 0] += share * (totals[b, 0] - totals[a, 0]) ** 2 / (b - a)
            scores[i, 1] += share * (totals[b, 2] - totals[a, 2])
            share = vote / (totals[b, 4] - totals[a, 4] + least)
            scores[i, 2] += share * (totals[b, 3] - totals[a, 3]) ** 2 / (b - a)
        votes += vote
    flutter, last_seen, since = np.zeros(n, np.bool_), -n - 4 * reach, 0
    for i in range(0, n, 4):
        if scores[i, 0] <= _RESTLESS_SLOPES * votes or scores[i, 1] <= _SMOOTH * votes:
            since = i + 4
        elif scores[i, 2] > _RESTLESS_BENDS * votes or last_seen >= since:
            # It is flutter for as long as it swings. Two stretches a moment apart are one episode.
            start = last_seen if since - last_seen < 4 * reach else max(0, since - 2 * _SLOW)
            for j in range(start, min(n, i + 2 * _SLOW)):
                flutter[j] = True
            last_seen = i
    return flutter
