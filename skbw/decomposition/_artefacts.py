"""Samples that are not the heart's own: held, hidden, clipped, wrapped, or on a step's edge."""

import itertools

import numpy as np

from skbw.beat_model.bins import BIN
from skbw.beat_model.model import Fit

_WILD, _EDGE = 3.0, 0.4  # QRS heights: of a spike, and of the baseline's change within a bin
_LONGEST_WRAP = 0.2  # s


def find_artefacts(
    fit: Fit, signals: np.ndarray, screened: np.ndarray, heights: np.ndarray, fs: float
) -> np.ndarray:
    """(lead, sample). `screened` is the model's copy of the `signals`."""
    heights, lag = heights[:, np.newaxis], max(1, round(BIN * fs))
    marks = ~(np.abs(signals - screened) <= _WILD * heights) & ~np.isnan(signals)
    baseline = np.where(np.isnan(screened), np.nan, fit.baseline)
    is_edge = np.abs(baseline[:, lag:] - baseline[:, :-lag]) > _EDGE * heights
    marks[:, lag // 2 :][:, : is_edge.shape[1]] |= is_edge
    for x, marked in zip(np.where(marks, np.nan, signals), marks, strict=True):
        if not np.isnan(x).all():
            low, high = np.nanmin(x), np.nanmax(x)
            marked |= _clipped(x, low, high, fs) | _clipped(-x, -high, -low, fs)
            for start, stop in _wrapped(x, low, high, fs):
                marked[start:stop] = True
    return marks


def stretches_of(marks: np.ndarray) -> np.ndarray:
    """Rows of lead, start and stop."""
    leads, samples = np.diff(marks, prepend=False, append=False).nonzero()
    return np.column_stack([leads[::2], samples.reshape(-1, 2)])


def _clipped(x: np.ndarray, low: float, high: float, fs: float) -> np.ndarray:
    """The samples at the top, if it is flat where the flanks say that a peak should be."""
    is_top = x == high
    _, starts, stops = stretches_of(is_top[np.newaxis]).T
    inner = (starts > 0) & (stops < len(x)) & (stops - starts > 1)
    starts, stops, lag = starts[inner], stops[inner], max(1, round(0.006 * fs))
    flanks = np.maximum(x[np.maximum(starts - lag, 0)], x[np.minimum(stops + lag - 1, len(x) - 1)])
    # Two equal samples may straddle a peak, but not the peaks of several beats that differ.
    is_flat = (high - flanks > 0.04 * (high - low)) & (stops - starts >= 0.004 * fs)
    is_sure = (is_flat & (stops - starts > 2)).any() or (
        is_flat.any() and is_top.sum() > 2 * len(starts) + 2
    )
    # A line that pulses leave is at an extreme too.
    return is_top & is_sure & (is_top.mean() < 0.25)


def _wrapped(x: np.ndarray, low: float, high: float, fs: float) -> list[tuple[int, int]]:
    """A peak that overflows leaves at one end of the range, and comes back there."""
    changes = np.diff(x)
    jumps = np.flatnonzero(np.abs(changes) > 0.6 * (high - low))
    usual = np.nanmedian(x) if len(jumps) > 1 else 0
    return [
        (out + 1, back + 1)
        for out, back in itertools.pairwise(jumps.tolist())
        if back - out < _LONGEST_WRAP * fs
        and changes[out] * changes[back] < 0
        and min((usual - x[[out, back + 1]]) * np.sign(changes[out])) > 0.2 * (high - low)
    ]
