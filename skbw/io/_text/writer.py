"""Writing a table that ``pandas.read_csv`` reads with no options."""

from datetime import datetime, time
from pathlib import Path
from typing import Any

import numpy as np

from skbw.io._errors import Report
from skbw.io._frames import extremes
from skbw.io._guessing import has_other_unit
from skbw.io._leads import find_ecg
from skbw.io._recording import Annotations, Channel, Contents, label
from skbw.io._spelling import one_line
from skbw.io._text.cells import escape, split_unit
from skbw.io._text.clock import EPOCH
from skbw.io._text.heading import LEAD_MARK
from skbw.io._text.reader import ANNOTATIONS, JOINER

_BLOCK = 100_000  # rows


def write_text(
    path: Path,
    contents: Contents,
    note: str | None,
    lose: Report,
    digits: int | None = None,
) -> None:
    """Write one row of titles, then a row for each sample. There is no room for the note."""
    import pandas as pd

    channels, leads = contents.channels, contents.leads
    fs, length = channels[leads[0]].fs, len(channels[leads[0]].values)
    columns = []
    is_lone = len(channels) == 1 and not has_other_unit(channels[0])
    told = find_ecg(channels) or (leads if is_lone else [])
    for place, channel in enumerate(channels):
        if channel.fs > fs:
            lose(f"the channel {channel.name!r}, which is faster than the leads")
        else:
            mark = LEAD_MARK if place in leads and place not in told else ""
            values = _on_rows(channel, fs, length)
            if digits is not None and place in leads:
                low, high = extremes(values)
                if 0 < high - low < 100 * 10.0**-digits:
                    lose(f"the shape of {channel.name!r} with digits={digits}")
                values = values.round(digits) + 0.0  # and no -0.0
            columns.append((_title(channel, mark), values))
    for key, annotations in contents.annotations.items():
        columns.append((escape(key) + ANNOTATIONS, _cells(annotations, fs, length)))
        if np.any(annotations.durations > 0):
            lose("the durations of annotations")
    if contents.comments:
        lose("the comments")
    if contents.header.get("identification"):
        lose("the patient and recording fields")
    title, origin = _time_column(contents)
    titles = [title, *(title for title, _ in columns)]
    with path.open("w", encoding="utf-8", newline="") as file:
        for first in range(0, length, _BLOCK):
            times = origin + np.arange(first, min(first + _BLOCK, length)) / fs
            parts = [times.round(9 if digits is None else 7) if abs(origin) < 1e6 else times]
            parts += [values[first : first + _BLOCK] for _, values in columns]
            pd.DataFrame(dict(enumerate(parts))).to_csv(
                file,
                sep="\t" if path.suffix.lower() == ".tsv" else ",",
                header=False if first else titles,
                index=False,
                lineterminator="\n",
            )


def _time_column(contents: Contents) -> tuple[str, float]:
    """The start has no other place than the time column."""
    start = contents.start
    if isinstance(start, datetime):
        return "unix time (s)", (start.replace(tzinfo=None) - EPOCH).total_seconds()
    if isinstance(start, time):
        return "time of day (s)", (datetime.combine(EPOCH, start, None) - EPOCH).total_seconds()
    return "time (s)", contents.header.get("origin", 0.0)


def _title(channel: Channel, mark: str) -> str:
    name, unit = channel.name.strip(), one_line(channel.unit)
    if not unit and split_unit(name)[1]:
        return escape(f"{name}{mark} ()")  # or the name's end would be read as a unit
    return escape(label(name + mark, unit))


def _on_rows(channel: Channel, fs: float, length: int) -> Any:
    """Put each sample of a slower channel in the nearest row, and leave the others empty."""
    if channel.fs == fs and len(channel.values) == length:
        return channel.values
    rows = np.rint(np.arange(len(channel.values)) * (fs / channel.fs)).astype(np.int64)
    values = np.full(length, np.nan)
    values[rows[rows < length]] = channel.values[rows < length]
    return values


def _cells(annotations: Annotations, fs: float, length: int) -> Any:
    cells = np.full(length, "", dtype=object)
    rows = np.rint(annotations.times * fs).clip(0, length - 1).astype(np.int64)
    for row, text in zip(rows, map(escape, annotations.texts), strict=True):
        cells[row] = cells[row] + JOINER + text if cells[row] else text
    return cells
