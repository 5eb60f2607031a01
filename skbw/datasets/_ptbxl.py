"""The 12-lead records of PTB-XL, with their diagnoses and their official folds."""

import ast
import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.utils import Bunch

from skbw.datasets._download import connect
from skbw.datasets._physionet import (
    _download,
    _local,
    _local_record,
    fetch_record,
    load_record,
    own_copies,
)
from skbw.datasets._progress import progress_bar
from skbw.io._errors import naming
from skbw.preprocessing._lead_names import TWELVE_LEADS

_SUPERCLASSES = ["NORM", "MI", "STTC", "CD", "HYP"]
_FILE_COLUMN = {100: "filename_lr", 500: "filename_hr"}
_COLUMNS = {
    "ptbxl_database": ["patient_id", "scp_codes", "strat_fold", *_FILE_COLUMN.values()],
    "scp_statements": ["diagnostic_class"],
}
_FOLDS, _SECONDS = range(1, 11), 10
_CONNECTIONS = 4


def load_ptbxl(
    fs: float = 100,
    folds: int | Iterable[int] | None = None,
    *,
    download: bool | None = None,
    return_X_y: bool = False,
    progress: bool = True,
) -> Any:
    """Load the records of PTB-XL (Wagner et al., 2020), with the five diagnostic superclasses.

    A record has a superclass if any of its diagnostic statements belongs to it, whatever that
    statement's likelihood. So it may have several, and a few records have none.

    Parameters
    ----------
    fs : {100, 500}, default=100
        Which of the database's two rates, in Hz. The whole takes 1 GB of memory at 100 Hz, and
        5 GB at 500 Hz.
    folds : int or list of int, optional
        Of the official folds, 1 to 10, which share no patient. The authors advise training on
        1 to 8, validating on 9 and testing on 10. By default all.
    download : bool, optional
        Whether to fetch what is not at hand, as `load_record` does. An interrupted download
        resumes. By default it does so unless the folder in ``SKBW_DATA`` holds a part of
        ``ptb-xl``. Otherwise the part at hand is used, with a warning about the rest.
    return_X_y : bool, default=False
        Return only ``(data, target)``.
    progress : bool, default=True
        Show a bar while downloading.

    Returns
    -------
    Bunch
        With a row for each record, in the database's order, in:

        - ``data``: float32 mV, (n_records, 12, 1000) or (n_records, 12, 5000)
        - ``target``: (n_records, 5), 0 or 1, for NORM, MI, STTC, CD and HYP
        - ``folds``: the official fold, for `PredefinedSplit` or `LeaveOneGroupOut`
        - ``groups``: the patient, or minus the ``ecg_id`` where the table names none
        - ``records``: the name that `load_record` takes
        - ``frame``: the database's own table, with age, sex and statements, by ``ecg_id``

        It also holds ``fs``, ``leads``, ``target_names``, and ``missing``, the ``ecg_id`` of each
        listed record that was left out.

    Examples
    --------
    >>> train = load_ptbxl(fs=100, folds=range(1, 9))  # doctest: +SKIP
    >>> model.fit(train.data, train.target)  # doctest: +SKIP
    """
    if fs not in list(_FILE_COLUMN):
        raise ValueError(f"PTB-XL comes at fs=100 and fs=500, not {fs!r}. Resample one of those.")
    wanted = _checked_folds(folds)
    if download is None:
        download = not any(any(folder.glob("records*/*/*")) for folder in own_copies("ptb-xl"))
    frame = _load_table("ptbxl_database", download)
    superclass_of = _load_table("scp_statements", download)["diagnostic_class"].to_dict()
    frame = frame[frame["strat_fold"].isin(wanted)]
    names = "ptb-xl/" + frame[_FILE_COLUMN[int(fs)]].to_numpy(str)
    target = _superclasses(frame["scp_codes"], superclass_of)

    at_hand = np.array([_local_record(name) is not None for name in names], bool)
    if download and not at_hand.all():
        _download_records(names[~at_hand].tolist(), progress)
        at_hand[:] = True
    missing, frame, names = frame.index[~at_hand].tolist(), frame[at_hand], names[at_hand]
    if frame.empty:
        raise FileNotFoundError(
            f"No record of PTB-XL's folds {wanted} is at hand at {fs:g} Hz. {_cure(missing)}"
        )
    empty = sorted(set(wanted) - set(frame["strat_fold"]))
    if missing or empty:
        warnings.warn(
            f"Using the {len(frame)} records of PTB-XL that are at hand at {fs:g} Hz"
            + f", of {len(at_hand)} listed" * bool(missing)
            + f". None is of the folds {empty}" * bool(empty)
            + f". {_cure(missing)}",
            stacklevel=2,
        )
    data, target = _read_signals(names.tolist(), int(fs)), target[at_hand]
    if return_X_y:
        return data, target
    return Bunch(
        data=data,
        target=target,
        folds=frame["strat_fold"].to_numpy(int),
        groups=frame["patient_id"].fillna(-frame.index.to_series()).to_numpy(int),
        records=names,
        frame=frame,
        fs=float(fs),
        leads=list(TWELVE_LEADS),
        target_names=list(_SUPERCLASSES),
        missing=missing,
    )


def _checked_folds(folds: Any) -> list[int]:
    given = list(folds) if np.iterable(folds) else list(_FOLDS) if folds is None else [folds]
    if not given or not all(fold in _FOLDS for fold in given):
        raise ValueError(f"folds must be one or more of the numbers 1 to 10, got {folds!r}.")
    return sorted(set(map(int, given)))


def _cure(missing: list[int]) -> str:
    if missing:
        return "Pass download=True to fetch the rest."
    return "This ptbxl_database.csv lists no more. Unset SKBW_DATA to download the whole database."


def _load_table(name: str, download: bool) -> pd.DataFrame:
    path = _local(f"ptb-xl/{name}", "csv")
    if path is None and not download:
        raise FileNotFoundError(
            f"PTB-XL's {name}.csv is not at hand. Put it in the folder ptb-xl of SKBW_DATA, or "
            "pass download=True."
        )
    path = path or _download(f"ptb-xl/{name}", "csv", lambda db, place: db.fetch(f"{place}.csv"))
    with naming(path):
        table = pd.read_csv(path, index_col=0, low_memory=False)
        if lacking := [column for column in _COLUMNS[name] if column not in table]:
            raise ValueError(f"It lacks the columns {lacking}, so it is not PTB-XL's {name}.csv.")
    return table


def _superclasses(statements: pd.Series, superclass_of: dict[str, Any]) -> NDArray[np.int64]:
    target = np.zeros((len(statements), len(_SUPERCLASSES)), np.int64)
    for row, (ecg_id, codes) in zip(target, statements.items(), strict=True):
        try:
            classes = [str(superclass_of[code]) for code in ast.literal_eval(codes)]
            row[:] = np.isin(_SUPERCLASSES, classes)
        except (KeyError, SyntaxError, TypeError, ValueError):
            raise ValueError(
                f"In ptbxl_database.csv, record {ecg_id} has the scp_codes {codes!r}, which are "
                "not statements of scp_statements.csv. Get both files anew."
            ) from None
    return target


def _download_records(names: list[str], progress: bool) -> None:
    """The archive has both rates and takes 1.8 GB, so the records are fetched one by one."""
    records = [PurePosixPath(name).relative_to("ptb-xl") for name in names]
    with connect("ptb-xl", None, "ptb-xl") as database, ThreadPoolExecutor(_CONNECTIONS) as threads:
        fetched = threads.map(partial(fetch_record, database), records)
        list(progress_bar(fetched, len(names), "Downloading PTB-XL", progress))


def _read_signals(names: list[str], fs: int) -> NDArray[np.float32]:
    data = np.empty((len(names), len(TWELVE_LEADS), _SECONDS * fs), np.float32)
    for row, name in zip(data, names, strict=True):
        recording = load_record(name)
        in_order = list(map(str.upper, recording.leads)) == list(map(str.upper, TWELVE_LEADS))
        if not in_order or recording.signals.shape != row.shape or recording.fs != fs:
            raise ValueError(
                f"{name} should hold the 12 standard leads for {_SECONDS} s at {fs} Hz, but it is "
                f"{recording!r}. Remove its files, and pass download=True to get them anew."
            )
        row[:] = recording.signals
    return data
