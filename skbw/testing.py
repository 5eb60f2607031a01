"""Checks for a remover of your own: those that every remover of skbw passes."""

import pickle
import warnings
from collections.abc import Callable, Iterable
from copy import copy
from numbers import Integral
from typing import Any

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid
from sklearn.utils.estimator_checks import check_estimator

from skbw.base import BaseRemover, Estimate
from skbw.base._blocks import round_up
from skbw.base._types import Signals
from skbw.datasets import make_noisy_ecg
from skbw.streaming import Stream

__all__ = ["check_remover"]

_FS = 250  # for a remover that has no rate yet
_ADC_STEP = 0.005  # mV
_TOLERANCE = 1e-7  # mV: what a recursive filter may still remember at its reach
_LEAST_SEAM = 0.001  # mV


def check_remover(remover: BaseRemover, *, skip: Iterable[str] = ()) -> None:
    """Check that a remover keeps the promises of `skbw.base.BaseRemover`.

    It runs on synthetic ECG, needs no test framework, and does not judge accuracy. The checks are:

    - "estimate": `_estimate` gives a finite baseline of the right shape, and changes no input
    - "reach": the baseline depends on no sample beyond the declared `Reach`
    - "stream": a `Stream` gives the result of the whole record, gaps included
    - "seams": the baseline has no jump at a place that is fixed in time, as a frame's border is
    - "independence": a record's result depends on no other record, nor on an earlier call
    - "gaps": NaN comes out just where it went in
    - "flat": a flat line gives zeros
    - "short": records of as little as one sample give a finite result
    - "units": gain, offset and polarity change the result by under 1%
    - "grid": every point of `param_grid` works
    - "pickle": a pickled copy gives the same result
    - "scikit-learn": `check_estimator`

    Parameters
    ----------
    remover : BaseRemover
        An instance, which is not changed. If its `fs` is None, it is tried at 250 Hz.
    skip : iterable of str, default=()
        The names of checks that the method cannot pass by its nature.

    Raises
    ------
    AssertionError
        With the name and the cause of each check that failed.

    Examples
    --------
    >>> from skbw import MedianBaseline
    >>> check_remover(MedianBaseline(fs=100))
    """
    if not isinstance(remover, BaseRemover):
        raise TypeError(
            f"check_remover takes an instance of a subclass of skbw.base.BaseRemover, such as "
            f"SMABaseline(fs=500), not {remover!r}."
        )
    skipped = {skip} if isinstance(skip, str) else set(skip)
    if unknown := skipped - set(_CHECKS):
        raise ValueError(f"No check is named {sorted(unknown)}. Choose from {list(_CHECKS)}.")
    failures = {}
    for name in (name for name in _CHECKS if name not in skipped):
        try:
            with warnings.catch_warnings(action="ignore"):  # short and flat records earn some
                _CHECKS[name](clone(remover).set_params(fs=remover.fs or _FS))
        except Exception as error:
            failures[name] = error
    if failures:
        causes = "".join(f"\n\n{name}: {_described(error)}" for name, error in failures.items())
        first = next(iter(failures.values()))
        raise AssertionError(f"{type(remover).__name__} fails {list(failures)}.{causes}") from first


def _described(error: Exception) -> str:
    return str(error).strip() if isinstance(error, AssertionError) else repr(error)


def _require(condition: Any, message: str) -> None:
    if not condition:  # not `assert`, which python -O drops
        raise AssertionError(message)


def _records(remover: BaseRemover, count: int, seconds: float = 10) -> Signals:
    """ECG with wander and noise in mV, quantised as real ECG is."""
    noisy, _ = make_noisy_ecg(
        count, duration=seconds, fs=remover._fs, white_noise=0.01, random_state=0
    )
    return np.round(noisy / _ADC_STEP) * _ADC_STEP


def _estimated(remover: BaseRemover, signals: Signals) -> Signals:
    result = remover._estimate(signals)
    return result.baseline if isinstance(result, Estimate) else result


def _check_estimate(remover: BaseRemover) -> None:
    signals = _records(remover, 2)
    given = signals.copy()
    baseline = _estimated(remover, given)
    _require(np.array_equal(given, signals), "_estimate changed its input. Work on a copy.")
    _require(
        np.shape(baseline) == signals.shape,
        f"_estimate gave the shape {np.shape(baseline)} for signals of shape {signals.shape}.",
    )
    _require(np.isfinite(baseline).all(), "_estimate gave NaN or infinity for finite signals.")


def _check_reach(remover: BaseRemover) -> None:
    reach = remover._reach()
    if reach is None:
        return
    counts = reach.before, reach.after, reach.step - 1, reach.fade
    _require(
        all(isinstance(count, Integral) and count >= 0 for count in counts),
        f"{reach} must count whole samples, with a step of at least 1.",
    )
    if reach.fade:  # it is shown no more than it declares
        _require(reach.fade <= min(reach.step, reach.after), f"{reach} fades for too long.")
        return
    n = 3 * (reach.history + reach.after + reach.step) + round(20 * remover._fs)
    # ECG for a method that needs beats; in noise, any sample may sway a rank filter.
    rng = np.random.default_rng(0)
    signals = np.vstack([_records(remover, 1, n / remover._fs), rng.normal(size=(1, n))])
    whole = _estimated(remover, signals.copy())
    for at in 0, n - 1, *rng.integers(n, size=30):
        start = at // reach.step * reach.step
        stop = start + reach.step
        first, last = max(0, start - reach.history), stop + reach.after
        for side, shown in ("before", slice(first, n)), ("after", slice(0, last)):
            part = _estimated(remover, signals[:, shown].copy())
            part = part[:, start - shown.start : stop - shown.start]
            change = np.abs(part - whole[:, start:stop]).max()
            _require(
                change <= _TOLERANCE,
                f"The baseline at sample {start} moves by {change:.2g} when the signal is cut at "
                f"the `{side}` of {reach}. So long records, streams and Dask would be wrong. "
                "Declare a longer reach, a step if the method works on a grid, or None if it "
                "draws on the whole record.",
            )


def _check_stream(remover: BaseRemover) -> None:
    plan, fs = remover._plan(), round(remover._fs)
    if not plan.bounded:
        return
    n = plan.reach.history + plan.reach.after + plan.reach.step + 20 * fs
    leads = _records(remover, 2, n / remover._fs)
    leads[0, 3 * fs : 4 * fs] = leads[:, -5 * fs : -5 * fs + 3] = np.nan
    stream, cuts = Stream(remover), [1, 2, fs // 2, *range(fs, n, round_up(n, 12) // 12)]
    pieces = [stream.push(chunk) for chunk in np.split(leads, cuts, axis=1)]
    assert_allclose(
        np.hstack([*pieces, stream.flush()]),
        remover.transform(leads[np.newaxis])[0],
        atol=_TOLERANCE,
        err_msg="A stream differs from the whole record. The reach may be too short, or the "
        "baseline may not follow an offset of the signal.",
    )


def _check_seams(remover: BaseRemover) -> None:
    reach, fs = remover._plan().method_reach, round(remover._fs)
    n = max(reach.step + reach.fade + 10 * fs, 70 * fs)
    steps = np.diff(remover.baseline(_records(remover, 9, n / remover._fs))[:, 2 * fs : -2 * fs])
    jumps = np.abs(steps[:, 1:-1] - (steps[:, :-2] + steps[:, 2:]) / 2)
    # A method may jump at a beat, but the records' beats differ. A seam is in most of them.
    is_unusual = jumps > _LEAST_SEAM + np.quantile(jumps, 0.97, axis=1, keepdims=True)
    at = np.argmax(np.median(jumps, axis=0) * (is_unusual.sum(axis=0) >= 7))
    _require(
        is_unusual[:, at].sum() < 7,
        f"The baseline jumps by about {np.median(jumps[:, at]):.2g} mV at sample {at + 2 * fs + 2} "
        "of most records. If the method works in frames, declare a Reach with a fade, which "
        "blends them.",
    )


def _check_independence(remover: BaseRemover) -> None:
    X = _records(remover, 3) * [[1], [5], [0.2]]
    together = remover.transform(X)
    cause = (
        "A record's result changes with the other records, or from call to call. Treat each row "
        "of the signals on its own, or set _leads_together, and seed what is random."
    )
    for record, expected in zip(X, together, strict=True):
        assert_allclose(remover.transform([record])[0], expected, atol=1e-10, err_msg=cause)
    threaded = remover.set_params(n_jobs=2).transform([*X, X[0, 1:]])
    assert_allclose(threaded[:3], together, atol=1e-10, err_msg=f"With n_jobs=2: {cause}")


def _check_gaps(remover: BaseRemover) -> None:
    X, fs = _records(remover, 4), round(remover._fs)
    X[0, 4 * fs] = X[1, 4 * fs : 7 * fs] = X[2, :fs] = X[3] = np.nan
    for batch in X, X[np.newaxis]:
        assert_array_equal(
            np.isfinite(remover.transform(batch)), np.isfinite(batch), "A gap spreads."
        )


def _check_flat(remover: BaseRemover) -> None:
    flat = np.full((2, round(10 * remover._fs)), 1024.3)
    assert_allclose(remover.transform(flat), 0, atol=1e-9, err_msg="A flat line must give zeros.")


def _check_short(remover: BaseRemover) -> None:
    X = _records(remover, 2)
    for n in 1, 2, 3, 17, round(remover._fs) - 1:
        cleaned = remover.transform(X[:, :n])
        _require(np.isfinite(cleaned).all(), f"Records of {n} sample(s) give NaN or infinity.")


def _check_units(remover: BaseRemover) -> None:
    X = _records(remover, 3)
    expected = remover.transform(X)
    for gain, offset in (1e-3, 0), (1e3, -7e3), (-1, 0.3):
        error = remover.transform(gain * X + offset) / gain - expected
        _require(
            np.linalg.norm(error) <= 0.01 * np.linalg.norm(expected),
            f"The result for {gain:g} * X + {offset:g} is not {gain:g} times that for X. Scale "
            "each threshold by the signal's own size, and treat peaks and pits alike.",
        )


def _check_grid(remover: BaseRemover) -> None:
    X = _records(remover, 1)
    for parameters in ParameterGrid(remover.param_grid()):
        cleaned = copy(remover).set_params(**parameters).transform(X)
        _require(np.isfinite(cleaned).all(), f"{parameters} gives NaN or infinity.")


def _check_pickle(remover: BaseRemover) -> None:
    X = _records(remover, 1)
    expected = remover.fit_transform(X)
    opened = pickle.loads(pickle.dumps(remover))
    assert_array_equal(opened.transform(X), expected, "A pickled copy gives another result.")


_CHECKS: dict[str, Callable[[BaseRemover], None]] = {
    "estimate": _check_estimate,
    "reach": _check_reach,
    "stream": _check_stream,
    "seams": _check_seams,
    "independence": _check_independence,
    "gaps": _check_gaps,
    "flat": _check_flat,
    "short": _check_short,
    "units": _check_units,
    "grid": _check_grid,
    "pickle": _check_pickle,
    "scikit-learn": check_estimator,
}
