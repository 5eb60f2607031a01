"""Stretches where the recording stands at one value: rails, dropouts and padding."""

import numpy as np

from skbw._kernels import kernel
from skbw.beat_model.parameters import Parameters
from skbw.beat_model.windows import median


def find_held(signals: np.ndarray, fs: float, p: Parameters) -> list[tuple[int, int, int]]:
    """The lead, start and stop of each stretch in which the heart cannot be seen."""
    runs = constant_runs(
        signals, max(4, round(p.shortest_hold * fs)), max(4, round(p.shortest_padding * fs))
    )
    if len(runs) == 0:
        return []
    return [
        (lead, start, stop)
        for lead in np.unique(runs[:, 0])
        for start, stop in _held(signals[lead], runs[runs[:, 0] == lead, 1:], fs, p)
    ]


def _held(x: np.ndarray, runs: np.ndarray, fs: float, p: Parameters) -> np.ndarray:
    """Tell a hold from the flat line on which a noise-free ECG or a test pulse is drawn."""
    starts, stops = runs.T
    lengths, values = stops - starts, x[starts]
    between = np.r_[starts, len(x)] - np.r_[0, stops]
    rounding = 4 * _rounding(x)
    # A wave leaves a flat line and is back on it within a beat.
    is_wave = (between[1:-1] < p.longest_beat * fs) & (np.abs(np.diff(values)) <= rounding)
    if between[1:-1][is_wave].sum() > (between.sum() - np.isnan(x).sum()) * 0.6:
        return runs[~(np.r_[False, is_wave] | np.r_[is_wave, False])]
    # Coarse steps of an ADC leave runs too, but those are short and are left by a single step.
    changes = np.abs(np.diff(x))
    step = np.min(changes[changes > rounding], initial=np.inf)
    leaves = np.fmax(
        *(np.abs(x[np.clip(i, 0, len(x) - 1)] - values) for i in (starts - 2, stops + 1))
    )
    at_limit = (values == np.nanmin(x)) | (values == np.nanmax(x))
    ties = (
        np.mean(np.delete(changes, np.concatenate([np.arange(a, b - 1) for a, b in runs])) == 0)
        if between.sum()
        else 1.0
    )
    by_chance = (ties > 0.1) & (leaves < 4.5 * step) & ~at_limit
    return runs[~by_chance | (lengths > p.longest_beat * fs)]


@kernel
def _rounding(x: np.ndarray) -> float:
    """Samples this close are equal. It goes by their usual size, which a fill value cannot move."""
    sizes, count = np.empty(33), 0
    for i in range(0, len(x), len(x) // 32 + 1):
        sizes[count] = abs(x[i])
        count += sizes[count] > 0
    return 1e-12 * median(sizes[:count])


@kernel
def constant_runs(signals: np.ndarray, shortest: int, at_an_end: int) -> np.ndarray:
    """Rows of lead, start and stop, for each run of at least `shortest` equal samples."""
    n, stride = signals.shape[1], at_an_end // 2
    runs, count = np.empty((len(signals) * (n // shortest + 2), 3), np.int64), 0
    for lead in range(len(signals)):
        x, stop, rounding = signals[lead], 0, _rounding(signals[lead])
        for i in range(0, n - stride + 1, stride):
            if i >= stop and abs(x[i + stride - 1] - x[i]) <= rounding:
                start, stop = i, i + 1
                while start > 0 and abs(x[start - 1] - x[i]) <= rounding:
                    start -= 1
                while stop < n and abs(x[stop] - x[i]) <= rounding:
                    stop += 1
                if stop - start >= (shortest if 0 < start < stop < n else at_an_end):
                    runs[count, 0], runs[count, 1], runs[count, 2] = lead, start, stop
                    count += 1
    return runs[:count]
