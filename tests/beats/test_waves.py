import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skbw.beats import Waves, _waves, find_beats, find_waves
from skbw.datasets import make_ecg

# Seconds from the R peak, in the beats that `drawn_ecg` draws.
DRAWN = Waves(p_onset=-0.2, qrs_onset=-0.05, r_peak=0.0, qrs_offset=0.05, t_offset=0.36)
TOLERANCE = Waves(p_onset=0.02, qrs_onset=0.015, r_peak=0.01, qrs_offset=0.015, t_offset=0.025)


def drawn_ecg(fs, *, p=0.15, t=0.3, n_beats=12):
    """A beat a second, of waves that begin and end at known times; and its R peaks in seconds."""
    phase = np.arange(round(n_beats * fs)) / fs % 1 - 0.4
    signal = np.interp(phase, [-0.05, -0.03, 0, 0.03, 0.05], [0, -0.15, 1, -0.25, 0])
    for height, start, stop in [(p, -0.2, -0.1), (t, 0.16, 0.36)]:
        signal += height * np.sin(np.pi * np.clip((phase - start) / (stop - start), 0, 1)) ** 1.5
    return signal, np.arange(n_beats) + 0.4


def assert_as_drawn(waves, peaks, fs, slack=1):
    for ours, delay, tolerance in zip(waves, DRAWN, TOLERANCE, strict=True):
        np.testing.assert_allclose(ours / fs, peaks + delay, rtol=0, atol=slack * tolerance)


@pytest.mark.parametrize("fs", [100, 128, 250, 360, 513.625, 1000, 2000])
@pytest.mark.parametrize("t", [0.3, -0.2])
def test_known_boundaries_are_found_at_any_rate(fs, t):
    signal, peaks = drawn_ecg(fs, t=t)
    assert_as_drawn(find_waves(signal, fs), peaks, fs, slack=1 + 50 / fs)


def test_wander_and_noise_leave_the_boundaries():
    signal, peaks = drawn_ecg(500)
    time = np.arange(len(signal)) / 500
    noise = np.random.default_rng(0).normal(0, 0.02, len(signal))
    waves = find_waves(signal + np.sin(2 * np.pi * 0.2 * time) + 0.5 * time + noise, 500)
    assert_as_drawn(waves, peaks, 500, slack=1.5)


@pytest.mark.parametrize("phase", [0, 1.5, 3, 4.5])
def test_wander_at_the_heart_rate_does_not_widen_the_qrs_complex(phase):
    signal, _ = drawn_ecg(500)
    waves = find_waves(signal + 0.5 * np.sin(2 * np.pi * np.arange(6000) / 500 + phase), 500)
    np.testing.assert_allclose((waves.qrs_offset - waves.qrs_onset) / 500, 0.1, atol=0.025)


def test_absent_waves_are_missing():
    assert (find_waves(drawn_ecg(500, p=0)[0], 500).p_onset == -1).all()
    assert (find_waves(drawn_ecg(500, t=0)[0], 500).t_offset == -1).all()


def test_a_broad_s_wave_belongs_to_the_complex():
    phase = np.arange(6000) / 500 % 1 - 0.4
    signal = np.interp(phase, [-0.03, 0, 0.03, 0.07, 0.11], [0, 1.2, -0.4, -0.4, 0])
    waves = find_waves(signal, 500)
    np.testing.assert_allclose((waves.qrs_offset - waves.r_peak) / 500, 0.11, atol=0.012)


@pytest.mark.parametrize("delay", [0, 0.0025, 0.005, 0.0075])
def test_a_narrow_s_wave_is_seen_at_a_low_rate(delay):
    phase = np.arange(1200) / 100 % 1 - 0.4 + delay
    signal = np.exp(-0.5 * (phase / 0.009) ** 2) - 0.4 * np.exp(-0.5 * (phase / 0.009 - 2.6) ** 2)
    assert np.abs(signal[find_waves(signal, 100).qrs_offset]).max() < 0.1


def test_an_odd_beat_keeps_its_own_width():
    signal, peaks = drawn_ecg(500)
    signal[2550:2900] = np.interp(np.arange(350), [110, 150, 190], [0, -1.5, 0])
    waves = find_waves(signal, 500, np.round(peaks * 500).astype(int))
    widths = (waves.qrs_offset - waves.qrs_onset) / 500
    np.testing.assert_allclose(widths, np.where(np.arange(12) == 5, 0.16, 0.1), atol=0.025)


def test_boundaries_in_a_gap_or_past_an_end_are_missing():
    signal, _ = drawn_ecg(500)
    whole = np.array(find_waves(signal, 500))
    signal[2800:4130] = np.nan
    cut = np.array(find_waves(signal[:5800], 500))
    expected = np.where((whole >= 5800) | ((whole >= 2800) & (whole < 4130)), -1, whole)
    np.testing.assert_allclose(cut, expected[:, expected[2] >= 0], atol=2)


@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-3, 0.3), (-200, 1024)])
def test_unit_offset_and_polarity_do_not_matter(real_ecg, gain, offset):
    signal, fs = real_ecg
    np.testing.assert_array_equal(find_waves(gain * signal + offset, fs), find_waves(signal, fs))


def test_frames_of_any_length_give_nearly_the_same(real_ecg, monkeypatch):
    """Other frames put other beats in each median, so the marks cannot be the same.

    Nine in ten stay within a sample of what the CSE working party (1985) allows between experts.
    """
    signal, fs = real_ecg
    whole = np.array(find_waves(signal, fs, guess=True))
    monkeypatch.setattr(_waves, "_FRAME", 37)
    other = np.array(find_waves(signal, fs, guess=True))
    changes = np.where((whole < 0) | (other < 0), np.nan, np.abs(other - whole) / fs)
    allowed = Waves(p_onset=0.0102, qrs_onset=0.0065, r_peak=0, qrs_offset=0.0116, t_offset=0.0306)
    assert (np.nanquantile(changes, 0.9, axis=1) <= np.array(allowed) + 1 / fs).all()
    assert np.mean((whole < 0) != (other < 0)) < 0.03


def test_leads_share_their_marks_in_any_order():
    signal, peaks = drawn_ecg(500)
    leads = np.array([signal, -0.5 * drawn_ecg(500, p=0, t=-0.1)[0], np.nan * signal])
    assert_as_drawn(find_waves(leads, 500), peaks, 500)
    np.testing.assert_array_equal(find_waves(leads[::-1], 500), find_waves(leads, 500))


@pytest.mark.parametrize("heart_rate", [150, 175, 200])
def test_a_fast_heart_has_ends_of_t(heart_rate):
    for signal in make_ecg(4, heart_rate=heart_rate, ectopic=0, random_state=0):
        assert np.mean(find_waves(signal, 500).t_offset >= 0) > 0.9


@given(
    fs=st.sampled_from([20, 33.3, 100, 500]),
    beats=st.sets(st.integers(0, 599), max_size=20),
    seed=st.integers(0, 99),
)
def test_boundaries_are_in_order_and_on_known_samples(fs, beats, seed):
    rng = np.random.default_rng(seed)
    signal = np.where(rng.random(600) < 0.02, np.nan, rng.normal(size=600).cumsum())
    waves = np.array(find_waves(signal, fs, sorted(beats)))
    assert waves[2].tolist() == sorted(beats)
    for beat in waves.T:
        assert (np.diff(beat[beat >= 0]) > 0).all()
    boundaries = np.delete(waves, 2, axis=0)
    assert np.isfinite(signal[boundaries[boundaries >= 0]]).all()


@pytest.mark.parametrize("signal", [np.zeros(1), np.ones(5000), np.full(5000, np.nan)])
def test_no_beats_give_empty_arrays(signal):
    assert [(each.shape, each.dtype) for each in find_waves(signal, 500)] == [((0,), np.int64)] * 5


def test_integers_give_what_floats_do():
    counts = np.round(drawn_ecg(500)[0] * 32000).astype(np.int16)
    np.testing.assert_array_equal(find_waves(counts, 500), find_waves(counts / 1, 500))


@pytest.mark.parametrize(
    ("signal", "fs", "beats", "message"),
    [
        (np.zeros(900), None, None, "needs the sampling rate"),
        (np.zeros(900), 500, [0.4, 1.2], "sample numbers"),
        (np.zeros(900), 500, [500, 100], "must rise"),
        (np.zeros(900), 500, [100, 900], "from 0 to 899"),
        (np.zeros(900), 500, [-1, 100], "from 0 to 899"),
        (np.r_[np.zeros(7), np.inf], 500, [3], "infinity at sample 7"),
    ],
)
def test_bad_input_is_refused(signal, fs, beats, message):
    with pytest.raises(ValueError, match=message):
        find_waves(signal, fs, beats)


def test_r_peaks_are_those_of_find_beats(real_ecg):
    np.testing.assert_array_equal(find_waves(*real_ecg).r_peak, find_beats(*real_ecg))


@pytest.mark.filterwarnings("ignore:No beats", "ignore:Beats were")
def test_on_unseen_patients_few_records_are_far_from_the_experts(physionet):
    import pandas as pd

    from benchmarks import experts

    if not all((physionet / each).is_dir() for each in ("qtdb", "ludb")):
        pytest.skip("SKBW_DATA lacks qtdb or ludb")
    misses = pd.DataFrame(map(experts.misses, experts.marked_records()))
    assert (misses.notna().mean() >= [0.9, 0.85, 0.9, 0.9]).all()  # some hearts have no P wave
    assert ((misses > pd.Series(experts.FAR)).mean() <= [1 / 100, 1 / 15, 1 / 15, 1 / 10]).all()


def test_each_record_of_the_delineators_training_is_another_persons():
    import pandas as pd

    from benchmarks import experts

    assert pd.read_csv(experts.TRAINING / "manifest.csv")["person"].is_unique
