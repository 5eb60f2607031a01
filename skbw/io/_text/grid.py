"""From uneven time stamps to an even grid: which sample each row is, and how long one lasts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skbw.io._samples import Floats


@dataclass
class Grid:
    """Lengths are in the unit of the stamps."""

    samples: Floats  # the sample number of each row
    period: float
    scatter: float  # the range of the stamps about the grid
    error: float  # the standard error of the period, as a share of it
    steady: bool  # one rate fits all stamps
    drift: float  # the furthest that a sample lies from its stamp; 0 if jitter explains it


def fit_grid(stamps: Floats, counted: Floats | None = None) -> Grid:
    """Fit stamps that start at zero, never fall, and end above zero.

    `counted` holds the sample numbers according to a counter, which may miss whole laps.
    """
    if even := _count_periods(stamps):
        samples, jitter = even
    else:
        base = np.arange(len(stamps), dtype=float) if counted is None else counted
        period = _rough_period(stamps, base)
        for _ in range(2):
            samples, jitter = _find_losses(stamps, base, period)
            period = _slope(samples, stamps)
    period = _slope(samples, stamps)
    timed = _timed(stamps)
    spread = samples[timed].std() * period * np.sqrt(len(samples[timed]))
    offsets = samples * -period
    offsets += stamps  # in place, as a day has many rows
    scatter = float(np.ptp(offsets))
    error = float(offsets[timed][:: 1 + len(stamps) // 10**6].std() / spread)
    steady = scatter <= 3 * max(jitter, period) + 0.01 * period * len(stamps)
    drift = max(offsets.max() - offsets[0], offsets[0] - offsets.min())
    return Grid(samples, period, scatter, error, steady, drift * (drift > 2 * jitter))


def round_rate(grid: Grid, seconds: float) -> float:
    """Return the simplest rate that the stamps allow, given the seconds in their unit."""
    rate = 1 / (grid.period * seconds)
    loose = min(grid.scatter / (grid.period * grid.samples[-1]), 0.005)
    if abs(round(rate) - rate) <= max(loose, 1e-10) * rate:
        return float(round(rate))
    of_simple_period = 1 / float(f"{1 / rate:.2g}")  # such as 3 ms
    simple = [of_simple_period, *(round(rate, digits) for digits in range(1, 9))]
    return next((x for x in simple if abs(x - rate) <= max(3 * grid.error, 1e-10) * rate), rate)


def _count_periods(stamps: Floats) -> tuple[Floats, float] | None:
    """Return the sample numbers and the usual step, if each step tells how many periods it is."""
    steps = np.diff(stamps, prepend=0)
    usual = float(np.median(steps[1:]))
    if not 0 < 0.6 * usual <= steps[1:].min():
        return None
    if _is_rounding(steps[1:], usual) or _is_bursts(steps[1:], usual):
        return None
    steps /= steps[1:].mean(where=steps[1:] < 1.55 * usual)
    np.maximum(np.rint(steps, out=steps)[1:], 1, out=steps[1:])
    return np.cumsum(steps, out=steps), usual


def _timed(stamps: Floats) -> NDArray[np.int64] | slice:
    """Return the rows whose stamp is their own: where many share one, the first of them."""
    changes = stamps[1:] > stamps[:-1]
    shared = 2 <= np.count_nonzero(changes) < len(stamps) / 3
    return np.flatnonzero(changes) + 1 if shared else slice(None)


def _slope(samples: Floats, stamps: Floats) -> float:
    timed = _timed(stamps)
    samples, stamps = samples[timed], stamps[timed]
    centred = samples - samples.mean()
    return float(centred @ stamps / (centred @ centred))


def _is_rounding(steps: Floats, usual: float) -> bool:
    """Tell 800 Hz in whole ms (1, 1, 1, 2, ...) from 1000 Hz with rows lost at random."""
    double = np.flatnonzero((steps > 1.99 * usual) & (steps < 2.01 * usual))
    if len(double) < max(4, 0.01 * len(steps)):
        return False
    spacing = np.diff(double)
    exact = np.mean(np.abs(steps / usual - np.rint(steps / usual)) < 0.01) > 0.99
    regular = np.mean(np.abs(spacing - np.median(spacing)) <= 1) > 0.9
    digits = np.log10(usual)  # the step must be the last digit of the stamps
    return bool(exact and regular and abs(digits - round(digits)) < 0.005)


def _is_bursts(steps: Floats, usual: float) -> bool:
    """Tell whether rows were stamped on arrival, a few at a time, with longer pauses between."""
    pauses = steps[steps > 1.55 * usual]
    many = len(pauses) >= max(4, len(steps) / 300)
    return bool(many and np.median(pauses) * len(pauses) > usual * len(steps))


def _rough_period(stamps: Floats, samples: Floats) -> float:
    def over(rows: NDArray[np.int64], lag: int) -> float:
        t, n = stamps[rows], samples[rows]
        return float(np.median((t[lag:] - t[:-lag]) / (n[lag:] - n[:-lag])))

    mean = float(stamps[-1] / samples[-1])
    rough = over(np.arange(len(stamps)), max(len(stamps) // 10, 1)) or mean
    # Rows that arrive in bursts are timed from one burst to another.
    firsts = np.flatnonzero(np.diff(stamps) > rough / 2) + 1
    if len(firsts) < 3:
        return mean
    bursts = len(firsts) < len(stamps) / 3
    return over(firsts, int(np.clip(len(firsts) // 8, 1, 6 if bursts else 40)))


def _find_losses(stamps: Floats, base: Floats, period: float) -> tuple[Floats, float]:
    """Add the lost samples to `base`, and return the jitter too.

    A late row is followed by rows that catch up; after a loss, all rows stay late.
    """
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    lateness = stamps / period - base
    unhurried = np.flatnonzero(np.diff(stamps) > period / 2)
    burst = int(np.diff(unhurried, prepend=-1, append=len(stamps) - 1).max())
    reach = min(max(40, 3 * burst), len(stamps))
    floor = minimum_filter1d(lateness, reach, mode="nearest", origin=-(reach // 2))  # looks ahead
    jitter = maximum_filter1d(lateness - floor, 4 * reach)
    rises = np.flatnonzero(np.diff(floor) > np.maximum(0.75 * jitter[1:], 0.75))
    # Near the end, late rows have had no time to catch up.
    sure = np.diff(floor)[rises] > 3 * jitter[rises] + 1
    rises = rises[sure | (rises < len(stamps) - 1 - max(2 * burst, 10))] + 1
    lost = np.zeros(len(stamps))
    edges = np.r_[0, rises, len(stamps)]
    level = np.median if burst < 4 else np.min
    for before, row, after in zip(edges, edges[1:], edges[2:], strict=False):
        rise = level(lateness[row : min(row + reach, after)])
        rise -= level(lateness[max(row - reach, before) : row])
        lost[row] = round(rise) if rise > 0.7 else 0
    if burst < 4:
        lost[_single_losses(lateness - np.cumsum(lost), reach)] += 1
    return base + np.cumsum(lost), float(jitter.max() * period)


def _single_losses(lateness: Floats, reach: int) -> NDArray[np.int64]:
    """Find the rows from which on the mean lateness is one period more, which jitter can hide."""
    from scipy.signal import find_peaks

    sums = np.r_[0, np.cumsum(lateness)]
    rises = (sums[2 * reach :] - 2 * sums[reach:-reach] + sums[: -2 * reach]) / reach
    rows = find_peaks(rises, height=(0.8, 1.3), distance=reach)[0] + reach
    return np.asarray(rows[lateness[rows] > lateness[rows - 1]])
