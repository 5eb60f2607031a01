"""Stretches where the recording stands at one value: rails, dropouts and padding."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel
from skbw.beat_model.parameters import Parameters
from skbw.beat_model.windows import median


@kernel
def find_held(signals: np.ndarray, fs: float, p: Parameters) -> np.ndarray:
    """Rows of lead, start and stop, for each stretch in which the heart cannot be seen."""
    runs = constant_runs(
        signals, max(4, round(p.shortest_hold * fs)), max(4, round(p.shortest_padding * fs))
    )
    first = count = 0
    for stop in range(1, len(runs) + 1):
        if stop == len(runs) or runs[stop, 0] != runs[first, 0]:
            is_held = _are_held(signals[runs[first, 0]], runs[first:stop], p.longest_beat * fs)
            for k in range(first, stop):
                for column in range(3):
                    runs[count, column] = runs[k, column]
                count += is_held[k - first]
            first = stop
    return runs[:count]


@kernel
def _are_held(x: np.ndarray, runs: np.ndarray, longest_beat: float) -> np.ndarray:
    """Tell a hold from the flat line on which a noise-free ECG or a test pulse is drawn."""
    is_held, rounding = np.ones(len(runs), np.bool_), 4 * _rounding(x)
    low, high, step, ties, lost = np.inf, -np.inf, np.inf, 0, 0
    for i in range(len(x)):
        low, high = x[i] if x[i] < low else low, x[i] if x[i] > high else high
        lost += np.isnan(x[i])
    for i in range(len(x) - 1):
        change = abs(x[uint64(i + 1)] - x[i])
        step, ties = change if rounding < change < step else step, ties + (change == 0)
    outside, in_waves = len(x), 0
    for k in range(len(runs)):
        start, stop = runs[k, 1], runs[k, 2]
        outside -= stop - start
        for i in range(start + 1, stop):
            ties -= x[i] == x[i - 1]
        # A wave leaves a flat line and is back on it within a beat.
        last = runs[max(k - 1, 0), 2]
        if k and start - last < longest_beat and abs(x[start] - x[runs[k - 1, 1]]) <= rounding:
            in_waves, is_held[k - 1], is_held[k] = in_waves + start - last, False, False
    if in_waves > 0.6 * (outside - lost):
        return is_held
    # Coarse steps of an ADC leave runs too, but those are short and are left by a single step.
    is_coarse = outside == 0 or ties > 0.1 * (outside + len(runs) - 1)
    for k in range(len(runs)):
        start, stop, value = runs[k, 1], runs[k, 2], x[runs[k, 1]]
        leaves = np.fmax(
            abs(x[max(start - 2, 0)] - value), abs(x[min(stop + 1, len(x) - 1)] - value)
        )
        by_chance = is_coarse and leaves < 4.5 * step and low < value < high
        is_held[k] = not by_chance or stop - start > longest_beat
    return is_held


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
