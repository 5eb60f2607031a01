"""Samples that stay in their file until a stretch is asked for, so that length costs no memory."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Load = Callable[[int, int], Floats]  # from a start and a stop to the samples between them
Integers = Sequence[NDArray[Any]]  # of a run of frames: an array for each signal
Decode = Callable[[int, int], Integers]  # from the first frame and the one after the last

CHUNK_VALUES = 2**20  # handled at a time, over all channels
_CHUNKS_KEPT = 12  # channels are asked for one by one, but stored together


class Samples:
    """The values of one channel. Like an array, it has a length and can be sliced."""

    def __init__(self, length: int, load: Load) -> None:
        self._length, self._load = length, load

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Floats:
        start, stop, _ = span.indices(self._length)
        return self._load(start, stop) if stop > start else np.empty(0)


class Frames:
    """Interleaved integers, as in WFDB and EDF. A frame holds `widths` samples of each signal."""

    def __init__(self, count: int, widths: Sequence[int], per_chunk: int, decode: Decode) -> None:
        self._count, self._widths, self._per_chunk = count, widths, per_chunk
        self._chunk = lru_cache(_CHUNKS_KEPT)(lambda at: decode(at, min(at + per_chunk, count)))

    def chunks(self) -> Iterator[Integers]:
        """Yield all frames, some at a time."""
        return map(self._chunk, range(0, self._count, self._per_chunk))

    def samples(self, place: int, start: int, stop: int) -> Floats:
        """Return a stretch of one signal, with NaN past the file's end."""
        width, step = self._widths[place], self._per_chunk
        firsts = range(0, self._count * width, step * width)
        return from_pieces(firsts, lambda index: self._chunk(index * step)[place], start, stop)


def from_pieces(
    firsts: Sequence[int], piece: Callable[[int], Any], start: int, stop: int
) -> Floats:
    """Return a stretch of a signal whose pieces begin at `firsts`, with NaN between the pieces."""
    values = np.full(stop - start, np.nan)
    for index in range(bisect_right(firsts, start) - 1, bisect_left(firsts, stop)):
        at = firsts[index]
        part = piece(index)[max(start - at, 0) : stop - at]
        values[max(at - start, 0) :][: len(part)] = part
    return values


def frames_per_chunk(width: int) -> int:
    """Return how many frames of this many samples to handle at a time."""
    return max(CHUNK_VALUES // width, 1)


def stretches(channels: Sequence[Any]) -> Iterator[tuple[int, int, Floats]]:
    """Go through arrays or Samples side by side. Yield which one, where, and the values."""
    count = sum(map(len, channels)) // CHUNK_VALUES + 1
    for part in range(count):
        for place, values in enumerate(channels):
            start, stop = (len(values) * end // count for end in (part, part + 1))
            if stop > start:
                yield place, start, values[start:stop]
