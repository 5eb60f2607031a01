"""A folder of records, with the labels that their headers hold."""

import errno
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.utils import Bunch

from skbw.base._warnings import warn
from skbw.io._files import read
from skbw.io._folders import READABLE_SUFFIXES, sort_folder
from skbw.io._headers import SUFFIXES, Description, describe

_FIELD = re.compile(r"<?([^\W\d][\w ()/-]{0,39}?)>?\s*:(?!//|(?<=\d:)\d)\s*(.*)")
_UNKNOWN = {"", "unknown", "nan", "n/a"}
_NAMES_OF_CODES = ("full name", "dx", "diagnosis", "name", "term", "description")
_MOST_NAMED = 10  # files in a warning


def load_folder(folder: str | os.PathLike[str], *, fs: float | None = None) -> Bunch:
    """List the records of a folder and its subfolders, with what their headers say.

    Of WFDB, EDF and BDF records only the headers are read. Other formats have no separate header,
    and are read whole. Text, NumPy and MATLAB files count as records only if there are no others,
    since they usually hold labels. A file that cannot be read is left out, with a warning.

    Parameters
    ----------
    folder : str or path
    fs : float, default=None
        The rate in Hz of text, NumPy and MATLAB files that do not state theirs.

    Returns
    -------
    Bunch
        - ``paths``: a sorted list, as `skbw.ReadRecords` and `skbw.cut_windows` take it
        - ``table``: a frame with a row for each path. Its columns are ``record``, ``path``, ``fs``,
          ``n_samples``, ``duration`` in seconds, ``leads`` and ``comments``; and one for each
          comment of the form ``Age: 72``. Those are text, except for the age. If a CSV file in the
          folder lists SNOMED codes, ``diagnoses`` holds the names of the codes in ``Dx``.
        - ``unreadable``: a dict from each path that was left out to the reason

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skbw.io import Recording, write
    >>> with TemporaryDirectory() as archive:
    ...     write(f"{archive}/a.hea", Recording([0.0] * 500, 250, "II", "mV", comments=["Age: 72"]))
    ...     load_folder(archive).table[["record", "fs", "duration", "leads", "Age"]]
      record     fs  duration leads   Age
    0      a  250.0       2.0  [II]  72.0
    """
    folder = Path(folder).expanduser()
    if not folder.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(folder))
    files = _candidates(folder)
    is_plain = {x: x.suffix.lower() in set(READABLE_SUFFIXES) - set(SUFFIXES) for x in files}
    found, unreadable = {}, {}
    for path in [x for x in files if not is_plain[x]] or files:
        try:
            found[path] = _described(path, fs if is_plain[path] else None)
        except (ValueError, OSError, ImportError) as error:
            unreadable[path] = str(error).removeprefix(f"Cannot read {path}: ")
    flaws = {path: each.flaw for path, each in found.items() if each.flaw}
    if flaws and len(flaws) == len(found):  # the headers alone, fetched for their labels
        warn(f"No record in {folder} has whole signal files. {_listed(flaws)}")
    else:
        unreadable = dict(sorted((unreadable | flaws).items()))
    paths = [path for path in found if path not in unreadable]
    if not paths:
        raise ValueError(
            f"{folder} holds no record that can be read. {_listed(unreadable)}".strip()
        )
    if unreadable:
        warn(f"{len(unreadable)} file(s) cannot be read, and are left out. {_listed(unreadable)}")

    table = pd.DataFrame([_row(path, folder, found[path]) for path in paths])
    for column in table.columns[table.columns.str.lower() == "age"]:
        table[column] = pd.to_numeric(table[column], errors="coerce").astype(float)
    if "Dx" in table and (names := _snomed_names(files)):
        table["diagnoses"] = [
            [names.get(code, code) for code in re.findall(r"[^,;\s]+", codes)]
            for codes in table["Dx"].fillna("")
        ]
    return Bunch(paths=paths, table=table, unreadable=unreadable)


def _candidates(folder: Path) -> list[Path]:
    """Links to folders are followed, and each folder counts once."""
    files, seen = [], set()
    for each, subfolders, _ in os.walk(folder, followlinks=True):
        if (place := Path(each).resolve()) in seen:
            subfolders.clear()
            continue
        seen.add(place)
        # Links come last, so that a folder beside them keeps its own name.
        shown = (name for name in subfolders if not name.startswith("."))
        subfolders[:] = sorted(shown, key=lambda name: (Path(each, name).is_symlink(), name))
        files += sort_folder(Path(each))[0]
    return sorted(files)


def _described(path: Path, fs: float | None) -> Description:
    if path.suffix.lower() in SUFFIXES:
        return describe(path)
    whole = read(path, fs)
    return Description(whole.fs, whole.signals.shape[1], whole.leads, list(whole.comments))


def _row(path: Path, folder: Path, about: Description) -> dict[str, Any]:
    row = {
        "record": path.relative_to(folder).with_suffix("").as_posix(),
        "path": path,
        "fs": about.fs,
        "n_samples": about.n_samples,
        "duration": about.n_samples / about.fs,
        "leads": about.leads,
        "comments": "\n".join(about.comments),
    }
    for field in filter(None, map(_FIELD.fullmatch, about.comments)):
        row.setdefault(field[1], None if field[2].lower() in _UNKNOWN else field[2])
    return row


def _snomed_names(files: list[Path]) -> dict[str, str]:
    """From tables such as ConditionNames_SNOMED-CT.csv and dx_mapping_scored.csv."""
    names: dict[str, str] = {}
    for file in (file for file in files if file.suffix.lower() == ".csv"):
        with suppress(ValueError, OSError):  # it is some other table
            options: dict[str, Any] = {"dtype": str, "encoding_errors": "replace"}
            titles = {x.strip().lower(): x for x in pd.read_csv(file, nrows=0, **options)}
            codes = [title for key, title in titles.items() if "snomed" in key]
            words = [titles[key] for key in _NAMES_OF_CODES if key in titles]
            if codes and words:
                table = pd.read_csv(file, **options)[[codes[0], words[0]]].dropna()
                for code, name in table.to_numpy():
                    names.setdefault(code.strip(), name.strip())
    return names


def _listed(reasons: dict[Path, str]) -> str:
    lines = [f"\n{path}: {reason}" for path, reason in list(reasons.items())[:_MOST_NAMED]]
    more = len(reasons) - len(lines)
    return "".join(lines) + f"\nThere are {more} more." * (more > 0)
