"""What is taken off the working copy, what stays in it, and whose heart it is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import resample_poly

from skbw.beats import find_beats
from skbw.beats._screening import screen
from skbw.datasets import load_record, make_ecg


def screened(x, fs, time_scale=None):
    return screen(np.array(x, ndmin=2, order="C"), float(fs), time_scale)


def bells(t, rate, width):
    """Gaussians of height 1, and of `width` seconds at half of it."""
    return 0.5 ** ((2 * (t * rate % 1 - 0.5) / rate / width) ** 2)


def lead_at(real_ecg, fs, seconds=10):
    signal, own = real_ecg
    return resample_poly(signal[: seconds * own], fs, own, padtype="line")


@pytest.mark.parametrize("fs", [250, 360, 500, 1000, 4000])
@pytest.mark.parametrize("width", [0.01, 0.014, 0.02])
def test_a_narrow_complex_is_no_spike(fs, width):
    t = np.arange(10 * fs) / fs
    x = bells(t, 1.13, width) + np.random.default_rng(0).normal(0, 0.004, len(t))
    assert_allclose(screened(x, fs).signals[0], x, atol=0.03)


def test_the_narrow_complexes_of_a_real_lead_are_found(physionet):
    signals = load_record("mitdb/101").signals[:, :21_600]
    true, found = (find_beats(lead, 360) for lead in signals)
    true = true[abs(true / 360 - 32.5) > 2.5]  # where muscle noise buries them
    assert np.abs(true[:, np.newaxis] - found).min(axis=1).max() < 0.05 * 360


@pytest.mark.parametrize("fs", [250, 360, 500, 1000])
@pytest.mark.parametrize("shape", [[0.5, 1, -1, -0.5], [1, 1], [4]])
@pytest.mark.parametrize("rate", [1.17, 4, 25])
def test_spikes_are_no_beats(real_ecg, fs, shape, rate):
    x = lead_at(real_ecg, fs)
    onsets = np.diff(np.floor(np.arange(len(x)) / fs * rate), prepend=0)
    found = find_beats(x + np.convolve(onsets, shape)[: len(x)], fs)
    assert_allclose(found, find_beats(x, fs), atol=0.1 * fs)


@pytest.mark.parametrize("fs", [360, 512, 1000])
@pytest.mark.parametrize("rate", [25, 30])
@pytest.mark.parametrize(("hum", "width"), [(1.5, 0.0035), (0, 0.0035), (0.3, 0.007)])
def test_pulses_at_half_the_mains_frequency_are_no_mouse(real_ecg, fs, rate, hum, width):
    x = lead_at(real_ecg, fs)
    t = np.arange(len(x)) / fs
    buzz = hum * np.sin(4 * np.pi * rate * t) - 0.1 * np.cos(2 * np.pi * rate * t)
    buzz += 0.4 * bells(t, rate, width)
    assert screened(x + buzz, fs).time_scale == 1
    assert_allclose(find_beats(x + buzz, fs), find_beats(x, fs), atol=0.05 * fs)


@pytest.mark.parametrize("rate", [150, 170, 200])
@pytest.mark.parametrize("width", [0.014, 0.02])
def test_an_adult_with_narrow_complexes_and_steep_t_waves_is_no_small_heart(rate, width):
    t = np.arange(5000) / 500
    x = bells(t, rate / 60, width) + 0.3 * bells(t - 30 / rate, rate / 60, 0.06)
    assert screened(x + np.random.default_rng(0).normal(0, 0.01, 5000), 500).time_scale == 1


@pytest.mark.parametrize("name", ["010/JS00005", "010/JS00081"])
def test_a_real_tachycardia_is_no_small_heart(physionet, name):
    signals = load_record(f"ecg-arrhythmia/WFDBRecords/01/{name}").signals
    assert [screened(x, 500).time_scale for x in (signals, *signals)] == [1] * 13


@pytest.mark.parametrize("times", [4, 5, 8])
def test_a_heart_that_runs_faster_is_a_small_heart(real_ecg, times):
    signal, fs = real_ecg
    assert times / 1.7 < screened(signal[: 30 * fs], times * fs).time_scale < 1.7 * times


@pytest.mark.parametrize("fs", [100, 125, 360, 513.625, 2000])
@pytest.mark.parametrize("frequency", [49.8, 50, 60.2])
def test_hum_goes_up_to_the_ends_and_to_a_gap(fs, frequency):
    x = make_ecg(1, fs=fs, random_state=0)[0]
    x[round(4 * fs) : round(5 * fs)] = np.nan
    hum = np.sin(2 * np.pi * frequency * np.arange(len(x)) / fs + 1)
    assert np.nanstd(screened(x + hum, fs).signals - x) < 0.06 * hum.std()


def test_hum_of_no_size_is_on_a_threshold():
    x, wave = make_ecg(1, fs=500, random_state=0)[0], np.sin(2 * np.pi * 60 * np.arange(5000) / 500)
    x += np.random.default_rng(0).normal(0, 0.004, 5000)
    results = [screened(x + size * wave, 500).signals for size in np.arange(0, 0.1, 0.001)]
    assert np.abs(np.diff(results, axis=0)).max() < 0.006
    assert_array_equal(results[0][0], x)
    assert np.std(results[-1] - x) < 0.003


@pytest.mark.parametrize("rate", [10, 12.5])
def test_a_harmonic_of_a_small_heart_is_no_hum(rate):
    x = bells(np.arange(10_000) / 2000, rate, 0.004) + np.random.default_rng(0).normal(
        0, 0.01, 10_000
    )
    assert_allclose(screened(x, 2000, 8.0).signals[0], x, atol=0.03)


@pytest.mark.parametrize("noise", [0, 0.001])
def test_a_rail_that_the_signal_runs_into_smoothly_is_held(real_ecg, noise):
    x, t = lead_at(real_ecg, 250), np.arange(2500) / 250
    x = np.minimum(x + 12 * np.exp(-(((t - 5) / 0.8) ** 2)), 5)
    held = screened(x + np.random.default_rng(0).normal(0, noise, 2500), 250).held[0]
    assert held[abs(t - 5) < 0.5].all()
    assert not held[abs(t - 5) > 0.9].any()
