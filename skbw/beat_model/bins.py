"""A record in bins of 20 ms: once on an even grid, and once in step with each beat."""

from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel, summing_kernel
from skbw._kernels.boxes import box_means
from skbw.beat_model.heartbeats import NEIGHBOURS, Heartbeats, usual_size

BIN = 0.02  # s
BLOCK = 16  # bins in the network's coarsest step
REACH = 64  # beat-synchronous bins on each side of a beat
AFTER, BEFORE = 0, 1  # a bin is counted after the last beat, and before the next
PHASE, SUPPORT, PQ, FRACTION = 0, 2, 4, 5  # the columns of `Grid.rhythm`; two have both sides
_LARGEST_LINKED = 4.0  # QRS heights: a gap across which the level jumps further parts the wander


class Grid(NamedTuple):
    """What the leads of a group share."""

    start: float  # the first bin's middle, in samples
    width: float  # in samples
    places: np.ndarray  # (beat): its centre, in bins
    pooling: np.ndarray  # (side, beat, beat): how much one's template draws on the other
    rhythm: np.ndarray  # (bin, column): where it lies among the beats


class Bins(NamedTuple):
    """One lead, less its first value and in QRS heights."""

    levels: np.ndarray  # (bin)
    details: np.ndarray  # (bin): how far its halves differ
    seen: np.ndarray  # (bin): 0 in a gap and beyond the ends
    links: np.ndarray  # (bin): 1, but down to 0 where the wander need not be continuous
    synchronous: np.ndarray  # (side, beat, bin)


@summing_kernel
def lay_out(beats: Heartbeats, n_samples: int, fs: float) -> Grid:
    """The grid hangs on the middle beat, so that it moves with the ECG if that is cropped."""
    centres, width, n_beats = beats.centres, BIN * fs, len(beats.centres)
    n, anchor, least = BLOCK * (int(n_samples / width + 1.5) // BLOCK + 2), n_samples / 2, np.inf
    for centre in centres:
        if abs(centre - n_samples / 2) < least:
            anchor, least = centre, abs(centre - n_samples / 2)
    start = anchor - BLOCK * width * np.ceil((anchor + 0.5) / (BLOCK * width))
    places, rhythm = np.empty(n_beats), np.zeros((n, 6), np.float32)
    pooling = np.zeros((2, n_beats, n_beats), np.float32)
    for k in range(n_beats):
        places[k] = (centres[k] - start) / width
        for m in range(max(0, k - NEIGHBOURS), min(n_beats, k + NEIGHBOURS + 1)):
            weight = (m != k) * beats.similarity[k, m] * (1 - ((m - k) / (NEIGHBOURS + 1)) ** 2)
            # Before a complex, the last beat's shape matters too.
            last = beats.similarity[k - 1, m - 1] if min(k, m) > 0 else 1.0
            pooling[AFTER, k, m], pooling[BEFORE, k, m] = weight, weight * (0.1 + 0.9 * last)
    for k in range(n_beats):
        support = -1.0
        for m in range(max(0, k - NEIGHBOURS), min(n_beats, k + NEIGHBOURS + 1)):
            support += beats.similarity[k, m]
        for side in range(2):
            first, stop = span(places, k, side, n)
            for i in range(first, stop):
                rhythm[i, PHASE + side] = (1 - abs(i - places[k]) * (1 / REACH)) ** 4
                rhythm[i, SUPPORT + side] = max(support, 0.0) / (support + 3)
        for i in range(int(places[k]) + 1, int(places[k + 1]) + 1 if k < n_beats - 1 else 0):
            rhythm[i, FRACTION] = 1 - abs(2 * (i - places[k]) / (places[k + 1] - places[k]) - 1)
        pq = (beats.pq_points[k] - start) / width
        for i in range(max(0, int(pq)), min(n, int(pq) + 2)):
            rhythm[i, PQ] = max(0.0, 1 - abs(i - pq))
    return Grid(start, width, places, pooling, rhythm)


@kernel
def span(places: np.ndarray, k: int, side: int, n: int) -> tuple[int, int]:
    """The first bin that is counted from this side of beat k, and the one after the last."""
    own = min(int(places[k] + 1e-6) + 1, n)
    if side == AFTER:
        return own, min(
            int(places[k + 1] + 1e-6) + 1 if k < len(places) - 1 else n, own + REACH - 2, n
        )
    return max(int(places[k - 1] + 1e-6) + 1 if k else 0, own - REACH + 2), own


@summing_kernel
def cut_bins(x: np.ndarray, sums: np.ndarray, height: float, grid: Grid) -> Bins:
    n, width, scale = len(grid.rhythm), grid.width, 1 / height
    halves, row = np.empty(2 * n), np.empty(REACH)
    box_means(sums, grid.start - width / 4, width / 2, halves)
    levels, details, seen = (
        np.empty(n, np.float32),
        np.empty(n, np.float32),
        np.empty(n, np.float32),
    )
    for i in range(n):
        levels[i] = (halves[2 * i] + halves[2 * i + 1]) * (scale / 2)
        details[i] = abs(halves[2 * i] - halves[2 * i + 1]) * scale
        middle = grid.start + i * width + 0.5
        seen[i] = min(max(2 * min(middle, len(x) - middle) / width, 0.0), 1.0)
    synchronous = np.empty((2, len(grid.places), REACH), np.float32)
    for side in range(2):
        for k in range(len(grid.places)):
            box_means(sums, grid.start + (grid.places[k] - side * (REACH - 1)) * width, width, row)
            for j in range(REACH):
                synchronous[side, k, j] = row[j] * scale
    lost = 0
    for j in range(len(x)):
        lost += np.isnan(x[j])
    for j in range(len(x) if lost else 0):
        if np.isnan(x[j]):
            first, last = (j - 0.5 - grid.start) / width + 0.5, (j + 0.5 - grid.start) / width + 0.5
            for i in range(int(first), min(int(last) + 1, n)):
                seen[i] = 0.0
    return Bins(levels, details, seen, _links(levels, seen), synchronous)


@kernel
def _links(levels: np.ndarray, seen: np.ndarray) -> np.ndarray:
    links, last = np.ones(len(levels), np.float32), -1
    for i in range(len(levels)):
        if seen[i] > 0:
            for j in range(last + 1, i if last >= 0 else 0):
                links[j] = max(0.0, 1 - abs(levels[i] - levels[last]) / _LARGEST_LINKED) ** 4
            last = i
    return links


@kernel
def qrs_height(sizes: np.ndarray, bend: float) -> float:
    """One lead's unit: its usual complex or, if it shows none, what its usual `bend` suggests."""
    height = usual_size(sizes)
    return height if height > 1e-3 * bend else bend if bend > 0 else 1.0
