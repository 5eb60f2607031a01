"""A remover with its parameters settled, and how it is run over records."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import result_dtype
from skbw._kernels import job_of
from skbw.base._blocks import Reach, frames_of, joined, round_up
from skbw.base._gaps import NOMINAL_FS, estimate_around_gaps, gap_history, zero_gaps
from skbw.base._levelling import Levelled
from skbw.base._threads import run_in_threads
from skbw.base._types import Estimate, Estimator, Shares, Signals

_BATCH_SAMPLES = 2**16  # short records go in batches that stay in the cache
_BLOCK_SAMPLES = 2**18
_ZEROS_CONTEXT = 10  # seconds beyond a block's reach, by which its runs of zeros are judged


class Block(NamedTuple):
    """``signals[:, start:stop]``, of which each `n_leads` rows are a record."""

    signals: NDArray[Any]
    start: int
    stop: int
    n_leads: int


class _Piece(NamedTuple):
    """Samples ``start:stop`` of some records, which are (record, lead, sample)."""

    X: NDArray[Any]
    result: NDArray[Any]
    start: int
    stop: int

    @property
    def size(self) -> int:
        return self.X[..., self.start : self.stop].size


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

    def blocks(self, blocks: Sequence[Block]) -> list[Estimate]:
        """The baseline of each block."""
        frames = (
            Levelled(signals[:, shown], n_leads if self.leads_together else len(signals))
            for signals, start, stop, n_leads in blocks
            for shown in frames_of(self.reach, start, stop)
        )
        estimates = self._in_batches(frames) if self.batch_method else map(self._estimate, frames)
        return [joined(estimates, self.reach, block.start, block.stop) for block in blocks]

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
        shares = [np.zeros((2, len(X), X[0].size // X.shape[-1])) for X in batches]
        pieces, places = [], []
        for i, (X, result) in enumerate(zip(batches, results, strict=True)):
            if X.ndim == 2:
                X, result = X[:, np.newaxis], result[:, np.newaxis]
            for records, start, stop in self._pieces(X.shape, span or range(X.shape[-1])):
                pieces.append(_Piece(X[records], result[records], start, stop))
                places.append((i, records))

        shared = _gathered(pieces, self._task_samples)  # by the short records of a list
        tasks = [partial(self._fill, each, subtract, held_as) for each in shared]
        with job_of(self.haste * sum(X.size for X in batches)):
            outcomes = run_in_threads(tasks, n_jobs)
        for (i, records), samples in zip(places, chain(*outcomes), strict=True):
            shares[i][:, records] += samples / len(span or range(batches[i].shape[-1]))
        return results, Shares(
            np.concatenate([beat_free.max(axis=1) for beat_free, _ in shares]),
            np.concatenate([held.mean(axis=1) for _, held in shares]),
        )

    @property
    def _task_samples(self) -> int:
        return _BLOCK_SAMPLES if self.batch_method else _BATCH_SAMPLES

    def _pieces(self, shape: tuple[int, ...], span: range) -> Iterator[tuple[slice, int, int]]:
        n_records, n_leads, n_samples = shape
        reach = self.reach
        # A block is long beside its margins, which are computed twice.
        length = round_up(max(_BLOCK_SAMPLES, 8 * (reach.history + reach.after)), reach.step)
        batch = max(1, self._task_samples // (n_leads * n_samples))
        if batch > 4:
            batch -= batch % 4  # kernels that interleave signals take four at a time
        for record in range(0, n_records, batch):
            for start in span[::length]:
                yield slice(record, record + batch), start, min(start + length, span.stop)

    def _fill(self, pieces: list[_Piece], subtract: bool, held_as: float) -> list[NDArray[Any]]:
        """Write the pieces. Returns the beat-free and the held samples, by record and lead."""
        blocks, zeros = zip(*map(self._with_context, pieces), strict=True)
        counts = []
        for (X, result, start, stop), block, is_zero, (baseline, beat_free, held) in zip(
            pieces, blocks, zeros, self.blocks(blocks), strict=True
        ):
            out, own = result.reshape(-1, X.shape[2])[:, start:stop], slice(block.start, block.stop)
            if subtract:
                np.subtract(block.signals[:, own], baseline, out=out)
            else:
                out[:] = baseline
            if is_zero is not None:
                out[is_zero[:, own]] = 0
            if held is not None and subtract:
                out[held] = held_as
            n_held = 0 * beat_free if held is None else held.sum(axis=1)
            counts.append(np.reshape([beat_free * (stop - start), n_held], (2, *X.shape[:2])))
        return counts

    def _with_context(self, piece: _Piece) -> tuple[Block, NDArray[np.bool_] | None]:
        """The block to estimate, with its runs of zeros as gaps; and where those are."""
        X, _, start, stop = piece
        context = round_up(round(_ZEROS_CONTEXT * self.fs), self.reach.step)
        first = max(0, start - self.reach.history - context)
        signals = X.reshape(-1, X.shape[2])[:, first : stop + self.reach.after + context]
        zeros = None if self.bridge is None else zero_gaps(signals, self.fs)
        if zeros is not None:
            signals = np.where(zeros, np.nan, signals)
        return Block(signals, start - first, stop - first, X.shape[1]), zeros

    def _estimate(self, frame: Levelled) -> Estimate:
        call: Estimator = self._call
        if frame.has_gaps and self.bridge is not None:
            call = partial(estimate_around_gaps, call, self.method_reach, self.bridge)
        return frame.restored(map(call, frame.records))

    def _in_batches(self, frames: Iterable[Levelled]) -> Iterator[Estimate]:
        assert self.batch_method
        for batch in _gathered(frames, 2 * _BLOCK_SAMPLES):  # a block, with its margins
            parts = iter(self.batch_method([each for frame in batch for each in frame.records]))
            yield from (frame.restored(parts) for frame in batch)

    def _call(self, signals: Signals) -> Estimate:
        result = self.method(signals)
        if isinstance(result, Estimate):
            return result
        return Estimate(result, np.zeros(len(signals), bool))


def _gathered(items: Iterable[Any], most: int) -> Iterator[list[Any]]:
    """Runs of items whose `size` adds up to at most `most`. A larger item comes alone."""
    run: list[Any] = []
    total = 0
    for item in items:
        if run and total + item.size > most:
            yield run
            run, total = [], 0
        run.append(item)
        total += item.size
    yield run
