"""Hum, taken off a working copy that is about to be averaged. `hum_fit` is slower and exact.

Nothing is decided: the fainter the hum, the smaller the share of it that is taken off.
"""

import numpy as np

from skbw._artefacts.hum_fit import fit_hum
from skbw._artefacts.spikes import usual_bends
from skbw._kernels import kernel, summing_kernel
from skbw._kernels.lanes import across, choose, lanes
from skbw._kernels.ramps import ramp
from skbw._kernels.windows import medians_of_five

_MAINS, _RAILWAY = (50.0, 60.0), 16.7  # Hz
_FAINT_MAINS, _FAINT_RAILWAY = 0.01, 0.025  # usual bends; hum of twice that size goes whole
_STEADY = 0.7, 0.85  # the share of its power that keeps its phase; muscle noise has less
_HOP = 0.1  # s: half a Hann window, which then tells 50 from 60 Hz
_LAG = 4  # hops for which hum must keep its phase, as no QRS complex does


@kernel
def without_mains(signals: np.ndarray, bends: np.ndarray, fs: float) -> np.ndarray:
    """A copy less hum at 50 and 60 Hz, where that is not faint beside the lead's usual bend."""
    x = signals.copy()
    for lead in range(len(x)):
        for nominal in _MAINS:
            share, wave = _hum(x[lead], nominal, _FAINT_MAINS * bends[lead], fs)
            for i in lanes(len(wave)):
                x[lead, i] -= share * wave[i]
    return x


def without_slow_hum(signals: np.ndarray, fs: float) -> np.ndarray:
    """A copy less railway hum. That lies in the QRS band, so it needs the exact fit."""
    x = np.array(signals, np.float64, order="C")
    for lead, share in enumerate(_railway_shares(x, fs).tolist()):
        if share:
            x[lead] -= share * fit_hum(x[lead : lead + 1], [_RAILWAY], fs)[0]
    return x


@kernel
def _railway_shares(signals: np.ndarray, fs: float) -> np.ndarray:
    shares = usual_bends(signals, fs)
    for lead in range(len(signals)):
        shares[lead] = _hum(signals[lead], _RAILWAY, _FAINT_RAILWAY * shares[lead], fs)[0]
    return shares


@kernel
def _hum(x: np.ndarray, nominal: float, faint: float, fs: float) -> tuple[float, np.ndarray]:
    """The share to take off, and the wave within 1 Hz of `nominal`; empty if that is faint."""
    if fs < max(1.5 * nominal, 50) or not faint > 0:  # it would fold down among the heart's waves
        return 0.0, x[:0]
    phasors = _phasors(x, _windowed_waves(nominal, fs), 2 * np.pi * nominal / fs)
    count, turned, power = len(phasors) - _LAG, 0j, 1e-300
    for w in range(count if count > _LAG else 0):
        turned += phasors[w + _LAG] * phasors[w].conjugate() / count
        power += abs(phasors[w + _LAG]) * abs(phasors[w]) / count
    share = ramp(np.sqrt(abs(turned)), faint, 2 * faint) * ramp(abs(turned) / power, *_STEADY)
    if share == 0:
        return 0.0, x[:0]
    offset = np.arctan2(turned.imag, turned.real) / (2 * np.pi * _LAG * round(_HOP * fs) / fs)
    wave = _wave(x, nominal - offset, fs)
    # A harmonic of a fast heart or of spikes is steady too, but taking it off adds a ripple.
    return share * ramp(_calming(x, wave, max(1, round(fs / (2 * nominal)))), 1.04, 1.12), wave


@summing_kernel
def _wave(x: np.ndarray, frequency: float, fs: float) -> np.ndarray:
    """The sum of the waves of all windows, and of some more beyond each end."""
    waves, turn = _windowed_waves(frequency, fs), 2 * np.pi * frequency / fs
    phasors, hop = _phasors(x, waves, turn), waves.shape[1] // 2
    total, rotation = np.zeros((len(phasors) + 4) * hop), np.exp(-1j * turn * hop)
    carrier = 1 / rotation
    for w in range(len(phasors) + 3):
        phasor, part = phasors[min(max(w - 1, 0), len(phasors) - 1)] * carrier, total[w * hop :]
        for i in lanes(2 * hop):
            part[i] += phasor.real * waves[0, i] + phasor.imag * waves[1, i]
        carrier *= rotation
    return total[hop : hop + len(x)]


@summing_kernel
def _calming(x: np.ndarray, wave: np.ndarray, lag: int) -> float:
    """The mean swing over `lag` samples, over what is left of it without the wave."""
    later, later_wave, before, after = x[lag:], wave[lag:], 0.0, 0.0
    for i in lanes(len(later)):
        swing = later[i] - x[i]
        rest = abs(swing - later_wave[i] + wave[i])
        before += choose(rest >= 0, abs(swing), 0.0)
        after += choose(rest >= 0, rest, 0.0)
    return across(before) / across(after)


@kernel
def _windowed_waves(frequency: float, fs: float) -> np.ndarray:
    """A cosine and a sine about the middle of a Hann window."""
    hop, turn = round(_HOP * fs), 2 * np.pi * frequency / fs
    waves, wave, arch = np.empty((2, 2 * hop)), np.exp(-1j * turn * hop), 1 + 0j
    rotation, bend = np.exp(1j * turn), np.exp(0.5j * np.pi / hop)
    for i in range(2 * hop):
        waves[0, i], waves[1, i] = arch.imag**2 * wave.real, arch.imag**2 * wave.imag
        wave, arch = wave * rotation, arch * bend
    return waves


@summing_kernel
def _phasors(x: np.ndarray, waves: np.ndarray, turn: float) -> np.ndarray:
    """The size and phase of the wave in each window, as a median of five.

    A window at an end or with a gap takes those of its nearest neighbour.
    """
    hop = waves.shape[1] // 2
    n_windows, count = max(0, len(x) // hop - 1), 0
    parts, ranks = np.empty((2, n_windows)), np.empty(n_windows, np.int64)
    # The sine vanishes at half the sampling rate, and the cosine doubles.
    image = 0.0
    for i in range(2 * hop):
        norm = np.sqrt(waves[0, i] ** 2 + waves[1, i] ** 2) + 1e-300
        image += (waves[0, i] ** 2 - waves[1, i] ** 2) / (norm * hop)
    even_scale, odd_scale = 2 / (hop * (1 + image)), 2 / (hop * max(1 - image, 0.01))
    carrier, rotation = 1 + 0j, np.exp(1j * turn * hop)
    for w in range(n_windows):
        window, even, odd = x[w * hop :], 0.0, 0.0
        for i in lanes(2 * hop):
            even += waves[0, i] * (window[i] - window[0])
            odd += waves[1, i] * (window[i] - window[0])
        phasor = complex(across(even) * even_scale, across(odd) * odd_scale) * carrier
        parts[0, count], parts[1, count], ranks[w] = phasor.real, phasor.imag, count
        count, carrier = count + (not np.isnan(phasor.real)), carrier * rotation
    real, imaginary = medians_of_five(parts[0, :count]), medians_of_five(parts[1, :count])
    phasors = np.zeros(n_windows, np.complex128)
    for w in range(n_windows if count > 4 else 0):
        rank = min(max(ranks[w], 2), count - 3)
        phasors[w] = complex(real[rank], imaginary[rank])
    return phasors
