"""Each bin as the same phase of like beats predicts it."""

import numpy as np
from numpy import uint64

from skbw._kernels import summing_kernel

_AT_ONCE = 7  # beats added in one pass, which saves most of the stores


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
    n_beats, reach = len(spans), weights.shape[2] // 2
    pooled = np.zeros((3, len(values)))
    starts, stops = np.empty(n_beats, np.int64), np.empty(n_beats, np.int64)
    for side in range(2):
        longest = 0
        for k in range(n_beats):
            start, centre, end = spans[k, 0], spans[k, 1], spans[k, 2]
            starts[k], stops[k] = (max(start, centre), end) if side else (start, min(centre, end))
            if stops[k] > starts[k]:
                longest = max(longest, end - centre if side else centre - start)
        # A row a beat, so that three columns are a phase.
        width = (3 * longest + 15) // 16 * 16
        rows, sums = np.zeros((n_beats + _AT_ONCE, width)), np.empty(width)
        for k in range(n_beats):
            for i in range(starts[k], stops[k]):
                at = uint64(3 * (i - spans[k, 1] + (1 - side) * longest))
                precision, value = precisions[uint64(i)], values[uint64(i)]
                rows[k, at], rows[k, at + uint64(1)] = precision, precision * value
                rows[k, at + uint64(2)] = precision * value**2
        shares = np.zeros(2 * reach + 1 + _AT_ONCE)
        for k in range(n_beats):
            length = (3 * (stops[k] - spans[k, 1] + (1 - side) * longest) + 15) // 16 * 16
            length = min(length, width) * (stops[k] > starts[k])
            for j in range(2 * reach + 1):
                shares[j] = weights[side, k, j]
            sums.fill(0.0)
            for m in range(max(0, k - reach), min(n_beats, k + reach + 1), _AT_ONCE):
                for j in range(length):
                    total = sums[j]
                    for more in range(_AT_ONCE):
                        total += shares[uint64(m - k + reach + more)] * rows[uint64(m + more), j]
                    sums[j] = total
            for i in range(starts[k], stops[k]):
                at = 3 * (i - spans[k, 1] + (1 - side) * longest)
                for row in range(3):
                    pooled[row, uint64(i)] = sums[uint64(at + row)]
    return pooled
