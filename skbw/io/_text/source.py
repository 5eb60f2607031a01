"""The text of a file, in any usual encoding and with any line end, a block at a time."""

import io
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TextIO

from skbw.io._limits import MAX_LINE
from skbw.io._spelling import encoding_of

_BLOCK = MAX_LINE  # so that a line within one block is within the limit
_WIDE = "utf-16", "utf-16-le", "utf-16-be", "utf-32"
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


class _PlacedError(ValueError):
    """Its line number is already that of the file."""


@dataclass(frozen=True)
class Source:
    """The lines of a file that make one table."""

    path: Path
    encoding: str
    skipped: range = range(0)  # counted from 0
    stop: int = sys.maxsize
    text: str | None = None  # stands in for the lines, if they had to be rearranged

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Yield runs of whole lines, each ending in a newline, with the number of the first."""
        if self.text is not None:
            yield from _runs(io.StringIO(self.text))
            return
        number = 1
        with self.open() as file:
            for first, block in _runs(file):
                if first > self.stop:
                    return
                if self.skipped or self.stop < sys.maxsize:
                    lines = enumerate(block[:-1].split("\n"), first - 1)
                    block = "".join(
                        f"{x}\n" for n, x in lines if n < self.stop and n not in self.skipped
                    )
                if block:
                    yield number, block
                    number += block.count("\n")

    def head(self, count: int) -> list[str]:
        """Return the first lines: `count` of them, or fewer if they are very long."""
        lines: list[str] = []
        for taken, (_, block) in enumerate(self.blocks()):
            lines += block[:-1].split("\n", count)[:count]
            if len(lines) >= count or taken:
                break
        return lines[:count]

    def open(self) -> TextIO:
        """Open the whole file as text."""
        return self.path.open(encoding=self.encoding, errors="replace")

    def placed(self, message: str | Exception) -> str:
        """Turn the line numbers in a message from those of the table into those of the file."""

        def in_file(found: re.Match[str]) -> str:
            line = int(found[0])
            return str(min(line + len(self.skipped) * (line > self.skipped.start), self.stop))

        if isinstance(message, _PlacedError):
            return str(message)
        lines = r"\b(?:lines?|first being) \d{1,12}(?: to \d{1,12})?"
        return re.sub(lines, lambda found: re.sub(r"\d+", in_file, found[0]), str(message))


def source_of(path: Path, skip_rows: int) -> Source:
    """The bytes that tell the encoding, such as a µ in a note, may come late in the file."""
    with path.open("rb") as file:
        start = file.peek()
        blocks = iter(partial(file.read, 2**16), b"")
        sample = next((block for block in blocks if not block.isascii()), start) + file.read(4)
    return Source(path, encoding_of(sample, *_WIDE), range(skip_rows))


def _runs(file: TextIO) -> Iterator[tuple[int, str]]:
    number, rest = 1, ""
    while block := file.read(_BLOCK):
        if "\0" in block or (number == 1 and _BINARY.search(block, 0, 4096)):
            found = _BINARY.search(block)
            line = number + block.count("\n", 0, found.start() if found else 0)
            raise _PlacedError(f"line {line} is not text. The file is damaged, or no table.")
        if len(rest) + len(block.partition("\n")[0]) > MAX_LINE:
            raise _PlacedError(
                f"line {number} is longer than {MAX_LINE} characters. "
                "A table must have one row for each sample."
            )
        whole, newline, rest = (rest + block).rpartition("\n")
        if newline:
            yield number, whole + "\n"
            number += whole.count("\n") + 1
    if rest := rest.rstrip("\x1a"):  # the end mark of DOS
        yield number, rest + "\n"
