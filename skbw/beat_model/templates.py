"""Each beat's waves, as its like neighbours predict them."""

import numpy as np
from numpy import float32, uint64

from skbw._kernels import summing_kernel
from skbw._kernels.products import add_product
from skbw.beat_model.bins import AFTER, REACH, Bins, Grid, span
from skbw.beat_model.heartbeats import NEIGHBOURS

RESIDUAL, SCATTER, WEIGHT = range(3)
_ROWS = 8  # beats whose templates are pooled at once
_HALF_QRS = 4  # bins before the next beat, which its own complex takes


@summing_kernel
def pool_templates(bins: Bins, grid: Grid, wander: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """(side, kind, bin): what the template leaves, its variance, and the weight behind it.

    A beat is no part of its own template. The residual is what goes back to the even grid, since
    it is smooth, while a QRS complex is not.
    """
    n, places, n_beats = len(wander), grid.places, len(grid.places)
    pooled, padded = np.zeros((2, 3, n), float32), np.zeros((2, n + 2 * REACH + 1), float32)
    for i in range(n):
        padded[0, REACH + i], padded[1, REACH + i] = wander[i], precision[i]
        pooled[0, RESIDUAL, i] = pooled[1, RESIDUAL, i] = bins.levels[i] - wander[i]
    rests, moments = np.empty((n_beats, REACH), float32), np.empty((n_beats, 3 * REACH), float32)
    sums, found = np.empty((_ROWS, 3 * REACH), float32), np.empty((3, REACH), float32)
    for side in range(2):
        for k in range(n_beats):
            origin = min(places[k], n - 1.0) + REACH - side * (REACH - 1)
            at, late = int(origin), float32(origin - int(origin))
            level, trust = padded[0, at:], padded[1, at:]
            other = k + 1 if side == AFTER else k - 1
            room = float32(
                abs(places[other] - places[k]) - _HALF_QRS if 0 <= other < n_beats else n
            )
            for j in range(REACH):
                rest = bins.synchronous[side, k, j] - level[j] - late * (level[j + 1] - level[j])
                away = float32(j if side == AFTER else REACH - 1 - j)
                weight = min(trust[j], trust[j + 1]) * min(max(room - away, float32(0)), float32(1))
                rests[k, j], moments[k, j] = rest, weight
                moments[k, REACH + j], moments[k, 2 * REACH + j] = weight * rest, weight * rest**2
        for k in range(n_beats):
            row = k % _ROWS
            if row == 0:
                first, stop = max(0, k - NEIGHBOURS), min(n_beats, k + _ROWS + NEIGHBOURS)
                sums.fill(0.0)
                add_product(
                    sums[: n_beats - k],
                    grid.pooling[side],
                    moments[first:stop],
                    k * n_beats + first,
                    n_beats,
                )
            for j in range(REACH):
                scale = float32(1) / (sums[row, j] + float32(0.01))
                template = sums[row, REACH + j] * scale
                found[RESIDUAL, j], found[WEIGHT, j] = rests[k, j] - template, sums[row, j]
                found[SCATTER, j] = max(sums[row, 2 * REACH + j] * scale - template**2, float32(0))
            first, stop = span(places, k, side, n)
            offset = min(max(first - places[k] + side * (REACH - 1), 0.0), REACH - 1.0)
            at = max(min(int(offset), REACH - 1 - (stop - first)), 0)
            late = float32(offset - at)
            for kind in range(3):
                values, out = found[kind, at:], pooled[side, kind, first:stop]
                for j in range(len(out)):
                    out[j] = values[j] + late * (values[uint64(j + 1)] - values[j])
    return pooled


@summing_kernel
def precisions(misfits: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """How much each bin counts in templates: less where the last fit was unusually poor."""
    n, half = len(seen), 5
    padded, near = np.zeros(n + 2 * half, float32), np.zeros(n, float32)
    for i in range(n):
        padded[i + half] = misfits[i] * seen[i]
    for lag in range(2 * half + 1):
        for i in range(n):
            near[i] += padded[uint64(i + lag)] * float32(1 / (2 * half + 1))
    roots = count = float32(1e-3)
    for i in range(n):
        roots, count = roots + seen[i] * np.sqrt(np.sqrt(near[i])), count + seen[i]
    scale = float32(1 / (2.5 * (roots / count) ** 4 + 1e-3))
    for i in range(n):
        near[i] = seen[i] / (float32(1) + (near[i] * scale) ** 2)
    return near
