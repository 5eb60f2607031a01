"""Errors and warnings that name the file."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

Report = Callable[[str], None]  # takes a warning, or something that a format cannot keep


@contextmanager
def naming(path: str | os.PathLike[str], verb: str = "read") -> Iterator[None]:
    """Put the file's name before any ValueError raised inside."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"Cannot {verb} {path}: {error}") from error


class BadLines(ValueError):
    """Lines of a table that are no row. The message is of the first."""

    def __init__(self, lines: Any, problem: str) -> None:
        super().__init__(f'line {lines[0]}{problem}. Correct it, or pass bad_lines="gap".')
        self.lines = lines


def pick_block(places: Sequence[str], block: int | None, what: str) -> int:
    """Return which of a file's recordings to read, or say how to choose."""
    if len(places) == 1 and not block:
        return 0
    if block is None or block >= len(places):
        choices = [f"block={index} ({place})" for index, place in enumerate(places)]
        shown = choices if len(choices) < 7 else [*choices[:4], "...", choices[-1]]
        held = f"{len(places)} {what}" if len(places) > 1 else "one recording"
        raise ValueError(f"it holds {held}. Pick one with {', '.join(shown)}.")
    return block


def warn(path: str | os.PathLike[str], message: str) -> None:
    """Warn about a file."""
    warnings.warn(f"{path}: {message}", stacklevel=3)
