"""What is neither heart nor wander is taken off a working copy, or hidden in it as a gap."""

from typing import NamedTuple

import numpy as np

from skbw._artefacts.held import joint_padding, mark_held
from skbw._artefacts.hum import MAINS, fit_hum, steady_amplitude
from skbw._artefacts.spikes import bridge_spikes, largest_bends, usual_bend
from skbw._kernels import kernel
from skbw._kernels.gaps import join_gaps
from skbw.beats._time_scale import is_blunt, settle_spikes

_BIN = 0.02  # s
_RANGE = 1e32  # squares of squares must stay within floating point
# In usual bends. A harmonic of a small heart's rate can pass for faint hum.
_LEAST_HUM, _LEAST_HUM_IN_SMALL_HEART = 0.02, 0.1


class Screened(NamedTuple):
    signals: np.ndarray  # (lead, sample): less hum and spikes, and with NaN where it is held
    start: int  # of those samples in the record: NaN and padding at its ends are cut off
    held: np.ndarray  # (lead, sample) of the whole record, or empty if nothing is held
    time_scale: float


def screen(signals: np.ndarray, fs: float, time_scale: float | None) -> Screened:
    """None finds the time scale."""
    x, start, held, hum, is_plain, largest = _first_look(signals, fs, time_scale or 0.0)
    if largest >= _RANGE:
        raise ValueError(
            f"The signal holds values beyond {_RANGE:g}, which no unit of ECG explains. "
            "If they mark missing samples, replace them with NaN."
        )
    if is_plain:
        return Screened(x, start, held, time_scale or 1.0)
    is_strong = hum > _LEAST_HUM_IN_SMALL_HEART
    x, time_scale = settle_spikes(
        _without_hum(x, is_strong & (np.array(MAINS) >= 50), fs), fs, time_scale
    )
    if time_scale < 2.5:
        x = _without_hum(x, (hum > _LEAST_HUM) & ~(is_strong & (np.array(MAINS) >= 50)), fs)
    return Screened(x, start, held, time_scale)


def without_slow_hum(signals: np.ndarray, fs: float) -> np.ndarray:
    """A copy less railway hum, which a mean over 20 ms would not cancel."""
    x, has_hum = (
        np.array(signals, np.float64, order="C"),
        np.zeros((len(signals), len(MAINS)), bool),
    )
    for lead, row in zip(x, has_hum, strict=True):
        row[-1] = (
            steady_amplitude(lead, MAINS[-1], fs)
            > _LEAST_HUM * usual_bend(largest_bends(lead, fs))
            > 0
        )
    return _without_hum(x, has_hum, fs)


def _without_hum(x: np.ndarray, has_hum: np.ndarray, fs: float) -> np.ndarray:
    for lead in np.flatnonzero(has_hum.any(axis=1)):
        x[lead] -= fit_hum(x[lead : lead + 1], np.compress(has_hum[lead], MAINS).tolist(), fs)[0]
    return x


@kernel
def _first_look(signals: np.ndarray, fs: float, time_scale: float) -> tuple:
    """All that a plain record needs: one of an adult, with no hum and no spikes."""
    start, stop = _recorded(signals)
    x, held, is_held = signals[:, start:stop].copy(), np.zeros(signals.shape, np.bool_), False
    lost, wild, bends = 0, 0, np.empty(len(x))
    for lead in range(len(x)):
        row, heard = x[lead], 0
        for i in range(len(row)):
            lost, wild = lost + np.isnan(row[i]), wild + (abs(row[i]) >= _RANGE)
            heard += abs(row[i]) > 1 / _RANGE
        for i in range(0 if heard else len(row)):
            row[i] *= 0
        bends[lead] = usual_bend(largest_bends(row, fs))
    before, after = joint_padding(x, bends, fs), joint_padding(x[:, ::-1], bends, fs)
    for lead in range(len(x)):
        row, marks = x[lead], held[lead, start:stop]
        marks[:before] = marks[len(row) - after :] = True
        if mark_held(row, bends[lead], fs, marks) or before + after:
            for i in range(len(row)):
                marks[i] &= not np.isnan(row[i])
                row[i], is_held = np.nan if marks[i] else row[i], True
    if lost or is_held:
        first, stop = _recorded(x)
        x = join_gaps(x[:, first:stop].copy(), round(_BIN * fs / max(time_scale, 1.0)))
        start += first
    hum, is_plain = np.zeros((len(x), len(MAINS))), time_scale > 0 or is_blunt(x, fs)
    for lead in range(len(x)):
        bend = usual_bend(largest_bends(x[lead], fs)) if lost or is_held else bends[lead]
        for k in range(len(MAINS) if bend > 0 else 0):
            hum[lead, k] = steady_amplitude(x[lead], MAINS[k], fs) / bend
            is_plain &= hum[lead, k] <= _LEAST_HUM
        is_plain = is_plain and not bridge_spikes(x[lead].copy(), bend, fs / (time_scale or 1.0))
    return x, start, held[: len(held) * is_held], hum, is_plain, _RANGE * wild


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
