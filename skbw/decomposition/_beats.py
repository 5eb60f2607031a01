"""Median beats and ST levels, from a record that comes block by block."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skbw.base._types import Signals
from skbw.beat_model.frame import BIN
from skbw.beats._delineator import J_POINT, QRS_ONSET
from skbw.decomposition._intervals import are_placed
from skbw.decomposition._quality import REASON_OF, TIP
from skbw.decomposition._summary import PQ_LEAD, Summary

_SHARED_ERROR = 0.7  # the baseline's errors at PQ and at ST are partly the same
_MOST_SWAY = 0.05  # QRS heights by which the doubt about its marks may move a usable level


def median_of(
    blocks: Iterable[tuple[slice, Signals]],
    centres: NDArray[Any],
    offsets: NDArray[Any],
    n_leads: int,
) -> Signals:
    """(lead, offset): the median over the beats, less their gaps."""
    samples = centres[:, np.newaxis] + offsets
    beats = np.full((n_leads, *samples.shape), np.nan)
    for at, block in blocks:
        near = slice(*centres.searchsorted([at.start - offsets[-1], at.stop - offsets[0]]))
        inside = (samples[near] >= at.start) & (samples[near] < at.stop)
        beats[:, near][:, inside] = block[:, samples[near][inside] - at.start]
    beats.sort(axis=1)  # NaN goes last
    counts = (~np.isnan(beats)).sum(axis=1, keepdims=True)
    low, high = (np.take_along_axis(beats, k, axis=1) for k in ((counts - 1) // 2, counts // 2))
    return (low + high)[:, 0] / 2


def st_table(
    blocks: Iterable[tuple[slice, Signals, NDArray[np.uint8]]],
    summary: Summary,
    after_j: Any,
    fs: float,
    tick: int,
) -> pd.DataFrame:
    """`blocks` hold their place, the cleaned leads and the state of each sample."""
    n_leads, n_beats, scales = len(summary.errors), len(summary.beats), summary.time_scales
    is_placed = are_placed(summary, fs)
    marks, doubts = (
        summary.marks[[QRS_ONSET, J_POINT]],
        np.nan_to_num(summary.doubts[[QRS_ONSET, J_POINT]]),
    )
    pq, st = points = np.where(np.isnan(marks), summary.centres, marks) + np.array(
        [-PQ_LEAD * fs / scales, after_j / scales]
    )
    # Each point as it is, and one standard error early and late.
    middles, half = (
        np.vstack([points, points - doubts, points + doubts]),
        np.maximum(BIN * fs / scales, 1) / 2,
    )
    sums, (n_lost, n_unusable), end = (
        np.zeros((n_leads, 6, n_beats)),
        np.zeros((2, n_leads, n_beats)),
        0,
    )
    for at, cleaned, states in blocks:
        near = np.flatnonzero(
            (middles.max(axis=0) + half + 1 > at.start) & (middles.min(axis=0) - half - 1 < at.stop)
        )
        starts, stops = (
            middles[:, near] - half[near] - at.start,
            middles[:, near] + half[near] - at.start,
        )
        gaps, end = np.isnan(cleaned), at.stop
        sums[..., near] += _sums(np.where(gaps, 0, cleaned), starts, stops)
        if gaps.any():
            n_lost[:, near] += _sums(gaps, starts[:2], stops[:2]).sum(axis=1)
        if states.any():  # a clipped tip matters only if it lies on one of the two points
            is_tip = states == TIP
            n_unusable[:, near] += _sums((REASON_OF[states] > 0) & ~is_tip, starts[0], stops[1])
            n_unusable[:, near] += _sums(is_tip, starts[:2], stops[:2]).sum(axis=1)

    levels = sums / (2 * half)
    is_cut = (n_lost > 1e-6) | (pq - half < -0.5) | (st + half > end - 0.5) | np.isnan(marks[1])
    runs_into_next = st > np.r_[pq[1:] + 2 * half[1:], np.inf][:n_beats]
    ticks = np.clip(summary.centres // tick, 0, summary.errors.shape[1] - 1).astype(np.intp)
    # A level's slope is taken from like beats, lest noise pass for doubt.
    slopes = pd.DataFrame((levels[:, 4:] - levels[:, 2:4]).reshape(2 * n_leads, n_beats).T / 2)
    slopes = slopes.groupby([summary.groups, np.arange(n_beats) // 16]).transform("median")
    sway = np.linalg.norm(slopes.to_numpy().T.reshape(n_leads, 2, n_beats), axis=1)
    std = np.linalg.norm(
        [_SHARED_ERROR * summary.errors[:, ticks], np.sqrt(2) * summary.noise[:, ticks], sway],
        axis=0,
    )
    is_sure = is_placed & (sway < _MOST_SWAY * summary.heights.max(axis=0, initial=0))
    columns = {
        "sample": summary.beats.repeat(n_leads),
        "lead": np.tile(np.arange(n_leads), n_beats),
        "group": summary.groups.repeat(n_leads),
        "st": np.where(is_cut, np.nan, levels[:, 1] - levels[:, 0]).T.ravel(),
        "st_std": np.where(is_cut, np.nan, std).T.ravel(),
        "usable": ((n_unusable < 1e-6) & ~is_cut & ~runs_into_next & is_sure).T.ravel(),
        "time": summary.beats.repeat(n_leads) / fs,
        "pq_point": np.where(np.isnan(marks[0]), np.nan, pq).repeat(n_leads),
        "st_point": np.where(np.isnan(marks[1]), np.nan, st).repeat(n_leads),
    }
    return pd.DataFrame(columns, copy=False)


def _sums(block: NDArray[Any], starts: Signals, stops: Signals) -> Signals:
    """(lead, *span): the sum over the part of each span that lies in the block.

    Each is summed on its own, since one fill value would swamp a running sum.
    """
    samples = np.floor(starts + 0.5)[..., np.newaxis] + np.arange(
        np.max(stops - starts, initial=0) + 1.001
    )
    shares = np.minimum(stops[..., np.newaxis], samples + 0.5) - np.maximum(
        starts[..., np.newaxis], samples - 0.5
    )
    shares = np.maximum(shares, 0) * ((samples >= 0) & (samples < block.shape[1]))
    return (block.take(samples.astype(np.intp), axis=1, mode="clip") * shares).sum(axis=-1)
