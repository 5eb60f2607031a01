"""Recorded noise, from the MIT-BIH Noise Stress Test Database (Moody et al., 1984)."""

from functools import cache
from math import ceil
from typing import NamedTuple

import numpy as np

from skbw.datasets._common import Signal, filtered
from skbw.datasets._devices import scored_stretches, wander_of
from skbw.datasets._lifting import WANDER_FS, change_rate
from skbw.datasets._physionet import load_record

_FS, _LENGTH = 360, 650_000  # of each of its records


class Band(NamedTuple):
    """A noise record, less what lies beyond a cutoff in Hz."""

    record: str
    cutoff: float
    passes: str = "lowpass"
    window: tuple[str, float] | None = None  # of the resampler, if not the usual


WANDER = Band("bw", 3)
SLOW_MOTION = Band("em", 3)
MOTION = Band("em", 40)
MUSCLE = Band("ma", 5, "highpass")


class Noise:
    """Random stretches of one lead of the noise records.

    With no lead it makes the same random draws, but loads nothing and gives zeros.
    """

    def __init__(self, rng: np.random.Generator, lead: int | None) -> None:
        self.rng, self._lead = rng, lead
        self._load, self._lift = cache(load_noise), cache(wander_of)

    def stretch(self, band: Band, fs: float, length: int) -> Signal:
        """`length` samples at the rate `fs`, from a random place."""
        start = self.rng.integers(length, ceil(_LENGTH * fs / _FS) - 2 * length)
        if self._lead is None:
            return np.zeros(length)
        return self._load(band, fs, self._lead)[start : start + length].copy()

    def lifted(self, device: str, fs: float, length: int) -> Signal:
        """The wander of a random donor, at the rate `fs`. It may be shorter than `length`."""
        stretches = scored_stretches(device)
        stretch = stretches[self.rng.integers(len(stretches))]
        if self._lead is None:
            return np.zeros(length)
        return change_rate(self._lift(stretch), WANDER_FS, fs)[:length]


def load_noise(band: Band, fs: float, lead: int) -> Signal:
    lead = 0 if band.record == "em" else lead  # its second lead holds little motion
    noise = load_record(f"nstdb/{band.record}", leads=lead).signals[0]
    noise = filtered(noise, 4, band.cutoff, band.passes, _FS)
    return change_rate(noise, _FS, fs, **{"window": band.window} if band.window else {})
