"""Rows whose stamps fit no single rate. Their values are interpolated to an even one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw.io._leads import GLANCE
from skbw.io._samples import Floats
from skbw.io._text.grid import Grid

_MOST_DRIFT = 0.05  # seconds between a sample and its stamp
_RUN = 50  # rows over which a rate is sustained
_FEW_LEVELS = 16  # a channel with no more is a state or a marker


@dataclass
class Placement:
    """When each row was sampled, in seconds from the first."""

    times: Floats
    lost: NDArray[np.bool_]  # whether rows were lost after each but the last
    slowest: float  # of the sustained rates
    fastest: float

    def resample(self, values: Floats, fs: float) -> Floats:
        """Return a column at an even rate, with NaN where rows or values are missing."""
        from scipy.interpolate import Akima1DInterpolator

        even = np.arange(round(self.times[-1] * fs) + 1) / fs
        rows = np.interp(even, self.times, np.arange(len(values)))
        nearest = np.rint(rows).astype(np.int64)
        result = values[nearest]
        in_gap = self.lost[rows.astype(np.int64).clip(max=len(self.lost) - 1)]
        result[in_gap & (np.abs(even - self.times[nearest]) > 0.5 / fs)] = np.nan
        known = ~np.isnan(values)
        if known.mean() > 0.5 and len(np.unique(values[known][:GLANCE])) > _FEW_LEVELS:
            curve = Akima1DInterpolator(self.times[known], values[known], method="makima")
            inside = ~(np.isnan(result) | in_gap)
            result[inside] = curve(even[inside].clip(*curve.x[[0, -1]]))
        return result


def place_rows(stamps: Floats, grid: Grid, seconds: float) -> Placement | None:
    """Time the rows by their stamps, unless the grid will do or the stamps are too coarse."""
    skips, periods = np.diff(grid.samples) > 1, np.diff(stamps) / grid.period
    is_slowed = _runs(skips).all(axis=1).any()  # at half the rate, every other row seems lost
    # Steps of random length add up like lost rows, but a real loss makes its own step longer.
    is_random = skips.sum() > 4 and np.median(periods[skips]) < 1.4
    is_random = is_random and np.percentile(periods, 5) > 1 / 4  # the rows come in no packets
    if grid.steady and grid.drift * seconds <= _MOST_DRIFT and not (is_slowed or is_random):
        return None
    from scipy.ndimage import median_filter

    starts = np.flatnonzero(periods > 1 / 4)
    packet = np.diff(starts, prepend=-1, append=len(stamps) - 1).max()
    if len(stamps) < max(2 * _RUN, 10 * packet):
        return None
    if packet > 1:
        stamps = _without_jitter(stamps, grid.samples, max(_RUN, 5 * packet))
    times = (stamps - stamps[0]) * seconds
    steps = np.diff(times)
    usual = median_filter(steps, 21, mode="mirror")
    lost = skips & (steps - usual > np.maximum(0.6 * usual, 12 * np.median(abs(steps - usual))))
    kept = _runs(steps[~lost]).mean(axis=1)
    if not (len(kept) and steps.min() > 0):
        return None
    return Placement(times, lost, *(1 / np.percentile(kept, [98, 2])))


def _runs(values: NDArray[Any]) -> NDArray[Any]:
    return values[: len(values) // _RUN * _RUN].reshape(-1, _RUN)


def _without_jitter(stamps: Floats, samples: Floats, rows: int) -> Floats:
    """A packet is stamped on arrival, so only the mean over several tells the device's clock."""
    from scipy.interpolate import make_interp_spline

    parts = np.linspace(0, len(stamps), len(stamps) // rows + 1).astype(np.int64)
    means = (np.add.reduceat(each, parts[:-1]) / np.diff(parts) for each in (samples, stamps))
    return np.asarray(make_interp_spline(*means, k=1)(samples))
