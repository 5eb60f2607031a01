"""The variances of one lead, measured from what the wander and the templates leave."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel
from skbw.beat_model.grid import BEAT_FREE, CUT, QRS
from skbw.beat_model.parameters import Parameters
from skbw.beat_model.smoother import Smoothed, noise_floor
from skbw.beat_model.windows import BLOCK, block_sums, from_blocks, near_means, window_means


@kernel
def learn_process_noise(
    fit: Smoothed, say: np.ndarray, motion: np.ndarray, p: Parameters
) -> np.ndarray:
    """The evidence's fixed point: the squared bends over the degrees of freedom that they took.

    Bins with no `say` are left out. Where there are few others, a prior stands in.
    """
    block, sums = BLOCK * p.bin_width, np.empty((5, -(-len(say) // BLOCK)))
    for j in range(sums.shape[1]):
        bent, spent = p.prior_freedom * p.prior_process_noise, p.prior_freedom
        count, level, moved = min(BLOCK, len(say) - BLOCK * j), 0.0, 0.0
        for k in range(count):
            i = uint64(BLOCK * j + k)
            bent, spent = bent + say[i] * fit.bends[i], spent + say[i] * fit.freedom[i]
            level, moved = level + fit.wander[i], moved + motion[i]
        sums[0, j], sums[1, j], sums[2, j], sums[3, j] = bent, spent, level, count
        sums[4, j] = moved / count
    measured = window_means(sums[0], sums[1], p.burst / block)
    swings = near_means(sums[2], sums[3], p.calm / block)
    for j in range(len(swings)):
        swings[j] = (sums[2, j] / sums[3, j] - swings[j]) ** 2 * sums[3, j]
    power = near_means(swings, sums[3], p.calm / block)
    for j in range(len(measured)):
        # A smoother that is too stiff hides bends, hence the gain. A calm record is left alone.
        strength = measured[j] / p.faint_process_noise + power[j] / p.faint_wander**2
        # A strip of a few seconds is too short to show that it is calm.
        strength += (p.short_calm / (len(say) * p.bin_width)) ** 4
        gain = p.process_gain * strength / (1 + strength) + p.motion_gain * sums[4, j]
        measured[j] = p.least_process_noise + gain * measured[j]
    return from_blocks(measured, len(say))


@summing_kernel
def learn_morphology(
    residual: np.ndarray,
    by_phase: np.ndarray,
    templates: np.ndarray,
    seen: np.ndarray,
    kinds: np.ndarray,
    oddness: np.ndarray,
    hiss: np.ndarray,
    motion: np.ndarray,
    p: Parameters,
) -> np.ndarray:
    """Less is trusted at a phase that varies, near a large residual, and in an odd beat."""
    squares = np.empty(len(kinds))
    for i in range(len(kinds)):
        squares[i] = seen[i] * (kinds[i] != QRS) * residual[i] ** 2
    variance = near_means(squares, seen, p.near / p.bin_width)
    for i in range(len(kinds)):
        # More in a cut beat, lest the wander's free end swing to meet a wave.
        variance[i] *= p.cut_share if kinds[i] == CUT else p.near_share
        variance[i] += p.phase_gain * by_phase[i]
        # Hiss swells both terms, but is too fast to be taken for wander.
        variance[i] *= variance[i] / (variance[i] + p.hiss_discount * hiss[i] + 1e-12)
        variance[i] *= (1 - motion[i]) ** 2
        variance[i] += (p.odd_wave * oddness[i] * templates[i]) ** 2
    return variance


@summing_kernel
def learn_noise(
    residual: np.ndarray,
    by_phase: np.ndarray,
    seen: np.ndarray,
    kinds: np.ndarray,
    process_noise: np.ndarray,
    motion: np.ndarray,
    p: Parameters,
) -> tuple[np.ndarray, np.ndarray]:
    """From the residual's second differences, which mark waves that the template lacks too.

    A floor sets the fastest wander that the smoother follows, and QRS bins count for nothing.
    The second result is the hiss: the noise that lasts, as that of muscles does.
    """
    n = len(residual)
    roughness, weights = np.zeros(n), np.zeros(n)
    for i in range(n - 2):
        j, k = uint64(i + 1), uint64(i + 2)
        is_clear = (kinds[i] != QRS) & (kinds[j] != QRS) & (kinds[k] != QRS)
        weights[j] = is_clear * seen[j] / (by_phase[j] + 1e-5)
        roughness[j] = weights[j] * (2 * residual[j] - residual[i] - residual[k]) ** 2 * (1 / 6)
    noise = near_means(roughness, weights, p.noise_span / p.bin_width)
    at_rest, moving = (
        noise_floor(p.fastest, p.bin_width),
        noise_floor(p.fastest_in_motion, p.bin_width),
    )
    for i in range(n):
        floor = (at_rest + motion[i] * (moving - at_rest)) * process_noise[i]
        noise[i] = p.noise_gain * (noise[i] + p.least_noise) + floor + 1e3 * (kinds[i] == QRS)
    return noise, near_means(roughness, weights, p.hiss_span / p.bin_width)


@summing_kernel
def low_pass_where_beat_free(
    residual: np.ndarray,
    seen: np.ndarray,
    kinds: np.ndarray,
    process_noise: np.ndarray,
    morphology: np.ndarray,
    noise: np.ndarray,
    p: Parameters,
) -> None:
    """There, make it a plain low-pass filter but for outliers. Keener weights cling to waves."""
    n = len(kinds)
    squares, weights, power = np.empty(n), np.empty(n), np.full(n, np.inf)
    for _ in range(2):
        for i in range(n):
            outlier = (residual[i] ** 2 / (p.outlier * (power[i] + p.least_noise))) ** 2
            weights[i] = seen[i] * (kinds[i] != QRS) / (1 + outlier)
            squares[i] = weights[i] * residual[i] ** 2
        sums, counts = block_sums(squares), block_sums(weights)
        power = from_blocks(window_means(sums, counts, p.longest_beat / (BLOCK * p.bin_width)), n)
    slowest = noise_floor(p.slowest_beat_free, p.bin_width)
    fastest = noise_floor(p.fastest_beat_free, p.bin_width)
    for i in range(n):
        if kinds[i] == BEAT_FREE:
            usual = power[i] + p.least_noise
            process_noise[i] = max(process_noise[i], usual / slowest)
            outlier = (residual[i] ** 2 / (p.outlier * usual)) ** 2
            noise[i], morphology[i] = max(usual, fastest * process_noise[i]) * (1 + outlier), 0.0
