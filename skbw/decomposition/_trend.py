"""Heart rate and its variability in windows of time, after the Task Force (1996)."""

import numpy as np
import pandas as pd
from scipy.signal import lombscargle

from skbw.decomposition._summary import Summary

_VARIABILITY = ["sdnn", "rmssd", "pnn50", "lf", "hf"]
_LEAST_RR, _LEAST_NN = 0.5, 0.2  # the shares of a window that the intervals must cover
_FEWEST = 5  # NN intervals, and pairs of them
_BANDS = {"lf": (0.04, 0.15, 120), "hf": (0.15, 0.4, 60)}  # Hz, and the least seconds for it
_SEGMENT = 300  # s: a longer window's spectrum is the mean of such segments'
_IRREGULAR = 0.075  # the median change from one interval to the next, over their median


def _around(values: np.ndarray, count: int) -> "pd.api.typing.Rolling":
    return pd.Series(values, dtype=float).rolling(count, center=True, min_periods=1)


def normal_intervals(beats: pd.DataFrame, summary: Summary, fs: float) -> np.ndarray:
    """For each row of `intervals`, the NN interval that ends there in seconds, or NaN."""
    has_p = _around(beats["pr"].notna(), 15).mean().to_numpy() > 0.3
    groups = summary.groups
    # A change of posture moves sinus beats into another group, which then is the usual one there.
    lasts = _around(groups == _around(groups, 31).median(), 31).mean().to_numpy() > 0.8
    is_sinus = (groups == 0) | (lasts & (groups == np.roll(groups, 1)) & beats["pr"].notna())
    # Beats of one shape are timed by their centres, which are steadier than their peaks.
    counts = beats["rr"].notna() & (groups == np.roll(groups, 1)) & is_sinus
    rr = np.where(counts, np.diff(summary.centres, prepend=np.nan) / fs, np.nan)

    every = beats["rr"].to_numpy()
    # Between ectopic beats, the usual interval is taken from farther away.
    usual = (
        _around(rr, 11)
        .median()
        .where(_around(rr, 11).count() > 5, _around(rr, 201).median())
        .to_numpy()
    )
    change = _around(np.abs(np.diff(rr, prepend=np.nan)), 61).median().to_numpy()
    is_fibrillation = ~has_p & (change > _IRREGULAR * usual)
    # A premature beat of the usual shape is told from breathing by the pause that follows it.
    margin = np.clip(np.nan_to_num(4 * change), 0.11 * usual, 0.25 * usual)
    early, pause = np.fmin(np.roll(rr, 1), 1.05 * usual) - rr, np.roll(every, -1) - rr
    is_ectopic = (early > margin / 2) & (early + pause > 2 * margin) | (rr < usual - 1.7 * margin)
    is_ectopic |= _in_paroxysms(every * summary.time_scales)
    # A pause between sinus beats counts, unless it could hold a missed or blocked one.
    is_late = rr > usual + np.fmin(np.roll(rr, 1), usual) - margin / 2
    return np.where(is_ectopic | np.roll(is_ectopic, 1) | is_late | is_fibrillation, np.nan, rr)


def _in_paroxysms(rr: np.ndarray) -> np.ndarray:
    """For each beat, whether it is in a tachycardia that began too abruptly for a sinus rhythm."""
    before = pd.Series(rr).rolling(9, min_periods=3).median().shift().to_numpy()
    limits = np.where((rr < 0.5) & (rr < 0.72 * before), 0.8 * before, 0)
    inside, limit = np.zeros(len(rr), bool), 0.0
    for k, interval in enumerate(rr):
        limit = (limit or limits[k]) * (not interval > limit > 0)
        inside[k] = limit > 0
    return inside


def trend_table(
    beats: pd.DataFrame, nn: np.ndarray, starts: np.ndarray, stops: np.ndarray, time_scale: float
) -> pd.DataFrame:
    """The rate and the variability in each window, from the table of `intervals`."""
    times, rr = beats["time"].to_numpy(), beats["rr"].to_numpy()

    def within(totals: np.ndarray) -> np.ndarray:
        """An interval that crosses an edge counts in part."""
        start, stop = np.interp([starts, stops], np.r_[0, times], np.r_[0, np.cumsum(totals)])
        return stop - start

    covered = within(np.nan_to_num(rr))
    is_covered = covered >= _LEAST_RR * (stops - starts)
    rates = 60 * within(~np.isnan(rr)) / np.where(is_covered, covered, np.nan)
    rows = [
        _variability(times[own], nn[own], seconds, time_scale) if enough else {}
        for own, seconds, enough in zip(
            map(slice, *times.searchsorted([starts, stops])),
            stops - starts,
            is_covered,
            strict=True,
        )
    ]
    table = pd.DataFrame(rows, range(len(rows)), _VARIABILITY, dtype=float)
    return table.assign(heart_rate=rates)[["heart_rate", *_VARIABILITY]]


def _variability(
    times: np.ndarray, nn: np.ndarray, seconds: float, time_scale: float
) -> dict[str, float]:
    changes, is_normal = np.diff(nn), ~np.isnan(nn)
    changes, times, nn = changes[~np.isnan(changes)], times[is_normal], nn[is_normal]
    if len(nn) < _FEWEST or nn.sum() < _LEAST_NN * seconds:
        return {}
    found = {"sdnn": nn.std(ddof=1)}
    if len(changes) >= _FEWEST:
        found |= {"rmssd": np.sqrt(np.mean(changes**2)), "pnn50": np.mean(np.abs(changes) > 0.05)}
    # A small heart's bands lie higher by its time scale.
    times, nn, seconds = (times - times[0]) * time_scale, nn * time_scale, seconds * time_scale
    count = max(1, round(seconds / _SEGMENT))
    cuts = times.searchsorted(np.arange(1, count) * seconds / count)
    powers = [
        _band_powers(*segment, seconds / count)
        for segment in zip(np.split(times, cuts), np.split(nn, cuts), strict=True)
        if segment[1].sum() >= _LEAST_RR * seconds / count and len(segment[1]) >= _FEWEST
    ]
    if 2 * len(powers) >= count:
        found |= dict(zip(_BANDS, np.mean(powers, axis=0) / time_scale**2, strict=True))
    return found


def _band_powers(times: np.ndarray, nn: np.ndarray, seconds: float) -> list[float]:
    """In s², scaled so that all frequencies up to half the heart rate add up to the variance."""
    rest, powers = nn - np.polynomial.Polynomial.fit(times, nn, 1)(times), []
    for low, high, shortest in _BANDS.values():
        high = min(high, 0.5 / nn.mean())  # beyond it lie only mirror images
        if seconds < shortest or high <= low:
            powers.append(np.nan)
            continue
        edges = np.linspace(low, high, int(2 * seconds * (high - low)) + 2)
        periodogram = lombscargle(times, rest, np.pi * (edges[1:] + edges[:-1]))
        powers.append(2 * nn.mean() * periodogram.mean() * (high - low))
    return powers
