"""Frames in bins of 20 ms: once on an even grid, and once in step with each beat.

A bin is counted from two sides: after the last beat, and before the next.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skbw._kernels.boxes import cut_boxes, running_sums
from skbw.beat_model.arrays import Array
from skbw.beat_model.bound import bound_share
from skbw.beat_model.heartbeats import Frame, Heartbeats, usual_size

BIN = 0.02  # s
BLOCK = 16  # bins in the network's coarsest step
REACH = 64  # beat-synchronous bins on each side of a beat
DIRECTIONS = np.array([[1], [-1]])  # of time, on each side
NOWHERE = 1e6  # bins: the place of a beat that is not there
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


def lay_grid(frame: Frame) -> tuple[float, int]:
    """The first bin's middle in samples, and the number of bins.

    A block starts at the middle beat, so that the grid moves with the ECG if that is cropped.
    """
    middle, block = frame.signals.shape[1] / 2, BLOCK * BIN * frame.fs
    centres = frame.centres
    anchor = float(centres[np.abs(centres - middle).argmin()]) if len(centres) else middle
    n_blocks = int(2 * middle / block + 1.5 / BLOCK) + 2
    return anchor + block * ((anchor + 0.5) // -block), BLOCK * n_blocks


def qrs_heights(frames: Sequence[Frame], beats: Heartbeats) -> np.ndarray:
    """(frame, lead): each lead's unit. It is its usual complex or, if it has none, its bend."""
    heights, bends = usual_size(beats.sizes), np.array([each.bends for each in frames])
    return np.where(heights > 1e-3 * bends, heights, np.where(bends > 0, bends, 1))


def cut_bins(
    frames: Sequence[Frame], beats: Heartbeats, heights: np.ndarray
) -> tuple[Bins, Cycles]:
    """The frames must have as many leads and bins."""
    (n_frames, n_leads, n_beats), n = beats.sizes.shape, lay_grid(frames[0])[1]
    halves, (seen, links) = np.empty((n_frames, n_leads, 2 * n)), np.ones((2, n_frames, n_leads, n))
    cycles = np.zeros((n_frames, n_leads, 2, n_beats, REACH))
    places, ends = np.full((n_frames, n_beats), NOWHERE), np.empty((2, n_frames, 1, 1))
    for k, frame in enumerate(frames):
        start, width, count = lay_grid(frame)[0], BIN * frame.fs, len(frame.centres)
        halves[k] = cut_boxes(frame.sums, np.array([start - width / 4]), width / 2, 2 * n)[:, 0]
        whole = cut_boxes(frame.sums, frame.centres - (REACH - 1) * width, width, 2 * REACH - 1)
        cycles[k, :, 0, :count] = whole[..., REACH - 1 :]
        cycles[k, :, 1, :count] = whole[..., REACH - 1 :: -1]
        places[k, :count] = (frame.centres - start) / width
        ends[:, k] = (-0.5 - start) / width
        ends[1, k] += frame.signals.shape[1] / width
        if (gaps := np.isnan(frame.signals)).any():
            sums = running_sums(1.0 * gaps)
            seen[k] = cut_boxes(sums, np.array([start]), width, n)[:, 0] + sums[:, -1:] < 1e-9
    halves /= heights[..., None]
    cycles /= heights[..., None, None, None]
    levels, times = (halves[..., ::2] + halves[..., 1::2]) / 2, np.arange(n)
    if not seen.all():
        links = _links(levels, seen > 0)
    seen *= (2 * np.minimum(times - ends[0], ends[1] - times)).clip(0, 1)

    own, distances = _nearest_beats(places, n)
    rows = np.arange(n_frames)[:, None, None]
    support = beats.similarity.sum(axis=-1) - 1
    bound = bound_share(levels, seen, places, support, beats.sharpness)
    pq_places = (places + beats.pq_lags / BIN)[rows, own[:, 1:]]
    bins = Bins(
        levels=levels,
        details=np.abs(halves[..., ::2] - halves[..., 1::2]),
        seen=seen,
        links=np.maximum(links, bound),
        bound=bound,
        pq=(1 - np.abs(times - pq_places)).clip(0),
        mid_cycle=2 * distances.min(axis=1, keepdims=True) / distances.sum(axis=1, keepdims=True),
        nearness=np.square(np.square((1 - distances / REACH).clip(0)))[:, None],
        support=((support / (support + 3))[rows, own] * (distances < REACH))[:, None],
    )
    return (
        Bins(*(each.astype(np.float32) for each in bins)),
        Cycles(cycles.astype(np.float32), places, beats.similarity, own, distances),
    )


def _nearest_beats(places: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """(frame, side, bin): the last beat and the next, and their distances."""
    times = np.arange(n)
    counts = np.array([each.searchsorted(times - 1e-6) for each in places])
    beats = np.stack([counts - 1, counts], axis=1) % places.shape[1]  # the last place is empty
    return beats, np.abs(times - places[np.arange(len(places))[:, None, None], beats])


def _links(levels: np.ndarray, is_seen: np.ndarray) -> np.ndarray:
    """In a gap, the further the level jumps across it, the less the two sides are tied."""
    times = np.arange(levels.shape[-1])
    last = np.maximum.accumulate(np.where(is_seen, times, 0), axis=-1)
    following = np.minimum.accumulate(np.where(is_seen, times, times[-1])[..., ::-1], axis=-1)
    before, after = (np.take_along_axis(levels, each, -1) for each in (last, following[..., ::-1]))
    return (1 - np.abs(after - before) / _LARGEST_LINKED).clip(0) ** 4
