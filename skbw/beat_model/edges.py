"""From bins back to samples. The edge of a step is finer than a bin."""

import numpy as np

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


def to_samples(
    x: np.ndarray, times: np.ndarray, wander: np.ndarray, heart: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """One lead's baseline: lines between the bins at `times`, and at an edge `x` less the heart."""
    samples = np.arange(len(x), dtype=float)
    baseline = np.interp(samples, times, wander)
    if shares.any():
        rest = x - np.interp(samples, times, heart) - baseline
        baseline += np.interp(samples, times, shares) * np.where(np.isnan(x), 0, rest)
    return baseline
