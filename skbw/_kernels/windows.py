"""Sums and medians around each element."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel

BLOCK = 8


@summing_kernel
def near_means(values: np.ndarray, weights: np.ndarray, reach: float) -> np.ndarray:
    """Weighted means, with further weights that fall to 1/e at `reach` elements to either side.

    `values` are already multiplied by their weights.
    """
    n, keep = len(values), np.exp(-1 / reach)
    sums = np.empty((4, n))
    top = bottom = late_top = late_bottom = 0.0
    for i in range(n):  # from both ends at once, since each turn must wait for the last
        j = uint64(n - 1 - i)
        top, bottom = keep * top + values[i], keep * bottom + weights[i]
        sums[0, i], sums[1, i], sums[2, j], sums[3, j] = top, bottom, late_top, late_bottom
        late_top, late_bottom = keep * late_top + values[j], keep * late_bottom + weights[j]
    for i in range(n):
        sums[0, i] = (sums[0, i] + keep * sums[2, i]) / (sums[1, i] + keep * sums[3, i] + 1e-12)
    return sums[0]


@kernel
def block_sums(values: np.ndarray) -> np.ndarray:
    """The sum of each `BLOCK` values. What changes slowly is worked out at this rate."""
    sums = np.zeros(-(-len(values) // BLOCK))
    for i in range(len(values)):
        sums[i // BLOCK] += values[i]
    return sums


@summing_kernel
def from_blocks(values: np.ndarray, n: int) -> np.ndarray:
    """The `n` values on the lines between the blocks' middles."""
    result = np.empty(BLOCK * (len(values) + 1))
    for block in range(len(values) + 1):
        last, then = values[max(block - 1, 0)], values[min(block, len(values) - 1)]
        for k in range(BLOCK):
            result[uint64(BLOCK * block + k)] = last + (then - last) * ((k + 0.5) / BLOCK)
    return result[BLOCK // 2 : BLOCK // 2 + n]


@summing_kernel
def window_means(values: np.ndarray, weights: np.ndarray, reach: float) -> np.ndarray:
    """As `near_means`, with the window (1 - |lag| / reach)²: even a huge value stays within it."""
    n, half = len(values), int(reach)
    tops, bottoms = np.zeros(n), np.zeros(n)
    for lag in range(-half, half + 1):
        tap = (1 - abs(lag) / reach) ** 2
        for i in range(max(0, -lag), min(n, n - lag)):
            tops[uint64(i)] += tap * values[uint64(i + lag)]
            bottoms[uint64(i)] += tap * weights[uint64(i + lag)]
    for i in range(n):
        tops[i] /= bottoms[i] + 1e-9
    return tops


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
