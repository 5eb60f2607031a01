"""ST episodes, as the European ST-T Database defines them (Taddei et al., 1992)."""

import numpy as np
import pandas as pd

_SHORTEST = 30.0  # s: of an episode, of the calm between two, and of the reference
_TREND = "16s"  # a running median over so long, in which no one beat counts
_LEAST_BEATS = 5  # in that median
COLUMNS = {
    "lead": "int64",
    "start": "int64",
    "peak": "int64",
    "stop": "int64",
    "deviation": "float64",
}


def episode_table(
    levels: pd.DataFrame, threshold: float, reference: np.ndarray | None
) -> pd.DataFrame:
    """From the table of `st_levels`. Only usable beats of the dominant group count."""
    rows = []
    for lead, beats in levels[levels["usable"] & (levels["group"] == 0)].groupby("lead"):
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
    """Each one's first and last beat. It lasts while the size is over a half, and must pass 1."""
    firm = [
        first
        for first, last in _runs(times, sizes >= 1, 0)
        if times[last] - times[first] >= _SHORTEST
    ]
    return [
        (first, last)
        for first, last in _runs(times, sizes > 0.5, _SHORTEST)
        if any(first <= each <= last for each in firm)
    ]


def _runs(times: np.ndarray, is_over: np.ndarray, calm: float) -> list[tuple[int, int]]:
    """A run ends at `calm` seconds under the mark, or where no beat could be read for long."""
    over = np.flatnonzero(is_over)
    lulls = np.diff(times[over])
    ends = np.flatnonzero(((np.diff(over) > 1) & (lulls > calm)) | (lulls > _SHORTEST))
    return (
        list(zip(over[np.r_[0, ends + 1]], over[np.r_[ends, -1]], strict=True)) if len(over) else []
    )
