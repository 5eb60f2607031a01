"""A progress bar for a terminal, a notebook or a log."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def progress_bar(total: int, label: str, *, shown: bool = True) -> Iterator[Callable[[int], Any]]:
    """Gives a function that advances the bar by some steps. A log gets an update every 10 s."""
    if not (shown and total and sys.stderr):
        yield lambda steps: None
        return
    from tqdm import tqdm

    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    layout = "{l_bar}{bar}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"
    pause = 0.1 if watched else 10
    with tqdm(
        total=total, desc=label, bar_format=layout, leave=not watched, mininterval=pause
    ) as bar:
        yield bar.update
