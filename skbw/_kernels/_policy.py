"""Whether to compile, and telling the user who must wait for it."""

import logging
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from math import inf
from time import monotonic

BIG = 250_000  # samples: from here on, compiling takes less time than running as Python
_SAME_WAIT = 1.0  # s: a kernel that is needed this soon after a compile belongs to the same job

_MODES = ("auto", "always", "never")
_big_jobs: set[object] = set()  # of the whole process, so that a job's threads see it
_waits: set[object] = set()  # those that the user knows of
_last_wait_ended = -inf


def mode() -> str:
    """What the user asks for. It is read each time, so it can be set after the import."""
    chosen = os.environ.get("SKBW_COMPILE") or "auto"
    if chosen not in _MODES:
        raise ValueError(f"SKBW_COMPILE must be auto, always or never, not {chosen!r}.")
    return chosen


def compiling(*, silently: bool = False) -> AbstractContextManager[None]:
    """Within this, kernels compile at once, unless the user has forbidden it."""
    return _listed_in(_waits if silently else _big_jobs)


def job_of(n_samples: int) -> AbstractContextManager[None]:
    """Tell kernels the size of a job that they will see only in pieces."""
    return compiling() if n_samples >= BIG else nullcontext()


def is_urgent() -> bool:
    """Whether a kernel should compile, however small its own work."""
    return mode() == "always" or bool(_big_jobs) or _is_waiting()


@contextmanager
def announced() -> Iterator[None]:
    """Compile within this. Compiles that follow one another share a line."""
    global _last_wait_ended
    is_news = not _is_waiting() and os.environ.get("SKBW_QUIET", "0") in ("", "0")
    with _listed_in(_waits):
        if is_news:
            logging.getLogger("skbw").warning(
                "skbw is compiling its loops, once, which takes up to a minute. "
                "SKBW_QUIET=1 hides this line."
            )
        try:
            yield
        finally:
            _last_wait_ended = monotonic()


def _is_waiting() -> bool:
    return bool(_waits) or monotonic() - _last_wait_ended < _SAME_WAIT


@contextmanager
def _listed_in(members: set[object]) -> Iterator[None]:
    members.add(token := object())
    try:
        yield
    finally:
        members.discard(token)
