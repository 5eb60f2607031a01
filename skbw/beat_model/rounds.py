"""The wander and the model of the beats, each found in turn from the other."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel
from skbw.beat_model.bins import BEAT_FREE
from skbw.beat_model.grid import Grid, lay_out
from skbw.beat_model.kalman import noise_floor, smooth
from skbw.beat_model.learning import (
    BURST,
    FASTEST_BEAT_FREE,
    around,
    learn_process_noise,
    learn_templates,
    learn_variances,
    what_is_left,
)

_ROUNDS = 5
_FIRST_PROCESS_NOISE, _FIRST_NOISE = 0.03, 1e-4
_PQ_REACH = 12.0  # s: the wander is level with the PQ segments this near


@summing_kernel
def find_wander(signals: np.ndarray, fs: float) -> tuple[np.ndarray, bool]:
    """The wander of one record's leads, which may have gaps; and whether it has beats."""
    grid = lay_out(signals, fs)
    times, bins, heights, kinds = grid.times, grid.bins, grid.heights, grid.kinds
    n_leads, n = bins.shape
    wander, bends = np.empty((n_leads, n)), np.empty((n_leads, n, 2))
    templates, template_variance = (
        np.zeros((n_leads, n)),
        np.empty((n_leads, n)),
    )  # and their variance
    morphology, noise, process_noise = np.zeros(n), np.empty(n), np.full(n, _FIRST_PROCESS_NOISE)
    steps, rest, spread, votes = np.empty(n), np.empty(n), np.empty(n), np.empty(n_leads)
    for i in range(n):
        steps[i] = (times[min(i + 1, n - 1)] - times[i]) / fs
        noise[i] = _FIRST_NOISE
        if kinds[i] == BEAT_FREE:
            noise[i] += noise_floor(FASTEST_BEAT_FREE) * _FIRST_PROCESS_NOISE
        for lead in range(n_leads):
            template_variance[lead, i] = grid.prior[i]
    modelled = _share_modelled(kinds)

    for round_ in range(_ROUNDS):
        total = 1e-300
        for lead in range(n_leads):
            found = wander[lead]
            for i in range(n):
                rest[i] = (bins[lead, i] - templates[lead, i]) / heights[lead]
                spread[i] = np.sqrt(morphology[i] + template_variance[lead, i])
            misfit = smooth(
                rest, grid.seen[lead], steps, process_noise, spread, noise, found, bends[lead]
            )
            for i in range(n):
                found[i] *= heights[lead]
            _level_with_pq(grid, lead, modelled, fs, found)
            # A lead that fits badly, being noisy or restless, has less say in the variances.
            votes[lead] = np.sqrt(grid.shares[lead]) / (misfit + 1e-3)
            total += votes[lead]
        if round_ == _ROUNDS - 1:
            break
        squares = 1e-300
        for lead in range(n_leads):
            votes[lead] /= total
            squares += votes[lead] ** 2
        learn_templates(grid, wander, morphology, noise, templates, template_variance)
        learn_process_noise(kinds, bends, votes, process_noise)
        left = what_is_left(grid, wander, templates, votes)
        learn_variances(grid, left, min(1 / squares, n_leads), process_noise, morphology, noise)

    baseline = np.empty((n_leads, signals.shape[1]))
    for lead in range(n_leads):
        _join(times, wander[lead], baseline[lead])
    return baseline, len(grid.spans) > 2


@kernel
def _share_modelled(kinds: np.ndarray) -> np.ndarray:
    """1 among beats, fading to 0 where there are none."""
    pairs, share = np.ones((len(kinds), 2)), np.empty(len(kinds))
    for i in range(len(kinds)):
        pairs[i, 0] = kinds[i] != BEAT_FREE
    near = around(pairs, BURST)
    for i in range(len(kinds)):
        share[i] = near[i, 0] / near[i, 1]
    return share


@summing_kernel
def _level_with_pq(
    grid: Grid, lead: int, modelled: np.ndarray, fs: float, wander: np.ndarray
) -> None:
    """An offset could be the templates' or the wander's. The PQ segments settle which."""
    times, pq_times, n_beats = grid.times, grid.pq_times, len(grid.spans)
    errors, shifts, i = np.empty(n_beats), np.empty(n_beats), 0
    for k in range(n_beats):
        while i < len(times) - 2 and times[i + 1] < pq_times[k]:
            i += 1
        j = min(i + 1, len(times) - 1)
        share = min(max((pq_times[k] - times[i]) / (times[j] - times[i] + 1e-9), 0.0), 1.0)
        errors[k] = grid.pq_levels[lead, k] - wander[i] - share * (wander[j] - wander[i])
    for k in range(n_beats):
        total, weights = 0.0, 1e-9
        for m in range(n_beats):
            nearness = max(0.0, 1 - ((pq_times[k] - pq_times[m]) * (1 / (fs * _PQ_REACH))) ** 2)
            weight = nearness**2 * grid.pq_weights[m] * grid.pq_seen[lead, m]
            total, weights = total + weight * errors[m], weights + weight
        shifts[k] = total / weights
    i = 0
    for k in range(1, n_beats):
        slope = (shifts[k] - shifts[k - 1]) / max(pq_times[k] - pq_times[k - 1], 1.0)
        while i < len(times) and (times[i] < pq_times[k] or k == n_beats - 1):
            wander[i] += modelled[i] * (shifts[k - 1] + slope * (times[i] - pq_times[k - 1]))
            i += 1


@summing_kernel
def _join(times: np.ndarray, values: np.ndarray, samples: np.ndarray) -> None:
    """Fill in the samples on the lines between the values, carried on to the ends."""
    start, last = 0, len(times) - 1
    for i in range(max(1, last)):
        stop = len(samples) if i >= last - 1 else min(int(times[i + 1]) + 1, len(samples))
        slope = (values[i + 1] - values[i]) / (times[i + 1] - times[i]) if last else 0.0
        value, time = values[i], times[i]
        for j in range(start, stop):
            samples[uint64(j)] = value + slope * (j - time)
        start = stop
