"""The wander, for given variances. Its slope is a random walk, and a morphology soon dies away."""

import numpy as np

from skbw._kernels import kernel, summing_kernel
from skbw.beat_model.bins import BIN

_MEMORY = 0.15  # s, of a morphology


@summing_kernel
def smooth(
    y: np.ndarray,
    seen: np.ndarray,
    steps: np.ndarray,
    process_noise: np.ndarray,
    spread: np.ndarray,
    noise: np.ndarray,
    wander: np.ndarray,
    bends: np.ndarray,
) -> float:
    """The Kalman smoother of de Jong (1989). The state is level, slope and morphology / spread.

    It fills in `wander`; and in `bends`, each step's squared change of slope a second and the
    degrees of freedom spent on it. It returns the mean squared standardised innovation.
    """
    n, keep = len(y), np.exp(-BIN / _MEMORY)
    kept = np.empty((n, 8))
    a0, a1, a2 = y[0], 0.0, 0.0
    p00, p01, p02, p11, p12, p22 = 1e4, 0.0, 0.0, 1e2, 0.0, 1.0
    misfit, count = 0.0, 1e-300
    for i in range(n):
        s, dt = spread[i], steps[i]
        m0, m1, m2 = p00 + s * p02, p01 + s * p12, p02 + s * p22
        precision, surprise = seen[i] / (m0 + s * m2 + noise[i]), y[i] - a0 - s * a2
        misfit, count = misfit + precision * surprise**2, count + seen[i]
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

    # r is the pull of later bins on the state, and the n's are its covariance.
    r0 = r1 = r2 = n00 = n01 = n02 = n11 = n12 = n22 = 0.0
    for i in range(n - 1, -1, -1):
        s, dt = spread[i], steps[i]
        bends[i, 0], bends[i, 1] = (process_noise[i] * r1) ** 2 * dt, process_noise[i] * dt * n11
        r1, r2 = r1 + dt * r0, keep * r2
        n11, n01, n12 = n11 + dt * (2 * n01 + dt * n00), n01 + dt * n00, keep * (n12 + dt * n02)
        n02, n22 = keep * n02, keep**2 * n22
        wander[i] += kept[i, 5] * r0 + kept[i, 6] * r1 + kept[i, 7] * r2
        k0, k1, k2 = kept[i, 0], kept[i, 1], kept[i, 2]
        pull = kept[i, 4] - k0 * r0 - k1 * r1 - k2 * r2
        g0 = n00 * k0 + n01 * k1 + n02 * k2
        g1 = n01 * k0 + n11 * k1 + n12 * k2
        g2 = n02 * k0 + n12 * k1 + n22 * k2
        d = kept[i, 3] + k0 * g0 + k1 * g1 + k2 * g2
        r0, r2 = r0 + pull, r2 + s * pull
        n00, n01, n02 = n00 + d - 2 * g0, n01 - g1, n02 + s * (d - g0) - g2
        n12, n22 = n12 - s * g1, n22 + s * (s * d - 2 * g2)
    return misfit / count


@kernel
def noise_floor(cutoff: float) -> float:
    """The noise, over the process_noise, at which the smoother follows half of this frequency."""
    return 1 / ((2 * np.pi * cutoff) ** 4 * BIN)
