"""A kernel as plain Python, under a watch that can stop it."""

import threading
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from skbw._kernels import _policy

_INTEGERS = (int, np.int64, np.int32)
_STEPS_BETWEEN_LOOKS = 20_000  # of loops: some milliseconds


class _Running(threading.local):
    watch: Any = None


_running = _Running()
_steps = 0  # shared by the threads, since it only sets how often they look


class Twin:
    """A copy of a kernel that calls copies of the other kernels, with nothing in between.

    Attributes
    ----------
    code_size : int
        The bytes of code in it and in all that it calls, which tell how long it takes to compile.
    """

    def __init__(self, function: Any) -> None:
        copies: dict[Any, FunctionType] = {}
        self.function = _copy(function, copies)
        self.code_size = sum(len(each.__code__.co_code) for each in copies)

    def run(self, args: Any, kwargs: Any, watch: Callable[[], None] = lambda: None) -> Any:
        """Call it. `watch` is called every so often meanwhile, and may raise."""
        _running.watch = watch
        try:
            with np.errstate(all="ignore"):  # as compiled code does
                return self.function(*args, **kwargs)
        finally:
            _running.watch = None


def is_running() -> bool:
    """Whether this thread is inside a twin."""
    return _running.watch is not None


def _copy(function: Any, copies: dict[Any, FunctionType]) -> FunctionType:
    if function not in copies:
        code, names = function.__code__, function.__globals__ | _stand_ins(function)
        copies[function] = FunctionType(
            code, names, function.__name__, function.__defaults__, function.__closure__
        )
        for name in _names_in(code):
            if callee := getattr(function.__globals__.get(name), "py_func", None):
                names[name] = _copy(callee, copies)
    return copies[function]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _watched_range(*limits: Any) -> range:
    global _steps
    steps = range(*limits)
    _steps += len(steps) + 1
    if _steps > _STEPS_BETWEEN_LOOKS:
        _steps = 0
        _running.watch()
    return steps


def _unsigned(index: Any) -> Any:
    """For `uint64`, which kernels import by name to mark an index. NumPy's is slow to make."""
    return int(index) if isinstance(index, _INTEGERS) and index >= 0 else np.uint64(index)


def _stand_ins(function: Any) -> dict[str, Any]:
    # The beat model is a first result's longest wait, so its signs are checked only on request.
    is_hurried = function.__module__.startswith("skbw.beat_model") and _policy.mode() != "never"
    return {"range": _watched_range, "uint64": int if is_hurried else _unsigned}
