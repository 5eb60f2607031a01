"""The rows of a table, checked with NumPy and parsed by pandas' C engine, a block at a time."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw.io._errors import BadLines
from skbw.io._limits import MAX_CHANNELS
from skbw.io._samples import Floats
from skbw.io._text.cells import EMPTY, MISSING, NUMBER, SPACES, STAMP, kind_of, split
from skbw.io._text.layout import COMMENT, Layout, number_format
from skbw.io._text.options import TextOptions
from skbw.io._text.source import Source
from skbw.io._text.stamps import StampReader
from skbw.io._text.wrapping import Wrapping, cut_footer, join_quoted

Ints = NDArray[np.int64]
_MAX_BLOCK_CELLS = 20_000_000
_FOOTER_CHARACTERS = 10_000


@dataclass
class Table:
    """Columns by position. Text columns are sparse: the rows that are filled, and their texts."""

    length: int = 0
    numbers: dict[int, Floats] = field(default_factory=dict)
    texts: dict[int, tuple[Ints, NDArray[Any]]] = field(default_factory=dict)
    starts: dict[int, datetime | time | None] = field(default_factory=dict)  # of stamp columns
    skipped: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # lines that are no row
    bad_lines: list[int] = field(default_factory=list)  # that became gaps
    footer: list[str] = field(default_factory=list)

    def line_of(self, row: Any) -> Any:
        """Return the number of the line that a row came from, or those of several."""
        rows_before = self.skipped - 1 - np.arange(len(self.skipped))
        return row + 1 + np.searchsorted(rows_before, row, side="right")

    def drop(self, rows: Ints) -> None:
        """Remove rows."""
        if len(rows):
            self.skipped = np.union1d(self.skipped, self.line_of(rows))
            self.length -= len(rows)
            for place, values in self.numbers.items():
                self.numbers[place] = np.delete(values, rows)
            for place, (filled, texts) in self.texts.items():
                moved = np.minimum(filled - np.searchsorted(rows, filled), max(self.length - 1, 0))
                self.texts[place] = moved, texts


def read_rows(source: Source, layout: Layout, wrapping: Wrapping, options: TextOptions) -> Table:
    """Parse every row below the heading."""
    table = Table()
    stamps = {place: StampReader() for place, kind in enumerate(layout.kinds) if kind == STAMP}
    numbers: dict[int, bytearray] = defaultdict(bytearray)  # these grow in place
    texts: dict[int, list[tuple[Ints, NDArray[Any]]]] = {}
    skipped = [np.arange(1, layout.first + 1)]
    for number, block, is_last in _marking_last(source.blocks()):
        if (above := layout.first + 1 - number) > 0:
            number, block = number + above, "".join(block.split("\n", above)[above:])
        if '"' in block:
            block = "\n".join(join_quoted(block.split("\n")))
        block = wrapping.bare_times(wrapping.remove(block))
        if is_last:
            block, table.footer = cut_footer(block, layout.kinds)
        if not block:
            continue
        while True:
            try:
                lines, dropped, columns = _columns(block, number, layout, stamps, options.decimal)
                break
            except BadLines as error:
                if options.bad_lines != "gap" or error.lines[0] in table.bad_lines:
                    raise
                table.bad_lines += list(error.lines)
                block = _with_gaps(block, error.lines - number, layout)
        skipped.append(dropped)
        for place, cells in columns.items():
            if isinstance(cells, np.ndarray):
                numbers[place] += cells.tobytes()
            else:
                found = cells.dropna()
                texts.setdefault(place, []).append(
                    (found.index.to_numpy() + table.length, found.to_numpy(object))
                )
        table.length += len(lines)
    table.skipped = np.concatenate(skipped)
    table.starts = {place: reader.start for place, reader in stamps.items()}
    table.numbers = {place: np.frombuffer(values) for place, values in numbers.items()}
    for place, parts in texts.items():
        rows, found = zip(*parts, strict=True)
        table.texts[place] = np.concatenate(rows), np.concatenate(found)
    return table


def _with_gaps(block: str, bad: Ints, layout: Layout) -> str:
    """Replace some lines of a block by rows of missing values."""
    cells = ["nan" if kind == NUMBER or layout.delimiter == SPACES else "" for kind in layout.kinds]
    lines = np.array(block.split("\n"), object)
    lines[bad] = layout.delimiter.join(cells)
    return "\n".join(lines)


def _columns(
    block: str, first: int, layout: Layout, stamps: Any, decimal: str | None
) -> tuple[Ints, Ints, dict[int, Any]]:
    """The rows' lines, the other lines, and each column as numbers or as a Series of text."""
    data, lines, dropped, width = _checked(block, first, layout)
    columns = dict(_parse(data, lines, width, layout).items()) if len(lines) else {}
    for place, cells in columns.items():
        if place in stamps:
            columns[place] = stamps[place].seconds(cells, lines)
        elif place >= len(layout.kinds):
            if bad := [row for row, x in cells.dropna().items() if kind_of(x.strip()) == NUMBER]:
                raise BadLines(lines[bad], " has more numbers than the other rows")
        elif layout.kinds[place] == NUMBER:
            columns[place] = to_numbers(cells, lines, layout, decimal)
    return lines, dropped, columns


def to_numbers(cells: Any, lines: Any, layout: Layout, decimal: str | None) -> Floats:
    """Convert a pandas Series, and refuse a word or an infinity with its line."""
    import pandas as pd

    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(dtype=float)
        wrong = np.isinf(values)
    else:  # some cell is spelled in a way that pandas does not know
        codes, spellings = pd.factorize(cells)
        spellings = [str(cell).strip() for cell in spellings]
        kinds = [kind_of(cell) for cell in spellings]
        plain = [cell for cell, kind in zip(spellings, kinds, strict=True) if kind == NUMBER]
        if not layout.grouped and layout.decimal == "." and any("," in cell for cell in plain):
            mark, grouped = number_format([plain], layout.delimiter, decimal, lines[0])
            layout = replace(layout, decimal=mark, grouped=grouped)
        known = [
            _to_float(cell, layout) if kind == NUMBER else np.nan if kind == EMPTY else np.inf
            for cell, kind in zip(spellings, kinds, strict=True)
        ]
        values = np.array([*known, np.nan])[codes]
        wrong = np.isinf(values)
    if wrong.any():
        cell = str(cells.iloc[wrong.argmax()])[:40]
        raise BadLines(lines[wrong], f" has {cell!r} where a number should be")
    return values


def _marking_last(runs: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str, bool]]:
    """Say which block is the last, and make that long enough to hold any footer."""
    first, held = next(runs)
    for number, block in runs:
        if held.count('"') % 2 and (end := block.find("\n", block.find('"', 0, 10_000)) + 1):
            number += block.count("\n", 0, end)  # a quoted cell goes on in the next block
            held, block = held + block[:end], block[end:]
        if len(block) < _FOOTER_CHARACTERS:
            held += block
        else:
            yield first, held, False
            first, held = number, block
    yield first, held, True


def _to_float(cell: str, layout: Layout) -> float:
    """Return infinity for a number that does not follow the file's format."""
    cell = re.sub(r"['’\s]", "", cell).replace("−", "-")
    group = "," if layout.decimal == "." else "."
    if layout.grouped and group in cell:
        if not re.fullmatch(
            rf"[-+]?[1-9]\d{{0,2}}(?:\{group}\d{{3}})+(?:\{layout.decimal}\d*)?", cell
        ):
            return np.inf
        cell = cell.replace(group, "")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.inf


def _checked(block: str, first: int, layout: Layout) -> tuple[bytes, Ints, Ints, int]:
    """Drop blank lines and comments, and refuse rows that are cut off.

    pandas would fill a short row with NaN, and lose count of the lines. Returns the rows, their
    line numbers, the numbers of the dropped lines, and the most cells in a row.
    """
    data = block.encode(errors="replace")
    chars = np.frombuffer(data, np.uint8)
    ends = chars == ord("\n")
    starts = np.r_[0, np.flatnonzero(ends)[:-1] + 1]

    def count(found: NDArray[np.bool_]) -> Ints:
        return np.add.reduceat(found, starts, dtype=np.int32)

    def line(row: int | np.integer) -> str:
        return data[starts[row] : data.index(b"\n", starts[row])].decode()

    blank = (chars == ord(" ")) | (chars == ord("\t")) | ends
    if layout.delimiter == SPACES:
        breaks = blank & ~np.r_[True, blank[:-1]]
    else:
        breaks = (chars == ord(layout.delimiter)) | ends
    if layout.delimiter == "\t":  # a row of tabs is a row of empty cells
        blank &= chars != ord("\t")
    keep = ~np.logical_and.reduceat(blank, starts)
    for row in np.flatnonzero(np.isin(chars[starts], list(b"#%/"))):
        keep[row] = not COMMENT.match(line(row)[:40])
    cells, unclosed = count(breaks), np.zeros(len(starts), bool)
    if layout.quote in block:
        quotes = chars == ord(layout.quote)
        quotes &= np.repeat(keep, np.diff(starts, append=len(chars)))
        unclosed = count(quotes) % 2 == 1
        cells = count(breaks & ~np.logical_xor.accumulate(quotes))
    width = int(cells[keep].max(initial=0))
    too_wide = width > MAX_CHANNELS or width * len(starts) > _MAX_BLOCK_CELLS
    odd = np.flatnonzero(keep & (unclosed | (cells < layout.needed) | too_wide & (cells == width)))
    bad = [k for k in odd if unclosed[k] or any(split(line(k), layout.delimiter, layout.quote))]
    if bad:
        problem = f"has {cells[bad[0]]} of {layout.needed} cells, and may be cut off"
        problem = "leaves a quote open" if unclosed[bad[0]] else problem
        raise BadLines(first + np.array(bad), f", {line(bad[0])[:60]!r}, {problem}")
    keep[odd] = False
    if not keep.all():
        data = chars[np.repeat(keep, np.diff(starts, append=len(chars)))].tobytes()
    return data, first + np.flatnonzero(keep), first + np.flatnonzero(~keep), width


def _parse(data: bytes, lines: Ints, width: int, layout: Layout) -> Any:
    import pandas as pd

    places = range(max(width, layout.needed))
    numeric = {place for place, kind in enumerate(layout.kinds) if kind == NUMBER}
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            engine="c",
            sep=r"\s+" if layout.delimiter == SPACES else layout.delimiter,
            quotechar=layout.quote,
            decimal=layout.decimal,
            names=places,
            index_col=False,
            dtype={place: object for place in places if layout.grouped or place not in numeric},
            keep_default_na=False,
            na_values={place: MISSING if place in numeric else [""] for place in places},
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )
    except (ValueError, OverflowError):
        frame = ()
    if len(frame) != len(lines):
        raise ValueError(f"lines {lines[0]} to {lines[-1]} have stray quotes or absurd numbers.")
    return frame
