"""Some leads and their beats, cut into boxes. No later step sees samples until the last.

The bins of 20 ms lie once on an even grid, and once in step with each beat.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel
from skbw._kernels.boxes import box_means, running_sums, seen_at

BIN = 0.02  # s
BLOCK = 16  # bins in the network's coarsest step
REACH = 64  # beat-synchronous bins on each side of a beat
NOWHERE = 1e6  # bins: the place of a beat that is not there
# A shape has means over 8 ms, from 208 ms before its beat's centre to 152 ms after.
HOP, N_HOPS, CENTRE = 0.008, 46, 26
_HALF_COMPLEX = 0.12  # s


class Frame(NamedTuple):
    """The leads that share their beats, less their `offsets`. A batch has one more axis, first."""

    offsets: np.ndarray  # (lead): its first value
    halves: np.ndarray  # (lead, half of a bin): means on the even grid
    seen: np.ndarray  # (lead, bin): 0 in a gap, and else 1
    start: np.ndarray  # the first bin's middle, in samples
    ends: np.ndarray  # (2): of the signals, in bins
    places: np.ndarray  # (beat): its centre in bins, padded with `NOWHERE`
    passed: np.ndarray  # (bin): the number of beats before it
    cycles: np.ndarray  # (lead, side, beat, lag): the bins after each beat, and those before it
    shapes: np.ndarray  # (lead, beat, hop)
    shown: np.ndarray  # (lead, beat): 0 in a gap, and else 1
    trust: np.ndarray  # (lead): how clearly it shows the beats, from 0 to 1
    bends: np.ndarray  # (lead): its usual largest second difference


def cut_frame(
    signals: np.ndarray, centres: np.ndarray, trust: np.ndarray, bends: np.ndarray, fs: float
) -> Frame:
    """`signals` are NaN where the heart cannot be seen. `fs` is in a human heart's seconds."""
    return Frame._make((*_cut(signals, centres, fs), trust, bends))


def stacked(frames: Sequence[Frame]) -> Frame:
    """A batch of frames that have as many leads, bins and places for beats."""
    return Frame(*map(np.array, zip(*frames, strict=True)))


@kernel
def _cut(signals: np.ndarray, centres: np.ndarray, fs: float) -> tuple:
    (n_leads, length), width, count = signals.shape, BIN * fs, len(centres)
    # A block starts at the middle beat, so that the grid moves with the ECG if that is cropped.
    block, anchor = BLOCK * width, centres[0] if count else length / 2
    for centre in centres:
        anchor = centre if abs(centre - length / 2) < abs(anchor - length / 2) else anchor
    start = anchor + block * np.floor((anchor + 0.5) / -block)
    n = BLOCK * (int(length / block + 1.5 / BLOCK) + 2)
    ends = np.empty(2)
    ends[0], ends[1] = (-0.5 - start) / width, (length - 0.5 - start) / width

    n_places = count // 16 * 16 + 16  # so that many frames have the same
    places, passed, times = np.full(n_places, NOWHERE), np.empty(n, np.int64), centres.copy()
    for k in range(count):
        places[k] = (centres[k] - start) / width
    for i in range(n):
        passed[i] = passed[i - 1] if i else 0
        while places[passed[i]] < i - 1e-6:
            passed[i] += 1
    # A complex that an end cuts is taken to be like the next.
    if count > 2 and times[0] < _HALF_COMPLEX * fs:
        times[0] = times[1]
    if count > 2 and times[-1] > length - _HALF_COMPLEX * fs:
        times[-1] = times[-2]

    sums, is_shown = running_sums(signals), seen_at(signals, times)
    halves, seen = np.empty((n_leads, 2 * n)), np.ones((n_leads, n))
    cycles, shapes = np.zeros((n_leads, 2, n_places, REACH)), np.zeros((n_leads, n_places, N_HOPS))
    shown = np.zeros((n_leads, n_places))
    for lead in range(n_leads):
        box_means(sums[lead], start - width / 4, width / 2, halves[lead])
        _mark_gaps(signals[lead], start, width, seen[lead])
        for k in range(count):
            box_means(sums[lead], centres[k], width, cycles[lead, 0, k])
            box_means(sums[lead], centres[k], -width, cycles[lead, 1, k])
            box_means(sums[lead], times[k] - CENTRE * HOP * fs, HOP * fs, shapes[lead, k])
            shown[lead, k] = is_shown[lead, k]
    return sums[:, -1].copy(), halves, seen, start, ends, places, passed, cycles, shapes, shown


@kernel
def _mark_gaps(x: np.ndarray, start: float, width: float, seen: np.ndarray) -> None:
    """A bin is lost if it has any part of a lost sample. Beyond the ends, it is as at them."""
    lost = np.isnan(x)
    if lost.any():
        sums = running_sums(1.0 * lost.reshape(1, -1))[0]
        box_means(sums, start, width, seen)
        for i in range(len(seen)):
            seen[i] = seen[i] + sums[-1] < 1e-9
