"""Small matrix products in single precision, straight from overlapping windows of an array.

BLAS would need a copy of each window, and its threads would contend with those of `n_jobs`.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from skbw._kernels import compiled_as


@compiled_as("skbw._kernels._intrinsics:by_tiles")
def add_product(out: Any, x: Any, matrix: Any, start: int, step: int) -> None:
    """``out[t] += x.flat[start + t * step :][: len(matrix)] @ matrix``, for columns in eights."""
    flat = x.reshape(-1)[start:]
    assert (len(out) - 1) * step + len(matrix) <= len(flat) and out.shape[1] % 8 == 0
    windows = as_strided(flat, (len(out), len(matrix)), (step * x.itemsize, x.itemsize))
    out += np.ascontiguousarray(windows) @ matrix
