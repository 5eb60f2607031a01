"""Removers that work on the lowest band of a wavelet transform."""

from dataclasses import replace
from functools import lru_cache
from math import exp, log2, pi

import numpy as np
from numpy.typing import NDArray

from skbw._rate import MAX_FS
from skbw.base import BaseRemover, Reach
from skbw.base._params import COUNT, MAX_WINDOW_SECONDS, below_nyquist
from skbw.base._types import Signals
from skbw.removers._linear import CUTOFF, high_pass, lms_sections, memory

_TREND_STEPS = 3  # the slope at an end is measured over this many coefficients: about 1.5 s

# Vaidyanathan and Hoang (1988). PyWavelets lacks it.
_VAIDYANATHAN = (
    -0.000062906118, 0.000343631905, -0.000453956620, -0.000944897136, 0.002843834547,
    0.000708137504, -0.008839103409, 0.003153847056, 0.019687215010, -0.014853448005,
    -0.035470398607, 0.038742619293, 0.055892523691, -0.077709750902, -0.083928884366,
    0.131971661417, 0.135084227129, -0.194450471766, -0.263494802488, 0.201612161775,
    0.635601059872, 0.572797793211, 0.250184129505, 0.045799334111,
)  # fmt: skip


@lru_cache(maxsize=64)
def _low_pass_taps(wavelet: str) -> NDArray[np.float64]:
    """The taps for analysis and for synthesis, as two rows."""
    if wavelet == "vaidyanathan":
        taps = np.array([_VAIDYANATHAN, _VAIDYANATHAN[::-1]])
    else:
        import pywt

        if wavelet not in pywt.wavelist(kind="discrete"):
            raise ValueError(
                f"wavelet={wavelet!r} is not known. Use 'vaidyanathan', or one of "
                "pywt.wavelist(kind='discrete'), such as 'db6' or 'sym8'."
            )
        taps = np.array(pywt.Wavelet(wavelet).filter_bank[::2])
    # A wavelet with no vanishing moment turns an offset into a ripple. Evening out the two
    # phases cures that with no need for the record's mean, and leaves other wavelets as they are.
    for phase in taps[:, ::2], taps[:, 1::2]:
        phase /= np.sqrt(2) * phase.sum(axis=1, keepdims=True)
    return taps


class _LowestBand(BaseRemover):
    """A remover that needs only the low-pass branch of the transform."""

    wavelet: str
    level: int | None

    _parameter_constraints = {"wavelet": [str], "level": [*COUNT, None]}
    _band_hz: float  # where the lowest band should end, if `level` is None
    _margin_steps: int  # how many coefficients of mirrored signal to put at each end

    def _level(self) -> int:
        if self.level is None:
            finer = int(log2(self._fs / 2 / self._band_hz))
            return min(finer, finer + 1, key=lambda j: abs(self._fs / 2 ** (j + 1) - self._band_hz))
        deepest = int(log2(MAX_WINDOW_SECONDS * (self.fs or MAX_FS)))
        if self.level > deepest:
            raise ValueError(
                f"level={self.level} is too deep: one coefficient would stand for more than "
                f"{MAX_WINDOW_SECONDS:g} s. Use at most {deepest}, or None to choose it from fs."
            )
        return int(self.level)

    def _longest_window(self) -> int:
        return 2 ** self._level()

    def _reach(self) -> Reach:
        step = 2 ** self._level()
        reach = (_low_pass_taps(self.wavelet).shape[1] - 2) * (step - 1)
        return Reach(reach, reach, step)

    def _change(self, band: Signals) -> Signals:
        """The part of the lowest band's coefficients that is wander."""
        return band

    def _estimate(self, signals: Signals) -> Signals:
        from skbw._kernels.edges import mirror
        from skbw._kernels.wavelets import double, halve

        # Mirroring level by level alone would repeat the end sample ever more widely, and swing
        # if it lay in a QRS complex. A margin of whole steps keeps the transform's grid.
        n, reach = signals.shape[1], self._reach()
        margin = min(reach.after // reach.step, n // reach.step, self._margin_steps) * reach.step
        band = mirror(signals, margin, min(reach.after, _TREND_STEPS * reach.step))
        analysis, synthesis = _low_pass_taps(self.wavelet)
        lengths = []
        for _ in range(self._level()):
            lengths.append(band.shape[1])
            band = halve(band, analysis)
        band = self._change(band)
        for length in reversed(lengths):
            band = double(band, synthesis, length)
        return band[:, margin : margin + n]


class WPTBaseline(_LowestBand):
    """The lowest band of a wavelet packet transform, as in Hu, Xiao and Zhang (2011).

    Away from the ends, which are mirrored along their slope, the result is that of
    ``pywt.WaveletPacket`` with its lowest node set to zero. Only the low-pass branch is computed.

    Bands halve from level to level, so where the lowest one ends depends on the sampling rate.
    One that ends near the heart rate takes part of each beat, and bends the ST segment and T wave.

    Parameters
    ----------
    wavelet : str, default="db6"
        The name of a discrete wavelet of PyWavelets, or "vaidyanathan".
    level : int, default=None
        The depth. The lowest band ends at ``fs / 2 ** (level + 1)``. None picks the one that ends
        nearest to 1 Hz, which is level 8 at 500 Hz.
    fs : float, default=None
        The sampling rate in Hz. It is needed only for what is not given in samples.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import WPTBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = WPTBaseline(fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.1 * np.std(wander))
    True
    """

    _grid = {"wavelet": ["db4", "db6", "sym8", "coif3", "bior4.4"]}
    _needs_fs = False
    _band_hz = 1.0
    _margin_steps = 2

    def __init__(
        self,
        *,
        wavelet: str = "db6",
        level: int | None = None,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.wavelet = wavelet
        self.level = level


class WaveletAdaptiveBaseline(_LowestBand):
    """The filter of `LMSBaseline` on the lowest wavelet band (Sonali and Patial, 2013, 2.3).

    The higher bands are left alone, so the ST segment suffers less than under `LMSBaseline`. At
    the band's low rate the usual step would diverge, so the weight moves by
    ``g = 1 - exp(-2 * pi * cutoff / rate)`` of the error, and the output is scaled by ``1 - g/2``.

    The filter is causal, so it lags the wander. A heart rate inside the band is shifted in phase.

    Parameters
    ----------
    cutoff : float, default=0.8
        The width in Hz of the notch at 0 Hz.
    wavelet : str, default="vaidyanathan"
        The Vaidyanathan–Hoang wavelet, or the name of a discrete wavelet of PyWavelets.
    level : int, default=None
        The depth. None picks the band that ends nearest to 1.4 Hz, which is level 7 at 360 Hz.
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import WaveletAdaptiveBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = WaveletAdaptiveBaseline(fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.2 * np.std(wander))
    True
    """

    _parameter_constraints = {**_LowestBand._parameter_constraints, "cutoff": CUTOFF}
    _grid = {"cutoff": [0.4, 0.8, 1.2, 2.5, 5.0], "wavelet": ["vaidyanathan", "sym8"]}
    _band_hz = 1.4
    _margin_steps = 16  # the filter settles on them

    def __init__(
        self,
        *,
        cutoff: float = 0.8,
        wavelet: str = "vaidyanathan",
        level: int | None = None,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.cutoff = cutoff
        self.wavelet = wavelet
        self.level = level

    def _gain(self) -> float:
        rate = self._fs / 2 ** self._level()
        return 1 - exp(-2 * pi * below_nyquist(self.cutoff, self._fs) / rate)

    def _reach(self) -> Reach:
        band = super()._reach()
        return replace(band, before=band.before + memory(1 - self._gain()) * band.step)

    def _change(self, band: Signals) -> Signals:
        gain = self._gain()
        return band - (1 - gain / 2) * high_pass(band, lms_sections(gain), band[:, 0].copy())
