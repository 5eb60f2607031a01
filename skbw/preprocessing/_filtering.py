"""Linear filters of zero phase: a low-pass, and a change of rate."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from math import ceil
from numbers import Integral, Real

import numpy as np
from scipy.interpolate import make_interp_spline

from skbw._rate import MAX_FS, MIN_FS
from skbw.base._blocks import round_up
from skbw.base._params import Interval, below_nyquist
from skbw.base._types import Signals
from skbw.preprocessing._lost import lost_samples
from skbw.preprocessing._step import RecordStep
from skbw.removers._linear import CUTOFF, kaiser_low_pass, memory

# The filter of `resample`: 80 dB down after a fifth of the lower rate's band.
_HALF_LENGTH = 26  # in samples of the lower rate
_BETA = 8.0
_MOST_PHASES = 1000  # a ratio of larger numbers goes through a spline
_OVERSAMPLING = 4  # ahead of that spline
_LARGEST = 1e300


class LowPass(RecordStep):
    """Take off fast noise, with a Butterworth filter run forward and then backward.

    No wave is delayed. Away from the ends and from gaps, the result is that of
    ``scipy.signal.sosfiltfilt``. The signal is carried on past its ends, so the filter does not
    swing when it starts; the two end samples keep their noise. A cutoff of 40 Hz lowers narrow
    R waves.

    Parameters
    ----------
    cutoff : float, default=40
        The frequency in Hz at which one pass is 3 dB down, and so the two halve a wave.
    order : int, default=4
        The order of one pass, at most 20.
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> t = np.arange(1000) / 500
    >>> slow, fast = np.sin(2 * np.pi * 5 * t), np.cos(2 * np.pi * 120 * t)
    >>> result = LowPass(cutoff=40, fs=500).fit_transform([slow + fast])
    >>> bool(abs(result - slow)[0, 50:-50].max() < 0.001)
    True
    """

    _parameter_constraints = {"cutoff": CUTOFF, "order": [Interval(Integral, 1, 20, closed="both")]}
    _finds_zero_gaps = True

    def __init__(
        self,
        cutoff: float = 40,
        *,
        order: int = 4,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.cutoff = cutoff
        self.order = order
        self.fs = fs
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        below_nyquist(self.cutoff, self._fs)

    def _apply(self, records: Signals) -> Signals:
        from scipy.signal import butter, sosfiltfilt, zpk2sos

        zeros, poles, gain = butter(int(self.order), self.cutoff, fs=self._fs, output="zpk")
        n = records.shape[-1]
        margin = min(memory(np.abs(poles).max(), left=1e-6), 4 * n)

        def low_pass(signals: Signals) -> Signals:
            extended = _extended(signals, margin)
            return sosfiltfilt(zpk2sos(zeros, poles, gain), extended, padlen=0)[..., margin:-margin]

        return _across_gaps(low_pass, records, self._fs, self._fs)


class Resample(RecordStep):
    """Bring records to another sampling rate, which may be any fraction of the present one.

    Sample ``k`` of the result lies at ``k / to`` seconds, and the length is ``n * to / fs``,
    rounded. Waves of up to 80% of the lower rate's band keep their size, and those that would
    alias are 80 dB down. The ends do not swing, and a gap keeps its place.

    Parameters
    ----------
    to : float
        The new rate in Hz.
    fs : float, default=None
        The present rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> Resample(to=100, fs=513.625).fit_transform(np.ones((2, 12, 8218))).shape
    (2, 12, 1600)
    """

    _parameter_constraints = {"to": [Interval(Real, MIN_FS, MAX_FS, closed="both")]}
    _finds_zero_gaps = True

    def __init__(self, to: float, *, fs: float | None = None, n_jobs: int | None = None) -> None:
        self.to = to
        self.fs = fs
        self.n_jobs = n_jobs

    def _length(self, n_samples: int) -> int:
        return _resampled_length(n_samples, self._fs, float(self.to))

    def _apply(self, records: Signals) -> Signals:
        return resample(records, self._fs, float(self.to))


def resample(signals: Signals, fs: float, to: float) -> Signals:
    """`Resample`, along the last axis of float64 signals."""
    n = signals.shape[-1]
    length = _resampled_length(n, fs, to)
    if length == n and abs(to / fs - 1) < 1e-3:  # one rate, but for the rounding of time stamps
        return signals
    result = _across_gaps(lambda finite: _at_rate(finite, fs, to, length), signals, fs, to)
    *leads, lost = np.nonzero(np.isnan(signals))  # however short, a gap takes one new sample
    result[*leads, np.minimum(np.rint(lost * to / fs).astype(np.intp), length - 1)] = np.nan
    return result


def _resampled_length(n_samples: int, fs: float, to: float) -> int:
    return max(1, round(n_samples * to / fs))


def _at_rate(signals: Signals, fs: float, to: float, length: int) -> Signals:
    from scipy.signal import oaconvolve, resample_poly

    ratio = Fraction(to / fs).limit_denominator(_MOST_PHASES)
    is_exact = ratio.numerator <= _MOST_PHASES and abs(ratio * fs / to - 1) < 1e-12
    if not is_exact:
        ratio = Fraction(ceil(_OVERSAMPLING * min(to / fs, 1)))
    up, down = ratio.as_integer_ratio()
    period = fs / min(fs, to)  # of the lower rate, in samples
    margin = round_up(ceil((_HALF_LENGTH + 2) * period), down)
    taps = _resampling_taps(up, period, 0.45 if to < fs else 0.5)
    extended = _extended(signals, margin)
    start = margin * up // down
    if ratio == 1:  # resample_poly would return it unfiltered
        dense = oaconvolve(extended, taps[np.newaxis], "same", axes=1)
    else:
        dense = resample_poly(extended, up, down, axis=-1, window=taps)
    if is_exact:
        return dense[..., start : start + length]
    spline = make_interp_spline(np.arange(dense.shape[-1]), dense, axis=-1)
    return spline(start + np.arange(length) * (up * fs / to))


@lru_cache(maxsize=16)
def _resampling_taps(up: int, period: float, cutoff: float) -> Signals:
    """A low-pass at `cutoff` times the lower rate, for signals whose rate is raised `up` times."""
    taps = kaiser_low_pass(ceil(_HALF_LENGTH * period * up), cutoff / (period * up), _BETA)
    for phase in range(up):  # so that an offset leaves no ripple
        taps[phase::up] /= up * taps[phase::up].sum()
    return taps


def _across_gaps(
    linear_filter: Callable[[Signals], Signals], signals: Signals, fs: float, to: float
) -> Signals:
    """Apply a filter that passes a constant, with straight lines drawn across gaps and rails.

    Those keep their values and their sharp edges, by which a later step knows them.
    """
    given = signals.reshape(-1, signals.shape[-1])
    if (np.abs(given) > _LARGEST).any():
        raise ValueError(
            f"The signal holds values beyond {_LARGEST:g}, which would overflow in a filter. "
            "If they mark missing samples, replace them with NaN."
        )
    rows, gaps = given.copy(), lost_samples(given, fs)
    for row in np.flatnonzero(gaps.any(axis=1)):
        lost, kept = (np.flatnonzero(gaps[row] == each) for each in (True, False))
        rows[row, lost] = np.interp(lost, kept, rows[row, kept]) if len(kept) else 0
    level = rows[:, :1].copy()  # with it off, a flat line stays exactly flat
    rows -= level
    result = linear_filter(rows) + level
    if gaps.any():
        nearest = np.rint(np.arange(result.shape[1]) * fs / to).astype(np.intp)
        leads, lost = np.nonzero(gaps.take(nearest, axis=1, mode="clip"))
        result[leads, lost] = given[leads, nearest[lost].clip(max=given.shape[1] - 1)]
    return result.reshape(*signals.shape[:-1], -1)


def _extended(signals: Signals, margin: int) -> Signals:
    """Rows turned about their end samples, which carries on both the level and the slope."""
    return np.pad(signals, ((0, 0), (margin, margin)), mode="reflect", reflect_type="odd")
