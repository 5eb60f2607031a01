"""RR, PR, QRS and QT, from the marks of each beat."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skbw.beats._delineator import J_POINT, QRS_ONSET
from skbw.decomposition._summary import Summary

MARKS = ("p_onset", "qrs_onset", "qrs_offset", "t_offset")
_MOST_DOUBT = np.array([[0.03], [0.02], [0.025], [0.035]])  # s, for each mark
_HIDES_NO_COMPLEX = 0.021  # s

Tally = Callable[[np.ndarray], np.ndarray]  # how many samples of some kind lie before each sample


def tally_of(stretches: np.ndarray, n_samples: int) -> Tally:
    """From rows of start and stop, in order."""
    totals = np.cumsum([0, *np.diff(stretches)[:, 0]]).repeat(2)
    corners = np.r_[0, stretches.ravel(), n_samples]
    return lambda samples: np.interp(samples, corners, totals)


def _sure_marks(summary: Summary, fs: float) -> NDArray[np.float64]:
    return np.where(summary.doubts * summary.time_scales <= _MOST_DOUBT * fs, summary.marks, np.nan)


def are_placed(summary: Summary, fs: float) -> NDArray[np.bool_]:
    """For each beat, whether both ends of its complex are known well enough."""
    marks = _sure_marks(summary, fs)
    return ~np.isnan(marks[QRS_ONSET] + marks[J_POINT])


def are_whole(rr: np.ndarray, lost: np.ndarray) -> NDArray[np.bool_]:
    """For each interval, whether no beat can hide in its `lost` seconds.

    Even a gap that is shorter than a complex can cost it its peak, which doubles the interval.
    """
    usual = pd.Series(rr).rolling(9, center=True, min_periods=1).median().to_numpy()
    return (lost == 0) | ((lost < _HIDES_NO_COMPLEX) & (rr < 1.5 * usual))


def interval_table(
    unread: Tally, uncounted: Tally, summary: Summary, fs: float, n_samples: int
) -> pd.DataFrame:
    """In `unread` samples no lead shows the waves, and in `uncounted` ones a beat may be missed."""
    beats, marks = summary.beats, _sure_marks(summary, fs)
    places = np.round(np.vstack([marks, beats]))
    is_seen = (unread(places + 1) == unread(places)) & (places >= 0) & (places < n_samples)
    p_onset, onset, j_point, t_end = np.where(is_seen[:4], marks, np.nan)
    rr = np.diff(beats, prepend=np.nan) / fs
    # A complex that a gap cuts is found off its peak, so the ends of both complexes count too.
    reach = np.round(0.04 * fs / summary.time_scales)
    lost = uncounted(beats + reach + 1) - uncounted(np.roll(beats - reach, 1))
    columns = {
        "sample": beats,
        "time": beats / fs,
        "group": summary.groups,
        "usable": is_seen[[QRS_ONSET, J_POINT, -1]].all(axis=0),
        "rr": np.where(are_whole(rr, lost * summary.time_scales / fs), rr, np.nan),
        "pr": (onset - p_onset) / fs,
        "qrs": (j_point - onset) / fs,
        "qt": (t_end - onset) / fs,
    }
    return pd.DataFrame(columns | dict(zip(MARKS, (p_onset, onset, j_point, t_end), strict=True)))
