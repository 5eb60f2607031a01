"""The kinds of disturbance. Each maps times in seconds and a frequency in Hz to mV."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from skbw.datasets._common import Signal, filtered, shaped_noise
from skbw.datasets._physionet import load_record

_Rng = np.random.Generator
_EIGEN_RATE = 8.0  # Hz, at which the eigenfilter is designed
_RISE = 0.075  # s, of a step


def _noise(t: Signal, gain: Callable[[Signal], Signal], rate: float, rng: _Rng) -> Signal:
    """Slow noise, made at a low rate and interpolated."""
    coarse = shaped_noise(gain, t[-1], rate, rng)
    return CubicSpline(np.arange(len(coarse)) / rate, coarse)(t)


def _ambulatory(t: Signal, frequency: float, rng: _Rng) -> Signal:
    """Like record bw: a peak near 0.1 Hz, and above it a power that falls as f⁻³."""

    def gain(f: Signal) -> Signal:
        x = f / frequency
        return x**4 / np.sqrt((1 + x**11) * (1 + (f / 3) ** 8))

    return 0.35 * rng.lognormal(0, 0.4) * _noise(t, gain, 16, rng)


def _bump(t: Signal, frequency: float, rng: _Rng) -> Signal:
    return 3.5 * np.exp(-2 * (t - 2) ** 2)


def _sinusoid(t: Signal, frequency: float, rng: _Rng) -> Signal:
    return 0.5 * np.sin(2 * np.pi * (frequency * t + rng.random()))


def _random_sinusoid(t: Signal, frequency: float, rng: _Rng) -> Signal:
    cycles = frequency * t + rng.random()
    heights = rng.uniform(0.01, 0.5, int(cycles[-1]) + 2)
    return np.interp(cycles, np.arange(len(heights)), heights) * np.sin(2 * np.pi * cycles)


def _butterworth(t: Signal, frequency: float, rng: _Rng) -> Signal:
    """Hu's mean and variance go to the result: on the white noise they leave a flat line."""
    noise = _noise(t, lambda f: (1 + (f / frequency) ** 10) ** -0.5, 16 * frequency, rng)
    return 0.6 + np.sqrt(0.1) * noise


@cache
def _eigenfilter_cosines(half_order: int = 12) -> Signal:
    """The low-pass of least error, which is an eigenvector (Vaidyanathan and Nguyen, 1987)."""
    passed = _cosines(np.linspace(0, 0.5, 100), half_order) - 1
    stopped = _cosines(np.linspace(1, _EIGEN_RATE / 2, 600), half_order)
    weights = np.linalg.eigh(300 * passed.T @ passed + stopped.T @ stopped).eigenvectors[:, 0]
    return weights / weights.sum()


def _cosines(f: Signal, half_order: int) -> Signal:
    return np.cos(2 * np.pi / _EIGEN_RATE * np.outer(f, np.arange(half_order + 1)))


def eigenfilter_gain(f: Signal) -> Signal:
    """Within 0.1 dB of 1 up to 0.5 Hz, and 15 dB down from 1 Hz, as Hu asks."""
    weights = _eigenfilter_cosines()
    return np.abs(_cosines(f, len(weights) - 1) @ weights)


def _eigenfilter(t: Signal, frequency: float, rng: _Rng) -> Signal:
    return np.sqrt(0.1) * _noise(t * frequency / 0.5, eigenfilter_gain, _EIGEN_RATE, rng)


def _breathing(t: Signal, frequency: float, rng: _Rng) -> Signal:
    """Breaths of uneven length and depth, which rise faster than they fall."""
    slip, depth = (_noise(t, lambda f: np.exp(-((f / 0.05) ** 2)), 1, rng) for _ in range(2))
    phase = 2 * np.pi * (frequency * t + rng.random()) + 0.7 * slip
    return 0.15 * np.exp(0.2 * depth) * (np.sin(phase) + 0.2 * np.sin(2 * phase))


def _drift(t: Signal, frequency: float, rng: _Rng) -> Signal:
    return _noise(t, lambda f: np.exp(-((f / frequency) ** 2)), 16 * frequency, rng)


def electrode_pop(t: Signal, start: float, height: float, rise: float, decay: float) -> Signal:
    """A jump that takes `rise` seconds, and dies away with the time constant `decay`, if finite."""
    since = np.maximum(t - start, 0)
    return height * np.minimum(since / rise, 1) * np.exp(-since / decay)


def _steps(t: Signal, frequency: float, rng: _Rng) -> Signal:
    """An electrode that shifts: at least one jump, from which the amplifier recovers."""
    wander = np.zeros_like(t)
    for start in rng.uniform(0, t[-1], max(1, rng.poisson(frequency * t[-1]))):
        height, recovery = rng.choice([-1, 1]) * rng.uniform(0.3, 1), rng.uniform(1, 4)
        span = slice(*np.searchsorted(t, [start - _RISE, start + 15 * recovery]))
        wander[span] += electrode_pop(t[span], start - _RISE / 2, height, _RISE, recovery)
    return wander


def _running(t: Signal, frequency: float, rng: _Rng) -> Signal:
    """A swing at each step, at a cadence that drifts, and half as much at each stride."""
    slip = _noise(t, lambda f: np.exp(-((f / 0.1) ** 2)), 2, rng)
    phase = 2 * np.pi * (frequency * t + 0.1 * slip)
    step, stride = rng.uniform(0, 2 * np.pi, 2)
    return 0.3 * np.sin(phase + step) + 0.15 * np.sin(phase / 2 + stride)


def _mains(t: Signal, frequency: float, rng: _Rng) -> Signal:
    """Hum that swells and fades, with those odd harmonics that the rate can hold."""
    hum = np.zeros_like(t)
    for harmonic, height in (1, 0.2), (3, 0.04), (5, 0.02):
        if harmonic == 1 or harmonic * frequency < _rate(t) / 2:
            hum += height * np.sin(2 * np.pi * (harmonic * frequency * t + rng.random()))
    return hum * np.exp(0.1 * _noise(t, lambda f: np.exp(-((f / 0.1) ** 2)), 2, rng))


def _muscle(t: Signal, frequency: float, rng: _Rng) -> Signal:
    """Bursts of noise whose power peaks at `frequency`, and falls as f² below and f⁻⁴ above."""
    size = 1 << len(t).bit_length()
    x = np.fft.rfftfreq(size, 1 / _rate(t)) / frequency
    spectrum = np.fft.rfft(rng.standard_normal(size)) * x / (2 + x**2) ** 1.5
    noise = np.fft.irfft(spectrum)
    effort = np.exp(0.5 * _noise(t, lambda f: np.exp(-((f / 0.5) ** 2)), 8, rng) - 0.25)
    return 0.05 * effort * noise[: len(t)] / noise.std()


def _rate(t: Signal) -> float:
    return 1 / t[1] if len(t) > 1 else 1.0


@cache
def _record_bw() -> list[CubicSpline]:
    bw = load_record("nstdb/bw")
    slow = filtered(bw.signals, 4, 3, "lowpass", bw.fs)[:, ::10]
    return [CubicSpline(np.arange(len(lead)) * 10 / bw.fs, lead) for lead in slow]


def _recorded(t: Signal, frequency: float, rng: _Rng) -> Signal:
    lead = _record_bw()[rng.integers(2)]
    end = lead.x[-1]
    return lead(there_and_back(t + rng.uniform(0, max(end - t[-1], 0) or end), end))


def there_and_back(position: np.ndarray, end: float) -> np.ndarray:
    """Fold positions into [0, end], so that a signal repeats with no jump."""
    return end - np.abs(position % (2 * end) - end)


class Kind(NamedTuple):
    make: Callable[[Signal, float, _Rng], Signal]
    frequency: float | tuple[float, float] | None  # the default; None is the heart's
    limits: tuple[float, float] = (0.001, 10)  # of a frequency that a caller may ask for
    is_random: bool = True


KINDS = {
    "ambulatory": Kind(_ambulatory, (0.08, 0.12)),
    "recorded": Kind(_recorded, 1),
    "bump": Kind(_bump, 1, is_random=False),
    "sinusoid": Kind(_sinusoid, (0.15, 0.4)),
    "butterworth": Kind(_butterworth, 0.5),
    "eigenfilter": Kind(_eigenfilter, 0.5),
    "heart_rate": Kind(_sinusoid, None),
    "heart_rate_random": Kind(_random_sinusoid, None),
    "breathing": Kind(_breathing, (0.2, 0.33)),
    "drift": Kind(_drift, 0.03),
    "steps": Kind(_steps, 0.1),
    "running": Kind(_running, (1.75, 3)),
    "mains": Kind(_mains, (49.9, 50.1), limits=(15, 500)),
    "muscle": Kind(_muscle, (40, 70), limits=(15, 500)),
}
