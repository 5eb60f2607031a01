"""A line or a level fitted to each beat."""

from functools import lru_cache
from numbers import Integral, Real

import numpy as np
from numpy.polynomial.legendre import legvander

from skbw.base import Reach
from skbw.base._params import WINDOW, Interval, window_samples
from skbw.base._types import Signals
from skbw.beats import Waves, find_waves
from skbw.removers._knots import (
    LONGEST_BEAT,
    BeatwiseRemover,
    Indices,
    Knots,
    enumerate_parts,
    lines,
    through,
)

# Seconds from the R peak to each boundary, for a lead in which it was never found.
_USUAL_DELAYS = (-0.2, -0.05, 0.0, 0.05, 0.35)
_BLOCK_POINTS = 500  # a polynomial is fitted to at most about this many means of samples


class LinearSplineBaseline(BeatwiseRemover):
    """A straight line for each beat (Papaloukas et al.; Sonali and Patial, 2013, 2.8).

    A line is fitted from `margin` before the P wave to `margin` after the T wave. The QRS complex,
    which pulls it aside, is replaced by that line, and the line is fitted again. Straight lines
    join one beat's to the next, and medians stand in for them in a pause.

    The P and T waves and the ST segment pull the line too, so a tall T wave tilts its beat and
    moves it off the isoelectric level, and part of any ST deviation is lost.

    Parameters
    ----------
    margin : float, default=0.06
        Seconds before the P onset and after the T offset that belong to the beat; at most 0.5.
    join : float, default=0.1
        The least time in seconds, at most 0.5, over which one line gives way to the next. With 0
        the baseline jumps where two beats meet, as in the source.
    fs : float
        The sampling rate in Hz.
    n_jobs : int, default=None
        The number of threads; -1 for all cores.

    Examples
    --------
    >>> from skbw import LinearSplineBaseline
    >>> from skbw.datasets import make_noisy_ecg
    >>> X, y = make_noisy_ecg(4, fs=500, kind="breathing", amplitude=1.0, random_state=0)
    >>> cleaned = LinearSplineBaseline(fs=500).fit_transform(X)
    >>> bool((cleaned - y).std() < 0.3 * (X - y).std())
    True
    """

    _parameter_constraints = {
        "margin": [Interval(Real, 0, 0.5, closed="both")],
        "join": [Interval(Real, 0, 0.5, closed="both")],
    }
    _grid = {"margin": [0.06, 0.12, 0.24, 0.4], "join": [0.0, 0.1, 0.3, 0.5]}

    def __init__(
        self,
        *,
        margin: float = 0.06,
        join: float = 0.1,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.margin = margin
        self.join = join

    def _lead_baseline(self, signal: Signals, beats: Indices) -> Signals:
        fs, margin = self._fs, round(self.margin * self._fs)
        p_onset, qrs_onset, peak, qrs_offset, t_offset = _whole_beats(signal, fs, beats, margin)
        start, stop = p_onset - margin, t_offset + margin + 1
        middle, level, slope = _beat_lines(signal, start, stop, qrs_onset, qrs_offset + 1)

        # Each line holds for its own beat, but gives way halfway to the next, never across an R.
        ends = np.column_stack([start, stop - 1]).astype(np.float64)
        border, half = (stop[:-1] + start[1:] - 1) / 2, max(0.5, self.join * fs / 2)
        ends[:-1, 1] = np.minimum(ends[:-1, 1], border - half)
        ends[1:, 0] = np.maximum(ends[1:, 0], border + half)
        ends[:, 0], ends[:, 1] = np.minimum(ends[:, 0], peak - 0.25), np.maximum(ends[:, 1], peak)
        ends[:-1, 1] = np.minimum(ends[:-1, 1], peak[1:] - 0.5)
        ends[1:, 0] = np.maximum(ends[1:, 0], ends[:-1, 1] + 0.125)
        levels = level[:, np.newaxis] + slope[:, np.newaxis] * (ends - middle[:, np.newaxis])
        knots = Knots(ends.ravel(), levels.ravel())
        return through(knots, signal, fs, lines, beats=beats, usual_span=np.inf)


class MedianPolynomialBaseline(BeatwiseRemover):
    """A polynomial, then each RR interval's median (Chouhan et al.; Sonali and Patial, 2013, 2.1).

    The median is taken off, then a least-squares polynomial, and then the median of what is left
    of each RR interval. One polynomial cannot follow a long record, so each is fitted to `window`,
    and fades into the next, which starts half a window later. A pause counts as several intervals.

    The baseline steps at each R peak, which shifts the ST segment against the PQ segment. Where
    waves fill most of an interval, as at fast rates, its median is off the isoelectric level.

    Parameters
    ----------
    degree : int, default=5
        The degree of the polynomials, from 0 to 15.
    window : int or float, default=4.0
        The samples (int) or seconds (float) that one polynomial covers. An even number of samples
        is rounded up. The source gives none; the default did best on real ECG with real wander.
    fs : float
        The sampling rate in Hz.
    n_jobs : int, default=None
        The number of threads; -1 for all cores.

    Examples
    --------
    >>> from skbw import MedianPolynomialBaseline
    >>> from skbw.datasets import make_noisy_ecg
    >>> X, y = make_noisy_ecg(4, fs=500, kind="breathing", amplitude=1.0, random_state=0)
    >>> cleaned = MedianPolynomialBaseline(fs=500).fit_transform(X)
    >>> bool((cleaned - y).std() < 0.3 * (X - y).std())
    True
    """

    _parameter_constraints = {
        "degree": [Interval(Integral, 0, 15, closed="both")],
        "window": WINDOW,
    }
    _grid = {"degree": [1, 3, 5, 7], "window": [1.0, 1.4, 2.0, 3.0, 4.0, 6.0, 8.0]}

    def __init__(
        self,
        *,
        degree: int = 5,
        window: float = 4.0,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.degree = degree
        self.window = window

    def _longest_window(self) -> int:
        return window_samples(self.window, self._fs)

    def _reach(self) -> Reach:
        frames = super()._reach()
        margin = max(frames.after, self._longest_window() // 2 + frames.fade)
        return Reach(margin, margin, frames.step, frames.fade)

    def _lead_baseline(self, signal: Signals, beats: Indices) -> Signals:
        # The constant of each polynomial takes the first median with it.
        trend = _block_polynomials(signal, self._fs, self._longest_window(), self.degree)
        return trend + _interval_medians(signal - trend, self._fs, beats)


def _whole_beats(signal: Signals, fs: float, beats: Indices, margin: int) -> Waves:
    """The waves of the beats that no end cuts, with usual values for boundaries not found."""
    found = np.array(find_waves(signal, fs, beats, guess=True))
    delays = [
        np.median((each - beats)[each >= 0]) if (each >= 0).any() else seconds * fs
        for each, seconds in zip(found, _USUAL_DELAYS, strict=True)
    ]
    usual = beats + np.round(delays).astype(np.int64)[:, np.newaxis]
    waves = np.sort(np.where(found < 0, usual, found), axis=0)
    return Waves(*waves[:, (waves[0] >= margin) & (waves[-1] + margin < len(signal))])


def _beat_lines(
    signal: Signals, start: Indices, stop: Indices, qrs_start: Indices, qrs_stop: Indices
) -> tuple[Signals, Signals, Signals]:
    """The middle of each beat, and the level there and slope of its twice-fitted line."""
    middle, n = (start + stop - 1) / 2, (stop - start).astype(np.float64)
    spread = n * (n**2 - 1) / 12
    sums = np.zeros((2, len(signal) + 1))
    np.cumsum(signal, out=sums[0, 1:])
    np.cumsum(signal * np.arange(len(signal)), out=sums[1, 1:])

    def fit(first: Indices, last: Indices) -> tuple[Signals, Signals]:
        """What the samples ``first:last`` add to the level and to the slope."""
        total, moment = sums[:, last] - sums[:, first]
        return total / n, (moment - middle * total) / spread

    level, slope = fit(start, stop)
    qrs_level, qrs_slope = fit(qrs_start, qrs_stop)
    m, apart = (qrs_stop - qrs_start).astype(np.float64), (qrs_start + qrs_stop - 1) / 2 - middle
    total = m * (level + slope * apart)  # of the first line, over the QRS complex
    moment = total * apart + slope * m * (m**2 - 1) / 12
    return middle, level - qrs_level + total / n, slope - qrs_slope + moment / spread


@lru_cache(maxsize=8)
def _orthonormal_polynomials(width: int, degree: int) -> Signals:
    return np.linalg.qr(legvander(np.linspace(-1, 1, width), degree))[0]


def _block_polynomials(signal: Signals, fs: float, window: int, degree: int) -> Signals:
    """Least-squares polynomials over blocks that overlap by half or more, cross-faded."""
    window = min(window, len(signal))
    step = -(-window // _BLOCK_POINTS)
    n, width = len(signal) // step, window // step
    means = signal[: n * step].reshape(n, step) @ np.full(step, 1 / step)
    starts = np.linspace(0, n - width, -(-2 * (n - width) // width) + 1).round().astype(np.int64)
    blocks = starts[:, np.newaxis] + np.arange(width)
    basis = _orthonormal_polynomials(width, min(degree, width - 1))
    fits = means[blocks] @ basis @ basis.T
    weights = np.broadcast_to(np.sin(np.pi * (np.arange(width) + 0.5) / width) ** 2, fits.shape)
    totals = np.bincount(blocks.ravel(), (weights * fits).ravel())
    levels = np.asarray(totals / np.bincount(blocks.ravel(), weights.ravel()), np.float64)
    # At its very ends a polynomial follows single waves, so there the trend takes over.
    edge = min(round(0.1 * width * degree / 5), round(0.5 * fs / step), (n - 2) // 2)
    kept = slice(edge, n - edge)
    knots = Knots(np.arange(n, dtype=np.float64)[kept] * step + (step - 1) / 2, levels[kept])
    return through(knots, signal, fs, lines)


def _interval_medians(signal: Signals, fs: float, beats: Indices) -> Signals:
    """For each sample, the median of its RR interval."""
    n = len(signal)
    edges = np.unique(np.concatenate([[0], beats, [n]]))
    spans = np.diff(edges)
    counts = np.where(spans > LONGEST_BEAT * fs, spans // round(fs), 1)
    span, rank = enumerate_parts(counts)
    starts = edges[span] + spans[span] * rank // counts[span]
    covered = np.diff(starts, append=n)
    # The part of a beat at an end may be all wave, so it takes a whole interval's length.
    lengths = covered.copy()
    lengths[0], lengths[-1] = covered[:2].max(), covered[-2:].max()
    starts[-1] = n - lengths[-1]
    ranks = np.arange(lengths.max())
    rows = signal.take(starts[:, np.newaxis] + ranks, mode="clip")
    rows[ranks >= lengths[:, np.newaxis]] = np.inf
    rows.sort(axis=1)
    each = np.arange(len(rows))
    return np.repeat((rows[each, (lengths - 1) // 2] + rows[each, lengths // 2]) / 2, covered)
