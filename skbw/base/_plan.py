"""A remover with its parameters settled, and how it is run over records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._kernels import job_of
from skbw.base._blocks import Reach, estimate_block, round_up
from skbw.base._gaps import estimate_around_gaps, gap_history
from skbw.base._inputs import result_dtype
from skbw.base._threads import run_in_threads
from skbw.base._types import Estimate, Estimator, Signals

_BATCH_SAMPLES = 2**16  # short records go in batches that stay in the cache
_BLOCK_SAMPLES = 2**18
_FILL_VALUE = 1e15  # a sample this large is no offset, and taking it off would wipe out the rest


@dataclass(frozen=True)
class Plan:
    """Everything needed to run one remover. It is picklable, so that workers can hold it."""

    method: Callable[[Signals], Signals | Estimate]
    method_reach: Reach
    bounded: bool  # False if the method has no reach of its own, and was lent one
    leads_together: bool
    bridge: int | None  # the longest gap to fill, or None if the method takes gaps itself
    haste: int = 1  # kernels that are quick to compile count each sample so many times

    @cached_property
    def reach(self) -> Reach:
        """The method's reach, with that of the gap filling."""
        return replace(
            self.method_reach, before=self.method_reach.before + gap_history(self.bridge or 0)
        )

    def block(self, signals: NDArray[Any], start: int, stop: int, n_leads: int) -> Estimate:
        """The baseline of ``signals[:, start:stop]``, where each `n_leads` rows are a record."""
        together = n_leads if self.leads_together else len(signals)
        return estimate_block(partial(self.estimate, together), self.reach, signals, start, stop)

    def run(
        self,
        batches: Sequence[NDArray[Any]],
        *,
        subtract: bool,
        n_jobs: int | None = None,
        span: range | None = None,
    ) -> tuple[list[NDArray[Any]], NDArray[np.float64]]:
        """Each batch less its baseline, or the baseline; and each record's share with no beats.

        Given a `span`, which starts on a step, the other samples are only context, and left unset.
        """
        results: list[NDArray[Any]] = [np.empty(X.shape, result_dtype(X)) for X in batches]
        tasks, places = [], []
        for i, (X, result) in enumerate(zip(batches, results, strict=True)):
            if X.ndim == 2:
                X, result = X[:, np.newaxis], result[:, np.newaxis]
            for records, start, stop in self._pieces(X.shape, span or range(X.shape[-1])):
                tasks.append(
                    partial(self._fill, X[records], result[records], start, stop, subtract)
                )
                places.append((i, records))

        beat_free = [np.zeros((len(X), X[0].size // X.shape[-1])) for X in batches]
        with job_of(self.haste * sum(X.size for X in batches)):
            outcomes = run_in_threads(tasks, n_jobs)
        for (i, records), samples in zip(places, outcomes, strict=True):
            beat_free[i][records] += samples / len(span or range(batches[i].shape[-1]))
        return results, np.concatenate([each.max(axis=1) for each in beat_free])

    def _pieces(self, shape: tuple[int, ...], span: range) -> Iterator[tuple[slice, int, int]]:
        n_records, n_leads, n_samples = shape
        reach = self.reach
        # A block is long beside its margins, which are computed twice.
        length = round_up(max(_BLOCK_SAMPLES, 8 * (reach.history + reach.after)), reach.step)
        batch = max(1, _BATCH_SAMPLES // (n_leads * n_samples))
        if batch > 4:
            batch -= batch % 4  # kernels that interleave signals take four at a time
        for record in range(0, n_records, batch):
            for start in span[::length]:
                yield slice(record, record + batch), start, min(start + length, span.stop)

    def _fill(
        self, X: NDArray[Any], result: NDArray[Any], start: int, stop: int, subtract: bool
    ) -> NDArray[Any]:
        """Write one piece of the result. Returns the beat-free samples, by record and lead."""
        n_records, n_leads, n_samples = X.shape
        signals, out = X.reshape(-1, n_samples), result.reshape(-1, n_samples)
        estimate = self.block(signals, start, stop, n_leads)
        if subtract:
            np.subtract(signals[:, start:stop], estimate.baseline, out=out[:, start:stop])
        else:
            out[:, start:stop] = estimate.baseline
        return estimate.beat_free.reshape(n_records, n_leads) * (stop - start)

    def estimate(self, together: int, raw: NDArray[Any]) -> Estimate:
        """The baseline of signals of any dtype and offset, with or without gaps."""
        gaps = np.isnan(raw)
        has_gaps = gaps.any()
        # With the offset off, a flat line is exactly zero and no precision goes to the offset.
        level = raw[np.arange(len(raw)), gaps.argmin(axis=1), None] if has_gaps else raw[:, :1]
        level = np.where(np.abs(level, dtype=np.float64) > _FILL_VALUE, 0, level)
        signals = np.subtract(raw, level, dtype=np.float64, order="C")
        call: Estimator = self._call
        if has_gaps and self.bridge is not None:
            call = partial(estimate_around_gaps, call, self.method_reach, self.bridge)
        groups = [slice(row, row + together) for row in range(0, len(signals), together)]
        parts = [call(signals[rows]) for rows in groups]
        beat_free = np.concatenate([part.beat_free for part in parts])
        baseline = signals  # its memory is no longer needed, and is warm
        for rows, part in zip(groups, parts, strict=True):
            np.add(part.baseline, level[rows], out=baseline[rows])
        if has_gaps:
            baseline[gaps] = np.nan
            beat_free = beat_free * ~gaps.all(axis=1)
        return Estimate(baseline, beat_free)

    def _call(self, signals: Signals) -> Estimate:
        result = self.method(signals)
        if isinstance(result, Estimate):
            return result
        return Estimate(result, np.zeros(len(signals), bool))
