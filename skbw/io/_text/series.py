"""Samples that run along a row, or fill one cell. They are rearranged to a row for each."""

import re
from dataclasses import replace

from skbw.io._errors import pick_block
from skbw.io._limits import MAX_LINE, MAX_SERIES_BYTES
from skbw.io._text.cells import NUMBER, ROW_START, TEXT, kind_of, split
from skbw.io._text.options import TextOptions
from skbw.io._text.source import Source
from skbw.io._text.wrapping import LINE_BREAK, join_quoted

_LEAST = 33  # values; more than a row of a table of leads has
_MOST_ABOVE = 100  # lines
_VALUE = r"(?:[-+.\d][-+.\deE]{0,40}+|(?i:nan?|null|none))"
_NUMBERED = re.compile(r"\W?(?:0\W)?1\W2\W3\W4\W5\W6\W7\W8\W9\W10\W")  # titles, as pandas writes
_CELL = re.compile(rf'"[\[{{( ]*+({_VALUE}(?:[,;| ]++{_VALUE}){{{_LEAST - 1}}}[^"]*+)"')


def as_table(source: Source, options: TextOptions) -> Source | None:
    """Return the samples as a table under the same heading, or None if they already are one."""
    with source.open() as file:
        text = file.read(MAX_LINE)
        start = len(source.skipped)
        lines = text.split("\n", start + _MOST_ABOVE)[start:]
        lines[:_MOST_ABOVE] = join_quoted(lines[:_MOST_ABOVE])
        first = _find_series(lines[:_MOST_ABOVE])
        if first is None or source.path.stat().st_size > MAX_SERIES_BYTES:
            return None
        titles = lines[first - 1] if first else ""
        opening = _quoted(lines[first][:4000], titles)
        has_list = first > 0 and _CELL.search(opening + '"' * (opening.count('"') % 2))
        if not has_list and (
            "".join(lines[first + 1 :]).strip() or not _along(lines[first], options)
        ):
            return None
        lines = join_quoted((text + file.read()).rstrip("\x1a").split("\n")[start:])
    in_cells = has_list and _CELL.sub("", _quoted(lines[first], titles)).strip()
    above = ["" if _NUMBERED.match(line) else line for line in lines[:first]]
    rows = {n: line for n, line in enumerate(lines) if n >= first and line.strip()}
    if in_cells:
        rows = {n: row for n, x in rows.items() if _CELL.search(row := _quoted(x, titles))}
    if not rows or (len(rows) > 1 and not in_cells):
        return None
    places = [f"line {start + n + 1}" for n in rows]
    chosen = list(rows)[pick_block(places, options.block, "recordings")]
    if in_cells:
        table = [*above[:-1], *_from_cells(titles, rows[chosen], options)]
    else:
        table = [*above, *_along(rows[chosen], options)]
    # Any message is about that row.
    line = start + chosen + 1
    return replace(source, text="\n".join(table), skipped=range(first, line + first), stop=line)


def _find_series(lines: list[str]) -> int | None:
    """Return the first line of many values, unless rows of a few come before it."""
    numeric = 0
    for number, line in enumerate(lines):
        start = line[:4000]
        if len(re.findall(r"[,;|\t ][-+]?\d", start)) >= _LEAST - 1 and '":' not in start:
            if not _NUMBERED.match(start):
                return number
        elif (numeric := numeric + bool(ROW_START.match(start))) > 2:
            break
    return None


def _quoted(row: str, titles: str) -> str:
    """A list of samples needs no quotes in brackets, or if it has no delimiter. Put them in."""
    delimiter = max(",;\t|", key=titles.count)
    if delimiter not in titles:
        return row

    def values(between: str) -> str:
        return rf"{_VALUE}(?:[{between}]++{_VALUE}){{{_LEAST - 1}}}"

    bracketed = rf'[\[{{(] *+{values(",;| ")}[^"\]}})]*+[\]}})]?'
    bare = rf'{values(",;| ".replace(delimiter, ""))}[^"{delimiter}]*+'
    cell = rf'"[^"]*+"?|(?<![^{delimiter}]) *+({bracketed}|{bare})'
    return re.sub(cell, lambda found: f'"{found[1]}"' if found[1] else found[0], row)


def _along(row: str, options: TextOptions) -> list[str]:
    """Split a row of many values, the first of which may be a title; nothing if it is none."""
    row = row.strip().strip("[]")
    spaced = re.search(r"\d,\d+ ++[-+]?\d", row) or "," not in row
    delimiter = options.delimiter or next((x for x in "\t;|" if x in row), " " if spaced else ",")
    if row.count('"') == 2 and row[0] == row[-1] == '"':
        row = row[1:-1]
    cells = split(row.removesuffix(delimiter), delimiter)
    kinds = [kind_of(cell) for cell in cells[1:1000]]
    if len(cells) < _LEAST or kinds.count(NUMBER) < len(kinds) / 2:
        return []
    return [cell or "NaN" for cell in cells[cells[0] == "" :]]


def _from_cells(titles: str, row: str, options: TextOptions) -> list[str]:
    """Make keys and values of a row's short cells, and a column of each long one."""
    is_open = any(x[0][1] in "[{(" and x[1].rstrip()[-1] not in "]})" for x in _CELL.finditer(row))
    series = [re.split(r" *[,;|] *| +", cell.strip("]}) ")) for cell in _CELL.findall(row)]
    row = _CELL.sub("\x1f.\x1f", row).replace(LINE_BREAK, " ")
    delimiter = options.delimiter or max(",;\t|", key=titles.count)
    pairs = list(zip(split(titles, delimiter), split(row, delimiter), strict=False))
    names = [key for key, value in pairs if value == "."]
    if is_open or len({len(values) for values in series}) != 1 or len(names) != len(series):
        raise ValueError("its cells of samples are cut off, or differ in length.")
    keys = [f"{key}: {value}" for key, value in pairs if value not in ("", ".")]
    names = [name if kind_of(name) == TEXT else "signal" for name in names]
    samples = ("\t".join(x or "NaN" for x in values) for values in zip(*series, strict=True))
    return [*keys, "", "\t".join(names), *samples]
