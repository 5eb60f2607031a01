"""Where the leads obey III = II − I or a like relation, their baselines must too."""

import numpy as np

from skbw._kernels.rates import block_means
from skbw.beat_model.frame import BIN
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
    changes = np.flatnonzero((lost[:, 1:] != lost[:, :-1]).any(axis=0)) + 1
    for is_lost in {lost[:, at].tobytes(): lost[:, at] for at in [0, *changes]}.values():
        leads, relations, misfits, levels = _find(means, heights, np.flatnonzero(~is_lost))
        if len(relations):
            sizes = errors[leads] * heights[leads, np.newaxis]
            variances = np.maximum(sizes, 0.01 * sizes.max(axis=0)).T[:, np.newaxis] ** 2
            # (A V Aᵀ + M)⁻¹ A V at each knot, for the relations A and their misfits M
            weighted = relations * variances
            shares = np.linalg.solve(weighted @ relations.T + np.diag(misfits), weighted)
            misses = relations @ (baseline[leads] - levels[:, np.newaxis])
            is_now = (is_lost == lost.T).all(axis=1) if has_gaps else 1
            baseline[leads] -= _shared_out(shares, misses * is_now, _KNOT * step)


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


def _shared_out(shares: np.ndarray, misses: np.ndarray, step: int) -> np.ndarray:
    """(lead, sample), from `shares` (knot, relation, lead) that are `step` samples apart."""
    n_relations, n = misses.shape
    padded = np.zeros((n_relations, len(shares) - 1, step))
    padded.reshape(n_relations, -1)[:, :n] = misses
    late = padded * (np.arange(step) / step)
    both = np.hstack([shares[:-1], shares[1:]]).mT @ np.vstack([padded - late, late]).swapaxes(0, 1)
    return both.swapaxes(0, 1).reshape(shares.shape[2], -1)[:, :n]
