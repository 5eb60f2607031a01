"""Numba loops: arrays in, arrays out.

A kernel runs as plain Python while its work is small and no machine code is cached. So it must mean
the same both ways.
"""

from collections.abc import Callable
from typing import Any

from skbw._kernels._dispatch import Kernel, compiled_as
from skbw._kernels._policy import compile_from_now, job_of

__all__ = [
    "chained_kernel",
    "compile_from_now",
    "compiled_as",
    "job_of",
    "kernel",
    "summing_kernel",
]


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile once that pays, release the GIL, and cache the machine code."""
    return Kernel(function, fastmath=False)


def summing_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be reordered, so that they vectorise. NaN keeps its meaning."""
    return Kernel(function, fastmath={"reassoc", "contract"})


def chained_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A recursion whose sums keep their order, though a product and a sum may round as one."""
    return Kernel(function, fastmath={"contract"})
