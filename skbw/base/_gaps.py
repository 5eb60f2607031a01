"""Gaps: those that are written as zeros, and all of them for a method that takes finite signals.

A short gap is bridged from the samples before it. A long one ends a stretch of signal, and the
next stretch is estimated afresh, since the level may have moved meanwhile. Neither looks ahead,
so gaps add nothing to a stream's delay.
"""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw.base._blocks import Reach
from skbw.base._types import Estimate, Estimator, Signals

BRIDGE_SECONDS = 0.25
NOMINAL_FS = 500.0  # without `fs`, lengths of the base class's own choosing are counted at this

# In seconds. The first two are a little below the shortest stretches that the beat model holds.
_SHORTEST_ZEROS, _SHORTEST_AT_AN_END, _LONGEST_BEAT = 0.18, 0.05, 1.5


def zero_gaps(signals: NDArray[Any], fs: float) -> NDArray[np.bool_] | None:
    """The runs of exact zeros that stand for gaps, along the last axis; None if there are none."""
    hop = max(2, round(_SHORTEST_AT_AN_END * fs) // 2)
    probes = signals[..., ::hop] == 0  # the shortest run covers two of them
    gaps = None
    for lead in map(tuple, np.argwhere((probes[..., 1:] & probes[..., :-1]).any(axis=-1))):
        for start, stop in _lost_runs(signals[lead], fs):
            gaps = np.zeros(signals.shape, bool) if gaps is None else gaps
            gaps[lead][start:stop] = True
    return gaps


def _lost_runs(lead: NDArray[Any], fs: float) -> NDArray[np.intp]:
    """The runs of zeros that neither a coarse ADC nor a drawn, noise-free signal explains."""
    runs = _runs(lead == 0)
    lengths = runs[:, 1] - runs[:, 0]
    runs = runs[lengths >= max(4, round(_SHORTEST_AT_AN_END * fs))]
    if not len(runs):
        return runs
    lengths, sizes = runs[:, 1] - runs[:, 0], np.abs(lead, dtype=np.float64)
    beside = np.r_[np.nan, sizes, np.nan][runs + np.array([0, 1])]
    between = runs[1:, 0] - runs[:-1, 1]
    in_waves = between[between < _LONGEST_BEAT * fs].sum()
    outside = np.isfinite(lead).sum() - lengths.sum()
    if in_waves > 0.6 * outside or outside < _SHORTEST_AT_AN_END * fs:  # drawn on a flat line
        return runs[:0]
    ties = _runs((lead[1:] == lead[:-1]) & (lead[1:] != 0))
    is_lost = lengths >= 4 * (1 + np.diff(ties).max(initial=0))
    is_lost &= (lengths >= _SHORTEST_ZEROS * fs) | np.isnan(beside).any(axis=1)
    # A wave that has only died away ends on one step of the ADC, or on next to nothing.
    changes = np.abs(np.diff(sizes))
    step = changes[changes > 0].min() if len(ties) > outside / 50 else 0
    is_lost &= (beside > max(1.5 * step, 1e-4 * np.median(sizes[sizes > 0]))).any(axis=1)
    return runs[is_lost]


def _runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """A row of start and stop for each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def gap_history(bridge: int) -> int:
    """How far back a bridged sample looks: across the bridge, then twice that for its level."""
    return 3 * bridge


def estimate_around_gaps(
    estimate: Estimator, reach: Reach, bridge: int, signals: Signals
) -> Estimate:
    """Call `estimate` on each stretch of `signals`, with gaps of up to `bridge` samples filled."""
    from skbw._kernels.gaps import bridge_gaps

    bridged = bridge_gaps(signals, bridge)
    rows_of = defaultdict(list)  # leads that share a stretch stay together
    for row, signal in enumerate(bridged):
        for start, stop in _runs(~np.isnan(signal)).tolist():
            rows_of[start, stop].append(row)

    baseline = np.full(signals.shape, np.nan)
    beat_free, held = np.ones(len(signals)), np.zeros(signals.shape, bool)
    for (start, stop), rows in rows_of.items():
        stretch = bridged[rows, start:stop]
        lead_in = 0 if reach.fade else start % reach.step  # keeps the stretch on the record's grid
        if lead_in:
            level = np.median(stretch[:, : min(bridge, reach.after + 1)], axis=1, keepdims=True)
            stretch = np.hstack([level.repeat(lead_in, axis=1), stretch])
        part = estimate(np.ascontiguousarray(stretch)).between(lead_in)
        baseline[rows, start:stop] = part.baseline
        if part.held is not None:
            held[rows, start:stop] = part.held
        beat_free[rows] = np.minimum(beat_free[rows], part.beat_free)
    return Estimate(baseline, beat_free, held if held.any() else None)
