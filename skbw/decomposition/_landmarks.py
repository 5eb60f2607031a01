"""One PQ point and one J point for all the leads, from the mean of like beats."""

import numpy as np

from skbw._kernels import kernel
from skbw._kernels.boxes import cut_boxes

HOP, HALF = 0.004, 50  # a mean beat has a value each 4 ms, to 200 ms on either side


def landmarks(
    sums: np.ndarray,
    centres: np.ndarray,
    labels: np.ndarray,
    say: np.ndarray,
    fs: float,
) -> np.ndarray:
    """The samples of each beat's PQ point and J point, (2, beat). Like beats have one label."""
    points = np.empty((2, len(centres)))
    for label in set(labels.tolist()):
        like = labels == label
        onset, end = qrs_bounds(sums, centres[like], say[:, like].copy(), fs)
        points[0, like], points[1, like] = onset - 0.75 * 0.02, end
    return centres + points * fs


@kernel
def qrs_bounds(
    sums: np.ndarray, centres: np.ndarray, weights: np.ndarray, fs: float
) -> tuple[float, float]:
    """The onset and the end of these beats' mean complex, in seconds from its centre.

    They are where the sum of the leads' speeds dies down. `weights` are (lead, beat). A sum of
    sizes is hardly moved by a change in one lead, so an ST shift there does not move the others.
    """
    times = np.empty(len(centres) * (2 * HALF + 1))
    for i in range(len(times)):
        times[i] = centres[i // (2 * HALF + 1)] + (i % (2 * HALF + 1) - HALF) * HOP * fs
    values, speed = cut_boxes(sums, times, 2 * HOP * fs, 1).reshape(len(sums), -1), np.zeros(2 * HALF + 1)
    for lead in range(len(sums)):
        for hop in range(1, 2 * HALF):
            change = 0.0
            for k in range(len(centres)):
                i = k * (2 * HALF + 1) + hop
                change += weights[lead, k] * (values[lead, i + 1] - values[lead, i - 1])
            speed[hop] += abs(change)
    return -_dies_down(speed[::-1].copy()), _dies_down(speed)


@kernel
def _dies_down(speed: np.ndarray) -> float:
    """How long after the middle the speed first stays low for longer than at a wave's tip."""
    stay, top, floor = round(0.02 / HOP), 0.0, np.inf
    tops = np.zeros(len(speed) - stay)
    for i in range(HALF - 15, HALF + 16):
        top = max(top, speed[i])
    for i in range(HALF, len(tops)):
        for j in range(stay):
            tops[i] = max(tops[i], speed[i + j])
        floor = min(floor, tops[i]) if i < HALF + 32 else floor
    # Noise, or an ST segment that climbs, keeps the speed from falling far.
    limit = 1.2 * floor + 0.06 * top
    for i in range(HALF + 3, len(tops)):
        if tops[i] <= limit:
            early = min((limit - tops[i]) / (tops[i - 1] - tops[i] + 1e-300), 1.0)
            return (i - HALF - max(early, 0.0)) * HOP
    return 0.074
