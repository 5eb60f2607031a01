"""From what a user passes to arrays of real numbers, with nothing copied that need not be."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._axis import check_time_axis

_SCAN_SAMPLES = 2**20


def is_lazy(X: Any) -> bool:
    """Whether X is a Dask array, without importing Dask."""
    return type(X).__module__.startswith("dask.array")


def is_record_list(X: Any) -> bool:
    """Whether X holds separate records, which are free to differ in length."""
    is_objects = getattr(X, "dtype", None) == np.dtype(object) and getattr(X, "ndim", 0) == 1
    if not (isinstance(X, list | tuple) or is_objects) or len(X) == 0:
        return False
    if not all(isinstance(item, list | tuple) or _is_array(item) for item in X):
        return False
    is_nested_list = all(isinstance(item, list | tuple) for item in X)
    return is_objects or not is_nested_list or len({np.shape(item) for item in X}) > 1


def as_numbers(X: Any, name: str = "X", *, lazy: bool = False) -> NDArray[Any]:
    """X as an array of real numbers, in its own dtype. Masked values, None and NA become NaN.

    `name` is what a message calls X. A Dask array is computed, unless `lazy`.
    """
    if not is_lazy(X):
        X = _with_gaps_as_nan(X, name)
    elif not lazy:
        X = _with_gaps_as_nan(X.compute(), name)
    if X.dtype.kind == "c":
        raise ValueError(
            f"Complex data not supported: {name} must be real numbers. Pass its real part."
        )
    if X.dtype.kind not in "biuf":
        raise _not_numbers(name, "strings" if X.dtype.kind in "SUT" else f"{X.dtype} values")
    return X


def as_record(signals: Any, name: str = "signals", *, lazy: bool = False) -> NDArray[Any]:
    """One record: 1-D is a lead, and 2-D is its leads. It may be empty."""
    signals = as_numbers(signals, name, lazy=lazy)
    if signals.ndim not in (1, 2):
        raise ValueError(
            f"One record is (n_samples,) or (n_leads, n_samples), but {name} has shape "
            f"{signals.shape}. Pass one record, or give a batch to a transform as one array."
        )
    check_time_axis(signals.shape)
    return signals


def as_leads(signals: Any, name: str = "signal") -> NDArray[Any]:
    """One record as (n_leads, n_samples), with at least one sample and no infinity."""
    signals = np.atleast_2d(as_record(signals, name))
    if signals.size == 0:
        raise ValueError(f"{name} is empty, of shape {signals.shape}. It must hold real numbers.")
    check_no_infinity(signals[np.newaxis], first_record=None, name=name)
    return signals


def check_no_infinity(
    X: NDArray[Any], first_record: int | None = 0, first_sample: int = 0, name: str = "X"
) -> None:
    """Refuse a batch that holds infinity. It is read in pieces, since it may be a mapped file.

    The message counts from `first_record` and `first_sample`. With None it names no record.
    """
    if X.dtype.kind != "f" or X.size == 0:
        return
    n_records = max(1, _SCAN_SAMPLES // X[0].size)
    for at in range(0, len(X), n_records):
        for start in range(0, X.shape[-1], _SCAN_SAMPLES):
            infinite = np.isinf(X[at : at + n_records, ..., start : start + _SCAN_SAMPLES])
            if infinite.any():
                where = np.argwhere(infinite)[0]
                record = "" if first_record is None else f"record {first_record + at + where[0]}, "
                lead = f"lead {where[1]}, " if X.ndim == 3 and X.shape[1] > 1 else ""
                raise ValueError(
                    f"{name} holds infinity {'in' if record else 'at'} {record}{lead}sample "
                    f"{first_sample + start + where[-1]}. Samples must be finite, or NaN to mark "
                    "a gap: np.where(np.isinf(X), np.nan, X)."
                )


def result_dtype(X: NDArray[Any]) -> type:
    """float32 stays float32, and everything else becomes float64."""
    return np.float32 if X.dtype.kind == "f" and X.dtype.itemsize == 4 else np.float64


def _is_array(item: Any) -> bool:
    return bool(getattr(item, "shape", ()))


def _with_gaps_as_nan(X: Any, name: str) -> NDArray[Any]:
    if type(X).__module__.startswith("scipy.sparse"):
        raise TypeError(f"{name} is sparse, but an ECG is dense. Pass {name}.toarray().")
    if isinstance(X, list | tuple) and len(X) and _holds_masked_rows(X):
        X = [_with_gaps_as_nan(item, name) for item in X]
    try:
        array = np.asarray(X)
    except ValueError as error:
        raise ValueError(
            f"The rows of {name} differ in length. Pad the shorter leads with NaN."
        ) from error
    if array.dtype == object:
        array = _from_objects(array, name)
    if isinstance(X, np.ma.MaskedArray) and array.dtype.kind in "biuf":
        array = array.astype(result_dtype(array))
        array[np.ma.getmaskarray(X)] = np.nan
    return array


def _holds_masked_rows(X: Any) -> bool:
    """Whether a list has masks at any depth, which `np.asarray` would drop without a word."""
    if not (isinstance(X[0], list | tuple) or _is_array(X[0])):
        return False
    return any(
        np.ma.isMaskedArray(item)
        or (isinstance(item, list | tuple) and len(item) > 0 and _holds_masked_rows(item))
        for item in X
    )


def _from_objects(array: NDArray[Any], name: str) -> NDArray[Any]:
    if array.ndim == 1 and array.size and all(map(_is_array, array)):  # a Series of leads
        return _with_gaps_as_nan(list(array), name)
    if pandas := sys.modules.get("pandas"):  # without it there can be no NA
        array = np.where(pandas.isna(array), np.nan, array)
    try:
        return array.astype(np.float64)
    except ValueError as error:
        raise _not_numbers(name, f"strings or lists ({error})") from error


def _not_numbers(name: str, what: str) -> ValueError:
    return ValueError(
        f"{name} holds {what}, not numbers. Convert text to real numbers with astype(float), or "
        "read files with skbw.io.read or the step skbw.ReadRecords."
    )
