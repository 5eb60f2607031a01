"""Numba, and the files that keep its machine code: one for each kernel, its types and a CPU.

Numba's own cache misses an edit to a callee in another file, does not read a folder that it cannot
write to, and raises on a damaged file or a full disk.
"""

import logging
import os
import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from hashlib import sha256
from pathlib import Path
from typing import Any
from uuid import uuid4

from skbw import _compat

_OPTIONS: Any = {"error_model": "numpy", "no_cfunc_wrapper": True}
_NO_WRAPPER = {"no_cpython_wrapper": True}

primitives: list[tuple[Any, Any, str]] = []  # of which Numba has yet to be told
failed_saves: list[str] = []
has_told = False  # of the wait


class NotCompiled(Exception):
    """No machine code is cached, and compiling would not pay yet."""


def is_cached(function: Any) -> bool:
    """Whether importing Numba may be worth its time."""
    pattern = f"{_name(function)}-*.nbc"
    return any(os.access(each, os.R_OK) and any(each.glob(pattern)) for each in _folders())


def dispatcher(function: Any, fastmath: tuple[str, ...], may_compile: Callable[[], bool]) -> Any:
    """`function` for Python to call."""
    import numba

    _guard_forks()
    compiled = numba.njit(function, nogil=True, fastmath=set(fastmath), **_OPTIONS)
    _compat.set_cache(compiled, _Files(function, may_compile))
    return compiled


@cache
def callee(function: Any, fastmath: tuple[str, ...]) -> Any:
    """`function` for kernels to call. With no wrapper and no file, it compiles sooner."""
    import numba

    compiled: Any = numba.njit(function, fastmath=set(fastmath), **_OPTIONS | _NO_WRAPPER)
    typed, general = compiled.get_call_template, numba.types.unliteral
    # Or it would be compiled anew for each constant that it is given.
    compiled.get_call_template = lambda args, kws: typed(tuple(map(general, args)), kws)
    return compiled


class _Files:
    """Numba asks this before it compiles a kernel, and tells it afterwards."""

    cache_path = None

    def __init__(self, function: Any, may_compile: Callable[[], bool]) -> None:
        self.function, self.may_compile = function, may_compile

    def load_overload(self, types: Any, context: Any) -> Any:
        for folder in _folders():
            with suppress(Exception):  # a missing or damaged file is a miss
                packed = (folder / self._file(types, context)).read_bytes()
                return _compat.rebuilt(context, pickle.loads(zlib.decompress(packed)))
        if not self.may_compile():
            raise NotCompiled
        _announce()
        while primitives:
            _substitute(*primitives.pop())
        return None

    def save_overload(self, types: Any, result: Any) -> None:
        errors = []
        for folder in _folders():
            draft = folder / uuid4().hex
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(zlib.compress(_compat.pickled(result), 1))
                draft.replace(folder / self._file(types, result.target_context))
                return
            except Exception as error:  # only the next run's time is lost
                errors.append(str(error))
                with suppress(OSError):
                    draft.unlink()
        failed_saves.append(errors[0])

    def _file(self, types: Any, context: Any) -> str:
        key = tuple(types), sys.modules["numba"].__version__, context.codegen().magic_tuple()
        return f"{_name(self.function)}-{sha256(repr(key).encode()).hexdigest()[:16]}.nbc"


def _folders() -> list[Path]:
    """Where code is kept. The first may have been filled while a container's image was built."""
    first = Path(os.environ.get("NUMBA_CACHE_DIR") or Path(__file__).with_name("__pycache__"))
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return [each / _version() for each in [first, user / "numba"][: 1 + user.is_absolute()]]


@cache
def _version() -> str:
    """A name that changes with any source file that has to do with kernels."""
    texts = (file.read_bytes() for file in sorted(Path(__file__).parents[1].rglob("*.py")))
    checksum = zlib.crc32(b"".join(text for text in texts if b"kernel" in text))
    return f"skbw-{checksum:08x}-{sys.implementation.cache_tag}"


def _name(function: Any) -> str:
    return f"{function.__module__}.{function.__name__}"


def _substitute(function: Any, stand_in: Any, inline: Any) -> None:
    from numba.extending import overload

    choice = wraps(stand_in)(lambda *args: stand_in)
    overload(function, jit_options=_OPTIONS, inline=inline, strict=False)(choice)


def _announce() -> None:
    global has_told
    if not has_told and os.environ.get("SKBW_QUIET", "0") in ("", "0"):
        has_told = True
        logging.getLogger("skbw").warning(
            "skbw is compiling its loops, once, which takes up to a minute. "
            "SKBW_QUIET=1 hides this line."
        )


@cache
def _guard_forks() -> None:
    """A child would wait for ever for a lock that another thread held, so a fork waits for it."""
    if hasattr(os, "register_at_fork"):
        lock = _compat.compiler_lock
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )
