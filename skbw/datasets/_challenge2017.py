"""The hand-held records of the PhysioNet Challenge 2017, with their rhythms."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skbw.datasets._physionet import _download, _local, load_record
from skbw.datasets._progress import progress_bar
from skbw.io._errors import naming

_CLASSES = {"N": "normal", "A": "atrial fibrillation", "O": "other rhythm", "~": "noisy"}
_FOLDERS = (
    "challenge-2017",
    "challenge-2017/training",
)  # as its archive unpacks; as PhysioNet serves it


def load_challenge2017(*, return_X_y: bool = False, progress: bool = True) -> Any:
    """Load the training records of the PhysioNet Challenge 2017 (Clifford et al., 2017).

    Each is one lead of 9 to 61 s from a hand-held device, which has a high-pass filter of its own.
    They are those of the ``REFERENCE.csv`` in the folder ``challenge-2017`` of ``SKBW_DATA``, if
    there is one. Otherwise all 8,528 are downloaded once. No patient is named, so folds cannot be
    grouped by patient.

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

    def fetch_labels(fetch: Callable[[str], Path], _: str) -> None:
        _read_labels(fetch("REFERENCE.csv"))  # so that nothing damaged is cached

    folder = next((each for each in _FOLDERS if _local(f"{each}/REFERENCE", "csv")), _FOLDERS[-1])
    path = _local(f"{folder}/REFERENCE", "csv") or _download(
        f"{folder}/REFERENCE", fetch_labels, "csv"
    )
    with naming(path):
        labels = _read_labels(path)
    names, data = [f"{folder}/{name}" for name in labels], []
    with progress_bar(len(names), "Loading Challenge 2017", shown=progress) as advance:
        for name in names:
            data.append(load_record(name).signals[0].astype(np.float32))
            advance(1)
    target = np.array(list(labels.values()))
    if return_X_y:
        return data, target
    return Bunch(
        data=data, target=target, target_names=dict(_CLASSES), records=np.array(names), fs=300.0
    )


def _read_labels(path: Path) -> dict[str, str]:
    labels = dict(line.partition(",")[::2] for line in path.read_text("utf-8-sig").split())
    if not labels or not set(labels.values()) <= set(_CLASSES):
        raise ValueError("It is not the challenge's list of records and labels. Get it anew.")
    return labels
