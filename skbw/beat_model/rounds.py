"""The fit of one lead. Each round pools the templates, weighs each bin, and smooths."""

from typing import NamedTuple

import numpy as np
from numpy import float32, uint64

from skbw._kernels import kernel, summing_kernel
from skbw.beat_model.bins import AFTER, BEFORE, BLOCK, PHASE, PQ, Bins, Grid
from skbw.beat_model.network import N_EVEN, N_SIGNED, blank_state, compress, run_network
from skbw.beat_model.smoother import smooth, solve
from skbw.beat_model.templates import RESIDUAL, SCATTER, WEIGHT, pool_templates, precisions

# What the network gives for each bin. Each is exp(middle + span * s), with s between -1 and 1,
# but for the last two, which are middle + span * s.
TRUST, SLOPE_TRUST, STIFFNESS, ANCHORING, ERROR, DISTURBANCE, SIDE, SHARE = range(8)
MIDDLES = np.array([0, 0, 7, 0, -3.5, -2.5, 0.5, 0.6], float32)
SPANS = np.array([8, 10, 12, 8, 5, 4, 0.5, 0.6], float32)
LEAST_TRUST = 1e-6  # keeps the smoother's matrix regular in a gap
LEVEL_STIFFNESS = (
    6e3  # of the isoelectric level from block to block, which then drifts over some seconds
)
_FIRST_STIFFNESS = 1e5  # a cutoff of 0.45 Hz, which leaves the beats to their templates


class Estimate(NamedTuple):
    """Each is (bin), in QRS heights."""

    wander: np.ndarray
    template: np.ndarray
    error: np.ndarray  # the wander's standard error
    disturbance: np.ndarray  # how far the result is from a clean ECG, noise and all


@kernel
def fit_lead(bins: Bins, grid: Grid, weights: np.ndarray) -> Estimate:
    estimate, state = first_estimate(bins), blank_state(len(bins.seen))
    for k in range(len(weights)):
        signed, even = network_inputs(bins, grid, estimate)
        estimate = next_estimate(bins, grid, signed, run_network(signed, even, state, weights[k]))
    return estimate


@summing_kernel
def first_estimate(bins: Bins) -> Estimate:
    n = len(bins.seen)
    trust, bends, zeros = np.empty(n), np.empty(n), np.zeros(n, float32)
    for i in range(n):
        trust[i], bends[i] = bins.seen[i] + LEAST_TRUST, _FIRST_STIFFNESS * bins.links[i]
    return Estimate(
        smooth(bins.levels.astype(np.float64), trust, np.zeros(n), bends), zeros, zeros, zeros
    )


@summing_kernel
def network_inputs(bins: Bins, grid: Grid, last: Estimate) -> tuple[np.ndarray, np.ndarray]:
    """The signed inputs and the even ones, (bin, input)."""
    n, wander, seen = len(bins.seen), last.wander, bins.seen
    misfits, rows = np.empty(n, float32), np.zeros((N_SIGNED + 5, n), float32)
    for i in range(n):
        misfits[i] = abs(bins.levels[i] - wander[i] - last.template[i]) + last.error[i]
    pooled = pool_templates(bins, grid, wander, precisions(misfits, seen))
    for i in range(n):
        rows[2, i] = seen[i] * (bins.levels[i] - wander[i])
    for i in range(n - 2):
        rows[3, i + 1] = 3 * seen[i] * seen[i + 2] * (wander[i + 2] - wander[i])
    for side in range(2):
        for i in range(n):
            rows[side, i] = seen[i] * pooled[side, RESIDUAL, i]
        for i in range(n):
            rows[4 + side, i] = seen[i] * np.sqrt(pooled[side, SCATTER, i])
        for i in range(n):
            weight = max(pooled[side, WEIGHT, i], float32(0))
            rows[7 + side, i] = seen[i] * weight / (weight + float32(2))
    for i in range(n):
        rows[6, i] = seen[i] * bins.details[i]
    compress(rows[4:7].copy().reshape(-1), rows[4:7].reshape(-1))
    signed, even = np.empty((n, N_SIGNED), float32), np.empty((n, N_EVEN), float32)
    for i in range(n):
        for k in range(N_SIGNED):
            signed[i, k] = rows[k, i]
        for k in range(6):
            even[i, k] = seen[i] * grid.rhythm[i, k]
        for k in range(5):
            even[i, 6 + k] = rows[N_SIGNED + k, i]
        even[i, 11] = seen[i]
    return signed, even


@summing_kernel
def _decoded(outputs: np.ndarray, rhythm: np.ndarray) -> np.ndarray:
    """(output, bin). Untrained, PQ anchors the level and the nearer beat's template serves."""
    rows = np.empty((outputs.shape[1], len(outputs)), float32)
    for i in range(len(outputs)):
        for k in range(8):
            rows[k, i] = outputs[i, k]
        rows[ANCHORING, i] += 2 * rhythm[i, PQ] - 1
        rows[SIDE, i] += 4 * (rhythm[i, PHASE + BEFORE] - rhythm[i, PHASE + AFTER])
        rows[SHARE, i] += 2
    for k in range(8):
        row, middle, span = rows[k], MIDDLES[k], SPANS[k]
        for i in range(len(row)):
            row[i] = middle + span * row[i] / np.sqrt(float32(4) + row[i] ** 2)
        for i in range(len(row) if k < SIDE else 0):
            row[i] = _exp(row[i])
    return rows


@summing_kernel
def _exp(z: float32) -> float32:
    """Within 0.1% up to ±20, and it vectorises."""
    x, one = z * float32(1 / 32), float32(1)
    y = one + x * float32(1 / 5) * (one + x * float32(1 / 6))
    y = one + x * (
        one + x * float32(1 / 2) * (one + x * float32(1 / 3) * (one + x * float32(1 / 4) * y))
    )
    for _ in range(5):
        y *= y
    return y


@summing_kernel
def next_estimate(bins: Bins, grid: Grid, signed: np.ndarray, outputs: np.ndarray) -> Estimate:
    n, seen, given = len(outputs), bins.seen, _decoded(outputs, grid.rhythm)
    values, trust, slopes, bends = np.empty(n), np.empty(n), np.zeros(n), np.empty(n)
    template = np.empty(n, float32)
    for i in range(n):
        residual = signed[i, AFTER] + given[SIDE, i] * (signed[i, BEFORE] - signed[i, AFTER])
        template[i] = given[SHARE, i] * (signed[i, 2] - residual)
    for i in range(n):
        values[i] = bins.levels[i] - template[i]
        trust[i], bends[i] = (
            given[TRUST, i] * seen[i] + LEAST_TRUST,
            given[STIFFNESS, i] * bins.links[i],
        )
    for i in range(n - 1):
        slopes[i] = given[SLOPE_TRUST, i] * seen[i] * seen[i + 1]
    wander = smooth(values, trust, slopes, bends)
    _level(wander, template, bins, given[ANCHORING])
    return Estimate(wander, template, given[ERROR], given[DISTURBANCE])


@summing_kernel
def _level(wander: np.ndarray, template: np.ndarray, bins: Bins, anchoring: np.ndarray) -> None:
    """An offset could be the templates' or the wander's. The isoelectric bins settle which."""
    n = len(wander) // BLOCK
    trust, right = np.zeros(n), np.zeros(n)
    for block in range(n):
        total = moment = 0.0
        for k in range(BLOCK):
            i = uint64(block * BLOCK + k)
            weight = anchoring[i] * bins.seen[i] + LEAST_TRUST
            total, moment = total + weight, moment + weight * (bins.levels[i] - wander[i])
        trust[block], right[block] = total, moment
    shifts = solve(trust, np.full(n, LEVEL_STIFFNESS), np.zeros(n), right)
    for block in range(n):
        here, last, then = shifts[block], shifts[max(block - 1, 0)], shifts[min(block + 1, n - 1)]
        for k in range(BLOCK):
            i, late = uint64(block * BLOCK + k), (k + 0.5) / BLOCK - 0.5
            shift = here + late * (then - here if late > 0 else here - last)
            wander[i], template[i] = wander[i] + shift, template[i] - shift
