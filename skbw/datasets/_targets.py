"""Pairs to tune on, made from raw records alone: their own hearts, with their own wander."""

import sys
import warnings
from typing import Any, NamedTuple

import numpy as np

from skbw._arrays import is_record_list
from skbw._kernels import job_of
from skbw._rate import check_fs
from skbw.base._inputs import Records
from skbw.datasets._common import Seed, Signal, check_count, check_number, generator
from skbw.datasets._devices import strongest
from skbw.datasets._lifting import (
    TRIMMED_SECONDS,
    WANDER_FS,
    change_rate,
    lift_wander,
    wander_strength,
)
from skbw.decomposition import decompose
from skbw.preprocessing import ReadRecords

_SECONDS, _SHORTEST = 10.0, 4.0  # of a pair
_MOST_STRETCHES, _LEAST = 600, 3
_WIDEST_SIZES = 150  # real records differ about 40 times at most, and units 1000 times
_UNLIKE_LEADS = "The records differ in their number of leads. Pick the same, as ReadRecords does."


class _Stretch(NamedTuple):
    record: int
    group: int
    signals: Signal  # (lead, sample)


def make_targets(
    records: Any,
    fs: float | None = None,
    *,
    n_pairs: int = 120,
    duration: float | None = None,
    return_groups: bool = False,
    random_state: Seed = None,
    verbose: bool = True,
) -> tuple[Any, ...]:
    """Make noisy and clean pairs from your own raw records, to tune a remover for your device.

    `y` holds the calmest third of their stretches, as `BeatModelBaseline` cleans them. `X` adds
    wander from your other records. No remover finds that: it is what is left below 3 Hz when the
    mean beat is taken off a stretch of regular beats, and the strongest two fifths are used.

    Since the beat model made the targets, they favour it slightly. The manual's page on tuning
    says by how much.

    Parameters
    ----------
    records : array-like of shape (n_records, n_samples) or (n_records, n_leads, n_samples)
        Human ECG in any one unit; a list of records of any lengths; or one long lead. Pass one
        long record of several leads as ``[signals]``. Or one or more Recordings, which are brought
        to mV if their units differ.
    fs : float
        The sampling rate in Hz. Recordings are resampled to it, and need none if they share one.
    n_pairs : int, default=120
    duration : float, default=None
        The seconds of a pair, at least 4. A record must be a second longer to serve. None takes
        10, or less if most records are too short for that.
    return_groups : bool, default=False
        Also return, for the folds of a search, the record that each pair's heart is from. A
        single record is split into ten spans of time.
    random_state : int, RandomState, Generator or None, default=None
    verbose : bool, default=True
        Say on standard error how many records served.

    Returns
    -------
    X, y : ndarray of shape (n_pairs, n_samples) or (n_pairs, n_leads, n_samples)
    groups : ndarray of shape (n_pairs,)
        Only if `return_groups`.

    Raises
    ------
    ValueError
        If fewer than three stretches are calm and readable, fewer than three give wander, or the
        records differ in size as mV and µV do.

    Examples
    --------
    >>> from skbw.datasets import make_noisy_ecg
    >>> mine, _ = make_noisy_ecg(12, duration=12, fs=250, ectopic=0, random_state=0)
    >>> X, y = make_targets(mine, fs=250, n_pairs=8, random_state=0, verbose=False)
    >>> X.shape, y.shape
    ((8, 2500), (8, 2500))
    """
    records, fs = _as_arrays(records, fs)
    fs, rng = check_fs(fs, "make_targets"), generator(random_state)
    check_count("n_pairs", n_pairs)
    is_one = not is_record_list(records) and np.ndim(records) == 1
    batches = Records.parse([records] if is_one else records, lazy=False).batches
    given = [record for batch in batches for record in batch]
    if len({each.shape[:-1] for each in given}) > 1:
        raise ValueError(_UNLIKE_LEADS)
    trim = round(TRIMMED_SECONDS * fs)
    if duration is None:
        usual = np.quantile([each.shape[-1] for each in given], 0.25, method="lower")
        duration = max(min(_SECONDS, (usual - 2 * trim) / fs), _SHORTEST)
    check_number("duration", duration, _SHORTEST, 120)
    length = round(duration * fs)
    stretches = _cut(given, length + 2 * trim)
    size = sum(each.signals.size for each in stretches)
    with job_of(size), warnings.catch_warnings(action="ignore"):
        hearts, wanders = _calmest(stretches, fs, n_pairs), _lifted(stretches, fs, length)
    counts = [len({each.record for each in found}) for found in (hearts, wanders)]
    served = (
        f"Of {len(stretches)} stretches of {length / fs + 1:.3g} s with no gap, in {len(given)} "
        f"record(s), {len(hearts)} gave a heart (from {counts[0]} records) and {len(wanders)} gave "
        f"wander (from {counts[1]} records)."
    )
    if min(len(hearts), len(wanders)) < _LEAST:
        raise ValueError(
            f"{served} That is too few: each needs {_LEAST}. A heart must be readable, and wander "
            "needs regular, like beats. Pass more or longer records, and check fs."
        )
    _check_one_unit({each.record for each in (*hearts, *wanders)}, stretches, fs)
    if verbose:
        print(served, file=sys.stderr)

    X, y = np.empty((2, n_pairs, len(hearts[0].signals), length))
    chosen, uses = np.resize(rng.permutation(len(hearts)), n_pairs), rng.random(len(wanders))
    for pair, heart in enumerate(hearts[k] for k in chosen):
        # Each wander serves equally often. Its own heart's would be in step with the beats.
        donor = np.argmin(uses + [n_pairs * (each.group == heart.group) for each in wanders])
        uses[donor] += 1
        y[pair] = heart.signals[:, trim:-trim]
        X[pair] = y[pair] + rng.choice([-1, 1]) * wanders[donor].signals
    X, y = (each.reshape(n_pairs, *given[0].shape[:-1], length) for each in (X, y))
    return (X, y, np.array([hearts[k].group for k in chosen])) if return_groups else (X, y)


def _as_arrays(records: Any, fs: float | None) -> tuple[Any, float | None]:
    """Recordings as arrays of one rate and unit. Anything else stays as it is."""
    listed = records if isinstance(records, list | tuple) else [records]
    if not (listed and all(hasattr(each, "with_signals") for each in listed)):
        return records, fs
    rates = sorted({each.fs for each in listed})
    if fs is None and rates[-1] / rates[0] > 1.001:
        raise ValueError(f"The Recordings have the rates {rates}. Pass fs, the rate to tune at.")
    fs = rates[0] if fs is None else fs
    unit = "mV" if len({unit for each in listed for unit in each.units}) > 1 else None
    counts = {len(each.leads) for each in listed}
    if len(counts) > 1:
        raise ValueError(_UNLIKE_LEADS)
    return ReadRecords(fs=fs, leads=list(range(*counts)), unit=unit).transform(listed), fs


def _check_one_unit(served: set[int], stretches: list[_Stretch], fs: float) -> None:
    """Only records with beats are compared, since one whose leads are off may be of any size."""
    sizes = {
        record: np.median([_size(x.signals, fs) for x in stretches if x.record == record])
        for record in served
    }
    small, large = (pick(sizes, key=sizes.__getitem__) for pick in (min, max))
    if sizes[large] > _WIDEST_SIZES * sizes[small]:
        raise ValueError(
            f"Record {large} is {sizes[large] / sizes[small]:.0f} times as large as record "
            f"{small}, so their units seem to differ, as µV and mV do. Bring the records to one "
            "unit, or pass Recordings that state theirs."
        )


def _size(signals: Signal, fs: float) -> float:
    """The usual range within two seconds, in the largest lead. A pop hardly moves it."""
    pieces = np.array_split(signals, round(signals.shape[1] / fs / 2), axis=1)
    return np.median([np.ptp(each, axis=1) for each in pieces], axis=0).max()


def _cut(records: list[Any], length: int) -> list[_Stretch]:
    places = [
        (k, start)
        for k, each in enumerate(records)
        for start in range(0, each.shape[-1] - length + 1, length)
    ]
    stretches = []
    for k, start in places[:: len(places) // _MOST_STRETCHES + 1]:
        signals = np.array(records[k][..., start : start + length], np.float64, ndmin=2)
        if np.isfinite(signals).all():
            group = k if len(records) > 1 else 10 * start // records[k].shape[-1]
            stretches.append(_Stretch(k, group, signals))
    return stretches


def _calmest(stretches: list[_Stretch], fs: float, most: int) -> list[_Stretch]:
    """Cleaned. No record gives a second stretch while a calm one has given none."""
    found = []
    for each in stretches:
        parts = decompose(each.signals, fs)
        if parts.usable.mean() > 0.95 and len(parts.beats) > each.signals.shape[1] / fs / 2.5:
            baseline = change_rate(parts.baseline - parts.baseline[:, :1], fs, WANDER_FS)
            unrest = wander_strength(baseline) + parts.baseline_std.mean()
            found.append((unrest, each._replace(signals=parts.cleaned)))
    found.sort(key=lambda pair: pair[0])
    calm = [each for _, each in found[: max(len(found) // 3, _LEAST)]]
    turns = [sum(other.record == each.record for other in calm[:k]) for k, each in enumerate(calm)]
    return [calm[k] for k in np.argsort(turns, kind="stable")[: max(most, _LEAST)]]


def _lifted(stretches: list[_Stretch], fs: float, length: int) -> list[_Stretch]:
    donors = [
        each._replace(signals=wander)
        for each in stretches
        if (wander := lift_wander(each.signals, fs)) is not None
    ]
    chosen = []
    for k in strongest([each.signals for each in donors], _LEAST):
        padded = np.pad(donors[k].signals, ((0, 0), (0, 2)), "edge")  # rounding may lose a bin
        chosen.append(donors[k]._replace(signals=change_rate(padded, WANDER_FS, fs)[:, :length]))
    return chosen
