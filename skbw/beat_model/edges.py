"""From bins back to samples. The edge of a step is finer than a bin."""

import math

import numpy as np
from numpy import uint64

from skbw._kernels import kernel
from skbw.beat_model.arrays import shifted
from skbw.beat_model.bins import Bins
from skbw.beat_model.smoother import Estimate

_SMALL_STEP = 0.2  # QRS heights: below this, an edge does less harm than following it would


def edge_shares(bins: Bins, fit: Estimate) -> np.ndarray:
    """(frame, lead, bin): 1 where the wander jumps, and else 0.

    A jump is a fourth difference, to which even fast wander adds little. It is held against the
    bend of the heart, so that a complex is not drawn from its bins.
    """
    jumps, bends = np.abs(np.diff(fit.wander, 4)), np.abs(np.diff(fit.heart, 2))[..., 1:-1]
    ratios, shares = np.square(np.square(jumps / (_SMALL_STEP + bends))), np.zeros(bins.seen.shape)
    shares[..., 2:-2] = (1 - 1.001 / (1 + ratios)).clip(0)
    between = np.minimum(*shifted(shares, (-1, 1)))
    return np.maximum(np.maximum(shares, between), bins.links == 0)


@kernel
def to_samples(
    x: np.ndarray,
    start: float,
    width: float,
    bins: np.ndarray,
    baseline: np.ndarray,
) -> None:
    """Fill in one lead's baseline: lines between the bins, and at an edge `x` less the heart."""
    wander, heart, shares = bins[0], bins[1], bins[2]
    for k in range(len(wander) - 1):
        middle = start + k * width
        first, stop = max(0, math.ceil(middle)), min(len(x), math.ceil(start + (k + 1) * width))
        for i in range(first, stop):
            late = (i - middle) * (1 / width)
            baseline[uint64(i)] = wander[k] + late * (wander[k + 1] - wander[k])
        for i in range(first, stop if shares[k] or shares[k + 1] else 0):
            late = (i - middle) / width
            rest = x[i] - heart[k] - late * (heart[k + 1] - heart[k]) - baseline[i]
            share = shares[k] + late * (shares[k + 1] - shares[k])
            baseline[i] += 0.0 if np.isnan(rest) else share * rest
