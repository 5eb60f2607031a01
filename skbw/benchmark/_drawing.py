"""The trials that a seed stands for."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from difflib import get_close_matches
from numbers import Integral
from typing import Any

import numpy as np

from skbw.benchmark._conditions import CONDITIONS
from skbw.benchmark._noise import WANDER, Noise
from skbw.benchmark._trial import Trial
from skbw.datasets._clean import Case, list_cases
from skbw.datasets._common import Seed, generator
from skbw.datasets._progress import progress_bar

Names = str | Iterable[str] | None
Records = Names | Callable[[str], bool]


def make_trials(
    conditions: Names = None,
    *,
    records: Records = None,
    noise_lead: int = 0,
    random_state: Seed = 0,
    progress: bool = False,
) -> list[Trial]:
    """Build the benchmark's trials, to look at a failure or to score in a loop of your own.

    A trial is the same whichever other conditions and records are asked for. Only the records
    that are needed are loaded, through `skbw.datasets.load_record`.

    Parameters
    ----------
    conditions : str or list of str, optional
        Names from `all_conditions`. By default all.
    records : str, list of str or callable, optional
        Records such as ``"mitdb/119"``, databases such as ``"qtdb"``, or a function that is given
        a record's name and says whether to take it. By default all.
    noise_lead : {0, 1}, default=0
        The lead of the records of wander and muscle noise. Tune on one, and test on the other.
    random_state : int, RandomState, Generator or None, default=0
        Draws the noise. Published figures use 0.
    progress : bool, default=False
        Show a bar while the records load.

    Returns
    -------
    list of Trial
        By condition as given, and then by case.

    Examples
    --------
    >>> trial = make_trials("steps", records="mitdb/119")[0]  # doctest: +SKIP
    >>> trial.score(skbw.remove_baseline(trial.recorded, trial.fs))  # doctest: +SKIP
    Errors(shape_error=..., st_error=..., rms_error=..., absolute_st_error=...)
    """
    names = _chosen("conditions", conditions, list(CONDITIONS))
    if noise_lead not in (0, 1):
        raise ValueError(f"noise_lead must be 0 or 1, got {noise_lead!r}.")
    wanted = _wanted_cases(names, records)
    seed: Any = random_state
    if not isinstance(seed, Integral):
        seed = generator(seed).integers(2**63)
    plain = _plain_trials(wanted, Noise(generator(seed), int(noise_lead)), progress)

    # One stream of random numbers serves all trials in turn, so those left out must draw too.
    noise = Noise(generator(seed), int(noise_lead))
    silence, in_order = Noise(noise.rng, None), list(CONDITIONS)
    trials: dict[str, list[Trial]] = {name: [] for name in names}
    for name in in_order[: max(map(in_order.index, names)) + 1]:
        for case, trial in zip(list_cases(), plain, strict=True):
            if not _serves(case, name):
                continue
            if name in trials and case in wanted:
                trials[name].append(CONDITIONS[name].apply(replace(trial, condition=name), noise))
            else:
                CONDITIONS[name].apply(trial, silence)
    return [trial for each in trials.values() for trial in each]


def _serves(case: Case, condition: str) -> bool:
    return (case.lead is None) == CONDITIONS[condition].from_twelve_leads


def _plain_trials(wanted: list[Case], noise: Noise, progress: bool) -> list[Trial]:
    """A trial for every case. Those not wanted are blank."""
    trials, silence = [], Noise(noise.rng, None)
    band = WANDER._replace(window=("kaiser", 12))
    loading = progress_bar(wanted, len(wanted), "Loading records", progress)
    loaded = {case: case.load() for case in loading}
    for number, case in enumerate(list_cases()):
        wander = np.zeros(case.shape)
        clean, j_points = loaded.get(case, wander), np.array(case.j_points)
        if case.lead is not None:
            wander = (noise if case in loaded else silence).stretch(band, case.fs, case.length)
        pq_points = np.array(case.r_peaks) - round(0.07 * case.fs)
        arrays = clean, wander, pq_points, j_points, j_points + round(0.06 * case.fs)
        for array in arrays:
            array.setflags(write=False)  # the conditions share them
        trials.append(Trial("", number, case.record, case.set, case.fs, *arrays))
    return trials


def _wanted_cases(conditions: list[str], records: Records) -> list[Case]:
    known = [case.record for case in list_cases()]
    if callable(records):
        names = list(filter(records, known))
    else:
        names = _chosen("records", records, [*dict.fromkeys(map(_database, known)), *known])
    wanted = [
        case
        for case in list_cases()
        if (case.record in names or _database(case.record) in names)
        and any(_serves(case, name) for name in conditions)
    ]
    if not wanted:
        raise ValueError(
            "None of these records serves these conditions. Those of several leads take records "
            "of ptb-xl, and the others take records of qtdb, mitdb and ludb."
        )
    return wanted


def _database(record: str) -> str:
    return record.partition("/")[0]


def _chosen(what: str, given: Names, known: list[str]) -> list[str]:
    if given is None:
        return known
    names = list(dict.fromkeys([given] if isinstance(given, str) else given))
    if not names:
        raise ValueError(f"{what} is empty. Name at least one, or pass None for all.")
    for name in names:
        if name not in known:
            close = get_close_matches(str(name), known, 1)
            listed = ", ".join(map(repr, dict.fromkeys(known)))
            hint = f"Did you mean {close[0]!r}?" if close else f"Choose from {listed}."
            raise ValueError(f"{name!r} is not among the benchmark's {what}. {hint}")
    return names
