"""What the generators share: checks of their arguments, random draws, and filters."""

from collections.abc import Callable
from functools import cache
from math import isfinite
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._rate import check_fs

Signal = NDArray[np.float64]
Spread = float | tuple[float, float]  # one value for all records, or a range to draw from
Seed = int | np.random.RandomState | np.random.Generator | None


def generator(random_state: Seed) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    return np.random.default_rng(random_state)


def check_number(name: str, value: Any, low: float, high: float = np.inf) -> float:
    if not (isinstance(value, Real) and isfinite(value) and low <= float(value) <= high):
        raise ValueError(f"{name} must be a finite number from {low} to {high}, got {value!r}.")
    return float(value)


def check_count(name: str, value: Any, least: int = 1) -> int:
    if not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, got {value!r}.")
    return int(value)


def batch_shape(n_records: int, n_leads: int, duration: float, fs: float) -> tuple[int, int, int]:
    seconds = check_number("duration, in seconds,", duration, 1 / check_fs(fs, "A generator"))
    return check_count("n_records", n_records), check_count("n_leads", n_leads), round(seconds * fs)


def check_spread(name: str, spread: Spread, low: float, high: float) -> tuple[float, float]:
    """The ends of `spread`, which must lie between `low` and `high`."""
    ends = [check_number(name, end, low, high) for end in np.ravel(spread).tolist()]
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise ValueError(f"{name} must be a number or a range (low, high), got {spread!r}.")
    return ends[0], ends[-1]


def draw(
    name: str, spread: Spread, rng: np.random.Generator, low: float, high: float = np.inf
) -> float:
    """A value from `spread`, which must lie between `low` and `high`."""
    return rng.uniform(*check_spread(name, spread, low, high))


def shaped_noise(
    gain: Callable[[Signal], Signal], seconds: float, rate: float, rng: np.random.Generator
) -> Signal:
    """Stationary noise of unit variance, as if white noise had passed a filter of this gain."""
    needed = int(seconds * rate) + 4
    size = 1 << int(needed + 200 * rate).bit_length()  # long enough to resolve 0.005 Hz
    frequencies = np.linspace(0, rate / 2, size // 2 + 1, dtype=np.float64)
    spectrum = np.fft.rfft(rng.standard_normal(size)) * gain(frequencies)
    noise = np.fft.irfft(spectrum)
    return noise[:needed] / noise.std()


def filtered(signal: Signal, order: int, cutoff: Any, passes: str, fs: float, **pad: Any) -> Signal:
    """Through a Butterworth filter, forward and backward. `pad` goes to `sosfiltfilt`."""
    from scipy.signal import sosfiltfilt

    return sosfiltfilt(_butterworth(order, cutoff, passes, fs), signal, **pad)


@cache
def _butterworth(order: int, cutoff: Any, passes: str, fs: float) -> Signal:
    from scipy.signal import butter

    return butter(order, cutoff, passes, fs=fs, output="sos")
