"""A remover with its parameters settled, and how it is run over records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import result_dtype
from skbw._kernels import job_of
from skbw.base._blocks import Reach, estimate_block, round_up
from skbw.base._gaps import NOMINAL_FS, estimate_around_gaps, gap_history, zero_gaps
from skbw.base._threads import run_in_threads
from skbw.base._types import Estimate, Estimator, Shares, Signals

_BATCH_SAMPLES = 2**16  # short records go in batches that stay in the cache
_BLOCK_SAMPLES = 2**18
_ZEROS_CONTEXT = 10  # seconds beyond a block's reach, by which its runs of zeros are judged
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
    fs: float = NOMINAL_FS
    batch_method: Callable[[list[Signals]], list[Estimate]] | None = None  # for several records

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
        held_as: float = 0.0,
    ) -> tuple[list[NDArray[Any]], Shares]:
        """Each batch less its baseline, with `held_as` where it is held; or the baseline.

        Given a `span`, which starts on a step, the other samples are only context, and left unset.
        """
        results: list[NDArray[Any]] = [np.empty(X.shape, result_dtype(X)) for X in batches]
        tasks, places = [], []
        for i, (X, result) in enumerate(zip(batches, results, strict=True)):
            if X.ndim == 2:
                X, result = X[:, np.newaxis], result[:, np.newaxis]
            for records, start, stop in self._pieces(X.shape, span or range(X.shape[-1])):
                piece = X[records], result[records], start, stop
                tasks.append(partial(self._fill, *piece, subtract, held_as))
                places.append((i, records))

        shares = [np.zeros((2, len(X), X[0].size // X.shape[-1])) for X in batches]
        with job_of(self.haste * sum(X.size for X in batches)):
            outcomes = run_in_threads(tasks, n_jobs)
        for (i, records), samples in zip(places, outcomes, strict=True):
            shares[i][:, records] += samples / len(span or range(batches[i].shape[-1]))
        return results, Shares(
            np.concatenate([beat_free.max(axis=1) for beat_free, _ in shares]),
            np.concatenate([held.mean(axis=1) for _, held in shares]),
        )

    def _pieces(self, shape: tuple[int, ...], span: range) -> Iterator[tuple[slice, int, int]]:
        n_records, n_leads, n_samples = shape
        reach = self.reach
        # A block is long beside its margins, which are computed twice.
        length = round_up(max(_BLOCK_SAMPLES, 8 * (reach.history + reach.after)), reach.step)
        size = _BLOCK_SAMPLES if self.batch_method else _BATCH_SAMPLES
        batch = max(1, size // (n_leads * n_samples))
        if batch > 4:
            batch -= batch % 4  # kernels that interleave signals take four at a time
        for record in range(0, n_records, batch):
            for start in span[::length]:
                yield slice(record, record + batch), start, min(start + length, span.stop)

    def _fill(
        self,
        X: NDArray[Any],
        result: NDArray[Any],
        start: int,
        stop: int,
        subtract: bool,
        held_as: float,
    ) -> NDArray[Any]:
        """Write one piece. Returns the beat-free and the held samples, by record and lead."""
        n_records, n_leads, n_samples = X.shape
        out = result.reshape(-1, n_samples)[:, start:stop]
        context = round_up(round(_ZEROS_CONTEXT * self.fs), self.reach.step)
        first = max(0, start - self.reach.history - context)
        signals = X.reshape(-1, n_samples)[:, first : stop + self.reach.after + context]
        piece = slice(start - first, stop - first)
        zeros = None if self.bridge is None else zero_gaps(signals, self.fs)
        if zeros is not None:
            signals = np.where(zeros, np.nan, signals)
        baseline, beat_free, held = self.block(signals, piece.start, piece.stop, n_leads)
        if subtract:
            np.subtract(signals[:, piece], baseline, out=out)
        else:
            out[:] = baseline
        if zeros is not None:
            out[zeros[:, piece]] = 0
        counts = np.zeros((2, len(signals)))
        counts[0] = beat_free * (stop - start)
        if held is not None:
            counts[1] = held.sum(axis=1)
            if subtract:
                out[held] = held_as
        return counts.reshape(2, n_records, n_leads)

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
        records = [signals[rows] for rows in groups]
        if self.batch_method and len(records) > 1:
            parts = self.batch_method(records)
        else:
            parts = list(map(call, records))
        beat_free = np.concatenate([part.beat_free for part in parts])
        baseline = signals  # its memory is no longer needed, and is warm
        for rows, part in zip(groups, parts, strict=True):
            np.add(part.baseline, level[rows], out=baseline[rows])
        if has_gaps:
            baseline[gaps] = np.nan
            beat_free = beat_free * ~gaps.all(axis=1)
        if all(part.held is None for part in parts):
            return Estimate(baseline, beat_free)
        held = np.zeros(raw.shape, bool)
        for rows, part in zip(groups, parts, strict=True):
            held[rows] = False if part.held is None else part.held & ~gaps[rows]
        np.copyto(baseline, raw, where=held)  # so that the difference is exactly zero
        return Estimate(baseline, beat_free, held)

    def _call(self, signals: Signals) -> Estimate:
        result = self.method(signals)
        if isinstance(result, Estimate):
            return result
        return Estimate(result, np.zeros(len(signals), bool))
