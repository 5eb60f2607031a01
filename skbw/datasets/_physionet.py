"""PhysioNet records, from a local copy or by download."""

import os
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from skbw._extras import require
from skbw.io._errors import naming
from skbw.io._leads import Leads, choose_leads, find_ecg
from skbw.io._recording import Annotations, Recording
from skbw.io._wfdb.annotations import read_annotations
from skbw.io._wfdb.header import read_header
from skbw.io._wfdb.reader import lead_rate, read_wfdb
from skbw.io._wfdb.signals import by_file

_PART = r"\w[\w.+-]*"
_VERSION = r"\d+\.\d+(?:\.\d+)?"
_PATIENCE = 5.0  # seconds to wait for a connection; three times that for its next bytes


def load_record(name: str, *, leads: Leads = None) -> Recording:
    """Load a record of PhysioNet.

    It is read from the folder in the environment variable ``SKBW_DATA``, if it is there.
    Otherwise it is downloaded once, into ``SKBW_CACHE`` (by default ``~/.cache/skbw``).

    Parameters
    ----------
    name : str
        The database and the record, such as ``"mitdb/203"`` or ``"ludb/data/1"``.
        A folder named ``data`` may be left out. A version may follow the database, as in
        ``"mitdb/1.0.0/203"``; by default it is the latest.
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
    path = _local(name, "hea") or _download(name, _fetch_record, "hea")
    with naming(path):
        contents = read_wfdb(path)
        contents.leads = find_ecg(contents.channels) or range(len(contents.channels))
        return choose_leads(contents, leads)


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

    def fetch_annotations(fetch: Callable[[str], Path], record: str) -> None:
        header = read_header(fetch(f"{record}.hea"))
        lead_rate(header, lambda segment: fetch(f"{segment}.hea"))
        path = fetch(f"{record}.{extension}")
        read_annotations(path, header.frame_rate)
        # A cached header stands for a whole record, so these are kept under other names.
        for file in list(path.parent.glob("*.hea")):
            file.rename(file.with_name(f"{file.name}.only"))

    def header_of(record: str) -> Path:
        whole = path.parent / f"{record}.hea"
        return whole if whole.is_file() else path.parent / f"{record}.hea.only"

    path = _local(name, extension) or _download(name, fetch_annotations, extension)
    with naming(path):
        header = read_header(header_of(path.stem))
        return replace(read_annotations(path, header.frame_rate), fs=lead_rate(header, header_of))


def _spellings(name: str) -> list[PurePosixPath]:
    if not isinstance(name, str) or not re.fullmatch(rf"{_PART}(/{_PART})+", name):
        raise ValueError(
            f"name must be a database and a record, like 'mitdb/203', not {name!r}. "
            "For a file of your own, use skbw.io.read."
        )
    path = PurePosixPath(name.removesuffix(".hea"))
    is_short = len(_unversioned(path).parts) == 2
    return [path, path.parent / "data" / path.name] if is_short else [path]


def _unversioned(path: PurePosixPath) -> PurePosixPath:
    return PurePosixPath(re.sub(rf"^([^/]+)/{_VERSION}/", r"\1/", str(path)))


def _cache() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "skbw")
    return Path(os.environ.get("SKBW_CACHE") or default).expanduser()


def _local(name: str, extension: str) -> Path | None:
    spellings = _spellings(name)
    records = [_cache() / path for path in spellings]
    if data := os.environ.get("SKBW_DATA"):
        given = [*spellings, *map(_unversioned, spellings)]
        records[:0] = [Path(data).expanduser() / path for path in given]
    paths = (Path(f"{record}.{extension}") for record in records)
    found = next((path for path in paths if path.is_file()), None)
    if (
        found
        and (version := re.match(rf"[^/]+/({_VERSION})/", name))
        and version[1] not in found.parts
    ):
        warnings.warn(
            f"{found} is used, but nothing says that it is of version {version[1]}. If it is, put "
            "it in a folder of that name. Otherwise unset SKBW_DATA.",
            stacklevel=3,
        )
    return found


def _fetch_record(fetch: Callable[[str], Path], record: str) -> None:
    header = read_header(fetch(f"{record}.hea"))
    segments = {name for name, _ in header.segments} - {"~"}
    headers = [header, *(read_header(fetch(f"{name}.hea")) for name in sorted(segments))]
    for file in sorted({file for part in headers for file in by_file(part)}):
        fetch(file)
    with suppress(FileNotFoundError):
        fetch(f"{record}.atr")


def _download(
    name: str, fetch_all: Callable[[Callable[[str], Path], str], None], extension: str
) -> Path:
    """Fetch files into a scratch folder, and move them to the cache once all are whole."""
    with _online(name):
        for record in _spellings(name):
            with suppress(FileNotFoundError):
                return _download_as(record, fetch_all, extension)
    raise FileNotFoundError(
        f"PhysioNet has no {name}.{extension}. Check the name against the database's RECORDS file."
    )


def _download_as(
    record: PurePosixPath, fetch_all: Callable[[Callable[[str], Path], str], None], extension: str
) -> Path:
    folder = _folder_url(record)
    _cache().mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=_cache(), prefix=".part-") as scratch:

        def fetch(file: str) -> Path:
            with _get(f"{folder}/{file}") as response, Path(scratch, file).open("wb") as saved:
                saved.writelines(response.iter_content(2**16))
            return Path(scratch, file)

        with naming(f"the download of {record}"):
            fetch_all(fetch, record.name)
            _check_records(Path(scratch))
        target = _cache() / f"{record}.{extension}"
        target.parent.mkdir(parents=True, exist_ok=True)
        # The file that is looked for comes last, and any other header after its signals.
        files = sorted(Path(scratch).iterdir(), key=lambda f: (f.name == target.name, f.suffix))
        for file in files:
            file.replace(target.with_name(file.name))
    return target


def _check_records(folder: Path) -> None:
    """Refuse to cache a record that is cut off, or whose checksums are wrong."""

    def refuse(file: Path, problem: str) -> None:
        raise ValueError(
            f"in {file.name}, {problem} Nothing was cached. If the server's own copy is so, "
            "download it into SKBW_DATA."
        )

    headers = sorted(folder.glob("*.hea"))
    segments = {name for path in headers for name, _ in read_header(path).segments}
    for path in headers:
        header = read_header(path)
        if header.segments or (header.signals and path.stem not in segments):
            read_wfdb(path, refuse)


def _folder_url(record: PurePosixPath) -> str:
    """The addresses are wfdb's, so that a mirror which is set there holds here too."""
    server = require("wfdb").io.download
    database, *inside = record.parent.parts
    if record == _unversioned(record):
        with _get(f"{server.PN_CONTENT_URL}{database}/") as response:
            latest = re.search(rf"Version:\s*({_VERSION})", response.text)
        if not latest:
            raise OSError("the database's page names no version")
        inside.insert(0, latest[1])
    return "/".join([server.config.db_index_url.rstrip("/"), database, *inside])


@contextmanager
def _get(url: str) -> Iterator[Any]:
    requests = require("requests")
    with requests.get(url, stream=True, timeout=(_PATIENCE, 3 * _PATIENCE)) as response:
        if not response.ok:
            kinds = {401: PermissionError, 403: PermissionError, 404: FileNotFoundError}
            raise kinds.get(response.status_code, OSError)(f"HTTP {response.status_code}")
        yield response


@contextmanager
def _online(name: str) -> Iterator[None]:
    """Name the cause and the cure of a download that fails."""
    cure = f"set SKBW_DATA to a folder that holds {name}.hea and the record's other files"
    try:
        yield
    except OSError as error:
        if error.errno:  # of the disk; the network's errors come wrapped
            raise
        if isinstance(error, PermissionError):
            raise PermissionError(
                f"PhysioNet denied access to {name} ({error}). A restricted database needs "
                f"credentials: download it with your account, and {cure}."
            ) from error
        cause = str(error) if type(error) is OSError else type(error).__name__
        cause = "it timed out" if "timed out" in str(error) else cause
        raise ConnectionError(
            f"{name} is not on this machine, and could not be downloaded from PhysioNet "
            f"({cause}). Go online and try again, or {cure}."
        ) from error
