import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import resample_poly

from benchmarks import beats as benchmark
from skbw.beats import _detection, find_beats
from skbw.datasets import add_wander, make_ecg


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
    whole = find_beats(signal, 250)
    monkeypatch.setattr(_detection, "_BLOCK_SECONDS", 60)
    assert_same_beats(find_beats(signal, 250), whole, 250)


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
