"""An offset could be the templates' or the wander's. The PQ segments settle which."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel
from skbw.beat_model.grid import BEAT_FREE, Grid, add_by_beat
from skbw.beat_model.parameters import Parameters
from skbw.beat_model.windows import near_means


@kernel
def share_among_beats(kinds: np.ndarray, p: Parameters) -> tuple[np.ndarray, bool]:
    """1 among beats, fading to 0 where there are none; and whether there is such a place."""
    share, anywhere = np.empty(len(kinds)), False
    for i in range(len(kinds)):
        share[i], anywhere = kinds[i] != BEAT_FREE, anywhere | (kinds[i] == BEAT_FREE)
    if anywhere:
        share = near_means(share, np.ones(len(kinds)), p.isoelectric_fade / p.bin_width)
    return share, anywhere


@summing_kernel
def level_with_pq(
    wander: np.ndarray,
    grid: Grid,
    pq_levels: np.ndarray,
    pq_seen: np.ndarray,
    modelled: np.ndarray,
    fs: float,
    p: Parameters,
) -> None:
    """Shift the wander, slowly, so that it runs through the PQ levels on average."""
    times, pq_times, n_beats = grid.times, grid.pq_times, len(grid.spans)
    errors, weights, shifts = np.empty(n_beats), np.empty(n_beats), np.empty(n_beats)
    for k in range(n_beats):
        i = min(max(grid.spans[k, 1] - 1, 0), len(times) - 1)
        while i > 0 and times[i] > pq_times[k]:
            i -= 1
        j = min(i + 1, len(times) - 1)
        share = min(max((pq_times[k] - times[i]) / (times[j] - times[i] + 1e-9), 0.0), 1.0)
        errors[k] = pq_levels[k] - wander[i] - share * (wander[j] - wander[i])
        weights[k] = pq_seen[k] / (grid.pq_variances[k] + (errors[k] / p.outlier) ** 2)
    reach, first, stop = fs * p.isoelectric_reach, 0, 0
    for k in range(n_beats):
        while pq_times[first] < pq_times[k] - reach:
            first += 1
        while stop < n_beats and pq_times[stop] < pq_times[k] + reach:
            stop += 1
        total, weight_sum = 0.0, 1e-9
        for m in range(first, stop):
            at = uint64(m)
            weight = weights[at] * (1 - ((pq_times[k] - pq_times[at]) * (1 / reach)) ** 2) ** 2
            total, weight_sum = total + weight * errors[at], weight_sum + weight
        shifts[k] = total / weight_sum
    add_by_beat(wander, shifts, modelled, grid)
