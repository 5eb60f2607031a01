"""Means of a signal over boxes that need not start or end on a sample."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel


@kernel
def running_sums(signals: np.ndarray) -> np.ndarray:
    """Of each lead less its first value, which comes last. A gap counts as its nearer edge."""
    n = signals.shape[1]
    sums = np.zeros((len(signals), n + 2))
    for lead in range(len(signals)):
        x, i, total = signals[lead], 0, 0.0
        while i < n and np.isnan(x[i]):
            i += 1
        first = sums[lead, n + 1] = x[i] if i < n else 0.0
        while i < n:
            while i < n and not np.isnan(x[uint64(i)]):
                total += x[uint64(i)] - first
                i += 1
                sums[lead, uint64(i)] = total
            start = i
            while i < n and np.isnan(x[i]):
                i += 1
            for j in range(start, i):
                total += x[i if i < n and 2 * j >= start + i else start - 1] - first
                sums[lead, j + 1] = total
    return sums


@summing_kernel
def box_means(sums: np.ndarray, middle: float, width: float, out: np.ndarray) -> None:
    """Fill in one lead's means, less its first value, over adjoining boxes of `width` samples.

    The first is centred on sample `middle`, and a negative width runs backwards. Beyond its ends,
    a lead stays at its last value.
    """
    last, before = len(sums) - 3, 0.0
    for k in range(len(out) + 1):
        edge = middle + 0.5 + (k - 0.5) * width
        i = min(max(int(edge), 0), last)
        total = sums[uint64(i)] + (edge - i) * (sums[uint64(i + 1)] - sums[uint64(i)])
        if k:
            out[uint64(k - 1)] = (total - before) * (1 / width)
        before = total


@kernel
def cut_boxes(sums: np.ndarray, middles: np.ndarray, width: float, count: int) -> np.ndarray:
    """(lead, row, box): a row of `box_means` from each of `middles`."""
    rows = np.empty((len(sums), len(middles), count))
    for lead in range(len(sums)):
        for k in range(len(middles)):
            box_means(sums[lead], middles[k], width, rows[lead, k])
    return rows


@kernel
def seen_at(signals: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For each lead and time 1, but 0 in a gap."""
    seen, last = np.empty((len(signals), len(times))), signals.shape[1] - 1
    for lead in range(len(signals)):
        for k in range(len(times)):
            seen[lead, k] = not np.isnan(signals[lead, min(max(int(times[k]), 0), last)])
    return seen
