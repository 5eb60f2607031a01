"""Small inputs for the model's steps."""

import numpy as np
from hypothesis import strategies as st

from skbw.beat_model.grid import Traits, lay_out
from skbw.beat_model.parameters import PARAMETERS as P

FS = 200.0
generators = st.integers(0, 10_000).map(np.random.default_rng)


def pulses(t, at, width):
    return np.exp(-0.5 * ((t[:, None] - np.atleast_1d(at)) / width) ** 2).sum(axis=1)


def plain_ecg(t, beats):
    """P, R and T waves, with an R of 1."""
    return (
        0.1 * pulses(t, beats - 0.18, 0.02)
        + pulses(t, beats, 0.012)
        + 0.25 * pulses(t, beats + 0.28, 0.05)
    )


def traits_of(intervals, oddness=0.0):
    """Of beats so many seconds apart, and the record's length. The outer two lie beyond it."""
    centres, ones = np.r_[0, np.cumsum(intervals)] - 0.2, np.ones(len(intervals) + 1)
    rr = np.r_[intervals[0], intervals]
    odd = oddness * ones
    traits = Traits(centres * FS, rr, -0.07 * ones, odd, 1 - odd, 0.2 * ones, 0.25 * ones)
    return traits, int((centres[-1] - 0.1) * FS)


def grid_of(intervals, oddness=0.0):
    traits, n = traits_of(intervals, oddness)
    return lay_out(traits, FS, n, np.zeros(1, bool), P)
