"""What the network is told of each bin.

A bin is counted from two sides: after the last beat, and before the next.
"""

from typing import NamedTuple

import numpy as np

from skbw.beat_model.arrays import Array
from skbw.beat_model.bound import bound_share
from skbw.beat_model.frame import BIN, REACH, Frame
from skbw.beat_model.heartbeats import Heartbeats, usual_size

_LARGEST_LINKED = 4.0  # QRS heights: a gap across which the level jumps further parts the wander


class Bins(NamedTuple):
    """(frame, lead, bin), in QRS heights. What all leads share has a lead axis of length 1."""

    levels: Array  # the mean signal, less the lead's first value
    details: Array  # how far the bin's halves differ
    seen: Array  # 0 in a gap and beyond the ends
    links: Array  # 1, but down to 0 where the wander need not be continuous
    bound: Array  # 1 where the smoother must be as stiff as a filter, and 0 where it is free
    pq: Array  # 1 at a PQ point
    mid_cycle: Array  # from 0 at a beat to 1 halfway to the next
    nearness: Array  # (frame, 1, side, bin): from 1 at that side's beat to 0 out of its reach
    support: Array  # (frame, 1, side, bin): from 0 if no other beat is like it, towards 1


class Cycles(NamedTuple):
    """The same frames, in step with their beats."""

    levels: np.ndarray  # (frame, lead, side, beat, lag): the bins at each distance from a beat
    places: np.ndarray  # (frame, beat): its centre, in bins of the even grid
    similarity: np.ndarray  # (frame, beat, beat)
    beats: np.ndarray  # (frame, side, bin): the beat from which a bin is counted
    distances: np.ndarray  # (frame, side, bin): from that beat, in bins


def qrs_heights(frames: Frame, beats: Heartbeats) -> np.ndarray:
    """(frame, lead): each lead's unit. It is its usual complex or, if it has none, its bend."""
    heights, bends = usual_size(beats.sizes), frames.bends
    return np.where(heights > 1e-3 * bends, heights, np.where(bends > 0, bends, 1))


def describe_bins(frames: Frame, beats: Heartbeats, heights: np.ndarray) -> tuple[Bins, Cycles]:
    places, (n_frames, n_beats), seen = frames.places, frames.places.shape, frames.seen
    early, late = (frames.halves[..., k::2] / heights[..., None] for k in (0, 1))
    levels, times = (early + late) / 2, np.arange(seen.shape[-1], dtype=float)
    links = 1 if seen.all() else _links(levels, seen > 0)
    first, last = frames.ends.T[..., None, None]
    seen = seen * (2 * np.minimum(times - first, last - times)).clip(0, 1)

    # The last beat and the next. The last place is empty, and so serves before the first beat.
    own = np.stack([np.where(frames.passed, frames.passed, n_beats) - 1, frames.passed], axis=1)
    flat = own + n_beats * np.arange(n_frames)[:, None, None]
    distances = np.abs(times - places.take(flat))
    after, before, support = distances[:, :1], distances[:, 1:], beats.similarity.sum(axis=-1) - 1
    bound = bound_share(levels, seen, places, support, beats.sharpness)
    bins = Bins(
        levels=levels,
        details=np.abs(early - late),
        seen=seen,
        links=np.maximum(links, bound),
        bound=bound,
        pq=(1 - np.abs(before + beats.pq_lags.take(flat[:, 1:]) / BIN)).clip(0),
        mid_cycle=2 * np.minimum(after, before) / (after + before),
        nearness=np.square(np.square((1 - distances / REACH).clip(0)))[:, None],
        support=((support / (support + 3)).take(flat) * (distances < REACH))[:, None],
    )
    cycles = (frames.cycles / heights[..., None, None, None]).astype(np.float32)
    return (
        Bins(*(each.astype(np.float32) for each in bins)),
        Cycles(cycles, places, beats.similarity, own, distances),
    )


def _links(levels: np.ndarray, is_seen: np.ndarray) -> np.ndarray:
    """In a gap, the further the level jumps across it, the less the two sides are tied."""
    times = np.arange(levels.shape[-1])
    last = np.maximum.accumulate(np.where(is_seen, times, 0), axis=-1)
    following = np.minimum.accumulate(np.where(is_seen, times, times[-1])[..., ::-1], axis=-1)
    before, after = (np.take_along_axis(levels, each, -1) for each in (last, following[..., ::-1]))
    return (1 - np.abs(after - before) / _LARGEST_LINKED).clip(0) ** 4
