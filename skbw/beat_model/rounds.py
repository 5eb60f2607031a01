"""Each lead's wander, templates and variances, found in turn from one another."""

import numpy as np

from skbw._kernels import kernel, summing_kernel
from skbw.beat_model.bins import means, seen_at
from skbw.beat_model.grid import BEAT_FREE, CUT, Grid, mark_cuts
from skbw.beat_model.isoelectric import level_with_pq, share_among_beats
from skbw.beat_model.motion import motion_by_beat, motion_by_bin
from skbw.beat_model.parameters import Parameters
from skbw.beat_model.smoother import noise_floor, smooth
from skbw.beat_model.steps import allow_edge, allow_jumps_at_steps, allow_jumps_in_gaps
from skbw.beat_model.templates import learn_templates
from skbw.beat_model.variances import (
    learn_morphology,
    learn_noise,
    learn_process_noise,
    low_pass_where_beat_free,
)

# The rows of a lead's result. Those after the first three are there only if they are asked for.
WANDER, PROCESS_NOISE, JUMP, VARIANCE, RESIDUAL, TEMPLATE, MOTION, SEEN = range(8)


@kernel
def fit_leads(
    signals: np.ndarray,
    sums: np.ndarray,
    edges: np.ndarray,
    heights: np.ndarray,
    grid: Grid,
    weights: np.ndarray,
    fs: float,
    in_full: bool,
    p: Parameters,
) -> np.ndarray:
    """(lead, row, bin). `edges` has the lead, start, stop and height of each step taken off."""
    y, pq = means(sums, grid.times, p.bin_width * fs), means(sums, grid.pq_times, p.bin_width * fs)
    seen, pq_seen = seen_at(signals, grid.times), seen_at(signals, grid.pq_times)
    result = np.zeros((len(y), SEEN + 1 if in_full else VARIANCE, y.shape[1]))
    for lead in range(len(y)):
        jumps, scale = np.zeros(y.shape[1]), 1 / heights[lead]
        for i in range(y.shape[1]):
            y[lead, i] *= scale
        for k in range(pq.shape[1]):
            pq[lead, k] *= scale
        allow_jumps_in_gaps(y[lead], seen[lead], jumps, p)
        for edge in edges:
            if edge[0] == lead:
                allow_edge(grid.times, edge[1], edge[2], edge[3] * scale, seen[lead], jumps)
        _fit_lead(
            y[lead], seen[lead], jumps, pq[lead], pq_seen[lead], grid, weights, fs, result[lead], p
        )
    return result


@summing_kernel
def _fit_lead(
    y: np.ndarray,
    seen: np.ndarray,
    jumps: np.ndarray,
    pq_levels: np.ndarray,
    pq_seen: np.ndarray,
    grid: Grid,
    weights: np.ndarray,
    fs: float,
    result: np.ndarray,
    p: Parameters,
) -> None:
    n, (kinds, prior), in_full = len(y), mark_cuts(seen, grid, p), len(result) > VARIANCE
    among_beats, any_beat_free = share_among_beats(kinds, p)
    intervals, say, motion = np.zeros(n), np.empty(n), np.zeros(n)
    templates, template_variance, morphology = np.zeros(n), prior.copy(), np.zeros(n)
    process_noise, noise = np.full(n, p.first_process_noise), np.empty(n)
    slow = noise_floor(p.fastest_beat_free, p.bin_width) * p.first_process_noise
    for i in range(n - 1):
        intervals[i] = (grid.times[i + 1] - grid.times[i]) * (1 / fs)
    for i in range(n):
        # Cut and odd beats bend the wander by their own waves, so they say less about it.
        odd = (kinds[i] != BEAT_FREE) * grid.oddness[i]
        say[i] = (kinds[i] != CUT) * (1 - odd + odd * p.odd_say)
        noise[i] = p.first_noise + (kinds[i] == BEAT_FREE) * slow

    rest, spread, precisions, residual = y.copy(), np.empty(n), np.empty(n), np.zeros(n)
    done, moves, is_last, earlier = 0, False, False, y
    while True:
        for i in range(n):
            spread[i] = np.sqrt(morphology[i] + template_variance[i])
        fit = smooth(
            rest, seen, intervals, process_noise, jumps, spread, noise,
            not is_last, in_full and is_last, p,
        )  # fmt: skip
        level_with_pq(fit.wander, grid, pq_levels, pq_seen, among_beats, fs, p)
        if is_last:
            break
        for i in range(n):
            residual[i], precisions[i] = y[i] - fit.wander[i], seen[i] / (morphology[i] + noise[i])
        by_phase = learn_templates(
            residual, precisions, prior, grid.spans, weights, templates, template_variance
        )
        for i in range(n):  # what a cut beat holds will show in its residual
            template_variance[i] *= kinds[i] != CUT
        for i in range(n):
            rest[i], residual[i] = y[i] - templates[i], residual[i] - templates[i]

        if done == 0 and not moves:
            motion = motion_by_bin(motion_by_beat(rest, seen, grid, p), grid, fs, p)
            for i in range(n):
                moves |= motion[i] > 0
            if moves:  # start again, supple from the first; these templates hold some of it
                for i in range(n):
                    rest[i] = y[i] - p.motion_templates * templates[i]
                    template_variance[i] = prior[i]
                    process_noise[i] += motion[i] ** 2 * p.motion_process_noise
                continue
        if done == 1:  # by now the templates are good enough to show a small step
            allow_jumps_at_steps(rest, y, seen, kinds, jumps, result[JUMP], p)
        change = 0.0
        for i in range(n):
            change += abs(fit.wander[i] - earlier[i]) * seen[i]
        done, earlier = done + 1, fit.wander
        is_last = done == p.rounds - 1 or (done > 1 and change < p.converged * n)
        process_noise = learn_process_noise(fit, say, motion, p)
        noise, hiss = learn_noise(residual, by_phase, seen, kinds, process_noise, motion, p)
        morphology = learn_morphology(
            residual, by_phase, templates, seen, kinds, grid.oddness, hiss, motion, p
        )
        if any_beat_free:
            low_pass_where_beat_free(residual, seen, kinds, process_noise, morphology, noise, p)

    first, last = 0, n - 1  # before and after these the wander stays level, so no artefact grows
    while first < last and seen[first] == 0:
        first += 1
    while last > first and seen[last] == 0:
        last -= 1
    for i in range(n):
        result[WANDER, i] = fit.wander[min(max(i, first), last)]
        result[PROCESS_NOISE, i] = process_noise[i]
    for i in range(n if in_full else 0):
        result[VARIANCE, i], result[RESIDUAL, i] = fit.variance[i], rest[i] - fit.wander[i]
        result[TEMPLATE, i], result[MOTION, i], result[SEEN, i] = templates[i], motion[i], seen[i]
