"""ST episodes, as the European ST-T Database defines them (Taddei et al., 1992)."""

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from skbw.decomposition._summary import Summary

_SHORTEST = 30.0  # s: of an episode, of the calm between two, and of the reference
_TREND = "16s"  # a running median over so long, in which no one beat counts
_LEAST_BEATS = 5  # in that median
_SAME_SPAN = 0.03  # s, of PR and of QRS
LIKELY_HEIGHTS = 0.5, 500  # of a QRS complex, in thresholds of 0.1 mV
COLUMNS = {
    "lead": "int64",
    "start": "int64",
    "peak": "int64",
    "stop": "int64",
    "deviation": "float64",
}


def qrs_height(summary: Summary, leads: np.ndarray | slice = slice(None)) -> float:
    """The usual height in the tallest of these leads, or NaN if it is not known."""
    heights = summary.heights[leads]
    height = np.median(heights.max(axis=0)) if heights.size else np.nan
    return float(height) if np.isfinite(height) else np.nan


def reading_delays(summary: Summary, fs: float) -> np.ndarray:
    """For each beat, the seconds after the J point at which ST is read."""
    rr = np.diff(summary.beats, prepend=-np.inf) * summary.time_scales / fs
    return np.where(median_filter(rr, 15) < 0.5, 0.06, 0.08) if len(rr) else rr


def are_conducted_alike(beats: pd.DataFrame, time_scale: float) -> np.ndarray:
    """For each row of `intervals`, whether it is of group 0, or has taken that group's place.

    A shift of ST that begins within the complex can make another group. It keeps PR and the width
    of the complex, which a ventricular rhythm, pacing or a bundle branch block does not.
    """
    is_usual, spans = beats["group"] == 0, beats[["pr", "qrs"]].fillna({"pr": 0}) * time_scale
    is_alike = ((spans - spans[is_usual].median()).abs() < _SAME_SPAN).all(axis=1)
    is_alone = is_usual.rolling(9, 1, center=True).mean() < 0.25
    return (is_usual | (is_alike & is_alone)).to_numpy()


def episode_table(
    levels: pd.DataFrame, threshold: float, reference: np.ndarray | None
) -> pd.DataFrame:
    """From the table of `st_levels`. Only usable beats count."""
    rows = []
    for lead, beats in levels[levels["usable"]].groupby("lead"):
        times, samples = beats["time"].to_numpy(), beats["sample"].to_numpy()
        st = beats["st"].set_axis(pd.to_timedelta(times, unit="s"))
        level = st[times < times[0] + _SHORTEST].median() if reference is None else reference[lead]
        trend = (
            st.rolling(_TREND, center=True, min_periods=_LEAST_BEATS).median().to_numpy() - level
        )
        times, samples, trend = (each[~np.isnan(trend)] for each in (times, samples, trend))
        for sign in 1, -1:
            for first, last in _episodes(times, sign * trend / threshold):
                peak = first + np.argmax(sign * trend[first : last + 1])
                rows.append((lead, *samples[[first, peak, last]], trend[peak]))
    return (
        pd.DataFrame(rows, columns=list(COLUMNS))
        .astype(COLUMNS)
        .sort_values(["lead", "start"], ignore_index=True)
    )


def _episodes(times: np.ndarray, sizes: np.ndarray) -> list[tuple[int, int]]:
    """Each one's first and last beat. `sizes` are in thresholds.

    An episode holds 30 s at 1 or more. It stops at the first beat under a half after which the
    size stays under 1 for 30 s, and it starts at the last such beat, looking back.
    """
    over = np.flatnonzero(sizes >= 1)
    high = np.r_[-np.inf, times[over], np.inf]
    following = over.searchsorted(np.arange(len(times))) + 1
    can_stop = (sizes < 0.5) & (high[following] - times > _SHORTEST)
    can_start = (sizes < 0.5) & (times - high[following - 1] > _SHORTEST)
    # Nor does an episode go on where no beat could be read for long.
    is_cut = np.diff(times, prepend=-np.inf, append=np.inf) > _SHORTEST
    firsts = np.flatnonzero(is_cut[:-1] | np.r_[False, can_start][:-1])
    lasts = np.flatnonzero(is_cut[1:] | np.r_[can_stop, False][1:])
    episodes: list[tuple[int, int]] = []
    for run in np.split(over, 1 + np.flatnonzero((np.diff(over) > 1) | is_cut[over[1:]])):
        last = episodes[-1][1] if episodes else -1
        if len(run) and run[0] > last and times[run[-1]] - times[run[0]] >= _SHORTEST:
            first = firsts[firsts <= run[0]][-1]
            if first <= last:  # the search ran into the last episode
                first = max(last, np.flatnonzero(sizes[: run[0]] < 0.5)[-1]) + 1
            episodes.append((first, lasts[lasts >= run[-1]][0]))
    return episodes
