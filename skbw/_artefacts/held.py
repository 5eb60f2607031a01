"""Stretches where the recording stands at one value: rails, dropouts and padding."""

import numpy as np
from numpy import uint64

from skbw._artefacts.spikes import usual_bends
from skbw._kernels import kernel
from skbw._kernels.gaps import join_gaps
from skbw._kernels.windows import median

_SHORTEST, _SHORTEST_PADDING, _LONGEST_BEAT = 0.2, 0.06, 1.5  # s
_RANGE = 1e32  # squares of squares must stay within floating point
_OUT_OF_RANGE = (
    f"The signal holds values beyond {_RANGE:g}, which no unit of ECG explains. "
    "If they mark missing samples, replace them with NaN."
)
_BIN = 0.02  # s: a gap this short hides no wave
_FLICKER = 0.04  # usual bends: how far a rail may stray from its level
_AT_LIMIT = 0.004  # of its distance from the usual level: how far a saturated signal may stray
_FAINT = 0.002  # usual bends: noise that is far below any recording's own


@kernel
def hide_held(signals: np.ndarray, fs: float, time_scale: float) -> tuple:
    """A copy with NaN where it is held, cut to what is left and with its shortest gaps joined.

    With it come its first sample, the held samples (or no row if there are none), and each
    lead's usual bend.
    """
    start, stop = _recorded(signals)
    x, held, is_held = signals[:, start:stop].copy(), np.zeros(signals.shape, np.bool_), False
    lost, bends = _check_range(x), usual_bends(x, fs)
    before, after = _joint_padding(x, bends, fs), _joint_padding(x[:, ::-1], bends, fs)
    for lead in range(len(x)):
        row, marks = x[lead], held[lead, start:stop]
        marks[:before] = marks[len(row) - after :] = True
        if _mark_held(row, bends[lead], fs, marks) or before + after:
            for i in range(len(row)):
                marks[i] &= not np.isnan(row[i])
                row[i], is_held = np.nan if marks[i] else row[i], True
    if lost or is_held:
        first, stop = _recorded(x)
        x = join_gaps(x[:, first:stop].copy(), round(_BIN * fs / max(time_scale, 1.0)))
        start, bends = start + first, usual_bends(x, fs)
    return x, start, held[: len(held) * is_held], bends


@kernel
def _check_range(signals: np.ndarray) -> int:
    """Refuse huge values, make a lead of tiny ones flat, and count the lost samples."""
    lost = 0
    for lead in range(len(signals)):
        x, huge, heard = signals[lead], 0, 0
        for i in range(len(x)):
            lost, huge = lost + np.isnan(x[i]), huge + (abs(x[i]) >= _RANGE)
            heard += abs(x[i]) > 1 / _RANGE
        if huge:
            raise ValueError(_OUT_OF_RANGE)
        for i in range(0 if heard else len(x)):
            x[i] *= 0
    return lost


@kernel
def _recorded(signals: np.ndarray) -> tuple[int, int]:
    """The first sample that any lead has, and the one after the last."""
    n = signals.shape[1]
    start, stop = n, 0
    for lead in range(len(signals)):
        first, last = 0, n
        while first < start and np.isnan(signals[lead, first]):
            first += 1
        while last > stop and np.isnan(signals[lead, last - 1]):
            last -= 1
        start, stop = first, last
    return (start, stop) if stop else (0, n)


@kernel
def _joint_padding(signals: np.ndarray, bends: np.ndarray, fs: float) -> int:
    """How many samples at the start are a constant in all leads, perhaps under faint white noise.

    One lead may well be as still between two beats, so it takes half a second of leads in all.
    Long exact padding is left to `_mark_held`.
    """
    (n_leads, n), shortest = signals.shape, max(4, round(_SHORTEST_PADDING * fs))
    if n < 2 * shortest:
        return 0
    levels, noise, votes = np.zeros(n_leads), np.zeros(n_leads), 0
    for lead in range(n_leads):
        x, roughness = signals[lead], 0.0
        for i in range(shortest):
            levels[lead] += (x[i] - x[0]) / shortest
        levels[lead] += x[0]
        for i in range(shortest):
            noise[lead] += abs(x[i] - levels[lead]) / shortest
            roughness += abs(x[i] - x[max(i - 1, 0)]) / (shortest - 1)
        if not noise[lead] <= _FLICKER / 2 * bends[lead]:
            return 0
        is_blank = noise[lead] == 0 and np.all(x[: int(_LONGEST_BEAT * fs)] == x[0])  # says nothing
        votes += noise[lead] <= min(roughness, _FAINT * bends[lead]) and not is_blank
    if 2 * votes <= n_leads:
        return 0
    length, units = shortest, noise + 1e-4 * bends + 1e-300
    while length < n - 1 and _is_at(signals[:, length], levels, units):
        length += 1
    is_exact = length > _SHORTEST * fs and noise.max() == 0
    if length * n_leads < 0.5 * fs or is_exact or length > n / 2:
        return 0
    back = 0
    for i in range(length, min(n, length + int(_LONGEST_BEAT * fs))):
        back = (back + 1) * _is_at(signals[:, i], levels, units)
        if back > _SHORTEST * fs:  # the flat line on which a test pulse is drawn
            return 0
    # Where a wave runs into the constant, no one sample is the border. So take whole bins.
    step = max(1, round(_BIN * fs))
    is_jump = np.mean(np.abs(signals[:, length] - levels) > _FLICKER * bends) > 0.75
    return length if is_jump else -(-length // step) * step


@kernel
def _is_at(sample: np.ndarray, levels: np.ndarray, noise: np.ndarray) -> bool:
    total = 0.0
    for lead in range(len(sample)):
        total += ((sample[lead] - levels[lead]) / noise[lead]) ** 2
    return total < 4 * len(sample) + 20


@kernel
def _mark_held(x: np.ndarray, bend: float, fs: float, held: np.ndarray) -> bool:
    """Mark the samples of one lead in which the heart cannot be seen. Returns whether any are."""
    shortest, n = max(4, round(_SHORTEST * fs)), len(x)
    runs = _constant_runs(x, max(4, round(_SHORTEST_PADDING * fs)))
    is_long = np.empty(len(runs), np.bool_)
    for k in range(len(runs)):
        is_at_an_end = (runs[k, 0] == 0 and not held[0]) or (runs[k, 1] == n and not held[-1])
        is_long[k] = runs[k, 1] - runs[k, 0] >= shortest or is_at_an_end
    found = _mark_rails(x, bend, shortest, held) | _mark_limits(x, bend, shortest, held)
    if is_long.any():
        long = runs[is_long]
        for run in long[_are_held(x, long, _LONGEST_BEAT * fs)]:
            held[run[0] : run[1]], found = True, True
    # Padding goes on through a calibration pulse, whose parts are each too short to count.
    edge = shortest // 10 + 1
    for turn in range(2 * len(runs) if found or held[0] or held[-1] else 0):
        start, stop = runs[turn if turn < len(runs) else 2 * len(runs) - 1 - turn]
        if start == 0 or stop == n:
            continue
        if held[max(start - edge, 0) : start].any():
            held[max(start - edge, 0) : stop] = True
        if held[stop : stop + edge].any():
            held[start : stop + edge] = True
    return found


@kernel
def _mark_rails(x: np.ndarray, bend: float, shortest: int, held: np.ndarray) -> bool:
    """A rail may drift or flicker. What tells it from a pause is that it lies far from the ECG."""
    n, stop, found = len(x), 0, False
    stray, hop = _FLICKER * bend, shortest // 4
    for start in range(0, n - shortest, hop):
        if start >= stop and abs(x[start + shortest - hop] - x[start]) < stray:
            level, stop = x[start], start
            while stop < n and abs(x[uint64(stop)] - level) < stray:
                level, stop = level + (x[uint64(stop)] - level) * (1 / shortest), stop + 1
            first = start
            while first > 0 and abs(x[first - 1] - x[start]) < stray:
                first -= 1
            is_rail = shortest <= stop - first < n - shortest
            for lag in (hop, 2 * hop, 4 * hop):
                is_rail &= first < lag or abs(x[first - lag] - x[start]) > bend / 2
                is_rail &= stop + lag >= n or abs(x[stop + lag] - level) > bend / 2
            if is_rail:
                held[first:stop], found = True, True
    return found


@kernel
def _mark_limits(x: np.ndarray, bend: float, shortest: int, held: np.ndarray) -> bool:
    """A rail that the signal runs into smoothly: it rests at its highest or its lowest value."""
    probes, found = x[:: shortest // 2], False
    low, high = np.inf, -np.inf
    for value in probes:
        low, high = value if value < low else low, value if value > high else high
    if not high - low > bend:
        return False
    spread = probes[:: len(probes) // 32 + 1]
    usual = median(spread[~np.isnan(spread)])
    for limit in low, high:
        stray, stop = min(_AT_LIMIT * abs(limit - usual), _FLICKER / 2 * bend), 0
        for probe in range(0, len(x) if abs(limit - usual) > bend / 2 else 0, shortest // 2):
            if probe >= stop and abs(x[probe] - limit) < stray:
                start = stop = probe
                while start > 0 and abs(x[start - 1] - limit) < stray:
                    start -= 1
                while stop < len(x) and abs(x[stop] - limit) < stray:
                    stop += 1
                if stop - start >= shortest:
                    held[start:stop], found = True, True
    return found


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
        start, stop = runs[k, 0], runs[k, 1]
        outside -= stop - start
        for i in range(start + 1, stop):
            ties -= x[i] == x[i - 1]
        # A wave leaves a flat line and is back on it within a beat.
        last = runs[max(k - 1, 0), 1]
        if k and start - last < longest_beat and abs(x[start] - x[runs[k - 1, 0]]) <= rounding:
            in_waves, is_held[k - 1], is_held[k] = in_waves + start - last, False, False
    if in_waves > 0.6 * (outside - lost):
        return is_held
    # Coarse steps of an ADC leave runs too, but those are short and are left by a single step.
    is_coarse = outside == 0 or ties > 0.1 * (outside + len(runs) - 1)
    for k in range(len(runs)):
        start, stop, value = runs[k, 0], runs[k, 1], x[runs[k, 0]]
        leaves = np.fmax(
            abs(x[max(start - 2, 0)] - value), abs(x[min(stop + 1, len(x) - 1)] - value)
        )
        by_chance = is_coarse and leaves < 4.5 * step and low < value < high
        dies_away = leaves < 1e8 * rounding  # on both sides, as drawn waves do
        is_held[k] = not (by_chance or dies_away) or stop - start > longest_beat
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
def _constant_runs(x: np.ndarray, shortest: int) -> np.ndarray:
    """Rows of start and stop, for each run of at least `shortest` equal samples."""
    n, stride, rounding = len(x), shortest // 2, _rounding(x)
    runs, count, stop = np.empty((n // shortest + 2, 2), np.int64), 0, 0
    for i in range(0, n - stride + 1, stride):
        if i >= stop and abs(x[i + stride - 1] - x[i]) <= rounding:
            start, stop = i, i + 1
            while start > 0 and abs(x[start - 1] - x[i]) <= rounding:
                start -= 1
            while stop < n and abs(x[stop] - x[i]) <= rounding:
                stop += 1
            if stop - start >= shortest:
                runs[count, 0], runs[count, 1], count = start, stop, count + 1
    return runs[:count]
