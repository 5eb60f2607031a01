"""Where the leads obey III = II − I or a like relation, their baselines must too."""

import numpy as np

from skbw._kernels import summing_kernel
from skbw.beat_model.bins import means, running_sums
from skbw.beat_model.parameters import Parameters
from skbw.beat_model.screening import Screened


def keep_relations(
    baseline: np.ndarray,
    record: Screened,
    heights: np.ndarray,
    knots: np.ndarray,
    process_noise: np.ndarray,
    p: Parameters,
) -> None:
    """Mend the baselines by weighted least squares. The most restless lead gives way."""
    from_bins = _bins_with_no_gap(record)
    if from_bins.shape[1] < 5 * len(baseline):  # so few would fit any relation
        return
    levels = from_bins.mean(axis=1)
    relations = find_relations(from_bins - levels[:, np.newaxis], heights, p.relation_misfit)
    if len(relations) == 0:
        return
    doubts = np.sqrt(process_noise) * heights[:, np.newaxis] ** 2
    doubts, holds = np.maximum(doubts, 1e-5 * doubts.max(axis=0)), np.ones(len(knots), bool)
    if record.has_gaps:  # in its gap, a lead follows the others
        in_gap = _beside_knots(record.gaps, knots)
        doubts = np.where(in_gap, 1e4 * doubts.max(axis=0), doubts)
        # The relations were not tested beside any lead's gap.
        times, given = record.as_given
        sizes = np.abs(relations) * heights
        misses = np.abs(relations @ (given - levels[:, np.newaxis]))
        is_broken = misses > 10 * p.relation_misfit * sizes.max(axis=1, keepdims=True)
        is_broken = _beside_knots(is_broken, times.searchsorted(knots))
        if record.lost is not None:  # one of its own leads is not there to break it
            is_own = sizes > 0.01 * sizes.max(axis=1, keepdims=True)
            is_broken &= ~(is_own @ _beside_knots(record.lost, knots))
        holds &= ~is_broken.any(axis=0)
    relations = _orthonormal(relations)  # the same relations, but well conditioned
    weighted = relations * doubts.T[:, np.newaxis]
    shares = np.linalg.solve(weighted @ relations.T, weighted * holds[:, np.newaxis, np.newaxis])
    _project(baseline, relations, relations @ levels, shares.transpose(0, 2, 1).copy(), knots[1])


def _beside_knots(marks: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """(row, knot): whether any is marked between the knot before and the knot after."""
    between = np.logical_or.reduceat(marks, np.minimum(knots[:-1], marks.shape[1] - 1), axis=1)
    between = np.pad(between, ((0, 0), (1, 1)))
    return between[:, 1:] | between[:, :-1]


def _bins_with_no_gap(record: Screened) -> np.ndarray:
    """The means of the leads as they were given. One that is mostly gap is set to zero."""
    times, levels = record.as_given
    if not record.has_gaps or len(times) < 2:
        return levels
    is_lost = record.gaps.mean(axis=1) > 0.75
    gaps = 1.0 * record.gaps[~is_lost].any(axis=0, keepdims=True)
    whole = means(running_sums(gaps), times, times[1] - times[0] + 2)[0] == 0
    return np.where(is_lost[:, np.newaxis], 0.0, levels[:, whole]).copy()


@summing_kernel
def find_relations(rests: np.ndarray, heights: np.ndarray, misfit: float) -> np.ndarray:
    """Rows of weights whose sum over the leads is zero. It overwrites `rests`, (lead, bin).

    Each lead is regressed on those before it that are not themselves sums of others.
    """
    n_leads, n = rests.shape
    weights, energy = np.zeros((n_leads, n_leads)), np.zeros(n_leads)
    relations, count = np.empty((n_leads, n_leads)), 0
    for lead in range(n_leads):
        weights[lead, lead], own, left = 1.0, 0.0, 0.0
        for i in range(n):
            own += rests[lead, i] ** 2
        for other in range(lead):
            if energy[other] > 0:
                share = 0.0
                for i in range(n):
                    share += rests[lead, i] * rests[other, i]
                share /= energy[other]
                for i in range(n):
                    rests[lead, i] -= share * rests[other, i]
                for j in range(lead):
                    weights[lead, j] -= share * weights[other, j]
        for i in range(n):
            left += rests[lead, i] ** 2
        size = 0.0  # of the leads in the sum, which sets how much rounding it may hold
        for j in range(lead + 1):
            size = max(size, min(abs(weights[lead, j]), 1.0) * heights[j])
        if left < min(n * (misfit * size) ** 2, 0.01 * own):
            for j in range(n_leads):
                relations[count, j] = weights[lead, j]
            count += 1
        else:
            energy[lead] = left
    return relations[:count]


@summing_kernel
def _orthonormal(rows: np.ndarray) -> np.ndarray:
    rows = rows.copy()
    for r in range(len(rows)):
        for other in range(r + 1):
            product = 0.0
            for j in range(rows.shape[1]):
                product += rows[r, j] * rows[other, j]
            for j in range(rows.shape[1]):
                rows[r, j] = (
                    rows[r, j] - product * rows[other, j]
                    if other < r
                    else rows[r, j] / np.sqrt(product)
                )
    return rows


@summing_kernel
def _project(
    baseline: np.ndarray, relations: np.ndarray, sums: np.ndarray, shares: np.ndarray, step: int
) -> None:
    """Make each relation give its sum. The `shares` hold each `step` samples, and fade between."""
    n_leads, n = baseline.shape
    misses = np.empty((len(relations), step))
    for knot in range(-(-n // step)):
        start, length = knot * step, min(step, n - knot * step)
        for r in range(len(relations)):
            miss = misses[r]
            miss.fill(-sums[r])
            for lead in range(n_leads):
                weight, x = relations[r, lead], baseline[lead, start:]
                for i in range(length):
                    miss[i] += weight * x[i]
        for r in range(len(relations)):
            for lead in range(n_leads):
                share, x, miss = shares[knot, lead, r], baseline[lead, start:], misses[r]
                slope = (shares[knot + 1, lead, r] - share) / step
                for i in range(length):
                    x[i] -= (share + slope * i) * miss[i]
