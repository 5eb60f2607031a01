"""Every method on every trial, as a table."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from sklearn.pipeline import Pipeline

from skbw._kernels import job_of
from skbw.base import BaseRemover
from skbw.benchmark._changes import CHANGES, shares_retained
from skbw.benchmark._drawing import Names, Records, make_trials
from skbw.benchmark._trial import Errors, Trial
from skbw.datasets._common import Seed, Signal
from skbw.datasets._progress import progress_bar
from skbw.functional import remove_baseline

Method = Callable[[Signal, float], Any]

_LABELS = ("condition", "case", "set", "record")
_RETAINED = {change: f"retained_{change}" for change in CHANGES}
_TRIALS_A_TASK = 8  # a worker is sent the methods anew with each task


def evaluate(
    methods: Any,
    conditions: Names = None,
    *,
    records: Records = None,
    retained: bool = True,
    noise_lead: int = 0,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Score ways of removing wander on real ECG, under the conditions of real recordings.

    A method that raises, or returns another shape or NaN, gets NaN and a reason in that row,
    and the run goes on. One warning a method says so. The methods' own warnings are not shown.

    Parameters
    ----------
    methods : dict of methods by name, list of methods, or one method
        A method is a remover, a Pipeline of removers, a fitted search over one, or a function of
        ``(signals, fs)`` that returns the cleaned signals. They are in mV, of shape (n_samples,)
        or, under the conditions of several leads, (n_leads, n_samples). A remover is given each
        trial's `fs`.
    conditions, records, noise_lead, random_state
        As in `make_trials`. By default all 30 conditions and all cases.
    retained : bool, default=True
        Measure the shares of cardiac changes retained, if "recorded" is among the conditions.
    n_jobs : int, optional
        The number of processes; -1 for one a core. None is 1, unless joblib is configured.
    progress : bool, default=True
        Show progress on standard error.

    Returns
    -------
    pandas.DataFrame
        A row for each method, condition and case:

        - ``method``, ``condition``, ``case``, ``set``, ``record``
        - ``shape_error``, ``st_error``, ``rms_error``, ``absolute_st_error``: `Errors`, in µV
        - ``retained_st_episode`` and eight more like it: `shares_retained`. They are filled in
          for the Holter cases of "recorded".
        - ``problem``: why the method failed there, or ""

    Examples
    --------
    >>> def less_the_median(signals, fs):
    ...     return signals - np.median(signals, axis=-1, keepdims=True)
    >>> table = evaluate({"mine": less_the_median} | peers(), ["steps"])  # doctest: +SKIP
    >>> summarize(table, "st_error")  # doctest: +SKIP
    """
    functions = {name: as_function(name, method) for name, method in _by_name(methods).items()}
    trials = make_trials(
        conditions,
        records=records,
        noise_lead=noise_lead,
        random_state=random_state,
        progress=progress,
    )
    size = sum(trial.clean.size for trial in trials)
    tasks = [
        delayed(_row)(name, function, trial, retained, size)
        for name, function in functions.items()
        for trial in trials
    ]
    with warnings.catch_warnings(action="ignore"):  # so that joblib's threads all restore this
        results = Parallel(n_jobs, return_as="generator", batch_size=_TRIALS_A_TASK)(tasks)
        rows = list(progress_bar(results, len(tasks), "Scoring", progress))
    shares = _RETAINED.values() if retained and any(map(_takes_changes, trials)) else []
    table = pd.DataFrame(rows, columns=["method", *_LABELS, *Errors._fields, *shares, "problem"])
    for name, failed in table[table["problem"] != ""].groupby("method", sort=False):
        first = failed.iloc[0]
        warnings.warn(
            f"{name} failed on {len(failed)} of {len(trials)} trials, which have no figures. "
            f"The first is {first['record']} under {first['condition']!r}. {first['problem']}",
            stacklevel=2,
        )
    return table


def summarize(table: pd.DataFrame, figure: str = "st_error") -> pd.DataFrame:
    """Average one figure of `evaluate` over the cases, with a column for each method.

    A mean is NaN if the method failed on any of its cases, so that failing never pays.

    Parameters
    ----------
    table : pandas.DataFrame
        From `evaluate`, or some of its rows.
    figure : str, default="st_error"
        A field of `Errors`, for a row a condition; or "retained", for a row a cardiac change.

    Returns
    -------
    pandas.DataFrame
    """
    if figure == "retained":
        columns = {column: change for change, column in _RETAINED.items() if column in table}
        rows = table[(table["condition"] == "recorded") & (table["set"] == "holter")]
        figures = rows.rename(columns=columns).melt(
            ["method", "problem"], list(columns.values()), var_name="change"
        )
        by = "change"
    elif figure in Errors._fields:
        figures, by = table.assign(value=table[figure]), "condition"
    else:
        raise ValueError(f"figure must be one of {(*Errors._fields, 'retained')}, not {figure!r}.")
    failed = figures["problem"].astype("string").fillna("") != ""
    groups = figures.assign(failed=failed).groupby([by, "method"])
    means = groups["value"].mean().mask(groups["failed"].any()).unstack()
    return means.reindex(index=figures[by].unique(), columns=table["method"].unique())


def _takes_changes(trial: Trial) -> bool:
    return trial.condition == "recorded" and trial.set == "holter"


def _row(name: str, clean: Method, trial: Trial, retained: bool, job_size: int) -> dict[str, Any]:
    row = {"method": name} | {label: getattr(trial, label) for label in _LABELS}
    try:
        with job_of(job_size), warnings.catch_warnings(action="ignore"):
            errors = trial.score(clean(trial.recorded, trial.fs))
            shares = shares_retained(clean, trial) if retained and _takes_changes(trial) else {}
    except (Exception, SystemExit) as error:
        return row | {"problem": f"{type(error).__name__}: {error}"}
    figures = errors._asdict() | {_RETAINED[change]: share for change, share in shares.items()}
    return row | figures | {"problem": ""}


def _by_name(methods: Any) -> dict[str, Any]:
    if not isinstance(methods, Mapping):
        listed = methods if isinstance(methods, list | tuple) else [methods]
        methods = {}
        for method in listed:
            name = getattr(method, "__name__", None) or " ".join(repr(method).split())
            if name in methods:
                raise ValueError(f"Two methods are called {name}. Pass a dict that names them.")
            methods[name] = method
    if not methods:
        raise ValueError("methods is empty. Pass a dict such as {'mine': function_or_remover}.")
    return dict(methods)


def as_function(name: str, method: Any) -> Method:

    remover = getattr(method, "best_estimator_", method)
    steps = [step for _, step in remover.steps] if isinstance(remover, Pipeline) else [remover]
    if all(isinstance(step, BaseRemover) for step in steps):
        return partial(remove_baseline, remover=remover)
    if isinstance(method, type):
        raise TypeError(f"{name} is a class. Pass an instance, such as {method.__name__}().")
    if not callable(method):
        raise TypeError(
            f"{name} is neither a remover nor a function, but {type(method).__name__}. "
            "Wrap it in a function that takes (signals, fs) and returns the cleaned signals."
        )
    return method
