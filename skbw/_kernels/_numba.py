"""Machine code. If a newer Numba lacks a private name, only the cache is lost."""

import os
from contextlib import suppress
from functools import wraps
from pathlib import Path
from pkgutil import resolve_name
from types import FunctionType
from typing import Any
from zlib import crc32

import numba
from numba.core import event
from numba.extending import overload

from skbw import _compat
from skbw._kernels import _policy
from skbw._kernels._dispatch import NotCompiled, new_kernels, new_primitives

_OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Numba's cache misses an edit to a callee in another file. So it is keyed on all that has kernels.
_TEXTS = (file.read_bytes() for file in sorted(Path(__file__).parents[1].rglob("*.py")))
_SOURCES = f"_{crc32(b''.join(text for text in _TEXTS if b'kernel' in text)):08x}"


def dispatcher(function: Any, options: dict[str, Any]) -> Any:
    """`function` for Python to call, or None if Numba is switched off."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return None
    keyed = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    keyed.__qualname__ += _SOURCES
    compiled = numba.njit(keyed, nogil=True, **_OPTIONS, **options)
    with suppress(ImportError, AttributeError, TypeError):
        from skbw._kernels._cache import Cache

        _compat.set_cache(compiled, Cache(keyed))
    return compiled


class _BeforeCompiling(event.Listener):
    """Numba calls this when it has found nothing in the cache."""

    def on_start(self, news: Any) -> None:
        if not news.data["dispatcher"].py_func.__qualname__.endswith(_SOURCES):
            return
        if not _policy.should_compile():
            raise NotCompiled
        _policy.announce()
        while new_primitives:
            _substitute(*new_primitives.pop())
        while new_kernels:
            # As an overload, a callee compiles sooner: it needs no wrapper and no file of its own.
            callee = new_kernels.pop()
            overload(callee, jit_options=_OPTIONS | callee.options, strict=False)(
                _giving(callee.py_func)
            )

    def on_end(self, news: Any) -> None:
        pass


def _giving(function: Any) -> Any:
    return lambda *args, **kwargs: function


def _substitute(function: Any, stand_in: Any, inline: Any) -> None:
    stand_in = resolve_name(stand_in) if isinstance(stand_in, str) else stand_in
    choice = wraps(stand_in)(lambda *args: stand_in)
    overload(function, jit_options=_OPTIONS, inline=inline, strict=False)(choice)


def check_cache() -> None:
    """Raise unless all that this process compiles is kept for the next."""
    from skbw._kernels._cache import Cache, failed_saves

    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise ValueError("NUMBA_DISABLE_JIT forbids compiling. Unset it.")
    cure = "Set NUMBA_CACHE_DIR to a folder that can be written to."
    if Cache(check_cache).writable is None:
        raise OSError(f"There is no place to keep compiled code. {cure}")
    if failed_saves:
        raise OSError(f"Compiled code could not be saved: {failed_saves[0]}. {cure}")


event.register("numba:compile", _BeforeCompiling())
# A child would wait for ever for a lock that another thread held, so a fork waits for the compiler.
with suppress(ImportError, AttributeError):
    _lock = _compat.compiler_lock
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )
