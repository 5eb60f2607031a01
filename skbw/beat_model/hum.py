"""Mains hum. It is taken off the model's own copy of the record, and stays in the result."""

import numpy as np
from numpy import uint64

from skbw._kernels import summing_kernel
from skbw.beat_model.windows import medians_of_five

MAINS = (50.0, 60.0)  # Hz
_HOP = 0.1  # s: half a window, which then tells 50 from 60 Hz


@summing_kernel
def hum_amplitudes(signals: np.ndarray, fs: float, mains: float) -> np.ndarray:
    """(lead, 2, window): of cosine and sine, in Hann windows and then as medians of five."""
    hop, turn = round(_HOP * fs), 2 * np.pi * mains / fs
    n_windows = max(0, signals.shape[1] // hop - 1)
    cosine, sine, energy = np.empty(2 * hop), np.empty(2 * hop), 0.0
    carrier, rotation = 1 + 0j, np.exp(1j * turn)
    arch, half_turn = np.exp(0.25j * np.pi / hop), np.exp(0.5j * np.pi / hop)
    for i in range(2 * hop):
        cosine[i], sine[i] = arch.imag**2 * carrier.real, arch.imag**2 * carrier.imag
        energy += cosine[i] * carrier.real  # doubles at half the sampling rate
        carrier, arch = carrier * rotation, arch * half_turn
    amplitudes = np.empty((len(signals), 2, n_windows))
    ahead_c, ahead_s = np.cos(turn * hop), np.sin(turn * hop)
    for lead in range(len(signals)):
        c, s, found = 1 / energy, 0.0, amplitudes[lead]
        for w in range(n_windows):
            x, even, odd = signals[lead, w * hop :], 0.0, 0.0
            for i in range(2 * hop):
                even += cosine[i] * (x[i] - x[0])
                odd += sine[i] * (x[i] - x[0])
            found[0, w], found[1, w] = c * even - s * odd, s * even + c * odd
            c, s = c * ahead_c - s * ahead_s, s * ahead_c + c * ahead_s
        for part in range(2):
            typical = medians_of_five(found[part])
            for w in range(n_windows):
                found[part, w] = typical[w]
    return amplitudes


@summing_kernel
def steady_hum(signals: np.ndarray, fs: float) -> np.ndarray:
    """(lead, mains): the amplitude that keeps its phase two windows on, as no QRS complex does."""
    steady = np.zeros((len(signals), len(MAINS)))
    for k in range(len(MAINS)):
        if fs > 1.5 * MAINS[k]:  # or else it folds down among the heart's own waves
            found = hum_amplitudes(signals, fs, MAINS[k])
            for lead in range(len(signals)):
                total = 0.0
                for w in range(2, found.shape[2] - 4):
                    total += found[lead, 0, w] * found[lead, 0, w + 2]
                    total += found[lead, 1, w] * found[lead, 1, w + 2]
                steady[lead, k] = np.sqrt(max(total, 0.0) / max(1, found.shape[2] - 6))
    return steady


@summing_kernel
def subtract_hum(x: np.ndarray, fs: float, mains: float) -> None:
    """Take off one lead's hum, with amplitudes that run in lines between the windows' middles."""
    amplitudes = hum_amplitudes(x.reshape(1, -1), fs, mains)[0]
    hop, turn, last = round(_HOP * fs), 2 * np.pi * mains / fs, amplitudes.shape[1] - 1
    c, s, ahead_c, ahead_s = 1.0, 0.0, np.cos(turn), np.sin(turn)
    for i in range(len(x)):
        place = min(max((i + 0.5) / hop - 1, 0.0), last - 1e-9)
        w, late = int(place), place - int(place)
        even = amplitudes[0, w] + late * (amplitudes[0, w + 1] - amplitudes[0, w])
        odd = amplitudes[1, w] + late * (amplitudes[1, w + 1] - amplitudes[1, w])
        x[uint64(i)] -= even * c + odd * s
        c, s = c * ahead_c - s * ahead_s, s * ahead_c + c * ahead_s
