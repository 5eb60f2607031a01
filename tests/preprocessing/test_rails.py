"""A rail or a dropout stays a gap on its way through the steps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skbw
from skbw.datasets import make_noisy_ecg
from skbw.io import Recording
from skbw.preprocessing import _lost

ECG = make_noisy_ecg(1, fs=360, heart_rate=60, ectopic=0, random_state=0)[0][0]
FLICKER = 8 + 0.005 * np.random.default_rng(0).integers(2, size=720)
LEVELS = {"zeros": 0.0, "rail": 8.0, "flickering rail": FLICKER, "dropout": ECG[1440]}
STEPS = [
    [skbw.ReadRecords(fs=500)],
    [skbw.ReadRecords(fs=200)],
    [skbw.ReadRecords(fs=360), skbw.LowPass()],
    [skbw.ReadRecords(fs=360), skbw.Resample(to=250)],
]


def held(level):
    """From 4 to 6 s."""
    signal = ECG.copy()
    signal[1440:2160] = level
    return Recording(signal, 360, "II", "mV")


@pytest.mark.parametrize("steps", STEPS)
@pytest.mark.parametrize("name", LEVELS)
def test_after_a_filter_the_ecg_beside_it_is_cleaned_as_beside_nan(steps, name):
    pipeline = skbw.make_ecg_pipeline(*steps, skbw.BeatModelBaseline())
    cleaned, beside_nan = pipeline.fit_transform([held(LEVELS[name]), held(np.nan)])[:, 0]
    fs = pipeline[-1].fs
    assert not cleaned[4 * fs + 1 : 6 * fs - 1].any()
    assert_allclose(cleaned, np.nan_to_num(beside_nan), atol=0.1)


def test_zeros_stay_exact_at_another_rate():
    signal = skbw.ReadRecords(fs=200).fit_transform([held(0)])[0, 0]
    assert_array_equal(np.flatnonzero(signal == 0), np.arange(800, 1200))


@pytest.mark.parametrize("fs", [None, 200])
@pytest.mark.parametrize("name", LEVELS)
def test_among_windows_it_is_a_gap_and_no_pause(name, fs):
    recording = held(LEVELS[name])
    assert_allclose(skbw.cut_windows(recording, 2.0, fs=fs).table["gap"], np.eye(5)[2], atol=0.01)
    intervals = skbw.cut_windows(recording, 1.0, at="beats", fs=fs).table["rr_before"]
    assert intervals.isna().sum() == 2
    assert intervals.max() < 1.3


def test_it_is_found_across_blocks(monkeypatch):
    monkeypatch.setattr(_lost, "_BLOCK", 1450)
    lost = _lost.lost_samples(held(8.0).signals, 360)
    assert_array_equal(np.flatnonzero(lost), np.arange(1440, 2160))


def test_a_drawn_step_is_filtered():
    step = np.repeat([[0.0, 1.0]], 500, axis=1)
    assert 0.3 < skbw.LowPass(fs=500).fit_transform(step)[0, 500] < 0.7
