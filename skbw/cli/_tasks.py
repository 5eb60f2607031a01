"""From the paths on a command line to one output for each recording."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import click

from skbw.cli._batch import Task, name_skipped
from skbw.cli._terminal import suggest
from skbw.io._files import WRITABLE_SUFFIXES
from skbw.io._folders import sort_folder
from skbw.io._kinds import HOSPITAL, kind_of_file


def plan(inputs: Sequence[Path], output: str, suffix: str | None) -> tuple[list[Task], list[Path]]:
    """Pair each recording with its output, and list the files of folders that are no recording.

    Under a folder, outputs keep their relative paths.
    """

    def check(suffix: str) -> str:
        if suffix.lower() not in WRITABLE_SUFFIXES:
            raise click.UsageError(f"Cannot write {suffix}. {suggest(suffix, WRITABLE_SUFFIXES)}")
        return suffix.lower()

    if suffix is not None:
        suffix = check(".hea" if suffix.lower() == "wfdb" else "." + suffix.lstrip("."))
    out, several = Path(output), len(inputs) > 1 or inputs[0].is_dir()
    if not (out.is_dir() or output.endswith(("/", os.sep))):
        names_file = out.is_file() or out.suffix.lower() in WRITABLE_SUFFIXES
        if names_file and (several or not out.suffix):
            raise click.UsageError(
                f"{out} names a file, but -o must be a folder here, such as cleaned/."
            )
        if out.suffix and not several:
            if suffix not in (None, check(out.suffix)):
                raise click.UsageError(f"--format {suffix[1:]} contradicts {out}. Leave it out.")
            return [Task(inputs[0], out)], []
    return into_folder(inputs, out, lambda source: suffix or _own_suffix(source))


def into_folder(
    inputs: Sequence[Path], out: Path, suffix_of: Callable[[Path], str]
) -> tuple[list[Task], list[Path]]:
    """As `plan`, where the output is known to be a folder."""
    tasks: dict[Path, Task] = {}
    others: list[Path] = []
    for given in inputs:
        sources, rest = find_recordings(given, out) if given.is_dir() else ([_by_header(given)], [])
        others += rest
        for source in sources:
            relative = source.relative_to(given) if given.is_dir() else Path(source.name)
            if relative.suffix[1:].isdigit():  # no suffix, but the end of a DICOM identifier
                relative = relative.with_name(f"{relative.name}.dcm")
            target = out / relative.with_suffix(suffix_of(source))
            tasks.setdefault(source.resolve(), Task(source, target))
    if not tasks:
        message = f"Found no recordings in {', '.join(map(str, inputs))}. {name_skipped(others)}"
        raise FileNotFoundError(message)
    out.mkdir(parents=True, exist_ok=True)
    return list(tasks.values()), others


def find_recordings(folder: Path, out: Path) -> tuple[list[Path], list[Path]]:
    """The recordings under a folder, and the files that are none. `out` is not entered."""
    recordings, others = sort_folder(folder)
    for child in sorted(folder.iterdir()):
        entered = child.is_dir() and not child.is_symlink() and child.name[0] != "."
        if entered and child.resolve() != out.resolve():
            more, rest = find_recordings(child, out)
            recordings += more
            others += rest
    return recordings, others


def _own_suffix(source: Path) -> str:
    own = source.suffix.lower()
    if own in WRITABLE_SUFFIXES:
        return own
    with suppress(OSError):  # reading it reports that
        if kind_of_file(source) in HOSPITAL:
            return ".hea"
    return {".mat": ".hea", ".rec": ".edf"}.get(own, ".csv")


def _by_header(path: Path) -> Path:
    """A WFDB record by its header, so that `folder/*` names each record once."""
    if not path.exists() and (header := Path(f"{path}.hea")).is_file():
        return header
    is_part = path.is_file() and path.suffix.lower() not in WRITABLE_SUFFIXES
    is_part = is_part and path.with_suffix(".hea").is_file() and kind_of_file(path) not in HOSPITAL
    return path.with_suffix(".hea") if is_part else path
