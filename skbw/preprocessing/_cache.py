"""A folder of results, each under the fingerprint of the record that it was made from."""

import os
from collections.abc import Iterator
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
from xxhash import xxh3_128

from skbw.base._fingerprints import fingerprint
from skbw.io._headers import files_of_record
from skbw.preprocessing._reading import is_path

_LARGE_FILE = 2**22  # bytes


class Store:
    """A file for each entry, which takes its name only when it is whole, and has a checksum.

    So it needs no locks, and works on a cluster's shared disk, where the stores that rest on
    SQLite do not. Unlike joblib's, it takes no folder for each entry, and never unpickles.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser()

    def get(self, group: str, key: str) -> bytes | None:
        """The entry, or None if it is missing or damaged."""
        with suppress(OSError), FileIO(f"{self.folder}/{group}/{key}.skbw") as file:
            checksum, value = file.read(16), file.read()
            if checksum == _checksum(group, key, value):
                return value
        return None

    def put(self, group: str, key: str, value: bytes) -> None:
        """Store the entry whole, or raise an OSError and leave nothing."""
        part = Path(self.folder, group, f"{uuid4().hex}.part.skbw")
        part.parent.mkdir(parents=True, exist_ok=True)
        try:
            part.write_bytes(_checksum(group, key, value) + value)
            part.replace(part.with_name(f"{key}.skbw"))
        finally:
            part.unlink(missing_ok=True)

    def size(self) -> int:
        """In bytes."""
        total = 0
        for file in self._files():
            with suppress(FileNotFoundError):  # another process has renamed it
                total += file.stat().st_size
        return total

    def clear(self) -> None:
        """Delete the entries, and no other file."""
        files = list(self._files())
        for file in files:
            file.unlink(missing_ok=True)
        for group in {file.parent for file in files}:
            with suppress(OSError):  # it is in use again
                group.rmdir()

    def _files(self) -> Iterator[Path]:
        return self.folder.glob(f"{'[0-9a-f]' * 32}/*.skbw")


def _checksum(group: str, key: str, value: bytes) -> bytes:
    checksum = xxh3_128(f"{group}/{key}".encode())
    checksum.update(value)
    return checksum.digest()


def to_bytes(array: Any) -> bytes:
    """Its type and shape on a line, and then its values. NumPy's header outweighs a short row."""
    return " ".join(map(str, (array.dtype.str, *array.shape, "\n"))).encode() + array.tobytes()


def from_bytes(value: bytes) -> Any:
    """Undo `to_bytes`."""
    start = value.index(b"\n") + 1
    dtype, *shape = value[:start].decode().split()
    return np.frombuffer(value, dtype, offset=start).reshape(*map(int, shape)).copy()


def record_key(record: Any) -> str:
    """The fingerprint of an array, a Recording, or the files that a path stands for."""
    if isinstance(record, np.ndarray):
        return fingerprint([f"{record.dtype.str} {record.shape}", np.ascontiguousarray(record)])
    if is_path(record):
        files = files_of_record(Path(record).expanduser())
        return fingerprint(part for file in files for part in _identity(file))
    others = [(each.name, float(each.fs), each.unit) for each in record.others]
    arrays = record.signals, *(np.asarray(each.values) for each in record.others)
    about = repr((record.fs, record.leads, record.units, others))
    return fingerprint([about, *map(record_key, arrays)])


def count_samples(record: Any) -> int:
    """Roughly, for a file."""
    if is_path(record):
        return sum(file.stat().st_size for file in files_of_record(Path(record).expanduser())) // 2
    return int(getattr(record, "signals", record).size)


def _identity(file: Path) -> tuple[str, Any]:
    """A small file is read, since it can change twice within one tick of its time stamps."""
    about = file.stat()
    if about.st_size < _LARGE_FILE:
        return file.name, file.read_bytes()
    stamp = f"{about.st_ino} {about.st_size} {about.st_mtime_ns} {about.st_ctime_ns}"
    return str(file.resolve()), stamp
