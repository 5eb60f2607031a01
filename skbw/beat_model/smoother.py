"""The Kalman smoother, as one banded system."""

import numpy as np

from skbw._kernels import kernel, summing_kernel
from skbw._kernels.whittaker import solve as solve_rows


@kernel
def solve(
    weights: np.ndarray, slopes: np.ndarray, bends: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """`solve_rows` for one signal."""
    return solve_rows(weights[None], slopes[None], bends[None], right[None])[0]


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
