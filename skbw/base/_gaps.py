"""Gaps, for a method that takes finite signals.

A short gap is bridged from the samples before it. A long one ends a stretch of signal, and the
next stretch is estimated afresh, since the level may have moved meanwhile. Neither looks ahead,
so gaps add nothing to a stream's delay.
"""

from collections import defaultdict

import numpy as np

from skbw.base._blocks import Reach
from skbw.base._types import Estimate, Estimator, Signals

BRIDGE_SECONDS = 0.25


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
        edges = np.flatnonzero(np.diff(np.isnan(signal), prepend=True, append=True))
        for start, stop in edges.reshape(-1, 2).tolist():
            rows_of[start, stop].append(row)

    baseline = np.full(signals.shape, np.nan)
    beat_free = np.ones(len(signals))
    for (start, stop), rows in rows_of.items():
        stretch = bridged[rows, start:stop]
        lead_in = 0 if reach.fade else start % reach.step  # keeps the stretch on the record's grid
        if lead_in:
            level = np.median(stretch[:, : min(bridge, reach.after + 1)], axis=1, keepdims=True)
            stretch = np.hstack([level.repeat(lead_in, axis=1), stretch])
        part = estimate(np.ascontiguousarray(stretch))
        baseline[rows, start:stop] = part.baseline[:, lead_in:]
        beat_free[rows] = np.minimum(beat_free[rows], part.beat_free)
    return Estimate(baseline, beat_free)
