"""The beats that a group of leads share: which are alike, how sharp, and where their PQ points lie.

Arrays have a first axis of frames. Each frame's beats are padded to one number, with zero weight.
"""

from typing import NamedTuple

import numpy as np

from skbw.beat_model.frame import CENTRE, HOP, Frame

NEIGHBOURS = 20  # beats to either side, from which a template is pooled
_SAME_SHAPE = 0.14  # the distance between two complexes at which their similarity is 1/e
_PQ_PULL = 0.9  # cost a second: of two flat places, the one nearer to the complex is PQ

_N_COMPARED = 32  # hops at the end of a shape
_CUBIC = np.linalg.qr(np.vander(np.linspace(-1, 1, _N_COMPARED), 4))[0]


class Heartbeats(NamedTuple):
    similarity: np.ndarray  # (frame, beat, beat): from 0 to 1, and 0 beyond its neighbours
    pq_lags: np.ndarray  # (frame, beat): seconds from its centre to its PQ point
    sharpness: np.ndarray  # (frame, beat): its largest bend within 48 ms, over its size
    sizes: np.ndarray  # (frame, lead, beat): of each complex, from top to bottom; NaN in a gap


def compare_beats(frames: Frame) -> Heartbeats:
    """The leads decide together, and those that show the beats most clearly count most."""
    shapes, weights = frames.shapes, frames.shown * (frames.trust[..., None] ** 2 + 1e-30)
    sizes = np.ptp(shapes[..., CENTRE - 10 : CENTRE + 12], axis=-1)
    weights *= sizes > 0
    is_seen = weights > 0
    similarity = _similarity(shapes, weights)

    # The mean of a beat and those like it has little noise or wander. It is scaled to its size.
    pooling = similarity[:, None]
    totals = pooling @ (is_seen * sizes)[..., None] + 1e-100
    means = pooling @ (is_seen[..., None] * shapes) / totals
    shares = weights / (weights.sum(axis=1, keepdims=True) + 1e-100)
    squared_slopes = (shares[..., None] * np.diff(means) ** 2).sum(axis=1)
    # Steep wander would make a complex seem blunt, so here the smallest of like beats count most.
    means = pooling @ (shapes * (is_seen / (sizes**2 + 1e-100))[..., None])
    bends = np.abs(means[..., :-6] - 2 * means[..., 3:-3] + means[..., 6:]).max(axis=-1)
    sharpness = (shares * bends / (np.ptp(means, axis=-1) + 1e-100)).sum(axis=1)
    return Heartbeats(
        similarity, _pq_lags(squared_slopes), sharpness, np.where(is_seen, sizes, np.nan)
    )


def usual_size(sizes: np.ndarray) -> np.ndarray:
    """A geometric mean in which outliers count less, so that it has no jumps; 0 if all are NaN."""
    is_seen = sizes > 0
    logs, weights = np.log(np.where(is_seen, sizes, 1)), 1.0 * is_seen
    for _ in range(3):
        mean = (weights * logs).sum(axis=-1) / (weights.sum(axis=-1) + 1e-100)
        weights = is_seen / (1 + (logs - mean[..., None]) ** 2) ** 2
    return np.exp(mean) * is_seen.any(axis=-1)


def _similarity(shapes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """About exp(−d / 0.14), with d = |a − b|² / (|a|² + |b|²) as a mean over the leads.

    The complexes a and b are taken less a cubic, which wander could be.
    """
    complexes = (shapes[..., -_N_COMPARED - 1 : -1] + shapes[..., -_N_COMPARED:]) / 2
    complexes -= complexes @ _CUBIC @ _CUBIC.T
    n_frames, _, n_beats = weights.shape
    matches, totals = np.zeros((2, n_frames, n_beats, n_beats))
    for lead, weight in zip(complexes.swapaxes(0, 1), weights.swapaxes(0, 1), strict=True):
        energies = (lead * lead).sum(axis=-1) + 1e-200
        both = np.minimum(weight[:, None], weight[..., None])
        matches += both * (2 * lead @ lead.mT) / (energies[:, None] + energies[..., None])
        totals += both
    similarity = (1 - (1 - matches / (totals + 1e-100)) / (8 * _SAME_SHAPE)).clip(0, 1)
    similarity = np.square(np.square(np.square(similarity)))
    numbers = np.arange(n_beats)
    lags = np.abs(numbers - numbers[:, None])
    return np.where(lags == 0, 1, similarity * ((lags <= NEIGHBOURS) & (similarity > 1e-6)))


def _pq_lags(squared_slopes: np.ndarray) -> np.ndarray:
    """The flattest time just before each complex. The choice is soft, so noise cannot flip it."""
    slopes = np.sqrt(squared_slopes / (squared_slopes.sum(axis=-1, keepdims=True) + 1e-200))
    hops = np.arange(3, CENTRE - 2)
    earlier, early, *near = (slopes[..., np.maximum(hops + lag - 1, 0)] for lag in range(-3, 2))
    # The top of a P wave is flat too, but has a flank just behind it.
    costs = (earlier + early) / 2 + sum(near) - _PQ_PULL * HOP * hops
    weights = np.square(np.square((1 - 50 * (costs - costs.min(axis=-1, keepdims=True))).clip(0)))
    return ((weights * hops).sum(axis=-1) / weights.sum(axis=-1) - CENTRE - 1) * HOP
