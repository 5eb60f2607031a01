"""Machine code, and a cache of it that cannot end a run."""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import wraps
from pathlib import Path
from pkgutil import resolve_name
from types import FunctionType
from typing import Any
from zlib import crc32

import numba
from numba.extending import overload

from skbw import _compat
from skbw._compat import CompileResultCacheImpl, FunctionCache, NullCache

leading_zeros: Any = _compat.leading_zeros
trailing_zeros: Any = _compat.trailing_zeros

_OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}

# Numba's cache misses an edit to a callee in another file. So it is keyed on all our sources.
_FOLDERS = [
    Path(__file__).parents[1] / name
    for name in ("_kernels", "beats", "beat_model", "decomposition")
]
_SOURCES = crc32(
    b"".join(file.read_bytes() for each in _FOLDERS for file in sorted(each.rglob("*.py")))
)
_failed_saves: list[str] = []


def dispatcher(
    function: Any, options: dict[str, Any], compiling: Callable[[], AbstractContextManager[None]]
) -> Any:
    """`function` for Python to call, or None if Numba is switched off.

    A compile runs within `compiling()`, which may raise instead. Cached code needs no leave.
    """
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return None
    keyed = FunctionType(
        function.__code__, function.__globals__, None, function.__defaults__, function.__closure__
    )
    keyed.__qualname__ += f"_{_SOURCES:08x}"
    compiled: Any = numba.njit(keyed, nogil=True, **_OPTIONS, **options)
    compiler, compile_now = compiled._compiler, compiled._compiler.compile

    def compile_if_allowed(*types: Any) -> Any:
        with compiling():
            return compile_now(*types)

    compiler.compile = compile_if_allowed
    _ = compiled._cache  # it must exist, or the next line would do nothing
    compiled._cache = _Cache(keyed)
    return compiled


def make_callable(name: Any, function: Any, options: dict[str, Any]) -> None:
    """Let compiled code call the object `name`, and get `function`.

    Such a callee compiles sooner than one that Python can call: it needs no wrapper and no file of
    its own, and is not compiled anew for each constant that it is given.
    """
    overload(name, jit_options=_OPTIONS | options, strict=False)(lambda *args, **kwargs: function)


def substitute(function: Any, stand_in: Any, inline: Any) -> None:
    """Let compiled code call `function`, and get `stand_in`."""
    stand_in = resolve_name(stand_in) if isinstance(stand_in, str) else stand_in
    choice = wraps(stand_in)(lambda *args: stand_in)
    overload(function, jit_options=_OPTIONS, inline=inline, strict=False)(choice)


def check_cache() -> None:
    """Raise unless all that this process compiles is kept for the next."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise ValueError("NUMBA_DISABLE_JIT forbids compiling. Unset it.")
    cure = "Set NUMBA_CACHE_DIR to a folder that can be written to."
    if _Cache(check_cache).writable is None:
        raise OSError(f"There is no place to keep compiled code. {cure}")
    if _failed_saves:
        raise OSError(f"Compiled code could not be saved: {_failed_saves[0]}. {cure}")


def _cache_class(*, must_be_writable: bool) -> Any:
    # Numba's stamp may be a file's time, which a container's layers round. `_SOURCES` does its job.
    changes: dict[str, Any] = {"get_source_stamp": lambda self: _SOURCES}
    if not must_be_writable:
        changes["ensure_cache_path"] = lambda self: None
    places = [type("Place", (each,), changes) for each in CompileResultCacheImpl._locator_classes]
    implementation = type("Impl", (CompileResultCacheImpl,), {"_locator_classes": places})
    return type("Cache", (FunctionCache,), {"_impl_class": implementation})


_Writable, _Readable = _cache_class(must_be_writable=True), _cache_class(must_be_writable=False)


class _Cache(NullCache):
    """Numba's cache, where a damaged file is a miss and a failed save is let go.

    Numba looks only where it can write. This also reads the place that it would have preferred,
    which may have been filled while a container's image was built.
    """

    def __init__(self, function: Any) -> None:
        self.writable = _open(_Writable, function)
        places = filter(None, (_open(_Readable, function), self.writable))
        self._readers = {each.cache_path: (each, each._cache_file._load_index) for each in places}

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        for cache, read_index in self._readers.values():
            with suppress(Exception):  # unpickling a damaged file can raise anything
                # The index comes first, since a load sets up all of Numba even if it finds nothing.
                found = cache.load_overload(sig, target_context) if read_index() else None
                # Two processes that save at once can leave one's code under the other's types.
                if found is not None and found.signature.args == tuple(sig):
                    return found
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if self.writable is None:
            return
        with suppress(Exception):
            self.writable.save_overload(sig, cres)
            return
        try:
            self.writable.flush()  # the index may be damaged, so begin a new one
            self.writable.save_overload(sig, cres)
        except Exception as error:
            _failed_saves.append(str(error))


def _open(kind: Any, function: Any) -> Any:
    with suppress(RuntimeError, OSError):  # there is no such place
        return kind(function)
