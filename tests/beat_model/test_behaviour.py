import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import resample_poly

import skbw
from skbw.benchmark import make_trials
from skbw.datasets import add_wander, load_annotations, load_record, make_ecg

FS = 250


def microvolts(error, fs=FS):
    return 1000 * np.sqrt(np.nanmean(error[..., round(fs / 2) : -round(fs / 2)] ** 2))


def cleaned(X, fs=FS, **params):
    return skbw.BeatModelBaseline(fs=fs, **params).transform(X)


@pytest.mark.parametrize("heart_rate", [30, 50, 90, 150, 220])
@pytest.mark.parametrize("ectopic", [0, 0.3])
def test_it_beats_the_best_filter_at_any_heart_rate(heart_rate, ectopic):
    clean = make_ecg(6, duration=30, fs=FS, heart_rate=heart_rate, ectopic=ectopic, random_state=3)
    noisy = add_wander(clean, FS, random_state=0)
    filtered = skbw.WhittakerBaseline(fs=FS).transform(noisy)
    assert microvolts(cleaned(noisy) - clean) < 0.8 * microvolts(filtered - clean)


@pytest.mark.parametrize("shift", [-0.3, 0.3])
def test_a_steady_st_shift_stays(shift):
    options = {"duration": 20, "fs": FS, "ectopic": 0, "random_state": 0}
    level, shifted = make_ecg(6, st_shift=0, **options), make_ecg(6, st_shift=shift, **options)
    wander, change = add_wander(level, FS, random_state=1) - level, shifted - level
    effect = cleaned(shifted + wander) - cleaned(level + wander)
    assert np.sum(effect * change) / np.sum(change**2) == pytest.approx(1, abs=0.05)


def test_three_beats_are_enough():
    clean = make_ecg(10, duration=2.9, fs=FS, heart_rate=62, ectopic=0, random_state=0)
    noisy = add_wander(clean, FS, kind="breathing", amplitude=0.5, random_state=0)
    assert microvolts(cleaned(noisy) - clean) < 25


@pytest.mark.filterwarnings("ignore:No beats", "ignore:Beats were")
@pytest.mark.parametrize("lookahead", [None, 3.0])
@pytest.mark.parametrize("fs", [100, 250, 500, 2000])
@pytest.mark.parametrize("starts", [[5], [0.3], np.arange(0.5, 9.6), np.arange(1, 10, 2)])
def test_the_impulse_test_of_electrocardiographs(starts, fs, lookahead):
    x = np.zeros(10 * fs)
    for start in starts:
        x[round(start * fs) :][: fs // 10] = 3
    for noise in 0, np.random.default_rng(0).normal(0, 0.001, len(x)):
        error = cleaned([x + noise, -x - noise], fs, lookahead=lookahead) - [x + noise, -x - noise]
        assert np.abs(error).max() < 0.1
        assert np.abs(np.diff(error)).max() * fs < 0.3  # mV/s


@pytest.fixture(scope="module")
def twelve_leads():
    clean = make_ecg(4, fs=FS, n_leads=12, random_state=0)
    noisy = add_wander(clean, FS, random_state=0)
    noisy[:, 2], clean[:, 2] = noisy[:, 1] - noisy[:, 0], clean[:, 1] - clean[:, 0]
    return noisy, clean


def test_einthovens_law_still_holds(twelve_leads):
    result = cleaned(twelve_leads[0])
    assert_allclose(result[:, 2], result[:, 1] - result[:, 0], atol=1e-8)


@pytest.mark.parametrize("fault", ["flat", "noise", "lost", "wander", "spikes", "off for 3 s"])
@pytest.mark.parametrize("n_leads", [3, 12])
def test_a_bad_lead_does_not_spoil_the_others(twelve_leads, fault, n_leads):
    noisy, clean = (each[:, :n_leads] for each in twelve_leads)
    rng, spoiled, t = np.random.default_rng(0), noisy.copy(), np.arange(noisy.shape[-1]) / FS
    spoiled[:, 0] = {
        "flat": 5.0,
        "noise": rng.normal(0, 3, len(t)),
        "lost": np.nan,
        "wander": noisy[:, 0] + 5 * np.sin(7 * t) * np.sin(t),
        "spikes": noisy[:, 0] + 20 * (rng.random(len(t)) < 0.003),
        "off for 3 s": np.where(abs(t - 5) < 1.5, 10, noisy[:, 0]),
    }[fault]
    without = microvolts(cleaned(noisy[:, 1:]) - clean[:, 1:])
    assert microvolts((cleaned(spoiled) - clean)[:, 1:]) < 1.25 * without


@pytest.mark.filterwarnings("ignore:Beats were")
def test_flutter_is_left_in_and_the_beats_around_it_are_not_harmed():
    clean = make_ecg(1, duration=40, fs=FS, heart_rate=70, ectopic=0, random_state=0)
    t = np.arange(clean.size) / FS
    flutter = abs(t - 20) < 6
    clean[0, flutter] = np.sin(2 * np.pi * 4 * t[flutter]) + 0.2 * np.sin(
        2 * np.pi * 8 * t[flutter]
    )
    error = cleaned(clean + np.sin(2 * np.pi * 0.15 * t))[0] - clean[0]
    assert microvolts(error[flutter]) < 50
    assert microvolts(error[abs(t - 20) > 7]) < 10


def test_real_flutter_swings_about_zero(physionet):
    recording, labels = load_record("mitdb/207", leads=0), load_annotations("mitdb/207")
    result = skbw.remove_baseline(recording.signals[0], recording.fs)
    episodes = labels.samples[np.isin(labels.symbols, ["[", "]"])].reshape(-1, 2)
    seconds = np.concatenate([result[a:b][: (b - a) // 360 * 360] for a, b in episodes])
    assert np.abs(seconds.reshape(-1, 360).mean(axis=1)).mean() < 0.3 * seconds.std()


def test_lost_samples_hide_no_beats(real_ecg):
    signal, fs = real_ecg[0][:10800], real_ecg[1]
    holed = np.where(np.random.default_rng(0).random(len(signal)) < 0.02, np.nan, signal)
    assert microvolts(cleaned([holed], fs) - cleaned([signal], fs), fs) < 5


@pytest.mark.parametrize("fs", [100, 2000])
def test_the_error_on_real_ecg_is_the_same_at_any_rate(physionet, fs):
    def at_that_rate(signal, own):
        there = resample_poly(signal, fs, int(own), padtype="line")
        baseline = there - skbw.remove_baseline(there, fs)
        return signal - np.interp(
            np.arange(len(signal)) * fs / own, np.arange(len(there)), baseline
        )

    trials = make_trials("recorded")
    here, there = (
        np.mean([microvolts(run(c.recorded, c.fs) - c.clean, c.fs) for c in trials])
        for run in (skbw.remove_baseline, at_that_rate)
    )
    assert there == pytest.approx(here, rel=0.1)


@pytest.mark.parametrize("lookahead", [0.5, 3.0, 10])
def test_it_looks_no_further_ahead_than_told(real_ecg, lookahead):
    signal, fs = real_ecg[0][:9000], real_ecg[1]
    whole = cleaned([signal], fs, lookahead=lookahead)[0]
    for cut in 5000, 5123, 5399:
        final = cut - int(lookahead * fs)
        assert_array_equal(
            cleaned([signal[:cut]], fs, lookahead=lookahead)[0, :final], whole[:final]
        )


def test_a_wave_that_one_lead_of_twelve_shows_is_kept(twelve_leads):
    noisy, clean = twelve_leads
    change = np.zeros_like(noisy)
    for record, added in zip(clean, change, strict=True):
        beat = skbw.beats.find_beats(record, FS)[4]
        added[7, beat + 30 :][:50] = 0.3 * np.hanning(50)
    assert np.sum((cleaned(noisy + change) - cleaned(noisy)) * change) > 0.85 * np.sum(change**2)


@pytest.mark.parametrize("gap", [0, FS])
def test_no_swing_wherever_the_start_or_a_gap_cuts_a_beat(gap):
    whole = make_ecg(3, duration=12, fs=FS, heart_rate=65, ectopic=0.2, random_state=2)
    clean = np.concatenate([whole[:, start:][:, : 10 * FS] for start in range(0, FS, 4)])
    tilted = clean + 5 + 0.3 * np.arange(10 * FS) / FS
    tilted[:, :gap] = np.nan
    assert np.percentile(np.nanmax(np.abs(cleaned(tilted) - clean), axis=1), 97) < 0.1
