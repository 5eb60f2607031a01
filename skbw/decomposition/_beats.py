"""Median beats and ST levels, from a record that comes block by block."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skbw.base._types import Signals
from skbw.beat_model.bins import BIN
from skbw.decomposition._summary import Summary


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
    blocks: Iterable[tuple[slice, Signals, NDArray[np.bool_]]],
    summary: Summary,
    after_j: float,
    fs: float,
    tick: int,
) -> pd.DataFrame:
    """`blocks` hold their place, the cleaned leads and where they are usable."""
    n_leads, n_beats, scales = len(summary.errors), len(summary.beats), summary.time_scales
    pq, st = summary.pq_points, summary.j_points + after_j / scales
    half = np.maximum(BIN * fs / scales, 1) / 2
    pq_sums, st_sums, n_lost, n_unusable = np.zeros((4, n_leads, n_beats))
    end = 0
    for at, cleaned, usable in blocks:
        near = np.flatnonzero((st + half + 1 > at.start) & (pq - half - 1 < at.stop))
        before, after = (
            (pq[near] - half[near], pq[near] + half[near]),
            (st[near] - half[near], st[near] + half[near]),
        )
        gaps, end = np.isnan(cleaned), at.stop
        pq_sum, st_sum = _sums(np.where(gaps, 0, cleaned), at.start, before, after)
        pq_sums[:, near] += pq_sum
        st_sums[:, near] += st_sum
        if gaps.any():
            n_lost[:, near] += sum(_sums(gaps, at.start, before, after))
        if not usable.all():
            n_unusable[:, near] += _sums(~usable, at.start, (before[0], after[1]))[0]

    is_cut = (n_lost > 1e-6) | (pq - half < -0.5) | (st + half > end - 0.5)
    runs_into_next = st > np.r_[pq[1:] + 2 * half[1:], np.inf][:n_beats]
    ticks = np.clip(summary.centres // tick, 0, summary.errors.shape[1] - 1).astype(np.intp)
    # The baseline's errors at PQ and at ST are partly the same, while the noise's are not.
    std = np.hypot(
        0.7 * summary.errors[:, ticks], np.sqrt(2) * summary.noise[:, ticks]
    )
    columns = {
        "sample": summary.beats.repeat(n_leads),
        "lead": np.tile(np.arange(n_leads), n_beats),
        "group": summary.groups.repeat(n_leads),
        "st": np.where(is_cut, np.nan, (st_sums - pq_sums) / (2 * half)).T.ravel(),
        "st_std": np.where(is_cut, np.nan, std).T.ravel().astype(np.float64),
        "usable": ((n_unusable < 1e-6) & ~is_cut & ~runs_into_next).T.ravel(),
    }
    return pd.DataFrame(columns, copy=False)


def _sums(block: NDArray[Any], first: int, *spans: tuple[Signals, Signals]) -> list[Signals]:
    """For each kind of span, (lead, span): the sum over the part of it that lies in the block."""
    totals = np.zeros((len(block), block.shape[1] + 1))
    np.cumsum(block, axis=1, out=totals[:, 1:])

    def up_to(times: Signals) -> Signals:
        place = np.clip(times + 0.5 - first, 0, block.shape[1])
        whole = np.minimum(place.astype(np.intp), block.shape[1] - 1)
        return totals[:, whole] + (place - whole) * block[:, whole]

    return [up_to(stops) - up_to(starts) for starts, stops in spans]
