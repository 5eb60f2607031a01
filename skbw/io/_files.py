"""The choice of reader and writer by suffix or content."""

import errno
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from skbw.io._arrays import read_npy, write_npy
from skbw.io._atomic import staged
from skbw.io._edf import read_edf, write_edf
from skbw.io._errors import naming, warn
from skbw.io._folders import READABLE_SUFFIXES
from skbw.io._hospital import read_hospital
from skbw.io._kinds import HOSPITAL, kind_of_file, refusal
from skbw.io._leads import Leads, is_ecg, pick_leads
from skbw.io._mat import read_mat
from skbw.io._recording import Contents, Recording, check_rate, contents_of, recording_of
from skbw.io._text.options import TextOptions
from skbw.io._text.reader import read_text
from skbw.io._text.writer import write_text
from skbw.io._wfdb import read_wfdb, write_wfdb
from skbw.io._wfdb.annotations import annotation_files

_WRITERS: dict[str, Callable[..., None]] = {
    ".hea": write_wfdb,
    ".edf": write_edf,
    ".bdf": write_edf,
    ".csv": write_text,
    ".tsv": write_text,
    ".txt": write_text,
    ".npy": write_npy,
}
WRITABLE_SUFFIXES = tuple(_WRITERS)
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
BLOCKWISE_SUFFIXES = (".hea", ".edf", ".bdf")  # their writers take values that are on disk


def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    leads: Leads = None,
    *,
    decimal: str | None = None,
    delimiter: str | None = None,
    skip_rows: int = 0,
    time_column: str | int | None = None,
    block: int | None = None,
    bad_lines: str = "error",
) -> Recording:
    """Read the ECG leads of a file, and keep all else that it holds.

    Parameters
    ----------
    path : str or path
        A WFDB record (by its header, its signal file or its bare name), or a file ending in
        ``.edf``, ``.bdf``, ``.npy`` or ``.mat``. DICOM, HL7 aECG, GE MUSE, Philips XML and ISHNE
        are told by their content. Any other file is read as delimited text.
    fs : float, optional
        The rate in Hz, for a file that does not tell. One that tells another is refused.
    leads : str, int or a sequence of them, optional
        The channels to take as leads, by name or position. By default those that are ECG.
    decimal : {".", ","}, optional
        The decimal mark of a text file. Needed only where an error asks for it.
    delimiter : str, optional
        The character between the columns of a text file; ``" "`` for any run of spaces.
    skip_rows : int, default=0
        The lines to ignore at the top of a text file.
    time_column : str, int or False, optional
        The column of a text file that holds the time, by title or position. With False, no
        column is taken for time or for a counter.
    block : int, optional
        Which recording to read, from 0, of a text or MATLAB file that holds several.
    bad_lines : {"error", "gap"}, default="error"
        What a line of a text file becomes that is cut off, or has a word among its numbers.

    Returns
    -------
    Recording

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message names it and, for text, the line.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> folder = TemporaryDirectory()
    >>> path = Path(folder.name, "ecg.csv")
    >>> _ = path.write_text("Zeit (ms);II (mV)\\n0;0,1\\n4;0,3\\n8;0,2\\n")
    >>> read(path)
    <Recording: II (mV); 3 samples at 250 Hz>
    >>> folder.cleanup()
    """
    options = TextOptions(decimal, delimiter, skip_rows, time_column, block, bad_lines)
    contents = open_contents(path, fs, leads, options)
    with naming(path):
        return recording_of(contents)


def open_contents(
    path: str | os.PathLike[str], fs: float | None, leads: Leads, options: TextOptions
) -> Contents:
    """Like `read`, but the samples of WFDB and EDF stay in their file."""
    fs = None if fs is None else check_rate(fs)
    path = _locate(Path(path).expanduser())
    with naming(path):
        contents = pick_leads(_read_contents(path, fs, options), leads)
        rate = contents.channels[contents.leads[0]].fs
        if fs and abs(rate / fs - 1) > 1e-3:
            raise ValueError(f"its rate is {rate:g} Hz, but fs={fs:g}. Leave fs out.")
    taken = {contents.channels[place].name for place in contents.leads}
    aside = [c for c in contents.channels if c.fs != rate and c.name not in taken]
    if leads is None and (names := [c.name for c in aside if is_ecg(c.name, c.unit)]):
        warn(path, f"{', '.join(names)} have another rate than the leads. Choose them with leads=.")
    return contents


def write(
    path: str | os.PathLike[str],
    recording: Recording,
    *,
    overwrite: bool = False,
    note: str | None = None,
    digits: int | None = None,
    drop_identity: bool = False,
) -> None:
    """Write a recording, whole or not at all, and warn of anything that the format cannot keep.

    Parameters
    ----------
    path : str or path
        Its suffix picks the format: ``.hea`` (WFDB), ``.edf``, ``.bdf``, ``.csv``, ``.tsv``,
        ``.txt`` or ``.npy``.
    recording : Recording
    overwrite : bool, default=False
        Whether existing files may be replaced.
    note : str, optional
        A line of text, such as the method used. All formats but text have room for it.
    digits : int, optional
        The digits after the decimal point of the leads in a text file. By default, all.
    drop_identity : bool, default=False
        Whether to leave out the comments and the patient and recording fields, which may name
        the patient. The start and the annotations stay.

    Raises
    ------
    FileExistsError
        If a file is in the way and `overwrite` is false.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> folder = TemporaryDirectory()
    >>> path = Path(folder.name, "ecg.csv")
    >>> write(path, Recording([0.1, 0.3], 250, ["II"], "mV"))
    >>> print(path.read_text())
    time (s),II (mV)
    0.0,0.1
    0.004,0.3
    >>> folder.cleanup()
    """
    if not isinstance(recording, Recording):
        raise TypeError(
            f"recording must be a Recording, not {type(recording).__name__}. "
            "Use recording.with_signals(signals), or Recording(signals, fs)."
        )
    contents = contents_of(recording)
    with naming(path, "write"):
        for channel in contents.channels:
            if np.isinf(channel.values).any():
                raise ValueError(f"{channel.name!r} has infinite values. Use NaN to mark gaps.")
    write_contents(
        Path(path).expanduser(),
        contents,
        overwrite=overwrite,
        note=note,
        digits=digits,
        drop_identity=drop_identity,
    )


def write_contents(
    path: Path,
    contents: Contents,
    *,
    overwrite: bool,
    note: str | None,
    digits: int | None,
    drop_identity: bool,
) -> None:
    """Like `write`, for finite values. Those of WFDB and EDF may be on disk."""
    if digits is not None and not (isinstance(digits, Integral) and 0 <= digits <= 15):
        raise ValueError(f"digits must be a whole number from 0 to 15, not {digits!r}.")
    if drop_identity:
        header: dict[str, Any] = {**contents.header, "identification": {}}
        contents = replace(contents, comments=(), header=header)
    lost = [contents.header["unread"]] if contents.header.get("unread") else []
    with naming(path, "write"):
        writer = _WRITERS.get(path.suffix.lower())
        if not writer or (writer is write_wfdb and path.suffix != ".hea"):
            raise ValueError(f"its suffix must be one of {', '.join(WRITABLE_SUFFIXES)}.")
        if writer is write_text:
            writer = partial(write_text, digits=digits)
        with staged(path, overwrite=overwrite) as stand_in:
            writer(stand_in, contents, note, lost.append)
            written = {file.name for file in stand_in.parent.iterdir()}
    if lost:
        warn(path, f"this format cannot keep {'; '.join(dict.fromkeys(lost))}.")
    if writer is write_wfdb:
        for file in annotation_files(path, written):
            warn(path, f"{file.name} was there before, and will be read as its annotations.")


def _locate(path: Path) -> Path:
    """Return the header if `path` stands for a WFDB record."""
    if not path.is_file() and (header := Path(f"{path}.hea")).is_file():
        return header
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder; name a file in it", str(path))
    if not path.is_file():
        raise FileNotFoundError(errno.ENOENT, "No such file", str(path))
    if path.suffix.lower() in (".dat", ".mat") and (header := path.with_suffix(".hea")).is_file():
        return header
    return path


def _read_contents(path: Path, fs: float | None, options: TextOptions) -> Contents:
    match suffix := path.suffix.lower():
        case ".hea":
            return read_wfdb(path)
        case ".edf" | ".bdf" | ".rec":
            return read_edf(path)
        case ".npy":
            return read_npy(path, fs)
        case ".mat":
            return read_mat(path, fs, options.block)
    if kind := kind_of_file(path):
        if kind in HOSPITAL:
            return read_hospital(path, kind)
        raise refusal(kind)
    try:
        return read_text(path, fs, options)
    except ValueError as error:
        if suffix in TEXT_SUFFIXES:
            raise
        raise ValueError(
            f"{error} It was read as text; the known suffixes are {', '.join(READABLE_SUFFIXES)}, "
            "and a WFDB signal file needs its .hea beside it."
        ) from error
