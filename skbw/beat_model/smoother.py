"""The wander, for given variances: its slope is a random walk, and its level may jump."""

from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel, summing_kernel
from skbw.beat_model.parameters import Parameters


class Smoothed(NamedTuple):
    wander: np.ndarray
    bends: np.ndarray  # the squared change of slope a second, from each bin to the next
    freedom: np.ndarray  # the degrees of freedom that were spent on that change
    variance: np.ndarray  # of the wander, if it was asked for


@summing_kernel
def smooth(
    y: np.ndarray,
    seen: np.ndarray,
    intervals: np.ndarray,
    process_noise: np.ndarray,
    jumps: np.ndarray,
    spread: np.ndarray,
    noise: np.ndarray,
    with_variance: bool,
    p: Parameters,
) -> Smoothed:
    """The Kalman smoother of de Jong (1989).

    The state is the wander's level and slope, and the morphology residual over its `spread`.
    """
    n, keep = len(y), np.exp(-p.bin_width / p.memory)
    kept, wander, bends, freedom = np.empty((n, 8)), np.empty(n), np.empty(n), np.empty(n)
    settling = p.step_side**-2  # a pop settles, so the slope jumps with the level
    variance = np.empty(n if with_variance else 0)
    a0, a1, a2 = y[0], 0.0, 0.0
    p00, p01, p02, p11, p12, p22 = 1e4, 0.0, 0.0, 1e2, 0.0, 1.0
    for i in range(n):
        s, dt = spread[i], intervals[i]
        m0, m1, m2 = p00 + s * p02, p01 + s * p12, p02 + s * p22
        precision, surprise = seen[i] / (m0 + s * m2 + noise[i]), y[i] - a0 - s * a2
        k0, k1, k2 = m0 * precision, m1 * precision, m2 * precision
        a0, a1, a2 = a0 + k0 * surprise, a1 + k1 * surprise, a2 + k2 * surprise
        p00, p01, p02 = p00 - k0 * m0, p01 - k0 * m1, p02 - k0 * m2
        p11, p12, p22 = p11 - k1 * m1, p12 - k1 * m2, p22 - k2 * m2
        kept[i, 0], kept[i, 1], kept[i, 2], kept[i, 3] = k0, k1, k2, precision
        kept[i, 4], kept[i, 5], kept[i, 6], kept[i, 7] = precision * surprise, p00, p01, p02
        wander[i] = a0
        a0, a2 = a0 + dt * a1, keep * a2
        p00, p01, p02 = p00 + dt * (2 * p01 + dt * p11), p01 + dt * p11, keep * (p02 + dt * p12)
        p11, p12, p22 = p11 + process_noise[i] * dt, keep * p12, keep**2 * (p22 - 1) + 1
        p00, p11 = p00 + jumps[i], p11 + jumps[i] * settling

    # r is the pull of later bins on the state, and the n's are its covariance.
    r0 = r1 = r2 = n00 = n01 = n02 = n11 = n12 = n22 = 0.0
    for i in range(n - 1, -1, -1):
        s, dt = spread[i], intervals[i]
        bends[i], freedom[i] = (
            (process_noise[i] * r1) ** 2 * dt,
            process_noise[i] * dt * max(n11, 0.0),
        )
        r1, r2 = r1 + dt * r0, keep * r2
        n11, n01, n12 = n11 + dt * (2 * n01 + dt * n00), n01 + dt * n00, keep * (n12 + dt * n02)
        n02, n22 = keep * n02, keep**2 * n22
        wander[i] += kept[i, 5] * r0 + kept[i, 6] * r1 + kept[i, 7] * r2
        if with_variance:
            p00, p01, p02 = kept[i, 5], kept[i, 6], kept[i, 7]
            crossed = p00 * (p01 * n01 + p02 * n02) + p01 * p02 * n12
            variance[i] = p00 - p00**2 * n00 - p01**2 * n11 - p02**2 * n22 - 2 * crossed
        k0, k1, k2 = kept[i, 0], kept[i, 1], kept[i, 2]
        pull = kept[i, 4] - k0 * r0 - k1 * r1 - k2 * r2
        g0 = n00 * k0 + n01 * k1 + n02 * k2
        g1 = n01 * k0 + n11 * k1 + n12 * k2
        g2 = n02 * k0 + n12 * k1 + n22 * k2
        d = kept[i, 3] + k0 * g0 + k1 * g1 + k2 * g2
        r0, r2 = r0 + pull, r2 + s * pull
        n00, n01, n02 = n00 + d - 2 * g0, n01 - g1, n02 + s * (d - g0) - g2
        n12, n22 = n12 - s * g1, n22 + s * (s * d - 2 * g2)
    return Smoothed(wander, bends, freedom, variance)


@kernel
def noise_floor(cutoff: float, bin_width: float) -> float:
    """The noise, over the process noise, at which the smoother follows half of this frequency."""
    return 1 / ((2 * np.pi * cutoff) ** 4 * bin_width)
