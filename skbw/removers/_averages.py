"""Moving averages: the plain one, and the statistical one of Hu, Xiao and Zhang."""

from numbers import Integral

from skbw.base import BaseRemover, Reach
from skbw.base._params import COUNT, WINDOW, Interval, StrOptions, window_samples
from skbw.base._types import Signals

_READINGS = ("between", "chosen", "merged")  # in the order of the kernel's codes
_SLOPE_WINDOWS = 3  # the slope pass averages over this many windows, twice


def _window(window: float | None, fs: float | None) -> int:
    """The window in samples. The default is the paper's: 91 samples at 500 Hz."""
    if window is None:
        window = 91 if fs is None else 0.182
    return window_samples(window, fs)


class MovingAverageBaseline(BaseRemover):
    """The mean of a centred window as the baseline.

    At the ends the window shrinks evenly, so the first and last samples are their own baseline
    (Sonali and Patial, 2013, section 2.5). The default window is that of Hu, Xiao and Zhang (2011).

    Every QRS complex pulls the mean towards itself, which leaves a dip on either side of it, in
    the PQ and ST segments. A window shorter than a beat also flattens the T wave.

    Parameters
    ----------
    window : int or float, default=None
        Samples if an int and seconds if a float, rounded up to an odd number of samples.
        None means 182 ms, or 91 samples without `fs`.
    fs : float, default=None
        The sampling rate in Hz. It is needed only for what is not given in samples.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import MovingAverageBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = MovingAverageBaseline(window=0.8, fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.1 * np.std(wander))
    True
    """

    _parameter_constraints = {"window": [*WINDOW, None]}
    _grid = {"window": [0.182, 0.4, 0.8, 1.2, 1.6]}
    _needs_fs = False

    def __init__(
        self,
        *,
        window: float | None = None,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.window = window

    def _longest_window(self) -> int:
        return _window(self.window, self.fs)

    def _reach(self) -> Reach:
        half = self._longest_window() // 2
        return Reach(half, half)

    def _estimate(self, signals: Signals) -> Signals:
        from skbw._kernels.averages import moving_average

        return moving_average(signals, self._longest_window() // 2)


class SMABaseline(BaseRemover):
    """The statistical weighted moving average of Hu, Xiao and Zhang (2011).

    The range of each window is split into `M` equal bins. The baseline is the mean of the samples
    in the `k` fullest, which leaves out the QRS complex. At the record's ends the window is cut.

    A sample on the edge between two bins counts half in each, and is averaged if either is taken.
    Of two equally full bins the one nearer the histogram's mean is taken, or both if they are as
    near. So unit, offset and polarity do not matter, even in quantised data.

    The default window suits a fast heart. At rest it is shorter than a T wave, which it flattens,
    and it erases shifts of the ST segment: search for a longer one.

    Parameters
    ----------
    window : int or float, default=None
        Samples if an int and seconds if a float, rounded up to an odd number of samples.
        None means 182 ms, or 91 samples without `fs`.
    M : int, default=20
        The number of bins, at most 1000. With ``M <= k`` this is `MovingAverageBaseline`.
    k : int, default=3
        The number of bins to take.
    reading : {"between", "chosen", "merged"}, default="between"
        The paper can be read in three ways. "between" averages all from the lowest bin taken to
        the highest (its equation 10), and "chosen" only the bins taken. "merged" is as "between",
        but first joins equally full bins among the leading ones into one.
    slope_pass : bool, default=False
        A steep slope spreads the samples evenly over the bins. If True, a first pass takes the
        slope out: two moving averages, each three windows long. It is not in the paper.
    fs : float, default=None
        The sampling rate in Hz. It is needed only for what is not given in samples.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import SMABaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = SMABaseline(fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.1 * np.std(wander))
    True
    """

    _parameter_constraints = {
        "window": [*WINDOW, None],
        "M": [Interval(Integral, 1, 1000, closed="both")],
        "k": COUNT,
        "reading": [StrOptions(set(_READINGS))],
        "slope_pass": ["boolean"],
    }
    _grid = {
        "window": [0.182, 0.4, 0.8, 1.2],
        "M": [3, 5, 10, 20, 40, 80, 160],
        "slope_pass": [False, True],
    }
    _needs_fs = False

    def __init__(
        self,
        *,
        window: float | None = None,
        M: int = 20,
        k: int = 3,
        reading: str = "between",
        slope_pass: bool = False,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.window = window
        self.M = M
        self.k = k
        self.reading = reading
        self.slope_pass = slope_pass

    def _longest_window(self) -> int:
        return _window(self.window, self.fs)

    def _reach(self) -> Reach:
        reach = self._longest_window() // 2 * (1 + 2 * _SLOPE_WINDOWS if self.slope_pass else 1)
        return Reach(reach, reach)

    def _estimate(self, signals: Signals) -> Signals:
        from skbw._kernels.averages import moving_average
        from skbw._kernels.edges import mirror

        half = self._longest_window() // 2
        if not self.slope_pass:
            return self._average(signals, half)
        wide = _SLOPE_WINDOWS * half
        slope = mirror(signals, 2 * wide, 2 * wide)
        for _ in range(2):
            slope = moving_average(slope, wide)
        slope = slope[:, 2 * wide : -2 * wide]
        return slope + self._average(signals - slope, half)

    def _average(self, signals: Signals, half: int) -> Signals:
        from skbw._kernels.averages import moving_average
        from skbw._kernels.histograms import histogram_average

        if self.k >= self.M:
            return moving_average(signals, half)
        reading = _READINGS.index(self.reading)
        return histogram_average(signals, half, int(self.M), int(self.k), reading)
