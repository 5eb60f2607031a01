import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import resample_poly

import skbw
from benchmarks import beats as benchmark
from skbw.beats import _detection, find_beats
from skbw.beats._kernels.qrs import search
from skbw.datasets import add_wander, load_record, make_ecg
from skbw.decomposition._locating import locate_beats


def assert_same_beats(found, expected, fs, seconds=0.05):
    assert len(found) == len(expected)
    assert np.abs(found - expected).max() <= seconds * fs


def test_f1_against_the_experts_of_mitdb(physionet):
    total = sum(benchmark.counts(path, find_beats) for path in benchmark.records(physionet))
    assert benchmark.f1(*total) >= 0.995


@pytest.mark.parametrize("fs", [100, 513.625, 2000])
@pytest.mark.parametrize("heart_rate", [30, 75, 220])
def test_every_beat_at_any_rate(heart_rate, fs):
    options = {"heart_rate": heart_rate, "ectopic": 0, "return_beats": True, "random_state": 0}
    clean, beats = make_ecg(4, duration=20, fs=fs, **options)
    for signal, true in zip(add_wander(clean, fs, random_state=0), beats, strict=True):
        found = find_beats(signal, fs)
        start, stop = true[1] - 0.1 * fs, true[-2] + 0.1 * fs
        assert_same_beats(found[(found > start) & (found < stop)], true[1:-1], fs)


@pytest.mark.parametrize(("gain", "offset"), [(1e-3, 0), (200, 1024), (-1, 0)])
def test_unit_offset_and_polarity_do_not_matter(real_ecg, gain, offset):
    signal, fs = real_ecg
    assert_array_equal(find_beats(gain * signal + offset, fs), find_beats(signal, fs))


def test_noise_and_a_flat_line_have_no_beats():
    noise = np.random.default_rng(0).normal(size=20_000)
    for signal in noise, np.ones(5000), np.full(5000, np.nan), np.sin(np.arange(5000) / 300), [1.0]:
        assert len(find_beats(signal, 500)) == 0


def test_gaps_lose_only_the_beats_in_them(real_ecg):
    signal, fs = real_ecg[0][:7200].copy(), real_ecg[1]
    expected = find_beats(signal, fs)
    start, stop = (expected[[9, 15]] + expected[[10, 16]]) // 2
    signal[start:stop] = signal[::37] = np.nan
    assert_same_beats(find_beats(signal, fs), np.delete(expected, np.s_[10:16]), fs)


def test_spikes_in_one_lead_are_outvoted():
    (record,), (true,) = make_ecg(1, duration=20, n_leads=3, return_beats=True, random_state=1)
    record[0, np.random.default_rng(0).integers(0, 10_000, 25)] += 30
    assert_same_beats(find_beats(record, 500), true, 500)


def test_blocks_equal_the_whole(real_ecg, monkeypatch):
    signal = resample_poly(real_ecg[0], 25, 36)
    in_frames = find_beats(signal, 250)
    monkeypatch.setattr(_detection, "FRAME", 600)
    assert_same_beats(in_frames, find_beats(signal, 250), 250)


@pytest.mark.parametrize(
    ("signal", "fs", "message"),
    [
        (np.zeros(1000), None, "sampling rate"),
        (np.zeros((5000, 12)), 500, "last axis"),
        (np.r_[np.zeros(700), np.inf], 500, "sample 700"),
        ([], 500, "real numbers"),
    ],
)
def test_bad_input_is_refused(signal, fs, message):
    with pytest.raises(ValueError, match=message):
        find_beats(signal, fs)


@pytest.mark.filterwarnings("ignore:No beats", "ignore:Beats were")
@pytest.mark.parametrize("leads", [[0], [1], [0, 1]])
def test_all_that_find_beats_give_the_same_samples(physionet, leads):
    signals = load_record("mitdb/203").signals[leads, :54_000]
    found, parts = find_beats(signals, 360), skbw.decompose(signals, 360)
    assert np.isin(parts.beats, found).mean() > 0.99
    assert len(parts.beats) > 0.97 * len(found)
    centres = locate_beats(signals, 360.0).centres
    assert np.abs(centres[:, np.newaxis] - found).min(axis=1).max() < 0.09 * 360
    assert len(centres) > 0.97 * len(found)


@pytest.mark.parametrize("seconds", [4, 10, 30])
def test_a_sample_less_than_whole_seconds_changes_no_level(real_ecg, seconds):
    signal, fs = real_ecg
    x = np.array([signal[: seconds * fs] * np.linspace(0.3, 3, seconds * fs)])
    whole, cut = (search(each, float(fs)).power for each in (x, x[:, :-1].copy()))
    assert_allclose(cut[:-20], whole[: len(cut) - 20], rtol=0.01, atol=1e-4)


def test_no_level_of_noise_switches_the_band(real_ecg):
    signal, fs = real_ecg
    noise = np.random.default_rng(0).normal(size=(1, 10 * fs))
    found = [
        search(signal[: 10 * fs] + size * noise, float(fs)) for size in np.arange(0, 0.3, 0.002)
    ]
    assert np.abs(np.diff([each.power for each in found], axis=0)).max() < 0.05
    assert np.abs(found[-1].power - found[-1].qrs_power).max() > 0.1


def test_a_start_up_swing_is_no_beat():
    x, t = make_ecg(1, heart_rate=45, random_state=0)[0], np.arange(5000) / 500
    x = x[find_beats(x, 500)[0] + 250 :]
    swing = (30 * np.exp(-t / 0.1) * np.cos(12 * t))[: len(x)]
    assert_same_beats(find_beats(x + swing, 500), find_beats(x, 500), 500)


def test_the_edge_of_a_gap_that_hides_a_complex_is_no_beat():
    (x,), (true,) = make_ecg(1, fs=250, ectopic=0, return_beats=True, random_state=0)
    x[true[4] - 28 : true[4] + 28] = np.nan
    assert np.abs(find_beats(x, 250) - true[4]).min() > 100
