"""Windows and frequencies, checked the same way for every estimator."""

from numbers import Integral, Real

from skbw._compat import Interval, StrOptions
from skbw._rate import MAX_FS

__all__ = [
    "COUNT",
    "POSITIVE",
    "WINDOW",
    "Interval",
    "StrOptions",
    "below_nyquist",
    "odd",
    "window_samples",
]

MIN_WINDOW_SAMPLES = 3
MAX_WINDOW_SECONDS = 30.0

# Entries for `_parameter_constraints`. A window's range is left to `window_samples`, which
# can explain it.
WINDOW = [Real]
POSITIVE = [Interval(Real, 0, None, closed="neither")]
COUNT = [Interval(Integral, 1, None, closed="left")]


def odd(samples: float) -> int:
    """The nearest whole number, rounded up if it is even."""
    return round(samples) | 1


def window_samples(window: float, fs: float | None, name: str = "window") -> int:
    """The odd number of samples in a window given as samples (int) or seconds (float).

    Parameters
    ----------
    window : int or float
        At least 3 samples and at most 30 s. Anything else raises a ValueError that says so.
    fs : float or None
        The sampling rate in Hz, which only a window in seconds needs.
    name : str, default="window"
        The parameter's name, for the message.

    Examples
    --------
    >>> window_samples(0.2, 500), window_samples(90, None)
    (101, 91)
    """
    rule = (
        f"An int is a number of samples and a float is seconds: {name}=91 is 91 samples and "
        f"{name}=0.2 is 200 ms. The least is {MIN_WINDOW_SAMPLES} samples and the most "
        f"{MAX_WINDOW_SECONDS:g} s."
    )
    if isinstance(window, Integral):
        samples, too_long = window, window > MAX_WINDOW_SECONDS * (fs or MAX_FS) + 1
    elif not 0 < window <= MAX_WINDOW_SECONDS:
        raise ValueError(f"{name}={window} is out of range. {rule}")
    elif fs is None:
        raise ValueError(
            f"{name}={window} is in seconds, so it needs the sampling rate. "
            f"Pass fs in Hz, or give {name} in samples as an int."
        )
    else:
        samples, too_long = window * fs, False
    if too_long or round(samples) < MIN_WINDOW_SAMPLES:
        raise ValueError(f"{name}={window} is too {'long' if too_long else 'short'}. {rule}")
    return odd(samples)


def below_nyquist(frequency: float, fs: float, name: str = "cutoff") -> float:
    """`frequency`, if a signal sampled at `fs` can hold it; else a ValueError about `name`."""
    if frequency >= fs / 2:
        raise ValueError(
            f"{name}={frequency} Hz must be below half the sampling rate, fs/2 = {fs / 2:g} Hz. "
            f"Lower {name}, and check that fs is right."
        )
    return float(frequency)
