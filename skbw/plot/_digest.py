"""A decomposition of any length, reduced to what fits in a picture."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skbw.base._types import Signals
from skbw.decomposition import Decomposition

STRETCH = 10  # s, for an adult's heart
_FEWEST = 3  # beats for a median
_NO_SIGNAL = ["gap", "flat", "dead lead"]


class Stretches(NamedTuple):
    """A record cut into equal stretches. A value is NaN where most of one holds no signal."""

    edges: NDArray[np.int64]
    wander: Signals  # (lead, stretch): the baseline's RMS about its mean
    uncertainty: Signals  # (lead, stretch): its mean standard error


def signals_of(parts: Decomposition) -> NDArray[Any]:
    """(lead, sample). Adding `baseline` to `cleaned` would fit a long record a second time."""
    if not isinstance(parts, Decomposition):
        raise TypeError(
            f"parts must be the result of skbw.decompose(signals, fs), not {type(parts).__name__}."
        )
    return parts._signals


def std_between(parts: Decomposition, lead: int, start: int, stop: int) -> Signals:
    """A piece of `baseline_std`, without the memory for all of it."""
    errors, tick = parts._summary.errors[lead], parts._tick
    values = np.interp(np.arange(start, stop), (np.arange(len(errors)) + 0.5) * tick, errors)
    return np.where(np.isnan(signals_of(parts)[lead, start:stop]), np.nan, values)


def shares(unusable: pd.DataFrame, n_leads: int, edges: Any) -> Signals:
    """(lead, span): the share of each span between edges that these rows of `unusable` cover."""
    result = np.zeros((n_leads, len(edges) - 1))
    for lead, rows in unusable.groupby("lead"):
        ends = np.cumsum(lengths := (rows["stop"] - rows["start"]).to_numpy())
        corners, totals = rows[["start", "stop"]].to_numpy(), np.c_[ends - lengths, ends]
        result[lead] = np.diff(np.interp(edges, corners.ravel(), totals.ravel())) / np.diff(edges)
    return result


def cut_stretches(parts: Decomposition, unusable: pd.DataFrame) -> Stretches:
    signals, cleaned = signals_of(parts), np.atleast_2d(parts.cleaned)
    count = max(1, round(signals.shape[1] * parts.time_scale / parts.fs / STRETCH))
    edges = np.linspace(0, signals.shape[1], count + 1).astype(np.int64)
    errors, tick = parts._summary.errors, parts._tick
    is_live = shares(unusable[unusable["reason"].isin(_NO_SIGNAL)], len(signals), edges) <= 0.5
    wander, uncertainty = np.full((2, len(signals), count), np.nan)
    for k, live in enumerate(is_live.T):
        start, stop = edges[k : k + 2]
        baseline = signals[live, start:stop] - cleaned[live, start:stop]
        wander[live, k] = np.nanstd(baseline, axis=1, dtype=float)
        ticks = np.arange(start // tick, -(-stop // tick))
        is_seen = ~np.isnan(baseline[:, np.maximum(ticks * tick - start, 0)])
        totals = errors[live, ticks[0] : ticks[-1] + 1].sum(axis=1, where=is_seen)
        uncertainty[live, k] = totals / np.maximum(is_seen.sum(axis=1), 1)
    return Stretches(edges, wander, uncertainty)


def worst(scores: Signals, count: int) -> list[tuple[int, int]]:
    """Leads and stretches, worst first. Other times go before more of one episode."""
    left = np.where(np.isnan(scores), -np.inf, scores)
    apart, found = left.copy(), []
    for _ in range(min(count, np.isfinite(left).sum())):
        pool = apart if np.isfinite(apart).any() else left
        lead, k = map(int, np.unravel_index(pool.argmax(), pool.shape))
        found.append((lead, k))
        left[lead, k] = apart[:, max(k - 1, 0) : k + 2] = -np.inf
    return sorted(found, key=lambda place: -scores[place])


def st_trend(
    levels: pd.DataFrame, group: int, n_leads: int, n_samples: int, most: int
) -> tuple[Any, ...]:
    """Each point's middle and the width of one in samples, then (lead, point): level and error.

    A point is a beat of the group, or the median of a span if there are more than `most` beats.
    It is NaN where too few are usable.
    """
    is_like = levels["group"] == group
    beats = levels["sample"][is_like].to_numpy()[::n_leads]
    if len(beats) <= most:
        width = np.percentile(np.diff(beats), 25) if len(beats) > 1 else n_samples / 50
        middles, fewest = beats, 1
        levels = levels[is_like].assign(point=np.arange(len(beats)).repeat(n_leads))
    else:
        count = min(most, len(beats) // (2 * _FEWEST))
        width = n_samples / count
        middles, fewest = (np.arange(count) + 0.5) * width, _FEWEST
        levels = levels.assign(point=levels["sample"] * count // n_samples)
    taken = levels[levels["usable"] & (levels["group"] == group)].groupby(["lead", "point"])
    # The few beats that pass for usable amid noise are the least to be trusted.
    is_calm = levels.groupby(["lead", "point"])["usable"].mean() >= 0.5
    medians = taken[["st", "st_std"]].median().where((taken.size() >= fewest) & is_calm, axis=0)
    full = medians.reindex(pd.MultiIndex.from_product([range(n_leads), range(len(middles))]))
    return middles, width, *full.to_numpy(float).T.reshape(2, n_leads, len(middles))
