"""Each bin as the same phase of like beats predicts it."""

import numpy as np
from numpy import uint64

from skbw._kernels import summing_kernel


@summing_kernel
def learn_templates(
    values: np.ndarray,
    precisions: np.ndarray,
    prior: np.ndarray,
    spans: np.ndarray,
    weights: np.ndarray,
    templates: np.ndarray,
    variance: np.ndarray,
) -> np.ndarray:
    """Fill in the posterior mean and variance. Returns the scatter about it at each bin's phase.

    A bin never predicts itself, so a lone beat has no template. A bin of little precision hardly
    counts in either result, which keeps one beat's artefact out of the others.
    """
    pooled, scatter = pool(values, precisions, spans, weights), np.empty(len(values))
    for i in range(len(values)):
        variance[i] = prior[i] / (1 + pooled[0, i] * prior[i])
        templates[i] = pooled[1, i] * variance[i]
    for i in range(len(values)):
        total, mean, own = pooled[0, i], templates[i], precisions[i]
        others = max(pooled[2, i] - mean * (2 * pooled[1, i] - mean * total), 0.0)
        scatter[i] = (others + own * (values[i] - mean) ** 2) / (total + own + 1e-12)
    return scatter


@summing_kernel
def pool(
    values: np.ndarray, precisions: np.ndarray, spans: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """(3, bin): over the bin's phase in other beats, the weighted sums of 1, value and value²."""
    n_beats, reach, n = len(spans), weights.shape[2] // 2, len(values)
    pooled = np.zeros((3, n))
    firsts, stops = np.empty(n_beats, np.int64), np.empty(n_beats, np.int64)
    others, shares = np.zeros(2 * reach + 4, np.uint64), np.zeros(2 * reach + 4)
    for side in range(2):
        # A row a beat, from its centre outwards, so that a column is a phase.
        onward, longest = 2 * side - 1, 0
        for k in range(n_beats):
            start, centre, end = spans[k, 0], spans[k, 1], spans[k, 2]
            firsts[k] = max(0, start - centre if side else centre - end)
            stops[k] = (end - centre if side else centre - start) if end > start else 0
            longest = max(longest, stops[k])
        rows, sums = np.zeros((n_beats, 3 * longest + 8)), np.empty(3 * longest + 8)
        for k in range(n_beats):
            for j in range(firsts[k], stops[k]):
                i, at = uint64(spans[k, 1] + side - 1 + onward * j), uint64(3 * j)
                rows[k, at], rows[k, at + uint64(1)] = precisions[i], precisions[i] * values[i]
                rows[k, at + uint64(2)] = precisions[i] * values[i] ** 2
        for k in range(n_beats):
            count = 0
            for m in range(max(0, k - reach), min(n_beats, k + reach + 1)):
                others[count], shares[count] = m, weights[side, k, m - k + reach]
                count += shares[count] > 0
            shares[count] = shares[count + 1] = shares[count + 2] = 0.0
            length = (3 * max(stops[k], 0) + 7) // 8 * 8
            for j in range(length):
                sums[j] = 0.0
            for m in range(0, count, 4):  # four at a time, to store the sums less often
                a, b, c, d = others[m], others[m + 1], others[m + 2], others[m + 3]
                wa, wb, wc, wd = shares[m], shares[m + 1], shares[m + 2], shares[m + 3]
                for j in range(length):
                    sums[j] += wa * rows[a, j] + wb * rows[b, j] + wc * rows[c, j] + wd * rows[d, j]
            for j in range(firsts[k], stops[k]):
                i = uint64(spans[k, 1] + side - 1 + onward * j)
                for row in range(3):
                    pooled[row, i] = sums[uint64(3 * j + row)]
    return pooled
