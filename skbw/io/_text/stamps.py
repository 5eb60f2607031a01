"""Clock times and dates, as seconds."""

import re
from contextlib import suppress
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw.io._errors import BadLines
from skbw.io._text.cells import CLOCK, EMPTY, STAMP, kind_of

_ISO = re.compile(
    r"\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?(?:Z|[-+][\d:]+))?"
)
_TO_ZERO = str.maketrans("123456789", "0" * 9)


class StampReader:
    """Converts the blocks of one column. With a full date, seconds count from the first stamp."""

    def __init__(self) -> None:
        self.start: datetime | time | None = None
        self._first = ""

    def seconds(self, cells: Any, lines: NDArray[np.int64]) -> NDArray[np.float64]:
        """Convert a pandas Series of text, and refuse a cell that is no time with its line."""
        seconds = np.full(len(cells), np.nan)
        rows = np.flatnonzero(cells.notna())
        texts = cells.to_numpy(dtype=object)[rows]
        if not self._first:
            self._first = next((t.strip() for t in texts if kind_of(t.strip()) == STAMP), "")
            self.start = _start(self._first) if self._first else None
        if self._first and len(rows):
            dated = _ISO.fullmatch(self._first)
            seconds[rows] = _since(self._first, texts) if dated else _clock(texts)
        unread = rows[~np.isfinite(seconds[rows])]
        if bad := [row for row in unread if kind_of(cells.iloc[row].strip()) != EMPTY]:
            raise BadLines(lines[bad], f" has {cells.iloc[bad[0]][:40]!r} where a time should be")
        return seconds


def _since(first: str, texts: Any) -> NDArray[np.float64]:
    import pandas as pd

    cells = "\n".join([first, *texts]).replace(",", ".").split("\n")
    moments = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
    return np.asarray((moments[1:] - moments[0]) / pd.Timedelta(seconds=1), dtype=float)


def _clock(texts: Any) -> NDArray[np.float64]:
    """Return the seconds since midnight, or since zero on a stopwatch.

    Stamps that differ only in their digits are converted together, as a matrix of characters.
    """
    import pandas as pd

    forms = "\n".join(texts).translate(_TO_ZERO).split("\n")
    codes, forms = pd.factorize(np.array(forms, dtype=object))
    seconds = np.full(len(texts), np.nan)
    for code, form in enumerate(forms):
        match = re.search(CLOCK, form) if kind_of(form.strip()) == STAMP else None
        if not match:
            continue  # the caller refuses this cell, unless it is empty
        rows = np.flatnonzero(codes == code)
        chars = texts[rows].astype(f"U{len(form)}").view(np.uint32).reshape(len(rows), -1)
        digits = chars[:, match.start(1) : match.end(1)] - float(ord("0"))
        seconds[rows] = digits @ _place_values(match[1])
        if match[2]:
            seconds[rows] = seconds[rows] % 43200 + 43200 * (match[2][0] in "Pp")
    return seconds


def _place_values(clock: str) -> list[float]:
    """Return the seconds that each character of a clock time counts."""
    parts = re.split("[:.,]", clock)
    has_fraction = len(parts) == 4 or not clock.replace(":", "").isdigit()  # hh:mm:ss:mmm too
    whole, values = parts[:-1] if has_fraction else parts, []
    for place, part in enumerate(whole, 1):
        unit = 60.0 ** (len(whole) - place)
        values += [*(unit * 10.0 ** np.arange(len(part))[::-1]), 0.0]
    values += list(0.1 ** np.arange(1, len(clock) - len(values) + 1))
    return values[: len(clock)]


def _start(first: str) -> datetime | time | None:
    """Return the wall clock of a stamp. A date whose day and month could be swapped is left out."""
    seconds = float(_clock(np.array([first], dtype=object))[0])
    if not 0 <= seconds < 86400:
        return None
    offset = timedelta(seconds=seconds)
    with suppress(ValueError):
        if day := re.search(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", first):
            return datetime(int(day[1]), int(day[2]), int(day[3])) + offset
        if day := re.search(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})", first):
            a, b, year = int(day[1]), int(day[3]), int(day[4])
            if day[2] == "." or a == b or max(a, b) > 12:
                return (datetime(year, a, b) if b > 12 else datetime(year, b, a)) + offset
    return (datetime.min + offset).time() if seconds else None
