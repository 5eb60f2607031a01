"""Removers that split a record into components, and take off the slow ones."""

from abc import abstractmethod
from copy import deepcopy
from numbers import Integral

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import check_random_state

from skbw.base import BaseRemover
from skbw.base._params import POSITIVE, Interval, StrOptions, below_nyquist
from skbw.base._types import Signals
from skbw.removers._linear import CUTOFF, TREND_SECONDS, convolve, kaiser_low_pass, smooth

_BETA = 5.0  # of the Kaiser windows here
_SIFTS = 4
_RANK_TOLERANCE = 1e-8  # of variance: a direction weaker than this is only rounding


class _Decomposition(BaseRemover):
    """A remover that works at a low rate, on signals whose straight line has been taken off."""

    cutoff: float

    _samples_per_cycle: float  # of the cutoff, at the low rate

    @abstractmethod
    def _slow_part(self, signals: Signals, cutoff: float) -> Signals:
        """The sum of each signal's slow components. `cutoff` is in cycles a sample."""

    def _check_parameters(self) -> None:
        below_nyquist(self.cutoff, self._fs)

    def _reach(self) -> None:
        return None

    def _estimate(self, signals: Signals) -> Signals:
        from scipy.interpolate import CubicSpline

        from skbw._kernels.edges import mirror

        n, cutoff = signals.shape[1], float(self.cutoff) / self._fs
        step = max(1, min(n, int(1 / (self._samples_per_cycle * cutoff))))
        half = 4 * step
        extended = mirror(signals, half + step, round(TREND_SECONDS * self._fs))
        coarse = convolve(extended, kaiser_low_pass(half, 0.4 / step, _BETA))[:, ::step]
        times = step * (np.arange(coarse.shape[1]) - 1)

        centred = times - times.mean()
        slope = (coarse * centred).sum(axis=1, keepdims=True) / (centred @ centred)
        line = coarse.mean(axis=1, keepdims=True) + slope * centred
        slow = line + self._slow_part(coarse - line, cutoff * step)
        return CubicSpline(times, slow, axis=1)(np.arange(n))


class EMDBaseline(_Decomposition):
    """Empirical mode decomposition (Huang et al., 1998; Sonali and Patial, 2013, 2.12).

    PyEMD sifts the signal into modes. The baseline is the residue and the modes whose zero
    crossings are slower than `cutoff`. The signal is first brought down to about 8 times the
    cutoff, which spares the sifting of fast modes that would be kept anyway, and scaled to unit
    size. Each mode is sifted four times.

    A mode can hold wander in one place and heartbeats in another, and then either wander is left
    or the ST segment and T wave are bent. The ensemble variants mix less, and take far longer.
    It draws on the whole record, so it cannot stream.

    Parameters
    ----------
    cutoff : float, default=0.8
        The mean frequency in Hz below which a mode is wander. The default was chosen on the
        accuracy benchmark.
    variant : {"emd", "eemd", "ceemdan"}, default="emd"
        Plain EMD, ensemble EMD (Wu and Huang, 2009), or complete ensemble EMD with adaptive noise
        (Torres et al., 2011).
    n_trials : int, default=20
        The size of an ensemble, at most 10,000.
    noise : float, default=0.1
        The size of an ensemble's noise, as a share of the signal's standard deviation.
    random_state : int, RandomState or None, default=0
        Seeds an ensemble. Every record gets the same noise, so its result does not depend on the
        others. None draws fresh noise each time.
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import EMDBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = EMDBaseline(fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.1 * np.std(wander))
    True
    """

    _parameter_constraints = {
        "cutoff": CUTOFF,
        "variant": [StrOptions({"emd", "eemd", "ceemdan"})],
        "n_trials": [Interval(Integral, 1, 10_000, closed="both")],
        "noise": POSITIVE,
        "random_state": ["random_state"],
    }
    _grid = {"cutoff": [0.4, 0.6, 0.8, 1.0, 1.3, 1.6]}
    _samples_per_cycle = 8

    def __init__(
        self,
        *,
        cutoff: float = 0.8,
        variant: str = "emd",
        n_trials: int = 20,
        noise: float = 0.1,
        random_state: int | np.random.RandomState | None = 0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.cutoff = cutoff
        self.variant = variant
        self.n_trials = n_trials
        self.noise = noise
        self.random_state = random_state

    def _slow_part(self, signals: Signals, cutoff: float) -> Signals:
        slow = signals.copy()
        for signal in slow:
            # PyEMD's thresholds are absolute, and an ensemble's noise has a sign of its own.
            unit = np.copysign(signal.std(), signal[np.abs(signal).argmax()])
            if unit == 0:
                continue
            modes = self._modes(np.round(signal / unit, 9))  # rounding must not make extrema
            crossings = np.count_nonzero(np.diff(modes > 0), axis=1)
            signal -= unit * modes[crossings >= 2 * cutoff * len(signal)].sum(axis=0)
        return slow

    def _modes(self, signal: Signals) -> Signals:
        from PyEMD import CEEMDAN, EEMD, EMD

        emd = EMD(FIXE=_SIFTS)
        if self.variant == "emd":
            emd.emd(signal)
            return emd.get_imfs_and_residue()[0]
        # PyEMD's parallel mode would give its workers the same noise.
        if self.variant == "eemd":
            width = self.noise / np.ptp(signal)
            ensemble = EEMD(self.n_trials, width, ext_EMD=emd, parallel=False, separate_trends=True)
        else:
            ensemble = CEEMDAN(self.n_trials, self.noise, ext_EMD=emd, parallel=False)
        ensemble.noise_seed(check_random_state(deepcopy(self.random_state)).randint(2**31 - 1))
        return ensemble(signal)[:-1]  # the last is the residue


class ProjectionPursuitBaseline(_Decomposition):
    """Projection pursuit by gradient ascent on the kurtosis (Sonali and Patial, 2013, 2.6).

    The mixtures are whitened, and sources are taken out one at a time, each where the kurtosis is
    furthest from a Gaussian's. The baseline is each lead's share of the sources that have most of
    their power below `cutoff`. The work is done at a low rate.

    The mixtures are first the leads of one record, which finds the wander that they share. Then
    they are what is left of each lead and two smoothed copies of it, which finds the lead's own.
    Records never mix, but a lead's result depends on the other leads.

    Over a short record, wander and ECG are correlated by chance, so some of each beat goes with
    the wander. The baseline is cut off at twice `cutoff` to spare the QRS complex, but the ST
    segment and T wave are bent. It draws on the whole record, so it cannot stream.

    Parameters
    ----------
    cutoff : float, default=1.0
        The frequency in Hz that parts slow sources from the others. The default was chosen on
        the accuracy benchmark.
    n_steps : int, default=50
        The most steps of ascent for each source, at most 10,000.
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw import ProjectionPursuitBaseline
    >>> t = np.arange(5000) / 500
    >>> spikes, wander = np.exp(-(((t % 0.8 - 0.4) / 0.01) ** 2)), np.sin(0.5 * t)
    >>> cleaned = ProjectionPursuitBaseline(fs=500).fit_transform([spikes + wander])
    >>> bool(np.std(cleaned - spikes) < 0.1 * np.std(wander))
    True
    """

    _parameter_constraints = {
        "cutoff": CUTOFF,
        "n_steps": [Interval(Integral, 1, 10_000, closed="both")],
    }
    _grid = {"cutoff": [0.6, 0.8, 1.0, 1.2, 1.5]}
    _leads_together = True
    _samples_per_cycle = 32

    def __init__(
        self,
        *,
        cutoff: float = 1.0,
        n_steps: int = 50,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.cutoff = cutoff
        self.n_steps = n_steps

    def _slow_part(self, signals: Signals, cutoff: float) -> Signals:
        shared = np.zeros(signals.shape)
        if len(signals) > 1:
            shared = self._slow_shares(signals, cutoff)
        # Pooling the copies of all leads would leave too few samples for so many mixtures.
        rest = signals - shared
        copies = np.stack([rest, _low_pass(rest, cutoff), _low_pass(rest, cutoff / 2)], axis=1)
        own = np.array([self._slow_shares(mixtures, cutoff)[0] for mixtures in copies])
        return _low_pass(shared + own, 2 * cutoff)

    def _slow_shares(self, mixtures: Signals, cutoff: float) -> Signals:
        """What each mixture holds of the slow sources."""
        from skbw._kernels.pursuit import pursue

        white = _whiten(mixtures)
        if not len(white):
            return mixtures
        # The climbs start from the roughest direction, which no unit or sign of a lead affects.
        steps = np.diff(white)
        white = np.linalg.eigh(steps @ steps.T)[1].T[::-1] @ white
        sources = pursue(white, int(self.n_steps))
        slow = sources[(_low_pass(sources, cutoff) * sources).mean(axis=1) > 0.5]
        return mixtures @ slow.T @ slow / mixtures.shape[1]


def _low_pass(signals: Signals, cutoff: float) -> Signals:
    half = min(round(1.5 / cutoff), signals.shape[1])
    return smooth(signals, kaiser_low_pass(half, cutoff, _BETA), half)


def _whiten(mixtures: Signals) -> NDArray[np.float64]:
    """Uncorrelated rows of unit variance that span the mixtures."""
    mixtures = mixtures - mixtures.mean(axis=1, keepdims=True)
    sizes = mixtures.std(axis=1, keepdims=True)
    mixtures /= np.where(sizes > 0, sizes, 1)
    variances, axes = np.linalg.eigh(mixtures @ mixtures.T / mixtures.shape[1])
    kept = variances > _RANK_TOLERANCE
    return (axes[:, kept] / np.sqrt(variances[kept])).T @ mixtures
