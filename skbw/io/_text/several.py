"""A file of several tables, each under a heading like the first."""

import re
from contextlib import suppress
from dataclasses import replace

from skbw.io._errors import pick_block
from skbw.io._text.cells import ROW_START
from skbw.io._text.layout import SAMPLE_LINES
from skbw.io._text.source import Source
from skbw.io._text.wrapping import join_quoted

_MOST_TRIED = 12  # lines of the heading


def block_starts(source: Source) -> list[int]:
    """Return the line, counted from 0, at which each table's own heading starts."""
    with suppress(ValueError):  # which reading it will report
        lines = [line for line in join_quoted(source.head(SAMPLE_LINES)) if line.strip()]
        rows = [bool(ROW_START.match(line)) for line in lines]
        first = next((n for n in range(len(rows)) if all(rows[n : n + 3])), 0)
        keys = [_key(line) for line in lines[:first] if not ROW_START.match(line)]
        once = [key for key in keys if key and keys.count(key) == 1][:_MOST_TRIED]
        starts: dict[str, list[int]] = {key: [] for key in once}
        for number, block in source.blocks() if once else ():
            for key, found in starts.items():
                at, line = 0, number - 1
                for match in re.finditer(f"\n{key}", "\n" + block):
                    at, line = match.start(), line + block.count("\n", at, match.start())
                    found.append(line)
        return next((found for found in starts.values() if len(found) > 1), [0])
    return [0]


def take_block(source: Source, starts: list[int], block: int | None) -> Source:
    """Return one table, with the lines that stand above them all; or ask which."""
    above = len(source.skipped)
    places = [f"line {above + start + 1}" for start in starts]
    index = pick_block(places, block, "blocks of data")
    stop = above + starts[index + 1] if index + 1 < len(starts) else source.stop
    shared = 0 if above else starts[0]
    return replace(source, skipped=range(shared, above + starts[index]), stop=stop)


def _key(line: str) -> str:
    """Return a pattern for the start of a line, with any numbers in it; none if it has no word."""
    start = re.match(r"[^\w]*[^,;:=\t]*", line[:80])
    if not start or not re.search(r"[^\W\d]", start[0]):
        return ""
    return r"\d+".join(map(re.escape, re.split(r"\d+", start[0]))) + r"(?!\w)" * (
        len(start[0]) < 80
    )
