"""The base class of the steps that make new signals from each record."""

from abc import abstractmethod
from copy import copy
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import as_numbers, check_no_infinity, result_dtype
from skbw.base._gaps import zero_gaps
from skbw.base._inputs import Records
from skbw.base._threads import run_in_threads
from skbw.base._transformer import SignalTransformer, numbered_columns
from skbw.base._types import Signals

_BATCH_SAMPLES = 2**17  # short records go in batches, so that float32 is never widened whole
_SLOW_FS = 100.0  # a step without `fs` counts zeros at this rate, so as to miss no gap


class RecordStep(SignalTransformer):
    """A step from each record to as many leads of new samples.

    A subclass declares its parameters and writes `_apply`, and `_length` if it changes the number
    of samples. Checks, containers, dtype, threads (if it has `n_jobs`) and Dask come from here.
    """

    _finds_zero_gaps: ClassVar[bool] = False  # if True, `_apply` gets NaN for them too
    _fixes_width = False

    @abstractmethod
    def _apply(self, records: Signals) -> Signals:
        """The result for (n_records, n_leads, n_samples), a float64 copy with NaN in its gaps."""

    def _length(self, n_samples: int) -> int:
        """The number of samples that come out for so many that go in."""
        return n_samples

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """The names of the columns: those that went in, or new ones if the length changes."""
        names = super().get_feature_names_out(input_features)
        length = self._length(len(names))
        is_table = hasattr(self, "n_features_in_") or len(getattr(self, "_record_shape", ())) == 1
        return names if length == len(names) or not is_table else numbered_columns(length)

    def _transform_records(self, records: Records) -> list[Any]:
        if records.lazy:
            return [self._run_lazily(X) for X in records.batches]
        return self._run(records.batches, getattr(self, "n_jobs", None))

    def _run(self, batches: list[NDArray[Any]], n_jobs: int | None) -> list[NDArray[Any]]:
        results, tasks = [], []
        for X in batches:
            result: NDArray[Any] = np.empty(
                (*X.shape[:-1], self._length(X.shape[-1])), result_dtype(X)
            )
            results.append(result)
            count = max(1, _BATCH_SAMPLES // X[0].size)
            for at in range(0, len(X), count):
                tasks.append(partial(self._fill, X[at : at + count], result[at : at + count]))
        run_in_threads(tasks, n_jobs)
        return results

    def _fill(self, X: NDArray[Any], result: NDArray[Any]) -> None:
        records = np.array(X, np.float64, order="C").reshape(len(X), -1, X.shape[-1])
        fs = getattr(self, "fs", _SLOW_FS)
        zeros = zero_gaps(records, fs) if self._finds_zero_gaps else None
        if zeros is None:
            result[:] = self._apply(records).reshape(result.shape)
            return
        values = self._apply(np.where(zeros, np.nan, records))
        stays_nan = np.isnan(self._apply(records)) if np.isnan(records).any() else False
        values[np.isnan(values) > stays_nan] = 0
        result[:] = values.reshape(result.shape)

    def _run_lazily(self, X: Any) -> Any:
        X = X.rechunk(dict.fromkeys(range(1, X.ndim), -1))  # whole records
        return X.map_blocks(
            partial(copy(self)._run_chunk, np.cumsum((0, *X.chunks[0]))),
            chunks=(*X.chunks[:-1], (self._length(X.shape[-1]),)),
            meta=np.empty((0,) * X.ndim, result_dtype(X)),
        )

    def _run_chunk(
        self, first_records: NDArray[Any], chunk: NDArray[Any], block_id: Any = None
    ) -> NDArray[Any]:
        chunk = as_numbers(chunk)
        if chunk.size == 0:
            return np.empty((*chunk.shape[:-1], self._length(chunk.shape[-1])), result_dtype(chunk))
        check_no_infinity(chunk, first_records[block_id[0]])
        return self._run([chunk], 1)[0]
