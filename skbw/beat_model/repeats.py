"""A wave that comes back in the next cycle, and leaves the complexes at rest, is the heart's.

Wander knows nothing of the beats, so it moves the complexes as much as what lies between them. A
giant TU wave does not. So a slow curve is drawn through the wander at the complexes alone. Where
the wander departs from it alike in two successive cycles, and by far more than it does at the
complexes, that curve is the baseline, whatever the network says.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from skbw.beat_model.arrays import ramp, shifted
from skbw.beat_model.bins import Bins, Cycles
from skbw.beat_model.smoother import Estimate, solve

_ST = 10  # bins from the PQ point to the second knot of a complex
_STIFFNESS, _SPREAD = 8e3, 1e3  # of the curve, for about 0.4 Hz; and of the scatter, for about 3 s
_REPEATED = 2.8, 4.0  # the RMS of the wave, over the scatter at the complexes
_UNLIKE = 0.5  # the cost of a difference between the two cycles
_LONGEST_CYCLE = 95, 80  # bins: a slower heart may keep step with breathing
_NEAR = 101  # bins around a gap, a pause or a pop, in which the curve is not to be trusted
_BLIND, _POP = 1e3, 0.1  # the scatter that those count for
_PHASES = (np.arange(8) + 0.5) / 8


def keep_repeated_waves(bins: Bins, cycles: Cycles, estimate: Estimate) -> Estimate:
    wander, zeros = estimate.wander, np.zeros(bins.seen.shape)
    knots = sum(shifted(bins.pq, (0, -_ST))) * bins.seen + zeros + 1e-6
    waves = wander - solve(knots, zeros, zeros + _STIFFNESS, knots * wander)
    scatter = np.abs(solve(knots, zeros + _SPREAD, zeros, knots * waves**2)) ** 0.5

    # A gap or a pause hides the complexes, and a pop shows in the fourth difference.
    unrest = _BLIND * (1 - bins.seen + bins.bound)
    unrest[..., 2:-2] += _POP * np.abs(np.diff(wander, 4))
    scatter += maximum_filter1d(unrest, _NEAR)

    intervals = np.diff(cycles.places, append=cycles.places[:, -1:])
    times = cycles.places[..., None] + intervals[..., None] * _PHASES + 0.5
    times = times.astype(int).clip(0, wander.shape[-1] - 1).reshape(len(wander), 1, -1)
    shapes, scatter = (
        np.take_along_axis(each, times, -1).reshape(*wander.shape[:2], -1, len(_PHASES))
        for each in (waves, scatter)
    )
    shapes *= ramp(intervals, *_LONGEST_CYCLE)[:, None, :, None]
    following = np.roll(shapes, -1, axis=2)
    with_next = (shapes * following - _UNLIKE * (shapes - following) ** 2).mean(axis=-1).clip(0)
    sizes = np.maximum(*shifted(with_next, (-1, 0))) ** 0.5
    shares = ramp(sizes / (scatter.max(axis=-1) + 1e-9), *_REPEATED)
    kept = waves * uniform_filter1d(np.take_along_axis(shares, cycles.beats[:, :1], -1), _ST + 1)
    return estimate._replace(wander=wander - kept, error=np.hypot(estimate.error, kept / 2))
