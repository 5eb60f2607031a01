"""Where the smoother must be as stiff as a filter, whatever the network says.

Fast wander can be told from the heart only where the heart is seen riding on it. So the network is
free only between usual, sharp beats that follow each other, and at an abrupt edge. Every test here
is a ramp, so the result is continuous in the signal.
"""

import numpy as np

from skbw.beat_model.arrays import ramp, shifted
from skbw.beat_model.heartbeats import NEIGHBOURS

_USUAL = 0.02, 0.06  # the mean similarity of its neighbours; fibrillation reaches about 0.02
_STRIP = 200, 150  # bins: so short a record cannot show which beats are usual
_SHARP = 0.34, 0.47  # 0.27 for a smooth wave of 200 ms, and 0.94 for one of 100 ms
_SHARPER_THAN_FIBRILLATION = 0.6  # above this, ever less similarity makes a beat usual
_ABRUPT = 2.0, 4.0  # a jump within 80 ms, over all movement in the 100 ms on either side
_PAUSE = 2.3  # usual intervals: a longer stretch is bound
_SHORTEST_PAUSE, _LONGEST_PAUSE, _FADE = 85, 130, 20  # bins
_AFTER, _BEFORE = (15, 25), (5, 15)  # bins: a good beat's own waves are no part of a pause


def bound_share(
    levels: np.ndarray,
    seen: np.ndarray,
    places: np.ndarray,
    support: np.ndarray,
    sharpness: np.ndarray,
) -> np.ndarray:
    """(frame, lead, bin): from 0 where the network is free to 1 where it is bound."""
    recorded = seen.max(axis=1)
    n_neighbours = (places < seen.shape[-1]).sum(axis=1, keepdims=True).clip(5, 2 * NEIGHBOURS)
    is_strip = ramp(recorded.sum(axis=1, keepdims=True), *_STRIP)
    similarity = support / n_neighbours * (sharpness / _SHARPER_THAN_FIBRILLATION).clip(1) ** 2
    quality = np.maximum(ramp(similarity, *_USUAL), is_strip) * ramp(sharpness, *_SHARP)
    return _without_beats(recorded, places, quality)[:, None] * (1 - _edges(levels))


def _without_beats(seen: np.ndarray, places: np.ndarray, quality: np.ndarray) -> np.ndarray:
    """(frame, bin): whether the good beats on either side are a pause apart.

    A doubtful beat counts as a good one that is further away. Time in a gap does not count.
    """
    both = quality[:, 1:] * quality[:, :-1]
    rr = ((both * np.diff(places)).sum(axis=1) + 0.01 * _LONGEST_PAUSE) / (both.sum(axis=1) + 0.01)
    pause = (_PAUSE * rr[:, None]).clip(_SHORTEST_PAUSE, _LONGEST_PAUSE)
    clock, never = seen.cumsum(axis=1), _LONGEST_PAUSE + _FADE
    handicaps = np.full(seen.shape, float(never))
    frames, beats = np.nonzero(quality)
    handicaps[frames, places[frames, beats].astype(int)] = never * (1 - quality[frames, beats])
    since = clock + np.minimum.accumulate(handicaps - clock, axis=1)
    until = np.minimum.accumulate((handicaps + clock)[:, ::-1], axis=1)[:, ::-1] - clock
    unseen = never * (1 - quality.max(axis=1, keepdims=True))  # more beats may lie beyond the ends
    interval = np.minimum(since, unseen + clock) + np.minimum(until, unseen + clock[:, -1:] - clock)
    return ramp(interval, pause, pause + _FADE) * ramp(since, *_AFTER) * ramp(until, *_BEFORE)


def _edges(levels: np.ndarray) -> np.ndarray:
    """(frame, lead, bin): 1 at a step. A wave's flank is none, since its other flank is near."""
    slopes = shifted(np.diff(levels, append=levels[..., -1:]), range(-7, 7))
    movement = sum(map(np.abs, slopes[:5] + slopes[9:]))
    is_abrupt = ramp(np.abs(sum(slopes[5:9])) / (movement + 1e-6), *_ABRUPT)
    return np.maximum.reduce(shifted(is_abrupt, range(-1, 2)))
