"""The X of an estimator, parsed once."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import as_numbers, as_record, check_no_infinity, is_lazy, is_record_list
from skbw._axis import check_time_axis

_SHAPES = "(n_records, n_samples) or (n_records, n_leads, n_samples)"


@dataclass(frozen=True)
class Records:
    """Checked records, and the kind of container that they came in."""

    batches: list[Any]  # 2-D or 3-D arrays: all the records in one, or one for each of a list
    listed: bool

    @classmethod
    def parse(cls, X: Any, *, lazy: bool = True) -> Self:
        """Refuse what is not records. A Dask array is checked for infinity only when it is run."""
        listed = is_record_list(X)
        if listed:
            batches = [
                as_record(item, f"Record {number}", lazy=lazy)[np.newaxis]
                for number, item in enumerate(X)
            ]
        else:
            batches = [as_numbers(X, lazy=lazy)]
        if len(set(map(is_lazy, batches))) > 1:
            raise ValueError("The list mixes Dask arrays with others. Pass one kind.")
        for number, batch in enumerate(batches):
            _check_shape(batch)
            if not is_lazy(batch):
                check_no_infinity(batch, first_record=number)
        return cls(batches, listed)

    @property
    def lazy(self) -> bool:
        """Whether the batches are Dask arrays."""
        return is_lazy(self.batches[0])

    @property
    def width(self) -> int | None:
        """The number of columns, if X is what scikit-learn calls samples by features."""
        first = self.batches[0]
        return first.shape[1] if first.ndim == 2 and not self.listed else None

    def pack(self, results: list[Any]) -> Any:
        """The results of the batches, or one result for all, as the user gets them."""
        return results[0] if len(results) == 1 else pack_records([each[0] for each in results])


def pack_records(records: list[NDArray[Any]]) -> Any:
    """One array, unless the records differ in shape."""
    if len(records) == 1:
        return records[0][np.newaxis]  # it may be a day long, so it is not copied
    return np.stack(records) if len({record.shape for record in records}) == 1 else records


def _check_shape(X: NDArray[Any]) -> None:
    if np.isnan(X.size):
        raise ValueError("The chunks of X have no known size. Call X.compute_chunk_sizes() first.")
    if X.ndim == 1 and X.size:
        raise ValueError(
            f"Expected a batch of records, {_SHAPES}, but X is 1-D. Reshape your data with "
            "X[np.newaxis], or clean one record with skbw.remove_baseline(signal, fs)."
        )
    if X.size == 0:
        raise ValueError(
            f"X is empty, with 0 feature(s) (shape={X.shape}) while a minimum of 1 is required. "
            "Pass at least one record of at least one sample."
        )
    if X.ndim not in (2, 3):
        raise ValueError(f"X has {X.ndim} dimensions. Pass records as {_SHAPES}.")
    check_time_axis(X.shape)
