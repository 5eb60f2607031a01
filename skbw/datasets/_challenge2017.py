"""The hand-held records of the PhysioNet Challenge 2017, with their rhythms."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skbw.datasets._download import connect
from skbw.datasets._physionet import _local, load_record
from skbw.datasets._progress import progress_bar
from skbw.io._errors import naming

_CLASSES = {"N": "normal", "A": "atrial fibrillation", "O": "other rhythm", "~": "noisy"}
_DATABASE, _FINAL_LABELS = "challenge-2017", "REFERENCE-v3.csv"


def load_challenge2017(*, return_X_y: bool = False, progress: bool = True) -> Any:
    """Load the training records of the PhysioNet Challenge 2017 (Clifford et al., 2017).

    Each is one lead of 9 to 61 s from a hand-held device, which has a high-pass filter of its own.
    If ``SKBW_DATA`` holds the database, they are those that its ``REFERENCE.csv`` lists. Otherwise
    the archive of all 8,528 (99 MB) is downloaded once, with the final labels (version 3). No
    patient is named, so folds cannot be grouped by patient.

    Parameters
    ----------
    return_X_y : bool, default=False
        Return only ``(data, target)``.
    progress : bool, default=True
        Show a bar while loading.

    Returns
    -------
    Bunch
        With ``data``, a list of float32 arrays in mV; ``target``, which is "N" for normal, "A" for
        atrial fibrillation, "O" for another rhythm and "~" for noisy; ``target_names``, which
        spells those out; ``records``, the names that `load_record` takes; and ``fs``.

    Examples
    --------
    >>> X, y = load_challenge2017(return_X_y=True)  # doctest: +SKIP
    """
    path = _local(f"{_DATABASE}/training/REFERENCE", "csv") or _download_archive()
    with naming(path):
        labels = _read_labels(path)
        if (final := path.parent.with_name(_FINAL_LABELS)).is_file():
            revised = _read_labels(final)
            labels = {name: revised.get(name, label) for name, label in labels.items()}
    names = [f"{_DATABASE}/{name}" for name in labels]
    loading = progress_bar(names, len(names), "Loading Challenge 2017", progress)
    data = [load_record(name).signals[0].astype(np.float32) for name in loading]
    target = np.array(list(labels.values()))
    if return_X_y:
        return data, target
    return Bunch(
        data=data, target=target, target_names=dict(_CLASSES), records=np.array(names), fs=300.0
    )


def _download_archive() -> Path:
    with connect(_DATABASE, None, _DATABASE) as database:
        with suppress(FileNotFoundError):
            database.fetch(_FINAL_LABELS)
        database.unpack("training2017.zip", "training2017")
    return database.folder / "training2017/REFERENCE.csv"


def _read_labels(path: Path) -> dict[str, str]:
    """The list on the server names each record with its folder, as in A00/A00001."""
    rows = (line.rpartition("/")[2] for line in path.read_text("utf-8-sig").split())
    labels = dict(row.partition(",")[::2] for row in rows)
    if not labels or not set(labels.values()) <= set(_CLASSES):
        raise ValueError("It is not the challenge's list of records and labels. Get it anew.")
    return labels
