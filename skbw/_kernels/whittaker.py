"""The banded system of a Whittaker smoother, which is also that of a Kalman smoother."""

import numpy as np
from numpy import uint64

from skbw._kernels import chained_kernel


@chained_kernel
def solve(
    weights: np.ndarray, slopes: np.ndarray, bends: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """For each row, the x for which (W + D₁ᵀ S D₁ + D₂ᵀ B D₂) x = `right`, with D the differences.

    All are (signal, sample), but `slopes` and `bends` may have one row that serves every signal.
    ``slopes[:, i]`` weighs the change from i to i + 1, and ``bends[:, i]`` the bend at i. Those
    that would reach beyond an end are ignored.
    """
    n = right.shape[1]
    solutions, near, far = np.empty(right.shape), np.empty(n), np.empty(n)
    for row in range(len(right)):
        w, s, b = weights[row], slopes[row % len(slopes)], bends[row % len(bends)]
        y, x = right[row], solutions[row]
        # L D Lᵀ, with each quantity of the last two rows at hand.
        slope = bend = next_bend = e1 = f1 = f2 = de1 = df1 = df2 = x1 = x2 = 0.0
        for i in range(n):
            last_slope, last_bend, bend = slope, bend, next_bend
            slope = s[i] if i < n - 1 else 0.0
            next_bend = b[uint64(i + 1)] if i < n - 2 else 0.0
            diagonal = w[i] + last_slope + slope + last_bend + 4 * bend + next_bend
            inverse = 1 / (diagonal - f2 * df2 - e1 * de1)
            de1 = -slope - 2 * (bend + next_bend) - e1 * df1
            x1, x2 = y[i] - f2 * x2 - e1 * x1, x1
            e1, f1, f2, df1, df2 = de1 * inverse, next_bend * inverse, f1, next_bend, df1
            x[i], near[i], far[i] = x1 * inverse, e1, f1
        x1 = x2 = 0.0
        for i in range(n):
            j = uint64(n - 1 - i)
            x1, x2 = x[j] - far[j] * x2 - near[j] * x1, x1
            x[j] = x1
    return solutions
