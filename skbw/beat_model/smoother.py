"""The Kalman smoother, as one banded system."""

import numpy as np
from numpy import uint64

from skbw._kernels import chained_kernel, summing_kernel


@chained_kernel
def solve(
    weights: np.ndarray, slopes: np.ndarray, bends: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """The x for which (W + D₁ᵀ S D₁ + D₂ᵀ B D₂) x = `right`, with D the differences.

    `slopes[i]` weighs the change from i to i + 1, and `bends[i]` the bend at i. Those that would
    reach beyond an end are ignored.
    """
    n = len(right)
    x, near, far = np.empty(n), np.empty(n), np.empty(n)
    # L D Lᵀ, with each quantity of the last two rows at hand.
    slope = bend = next_bend = e1 = f1 = f2 = de1 = df1 = df2 = x1 = x2 = 0.0
    for i in range(n):
        last_slope, last_bend, bend = slope, bend, next_bend
        slope = slopes[i] if i < n - 1 else 0.0
        next_bend = bends[uint64(i + 1)] if i < n - 2 else 0.0
        diagonal = weights[i] + last_slope + slope + last_bend + 4 * bend + next_bend
        inverse = 1 / (diagonal - f2 * df2 - e1 * de1)
        de1 = -slope - 2 * (bend + next_bend) - e1 * df1
        x1, x2 = right[i] - f2 * x2 - e1 * x1, x1
        e1, f1, f2, df1, df2 = de1 * inverse, next_bend * inverse, f1, next_bend, df1
        x[i], near[i], far[i] = x1 * inverse, e1, f1
    x1 = x2 = 0.0
    for i in range(n):
        j = uint64(n - 1 - i)
        x1, x2 = x[j] - far[j] * x2 - near[j] * x1, x1
        x[j] = x1
    return x


@summing_kernel
def smooth(
    values: np.ndarray, weights: np.ndarray, slopes: np.ndarray, bends: np.ndarray
) -> np.ndarray:
    """The w that minimises Σ weights (values − w)² + slopes Δ(values − w)² + bends (Δ²w)².

    The second term makes the morphology residual correlated: a wave of unknown height can still
    tell the wander's slope.
    """
    right, pull = np.empty(len(values)), np.zeros(len(values) + 1)
    for i in range(len(values) - 1):
        pull[i + 1] = slopes[i] * (values[i + 1] - values[i])
    for i in range(len(values)):
        right[i] = weights[i] * values[i] + pull[i] - pull[i + 1]
    return solve(weights, slopes, bends, right)
