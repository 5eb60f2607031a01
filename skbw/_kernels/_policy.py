"""Whether to compile: once the process has seen so many samples that Python would be slower."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

BIG = 250_000  # samples
_LEAST_CALL = 100  # samples that a call counts for, however small

_MODES = ("auto", "always", "never")
_seen = 0
_jobs: set[object] = set()  # of the whole process, so that a job's threads see it
_has_told = False


def mode() -> str:
    """What the user asks for. It is read each time, so it can be set after the import."""
    chosen = os.environ.get("SKBW_COMPILE") or "auto"
    if chosen not in _MODES:
        raise ValueError(f"SKBW_COMPILE must be auto, always or never, not {chosen!r}.")
    return chosen


def should_compile() -> bool:
    return _seen >= BIG or mode() == "always"


def is_counting() -> bool:
    """A job counts as a whole when it starts, so that all of it runs one way."""
    return _seen < BIG and not _jobs


def count(n_samples: int) -> None:
    global _seen
    _seen += max(n_samples, _LEAST_CALL)


@contextmanager
def job_of(n_samples: int) -> Iterator[None]:
    """Tell kernels the size of a job that they will see only in pieces."""
    if is_counting() or n_samples >= BIG:
        count(n_samples)
    _jobs.add(token := object())
    try:
        yield
    finally:
        _jobs.discard(token)


def compile_from_now(*, silently: bool = False) -> None:
    """Unless the user has forbidden it."""
    global _has_told
    _has_told |= silently
    count(BIG)


def announce() -> None:
    """Tell the user of the wait, once."""
    global _has_told
    if not _has_told and os.environ.get("SKBW_QUIET", "0") in ("", "0"):
        _has_told = True
        logging.getLogger("skbw").warning(
            "skbw is compiling its loops, once, which takes up to a minute. "
            "SKBW_QUIET=1 hides this line."
        )
