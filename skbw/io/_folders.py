"""Which files of a folder are recordings."""

from contextlib import suppress
from pathlib import Path

from skbw.io._kinds import DOCUMENTS, kind_of_file
from skbw.io._wfdb.header import read_header

READABLE_SUFFIXES = (".hea", ".edf", ".bdf", ".csv", ".tsv", ".txt", ".npy", ".mat")


def sort_folder(folder: Path) -> tuple[list[Path], list[Path]]:
    """Return one path for each recording in a folder, and the files that belong to none.

    Subfolders and hidden files are left out.
    """
    shown = (file for file in folder.iterdir() if file.name[0] != ".")
    files = sorted(file for file in shown if file.is_file() or not file.exists())  # a broken link
    records = {file.stem for file in files if file.suffix.lower() == ".hea"}
    parts = {f"{record}.mat" for record in records}
    for file in files:
        if file.suffix.lower() == ".hea":
            with suppress(ValueError, OSError):  # `read` reports it
                parts |= set(read_header(file).files()) - {file.name}
    recordings, others = [], []
    for file in files:
        if file.name in parts:
            continue
        if file.suffix.lower() in READABLE_SUFFIXES or _is_recording(file):
            recordings.append(file)
        elif file.stem not in records:
            others.append(file)
    return recordings, others


def _is_recording(file: Path) -> bool:
    """One of a format that cannot be read counts too, so that it is not passed over."""
    with suppress(OSError), file.open("rb") as opened:
        if file.suffix.lower() == ".rec":
            return opened.read(8) == b"0       "
        return file.name != "DICOMDIR" and kind_of_file(file) not in (None, *DOCUMENTS)
    return False
