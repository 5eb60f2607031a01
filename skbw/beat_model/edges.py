"""From bins back to samples. The edge of a step is finer than a bin."""

import numpy as np
from numpy import uint64

from skbw._kernels import summing_kernel
from skbw.beat_model.bins import Bins, Grid
from skbw.beat_model.rounds import Estimate

_SMALL_STEP = 0.2  # QRS heights: below this, an edge does less harm than following it would


@summing_kernel
def to_samples(
    x: np.ndarray,
    level: float,
    height: float,
    bins: Bins,
    grid: Grid,
    fit: Estimate,
    out: np.ndarray,
) -> None:
    """Fill in the baseline: lines between the bins, and at an edge `x` less its template."""
    w, template, n = fit.wander, fit.template, len(fit.wander)
    jumps, shares = np.zeros(n + 2), np.empty(n)
    for i in range(n - 4):
        # A fourth difference, to which even fast wander adds little; against the complex's own.
        jump = (w[i] - 4 * w[i + 1] + 6 * w[i + 2] - 4 * w[i + 3] + w[i + 4]) ** 2
        own = _SMALL_STEP + abs(template[i + 1] - 2 * template[i + 2] + template[i + 3])
        jumps[i + 3] = jump**2 / (jump**2 + own**4)
    for i in range(n):
        shares[i] = max(jumps[i + 1], min(jumps[i], jumps[i + 2]), 1.0 * (bins.links[i] == 0))
    start, pace = 0, 1 / grid.width
    for i in range(n - 1):
        time = grid.start + i * grid.width
        stop = max(start, min(int(time + grid.width + 1), len(out)))
        slope = (w[i + 1] - w[i]) * height * pace
        value = level + w[i] * height + slope * (start - time)
        for j in range(start, stop):
            out[uint64(j)], value = value, value + slope
        if shares[i] + shares[i + 1] > 1e-4:
            for j in range(start, stop):
                late = (j - time) * pace
                heart = height * (template[i] + late * (template[i + 1] - template[i]))
                share = shares[i] + late * (shares[i + 1] - shares[i])
                out[j] += share * (x[j] - heart - out[j]) if not np.isnan(x[j]) else 0.0
        start = stop
