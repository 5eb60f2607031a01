"""Curves through points of each beat at which the heart is silent."""

from collections.abc import Sequence
from functools import partial
from numbers import Integral

import numpy as np

from skbw.base._params import WINDOW, Interval, window_samples
from skbw.base._types import Signals
from skbw.beats import find_waves
from skbw.removers._knots import BeatwiseRemover, Indices, Knots, through

_POINTS = ("p_onset", "qrs_onset", "qrs_offset", "t_offset")
# All in seconds.
_LEVEL_WINDOW = 0.02  # one period of 50 Hz mains
_LONGEST_WINDOW = 0.2
_CLOSEST_KNOTS = 0.04  # between closer ones, noise would set the curve's slope
# A stray knot is further off than both of these.
_STRAY_SPREAD = 8  # times the median of its kind: about five standard deviations
_STRAY_HEIGHT = 0.05  # times the height of the QRS complexes


class _SilentPointRemover(BeatwiseRemover):
    """A remover whose knots are the signal's level beside wave boundaries."""

    window: float | None

    def _check_parameters(self) -> None:
        self._level_samples()

    def _level_samples(self) -> int:
        if self.window is None:
            return max(1, round(_LEVEL_WINDOW * self._fs))
        samples = window_samples(self.window, self._fs)
        if samples > _LONGEST_WINDOW * self._fs + 1:
            raise ValueError(
                f"window={self.window} is too long for a knot, which must fit between two waves. "
                f"The most is {_LONGEST_WINDOW} s. An int is a number of samples and a float is "
                "seconds."
            )
        return samples

    def _knots(self, signal: Signals, beats: Indices, points: Sequence[str]) -> Knots:
        """The mean of `window` on the silent side of each point: before onsets, after offsets."""
        waves, width = (
            find_waves(signal, self._fs, beats, guess=True)._asdict(),
            self._level_samples(),
        )

        def knots_at(name: str) -> Knots:
            starts = waves[name] - (width - 1) * name.endswith("onset")
            starts = np.unique(starts[(starts >= 0) & (starts + width <= len(signal))])
            levels = signal[starts[:, np.newaxis] + np.arange(width)].sum(axis=1) / width
            return Knots(starts + (width - 1) / 2, levels)

        onsets, peaks = knots_at("qrs_onset"), Knots(beats.astype(np.float64), signal[beats])
        kinds = [
            onsets if name == "qrs_onset" else _without_strays(knots_at(name), onsets, peaks)
            for name in points
        ]
        times, levels = np.hstack(kinds)
        order = np.argsort(times, kind="stable")
        kept = order[np.diff(times[order], prepend=-np.inf) >= _CLOSEST_KNOTS * self._fs]
        return Knots(times[kept], levels[kept])

    def _spline(self, signal: Signals, beats: Indices, points: Sequence[str]) -> Signals:
        knots = self._knots(signal, beats, points)
        return through(knots, signal, self._fs, _cubic_spline, beats=beats)


class SplineSilentPoints(_SilentPointRemover):
    """A cubic spline through the boundaries of the waves (Luong, Thuan and Duc, 2014).

    Where a wave begins or ends the heart is silent, so what the signal holds there is wander.
    With several such knots a beat, the spline takes off over half of a wander at the heart rate,
    which no high-pass filter can reach. The boundaries come from `skbw.beats.find_waves`, which
    is more accurate than the paper's zero crossings. Knots that lie on a wave, as in an ectopic
    beat, are dropped. Medians stand in for knots in a pause. Past the outer knots the baseline is
    fitted so that the beat there looks like its neighbours.

    A knot at the QRS offset takes real ST deviation for wander, and the spline overshoots on
    either side of it. To measure the ST segment, leave "qrs_offset" out of `points`.

    Parameters
    ----------
    points : str or sequence of str, default=("qrs_onset", "qrs_offset", "t_offset")
        Any of "p_onset", "qrs_onset", "qrs_offset" and "t_offset". The paper found the P onset
        the least reliable.
    n_passes : int, default=1
        How often to find the points and take the spline off, each time from the result of the
        pass before. At most 20.
    window : int, float or None, default=None
        A knot is the mean of this many samples (int) or seconds (float), at most 0.2 s, on the
        silent side of its point. An even number of samples is rounded up. None means 20 ms.
    fs : float
        The sampling rate in Hz.
    n_jobs : int, default=None
        The number of threads; -1 for all cores.

    Examples
    --------
    >>> from skbw import SplineSilentPoints
    >>> from skbw.datasets import make_noisy_ecg
    >>> X, y = make_noisy_ecg(4, fs=500, kind="breathing", amplitude=1.0, random_state=0)
    >>> cleaned = SplineSilentPoints(points=("qrs_onset", "t_offset"), fs=500).fit_transform(X)
    >>> bool((cleaned - y).std() < 0.2 * (X - y).std())
    True
    """

    _parameter_constraints = {
        "points": [str, "array-like"],
        "n_passes": [Interval(Integral, 1, 20, closed="both")],
        "window": [*WINDOW, None],
    }
    _grid = {
        "points": [_POINTS[1:2], ("qrs_onset", "t_offset"), _POINTS[1:], _POINTS],
        "n_passes": [1, 2, 3, 5],
    }

    def __init__(
        self,
        *,
        points: str | Sequence[str] = _POINTS[1:],
        n_passes: int = 1,
        window: float | None = None,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.points = points
        self.n_passes = n_passes
        self.window = window

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self._chosen_points()

    def _chosen_points(self) -> list[str]:
        chosen = [self.points] if isinstance(self.points, str) else list(self.points)
        if not chosen or not all(isinstance(name, str) and name in _POINTS for name in chosen):
            raise ValueError(f"points={self.points!r} must name one or more of {_POINTS}.")
        return chosen

    def _lead_baseline(self, signal: Signals, beats: Indices) -> Signals:
        points = self._chosen_points()
        baseline = self._spline(signal, beats, points)
        for _ in range(self.n_passes - 1):
            baseline += self._spline(signal - baseline, beats, points)
        return baseline


class CubicSplineBaseline(_SilentPointRemover):
    """A cubic spline through one knot a beat, in the PQ segment (Sonali and Patial, 2013, 2.7).

    Each knot lies just ahead of the QRS onset, the level against which the ST segment is read,
    so ST deviation is kept. Medians stand in for the knots in a pause. Past the outer knots the
    baseline is fitted so that the beat there looks like its neighbours.

    It cannot follow wander faster than half the heart rate. A knot that is off the baseline, as
    in atrial fibrillation or where an early beat rides on a T wave, bends the beats around it.

    Parameters
    ----------
    window : int, float or None, default=None
        A knot is the mean of this many samples (int) or seconds (float), at most 0.2 s, up to
        the QRS onset. An even number of samples is rounded up. None means 20 ms.
    fs : float
        The sampling rate in Hz.
    n_jobs : int, default=None
        The number of threads; -1 for all cores.

    Examples
    --------
    >>> from skbw import CubicSplineBaseline
    >>> from skbw.datasets import make_noisy_ecg
    >>> X, y = make_noisy_ecg(4, fs=500, kind="breathing", amplitude=1.0, random_state=0)
    >>> cleaned = CubicSplineBaseline(fs=500).fit_transform(X)
    >>> bool((cleaned - y).std() < 0.3 * (X - y).std())
    True
    """

    _parameter_constraints = {"window": [*WINDOW, None]}
    _grid = {"window": [None, 0.04, 0.06, 0.1, 0.16]}

    def __init__(
        self, *, window: float | None = None, fs: float | None = None, n_jobs: int | None = None
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.window = window

    def _lead_baseline(self, signal: Signals, beats: Indices) -> Signals:
        return self._spline(signal, beats, ["qrs_onset"])


class PolynomialBaseline(_SilentPointRemover):
    """Polynomials through one knot a beat (Sonali and Patial, 2013, 2.11).

    The knots are those of `CubicSplineBaseline`, and they come out at zero. One polynomial through
    them all would swing wildly, so each beat has its own, through the ``degree + 1`` knots around
    it; near an end, through fewer.

    It cannot follow wander faster than half the heart rate. A knot that is off the baseline bends
    the beats around it, and a high degree swings where the rhythm is irregular.

    Parameters
    ----------
    degree : int, default=3
        The degree of the polynomials, from 1 to 9.
    window : int, float or None, default=None
        A knot is the mean of this many samples (int) or seconds (float), at most 0.2 s, up to
        the QRS onset. An even number of samples is rounded up. None means 20 ms.
    fs : float
        The sampling rate in Hz.
    n_jobs : int, default=None
        The number of threads; -1 for all cores.

    Examples
    --------
    >>> from skbw import PolynomialBaseline
    >>> from skbw.datasets import make_noisy_ecg
    >>> X, y = make_noisy_ecg(4, fs=500, kind="breathing", amplitude=1.0, random_state=0)
    >>> cleaned = PolynomialBaseline(degree=5, fs=500).fit_transform(X)
    >>> bool((cleaned - y).std() < 0.3 * (X - y).std())
    True
    """

    _parameter_constraints = {
        "degree": [Interval(Integral, 1, 9, closed="both")],
        "window": [*WINDOW, None],
    }
    _grid = {"degree": [1, 3, 5, 7], "window": [None, 0.04, 0.06, 0.1, 0.16]}

    def __init__(
        self,
        *,
        degree: int = 3,
        window: float | None = None,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.degree = degree
        self.window = window

    def _lead_baseline(self, signal: Signals, beats: Indices) -> Signals:
        curve = partial(_local_polynomials, degree=self.degree)
        knots = self._knots(signal, beats, ["qrs_onset"])
        return through(knots, signal, self._fs, curve, beats=beats)


def _without_strays(knots: Knots, onsets: Knots, peaks: Knots) -> Knots:
    """Drop the knots that lie on a wave: those oddly far from the line through the QRS onsets."""
    if len(onsets.times) < 2 or len(knots.times) < 4:
        return knots
    heights, qrs = (each.levels - np.interp(each.times, *onsets) for each in (knots, peaks))
    oddness = np.abs(heights - np.median(heights))
    kept = oddness <= max(_STRAY_SPREAD * np.median(oddness), _STRAY_HEIGHT * np.abs(qrs).mean())
    return Knots(knots.times[kept], knots.levels[kept])


def _cubic_spline(knots: Knots, times: Signals) -> Signals:
    from scipy.interpolate import CubicSpline

    return CubicSpline(*knots, bc_type="natural")(times)


def _local_polynomials(knots: Knots, times: Signals, degree: int) -> Signals:
    """Between two knots, the polynomial through them and the next ones out, earlier side first."""
    from scipy.interpolate import PPoly

    n, degree = len(knots.times), min(degree, len(knots.times) - 1)
    left = np.arange(n - 1)
    # Newton's form, multiplied out in powers of the time since the left knot, lowest first.
    powers, product = np.zeros((2, degree + 1, n - 1))
    powers[0], product[1], differences = knots.levels[:-1], 1.0, knots.levels
    for order in range(1, degree + 1):
        differences = np.diff(differences) / (knots.times[order:] - knots.times[:-order])
        first = left - order // 2
        known = (first >= 0) & (first + order < n)
        powers += product * np.where(known, differences.take(first, mode="clip"), 0.0)
        added = knots.times.take(first + order * (order % 2), mode="clip")
        product = np.roll(product, 1, axis=0) - (added - knots.times[:-1]) * product
    return PPoly(powers[::-1], knots.times)(times)
