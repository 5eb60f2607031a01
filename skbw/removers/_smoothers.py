"""Least-squares smoothers: Savitzky–Golay, and Whittaker's penalised one."""

from math import pi, sin
from numbers import Integral

import numpy as np

from skbw.base import BaseRemover, Reach
from skbw.base._params import WINDOW, Interval, below_nyquist, window_samples
from skbw.base._types import Signals
from skbw.removers._linear import CUTOFF, memory, smooth
from skbw.removers._rank import median

_COARSE_HZ = 60  # enough to see the flat stretches between waves
_ROUNDS = 12
_SOFTENING = 0.05  # residuals below this share of their median are weighted as in least squares


class SavitzkyGolayBaseline(BaseRemover):
    """A long polynomial smoother as the baseline (Sonali and Patial, 2013, 2.10).

    Away from the ends the baseline is that of ``scipy.signal.savgol_filter``. The ends are
    mirrored along their slope, since a polynomial swings at the edge of its window.

    It is a linear filter, so it brings a beat's mean to zero, and not its isoelectric level. Its
    stop band ripples, so a little of every QRS complex spreads over the whole window.

    Parameters
    ----------
    window : int or float, default=1.5
        Samples if an int and seconds if a float, rounded up to an odd number of samples. The
        default was chosen on the accuracy benchmark.
    degree : int, default=2
        The degree of the polynomial, at most 10. An odd one acts as the even one below it.
    fs : float, default=None
        The sampling rate in Hz. It is needed only for what is not given in samples.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import SavitzkyGolayBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = SavitzkyGolayBaseline(fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.1 * np.std(wander))
    True
    """

    _parameter_constraints = {
        "window": WINDOW,
        "degree": [Interval(Integral, 0, 10, closed="both")],
    }
    _grid = {"window": [0.7, 1.0, 1.5, 2.0, 3.0], "degree": [0, 2, 4]}
    _needs_fs = False

    def __init__(
        self,
        *,
        window: float = 1.5,
        degree: int = 2,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.window = window
        self.degree = degree

    def _longest_window(self) -> int:
        return window_samples(self.window, self.fs)

    def _check_parameters(self) -> None:
        window = self._longest_window()
        if window <= self.degree + 1:
            raise ValueError(
                f"A polynomial of degree={self.degree} passes through all {window} samples of "
                f"window={self.window}, so nothing would be left. Use a longer window."
            )

    def _reach(self) -> Reach:
        window = self._longest_window()
        return Reach(window - 1, window - 1)  # the slope at an end is that of a whole window

    def _estimate(self, signals: Signals) -> Signals:
        window = self._longest_window()
        # An orthonormal basis stays exact for long windows, where powers of the index do not.
        basis, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, window), self.degree + 1))
        return smooth(signals, basis @ basis[window // 2], window)


class WhittakerBaseline(BaseRemover):
    """The smoothest curve that stays near the signal (Whittaker, 1923; Eilers, 2003).

    It minimises the misfit plus a penalty on second differences, at about 60 Hz. The robust fit
    takes absolute residuals, by reweighted least squares, and so follows the median, as ``irsqr``
    in pybaselines does. Its weights are scaled by the record's median residual, so the unit does
    not matter, and it cannot stream.

    The median lies near the isoelectric level only while the waves fill less than half of a beat.
    At a fast heart rate, or with a long ST shift, it takes part of them.

    Parameters
    ----------
    cutoff : float, default=1.0
        The frequency in Hz of which the plain fit takes half. The default was chosen on the
        accuracy benchmark, for the robust fit.
    robust : bool, default=True
        Fit the median. If False fit the mean, which is a linear filter and can stream.
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import WhittakerBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = WhittakerBaseline(fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.1 * np.std(wander))
    True
    """

    _parameter_constraints = {"cutoff": CUTOFF, "robust": ["boolean"]}
    _grid = {"cutoff": [0.5, 0.7, 1.0, 1.3, 1.7, 2.2], "robust": [True, False]}

    def __init__(
        self,
        *,
        cutoff: float = 1.0,
        robust: bool = True,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.cutoff = cutoff
        self.robust = robust

    def _step_and_penalty(self) -> tuple[int, float]:
        cutoff = below_nyquist(self.cutoff, self._fs)
        # Far below the rate the penalty would swamp the data; near it, the blocks would show.
        rate = min(max(_COARSE_HZ, 20 * cutoff), 500 * cutoff)
        step = max(1, int(self._fs / rate))
        return step, (2 * sin(pi * cutoff * step / self._fs)) ** -4

    def _reach(self) -> Reach | None:
        step, penalty = self._step_and_penalty()
        if self.robust:
            return None
        pole = np.abs(np.roots([1, -4, 6 + 1 / penalty, -4, 1])).min()
        reach = step * (memory(pole, left=1e-11) + 1)
        return Reach(reach, reach, step)

    def _estimate(self, signals: Signals) -> Signals:
        from skbw._kernels.rates import block_means, interpolate
        from skbw._kernels.whittaker import solve

        step, penalty = self._step_and_penalty()
        coarse = block_means(signals, step)
        slopes, bends = np.zeros(coarse[:1].shape), np.full(coarse[:1].shape, penalty)
        fitted = solve(np.ones(coarse.shape), slopes, bends, coarse)
        # If most of the fit is exact, the residuals' median is rounding and must not set a scale.
        least = 1e-4 * np.ptp(coarse, axis=1, keepdims=True) + 1e-300
        for _ in range(_ROUNDS if self.robust else 0):
            residuals = np.abs(coarse - fitted)
            residuals /= np.maximum(median(residuals)[:, np.newaxis], least)
            weights = np.reciprocal(np.maximum(residuals, _SOFTENING, out=residuals), out=residuals)
            fitted = solve(weights, slopes, bends, weights * coarse)
        return interpolate(fitted, step, signals.shape[1])
