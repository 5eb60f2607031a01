import numpy as np
import pytest

from skbw.datasets import make_ecg
from skbw.datasets._lifting import TRIMMED_SECONDS, WANDER_FS, lift_wander


def wander(t):
    return 0.4 * np.sin(2 * np.pi * 0.23 * t) + 0.1 * np.sin(2 * np.pi * 1.7 * t)


@pytest.mark.parametrize("fs", [100, 360, 513.625])
def test_it_finds_the_wander_that_was_added(fs):
    for heart in make_ecg(4, duration=30, fs=fs, heart_rate=75, ectopic=0, random_state=0):
        lifted = lift_wander(heart + 3 + wander(np.arange(len(heart)) / fs), fs)
        assert np.std(lifted - wander(TRIMMED_SECONDS + np.arange(len(lifted)) / WANDER_FS)) < 0.04


def test_only_regular_and_like_beats_make_a_donor():
    regular, ectopic = (
        make_ecg(1, duration=30, fs=250, ectopic=each, random_state=0)[0] for each in (0, 0.4)
    )
    noise, holed = (
        np.random.default_rng(0).normal(size=7500),
        np.where(regular > 0.5, np.nan, regular),
    )
    assert lift_wander(regular, 250) is not None
    for signal in ectopic, noise, holed, np.zeros(7500), regular[:500]:
        assert lift_wander(signal, 250) is None
