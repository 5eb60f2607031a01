"""Small operations along the last axis, which is time. They take NumPy arrays and tensors alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from array_api_compat import array_namespace

Array = Any  # a NumPy array or, in training, a tensor


def namespace(x: Array) -> Any:
    """The functions that take `x`. NumPy's own are quicker to find and to call."""
    return np if isinstance(x, np.ndarray) else array_namespace(x)


def shifted(x: Array, lags: Sequence[int], *, hold: bool = False) -> list[Array]:
    """`x[t + lag]` for each lag. Beyond its ends, x is zero, or with `hold` its last value."""
    n, margin = x.shape[-1], max(map(abs, lags))
    padded = namespace(x).zeros((*x.shape[:-1], n + 2 * margin), dtype=x.dtype)
    padded[..., margin : margin + n] = x
    if hold:
        padded[..., :margin], padded[..., margin + n :] = x[..., :1], x[..., -1:]
    return [padded[..., margin + lag : margin + lag + n] for lag in lags]


def in_blocks(x: Array, length: int) -> Array:
    """(..., block, time within it)."""
    return x.reshape(*x.shape[:-1], -1, length)


def ramp(x: Array, low: Any, high: Any) -> Array:
    """From 0 at `low` to 1 at `high`. It stands for a threshold, which faint noise could flip."""
    return ((x - low) / (high - low)).clip(0, 1)


def lerp(start: Array, stop: Array, share: Array) -> Array:
    return start + share * (stop - start)
