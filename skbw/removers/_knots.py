"""What the removers that work beat by beat share: frames, pauses, ends and the fallback."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from skbw.base import BaseRemover, Estimate, Reach
from skbw.base._types import Signals
from skbw.beats import find_beats

Indices = NDArray[np.int64]

# All in seconds.
_FRAME, _MARGIN, _FADE = 30, 8, 2  # a long record is taken in cross-faded frames
LONGEST_BEAT = 2.0  # a longer span without a knot is always a pause
_MEDIAN_WINDOW = 1.0  # a knot in a pause is the median of this much, and a shorter span is none
_TREND = 2.5  # past its end, a baseline keeps the trend of this much
_SHORTEST_TILT = 0.08  # a slope read from less than this would be that of a wave
_OUTLASTS_WAVES = 0.5  # so long an end lies mostly between the waves

_MODEL_BEATS = 3  # up to this many beats show how the stretch past the outer knot should look


class Knots(NamedTuple):
    """Points of the baseline, in rising order of time. Times are in samples."""

    times: Signals
    levels: Signals


# From at least two knots to the curve's values at the given times, which lie among the knots.
Curve = Callable[[Knots, Signals], Signals]


class BeatwiseRemover(BaseRemover):
    """A remover that finds each lead's beats, and its baseline from them."""

    _uses_weights = True

    @abstractmethod
    def _lead_baseline(self, signal: Signals, beats: Indices) -> Signals:
        """The baseline of one lead that has at least one beat."""

    def _reach(self) -> Reach:
        margin, step, fade = (round(each * self._fs) for each in (_MARGIN, _FRAME, _FADE))
        return Reach(margin, margin, step, fade)

    def _estimate(self, signals: Signals) -> Estimate:
        fs = self._fs
        result = Estimate(np.empty_like(signals), np.zeros(len(signals), bool))
        for row, signal in enumerate(signals):
            beats = find_beats(signal, fs)
            if len(beats):
                result.baseline[row] = self._lead_baseline(signal, beats)
            else:  # all of it is a pause
                result.baseline[row] = through(Knots(signal[:0], signal[:0]), signal, fs, lines)
                result.beat_free[row] = True
        return result


def lines(knots: Knots, times: Signals) -> Signals:
    """Straight lines from knot to knot."""
    return np.interp(times, *knots)


def through(
    knots: Knots,
    signal: Signals,
    fs: float,
    curve: Curve,
    *,
    beats: Indices | None = None,
    usual_span: float | None = None,
) -> Signals:
    """The baseline that `curve` draws through `knots`, held over pauses and at the ends.

    Past the outer knots it is fitted to the signal if `beats` allow, or else keeps their trend.
    `usual_span` is the usual number of samples between knots; by default, their median.
    """
    knots = _with_pauses_filled(knots, signal, fs, usual_span)
    if len(knots.times) == 1:
        since = np.arange(len(signal)) - knots.times[0]
        slopes = [
            _own_tilt(since[side], signal[side] - knots.levels[0], fs, beats) or 0.0
            for side in (since < 0, since > 0)
        ]
        return knots.levels[0] + since * np.where(since < 0, *slopes)
    times = np.arange(len(signal), dtype=np.float64)
    start, stop = int(np.ceil(knots.times[0])), int(knots.times[-1]) + 1
    baseline = np.empty(len(signal))
    baseline[start:stop] = curve(knots, times[start:stop])
    ends = (0, np.arange(start, -1, -1)), (-1, np.arange(stop - 1, len(signal)))
    for (end, outward), slope in zip(ends, _end_slopes(knots, fs), strict=True):
        past, like = outward[1:], _like_stretches(outward, beats, start, stop, fs)
        since = past - knots.times[end]
        if like is None:
            tilt = _own_tilt(since, signal[past] - knots.levels[end], fs, beats)
            baseline[past] = knots.levels[end] + (slope if tilt is None else tilt) * since
            continue
        # The course that the baseline takes in other beats, tilted until the beats look alike.
        others = baseline[like]
        course = baseline[outward[0]] + (others[:, 1:] - others[:, :1]).mean(axis=0)
        model = np.median((signal[like] - others)[:, 1:], axis=0)
        baseline[past] = course + since * _tilt(since, signal[past] - model - course, fs)
    return baseline


def _like_stretches(
    outward: Indices, beats: Indices | None, start: int, stop: int, fs: float
) -> Indices | None:
    """The same samples of the nearest beats within ``start:stop``, a row each; None if none."""
    if beats is None or len(outward) < 2:
        return None
    inward = beats if outward[1] < outward[0] else beats[::-1]
    shifts = inward - inward[0]
    inside = (outward.min() + shifts >= start) & (outward.max() + shifts < stop)
    shifts = shifts[inside & (np.abs(shifts) <= (_MODEL_BEATS + 1) * LONGEST_BEAT * fs)]
    return outward + shifts[:_MODEL_BEATS, np.newaxis] if len(shifts) else None


def _own_tilt(times: Signals, levels: Signals, fs: float, beats: Indices | None) -> float | None:
    """`_tilt` of an end that has no beat to compare with, if it outlasts the waves of one."""
    is_long = beats is not None and len(times) >= _OUTLASTS_WAVES * fs
    return _tilt(times, levels, fs) if is_long else None


def _tilt(times: Signals, levels: Signals, fs: float) -> float:
    """The slope of least absolute error through the origin. Too short a stretch gives none."""
    slopes = np.append(levels / times, 0.0)
    order = np.argsort(slopes)
    weights = np.cumsum(np.append(np.abs(times), (_SHORTEST_TILT * fs) ** 2 / 2)[order])
    # Both middles, so that an inverted signal gives the inverted slope.
    lower, upper = (np.searchsorted(weights, weights[-1] / 2, side) for side in ("left", "right"))
    return float(slopes[order[lower]] + slopes[order[upper]]) / 2


def _end_slopes(knots: Knots, fs: float) -> tuple[float, float]:
    """The trend of the first knots and of the last. Unlike a curve's own slope, it is steady."""
    times, levels = knots
    head = max(2, int(np.searchsorted(times, times[0] + _TREND * fs, side="right")))
    tail = min(len(times) - 2, int(np.searchsorted(times, times[-1] - _TREND * fs)))
    return _slope(times[:head], levels[:head]), _slope(times[tail:], levels[tail:])


def _slope(times: Signals, levels: Signals) -> float:
    centred = times - times.sum() / len(times)
    return float(centred @ levels / (centred @ centred))


def _with_pauses_filled(knots: Knots, signal: Signals, fs: float, usual: float | None) -> Knots:
    """Add a knot about every half second where there are none: the median around that time."""
    n, width = len(signal), min(len(signal), round(_MEDIAN_WINDOW * fs))
    edges = np.concatenate([[0], knots.times, [n - 1]])
    spans = np.diff(edges)
    if usual is None:
        usual = np.sort(spans)[len(spans) // 2]
    is_pause = spans > min(max(2 * usual, width), LONGEST_BEAT * fs)
    is_pause |= len(knots.times) == 0
    if not is_pause.any():
        return knots
    counts = np.where(is_pause, np.maximum(spans // (width / 2) - 1, 1), 0).astype(np.int64)
    span, rank = enumerate_parts(counts)
    wanted = edges[span] + spans[span] * (rank + 1) / (counts[span] + 1)
    starts = np.unique(np.clip(np.round(wanted - (width - 1) / 2), 0, n - width).astype(np.int64))
    medians = np.median(sliding_window_view(signal, width)[starts], axis=1)
    times, order = np.unique(np.append(knots.times, starts + (width - 1) / 2), return_index=True)
    return Knots(times, np.append(knots.levels, medians)[order])


def enumerate_parts(counts: NDArray[Any]) -> tuple[Indices, Indices]:
    """For wholes of `counts` parts each: the whole that each part is of, and its place in it."""
    whole = np.repeat(np.arange(len(counts)), counts)
    return whole, np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole]
