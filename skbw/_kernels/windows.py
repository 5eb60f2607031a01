"""Medians of a few values."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel


@kernel
def medians_of_five(x: np.ndarray) -> np.ndarray:
    """The running median of five. The two values at each end stay as they are."""
    result = x.copy()
    for i in range(len(x) - 4):
        a, b, c, d = x[i], x[uint64(i + 1)], x[uint64(i + 3)], x[uint64(i + 4)]
        low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
        result[uint64(i + 2)] = max(min(low, high), min(max(low, high), x[uint64(i + 2)]))
    return result


@kernel
def median(x: np.ndarray) -> float:
    """The median of a few values, by counting; 0 if there are none."""
    low, high = -np.inf, -np.inf
    for i in range(len(x)):
        below = 0
        for j in range(len(x)):
            below += x[j] < x[i]
        low = max(low, x[i]) if below <= (len(x) - 1) // 2 else low
        high = max(high, x[i]) if below <= len(x) // 2 else high
    return (low + high) / 2 if len(x) else 0.0


@kernel
def quantile_near(x: np.ndarray, at: int, half: int, share: float) -> float:
    """A quantile of the `2 * half + 1` values nearest to `at`, by counting. For short windows."""
    start = max(0, min(at - half, len(x) - 2 * half - 1))
    near = x[start : start + 2 * half + 1]
    rank, result, too_high = int(share * len(near)), -np.inf, np.inf
    for i in range(len(near)):
        if result < near[i] < too_high:
            below = 0
            for j in range(len(near)):
                below += near[j] < near[i]
            result, too_high = (near[i], too_high) if below <= rank else (result, near[i])
    return result
