"""Positive evidence of a heart. Noise, motion and other sensors have peaks too, but their peaks do
not repeat in shape. All times are on an adult's time scale."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import gaussian_filter1d, minimum_filter1d, uniform_filter1d

from skbw._kernels.boxes import cut_boxes, running_sums, seen_at

_HOP = 0.01  # s
_FEWEST_BEATS, _SHORTEST = 5, 6.0  # with less, or fewer seconds, nothing can be told
_SAME_COMPLEX, _SAME_WAVE, _SAME_LONE_WAVE = 0.85, 0.89, 0.96  # correlations that noise stays under
_SAME_CYCLE = 0.8
_UNLIKE, _UNLIKE_IF_APART = 0.5, 0.7
_CLEAR_FLUTTER = 5.0  # its waves, over hum and high-frequency noise
_NARROW, _SMALL_T = 0.025, 0.05  # s, the spread of a complex's slopes; and of its height


def complex_similarity(
    sums: np.ndarray, seen: np.ndarray, centres: np.ndarray, fs: float
) -> np.ndarray:
    """For each lead, how well it repeats at these beats: a correlation in the QRS band.

    It is the one that a quarter of the beats reach with a quarter of the others, so that ectopic
    beats do not lower it. It is NaN with too few beats. `seen` is (lead, beat), and 0 in a gap.
    """
    slopes = gaussian_filter1d(cut_boxes(sums, centres - 0.2 * fs, _HOP * fs, 46), 0.8, order=1)
    similarity = np.full(len(seen), np.nan)
    for lead, (rows, shown) in enumerate(zip(slopes, seen > 0, strict=True)):
        if shown.sum() >= _FEWEST_BEATS:
            rows = _unit(rows[shown] - uniform_filter1d(rows[shown], 9))
            quarter = -1 - len(rows) // 4
            similarity[lead] = np.sort(np.sort(rows @ rows.T)[:, quarter])[quarter]
    return similarity


def holds_no_heart(similarity: np.ndarray, clarity: np.ndarray) -> np.ndarray:
    """For each lead, whether it does not repeat with the beats that another lead shows clearly.

    More is asked of a lead in which the detector found no beats, or other beats.
    """
    is_unlike = similarity < np.where(clarity > 1e-3, _UNLIKE, _UNLIKE_IF_APART)
    return is_unlike & (similarity > _SAME_COMPLEX).any()


def shows_a_heart(screened: np.ndarray, similarity: np.ndarray, fs: float) -> bool:
    """Whether any lead repeats its complexes; or, where none are sharp, its largest waves."""
    if (similarity > _SAME_COMPLEX).any():
        return True
    seconds = (~np.isnan(screened)).sum(axis=1) / fs
    return seconds.max() < _SHORTEST or any(_recurs(x, fs) for x in screened[seconds >= _SHORTEST])


def _recurs(signal: np.ndarray, fs: float) -> bool:
    """Match the largest wave of every two seconds, 0.6 s long, against the rest of the lead."""
    slopes, width = _slopes(signal, fs), 30
    slopes = slopes[~np.isnan(slopes)]
    count = (len(slopes) - width) // 100
    if count < 2:
        return True
    waves = _unit(sliding_window_view(slopes, width)[: 100 * count])
    power = gaussian_filter1d(slopes**2, width / 8)[width // 3 :][: len(waves)]
    largest = power.reshape(count, 100).argmax(axis=1) + 100 * np.arange(count)
    is_apart = np.abs(np.arange(len(waves)) - largest[:, np.newaxis]) >= width
    matches = np.sort((waves[largest] @ waves.T * is_apart).reshape(count, count, 100).max(axis=2))
    # A rhythm comes back often. Agonal beats are few, but they are most of what the lead holds.
    return bool(
        np.quantile(matches[:, -max(1, round(count / 5))], 0.75) > _SAME_WAVE
        or matches[:, -1] @ power[largest] > _SAME_LONE_WAVE * power[largest].sum()
    )


def swings_regularly(signal: np.ndarray, times: np.ndarray, fs: float) -> np.ndarray:
    """For each time, whether a cycle of 0.3 to 3 s repeats, as in a smooth ventricular rhythm."""
    slopes, width = np.nan_to_num(_slopes(signal, fs)), 150
    if len(slopes) < 2 * width:
        return np.zeros(len(times), bool)
    windows = _unit(sliding_window_view(slopes, width))
    starts, lags = np.arange(0, len(windows), 25), np.arange(1, width)
    is_regular = np.zeros(len(starts), bool)
    similarity = windows[starts] @ windows.T
    for sign in -1, 1:
        others = starts[:, np.newaxis] + sign * lags
        alike = np.take_along_axis(similarity, others % len(windows), 1) * (
            others == others % len(windows)
        )
        has_turned = np.minimum.accumulate(alike, axis=1) < 0  # or any slow wave would pass
        is_regular |= ((alike > _SAME_CYCLE) & has_turned)[:, 14:].any(axis=1)
    middles = (starts + width / 2) * 2 * _HOP * fs
    return (np.abs(times[:, np.newaxis] - middles[is_regular]) < 2 * fs).any(axis=1)


def _slopes(signal: np.ndarray, fs: float) -> np.ndarray:
    """Every 20 ms, and NaN near a gap."""
    step, x = 2 * _HOP * fs, signal[np.newaxis]
    levels = cut_boxes(running_sums(x), np.zeros(1), step, int(len(signal) / step))[0, 0]
    seen = minimum_filter1d(seen_at(x, step * np.arange(len(levels)))[0], 5)
    return np.where(seen > 0, gaussian_filter1d(levels, 0.8, order=1), np.nan)


def flutters_clearly(signals: np.ndarray, cleaned: np.ndarray, fs: float) -> bool:
    """Fibrillation does not repeat. It is told from an open input by how little else there is.

    Both arrays are (lead, sample) in flutter and less the baseline. Only `signals` has its hum.
    """
    waves = uniform_filter1d(np.nan_to_num(cleaned), max(2, round(2 * _HOP * fs)))
    rest = np.abs(signals - waves)
    return any(
        known.any() and np.median(np.abs(a[known])) > _CLEAR_FLUTTER * np.median(b[known])
        for a, b, known in zip(waves, rest, ~np.isnan(cleaned + signals), strict=True)
    )


def are_p_waves(
    sums: np.ndarray, centres: np.ndarray, weights: np.ndarray, fs: float
) -> np.ndarray:
    """For each beat, whether it is a P wave alone, as in ventricular standstill.

    A ventricular complex is narrow, or has a T wave, and the wider it is the larger that is. Each
    beat is judged on the mean of its neighbours of like size. `weights` are (lead, beat).
    """
    lags = _HOP * np.arange(-30, 46)
    inside = np.abs(lags) < 0.125
    rows = cut_boxes(sums, centres + lags[0] * fs, _HOP * fs, len(lags))
    weights = weights / (weights.sum(axis=0) + 1e-300)
    sizes, order = (
        (weights * np.ptp(rows[..., inside], axis=2)).sum(axis=0),
        np.arange(len(centres)),
    )
    pools = np.abs(order - order[:, np.newaxis]) <= 12
    pools &= (sizes < 1.6 * sizes[:, np.newaxis]) & (1.6 * sizes > sizes[:, np.newaxis])
    # One wave with something beside it must not lend that to all its neighbours as a T wave.
    beside = (weights * np.ptp(rows[..., ~inside], axis=2)).sum(axis=0)
    usual = np.sort(np.where(pools, beside, np.inf))[order, pools.sum(axis=1) // 2]
    pools &= beside <= 2 * usual[:, np.newaxis]
    means = pools @ rows
    means /= np.ptp(means[..., inside], axis=2, keepdims=True) + 1e-300
    energy = np.einsum("lb,lbi->bi", weights, np.diff(means[..., inside]) ** 2)
    energy, times = energy / (energy.sum(axis=1, keepdims=True) + 1e-300), lags[inside][1:]
    spread = np.sqrt(np.abs(energy @ times**2 - (energy @ times) ** 2))
    outside = gaussian_filter1d(means, 2)[..., np.abs(lags) > 0.115]
    waves = (weights * np.ptp(outside, axis=2)).sum(axis=0)
    return (
        (pools.sum(axis=1) > 2) & (spread > 0.85 * _NARROW) & (waves < _SMALL_T * spread / _NARROW)
    )


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-300)
