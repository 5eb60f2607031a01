"""The Kalman smoother, as one banded system. The wander w minimises

    Σ W r²  +  Σ V (Δr)²  +  Σ L (Δ²w)²,    r = y − h − w

where y is the signal and h the heart. W and V are the precisions of a correlated morphology
residual, and L is the inverse of the process noise. The network gives these for each bin, and
mixes h from three candidates. It gives only weights, so it cannot draw a wave.
"""

from collections.abc import Callable
from math import log
from typing import NamedTuple

import numpy as np

from skbw._kernels import whittaker
from skbw.beat_model.arrays import Array, in_blocks, lerp, namespace, shifted
from skbw.beat_model.bins import Bins
from skbw.beat_model.frame import BLOCK

Solver = Callable[[Array, Array, Array, Array], Array]
FILTER_STIFFNESS = 8e4  # L over W for a cutoff of 0.47 Hz
_LEVEL_STIFFNESS = 6e3  # of the isoelectric level from block to block: it drifts over seconds
_LEAST_TRUST = 1e-6  # keeps the matrix regular in a gap


class Candidates(NamedTuple):
    """For the heart in each bin."""

    after: Array  # the template of the last beat
    before: Array  # that of the next
    others: Array  # what the other leads predict, times `gain`
    gain: Array


class Estimate(NamedTuple):
    """Each is (frame, lead, bin), in QRS heights."""

    wander: Array
    heart: Array
    error: Array  # the wander's standard error
    disturbance: Array  # how far the result is from a clean ECG, noise and all


def solve(*bands: np.ndarray) -> np.ndarray:
    """`whittaker.solve`, for any leading axes."""
    rows = (np.ascontiguousarray(each, np.float64).reshape(-1, each.shape[-1]) for each in bands)
    return whittaker.solve(*rows).reshape(bands[0].shape)


def filter_estimate(bins: Bins) -> Estimate:
    """The first estimate, which leaves all that is faster than 0.47 Hz to the templates."""
    trust, zeros = bins.seen.astype(np.float64) + _LEAST_TRUST, np.zeros_like(bins.seen)
    wander = solve(trust, zeros, FILTER_STIFFNESS * bins.links, trust * bins.levels)
    return Estimate(wander, zeros, zeros, zeros)


def next_estimate(
    bins: Bins, candidates: Candidates, outputs: Array, solve: Solver = solve
) -> Estimate:
    """From the network's `outputs`. Training passes a `solve` that has a gradient.

    Where the model is bound, W and V are at most 1 and L is at least `FILTER_STIFFNESS`.
    """
    xp, seen = namespace(outputs), bins.seen
    trust, slope_trust, stiffness, anchoring, error, disturbance, side, share, others = xp.unstack(
        outputs, axis=2
    )

    def at_most_one(logs: Array) -> Array:
        return xp.exp(logs - bins.bound * logs.clip(0))

    # Untrained, the nearer beat's template serves, and PQ sets the isoelectric level.
    side = _within(0, 1, side + 4 * (bins.nearness[:, :, 1] - bins.nearness[:, :, 0]))
    heart = _within(0, 1.2, share + 2) * lerp(candidates.after, candidates.before, side)
    heart = heart + _within(0, 1.1, others - 1) * (candidates.others - candidates.gain * heart)
    middle = log(FILTER_STIFFNESS) - 7
    wander = _smooth(
        solve,
        values=bins.levels - heart,
        W=at_most_one(_within(-8, 8, trust)) * seen,
        V=at_most_one(_within(-10, 10, slope_trust)) * seen * shifted(seen, [1])[0],
        L=FILTER_STIFFNESS
        / at_most_one(_within(middle - 12, middle + 12, -stiffness))
        * bins.links,
    )
    anchoring = at_most_one(_within(-8, 8, anchoring + 2 * bins.pq - 1)) * seen
    shift = _isoelectric_shift(solve, bins.levels - wander, anchoring)
    return Estimate(
        wander + shift,
        heart - xp.astype(shift, xp.float32),
        xp.exp(_within(-10, 4, error)),
        xp.exp(_within(-6.5, 1.5, disturbance)),
    )


def _within(low: float, high: float, x: Array) -> Array:
    return (low + high) / 2 + (high - low) / 2 * x / namespace(x).sqrt(4 + x * x)


def _smooth(solve: Solver, values: Array, W: Array, V: Array, L: Array) -> Array:
    """Through V, a wave of unknown height can still tell the wander's slope."""
    xp = namespace(values)
    values, W, V, L = (xp.astype(each, xp.float64) for each in (values, W + _LEAST_TRUST, V, L))
    pull = V * (shifted(values, [1])[0] - values)
    return solve(W, V, L, W * values + shifted(pull, [-1])[0] - pull)


def _isoelectric_shift(solve: Solver, cleaned: Array, anchoring: Array) -> Array:
    """An offset could be the heart's or the wander's. The bins that anchor it settle which."""
    xp = namespace(cleaned)
    weights = xp.astype(anchoring, xp.float64) + _LEAST_TRUST
    total, moment = (in_blocks(each, BLOCK).sum(-1) for each in (weights, weights * cleaned))
    shifts = solve(total, xp.full_like(total, _LEVEL_STIFFNESS), xp.zeros_like(total), moment)
    late = (xp.arange(BLOCK, dtype=xp.float64) + 0.5) / BLOCK - 0.5
    lines = xp.stack([(-late).clip(0), 1 - abs(late), late.clip(0)])
    return (xp.stack(shifted(shifts, (-1, 0, 1), hold=True), axis=-1) @ lines).reshape(
        cleaned.shape
    )
