"""Bare arrays, and NumPy's .npy files."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path

import numpy as np

from skbw.io._errors import Report
from skbw.io._guessing import guess_leads
from skbw.io._limits import MAX_HEADER_BYTES, check_channels
from skbw.io._memo import PREFIX, dump_memo, load_memo
from skbw.io._recording import Channel, Contents, check_rate, default_names


def read_npy(path: Path, fs: float | None) -> Contents:
    """Read an array, and the memo that `write_npy` puts after it. Nothing is unpickled."""
    try:
        array = np.lib.format.open_memmap(path, mode="r")  # checks the size before allocating
    except Exception as error:  # a damaged header raises many kinds
        if isinstance(error, OSError):
            raise
        raise ValueError(f"it is cut off, or is no .npy file of numbers ({error}).") from None
    with path.open("rb") as file:
        file.seek(array.offset + array.nbytes)
        tail = file.read(MAX_HEADER_BYTES).decode("latin-1")
    if not tail.startswith(PREFIX):
        return unnamed_contents(as_rows(array, time_last=False), fs)
    memo = load_memo(tail)
    try:
        rows, rate, start = as_rows(array), check_rate(memo["fs"]), memo["start"]
        return Contents(
            [
                Channel(str(name), row, rate, str(unit))
                for name, row, unit in zip(memo["names"], rows, memo["units"], strict=True)
            ],
            start=start and (datetime if "T" in start else time).fromisoformat(start),
            comments=list(map(str, memo["comments"])),
            leads=range(len(rows)),
        )
    except (KeyError, TypeError):
        raise ValueError("the note after its array is damaged.") from None


def write_npy(path: Path, contents: Contents, note: str | None, lose: Report) -> None:
    """Write the leads as (n_leads, n_samples), then a memo, which NumPy does not look at."""
    leads = [contents.channels[place] for place in contents.leads]
    memo = dump_memo(
        fs=leads[0].fs,
        names=[lead.name for lead in leads],
        units=[lead.unit for lead in leads],
        start=contents.start and contents.start.isoformat(),
        comments=[*contents.comments, *filter(None, [note])],
    )
    header = {"descr": "<f8", "fortran_order": False, "shape": (len(leads), len(leads[0].values))}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for lead in leads:
            file.write(np.ascontiguousarray(lead.values, "<f8").data)
        file.write(memo.encode())
    for channel in contents.channels:
        if channel not in leads:
            lose(f"the channel {channel.name!r}")
    if contents.annotations:
        lose("the annotations")
    if contents.header.get("identification"):
        lose("the patient and recording fields")


def unnamed_contents(rows: np.ndarray, fs: float | None, units: Sequence[str] = ()) -> Contents:
    """Take the rows of an array for leads, but for clocks, switches and other units."""
    if fs is None:
        raise ValueError("it does not tell its sampling rate. Pass fs, in Hz.")
    channels = [
        Channel(f"row {number}", row, fs, unit)
        for number, (row, unit) in enumerate(zip(rows, units or [""] * len(rows), strict=True), 1)
    ]
    if min(rows.shape) > 1 and np.allclose(np.diff(rows[0]) * fs, 1, rtol=0.01):
        del channels[0]  # the time in seconds
    leads = guess_leads(channels, named=False)
    for place, name in zip(leads, default_names(len(leads)), strict=True):
        channels[place] = replace(channels[place], name=name)
    return Contents(channels, leads=leads)


def as_rows(array: np.ndarray, time_last: bool = True) -> np.ndarray:
    """Return an array as floats, a row a channel. Unless `time_last`, the longer axis is time."""
    if not time_last and array.ndim == 2 and array.shape[0] > array.shape[1]:
        array = array.T
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
        raise ValueError(
            f"it holds {array.dtype} of shape {array.shape}, but a recording is real numbers "
            "of shape (n_leads, n_samples) or (n_samples,)."
        )
    check_channels(len(np.atleast_2d(array)))
    rows = np.array(array, dtype=float, order="C", ndmin=2)
    if np.isinf(rows).any():
        raise ValueError("it holds infinite values. Replace them by NaN to mark gaps.")
    return rows
