"""Which remover suits a recording, judged with no clean truth."""

from collections.abc import Iterable, Iterator, Mapping
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal.windows import tukey
from sklearn.base import clone

from skbw._arrays import as_leads
from skbw._rate import check_fs
from skbw.base._types import Signals
from skbw.beats import cut_beats, find_waves
from skbw.datasets import make_targets, make_wander
from skbw.datasets._common import Seed
from skbw.removers import all_removers

__all__ = ["compare_removers"]

_Removers = Iterable[Any] | Mapping[str, Any]

_STRETCHES, _PAIRS = 5, 60
_STRETCH_SECONDS = 60
_LEAST_SECONDS = 5
_QRS_MV = 1.5  # what is added is sized as if the QRS were this tall, so no unit is needed
_ST_MV = 0.2


class _Trial(NamedTuple):
    """Stretches of a recording and what is added to them, all (n_stretches, n_leads, n_samples)."""

    signals: Signals
    wander: Signals
    change: Signals
    scored: np.ndarray
    is_truth: bool = False  # whether the signals are free of wander


def compare_removers(
    signals: Any,
    fs: float,
    removers: _Removers | None = None,
    *,
    many: bool = False,
    random_state: Seed = 0,
) -> pd.DataFrame:
    """Try removers on your own recording, by adding known wander and a known ST change.

    Five stretches of up to a minute are cleaned as they are, with wander of the usual size, and
    with that wander and an episode of ST elevation. The differences between the results show
    what each method does to the two. They cannot show harm that it does to all three alike, such
    as a shift of the isoelectric level or the loss of an ST deviation that was there all along.

    With `many`, it uses the pairs of `skbw.datasets.make_targets` instead: your own
    device's wander, and results held against a truth, so that such harm counts too. One record
    tells little about a device, so prefer this.

    Parameters
    ----------
    signals : array-like of shape (n_samples,) or (n_leads, n_samples), or a list of records
        At least 5 s of one record, or with `many` some records of one device, in any unit.
        Gaps and leads without beats are not scored.
    fs : float
        The sampling rate in Hz.
    removers : list of removers, or dict of them by name, optional
        By default every remover with its defaults.
    many : bool, default=False
        Whether `signals` is a batch of records, as an estimator takes them.
    random_state : int, RandomState or Generator, default=0
        Draws the wander.

    Returns
    -------
    pandas.DataFrame
        A row for each remover, indexed by name, with the least `error` first:

        - ``wander_left``: the share of the added wander's RMS that remains; 0 is best
        - ``st_kept``: the share of the added ST change that survives; 1 is best
        - ``error``: the wander left and the change lost, added in squares; 1 for doing nothing
        - ``seconds_per_hour``: the time to clean an hour of one lead
        - ``problem``: why a remover refused the recording, or ""

    Examples
    --------
    >>> from skbw import ButterworthBaseline, MovingAverageBaseline
    >>> from skbw.datasets import make_ecg
    >>> signal = make_ecg(1, random_state=0)[0]
    >>> table = compare_removers(signal, 500, [MovingAverageBaseline(), ButterworthBaseline()])
    >>> table["st_kept"].idxmax()
    'ButterworthBaseline'
    """

    fs = check_fs(fs, "compare_removers")
    trial = (_from_pairs if many else _from_record)(signals, fs, random_state)
    trial.scored[..., : round(fs / 2)] = trial.scored[..., -round(fs / 2) :] = False
    if removers is None:
        removers = [remover() for remover in all_removers().values()]
    rows = {}
    for name, remover in _named(removers):
        try:
            rows[name] = [*_measure(clone(remover).set_params(fs=fs), trial, fs), ""]
        except ValueError as error:
            rows[name] = [*[np.nan] * 4, str(error)]
    columns = ["wander_left", "st_kept", "error", "seconds_per_hour", "problem"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    return table.rename_axis("method").sort_values("error", kind="stable")


def _named(removers: _Removers) -> Iterator[tuple[str, Any]]:
    """Each remover with its key, or else with its class and the parameters that were set."""
    pairs = removers.items() if isinstance(removers, Mapping) else (("", r) for r in removers)
    for name, remover in pairs:
        remover = getattr(remover, "best_estimator_", remover)
        if not name:
            plain = repr(clone(remover).set_params(fs=None, n_jobs=None))
            name = " ".join(plain.split()).removesuffix("()")
        yield name, remover


def _measure(remover: Any, trial: _Trial, fs: float) -> list[float]:
    noisy = trial.signals + trial.wander
    results, seconds = [], []
    for batch in (trial.signals, noisy, noisy + trial.change):
        start = perf_counter()
        results.append(remover.transform(batch))
        seconds.append(perf_counter() - start)
    if trial.is_truth:  # less the offset, which a filter cannot find
        results[0] = trial.signals + (results[1] - trial.signals).mean(axis=-1, keepdims=True)
    plain, with_wander, with_change = (result[trial.scored] for result in results)
    wander, change = trial.wander[trial.scored], trial.change[trial.scored]
    left = float(np.linalg.norm(with_wander - plain) / np.linalg.norm(wander))
    kept = (with_change - with_wander) @ change / (change @ change)
    hours = noisy.size / fs / 3600
    return [left, kept, np.hypot(left, 1 - kept), min(seconds) / hours]  # the first may compile


def _from_record(record: Any, fs: float, random_state: Seed) -> _Trial:
    record = as_leads(record, "signals")
    n_leads, total = record.shape
    if total < _LEAST_SECONDS * fs:
        raise ValueError(
            f"A comparison needs at least {_LEAST_SECONDS} s of ECG, not {total / fs:.3g} s."
        )
    length = min(total, round(_STRETCH_SECONDS * fs))
    usable = []
    for start in np.unique(np.linspace(0, total - length, 3 * _STRETCHES, dtype=int)):
        stretch = record[:, start : start + length].astype(np.float64)
        units, changes = zip(*(_st_episode(lead, fs) for lead in stretch), strict=True)
        if any(units):
            unit = np.array(units)[:, np.newaxis]
            usable.append((stretch / np.where(unit, unit, 1), changes, unit > 0))
    if not usable:
        raise ValueError("No beats were found. Check that the signal is ECG and that fs is right.")
    # A short record serves several times, each with other wander.
    picks = np.linspace(0, len(usable) - 1, _STRETCHES).round().astype(int)
    signals, change, has_beats = (np.array(part)[picks] for part in zip(*usable, strict=True))
    wander = make_wander(
        _STRETCHES, duration=length / fs, fs=fs, n_leads=n_leads, random_state=random_state
    )
    return _Trial(signals, wander.reshape(signals.shape), change, has_beats & ~np.isnan(signals))


def _from_pairs(records: Any, fs: float, random_state: Seed) -> _Trial:
    pairs = make_targets(records, fs, n_pairs=_PAIRS, random_state=random_state)
    X, y = (each.reshape(_PAIRS, -1, each.shape[-1]) for each in pairs)
    changes = np.array([[np.multiply(*_st_episode(lead, fs)) for lead in each] for each in y])
    return _Trial(y, X - y, changes, np.ones(y.shape, bool), is_truth=True)


def _st_episode(signal: Signals, fs: float) -> tuple[float, Signals]:
    """What counts as a millivolt in `signal` (0 without beats), and ST elevation for it in mV."""

    waves = find_waves(signal, fs)
    j_points = waves.qrs_offset[waves.qrs_offset >= 0]
    half = round(0.06 * fs)
    heights = np.ptp(cut_beats(signal, waves.r_peak, half, half), axis=1)
    heights = heights[~np.isnan(heights)]
    change = np.zeros(len(signal))
    if min(len(j_points), len(heights)) < 3:
        return 0.0, change
    plateau = tukey(round(min(0.2 * fs, 0.4 * np.median(np.diff(j_points)))), 0.4)
    course = np.interp(np.linspace(0, 1, len(j_points)), [0.2, 0.35, 0.65, 0.8], [0, 1, 1, 0])
    for j_point, level in zip(j_points, _ST_MV * course, strict=True):
        segment = change[j_point : j_point + len(plateau)]
        segment += level * plateau[: len(segment)]
    return float(np.median(heights)) / _QRS_MV, change
