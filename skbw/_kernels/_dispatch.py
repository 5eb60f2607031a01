"""One source, run as machine code if that is cached or worth compiling, and otherwise as Python."""

import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

import numpy as np

from skbw._kernels import _policy

# Numba is told of these only before it first compiles, since importing it takes a while.
new_kernels: list["Kernel"] = []
new_primitives: list[tuple[Any, Any, str]] = []


class NotCompiled(Exception):
    """No machine code is cached, and compiling would not pay yet."""


class _Thread(threading.local):
    is_in_python = False


_thread = _Thread()


def compiled_as(stand_in: Any, inline: str = "never") -> Callable[[Any], Any]:
    """A decorator for a primitive that compiled code does by `stand_in`, or by what that names."""

    def register(function: Any) -> Any:
        new_primitives.append((function, stand_in, inline))
        return function

    return register


class Kernel:
    """A loop that Python and other kernels can call. Numba is not imported until it is called."""

    __name__: str

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self.options = function, options  # the first as Numba names it
        self._compiled: Any = None
        self._was_missed = False
        new_kernels.append(self)

    def __reduce__(self) -> str:
        return self.__name__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if _thread.is_in_python:
            return self.py_func(*args, **kwargs)
        if _policy.is_counting():
            _policy.count(max([x.size for x in args if isinstance(x, np.ndarray)], default=0))
        if _policy.mode() != "never" and (not self._was_missed or _policy.should_compile()):
            if self._compiled is None:
                from skbw._kernels import _numba

                self._compiled = _numba.dispatcher(self.py_func, self.options)
            try:
                if self._compiled:
                    return self._compiled(*args, **kwargs)
            except NotCompiled:
                self._was_missed = True
        _thread.is_in_python = True
        try:
            with np.errstate(all="ignore"):  # as compiled code does
                return self.py_func(*args, **kwargs)
        finally:
            _thread.is_in_python = False
