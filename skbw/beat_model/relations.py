"""Where the leads obey III = II − I or a like relation, their baselines must too."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel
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
        survey, sizes = record.first_survey, np.abs(relations) * heights
        largest = sizes.max(axis=1, keepdims=True)
        misses = np.abs(relations @ (survey.levels - levels[:, np.newaxis]))
        is_broken = misses > 10 * p.relation_misfit * largest
        if is_broken.any():
            is_broken = _beside_knots(is_broken, survey.times.searchsorted(knots))
            # Unless one of its own leads is not there to break it.
            is_lost = (sizes > 0.01 * largest) @ _beside_knots(np.isnan(record.as_given), knots)
            holds = ~(is_broken & ~is_lost).any(axis=0)
    _project(baseline, relations, levels, np.ascontiguousarray(doubts.T), holds, knots[1])


@kernel
def _beside_knots(marks: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """(row, knot): whether any is marked between the knot before and the knot after."""
    beside, n = np.zeros((len(marks), len(knots)), np.bool_), marks.shape[1]
    for row in range(len(marks)):
        for k in range(len(knots) - 1):
            start, is_marked = min(knots[k], n - 1), False
            stop = min(knots[k + 1], n) if k < len(knots) - 2 else n
            for i in range(start, max(start + 1, stop)):
                is_marked |= marks[row, uint64(i)]
            if is_marked:
                beside[row, k] = beside[row, k + 1] = True
    return beside


def _bins_with_no_gap(record: Screened) -> np.ndarray:
    """The means of the leads as they were given. One that is mostly gap is set to zero."""
    survey = record.first_survey
    if not record.has_gaps or len(survey.times) < 2:
        return survey.levels
    return _whole_bins(survey.levels, survey.times, record.gaps)


@kernel
def _whole_bins(levels: np.ndarray, times: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    lost, is_there = np.zeros((1, gaps.shape[1])), np.empty(len(gaps), np.bool_)
    for lead in range(len(gaps)):
        count = 0
        for i in range(gaps.shape[1]):
            count += gaps[lead, i]
        is_there[lead] = count <= 0.75 * gaps.shape[1]
        for i in range(gaps.shape[1] if count and is_there[lead] else 0):
            lost[0, i] += gaps[lead, i]
    whole = (means(running_sums(lost), times, times[1] - times[0] + 2)[0] == 0).nonzero()[0]
    result = np.zeros((len(levels), len(whole)))
    for lead in range(len(levels)):
        for k in range(len(whole) if is_there[lead] else 0):
            result[lead, k] = levels[lead, whole[k]]
    return result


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
def _shares(relations: np.ndarray, doubts: np.ndarray, holds: np.ndarray) -> np.ndarray:
    """(knot, relation, lead): (A D Aᵀ)⁻¹ A D, by elimination, which leaves A times it as I."""
    shares = np.zeros((len(doubts), *relations.shape))
    n_relations, n_leads = relations.shape
    for knot in range(len(doubts)):
        for r in range(n_relations):
            for lead in range(n_leads):
                shares[knot, r, lead] = holds[knot] * relations[r, lead] * doubts[knot, lead]
        for r in range(n_relations if holds[knot] else 0):
            for turn in range(n_relations):
                row, product = (r + turn) % n_relations, 0.0
                for lead in range(n_leads):
                    product += shares[knot, row, lead] * relations[r, lead]
                part = product if turn else 0.0
                scale = 1.0 if turn else 1 / product
                for lead in range(n_leads):
                    shares[knot, row, lead] *= scale
                    shares[knot, row, lead] -= part * shares[knot, r, lead]
    return shares


@summing_kernel
def _project(
    baseline: np.ndarray,
    relations: np.ndarray,
    levels: np.ndarray,
    doubts: np.ndarray,
    holds: np.ndarray,
    step: int,
) -> None:
    """Make each relation give what it gives for `levels`. The knots are `step` samples apart."""
    relations = _orthonormal(relations)  # the same relations, but well conditioned
    (n_leads, n), shares = baseline.shape, _shares(relations, doubts, holds)
    misses, late = np.zeros((len(relations), n)), np.empty(step)
    for r in range(len(relations)):
        for lead in range(n_leads):
            weight, level = relations[r, lead], levels[lead]
            for i in range(n):
                misses[r, i] += weight * (baseline[lead, i] - level)
    for i in range(step):
        late[i] = i / step
    for lead in range(n_leads):
        for knot in range(-(-n // step)):
            start = uint64(knot * step)
            for r in range(len(relations)):
                share = shares[knot, r, lead]
                change = shares[knot + 1, r, lead] - share
                for i in range(min(step, n - knot * step)):
                    at = start + uint64(i)
                    baseline[lead, at] -= (share + change * late[i]) * misses[r, at]
