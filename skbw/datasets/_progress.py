"""A progress bar for a terminal, a notebook or a log."""

import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def progress_bar(items: Iterable[Any], total: int, label: str, shown: bool) -> Any:
    """The items, with a bar that moves as they are taken. A log gets an update every 10 s."""
    if not (shown and sys.stderr):
        return items
    watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    layout = "{l_bar}{bar}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"
    pause = 0.1 if watched else 10
    return tqdm(items, label, total, bar_format=layout, leave=not watched, mininterval=pause)
