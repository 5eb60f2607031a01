"""Signals of any dtype and offset, as a method takes them; and its baseline, as theirs."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw.base._types import Estimate

_FILL_VALUE = 1e15  # a sample this large is no offset, and taking it off would wipe out the rest


class Levelled:
    """With the offset off, a flat line is exactly zero and no precision goes to the offset.

    `records` has the float64 signals, `together` at a time.
    """

    def __init__(self, raw: NDArray[Any], together: int) -> None:
        gaps = np.isnan(raw)
        self.size, self.has_gaps = raw.size, gaps.any()
        level = raw[np.arange(len(raw)), gaps.argmin(axis=1), None] if self.has_gaps else raw[:, :1]
        self._level = np.where(np.abs(level, dtype=np.float64) > _FILL_VALUE, 0, level)
        self._raw, self._gaps = raw, gaps
        self._signals = np.subtract(raw, self._level, dtype=np.float64, order="C")
        self.records = self._signals.reshape(-1, together, raw.shape[1])

    def restored(self, estimates: Iterator[Estimate]) -> Estimate:
        """It takes an estimate for each of its records, and overwrites those."""
        parts, gaps = list(islice(estimates, len(self.records))), self._gaps
        levels = self._level.reshape(len(parts), -1, 1)
        for record, level, part in zip(self.records, levels, parts, strict=True):
            np.add(part.baseline, level, out=record)
        baseline, beat_free = self._signals, np.concatenate([part.beat_free for part in parts])
        if self.has_gaps:
            baseline[gaps] = np.nan
            beat_free = beat_free * ~gaps.all(axis=1)
        if all(part.held is None for part in parts):
            return Estimate(baseline, beat_free)
        held = np.concatenate([part.mask() for part in parts]) & ~gaps
        np.copyto(baseline, self._raw, where=held)  # so that the difference is exactly zero
        return Estimate(baseline, beat_free, held)
