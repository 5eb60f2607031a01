"""Writes that are whole or absent."""

import errno
import json
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

_PREFIX, _SUFFIX = ".skbw-", ".part"
_SETTING_UP = 60  # seconds for which a scratch folder may be without its lock


@contextmanager
def staged(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Give a stand-in for `path` in a hidden folder, and publish that folder's files at the end.

    `path` itself appears last, so it is never seen beside files that are missing or old.
    After any error or interrupt, the target folder is as it was.
    """
    _check_free(path, overwrite)
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder; create it first", str(path.parent))
    scratch = path.with_name(f"{_PREFIX}{uuid4().hex}{_SUFFIX}")
    try:
        scratch.mkdir()  # on Windows, files from `mkdtemp` would keep their owner-only rights
        with _lock(scratch):
            (scratch / "old").mkdir()
            (scratch / "new").mkdir()
            yield scratch / "new" / path.name
            files = sorted((scratch / "new").iterdir(), key=lambda file: file.name == path.name)
            for file in files:
                _check_free(path.with_name(file.name), overwrite)
                with file.open("rb+") as written:
                    os.fsync(written.fileno())  # a full disk may show only now
            _publish(files, scratch, overwrite)
    except OSError as error:
        if error.errno and not isinstance(error, FileExistsError):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def clear_leftovers(folder: Path) -> None:
    """Undo the writes into a folder whose process was killed. Running ones hold their lock."""
    for scratch in folder.glob(f"{_PREFIX}*{_SUFFIX}"):
        with suppress(OSError):  # still running, another user's, or just gone
            young = time.time() - scratch.stat().st_mtime < _SETTING_UP
            if scratch.is_symlink() or (young and not (scratch / "new").exists()):
                continue
            # With no list of inodes, it had not begun to publish.
            with _lock(scratch), suppress(FileNotFoundError, ValueError):
                inodes = json.loads((scratch / "inodes").read_bytes())
                if any(_inode(folder / name) != inode for name, inode in inodes.items()):
                    _undo(scratch, inodes)
            shutil.rmtree(scratch)


def _lock(scratch: Path) -> Any:
    """Held while a write runs. Taking it from another writer raises an OSError."""
    from filelock import FileLock

    return FileLock(scratch / "lock", blocking=False)


def _check_free(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder; name a file", str(path))
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or pass overwrite=True.")


def _publish(files: list[Path], scratch: Path, overwrite: bool) -> None:
    folder = scratch.parent
    if len(files) == 1 and overwrite:
        _move(files[0], folder / files[0].name, overwrite)  # one rename: either file is whole
        return
    inodes = {file.name: file.stat().st_ino for file in files}
    (scratch / "inodes").write_text(json.dumps(inodes))
    try:
        for file in reversed(files):
            if overwrite and os.path.lexists(folder / file.name):
                (folder / file.name).replace(scratch / "old" / file.name)
        for file in files:
            _move(file, folder / file.name, overwrite)
    except BaseException:
        # Some file systems number a file anew when it is moved.
        inodes |= {file.name: _inode(folder / file.name) for file in files if not file.exists()}
        _undo(scratch, inodes)
        raise


def _undo(scratch: Path, inodes: dict[str, int]) -> None:
    """Take back the files that were published, and put back those that they replaced."""
    for name, inode in inodes.items():
        target, old = scratch.with_name(name), scratch / "old" / name
        if os.path.lexists(target) and _inode(target) == inode:
            target.unlink()
        if os.path.lexists(old) and not os.path.lexists(target):
            old.replace(target)


def _inode(path: Path) -> int:
    return path.lstat().st_ino if os.path.lexists(path) else -1


def _move(file: Path, target: Path, overwrite: bool) -> None:
    if not overwrite:
        try:
            os.link(file, target)  # unlike a rename, fails if another process took the name
            return
        except OSError:  # taken, or a file system with no links
            _check_free(target, overwrite)
    file.replace(target)
