"""Means of a signal over bins that need not start or end on a sample."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel

BIN = 0.02  # one period of 50 Hz mains
MODELLED, QRS, CUT, BEAT_FREE = range(4)  # the kinds of bin; CUT is of a beat cut by an end
LONGEST_BEAT = 1.5  # later than this after a QRS complex, there is no beat to model


@kernel
def running_sums(signals: np.ndarray) -> np.ndarray:
    sums = np.empty((len(signals), signals.shape[1] + 1))
    for lead in range(len(signals)):
        total = sums[lead, 0] = 0.0
        for i in range(signals.shape[1]):
            total += signals[lead, i]
            sums[lead, uint64(i + 1)] = total
    return sums


@summing_kernel
def means(sums: np.ndarray, times: np.ndarray, width: float) -> np.ndarray:
    """Each lead's mean over `width` samples around each time. Both may be fractions."""
    n = sums.shape[1] - 1
    width = min(max(width, 1.0), n)
    result = np.empty((len(sums), len(times)))
    for lead in range(len(sums)):
        total = sums[lead]
        for k in range(len(times)):
            start = min(max(times[k] + 0.5 - width / 2, 0.0), n - width)
            i, j = min(int(start), n - 1), min(int(start + width), n - 1)
            low = total[uint64(i)] + (start - i) * (total[uint64(i + 1)] - total[uint64(i)])
            part = (start + width - j) * (total[uint64(j + 1)] - total[uint64(j)])
            result[lead, k] = (total[uint64(j)] + part - low) * (1 / width)
    return result
