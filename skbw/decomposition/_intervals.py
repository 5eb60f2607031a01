"""RR, PR, QRS and QT, from the marks of each beat."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skbw.beats._delineator import J_POINT, QRS_ONSET
from skbw.decomposition._summary import Summary

MARKS = ("p_onset", "qrs_onset", "qrs_offset", "t_offset")
_MOST_DOUBT = np.array([[0.03], [0.02], [0.025], [0.035]])  # s, for each mark


def _sure_marks(summary: Summary, fs: float) -> NDArray[np.float64]:
    return np.where(summary.doubts * summary.time_scales <= _MOST_DOUBT * fs, summary.marks, np.nan)


def are_placed(summary: Summary, fs: float) -> NDArray[np.bool_]:
    """For each beat, whether both ends of its complex are known well enough."""
    marks = _sure_marks(summary, fs)
    return ~np.isnan(marks[QRS_ONSET] + marks[J_POINT])


def interval_table(
    readable: Iterable[tuple[slice, NDArray[np.bool_]]], summary: Summary, fs: float
) -> pd.DataFrame:
    """`readable` holds each block's place, and for its samples whether any lead is usable."""
    beats, marks = summary.beats, _sure_marks(summary, fs)
    places, is_seen = np.round(np.vstack([marks, beats])), np.zeros((5, len(beats)), bool)
    unread, before = np.zeros(len(beats), np.int64), 0  # the samples up to each beat
    for at, usable in readable:
        inside = (places >= at.start) & (places < at.stop)
        is_seen[inside] = usable[places[inside].astype(np.intp) - at.start]
        counts = before + np.cumsum(~usable)
        unread[inside[-1]], before = counts[beats[inside[-1]] - at.start], counts[-1]
    p_onset, onset, j_point, t_end = np.where(is_seen[:4], marks, np.nan)
    # A stretch that cannot be read may hide a beat.
    is_whole = np.diff(unread, prepend=0) * summary.time_scales < 0.1 * fs
    columns = {
        "sample": beats,
        "time": beats / fs,
        "group": summary.groups,
        "usable": is_seen[[QRS_ONSET, J_POINT, -1]].all(axis=0),
        "rr": np.where(is_whole, np.diff(beats, prepend=np.nan), np.nan) / fs,
        "pr": (onset - p_onset) / fs,
        "qrs": (j_point - onset) / fs,
        "qt": (t_end - onset) / fs,
    }
    return pd.DataFrame(columns | dict(zip(MARKS, (p_onset, onset, j_point, t_end), strict=True)))
