"""The wander, for given variances: its slope is a random walk, and its level may jump."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from skbw._kernels import chained_kernel, kernel
from skbw.beat_model.parameters import Parameters


class Smoothed(NamedTuple):
    wander: np.ndarray
    bends: np.ndarray  # the squared change of slope a second, from each bin to the next
    freedom: np.ndarray  # the degrees of freedom that were spent on that change, if asked for
    variance: np.ndarray  # of the wander, if it was asked for


@chained_kernel
def smooth(
    y: np.ndarray,
    seen: np.ndarray,
    intervals: np.ndarray,
    process_noise: np.ndarray,
    jumps: np.ndarray,
    spread: np.ndarray,
    noise: np.ndarray,
    with_freedom: bool,
    with_variance: bool,
    p: Parameters,
) -> Smoothed:
    """The Kalman smoother of de Jong (1989).

    The state is the wander's level and slope, and the morphology residual over its `spread`. Each
    update is merged with the next prediction, so that little has to wait for the division.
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
        precision = seen[i] / ((p00 + 2 * s * p02) + (noise[i] + s * s * p22))
        pull, own = precision * (y[i] - a0 - s * a2), precision * m0
        u0, u2 = m0 + dt * m1, keep * m2
        k0, k1, k2 = u0 * precision, m1 * precision, u2 * precision
        kept[i, 0], kept[i, 1], kept[i, 2], kept[i, 3], kept[i, 4] = k0, k1, k2, precision, pull
        kept[i, 5], kept[i, 6], kept[i, 7] = p00 - own * m0, p01 - own * m1, p02 - own * m2
        wander[i] = a0 + m0 * pull
        a0, a1, a2 = a0 + dt * a1 + u0 * pull, a1 + m1 * pull, keep * a2 + u2 * pull
        ahead = p01 + dt * p11
        p00, p01 = p00 + dt * (p01 + ahead) + jumps[i], ahead - k0 * m1
        p00 -= u0 * u0 * precision
        p11 = p11 + (process_noise[i] * dt + jumps[i] * settling) - k1 * m1
        p02, p12 = keep * (p02 + dt * p12) - k0 * u2, keep * p12 - k1 * u2
        p22 = keep**2 * p22 + (1 - keep**2) - k2 * u2

    r0 = r1 = r2 = 0.0  # the pull of later bins on the state
    n00 = n01 = n02 = n11 = n12 = n22 = 0.0  # its covariance
    for back in range(n):
        j = uint64(n - 1 - back)
        s, dt, k0, k1, k2 = spread[j], intervals[j], kept[j, 0], kept[j, 1], kept[j, 2]
        bends[j] = (process_noise[j] * r1) ** 2 * dt
        pull = kept[j, 4] - k1 * r1 - k2 * r2 - k0 * r0
        r1, r2 = r1 + dt * r0, keep * r2
        wander[j] += kept[j, 5] * r0 + kept[j, 6] * r1 + kept[j, 7] * r2
        r0, r2 = r0 + pull, r2 + s * pull
        if not (with_freedom or with_variance):
            continue
        freedom[j] = process_noise[j] * dt * max(n11, 0.0)
        g0 = n00 * k0 + n01 * k1 + n02 * k2
        g1 = n01 * k0 + n11 * k1 + n12 * k2
        g2 = n02 * k0 + n12 * k1 + n22 * k2
        d = kept[j, 3] + k0 * g0 + k1 * g1 + k2 * g2
        g1, g2, behind = g1 + dt * g0, keep * g2, n01 + dt * n00
        n11, n01, n12 = n11 + dt * (n01 + behind), behind, keep * (n12 + dt * n02)
        n02, n22 = keep * n02, keep**2 * n22
        if with_variance:
            p00, p01, p02 = kept[j, 5], kept[j, 6], kept[j, 7]
            crossed = p00 * (p01 * n01 + p02 * n02) + p01 * p02 * n12
            variance[j] = p00 - p00**2 * n00 - p01**2 * n11 - p02**2 * n22 - 2 * crossed
        n00, n01, n02 = n00 - 2 * g0 + d, n01 - g1, n02 - g2 - s * g0 + s * d
        n12, n22 = n12 - s * g1, n22 - 2 * s * g2 + s * s * d
    return Smoothed(wander, bends, freedom, variance)


@kernel
def noise_floor(cutoff: float, bin_width: float) -> float:
    """The noise, over the process noise, at which the smoother follows half of this frequency."""
    return 1 / ((2 * np.pi * cutoff) ** 4 * bin_width)
