"""Quiet stretches of real ECG: the truth of the benchmark, and targets for a search."""

import json
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from skbw._rate import check_fs
from skbw.datasets._common import Signal, check_number, filtered
from skbw.datasets._lifting import change_rate
from skbw.datasets._physionet import load_record

_RATE_OF_SET = {"holter": 250, "arrhythmia": 360, "resting": 500, "twelve": 500}


class Case(NamedTuple):
    """Where a quiet stretch lies, and its beats. The defaults are a whole record of PTB-XL."""

    record: str
    r_peaks: tuple[int, ...]
    j_points: tuple[int, ...]
    set: str = "twelve"
    lead: int | None = None
    start: int = 0
    length: int = 5000
    slope: float = 0  # with `level`, the straight line through the PQ levels, in mV and samples
    level: float = 0

    @property
    def fs(self) -> int:
        return _RATE_OF_SET[self.set]

    @property
    def shape(self) -> tuple[int, ...]:
        return (12, self.length) if self.lead is None else (self.length,)

    def load(self) -> Signal:
        """The ECG in mV. One lead loses only that line, and twelve what they hold below 0.4 Hz."""
        if self.lead is None:
            leads = load_record(self.record).signals
            return leads - filtered(leads, 4, 0.4, "lowpass", self.fs, padtype="even", padlen=4000)
        lead = load_record(self.record, leads=self.lead).signals[0, self.start :][: self.length]
        return lead - self.level - self.slope * np.arange(self.length)


@cache
def list_cases() -> tuple[Case, ...]:
    """The 74 cases of one lead, and then the 20 of twelve."""
    cases = []
    for listing in "cases.jsonl", "twelve.jsonl":
        for row in map(json.loads, (files("skbw.datasets") / listing).read_text().splitlines()):
            r_peaks = tuple(row.pop("r"))
            j_points = row.pop("j", [r + 25 for r in r_peaks])  # where not listed, 50 ms after R
            cases.append(Case(r_peaks=r_peaks, j_points=tuple(j_points), **row))
    return tuple(cases)


def load_clean_ecg(
    fs: float = 250,
    *,
    duration: float = 10,
    sets: str | Sequence[str] = ("holter", "arrhythmia", "resting"),
    return_records: bool = False,
) -> Signal | tuple[Signal, np.ndarray]:
    """Load quiet stretches of real ECG, as the targets of a search. `add_wander` makes its X.

    They are the stretches that `skbw.benchmark` scores on. The PQ levels of each lie on a
    straight line, and only that line is taken off. The records come through `load_record`.

    Parameters
    ----------
    fs : float, default=250
        The rate to resample them to, in Hz.
    duration : float, default=10
        The seconds to take from the start of each. Stretches that are shorter are left out.
    sets : str or list of str, default=("holter", "arrhythmia", "resting")
        - "holter": 27 stretches of 30 s from the QT Database
        - "arrhythmia": 24 of 15 s from the MIT-BIH Arrhythmia Database
        - "resting": 23 of 10 s from the Lobachevsky University Database. Its leads are each
          scaled to about 1 mV.
        - "twelve": 20 records of 10 s and 12 leads from PTB-XL, less what they hold below
          0.4 Hz. It cannot be mixed with the other sets.
    return_records : bool, default=False
        Also return each stretch's record, as the groups of a `GroupKFold`: some records give
        two stretches.

    Returns
    -------
    clean : ndarray of shape (n_stretches, n_samples), or (20, 12, n_samples) for "twelve"
        In mV.
    records : ndarray of str, only with `return_records`

    Examples
    --------
    >>> y = load_clean_ecg(fs=250)  # doctest: +SKIP
    >>> X = add_wander(y, 250, kind="recorded", random_state=0)  # doctest: +SKIP
    >>> X.shape  # doctest: +SKIP
    (74, 2500)
    """
    fs, names = check_fs(fs, "load_clean_ecg"), set(np.ravel(sets).tolist())
    if not names or not names <= set(_RATE_OF_SET) or ("twelve" in names and len(names) > 1):
        raise ValueError(
            "sets must be one or more of 'holter', 'arrhythmia' and 'resting', or else "
            f"'twelve' alone; got {sets!r}."
        )
    seconds = {case: case.length / case.fs for case in list_cases() if case.set in names}
    check_number("duration, in seconds,", duration, 1 / fs, max(seconds.values()))
    cases = [case for case in seconds if seconds[case] >= duration]

    def at_rate(case: Case) -> Signal:
        # The default window's ripple would show on a tall R wave.
        signals = change_rate(case.load(), case.fs, fs, window=("kaiser", 12), padtype="edge")
        return signals[..., : round(duration * fs)]

    clean = np.array([at_rate(case) for case in cases])
    return (clean, np.array([case.record for case in cases])) if return_records else clean
