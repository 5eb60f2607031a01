"""Numba loops: arrays in, arrays out."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from zlib import crc32

import numba

# Numba's cache misses an edit to a callee in another file. So it is keyed on all our sources.
_FOLDERS = [
    Path(__file__).parents[1] / name for name in ("_kernels", "beats/_kernels", "beat_model")
]
_SOURCES = crc32(
    b"".join(file.read_bytes() for each in _FOLDERS for file in sorted(each.glob("*.py")))
)


def _compile(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    function.__qualname__ += f"_{_SOURCES:08x}"
    jit = partial(numba.njit, function, nogil=True, error_model="numpy", **options)
    try:
        return jit(cache=True)
    except RuntimeError:  # no folder can be written to, so each process compiles for itself
        return jit(cache=False)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use, release the GIL, and cache the machine code."""
    return _compile(function)


def summing_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be reordered, so that they vectorise. NaN keeps its meaning."""
    return _compile(function, fastmath={"reassoc", "contract"})
