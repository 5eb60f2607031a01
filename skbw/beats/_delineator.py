"""Where the waves begin and end, on the median of like beats and in all leads at once.

A small network reads how fast the leads move together, and gives each mark a distribution over
time. Its middle is the mark, and its width the doubt. `training.delineator` makes the weights from
cardiologists' marks.
"""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from skbw._kernels.boxes import cut_boxes, running_sums

P_ONSET, QRS_ONSET, J_POINT, T_END = range(4)
HOP = 0.004  # s
LAGS = HOP * np.arange(-110, 210)  # s from a beat's centre
STEPS = LAGS[::2]  # where the network looks
DILATIONS = (1, 2, 4, 8, 16, 32, 1)
LONGEST_RR = 2.0  # s
_MOST_BEATS = 24  # in one median, so that the marks follow a changing heart


class Marks(NamedTuple):
    """Both are (mark, beat), in samples, and NaN where there is no such wave."""

    places: np.ndarray
    doubts: np.ndarray  # standard errors


def delineate(
    signals: np.ndarray, centres: np.ndarray, labels: np.ndarray, weights: np.ndarray, fs: float
) -> Marks:
    """Like beats have one label, or -1 to go unmarked. `weights` are (lead, beat)."""
    places, doubts = np.full((2, 4, len(centres)), np.nan)
    sums, gaps = running_sums(signals), np.isnan(signals)
    rr = np.clip(np.diff(centres, prepend=-np.inf, append=np.inf) / fs, 0.1, LONGEST_RR)
    if len(centres) > 1:
        rr[0], rr[-1] = rr[1], rr[-2]
    for label in set(labels.tolist()) - {-1}:
        like = np.flatnonzero(labels == label)
        for beats in np.array_split(like, -(-len(like) // _MOST_BEATS)):
            median = median_of(cut_rows(sums, gaps, centres[beats], fs))
            inputs = describe(
                median, weights[:, beats].mean(axis=1), rr[beats].mean(), rr[beats + 1].mean()
            )
            lags, widths = _read(*run_network(inputs, _load_weights()))
            places[:, beats] = centres[beats] + fs * lags[:, np.newaxis]
            doubts[:, beats] = fs * widths[:, np.newaxis]
    # A wave that would lie in a neighbour's complex is hidden in this beat.
    places[P_ONSET, 1:][places[P_ONSET, 1:] < places[J_POINT, :-1]] = np.nan
    places[T_END, :-1][places[T_END, :-1] > centres[1:]] = np.nan
    return Marks(places, np.where(np.isnan(places), np.nan, doubts))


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
    from scipy.ndimage import gaussian_filter1d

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
