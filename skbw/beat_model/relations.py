"""Where the leads obey III = II − I or a like relation, their baselines must too."""

import numpy as np
from numpy import uint64

from skbw._kernels import summing_kernel
from skbw._kernels.rates import block_means
from skbw.beat_model.bins import BIN
from skbw.beat_model.lead_groups import ERROR, LeadGroup
from skbw.beats._screening import Screened

_LOOSEST = 0.006  # QRS heights: the misfit at which a relation no longer counts
_KNOT = 5  # bins from one weighing of the leads to the next


def keep_relations(
    baseline: np.ndarray, signals: np.ndarray, record: Screened, groups: list[LeadGroup], fs: float
) -> None:
    """Mend the baselines by least squares, in which the least certain lead gives way.

    Each set of leads that is there at some time has relations of its own, so no gap has a say.
    """
    lost, step = np.isnan(record.signals), max(1, round(BIN * fs))
    n_leads, n = lost.shape
    baseline, signals = (each[:, record.start : record.start + n] for each in (baseline, signals))
    has_gaps, knots = lost.any(), np.arange(0, n + _KNOT * step, _KNOT * step)
    means = block_means(
        np.where(lost, np.nan, signals) if has_gaps else np.ascontiguousarray(signals), step
    )
    heights, errors = np.empty(n_leads), np.empty((n_leads, len(knots)))
    for group in groups:
        heights[group.leads], errors[group.leads] = group.heights, group.at(ERROR, knots)
    changes = np.empty(0, np.intp)
    if has_gaps:
        changes = np.flatnonzero((lost[:, 1:] != lost[:, :-1]).any(axis=0)) + 1
    stretches: dict[bytes, list[tuple[int, int]]] = {}
    for start, stop in zip([0, *changes], [*changes, n], strict=True):
        stretches.setdefault(lost[:, start].tobytes(), []).append((int(start), int(stop)))
    for spans in stretches.values():
        leads, relations, misfits, levels = _find(
            means, heights, np.flatnonzero(~lost[:, spans[0][0]])
        )
        if len(relations):
            sizes = errors[leads] * heights[leads, np.newaxis]
            variances = np.maximum(sizes, 0.01 * sizes.max(axis=0)).T.copy() ** 2
            shares = _shares(relations, misfits, variances)
            _project(baseline, leads, relations, levels, shares, _KNOT * step, np.array(spans))


def _find(means: np.ndarray, heights: np.ndarray, leads: np.ndarray) -> tuple[np.ndarray, ...]:
    """The leads that take part, rows of weights with a constant sum, their misfits, the levels."""
    none = (np.empty(0),) * 4
    bins = means[leads]
    bins = bins[:, ~np.isnan(bins).any(axis=0)]
    if len(leads) < 2 or bins.shape[1] < 5 * len(leads):  # so few would fit any relation
        return none
    levels = bins.mean(axis=1)
    bins -= levels[:, np.newaxis]
    covariance = bins @ bins.T / bins.shape[1]
    scales = np.minimum(heights[leads], 5 * covariance.diagonal() ** 0.5)
    takes_part = scales > 0
    if takes_part.all():
        variances, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
        looseness = np.abs(variances[variances < _LOOSEST**2]) / _LOOSEST**2
        vectors = vectors[:, : len(looseness)]
        takes_part = (vectors**2).sum(axis=1) > 0.05**2
        if takes_part.all():
            misfits = _LOOSEST**2 * looseness**2 / (1 - looseness) ** 2
            return leads, (vectors / scales[:, np.newaxis]).T.copy(), misfits, levels
    # Stray weights would hand a lead the miss of others, many times over.
    return _find(means, heights, leads[takes_part]) if takes_part.any() else none


@summing_kernel
def _shares(relations: np.ndarray, misfits: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """(knot, relation, lead): (A V Aᵀ + M)⁻¹ A V, by elimination."""
    count, n_leads = relations.shape
    shares, system = np.empty((len(variances), count, n_leads)), np.empty((count, count))
    for knot in range(len(variances)):
        right = shares[knot]
        for r in range(count):
            for lead in range(n_leads):
                right[r, lead] = relations[r, lead] * variances[knot, lead]
            for other in range(count):
                total = misfits[r] * (r == other)
                for lead in range(n_leads):
                    total += right[r, lead] * relations[other, lead]
                system[r, other] = total
        for r in range(count):
            for row in range(count):
                part = system[row, r] / system[r, r] if row != r else 0.0
                for column in range(count):
                    system[row, column] -= part * system[r, column]
                for lead in range(n_leads):
                    right[row, lead] -= part * right[r, lead]
        for r in range(count):
            for lead in range(n_leads):
                right[r, lead] /= system[r, r]
    return shares


@summing_kernel
def _project(
    baseline: np.ndarray,
    leads: np.ndarray,
    relations: np.ndarray,
    levels: np.ndarray,
    shares: np.ndarray,
    step: int,
    spans: np.ndarray,
) -> None:
    """Make each relation give what it gives for `levels`. The knots are `step` samples apart."""
    misses = np.empty((len(relations), step))
    for span in range(len(spans)):
        for knot in range(spans[span, 0] // step, -(-spans[span, 1] // step)):
            start, stop = max(knot * step, spans[span, 0]), min((knot + 1) * step, spans[span, 1])
            misses.fill(0.0)
            for k in range(len(leads)):
                for r in range(len(relations)):
                    for i in range(stop - start):
                        misses[r, i] += relations[r, k] * (
                            baseline[leads[k], uint64(start + i)] - levels[k]
                        )
            for k in range(len(leads)):
                for r in range(len(relations)):
                    change = (shares[knot + 1, r, k] - shares[knot, r, k]) / step
                    share = shares[knot, r, k] + change * (start - knot * step)
                    for i in range(stop - start):
                        baseline[leads[k], uint64(start + i)] -= (share + change * i) * misses[r, i]
