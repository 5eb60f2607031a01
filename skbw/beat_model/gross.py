"""What towers over a lead's beats for a moment: a wild sample, a pulse, a start-up swing."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel
from skbw.beat_model.parameters import Parameters
from skbw.beat_model.windows import median


@kernel
def swings(levels: np.ndarray, seen: np.ndarray, p: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """The largest change within three bins, for each lead and longest beat; and its median.

    That median stands in for the QRS height until the beats are found.
    """
    n, window = levels.shape[1], round(p.longest_beat / p.bin_width)
    largest, usual = np.zeros((len(levels), max(1, n // window))), np.empty(len(levels))
    n_windows, shown = largest.shape[1], np.empty(largest.shape[1])
    for lead in range(len(levels)):
        y, count = levels[lead], 0
        for w in range(n_windows):
            swing = 0.0
            for i in range(max(3, w * n // n_windows), (w + 1) * n // n_windows):
                change = max(abs(y[i] - y[i - 3]), abs(y[i] - y[i - 1]))
                swing = max(swing, change * seen[lead, i])
            largest[lead, w], shown[count] = swing, swing
            count += swing > 0
        usual[lead] = median(shown[:count])
    return largest, usual


@kernel
def find_wild_samples(
    signals: np.ndarray, fs: float, heights: np.ndarray, p: Parameters
) -> np.ndarray:
    """Rows of lead, start and stop, for spikes that are far too tall for how narrow they are."""
    lag, n = max(1, round(p.bin_width / 4 * fs)), signals.shape[1]
    found = [(0, 0, 0) for _ in range(0)]
    for lead in range(len(signals)):
        x, limit, count = signals[lead], p.wild * heights[lead], 0
        for i in range(n - lag):  # a quick look first
            count += abs(x[uint64(i + lag)] - x[i]) > limit
        for i in range(n if count and limit > 0 else 0):
            up = x[i] - x[i - lag] if i >= lag else np.nan
            down = x[i] - x[i + lag] if i < n - lag else np.nan
            up, down = down if np.isnan(up) else up, up if np.isnan(down) else down  # beside a gap
            if up * down > 0 and min(abs(up), abs(down)) > limit:
                found.append((lead, max(0, i - lag + 1), min(n, i + lag)))
    rows = np.empty((len(found), 3), np.int64)
    for k in range(len(found)):
        rows[k, 0], rows[k, 1], rows[k, 2] = found[k]
    return rows


def find_gross(
    levels: np.ndarray, largest: np.ndarray, heights: np.ndarray, fs: float, p: Parameters
) -> np.ndarray:
    """Rows of lead, start and stop, for stretches far from their running median."""
    found = []
    for lead in (largest.max(axis=1) > p.gross * heights).nonzero()[0]:
        from scipy.ndimage import maximum_filter1d, median_filter

        y, windows = levels[lead], largest[lead]
        # Beats tower over a long pause too, but they go on.
        lasting = np.maximum(median_filter(windows, 5, mode="mirror"), heights[lead])
        height = lasting[np.arange(len(y)) * len(windows) // len(y)]
        away = np.abs(y - median_filter(y, round(p.longest_beat / p.bin_width) | 1, mode="mirror"))
        # With its flanks, and a bin to spare.
        gross = maximum_filter1d(
            (maximum_filter1d(away, 9) > p.gross * height) & (away > height), 3
        )
        edges = np.flatnonzero(np.diff(gross, prepend=False, append=False)) * p.bin_width * fs
        found += [(lead, start, stop) for start, stop in edges.round().reshape(-1, 2)]
    return np.array(found, np.int64).reshape(-1, 3)
