"""Numba loops: arrays in, arrays out.

A kernel runs as plain Python until its machine code is cached, or the process has seen so many
samples that compiling pays. So it must mean the same both ways.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, update_wrapper
from typing import Any

import numpy as np

from skbw._blas import one_blas_thread
from skbw._kernels import _machine_code

BIG = 250_000  # samples
_LEAST_CALL = 100  # samples that a call counts for, however small

_seen = 0
_jobs: set[object] = set()  # of the whole process, so that a job's threads see it
_thread = threading.local()


class Kernel:
    """A loop that Python and other kernels can call. It releases the GIL."""

    __name__: str

    def __init__(self, function: Callable[..., Any], fastmath: tuple[str, ...] = ()) -> None:
        update_wrapper(self, function)
        self.py_func, self.fastmath = function, fastmath
        self._compiled: Any = None
        self._is_cached: bool | None = None

    @property
    def _numba_type_(self) -> Any:
        """What Numba takes it for when another kernel calls it."""
        return _machine_code.callee(self.py_func, self.fastmath)._numba_type_

    def __reduce__(self) -> str:
        return self.__name__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if getattr(_thread, "is_in_python", False):
            return self.py_func(*args, **kwargs)
        if _seen < BIG and not _jobs:
            _count(max([x.size for x in args if isinstance(x, np.ndarray)], default=0))
        if self._is_cached is None:
            self._is_cached = _machine_code.is_cached(self.py_func)
        if (self._is_cached or _should_compile()) and mode() != "never":
            if self._compiled is None:
                self._compiled = _machine_code.dispatcher(
                    self.py_func, self.fastmath, _should_compile
                )
            try:
                return self._compiled(*args, **kwargs)
            except _machine_code.NotCompiled:
                self._is_cached = False
        _thread.is_in_python = True
        try:
            with np.errstate(all="ignore"):  # as compiled code does
                return self.py_func(*args, **kwargs)
        finally:
            _thread.is_in_python = False


kernel: Callable[[Any], Callable[..., Any]] = Kernel
# Its sums may be reordered, so that they vectorise. NaN keeps its meaning.
summing_kernel: Callable[[Any], Any] = partial(Kernel, fastmath=("reassoc", "contract"))
# A recursion whose sums keep their order, though a product and a sum may round as one.
chained_kernel: Callable[[Any], Any] = partial(Kernel, fastmath=("contract",))


def compiled_as(stand_in: Any, inline: str = "never") -> Callable[[Any], Any]:
    """A decorator for a primitive that compiled code does by `stand_in`."""

    def register(function: Any) -> Any:
        _machine_code.primitives.append((function, stand_in, inline))
        return function

    return register


def mode() -> str:
    """What the user asks for. It is read each time, so it can be set after the import."""
    chosen = os.environ.get("SKBW_COMPILE") or "auto"
    if chosen not in ("auto", "always", "never"):
        raise ValueError(f"SKBW_COMPILE must be auto, always or never, not {chosen!r}.")
    return chosen if os.environ.get("NUMBA_DISABLE_JIT", "0") in ("", "0") else "never"


@contextmanager
def job_of(n_samples: int) -> Iterator[None]:
    """Count a job that kernels will see only in pieces, so that all of it runs one way."""
    if not _jobs or n_samples >= BIG:
        _count(n_samples)
    _jobs.add(token := object())
    try:
        with one_blas_thread():
            yield
    finally:
        _jobs.discard(token)


def compile_from_now() -> None:
    """Unless the user has forbidden it."""
    _count(BIG)


def _count(n_samples: int) -> None:
    global _seen
    _seen += max(n_samples, _LEAST_CALL)


def _should_compile() -> bool:
    return _seen >= BIG or mode() == "always"
