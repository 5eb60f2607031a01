"""Where the waves begin and end, on the median of like beats and in all leads at once.

A small network reads how fast the leads move together, and gives each mark a distribution over
time. Its middle is the mark, and its width the doubt. `training.delineator` makes the weights from
cardiologists' marks.
"""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from skbw._blas import one_blas_thread
from skbw._kernels.boxes import cut_boxes, running_sums

P_ONSET, QRS_ONSET, J_POINT, T_END = range(4)
HOP = 0.004  # s
LAGS = HOP * np.arange(-110, 210)  # s from a beat's centre
STEPS = LAGS[::2]  # where the network looks
DILATIONS = (1, 2, 4, 8, 16, 32, 1)
LONGEST_RR = 2.0  # s
_MOST_BEATS = 24  # in one median, so that the marks follow a changing heart
_SAME_P = 0.3  # the correlation of two beats' P waves, which fibrillatory waves stay under
_SECOND_HUMP = 0.45  # of the T wave: a U wave is smaller


class Marks(NamedTuple):
    """Both are (mark, beat), in samples, and NaN where there is no such wave."""

    places: np.ndarray
    doubts: np.ndarray  # standard errors


@one_blas_thread()
def delineate(
    signals: np.ndarray,
    centres: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    fs: float,
    *,
    guess: bool = False,
) -> Marks:
    """Like beats have one label, or -1 to go unmarked. `weights` are (lead, beat).

    Unless they may be a `guess`, the onset of P and the end of T need evidence in the beats.
    """
    places, doubts = np.full((2, 4, len(centres)), np.nan)
    sums, gaps = running_sums(signals), np.isnan(signals)
    rr = np.clip(np.diff(centres, prepend=-np.inf, append=np.inf) / fs, 0.1, LONGEST_RR)
    if len(centres) > 1:
        rr[0], rr[-1] = rr[1], rr[-2]
    for label in set(labels.tolist()) - {-1}:
        like = np.flatnonzero(labels == label)
        for beats in np.array_split(like, -(-len(like) // _MOST_BEATS)):
            rows, shown = cut_rows(sums, gaps, centres[beats], fs), weights[:, beats].mean(axis=1)
            median = median_of(rows)
            inputs = describe(median, shown, rr[beats].mean(), rr[beats + 1].mean())
            lags, widths = _read(*run_network(inputs, _load_weights()))
            places[:, beats] = centres[beats] + fs * lags[:, np.newaxis]
            doubts[:, beats] = fs * widths[:, np.newaxis]
            if not (guess or np.isnan(lags[P_ONSET])):
                places[P_ONSET, beats[~_have_the_p_wave(rows, shown, lags)]] = np.nan
            if not (guess or np.isnan(lags[T_END])) and _t_goes_on(
                median, shown, lags, rr[beats + 1]
            ):
                places[T_END, beats] = np.nan
    # A wave that would lie in a neighbour's complex is hidden in this beat.
    places[P_ONSET, 1:][places[P_ONSET, 1:] < places[J_POINT, :-1]] = np.nan
    places[T_END, :-1][places[T_END, :-1] > centres[1:]] = np.nan
    return Marks(places, np.where(np.isnan(places), np.nan, doubts))


def _have_the_p_wave(rows: np.ndarray, weights: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """For each beat, whether it and its neighbours have the same wave there as the others.

    The median of a few fibrillatory waves looks like a P wave, but they differ from beat to beat.
    """
    span = (lags[P_ONSET] - 0.02 < LAGS) & (
        min(lags[P_ONSET] + 0.14, lags[QRS_ONSET] - 0.008) > LAGS
    )
    n_beats = rows.shape[1]
    if n_beats < 2 or span.sum() < 8:
        return np.zeros(n_beats, bool)
    waves = gaussian_filter1d(rows[..., span], 2)[..., ::2]
    line = np.linalg.qr(np.vander(np.arange(waves.shape[2]), 2))[0]
    waves = waves - waves @ line @ line.T
    # Each lead counts by how little its beats differ.
    noise = _nan_median(((waves - _nan_median(waves)[:, np.newaxis]) ** 2).sum(axis=2))
    noise += 1e-6 * _nan_median((waves**2).sum(axis=2)) + 1e-300
    waves = np.hstack(np.nan_to_num(waves * np.sqrt(weights / noise)[:, np.newaxis, np.newaxis]))
    waves /= np.linalg.norm(waves, axis=1, keepdims=True) + 1e-300
    others = max(int(waves.any(axis=1).sum()) - 1, 1)
    similarity = (waves * (waves.sum(axis=0) - waves)).sum(axis=1) / others
    # A few beats agree more often by chance.
    return uniform_filter1d(similarity, 7, mode="mirror") > _SAME_P + 0.5 / others


def _t_goes_on(median: np.ndarray, weights: np.ndarray, lags: np.ndarray, rr: np.ndarray) -> bool:
    """Whether a large wave follows the mark before the next P wave, as in a notched T wave."""
    next_p = np.sort(rr)[len(rr) // 4] + np.nan_to_num(lags[P_ONSET] - 0.02, nan=-0.3)
    after = np.flatnonzero((lags[T_END] < LAGS) & (min(next_p, lags[T_END] + 0.35) > LAGS))
    t_wave = (lags[J_POINT] + 0.04 < LAGS) & (lags[T_END] + 0.01 > LAGS)
    if len(after) < 10 or not t_wave.any():
        return False
    smooth, ends = (
        gaussian_filter1d(median, 3),
        [max(LAGS.searchsorted(lags[QRS_ONSET]) - 5, 0), after[-1]],
    )
    smooth -= np.diff(smooth[:, ends]) / np.diff(LAGS[ends]) * LAGS  # wander
    scales = weights / (np.ptp(median[:, np.abs(LAGS) < 0.1], axis=1) + 1e-300)
    second, first = (np.ptp(smooth[:, span], axis=1) ** 2 * scales for span in (after, t_wave))
    known = ~np.isnan(first + second)
    return bool(second[known].sum() > _SECOND_HUMP**2 * first[known].sum())


def cut_rows(sums: np.ndarray, gaps: np.ndarray, centres: np.ndarray, fs: float) -> np.ndarray:
    """(lead, beat, lag), with NaN in gaps and beyond the ends."""
    rows = cut_boxes(sums, centres + LAGS[0] * fs, HOP * fs, len(LAGS))
    samples = np.round(centres[:, np.newaxis] + LAGS * fs).astype(np.intp)
    rows[:, (samples < 0) | (samples >= gaps.shape[1])] = np.nan
    return np.where(gaps.take(samples, axis=1, mode="clip"), np.nan, rows) if gaps.any() else rows


def median_of(rows: np.ndarray) -> np.ndarray:
    """(lead, lag). Each beat first loses the line by which it differs, which is wander."""
    changes = np.diff(rows[..., ::8], axis=2)
    usual = _nan_median(changes)[:, np.newaxis]
    tilts = np.nan_to_num(_nan_median((changes - usual).transpose(0, 2, 1)))
    rows = rows - tilts[..., np.newaxis] * LAGS / (8 * HOP)
    return _nan_median(rows - _nan_median(rows[..., 70:150:4].transpose(0, 2, 1))[..., np.newaxis])


def _nan_median(values: np.ndarray) -> np.ndarray:
    """Along axis 1. NumPy's is slow on small arrays, and warns."""
    ordered, count = np.sort(values, axis=1), (values == values).sum(axis=1, keepdims=True)
    low, high = (
        np.take_along_axis(ordered, k, axis=1)[:, 0] for k in ((count - 1) // 2, count // 2)
    )
    return (low + high) / 2


@cache
def _filters() -> np.ndarray:
    """(lag, filter and step): the level; three speeds, from sharp to smooth; and two bends."""
    shapes = (2, 0), (1, 1), (2.5, 1), (6, 1), (1.5, 2), (5, 2)  # width in hops, and derivative
    impulses, steps = np.eye(len(LAGS)), []
    for width, order in shapes:
        responses = gaussian_filter1d(impulses, width, order=order, mode="nearest")[:, ::2]
        steps.append((responses - (order > 0) * responses.mean(axis=0)) * width**order)
    return np.hstack(steps)


def describe(
    median: np.ndarray, weights: np.ndarray, rr_before: float, rr_after: float
) -> np.ndarray:
    """(step, feature). The unit, the polarity and the order of the leads do not show in them."""
    seen, median = ~np.isnan(median), median.copy()
    for lead in np.flatnonzero(~seen.all(axis=1)):
        median[lead] = (
            np.interp(LAGS, LAGS[seen[lead]], median[lead, seen[lead]]) if seen[lead].any() else 0
        )
    rows = (median @ _filters()).reshape(len(median), -1, len(STEPS))
    sizes = np.abs(rows[:, 2, np.abs(STEPS) < 0.1]).max(axis=1)
    # A small lead is mostly noise, but a tall one must not drown the rest.
    shares = weights * np.sqrt(sizes)
    shares = shares / (shares.sum() + 1e-300)
    rows /= np.maximum(sizes, 1e-300)[:, np.newaxis, np.newaxis]
    rows[:, 0] -= _nan_median(rows[:, 0])[:, np.newaxis]
    sizes = np.tensordot(shares, np.abs(rows), 1)
    speed, late = rows[:, 3], (STEPS > 0.1) & (max(rr_after - 0.12, 0.2) > STEPS)

    def cosine(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return shares @ (a * b) / np.sqrt((shares @ a**2 + 1e-5) * (shares @ b**2 + 1e-5))

    features = [
        *np.log1p(100 * sizes) / 2 - 0.5,
        np.minimum(sizes[3] / (sizes[3, late].max() + 1e-3), 2),
        cosine(rows[:, 0], speed),  # away from the usual level, or back to it
        cosine(np.roll(speed, 3, axis=1), np.roll(speed, -3, axis=1)),
        2 * STEPS,
        np.tanh(STEPS / 0.05),
        np.minimum(2 * STEPS / np.sqrt(rr_after), 2),
        np.tanh((STEPS - rr_after + 0.1) / 0.1) - np.tanh((STEPS + rr_before - 0.35) / 0.1),
        shares @ seen[:, ::2] - 1,
    ]
    return np.array(features, np.float32).T


@cache
def _load_weights() -> list[np.ndarray]:
    with files(__package__).joinpath("delineator.npz").open("rb") as file, np.load(file) as stored:
        return list(stored.values())


def run_network(x: np.ndarray, layers: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The log-odds of each mark at each step, (mark, step), and of its wave being absent."""

    def convolved(x: np.ndarray, matrix: np.ndarray, dilation: int) -> np.ndarray:
        windows = np.zeros((len(x), 3, x.shape[1]), np.float32)
        windows[dilation:, 0], windows[:, 1], windows[:-dilation, 2] = (
            x[:-dilation],
            x,
            x[dilation:],
        )
        return windows.reshape(len(x), -1) @ matrix[:-1] + matrix[-1]

    x = convolved(x, layers[0], 1)
    for matrix, dilation in zip(layers[1:-1], DILATIONS, strict=True):
        x += convolved(np.maximum(x, 0), matrix, dilation)
    odds = convolved(np.maximum(x, 0), layers[-1], 1).T
    return odds[:4], odds[4:].mean(axis=1)


def _read(odds: np.ndarray, absent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each mark's median and standard error in seconds."""
    top = odds.max(axis=1, keepdims=True)
    totals = np.exp(odds - top).cumsum(axis=1, dtype=float)
    low, lags, high = np.transpose(
        [np.interp([0.16, 0.5, 0.84], each / each[-1], STEPS + HOP) for each in totals]
    )
    lags[absent > top[:, 0] + np.log(totals[:, -1])] = np.nan
    if not lags[QRS_ONSET] < lags[J_POINT]:
        lags[:] = np.nan
    lags[[P_ONSET, T_END]] = np.where(
        [lags[0] < lags[1], lags[2] < lags[3]], lags[[P_ONSET, T_END]], np.nan
    )
    return lags, (high - low) / 2
