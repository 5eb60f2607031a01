"""One source, run as machine code or as Python, whichever gives the result sooner."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import cached_property, update_wrapper
from time import thread_time
from typing import Any

import numpy as np

from skbw._kernels import _policy, _python

# A kernel may run as Python for about half the time that it would take to compile.
_SECONDS_A_BYTE, _LEAST_SECONDS = 2.5e-4, 5.0
_SECONDS_A_MISS = 2e-4  # to find that nothing is cached, which is most of a tiny kernel's time

_lock = threading.RLock()
_unknown_to_numba: list["Kernel"] = []
_primitives: list[tuple[Any, Any, str]] = []


def compiled_as(stand_in: Any, inline: str = "never") -> Callable[[Any], Any]:
    """A decorator for a primitive that compiled code does by `stand_in`, or by what that names."""

    def register(function: Any) -> Any:
        _primitives.append((function, stand_in, inline))
        return function

    return register


class _NotCompiled(Exception):
    """No machine code is cached, and the kernel has yet to earn a compile."""


class _OutOfTime(Exception):
    """The kernel has run as Python for long enough."""


class Kernel:
    """A loop that Python and other kernels can call. Numba is not imported until it is called."""

    __name__: str

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.py_func, self._options = function, options  # the first as Numba names it
        self._compiled: Any = None
        self._must_compile = False
        self._seconds_as_python = 0.0
        _unknown_to_numba.append(self)

    def __reduce__(self) -> str:
        return self.__name__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if _python.is_running():  # from a kernel that reached this one by way of its module
            return self._twin.function(*args, **kwargs)
        compiled = _policy.mode() != "never" and (self._compiled or self._make_compiled())
        if not compiled:
            return self._twin.run(args, kwargs)
        try:
            return compiled(*args, **kwargs)
        except _NotCompiled:
            pass

        arrays = list(_arrays_in((*args, *kwargs.values())))
        if all(array.size < _policy.BIG for array in arrays):
            originals = [(array, array.copy()) for array in arrays if array.flags.writeable]
            try:
                return self._run_as_python(args, kwargs)
            except IndexError:
                raise  # machine code would go out of bounds without a word
            except Exception:  # out of time, or something that only Python minds, such as 1.0 / 0
                for array, original in originals:
                    if array.tobytes() != original.tobytes():  # other threads may read the rest
                        array[...] = original
        self._must_compile = True
        return compiled(*args, **kwargs)

    @cached_property
    def _twin(self) -> _python.Twin:
        return _python.Twin(self.py_func)

    def _run_as_python(self, args: Any, kwargs: Any) -> Any:
        allowed = max(_LEAST_SECONDS, _SECONDS_A_BYTE * self._twin.code_size)
        # The thread's time and not the clock's, which a busy machine stretches.
        counted_to = thread_time() - _SECONDS_A_MISS

        def count() -> None:
            nonlocal counted_to
            before, counted_to = counted_to, thread_time()
            with _lock:
                self._seconds_as_python += counted_to - before

        def watch() -> None:
            count()
            if self._seconds_as_python > allowed or _policy.is_urgent():
                raise _OutOfTime

        watch()
        result = self._twin.run(args, kwargs, watch)
        count()
        return result

    def _make_compiled(self) -> Any:
        """Numba's dispatcher, or None where the user has switched Numba off."""
        from skbw._kernels import _numba

        with _lock:
            if self._compiled is None:
                self._compiled = _numba.dispatcher(self.py_func, self._options, self._compiling)
        return self._compiled

    def _compiling(self) -> AbstractContextManager[None]:
        """Numba has found no machine code. Stop it, or let it compile within this context."""
        from skbw._kernels import _numba

        if not (self._must_compile or _policy.is_urgent()):
            raise _NotCompiled
        while _primitives:
            _numba.substitute(*_primitives.pop())
        while _unknown_to_numba:
            callee = _unknown_to_numba.pop()
            _numba.make_callable(callee, callee.py_func, callee._options)
        return _policy.announced()


def _arrays_in(values: tuple[Any, ...] | list[Any]) -> Iterator[np.ndarray]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, tuple | list):
            yield from _arrays_in(value)
