"""Errors of a cleaned ECG against the truth, and scorers for searches.

Every metric takes the truth first. It accepts one signal, an array of records (2-D), of records
with several leads (3-D), or a list of records of unequal length. It measures each lead of each
record on its own and returns the mean. Samples that are NaN, NA or masked in any argument are left
out, and so is a lead on which the metric is undefined, such as NRMSE where the truth is flat.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, fields
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import as_numbers, check_no_infinity, is_record_list

__all__ = [
    "Scorer",
    "correlation",
    "correlation_scorer",
    "max_error",
    "max_error_scorer",
    "mse",
    "mse_scorer",
    "nrmse",
    "nrmse_scorer",
    "prd",
    "prd_scorer",
    "snr_gain",
    "snr_gain_scorer",
    "st_error",
    "st_error_scorer",
    "st_pq_error_scorer",
]

_Signal = NDArray[np.float64]
_ST_DELAY = 0.06  # seconds from the J point to where the ST level is read
_PQ_LEAD = 0.015  # s before the QRS onset


class ShapeError(ValueError):
    """What was given as the truth is not signals in the shape of those scored."""


def nrmse(y_true: Any, y_pred: Any, *, ignore_offset: bool = False) -> float:
    """Root mean square error over the truth's root mean square (Hu et al., 2011).

    Parameters
    ----------
    y_true, y_pred : array-like of the same shape
        The clean signals and the cleaned ones, with time on the last axis.
    ignore_offset : bool, default=False
        Take each signal's mean off first. A high-pass filter cannot find the isoelectric level,
        and this judges it by shape alone.

    Examples
    --------
    >>> nrmse([3.0, 4.0], [3.0, 3.0])
    0.2
    >>> nrmse([3.0, 4.0], [4.0, 5.0], ignore_offset=True)
    0.0
    """
    pairs = _samples(y_true, y_pred, centre=ignore_offset)
    return _mean(_relative_error(*pair) for pair in pairs)


def weighted_nrmse(y_true: Any, y_pred: Any, sample_weight: Any) -> float:
    """`nrmse` with a weight for each record, or None for equal ones."""
    if sample_weight is None:
        return nrmse(y_true, y_pred)
    truth, results = _alike(y_true, y_pred)
    weights = as_numbers(sample_weight, "sample_weight").astype(np.float64)
    if weights.shape != (len(truth),) or not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(
            f"sample_weight must be {len(truth)} finite numbers of at least 0, one for each record."
        )
    errors, counts = [], []
    for true, result, weight in zip(truth, results, weights, strict=True):
        for pair in _samples([true], [result], centre=False) if weight else ():
            errors.append(_relative_error(*pair))
            counts.append(weight)
    return _mean(errors, counts)


def prd(y_true: Any, y_pred: Any, *, ignore_offset: bool = False) -> float:
    """Percentage root mean square difference: 100 times `nrmse`, with the same arguments.

    Examples
    --------
    >>> prd([3.0, 4.0], [3.0, 3.0])
    20.0
    """
    return 100 * nrmse(y_true, y_pred, ignore_offset=ignore_offset)


def max_error(y_true: Any, y_pred: Any, *, ignore_offset: bool = False) -> float:
    """A signal's largest absolute error (Hu et al., 2011), with the arguments of `nrmse`.

    Examples
    --------
    >>> max_error([0.0, 1.0, 0.0], [0.25, 0.5, 0.0])
    0.5
    """
    pairs = _samples(y_true, y_pred, centre=ignore_offset)
    return _mean(np.abs(pred - true).max() for true, pred in pairs)


def mse(y_true: Any, y_pred: Any, *, ignore_offset: bool = False) -> float:
    """Mean square error, with the arguments of `nrmse`.

    Examples
    --------
    >>> mse([0.0, 1.0, np.nan], [0.0, 2.0, 7.0])
    0.5
    """
    pairs = _samples(y_true, y_pred, centre=ignore_offset)
    return _mean(_power(pred - true) for true, pred in pairs)


def correlation(y_true: Any, y_pred: Any, *, ignore_offset: bool = False) -> float:
    """Pearson's correlation, with the arguments of `nrmse`. A flat result scores 0.

    No offset affects it, so `ignore_offset` changes nothing.

    Examples
    --------
    >>> correlation([0.0, 1.0], [5.0, 7.0])
    1.0
    """

    def pearson(true: _Signal, pred: _Signal) -> float:
        if true.any() and not pred.any():
            return 0.0
        return _ratio(float(np.mean(true * pred)), np.sqrt(_power(true) * _power(pred)))

    return _mean(pearson(*pair) for pair in _samples(y_true, y_pred, centre=True))


def snr_gain(y_true: Any, y_pred: Any, noisy: Any, *, ignore_offset: bool = False) -> float:
    """The rise of the signal-to-noise ratio, in dB.

    It takes the arguments of `nrmse`, and `noisy`, the signals before they were cleaned.

    Examples
    --------
    >>> snr_gain([0.0, 0.0], [1.0, -1.0], [10.0, -10.0])
    20.0
    """
    triples = _samples(y_true, y_pred, noisy, centre=ignore_offset)
    left = np.array([_ratio(_power(p - t), _power(n - t)) for t, p, n in triples])
    with np.errstate(divide="ignore"):
        return _mean(-10 * np.log10(left))


def st_error(
    y_true: Any, y_pred: Any, fs: float, *, ignore_offset: bool = False, against_pq: bool = False
) -> float:
    """Root mean square error of the ST level, read 60 ms after each J point of the truth.

    It takes the arguments of `nrmse`, and `fs`, the sampling rate in Hz. The level is read against
    zero, or with `against_pq` against its own beat's PQ segment, as a clinician and
    `skbw.benchmark` read it.

    Examples
    --------
    >>> from skbw.datasets import make_ecg
    >>> clean = make_ecg(n_records=2, random_state=0)
    >>> round(st_error(clean, clean + 0.05, fs=500), 3)
    0.05
    >>> round(st_error(clean, clean + 0.05, fs=500, against_pq=True), 3)
    0.0
    """
    from skbw.beats import find_waves

    def at_st(true: _Signal, pred: _Signal) -> float:
        error = pred - true
        if np.isnan(error).all():
            return np.nan
        waves = find_waves(true, fs)
        st, pq = waves.qrs_offset + round(_ST_DELAY * fs), waves.qrs_onset - round(_PQ_LEAD * fs)
        is_whole = (waves.qrs_offset >= 0) & (st < len(error)) & ((pq >= 0) | (not against_pq))
        zero = error[pq[is_whole]] if against_pq else np.nanmean(error) if ignore_offset else 0
        levels = error[st[is_whole]] - zero
        levels = levels[~np.isnan(levels)]
        return np.sqrt(_power(levels)) if levels.size else np.nan

    return _mean(at_st(*pair) for pair in _signals(y_true, y_pred))


@dataclass(frozen=True)
class Scorer:
    """A metric as `scoring` for a search: it calls `transform`, and greater is better.

    Errors are negated. `nrmse_scorer` is ``Scorer(nrmse)``, and so for each metric. A result
    that is NaN where the input and the truth are not raises, so that no candidate wins by
    dropping the samples that it finds hard.

    Parameters
    ----------
    metric : callable
        A metric of this module, a `functools.partial` of one, or your own with the arguments
        of `nrmse`.
    ignore_offset : bool, default=False
        Passed to the metric.
    trim : int or float, default=0
        How much of each end goes unscored: samples if an int, seconds if a float.
    fs : float, optional
        The sampling rate, where needed. By default the estimator's, also inside a Pipeline.
    greater_is_better : bool, optional
        Whether the metric rises with quality. This module's metrics are known. Your own is taken
        for an error, with a warning if a perfect result would score worse than the one at hand.

    Examples
    --------
    >>> from sklearn.preprocessing import FunctionTransformer
    >>> scorer = Scorer(max_error, trim=1)
    >>> scorer(FunctionTransformer(), [[9.0, 0.5, 0.0, 9.0]], [[0.0, 0.0, 0.0, 0.0]])
    -0.5
    """

    metric: Callable[..., float]
    _: KW_ONLY
    ignore_offset: bool = False
    trim: float = 0
    fs: float | None = None
    greater_is_better: bool | None = None

    def __post_init__(self) -> None:
        if not callable(self.metric):
            raise TypeError(f"Give the metric itself, as in Scorer(nrmse), not {self.metric!r}.")
        if not 0 <= self.trim < np.inf:
            raise ValueError(f"trim must be finite and at least 0, got {self.trim!r}.")
        if self.greater_is_better not in (None, True, False):
            raise ValueError(
                f"greater_is_better must be True, False or None, got {self.greater_is_better!r}."
            )

    def __repr__(self) -> str:
        given = ((each, getattr(self, each.name)) for each in fields(self)[1:])
        options = "".join(f", {each.name}={v!r}" for each, v in given if v != each.default)
        return f"Scorer({getattr(self.metric, '__name__', self.metric)}{options})"

    def __call__(self, estimator: Any, X: Any, y: Any = None) -> float:
        """Score ``estimator.transform(X)`` against the clean signals `y`."""
        _alike(y, X)  # refuses class labels before a classifier can fail less clearly
        trim = self.trim
        if trim and not isinstance(trim, Integral):
            trim = round(trim * self._rate(estimator))
        truths, results, inputs = [], [], []
        for true, noisy, result in _signals(y, X, estimator.transform(X)):
            if (np.isnan(result) & ~np.isnan(true + noisy)).any():
                raise ValueError("The estimator gave NaN where neither X nor y has a gap.")
            if 2 * trim >= len(true):
                raise ValueError(f"trim={self.trim!r} leaves none of {len(true)} samples.")
            truths.append(true)
            inputs.append(noisy)
            kept = result[int(trim) : len(result) - int(trim)]
            results.append(np.pad(kept, int(trim), constant_values=np.nan) if trim else kept)
        metric, bound = _unwrapped(self.metric)
        options: dict[str, Any] = {
            "ignore_offset": self.ignore_offset or bound.get("ignore_offset", False)
        }
        if metric is snr_gain and "noisy" not in bound:
            options["noisy"] = inputs
        if metric is st_error and "fs" not in bound:
            options["fs"] = self._rate(estimator)
        value = self.metric(truths, results, **options)
        rises = self.greater_is_better
        if rises is None:
            rises = metric in (correlation, snr_gain)
            if getattr(metric, "__module__", None) != __name__:
                self._doubt_sign(value, partial(self.metric, truths, truths, **options))
        return value if rises else -value

    def _doubt_sign(self, value: float, perfect_value: Callable[[], float]) -> None:
        perfect = np.nan
        with np.errstate(all="ignore"), suppress(ArithmeticError, ValueError):
            perfect = perfect_value()
        if perfect > value:
            warnings.warn(
                f"{self!r} takes its metric for an error, but a perfect result gets a greater "
                "value, so a search would pick the worst. Pass greater_is_better=True, or False "
                "if it is an error.",
                stacklevel=3,
            )

    def _rate(self, estimator: Any) -> float:
        if self.fs is not None:
            return self.fs
        params = getattr(estimator, "best_estimator_", estimator).get_params()
        rates = {v for k, v in params.items() if k.rpartition("__")[2] == "fs"} - {None}
        if len(rates) != 1:
            raise ValueError(
                f"{self!r} needs one sampling rate, and the estimator has {sorted(rates) or 'none'}"
                ". Set fs on the remover, or give it to Scorer."
            )
        return rates.pop()


nrmse_scorer = Scorer(nrmse)
prd_scorer = Scorer(prd)
max_error_scorer = Scorer(max_error)
mse_scorer = Scorer(mse)
correlation_scorer = Scorer(correlation)
snr_gain_scorer = Scorer(snr_gain)
st_error_scorer = Scorer(st_error)
st_pq_error_scorer = Scorer(partial(st_error, against_pq=True))


def _unwrapped(metric: Any) -> tuple[Any, dict[str, Any]]:
    """The function inside any partials, and the keywords that they bind."""
    bound: dict[str, Any] = {}
    while isinstance(metric, partial):
        metric, bound = metric.func, metric.keywords | bound
    return metric, bound


def _records(batch: Any) -> list[_Signal]:
    """Split a batch into float64 records, with NaN in its gaps."""
    if batch is None:
        raise ShapeError(
            "Scoring needs the clean signals as y, and got None. If you have only raw records, "
            "X, y = skbw.datasets.make_targets(records, fs) makes pairs of them."
        )
    if is_record_list(batch):
        records = [_floats(record) for record in batch]
    else:
        array = _floats(batch)
        records = list(array) if array.ndim > 1 else [array]
    for number, record in enumerate(records):
        check_no_infinity(record.reshape(1, -1, record.shape[-1]), number, name="A signal")
    return records


def _floats(values: Any) -> _Signal:
    cure = "The truth is the clean signals, not class labels."
    try:
        array = as_numbers(values, "A signal")
    except ValueError as error:
        raise ShapeError(f"{error} {cure}") from error
    if array.ndim == 0 or array.size == 0:
        raise ShapeError(f"Expected signals, got an array of shape {array.shape}. {cure}")
    return array.astype(np.float64, copy=False)


def _alike(*batches: Any) -> list[list[_Signal]]:
    """The records of each batch, if all have the shapes of the first."""
    truth, *others = split = [_records(batch) for batch in batches]
    for other in others:
        for index, (a, b) in enumerate(zip(truth, other, strict=False)):
            if len(truth) != len(other) or a.shape != b.shape:
                raise ShapeError(
                    "The truth must be the clean signals, in the same shape as those scored; "
                    f"class labels will not do. It has {len(truth)} record(s) against "
                    f"{len(other)}, and record {index} has shape {a.shape} against {b.shape}."
                )
    return split


def _signals(*batches: Any) -> Iterator[tuple[_Signal, ...]]:
    """Yield each lead of each record, from all the batches side by side."""
    for records in zip(*_alike(*batches), strict=True):
        yield from zip(*(r.reshape(-1, r.shape[-1]) for r in records), strict=True)


def _samples(*batches: Any, centre: bool) -> Iterator[tuple[_Signal, ...]]:
    """As `_signals`, with only the samples that all the batches have."""
    for signals in _signals(*batches):
        gaps = np.isnan(sum(signals))
        if gaps.all():
            continue
        if gaps.any():
            signals = tuple(signal[~gaps] for signal in signals)
        if centre:
            shifted = [signal - signal[0] for signal in signals]  # a flat line becomes exactly 0
            signals = tuple(signal - signal.mean() for signal in shifted)
        yield signals


def _power(signal: _Signal) -> float:
    return float(signal @ signal) / len(signal)


def _ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else np.nan


def _relative_error(true: _Signal, pred: _Signal) -> float:
    return np.sqrt(_ratio(_power(pred - true), _power(true)))


def _mean(values: Iterable[float], weights: list[float] | None = None) -> float:
    array = np.fromiter(values, np.float64)
    defined = ~np.isnan(array)
    if not defined.any():
        warnings.warn(
            "The metric is undefined on every signal, so it is NaN. The signals may be all "
            "gaps, flat, free of noise (snr_gain) or without beats (st_error).",
            RuntimeWarning,
            stacklevel=3,
        )
        return np.nan
    counts = None if weights is None else np.array(weights)[defined]
    return float(np.average(array[defined], weights=counts))
