"""The beats that a group of leads share: which are alike, how sharp, and where their PQ points lie.

Arrays have a first axis of frames. Each frame's beats are padded to one number, with zero weight.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skbw._kernels.boxes import cut_boxes, seen_at

NEIGHBOURS = 20  # beats to either side, from which a template is pooled
_SAME_SHAPE = 0.14  # the distance between two complexes at which their similarity is 1/e
_PQ_PULL = 0.9  # cost a second: of two flat places, the one nearer to the complex is PQ

# A shape has means over 8 ms, from 208 ms before its beat's centre to 152 ms after.
_HOP, _N_HOPS, _CENTRE, _N_COMPARED = 0.008, 46, 26, 32
_CUBIC = np.linalg.qr(np.vander(np.linspace(-1, 1, _N_COMPARED), 4))[0]


class Frame(NamedTuple):
    """A stretch of the leads that share their beats."""

    signals: np.ndarray  # (lead, sample), with NaN where the heart cannot be seen
    sums: np.ndarray  # their `running_sums`
    centres: np.ndarray  # (beat), in samples
    trust: np.ndarray  # (lead): how clearly it shows the beats, from 0 to 1
    bends: np.ndarray  # (lead): its usual largest second difference
    fs: float  # samples in a human heart's second

    @property
    def n_places(self) -> int:
        """The number of beats, padded so that many frames have the same."""
        return len(self.centres) // 16 * 16 + 16


class Heartbeats(NamedTuple):
    similarity: np.ndarray  # (frame, beat, beat): from 0 to 1, and 0 beyond its neighbours
    pq_lags: np.ndarray  # (frame, beat): seconds from its centre to its PQ point
    sharpness: np.ndarray  # (frame, beat): its largest bend within 48 ms, over its size
    sizes: np.ndarray  # (frame, lead, beat): of each complex, from top to bottom; NaN in a gap


def compare_beats(frames: Sequence[Frame]) -> Heartbeats:
    """The leads decide together, and those that show the beats most clearly count most."""
    layout = len(frames), len(frames[0].signals), max(each.n_places for each in frames)
    shapes, weights = np.zeros((*layout, _N_HOPS)), np.zeros(layout)
    for k, frame in enumerate(frames):
        times, beats = _whole_complexes(frame), slice(len(frame.centres))
        first_hops = times - _CENTRE * _HOP * frame.fs
        shapes[k, :, beats] = cut_boxes(frame.sums, first_hops, _HOP * frame.fs, _N_HOPS)
        weights[k, :, beats] = seen_at(frame.signals, times) * (frame.trust[:, None] ** 2 + 1e-30)
    sizes = np.ptp(shapes[..., _CENTRE - 10 : _CENTRE + 12], axis=-1)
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


def _whole_complexes(frame: Frame) -> np.ndarray:
    """The centres, but a complex that an end cuts is taken to be like the next."""
    times, margin = frame.centres.copy(), 0.12 * frame.fs
    if len(times) > 2 and times[0] < margin:
        times[0] = times[1]
    if len(times) > 2 and times[-1] > frame.signals.shape[1] - margin:
        times[-1] = times[-2]
    return times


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
    similarity = (1 - (1 - matches / (totals + 1e-100)) / (8 * _SAME_SHAPE)).clip(0, 1) ** 8
    numbers = np.arange(n_beats)
    lags = np.abs(numbers - numbers[:, None])
    return np.where(lags == 0, 1, similarity * ((lags <= NEIGHBOURS) & (similarity > 1e-6)))


def _pq_lags(squared_slopes: np.ndarray) -> np.ndarray:
    """The flattest time just before each complex. The choice is soft, so noise cannot flip it."""
    slopes = np.sqrt(squared_slopes / (squared_slopes.sum(axis=-1, keepdims=True) + 1e-200))
    hops = np.arange(3, _CENTRE - 2)
    earlier, early, *near = (slopes[..., np.maximum(hops + lag - 1, 0)] for lag in range(-3, 2))
    # The top of a P wave is flat too, but has a flank just behind it.
    costs = (earlier + early) / 2 + sum(near) - _PQ_PULL * _HOP * hops
    weights = (1 - 50 * (costs - costs.min(axis=-1, keepdims=True))).clip(0) ** 4
    return ((weights * hops).sum(axis=-1) / weights.sum(axis=-1) - _CENTRE - 1) * _HOP
