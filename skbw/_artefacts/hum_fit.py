"""Hum of known frequencies, fitted exactly between the QRS complexes."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from numpy import uint64

from skbw._kernels import summing_kernel
from skbw._kernels.lanes import lanes
from skbw._kernels.rates import interpolate

_BIN = 0.02  # s: weights and amplitudes are found once in so long
_FLOOR_WINDOW = 1.0  # s: the usual activity is the median over this long
_SMOOTHING = 0.3  # s: the standard deviation of the Gaussian window of the fit


def fit_hum(signals: np.ndarray, frequencies: Sequence[float], fs: float) -> np.ndarray:
    """The hum in each lead: sinusoids whose size and phase change slowly. It is zero in a gap."""
    # The hum hides the small waves, so a first fit only serves to find better weights.
    hum, rough = np.zeros(signals.shape), _fit(signals, calm_weights(signals, fs), frequencies, fs)
    weights = calm_weights(signals - rough, fs)
    for _ in range(2):  # fitting what is left makes up for the window's smoothing
        hum += _fit(signals - hum, weights, frequencies, fs)
    hum[np.isnan(signals)] = 0
    return hum


def sharp(signals: np.ndarray, lag: int) -> np.ndarray:
    """Each sample less the mean of two at `lag`: a high-pass that does not spread a QRS complex."""
    passed = np.full(signals.shape, np.nan)
    passed[:, lag:-lag] = (
        signals[:, lag:-lag] - (signals[:, : -2 * lag] + signals[:, 2 * lag :]) / 2
    )
    return passed


def gain_of_sharp(frequency: Any, lag: int, fs: float) -> float:
    return 1 - np.cos(2 * np.pi * frequency * lag / fs)


def half_period(frequency: float, fs: float) -> int:
    return max(1, round(fs / (2 * frequency)))


def calm_weights(signals: np.ndarray, fs: float) -> np.ndarray:
    """For each sample: near 1 where the leads are as calm as usual, and near 0 in a QRS complex."""
    from scipy.ndimage import maximum_filter1d, median_filter

    n, step = signals.shape[1], ceil(_BIN * fs)
    power, is_seen = _mean_squares(sharp(signals, half_period(55, fs)), step)
    excess, n_leads = np.zeros((2, power.shape[1]))
    for lead, present in zip(power, is_seen, strict=True):
        if lead.any():
            lead = maximum_filter1d(lead, 3)[present]
            floor = median_filter(lead, round(_FLOOR_WINDOW / _BIN) | 1, mode="reflect")
            excess[present] += lead / (floor + 1e-6 * lead.mean())
            n_leads += present
    starts = np.arange(0, n, step)
    middles = (starts + np.minimum(starts + step, n) - 1) / 2
    return np.interp(np.arange(n), middles, 1 / (1 + (excess / np.maximum(n_leads, 1) / 3) ** 3))


@summing_kernel
def _mean_squares(signals: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """(lead, bin), and whether each bin has any sample."""
    n = signals.shape[1]
    power = np.empty((len(signals), -(-n // step)))
    is_seen = np.empty(power.shape, np.bool_)
    for lead in range(len(signals)):
        for k in range(power.shape[1]):
            total = count = 0.0
            for i in range(k * step, min(n, (k + 1) * step)):
                if not np.isnan(signals[lead, uint64(i)]):
                    total, count = total + signals[lead, uint64(i)] ** 2, count + 1
            power[lead, k], is_seen[lead, k] = total / max(count, 1.0), count > 0
    return power, is_seen


def _fit(
    signals: np.ndarray, weights: np.ndarray, frequencies: Sequence[float], fs: float
) -> np.ndarray:
    hum, step = np.zeros(signals.shape), ceil(_BIN * fs)
    for frequency in frequencies:
        lag = half_period(frequency, fs)
        passed = sharp(signals - hum, lag) / gain_of_sharp(frequency, lag, fs)
        _add_sinusoid(
            hum, passed, weights, 2 * np.pi * frequency / fs, step, _SMOOTHING * fs / step
        )
    return hum


@summing_kernel
def _add_sinusoid(
    hum: np.ndarray, signals: np.ndarray, weights: np.ndarray, turn: float, step: int, sigma: float
) -> None:
    """By weighted least squares, in a Gaussian window about each bin of `step` samples."""
    n, half = signals.shape[1], int(4 * sigma + 0.5)
    n_bins, carrier = -(-n // step), np.empty(n, np.complex128)
    taps = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)
    rotation = np.exp(1j * turn * step)
    for i in range(min(step, n)):
        carrier[i] = np.exp(1j * turn * i)
    for i in range(step, n):
        carrier[uint64(i)] = carrier[uint64(i - step)] * rotation
    for lead in range(len(signals)):
        sums, local = np.zeros((5, n_bins + 2 * half)), np.zeros((5, n_bins))
        for k in range(n_bins):
            total, image, moment = 0.0, 0j, 0j
            for i in range(k * step, min(n, (k + 1) * step)):
                x, weight, wave = signals[lead, uint64(i)], weights[uint64(i)], carrier[uint64(i)]
                if not np.isnan(x):
                    weighted = complex(weight * wave.real, weight * wave.imag)
                    total, image = total + weight, image + weighted * wave
                    moment += complex(x * weighted.real, x * weighted.imag)
            sums[0, k + half], sums[1, k + half], sums[2, k + half] = total, image.real, image.imag
            sums[3, k + half], sums[4, k + half] = moment.real, moment.imag
        for row in range(5):
            for lag in range(len(taps)):
                for k in lanes(n_bins):
                    local[row, k] += taps[lag] * sums[row, uint64(k + lag)]
        # Near half the rate a sine and a cosine look alike. The image and the 1% allow for that.
        totals = 1.01 * local[0] + 1e-12 * taps.sum()
        scales = 2 / (totals**2 - local[1] ** 2 - local[2] ** 2)
        cosines = scales * (local[3] * (totals - local[1]) - local[4] * local[2])
        sines = scales * (local[4] * (totals + local[1]) - local[3] * local[2])
        phasors = np.vstack((cosines, sines))
        fine = interpolate(phasors, step, n)
        for part in range(2):  # level beyond the outer bins' middles
            fine[part, : step // 2] = phasors[part, 0]
            fine[part, (n_bins - 1) * step + step // 2 :] = phasors[part, -1]
        for i in lanes(n):
            hum[lead, i] += fine[0, i] * carrier[i].real + fine[1, i] * carrier[i].imag
