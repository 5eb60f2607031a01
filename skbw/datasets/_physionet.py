"""PhysioNet records, from a local copy or by download."""

import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path, PurePosixPath

from skbw.datasets._download import VERSION, Database, cache_folder, connect
from skbw.io._errors import naming, warn
from skbw.io._leads import Leads, find_ecg, pick_leads
from skbw.io._recording import Annotations, Recording, recording_of
from skbw.io._wfdb.annotations import read_annotations
from skbw.io._wfdb.header import read_header
from skbw.io._wfdb.reader import lead_rate, read_wfdb
from skbw.io._wfdb.signals import by_file

_PART = r"\w[\w.+-]*"
# Folders that a record's name may leave out. `{record:.3}` is its first three letters.
_OPTIONAL_FOLDERS = {
    "challenge-2017": ["training/{record:.3}", "training2017", "training"],
    "cpsc2021": ["Training_set_I", "Training_set_II"],
    "physiozoo": ["wfdb_format/{species}/{record}"],
}
_FLAWED_HEADERS = {"challenge-2017", "ecgiddb"}  # some publish wrong first values or checksums


def load_record(name: str, *, leads: Leads = None) -> Recording:
    """Load a record of PhysioNet.

    It is read from the folder in the environment variable ``SKBW_DATA``, if it is there, as
    ``mitdb/203.hea`` or ``mitdb/1.0.0/203.hea``. Otherwise it is downloaded once, into
    ``SKBW_CACHE`` (by default ``~/.cache/skbw``), and checked against the published hashes.

    Parameters
    ----------
    name : str
        The database and the record, such as ``"mitdb/203"`` or ``"ludb/data/1"``.
        A folder named ``data`` may be left out, and so may the folders of the training records
        of ``challenge-2017`` and ``cpsc2021``. A version may follow the database, as in
        ``"mitdb/1.0.0/203"``; by default it is the latest at hand, or else on the server.
    leads : str, int or a sequence of them, optional
        The channels to load, by name or position. By default those that are ECG, or all
        if no name tells.

    Returns
    -------
    skbw.io.Recording

    Raises
    ------
    FileNotFoundError
        If PhysioNet has no such record.
    PermissionError
        If the database is restricted.
    ConnectionError
        If it must be downloaded and PhysioNet cannot be reached, or stops sending.

    Examples
    --------
    >>> load_record("mitdb/203")  # doctest: +SKIP
    <Recording: MLII (mV), V1 (mV); 650000 samples at 360 Hz>
    """
    path = _local_record(name) or _download(name, "hea", fetch_record)
    with naming(path):
        contents = read_wfdb(path, None if _parse(name)[0] in _FLAWED_HEADERS else warn)
        contents.leads = find_ecg(contents.channels) or range(len(contents.channels))
        return recording_of(pick_leads(contents, leads))


def load_annotations(name: str, extension: str = "atr") -> Annotations:
    """Load an annotation file of a PhysioNet record, from where `load_record` would.

    Parameters
    ----------
    name : str
        The database and the record, such as ``"mitdb/203"``.
    extension : str, default="atr"
        The annotator, which is the file's extension.

    Returns
    -------
    skbw.io.Annotations
        With the arrays ``samples``, ``symbols`` and ``notes``. The samples count at the rate
        of the leads that `load_record` gives.

    Examples
    --------
    >>> labels = load_annotations("mitdb/203")  # doctest: +SKIP
    >>> ventricular = labels.samples[labels.symbols == "V"]  # doctest: +SKIP
    """
    if not re.fullmatch(r"\w+", extension):
        raise ValueError(f"extension must be like 'atr', not {extension!r}.")

    def fetch_annotations(database: Database, record: PurePosixPath) -> Path:
        header = read_header(database.fetch(f"{record}.hea"))
        lead_rate(header, lambda segment: database.fetch(f"{record.with_name(segment)}.hea"))
        return database.fetch(f"{record}.{extension}")

    path = _local(name, extension, "hea") or _download(name, extension, fetch_annotations)
    with naming(path):
        header = read_header(path.with_suffix(".hea"))
        fs = lead_rate(header, lambda segment: path.with_name(f"{segment}.hea"))
        return replace(read_annotations(path, header.frame_rate), fs=fs)


def _parse(name: str) -> tuple[str, str | None, list[PurePosixPath]]:
    """Return the database, the version if it is named, and where in it the record may lie."""
    pattern = rf"({_PART})(?:/({VERSION}))?/({_PART}(?:/{_PART})*)"
    if not (isinstance(name, str) and (match := re.fullmatch(pattern, name.removesuffix(".hea")))):
        raise ValueError(
            f"name must be a database and a record, like 'mitdb/203', not {name!r}. "
            "For a file of your own, use skbw.io.read."
        )
    database, version, given = match[1], match[2], PurePosixPath(match[3])
    record, species = given.name, given.name.partition("_")[0].lower()
    folders = [".", *_OPTIONAL_FOLDERS.get(database, ["data"])]
    places = [
        PurePosixPath(each.format(record=record, species=species), record) for each in folders
    ]
    return database, version, list(dict.fromkeys([given, *places])) if given in places else [given]


def _copies(root: Path, database: str, version: str | None) -> Iterator[Path]:
    """Yield the folders that may hold a database, the best first."""
    for parent in (
        root / database,
        root / "files" / database,
        root / "physionet.org/files" / database,
    ):
        if version:
            yield parent / version
        if not (version and root == cache_folder()):
            yield parent
        if not version and parent.is_dir():
            names = [path.name for path in parent.iterdir() if re.fullmatch(VERSION, path.name)]
            names.sort(key=lambda name: [int(part) for part in name.split(".")], reverse=True)
            yield from (parent / name for name in names)


def own_copies(database: str, version: str | None = None) -> Iterator[Path]:
    """Yield the folders in SKBW_DATA that may hold a database."""
    if data := os.environ.get("SKBW_DATA"):
        yield from _copies(Path(data).expanduser(), database, version)


def _local(name: str, extension: str, *beside: str) -> Path | None:
    """Return a file of a record that has those `beside` it, from SKBW_DATA or else the cache."""
    database, version, places = _parse(name)
    for folder in chain(own_copies(database, version), _copies(cache_folder(), database, version)):
        for path in (folder / f"{place}.{extension}" for place in places):
            if all(path.with_suffix(f".{each}").is_file() for each in (extension, *beside)):
                if version and folder.name != version:
                    warnings.warn(
                        f"{path} is used, but nothing says that it is of version {version}. If it "
                        "is, put it in a folder of that name. Otherwise unset SKBW_DATA.",
                        stacklevel=4,
                    )
                return path
    return None


def _local_record(name: str) -> Path | None:
    """Return the header of a record at hand. One in the cache may still lack its signals."""
    header = _local(name, "hea")
    if header and header.is_relative_to(cache_folder()):
        with naming(header):
            if not all((header.parent / file).is_file() for file in _parts(header)):
                return None
    return header


def _parts(path: Path) -> Iterator[str]:
    """Yield the files that a header names. A segment's header is read after it was yielded."""
    header = read_header(path)
    yield from by_file(header)
    for segment in sorted({name for name, _ in header.segments} - {"~"}):
        yield f"{segment}.hea"
        yield from by_file(read_header(path.with_name(f"{segment}.hea")))


def fetch_record(database: Database, record: PurePosixPath) -> Path:
    """Download a record. Its signals come last, since they mark it as whole."""
    header = database.fetch(f"{record}.hea")
    if database.may_have(f"{record}.atr"):
        with suppress(FileNotFoundError):
            database.fetch(f"{record}.atr")
    files = [header]
    try:
        with naming(f"the download of {record}"):
            files += (database.fetch(str(record.with_name(file))) for file in _parts(header))
            read_wfdb(header, None)  # where no hashes are published, the length is the only check
    except ValueError:
        for file in files:
            file.unlink(missing_ok=True)
        raise
    return header


def _download(name: str, extension: str, fetch: Callable[[Database, PurePosixPath], Path]) -> Path:
    database_name, version, places = _parse(name)
    with connect(database_name, version, f"{name}.{extension}") as database:
        *others, last = [p for p in places if database.may_have(f"{p}.{extension}")] or places
        for place in others:
            with suppress(FileNotFoundError):
                return fetch(database, place)
        return fetch(database, last)
