"""Mains hum: a quick test for it, and a fit between the QRS complexes that `MainsFilter` shares."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from numpy import uint64

from skbw._kernels import summing_kernel
from skbw._kernels.lanes import lanes
from skbw._kernels.windows import medians_of_five

MAINS = (50.0, 60.0, 16.7)  # Hz; the last is that of railways
_HOP = 0.1  # s: half a window of the test, which then tells 50 from 60 Hz
_BIN = 0.02  # s: weights and amplitudes are found once in so long
_FLOOR_WINDOW = 1.0  # s: the usual activity is the median over this long
_SMOOTHING = 0.3  # s: the standard deviation of the Gaussian window of the fit


@summing_kernel
def steady_amplitude(x: np.ndarray, frequency: float, fs: float) -> float:
    """That which keeps its phase from one Hann window to the next, as no QRS complex does."""
    hop, turn = round(_HOP * fs), 2 * np.pi * frequency / fs
    n_windows = len(x) // hop - 1
    if n_windows < 7 or fs < max(1.5 * frequency, 50):  # it folds down among the heart's waves
        return 0.0
    cosine, sine, energy = np.empty(2 * hop), np.empty(2 * hop), 0.0
    carrier, rotation = 1 + 0j, np.exp(1j * turn)
    arch, half_turn = np.exp(0.25j * np.pi / hop), np.exp(0.5j * np.pi / hop)
    for i in range(2 * hop):
        cosine[i], sine[i] = arch.imag**2 * carrier.real, arch.imag**2 * carrier.imag
        energy += cosine[i] * carrier.real  # doubles at half the sampling rate
        carrier, arch = carrier * rotation, arch * half_turn
    phasors, carrier, rotation = np.zeros((2, n_windows)), 1 / energy + 0j, np.exp(1j * turn * hop)
    for w in range(n_windows):
        window, even, odd = x[w * hop :], 0.0, 0.0
        for i in range(2 * hop):
            even += cosine[i] * (window[i] - window[0])
            odd += sine[i] * (window[i] - window[0])
        if not np.isnan(even):
            phasor = complex(even, odd) * carrier
            phasors[0, w], phasors[1, w] = phasor.real, phasor.imag
        carrier *= rotation
    total = 0.0
    for part in range(2):
        typical = medians_of_five(phasors[part])
        for w in range(2, n_windows - 4):
            total += typical[w] * typical[w + 2]
    return np.sqrt(max(total, 0.0) / (n_windows - 6))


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


def _bins(n_samples: int, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """Where each bin starts, and its middle."""
    starts = np.arange(0, n_samples, ceil(_BIN * fs))
    return starts, (starts + np.append(starts[1:], n_samples) - 1) / 2


def calm_weights(signals: np.ndarray, fs: float) -> np.ndarray:
    """For each sample: near 1 where the leads are as calm as usual, and near 0 in a QRS complex."""
    from scipy.ndimage import maximum_filter1d, median_filter

    starts, middles = _bins(signals.shape[1], fs)
    squares = sharp(signals, half_period(55, fs)) ** 2
    counts = np.add.reduceat(~np.isnan(squares), starts, axis=1, dtype=np.float64)
    power = np.add.reduceat(np.nan_to_num(squares), starts, axis=1) / np.maximum(counts, 1)
    excess = np.zeros(len(starts))
    for lead, present in zip(power, counts > 0, strict=True):
        if lead.any():
            lead = maximum_filter1d(lead, 3)[present]
            floor = median_filter(lead, round(_FLOOR_WINDOW / _BIN) | 1, mode="reflect")
            excess[present] += lead / (floor + 1e-6 * lead.mean())
    excess /= np.maximum(((counts > 0) & power.any(axis=1, keepdims=True)).sum(axis=0), 1)
    return np.interp(np.arange(signals.shape[1]), middles, 1 / (1 + (excess / 3) ** 3))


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
    taps, phase, rotation = (
        np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2),
        1 + 0j,
        np.exp(1j * turn),
    )
    for i in range(n):
        carrier[i], phase = phase, phase * rotation
    for lead in range(len(signals)):
        sums, local = np.zeros((5, n_bins + 2 * half)), np.zeros((5, n_bins))
        for k in range(n_bins):
            total, image, moment = 0.0, 0j, 0j
            for i in range(k * step, min(n, (k + 1) * step)):
                if not np.isnan(signals[lead, i]):
                    total, image = total + weights[i], image + weights[i] * carrier[i] * carrier[i]
                    moment += weights[i] * signals[lead, i] * carrier[i]
            sums[0, k + half], sums[1, k + half], sums[2, k + half] = total, image.real, image.imag
            sums[3, k + half], sums[4, k + half] = moment.real, moment.imag
        for row in range(5):
            for lag in range(len(taps)):
                for k in lanes(n_bins):
                    local[row, k] += taps[lag] * sums[row, uint64(k + lag)]
        # Near half the rate a sine and a cosine look alike. The image and the 1% allow for that.
        totals = 1.01 * local[0] + 1e-12 * taps.sum()
        images, moments = local[1] + 1j * local[2], local[3] + 1j * local[4]
        phasors = (
            2
            * (moments * totals - moments.conjugate() * images)
            / (totals**2 - local[1] ** 2 - local[2] ** 2)
        )
        for i in range(n):
            place = min(max((i + 0.5) / step - 0.5, 0.0), n_bins - 1.0)
            k = int(place)
            phasor = phasors[k] + (place - k) * (phasors[min(k + 1, n_bins - 1)] - phasors[k])
            hum[lead, i] += phasor.real * carrier[i].real + phasor.imag * carrier[i].imag
