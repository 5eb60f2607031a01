"""Samples that stay in their file until a stretch is asked for, so that length costs no memory."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Decode = Callable[[int, int], NDArray[Any]]  # from a range of frames to integers, a row a frame

CHUNK_VALUES = 2**20  # handled at a time, over all channels
_CHUNKS_KEPT = 12  # channels are asked for one by one, but stored together


class Samples:
    """The values of one channel. Like an array, it has a length and can be sliced."""

    def __init__(self, length: int, load: Callable[[int, int], Floats]) -> None:
        self._length, self._load = length, load

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Floats:
        start, stop, _ = span.indices(self._length)
        return self._load(start, stop) if stop > start else np.empty(0)


class Frames:
    """Interleaved integers. A frame holds a few samples of each channel, as in WFDB and EDF."""

    def __init__(self, count: int, per_chunk: int, decode: Decode) -> None:
        self._count, self._per_chunk = count, per_chunk
        self._chunk = lru_cache(_CHUNKS_KEPT)(lambda at: decode(at, min(at + per_chunk, count)))

    def chunks(self) -> Iterator[NDArray[Any]]:
        """Yield all frames, some at a time."""
        return map(self._chunk, range(0, self._count, self._per_chunk))

    def samples(self, columns: slice, start: int, stop: int) -> Floats:
        """Return a stretch of the channel in these columns, with NaN past the file's end."""
        width = columns.stop - columns.start
        values = np.full(stop - start, np.nan)
        size = self._per_chunk * width
        for at in range(start - start % size, min(stop, self._count * width), size):
            part = self._chunk(at // width)[:, columns].reshape(-1)[max(start - at, 0) : stop - at]
            values[max(at - start, 0) :][: len(part)] = part
        return values


def frames_per_chunk(width: int) -> int:
    """Return how many frames of this many samples to handle at a time."""
    return max(CHUNK_VALUES // width, 1)


def columns_of(widths: Sequence[int]) -> list[slice]:
    """Return where each channel lies in a frame."""
    ends = np.cumsum(widths).tolist()
    return [slice(end - width, end) for width, end in zip(widths, ends, strict=True)]


def stretches(channels: Sequence[Any]) -> Iterator[tuple[int, int, Floats]]:
    """Go through arrays or Samples side by side. Yield which one, where, and the values."""
    count = sum(map(len, channels)) // CHUNK_VALUES + 1
    for part in range(count):
        for place, values in enumerate(channels):
            start, stop = (len(values) * end // count for end in (part, part + 1))
            if stop > start:
                yield place, start, values[start:stop]
