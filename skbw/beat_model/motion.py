"""Where the body moves, so that the wander is as fast as a T wave."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel
from skbw.beat_model.grid import BEAT_FREE, Grid, add_by_beat, bridge_complexes
from skbw.beat_model.parameters import Parameters

_HALF = 25  # bins, to either side of a filter's middle
_HANN = np.hanning(2 * _HALF + 3)[1:-1]


@kernel
def _low_pass(cutoff: float, bin_width: float) -> np.ndarray:
    taps, total, angle = np.empty(len(_HANN)), 1.0, 2 * np.pi * cutoff * bin_width
    taps[_HALF], wave, rotation = 1.0, 1 + 0j, np.exp(1j * angle)
    for i in range(1, _HALF + 1):
        wave *= rotation
        taps[_HALF + i] = taps[_HALF - i] = _HANN[_HALF + i] * wave.imag / (angle * i)
        total += 2 * taps[_HALF + i]
    for i in range(len(taps)):
        taps[i] /= total
    return taps


@kernel
def _band_pass(low: float, high: float, bin_width: float) -> np.ndarray:
    taps, below = _low_pass(high, bin_width), _low_pass(low, bin_width)
    for i in range(len(taps)):
        taps[i] -= below[i]
    return taps


@summing_kernel
def motion_by_beat(rest: np.ndarray, seen: np.ndarray, grid: Grid, p: Parameters) -> np.ndarray:
    """By how much the signal less its templates swings more in the band of motion than above it.

    It is measured ahead of each QRS complex, where changes of ST and T show least. Whatever else
    the heart does that templates miss, from flutter to odd beats, is as strong above the band.
    """
    n, excess = len(rest), np.full(len(grid.spans), np.nan)
    padded, bridged = np.empty(n + 2 * _HALF), bridge_complexes(rest, grid.kinds)
    for i in range(n):
        padded[uint64(_HALF + i)] = bridged[i]
    for i in range(_HALF):
        padded[i], padded[n + _HALF + i] = bridged[0], bridged[-1]
    in_band = _band_pass(p.slowest_motion, p.fastest_motion, p.bin_width)
    above_band = _band_pass(p.fastest_motion, 3 * p.fastest_motion, p.bin_width)
    for k in range(1, len(excess) - 1):
        within, above, count = 0.0, 0.0, 0.0
        for i in range(max(0, grid.spans[k, 1] - 12), min(n, grid.spans[k, 1] - 2)):
            low = high = 0.0
            for j in range(2 * _HALF + 1):
                value = padded[uint64(i + j)]
                low, high = low + in_band[j] * value, high + above_band[j] * value
            within, above = within + seen[i] * low**2, above + seen[i] * high**2
            count += seen[i]
        if count > 0:
            excess[k] = np.sqrt(within / count) - p.motion_margin * np.sqrt(above / count)
    return excess


@summing_kernel
def motion_by_bin(excess: np.ndarray, grid: Grid, fs: float, p: Parameters) -> np.ndarray:
    """From 0 to 1: how surely it is motion. That must last, and show in the usual beats."""
    n_beats, times, reach = len(excess), grid.pq_times, p.motion_reach * fs
    weights, sure, first, stop = np.zeros(n_beats), np.zeros(n_beats), 0, 0
    for k in range(1, n_beats - 1):
        if not np.isnan(excess[k]):
            kinship = grid.kinship[min(max(grid.spans[k, 1], 0), len(grid.kinship) - 1)]
            weights[k] = min(times[k] - times[k - 1], fs) / fs * (kinship + p.odd_say_in_motion)
            strength = (max(excess[k], 0.0) / p.least_motion) ** 2
            sure[k] = strength / (1 + strength)
    shares = np.empty(n_beats)
    for k in range(n_beats):
        while times[first] < times[k] - reach:
            first += 1
        while stop < n_beats and times[stop] < times[k] + reach:
            stop += 1
        total, weight_sum = 0.0, p.motion_beats
        for m in range(first, stop):
            at = uint64(m)
            weight = weights[at] * (1 - ((times[k] - times[at]) * (1 / reach)) ** 2)
            total, weight_sum = total + weight * sure[at], weight_sum + weight
        rise = min(max((total / weight_sum - p.motion_onset) / p.motion_rise, 0.0), 1.0)
        shares[k] = rise**2 * (3 - 2 * rise)
    motion, among_beats = np.zeros(len(grid.times)), np.empty(len(grid.times))
    for i in range(len(motion)):
        among_beats[i] = grid.kinds[i] != BEAT_FREE
    add_by_beat(motion, shares, among_beats, grid)
    return motion
