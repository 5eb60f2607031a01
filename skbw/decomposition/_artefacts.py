"""Samples that are not the heart's own: hidden, clipped, wrapped, filled in, or a step's edge."""

import itertools

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from skbw.beat_model.frame import BIN
from skbw.beat_model.model import Fit

_WILD, _EDGE = 3.0, 0.4  # QRS heights: of a spike, and of the baseline's change within a bin
_LONGEST_WRAP, _LONGEST_TIP = 0.2, 0.1  # s
# The shortest lines that no recording has by chance, in s: in the place of a missing beat, exact
# ones anywhere, and those that are rounded to the converter's steps.
_LINE_FOR_A_BEAT, _EXACT_LINE, _ROUNDED_LINE = 0.06, 0.5, 1.5
_ROUNDED_FOR_A_BEAT = 0.3  # s, in a lead whose noise is about a step or more
_PAUSE, _NEW_HUM = 2.0, 4.0  # s with no beat; and its hum, over that of the beats nearby


def find_artefacts(
    fit: Fit, signals: np.ndarray, screened: np.ndarray, heights: np.ndarray, fs: float
) -> tuple[np.ndarray, np.ndarray]:
    """(lead, sample): artefacts; and clipped tips of peaks, which hide no beat and move no mark.

    `screened` is the model's copy of the `signals`.
    """
    heights, lag = heights[:, np.newaxis], max(1, round(BIN * fs))
    marks = ~(np.abs(signals - screened) <= _WILD * heights) & ~np.isnan(signals)
    baseline = np.where(np.isnan(screened), np.nan, fit.baseline)
    is_edge = np.abs(baseline[:, lag:] - baseline[:, :-lag]) > _EDGE * heights
    marks[:, lag // 2 :][:, : is_edge.shape[1]] |= is_edge
    tips = np.zeros_like(marks)
    for x, marked, tip in zip(np.where(marks, np.nan, signals), marks, tips, strict=True):
        if not np.isnan(x).all():
            low, high = np.nanmin(x), np.nanmax(x)
            tip |= _clipped(x, low, high, fs) | _clipped(-x, -high, -low, fs)
            for start, stop in _wrapped(x, low, high, fs):
                marked[start:stop] = True
    for lead, start, stop in stretches_of(tips):
        marks[lead, start:stop] |= stop - start > _LONGEST_TIP * fs
    return marks, tips


def find_lines(signals: np.ndarray, centres: np.ndarray, fs: float) -> np.ndarray:
    """(lead, sample): straight lines in a lead that has noise elsewhere, which fill a gap."""
    lines, is_due, rr = (
        np.zeros(signals.shape, bool),
        np.zeros(signals.shape[1], bool),
        np.diff(centres),
    )
    usual = median_filter(rr, 9, mode="mirror") if len(rr) else rr
    for k in np.flatnonzero(rr > 1.7 * usual):
        is_due[int(centres[k] + 0.85 * usual[k]) : int(centres[k + 1] - 0.85 * usual[k])] = True
    for x, line in zip(signals, lines, strict=True):
        slopes = np.diff(x, prepend=np.nan)
        sizes = np.abs(slopes[np.abs(slopes) > 0])
        rough = np.abs(np.diff(slopes, 2))[::7]
        rough = rough[rough > 1e-6 * sizes.sum() / len(x)]
        if len(rough) <= 0.001 * len(sizes):  # it is flat, or was drawn with straight lines
            continue
        # A rounded line has two slopes, one step apart.
        exact, step = 1e-3 * np.median(rough), 1.01 * sizes.min()
        line |= _straight(slopes, _EXACT_LINE * fs, exact, np.abs(slopes) > exact)
        line |= _straight(slopes, _LINE_FOR_A_BEAT * fs, exact, is_due & (np.abs(slopes) > exact))
        line |= _straight(slopes, _ROUNDED_LINE * fs, step, slopes != 0)
        if is_due.any() and np.mean(np.abs(np.diff(slopes)) > step / 2) > 0.5:  # it never rests
            line |= _straight(slopes, _ROUNDED_FOR_A_BEAT * fs, step, is_due)
    return lines


def find_lost_contact(
    signals: np.ndarray, screened: np.ndarray, centres: np.ndarray, fs: float
) -> np.ndarray:
    """(lead, sample): pauses in which hum sets in and drowns the rest: an electrode is off."""
    lost, lag = np.zeros(signals.shape, bool), max(1, round(BIN * fs))
    edges = np.r_[0, centres, signals.shape[1]].astype(np.intp)
    for k in np.flatnonzero(np.diff(edges) > _PAUSE * fs) if len(centres) else []:
        pause = slice(edges[k] + int(0.4 * fs), edges[k + 1] - int(0.2 * fs))
        beats = edges[1:-1][max(0, k - 50) : k + 50, np.newaxis] - np.arange(lag)
        usual, hum, rest = (
            np.median(np.nan_to_num(np.abs(each)), axis=-1)
            for each in (
                signals[:, beats] - screened[:, beats],
                signals[:, pause] - screened[:, pause],
                np.diff(screened[:, pause][:, ::lag]),
            )
        )
        usual = np.quantile(usual, 0.15, axis=1)  # handling makes false beats, which have the hum
        # The beats at its ends go with it, since either may be the electrode's pop.
        whole = slice(max(0, edges[k] - 2 * lag), edges[k + 1] + 2 * lag)
        lost[hum > _NEW_HUM * usual + rest, whole] = True
    return lost


def _straight(
    slopes: np.ndarray, length: float, tolerance: float, counts: np.ndarray
) -> np.ndarray:
    """The runs of that length whose slopes differ by no more, and of whose samples any `counts`."""
    width, is_straight = max(7, round(length)) | 1, np.zeros(len(slopes), bool)
    bends = np.flatnonzero(~(np.abs(np.diff(slopes)) <= tolerance))
    if np.diff(bends, append=len(slopes)).max() >= width - 1:  # seldom
        low = minimum_filter1d(np.where(np.isnan(slopes), -np.inf, slopes), width, mode="nearest")
        high = maximum_filter1d(np.nan_to_num(slopes), width, mode="nearest")
        is_straight = (high <= low + tolerance) & maximum_filter1d(counts, width)
        is_straight = maximum_filter1d(is_straight, width)
    return is_straight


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
