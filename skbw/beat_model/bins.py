"""Means of a signal over bins that need not start or end on a sample, and the way back."""

import numpy as np
from numpy import int32, uint64

from skbw._kernels import kernel, summing_kernel


@kernel
def running_sums(signals: np.ndarray) -> np.ndarray:
    sums = np.empty((len(signals), signals.shape[1] + 1))
    for lead in range(len(signals)):
        total = sums[lead, 0] = 0.0
        for half in range(signals.shape[1] // 2):  # in pairs, so that a sum waits half as often
            i, j = uint64(2 * half), uint64(2 * half + 1)
            sums[lead, j] = total + signals[lead, i]
            total += signals[lead, i] + signals[lead, j]
            sums[lead, j + uint64(1)] = total
        if signals.shape[1] % 2:
            sums[lead, -1] = total + signals[lead, -1]
    return sums


@summing_kernel
def means(sums: np.ndarray, times: np.ndarray, width: float) -> np.ndarray:
    """Each lead's mean over `width` samples around each time. Both may be fractions."""
    n = sums.shape[1] - 1
    width = min(max(width, 1.0), n)
    result, starts = np.empty((len(sums), len(times))), np.empty(len(times))
    places = np.empty((2, len(times)), np.int32)
    for k in range(len(times)):
        starts[k] = min(max(times[k] + 0.5 - width / 2, 0.0), n - width)
        places[0, k] = int32(min(starts[k], n - 1.0))
        places[1, k] = int32(min(starts[k] + width, n - 1.0))
    for lead in range(len(sums)):
        for k in range(len(times)):
            i, j = uint64(places[0, k]), uint64(places[1, k])
            low, high = sums[lead, i], sums[lead, j]
            low += (starts[k] - places[0, k]) * (sums[lead, i + uint64(1)] - low)
            high += (starts[k] + width - places[1, k]) * (sums[lead, j + uint64(1)] - high)
            result[lead, k] = (high - low) * (1 / width)
    return result


@kernel
def seen_at(signals: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For each lead and time 1, but 0 in a gap of more than one sample."""
    seen, last = np.empty((len(signals), len(times))), signals.shape[1] - 1
    for lead in range(len(signals)):
        for k in range(len(times)):
            i = min(max(int(times[k]), 0), last)
            lost = np.isnan(signals[lead, uint64(i)]) and np.isnan(signals[lead, min(i + 1, last)])
            seen[lead, k] = 0.0 if lost else 1.0
    return seen


@kernel
def to_samples(times: np.ndarray, values: np.ndarray, n: int) -> np.ndarray:
    """Each lead's `n` samples on the lines between its values, carried on to the ends."""
    samples, last = np.empty((len(values), n)), len(times) - 1
    for lead in range(len(values)):
        start = 0
        for i in range(max(1, last)):
            stop = n if i >= last - 1 else min(int(times[i + 1]) + 1, n)
            value, time = values[lead, i], times[i]
            slope = (values[lead, i + 1] - value) / (times[i + 1] - time) if last else 0.0
            value += slope * (start - time)
            for j in range(start, stop):
                samples[lead, uint64(j)], value = value, value + slope
            start = stop
    return samples
