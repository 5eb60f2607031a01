"""What is neither heart nor wander is taken off a working copy, or hidden in it as a gap."""

from typing import NamedTuple

import numpy as np

from skbw._artefacts.held import hide_held
from skbw._artefacts.hum import without_mains, without_slow_hum
from skbw._artefacts.spikes import bridge_spikes
from skbw.beats._time_scale import find_time_scale

_SMALL_HEART = 2.5  # a time scale at which a harmonic of the heart rate can pass for railway hum


class Screened(NamedTuple):
    signals: np.ndarray  # (lead, sample): less hum and spikes, and with NaN where it is held
    start: int  # of those samples in the record: NaN and padding at its ends are cut off
    held: np.ndarray  # (lead, sample) of the whole record, or empty if nothing is held
    time_scale: float


def screen(signals: np.ndarray, fs: float, time_scale: float | None) -> Screened:
    """None finds the time scale."""
    x, start, held, bends = hide_held(signals, fs, time_scale or 1.0)
    x = without_mains(x, bends, fs)
    time_scale = time_scale or find_time_scale(x, fs)
    bridge_spikes(x, fs / time_scale)
    return Screened(
        without_slow_hum(x, fs) if time_scale < _SMALL_HEART else x, start, held, time_scale
    )
