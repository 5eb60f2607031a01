"""Two medians and a local regression."""

import numpy as np
from numpy.typing import NDArray

from skbw.base import Reach
from skbw.base._params import WINDOW, StrOptions, odd, window_samples
from skbw.base._types import Signals
from skbw.removers._linear import convolve
from skbw.removers._rank import _TwoWindows, median

_DEGREES = {"lowess": 1, "loess": 2, "rlowess": 1, "rloess": 2}
_ROBUST_ROUNDS = 5
_SPAN_SECONDS = {"baseline": 0.5, "signal": 0.02}
_LEAST_DEFAULT_SPAN = 5  # its ends have no weight, so a shorter one smooths nothing


class MedianLowessBaseline(_TwoWindows):
    """Two running medians, then a local regression with tricube weights (Cleveland, 1979).

    The paper that proposes it smooths the baseline in its introduction, and the corrected ECG in
    its results. Both are offered. The medians' ends are mirrored.

    The long medians miss fast wander and cut the tops off slow swings. With ``smooth="signal"``
    the QRS complex is smoothed too, and the robust methods may take it for an outlier.

    Parameters
    ----------
    method : {"lowess", "loess", "rlowess", "rloess"}, default="lowess"
        "lowess" fits lines and "loess" parabolas. The robust two fit five more times, with
        bisquare weights that end at 6 times the median absolute residual. That median is of
        the whole record, so they cannot stream.
    span : int or float, default=None
        The regression's window: samples if an int and seconds if a float, rounded up to an odd
        number of samples. None means 0.5 s for the baseline, and for the signal 20 ms or
        5 samples, whichever is longer.
    smooth : {"baseline", "signal"}, default="baseline"
        What the regression smooths. With "signal", `baseline` is all that is taken off, noise
        included.
    first_window, second_window : int or float, default=1.0 and 0.5
        The windows of the medians, in samples or seconds as `span` is.
    engine : {"numba", "statsmodels"}, default="numba"
        "statsmodels" is the far slower reference, and has only "lowess" and "rlowess".
    fs : float, default=None
        The sampling rate in Hz. It is needed only for what is not given in samples.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import MedianLowessBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = MedianLowessBaseline(method="rloess", fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.1 * np.std(wander))
    True
    """

    _parameter_constraints = {
        **_TwoWindows._parameter_constraints,
        "method": [StrOptions(set(_DEGREES))],
        "span": [*WINDOW, None],
        "smooth": [StrOptions(set(_SPAN_SECONDS))],
        "engine": [StrOptions({"numba", "statsmodels"})],
    }
    _grid = {
        "method": ["lowess", "loess"],
        "span": [0.25, 0.5, 1.0, 1.5, 2.5],
        "first_window": [0.06, 0.1, 0.2, 0.6, 1.0],
    }

    def __init__(
        self,
        *,
        method: str = "lowess",
        span: float | None = None,
        smooth: str = "baseline",
        first_window: float = 1.0,
        second_window: float = 0.5,
        engine: str = "numba",
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.method = method
        self.span = span
        self.smooth = smooth
        self.first_window = first_window
        self.second_window = second_window
        self.engine = engine

    def _span(self) -> int:
        if self.span is None:
            return max(_LEAST_DEFAULT_SPAN, odd(_SPAN_SECONDS[self.smooth] * self._fs))
        return window_samples(self.span, self.fs, "span")

    def _rounds(self) -> int:
        return _ROBUST_ROUNDS if self.method.startswith("r") else 0

    def _longest_window(self) -> int:
        return max(*self._windows(), self._span())

    def _check_parameters(self) -> None:
        if self.engine == "statsmodels" and _DEGREES[self.method] != 1:
            raise ValueError(
                f"statsmodels fits only lines, so it has no method={self.method!r}. "
                "Use engine='numba', or the method 'lowess' or 'rlowess'."
            )

    def _reach(self) -> Reach | None:
        # At the record's ends the whole span lies to one side.
        reach = sum(window // 2 for window in self._windows()) + self._span() - 1
        return None if self._rounds() else Reach(reach, reach)

    def _estimate(self, signals: Signals) -> Signals:
        medians = self._two_medians(signals)
        if self.smooth == "baseline":
            return self._regress(medians)
        return signals - self._regress(signals - medians)

    def _regress(self, signals: Signals) -> Signals:
        span, degree = self._span(), _DEGREES[self.method]
        if self.engine == "statsmodels":
            return np.array([_by_statsmodels(y, span, self._rounds()) for y in signals])
        fitted = _local_fit(signals, span, degree)
        if self._rounds():
            _refit_robustly(signals, span, degree, self._rounds(), fitted)
        return fitted


def _by_statsmodels(y: Signals, span: int, rounds: int) -> Signals:
    from statsmodels.nonparametric.smoothers_lowess import lowess

    if len(y) < 3:
        return y
    share = min(1.0, span / len(y))
    return lowess(y, np.arange(len(y)), share, rounds, is_sorted=True, return_sorted=False)


def _tricube_powers(span: int, n_powers: int) -> NDArray[np.float64]:
    """The tricube weights times each power of the distance, a row for each."""
    distance = np.linspace(-1, 1, span)
    return (1 - np.abs(distance) ** 3) ** 3 * np.vander(distance, n_powers, increasing=True).T


def _local_fit(signals: Signals, span: int, degree: int) -> Signals:
    """The regression with no robust weights: one convolution, but for the ends."""
    from skbw._kernels.regression import fit_missing

    n, half = signals.shape[1], span // 2
    fitted = np.full(signals.shape, np.nan)
    if n >= span > 3:
        taps, _, squares, _, fourths = _tricube_powers(span, 5)
        if degree == 2:
            taps = taps * fourths.sum() - squares * squares.sum()
        fitted[:, half:-half] = convolve(signals, taps / taps.sum())
    equal = np.ones(n)
    for y, out in zip(signals, fitted, strict=True):
        fit_missing(y, equal, span, degree, out)
    return fitted


def _refit_robustly(signals: Signals, span: int, degree: int, rounds: int, fitted: Signals) -> None:
    """Improve `fitted` in place. Each of a window's weighted sums is a convolution."""
    from scipy import fft

    from skbw._kernels.regression import bisquare, fit_missing, solve_sums

    n, half = signals.shape[1], span // 2
    size = fft.next_fast_len(max(n, span), real=True)
    responses = fft.rfft(_tricube_powers(span, 2 * degree + 1), size).conj()
    weighted = np.zeros((2, size))
    products = np.empty((3 * degree + 2, responses.shape[1]), complex)
    for y, out in zip(signals, fitted, strict=True):
        # If most of the fit is exact, the residuals' median is rounding and must not set a scale.
        least = 1e-7 * np.ptp(y) + 1e-300
        for _ in range(rounds):
            residuals = np.abs(y - out)
            bisquare(residuals, max(6 * float(median(residuals)), least), y, weighted)
            of_weights, of_values = fft.rfft(weighted)
            np.multiply(responses, of_weights, out=products[: len(responses)])
            np.multiply(responses[: degree + 1], of_values, out=products[len(responses) :])
            out[:] = np.nan
            solve_sums(fft.irfft(products, size), half, out)
            fit_missing(y, weighted[0], span, degree, out)
