"""High-pass filters: Butterworth, Kaiser-window FIR, and the one-weight adaptive filter."""

from functools import lru_cache
from math import pi
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from skbw.base import BaseRemover, Reach
from skbw.base._params import MAX_WINDOW_SECONDS, Interval, below_nyquist
from skbw.base._types import Signals
from skbw.removers._linear import (
    CUTOFF,
    TREND_SECONDS,
    high_pass,
    kaiser_low_pass,
    lms_sections,
    memory,
    smooth,
)

# A causal filter starts from the median of this much signal, since one sample may be an R wave.
_LEVEL_SECONDS = 0.25


def _causal_reach(pole: float, fs: float) -> Reach:
    n_level = round(_LEVEL_SECONDS * fs)
    return Reach(max(memory(pole), n_level), n_level - 1)


def _causal_baseline(signals: Signals, sections: NDArray[np.float64], fs: float) -> Signals:
    level = np.median(signals[:, : round(_LEVEL_SECONDS * fs)], axis=1)
    return signals - high_pass(signals, sections, level)


@lru_cache(maxsize=64)
def _butterworth(order: int, cutoff: float, fs: float) -> tuple[NDArray[np.float64], float]:
    """The high-pass filter's sections, and the radius of its slowest pole."""
    from scipy.signal import butter, zpk2sos

    zeros, poles, gain = butter(order, cutoff, "highpass", fs=fs, output="zpk")
    return np.ascontiguousarray(zpk2sos(zeros, poles, gain)), float(np.abs(poles).max())


class ButterworthBaseline(BaseRemover):
    """What a Butterworth high-pass filter takes off (Sonali and Patial, 2013, 2.4 and 2.9.1).

    Away from the ends the result is that of ``scipy.signal.sosfiltfilt``, or of ``sosfilt``. The
    ends are mirrored along their slope, so the filter does not swing when it starts.

    Like any high-pass filter it brings a beat's mean to zero, and not its isoelectric level. A
    cutoff near the heart rate bends the ST segment, and so does ``zero_phase=False`` at any
    cutoff above about 0.05 Hz.

    Parameters
    ----------
    cutoff : float, default=0.5
        The frequency in Hz at which one pass is 3 dB down.
    order : int, default=2
        The order of one pass, at most 20.
    zero_phase : bool, default=True
        Filter forward and then backward. If False, only forward, from the median of the first
        quarter of a second, which is then all the delay of a stream.
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import ButterworthBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = ButterworthBaseline(fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.1 * np.std(wander))
    True
    """

    _parameter_constraints = {
        "cutoff": CUTOFF,
        "order": [Interval(Integral, 1, 20, closed="both")],
        "zero_phase": ["boolean"],
    }
    _grid = {"cutoff": [0.3, 0.5, 0.67, 0.9, 1.2, 1.6], "order": [1, 2, 4]}

    def __init__(
        self,
        *,
        cutoff: float = 0.5,
        order: int = 2,
        zero_phase: bool = True,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.cutoff = cutoff
        self.order = order
        self.zero_phase = zero_phase

    def _design(self) -> tuple[NDArray[np.float64], float]:
        return _butterworth(int(self.order), below_nyquist(self.cutoff, self._fs), self._fs)

    def _reach(self) -> Reach:
        _, pole = self._design()
        if not self.zero_phase:
            return _causal_reach(pole, self._fs)
        reach = max(memory(pole), round(TREND_SECONDS * self._fs))
        return Reach(reach, reach)

    def _estimate(self, signals: Signals) -> Signals:
        from skbw._kernels.edges import mirror
        from skbw._kernels.recursive import filter_in_place

        sections, pole = self._design()
        if not self.zero_phase:
            return _causal_baseline(signals, sections, self._fs)
        n = signals.shape[1]
        margin = min(memory(pole, left=0.005), 4 * n)
        passed = mirror(signals, margin, round(TREND_SECONDS * self._fs))
        filter_in_place(passed, sections, passed[:, : margin // 4 + 1].mean(axis=1), False)
        filter_in_place(passed, sections, np.zeros(len(passed)), True)
        return signals - passed[:, margin : margin + n]


class FIRBaseline(BaseRemover):
    """A Kaiser-window FIR filter, with its delay removed (Sonali and Patial, 2013, 2.9.2).

    The baseline is a low-pass of unit gain at 0 Hz. The high-pass of the same design would let
    44% of an offset through. The ends are mirrored along their slope.

    The paper's filter is too short to reach its cutoff. With the defaults the cleaned signal
    keeps 18% of the amplitude at 0.5 Hz, half at 0.91 Hz and 91% at 1.6 Hz. So it takes much of
    a resting heart's fundamental, which lowers the T wave and bends the ST segment. A filter
    about 8 s long does reach 0.5 Hz.

    Parameters
    ----------
    cutoff : float, default=0.5
        The cutoff of the design in Hz.
    order : int, default=None
        One less than the number of taps, rounded up to even; at most 30 s. None means 400 at
        360 Hz, and the same 1.11 s at other rates.
    beta : float, default=5.65
        The shape of the Kaiser window. The default is for side lobes 60 dB down.
    forward_backward : bool, default=False
        Filter forward and then backward, which squares the response (section 2.4).
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import FIRBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = FIRBaseline(fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.1 * np.std(wander))
    True
    """

    _parameter_constraints = {
        "cutoff": CUTOFF,
        "order": [Interval(Integral, 2, None, closed="left"), None],
        "beta": [Interval(Real, 0, 100, closed="both")],
        "forward_backward": ["boolean"],
    }
    _grid = {"beta": [0.0, 2.0, 4.0, 5.65, 8.0], "forward_backward": [False, True]}

    def __init__(
        self,
        *,
        cutoff: float = 0.5,
        order: int | None = None,
        beta: float = 5.65,
        forward_backward: bool = False,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.cutoff = cutoff
        self.order = order
        self.beta = beta
        self.forward_backward = forward_backward

    def _longest_window(self) -> int:
        order = round(400 / 360 * self._fs) if self.order is None else int(self.order)
        if order > MAX_WINDOW_SECONDS * self._fs:
            raise ValueError(
                f"order={order} makes a filter longer than {MAX_WINDOW_SECONDS:g} s. "
                f"At fs={self._fs:g} the most is {int(MAX_WINDOW_SECONDS * self._fs)}."
            )
        return (order + 1) | 1

    def _check_parameters(self) -> None:
        below_nyquist(self.cutoff, self._fs)

    def _reach(self) -> Reach:
        half = self._longest_window() // 2 * (2 if self.forward_backward else 1)
        reach = max(half, round(TREND_SECONDS * self._fs) - 1)
        return Reach(reach, reach)

    def _estimate(self, signals: Signals) -> Signals:
        half = self._longest_window() // 2
        taps = kaiser_low_pass(half, self.cutoff / self._fs, self.beta)
        if self.forward_backward:  # 1 - (1 - H)²
            taps = 2 * np.pad(taps, half) - np.convolve(taps, taps)
        return smooth(signals, taps, round(TREND_SECONDS * self._fs))


class LMSBaseline(BaseRemover):
    """An adaptive filter of one weight with a constant reference (Sonali and Patial, 2013, 2.2).

    The weight is the baseline. With ``e = x - w`` it moves by ``w += 2 * mu * e`` at each sample,
    where ``mu = pi * cutoff / fs``. It starts from the median of the first quarter of a second,
    which is all the delay of a stream.

    This is a causal high-pass filter of first order. It lags the wander, and after each QRS
    complex it undershoots, which distorts the ST segment badly.

    Parameters
    ----------
    cutoff : float, default=0.8
        The width in Hz of the notch at 0 Hz.
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import LMSBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = LMSBaseline(fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.2 * np.std(wander))
    True
    """

    _parameter_constraints = {"cutoff": CUTOFF}
    _grid = {"cutoff": [0.2, 0.4, 0.8, 1.2, 1.8, 2.5, 3.5, 5.0]}

    def __init__(
        self,
        *,
        cutoff: float = 0.8,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.cutoff = cutoff

    def _gain(self) -> float:
        if below_nyquist(self.cutoff, self._fs) >= self._fs / pi:
            raise ValueError(
                f"cutoff={self.cutoff} Hz makes the weight diverge. "
                f"Keep it below fs/π = {self._fs / pi:g} Hz."
            )
        return 2 * pi * float(self.cutoff) / self._fs

    def _reach(self) -> Reach:
        return _causal_reach(1 - self._gain(), self._fs)

    def _estimate(self, signals: Signals) -> Signals:
        return _causal_baseline(signals, lms_sections(self._gain()), self._fs)
