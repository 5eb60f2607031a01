"""Downloads from PhysioNet, into a cache that has PhysioNet's own layout."""

import os
import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

VERSION = r"\d+\.\d+(?:\.\d+)?"
_HASHES = "SHA256SUMS.txt"
_PATIENCE = 5.0  # seconds to wait for a connection; three times that for its next bytes


def cache_folder() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "skbw")
    return Path(os.environ.get("SKBW_CACHE") or default).expanduser()


class Database:
    """One version of a database on the server. The latest is the default."""

    def __init__(self, session: Any, name: str, version: str | None) -> None:
        from wfdb.io import download as server  # so that a mirror that is set there holds here

        self._session = session
        if not version:
            page = self._get(f"{server.PN_CONTENT_URL}{name}/").text
            if not (latest := re.search(rf"Version:\s*({VERSION})", page)):
                raise OSError("the database's page names no version")
            version = latest[1]
        self._url = f"{server.config.db_index_url.rstrip('/')}/{name}/{version}"
        self.folder = cache_folder() / name / version
        self._hashes: dict[str, str] = {}
        with suppress(FileNotFoundError):  # the challenges publish none
            listing = self.fetch(_HASHES).read_text("utf-8", "replace")
            lines = re.findall(r"(?m)^([0-9a-f]{64}) +\*?(?:\./)?(.+)$", listing)
            self._hashes = {file: digest for digest, file in lines}

    def may_have(self, file: str) -> bool:
        """The hashes list every file, which saves asking the server for one that is not there."""
        return file in self._hashes or not self._hashes

    def fetch(self, file: str) -> Path:
        """Return a file of the database in the cache, where it is whole or absent."""
        self._retrieve(file, self.folder)
        return self.folder / file

    def unpack(self, archive: str, member: str) -> None:
        """Put a folder of a zip archive into the cache, whole or not at all."""
        import pooch

        self.folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self.folder, prefix=".part-") as scratch:
            self._retrieve(archive, Path(scratch), pooch.Unzip(extract_dir="."))
            if not (self.folder / member).exists():  # another process may have been faster
                Path(scratch, member).rename(self.folder / member)

    def _retrieve(self, file: str, folder: Path, processor: Any = None) -> None:
        import pooch

        target = folder / file
        try:
            pooch.retrieve(
                f"{self._url}/{file}",
                self._hashes.get(file),
                target.name,
                target.parent,
                processor,
                self._save,
            )
        except (ValueError, zipfile.BadZipFile) as error:
            raise ValueError(
                f"The download of {file} is damaged: its hash or checksum is not the published "
                "one. It was not kept. Try again."
            ) from error

    def _save(self, url: str, target: str, _: Any) -> None:
        """Pooch's own downloader would open a new connection for every file."""
        Path(target).unlink()  # a temporary file could be read by its owner only
        with self._get(url) as response, Path(target).open("wb") as file:
            file.writelines(response.iter_content(2**16))

    def _get(self, url: str) -> Any:
        response = self._session.get(url, stream=True, timeout=(_PATIENCE, 3 * _PATIENCE))
        if not response.ok:
            response.close()
            kinds = {401: PermissionError, 403: PermissionError, 404: FileNotFoundError}
            status, file = response.status_code, url.rstrip("/").rpartition("/")[2]
            raise kinds.get(status, OSError)(f"HTTP {status} for {file}")
        return response


@contextmanager
def connect(database: str, version: str | None, wanted: str) -> Iterator[Database]:
    """Open a database. If a download fails, say what was `wanted`, the cause and the cure."""
    import pooch
    import requests

    log = pooch.get_logger()
    level = log.level
    log.setLevel("WARNING")  # it would print several lines for each file
    cure = f"set SKBW_DATA to a folder that holds the files of {wanted}"
    try:
        with requests.Session() as session:
            yield Database(session, database, version)
    except OSError as error:
        if error.errno:  # of the disk; the network's errors come wrapped
            raise
        if isinstance(error, FileNotFoundError):
            raise FileNotFoundError(
                f"PhysioNet has no {wanted} ({error}). Check the name against the database's "
                "RECORDS file."
            ) from error
        if isinstance(error, PermissionError):
            raise PermissionError(
                f"PhysioNet denied access to {wanted} ({error}). A restricted database needs "
                f"credentials: download it with your account, and {cure}."
            ) from error
        cause = str(error) if type(error) is OSError else type(error).__name__
        cause = "it timed out" if "timed out" in str(error) else cause
        raise ConnectionError(
            f"{wanted} is not on this machine, and could not be downloaded from PhysioNet "
            f"({cause}). Go online and try again, or {cure}."
        ) from error
    finally:
        log.setLevel(level)
