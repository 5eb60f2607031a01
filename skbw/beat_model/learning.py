"""The templates and the variances, measured from what the wander leaves."""

import numpy as np
from numpy import uint64

from skbw._kernels import summing_kernel
from skbw.beat_model.bins import BEAT_FREE, BIN, CUT, QRS
from skbw.beat_model.grid import Grid
from skbw.beat_model.kalman import noise_floor
from skbw.beat_model.shapes import NEIGHBOURS

# The wander's process_noise is the variance that its slope gains in a second.
_LEAST_PROCESS_NOISE = 1e-6
BURST = 0.75  # s: it is measured over this long
_PROCESS_NOISE_GAIN = 3.5  # a smoother that is too stiff hides bends, so the measure errs low
_FAINT_PROCESS_NOISE = 0.01  # below this it fades, so that a calm record is left alone
_FASTEST = 5.0  # Hz: the most that the smoother follows
_SLOWEST_BEAT_FREE, FASTEST_BEAT_FREE = 0.5, 1.0  # Hz: its range where there are no beats
_OUTLIER = 4.0  # there, a bin with this many times the power around it has half the weight

_NEAR, _NEAR_SHARE = 0.04, 0.04  # s, and the share of what is left this near that is morphology
_CUT_SHARE = 1.0  # that share in a cut beat, lest the wander's free end swing to meet a wave
_ODD_WAVE = 0.5  # the share by which the waves of an odd beat may depart from their template
_NOISE_SPAN, _LEAST_NOISE = 0.1, 2e-7
_NOISE_GAIN = 8.0  # wander is smooth, so roughness also marks waves that the template lacks
_GROSS = 0.5  # a residual this tall is no wave


@summing_kernel
def learn_templates(
    grid: Grid,
    wander: np.ndarray,
    morphology: np.ndarray,
    noise: np.ndarray,
    templates: np.ndarray,
    template_variance: np.ndarray,
) -> None:
    """Predict each bin from like beats, never from itself. So a lone beat has no template."""
    bins, prior = grid.bins, grid.prior
    pairs = np.empty((len(prior), 2))
    for lead in range(len(bins)):
        for i in range(len(prior)):
            precision = grid.seen[lead, i] / (morphology[i] + noise[i])
            pairs[i, 0], pairs[i, 1] = precision * (bins[lead, i] - wander[lead, i]), precision
        pooled = pool(pairs, grid.spans, grid.likeness)
        for i in range(len(prior)):
            template_variance[lead, i] = 1 / (pooled[i, 1] + 1 / prior[i])
            templates[lead, i] = pooled[i, 0] * template_variance[lead, i]


@summing_kernel
def learn_process_noise(
    kinds: np.ndarray, bends: np.ndarray, votes: np.ndarray, process_noise: np.ndarray
) -> None:
    """The evidence's fixed point: the squared bends over the degrees of freedom that they took."""
    pairs = np.zeros((len(process_noise), 2))
    for lead in range(len(votes)):
        for i in range(len(process_noise)):
            vote = votes[lead] * (kinds[i] != CUT)
            pairs[i, 0] += vote * bends[lead, i, 0]
            pairs[i, 1] += vote * max(0.0, bends[lead, i, 1])
    near = around(pairs, BURST)
    for i in range(len(process_noise)):
        measured = near[i, 0] / (near[i, 1] + 1e-9)
        process_noise[i] = _LEAST_PROCESS_NOISE + _PROCESS_NOISE_GAIN * measured**2 / (
            measured + _FAINT_PROCESS_NOISE
        )


@summing_kernel
def what_is_left(
    grid: Grid,
    wander: np.ndarray,
    templates: np.ndarray,
    votes: np.ndarray,
) -> np.ndarray:
    """Four rows: the votes of the leads seen; their squared residual, roughness and template.

    Leads are pooled by fourth powers, so that a wave which few of them show is not averaged away.
    """
    bins, n = grid.bins, len(grid.times)
    left, weights, residual = np.zeros((4, n)), np.full(n, 1e-300), np.empty(n)
    for lead in range(len(bins)):
        template, scale = templates[lead], 1 / grid.heights[lead]
        for i in range(n):
            residual[i] = (bins[lead, i] - wander[lead, i] - template[i]) * scale
        for i in range(n):
            before, after = uint64(max(i - 1, 0)), uint64(min(i + 1, n - 1))
            # A residual taller than any wave is this lead's artefact, and no word on the others.
            vote = votes[lead] * grid.seen[lead, i]
            weight = vote**2 / (1 + (residual[i] * (1 / _GROSS)) ** 4) ** 2
            weights[i] += weight
            left[0, i] += vote
            rough = (2 * residual[i] - residual[before] - residual[after]) ** 2 / 6
            left[1, i] += weight * residual[i] ** 4
            left[2, i] += weight * rough**2
            left[3, i] += weight * (template[i] * scale) ** 4
    for row in range(1, 4):
        for i in range(n):
            left[row, i] = np.sqrt(left[row, i] / weights[i])
    return left


@summing_kernel
def learn_variances(
    grid: Grid,
    left: np.ndarray,
    n_leads: float,
    process_noise: np.ndarray,
    morphology: np.ndarray,
    noise: np.ndarray,
) -> None:
    """A phase at which beats differ from their templates is trusted less.

    `n_leads` counts those that have a say. What is left near a bin is summed over them, since
    an odd wave may show in only one.
    """
    n, kinds, oddness = len(grid.kinds), grid.kinds, grid.oddness
    votes, residual, roughness, height = left[0], left[1], left[2], left[3]
    squares, rough = np.empty((n, 2)), np.empty((n, 2))
    for i in range(n):
        squares[i, 0], squares[i, 1] = votes[i] * residual[i], votes[i]
    pooled = pool(squares, grid.spans, grid.likeness)
    for i in range(n):
        morphology[i] = (pooled[i, 0] + squares[i, 0]) / (pooled[i, 1] + squares[i, 1] + 1e-12)
        clear = kinds[max(i - 1, 0)] != QRS and kinds[i] != QRS and kinds[min(i + 1, n - 1)] != QRS
        weight = clear * votes[i] / (morphology[i] + 1e-5)
        rough[i, 0], rough[i, 1] = weight * roughness[i], weight
        squares[i, 0] *= kinds[i] != QRS
    near, rough, powers = around(squares, _NEAR), around(rough, _NOISE_SPAN), _usual_power(squares)
    for i in range(n):
        if kinds[i] == BEAT_FREE:
            # A plain low-pass filter but for outliers. Keener weights would cling to wave tops.
            power = powers[i]
            process_noise[i] = max(process_noise[i], power / noise_floor(_SLOWEST_BEAT_FREE))
            outlier = (residual[i] / (_OUTLIER * power)) ** 2
            noise[i] = max(power, noise_floor(FASTEST_BEAT_FREE) * process_noise[i]) * (1 + outlier)
            morphology[i] = 0.0
            continue
        share = _CUT_SHARE if kinds[i] == CUT else _NEAR_SHARE * n_leads
        morphology[i] += share * near[i, 0] / (near[i, 1] + 1e-12)
        morphology[i] += (_ODD_WAVE * oddness[i]) ** 2 * height[i]
        white = rough[i, 0] / (rough[i, 1] + 1e-12) + _LEAST_NOISE
        noise[i] = (
            _NOISE_GAIN * white + noise_floor(_FASTEST) * process_noise[i] + 1e3 * (kinds[i] == QRS)
        )


@summing_kernel
def _usual_power(squares: np.ndarray) -> np.ndarray:
    """The mean of the squares around each bin, and then again without its outliers."""
    pairs, powers = squares.copy(), np.empty(len(squares))
    for _ in range(2):
        sums = around(pairs, BURST)
        for i in range(len(squares)):
            powers[i] = sums[i, 0] / (sums[i, 1] + 1e-12) + _LEAST_NOISE
            weight = 1 / (1 + (squares[i, 0] / (_OUTLIER * powers[i])) ** 2)
            pairs[i, 0], pairs[i, 1] = weight * squares[i, 0], weight * squares[i, 1]
    return powers


@summing_kernel
def pool(pairs: np.ndarray, spans: np.ndarray, likeness: np.ndarray) -> np.ndarray:
    """For each bin, sum the pairs of values at its phase in the other beats, by their likeness."""
    values, pooled = pairs.reshape(-1), np.zeros(pairs.size)
    for k in range(len(spans)):
        centre = spans[k, 1]
        for m in range(max(0, k - NEIGHBOURS), min(len(spans), k + NEIGHBOURS)):
            for side in range(2):
                weight = likeness[k, m, side]
                if weight > 0:
                    apart = spans[m, 1] - centre
                    start = max(spans[k, 0], spans[m, 0] - apart, centre if side else 0)
                    stop = min(spans[k, 2], spans[m, 2] - apart, len(pairs) if side else centre)
                    here, there = uint64(2 * start), uint64(2 * (start + apart))
                    for j in range(2 * (stop - start)):
                        pooled[here + uint64(j)] += weight * values[there + uint64(j)]
    return pooled.reshape(pairs.shape)


@summing_kernel
def around(pairs: np.ndarray, seconds: float) -> np.ndarray:
    """Sums of each pair of values, with weights that fall to 1/e in this time on both sides."""
    n, keep, sums = len(pairs), np.exp(-BIN / seconds), np.zeros(pairs.shape)
    first = second = first_back = second_back = 0.0
    for i in range(n):
        first, second = keep * first + pairs[i, 0], keep * second + pairs[i, 1]
        sums[i, 0] += first
        sums[i, 1] += second
        j = uint64(n - 1 - i)
        sums[j, 0] += keep * first_back
        sums[j, 1] += keep * second_back
        first_back, second_back = keep * first_back + pairs[j, 0], keep * second_back + pairs[j, 1]
    return sums
