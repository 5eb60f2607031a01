"""A figure needs positive evidence, and without it is NaN. Arrhythmia is not noise."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, sosfiltfilt

import skbw
from skbw.beat_model.model import fit_record
from skbw.beats import find_waves
from skbw.datasets import load_record
from tests.preprocessing.test_features import beating, frame
from tests.test_decompose import FS, drawn, wandering

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
T = np.arange(40 * FS) / FS


def hump(t, start, stop):
    return np.sin(np.pi * np.clip((t - start) / (stop - start), 0, 1)) ** 2


def noise(size, shape=T.shape):
    return np.random.default_rng(1).normal(0, size, shape)


def rhythm(x, fs=FS):
    return frame(skbw.RhythmFeatures, [x], fs).iloc[0]


@pytest.mark.parametrize("size", [1.5, -1])
def test_a_large_st_episode_stays_in_its_group_and_is_found(size):
    level, raised = (drawn(170, 1, odd_every=9, st_level=each)[0] for each in (0, size))
    during = np.abs(np.arange(level.shape[1]) / FS - 90) < 30
    parts = skbw.decompose(np.where(during, raised, level), FS)
    assert np.sum((parts.groups > 0) != drawn(170, 1, odd_every=9)[2]) <= 2  # the switches cut two
    assert parts.st_episodes()["deviation"].tolist() == pytest.approx([size], rel=0.05)


@pytest.mark.parametrize(("size", "seconds"), [(1.2, 60), (-1, 60), (-1, 130)])
def test_a_shift_of_st_that_begins_with_the_complex_makes_an_episode(physionet, size, seconds):
    x = load_record("qtdb/sele0112" if size > 0 else "qtdb/sele0122").signals[:1, : 200 * FS].copy()
    shift = size * np.interp(T[:100], [0, 0.04, 0.22, 0.38], [0, 1, 1, 0])
    for onset in find_waves(x, FS).qrs_onset:
        if 50 * FS < onset < (50 + seconds) * FS:
            x[0, onset : onset + 100] += shift
    parts = skbw.decompose(x, FS)
    assert parts.st_episodes()["deviation"].tolist() == pytest.approx([size], rel=0.15)


def test_a_lasting_ventricular_rhythm_makes_no_episode():
    usual, wide = (drawn(200, 1, odd_every=each)[0] for each in (None, 1))
    x = np.where(np.abs(np.arange(200 * FS) / FS - 100) < 35, wide, usual)
    assert skbw.decompose(x, FS).st_episodes().empty


def test_p_waves_alone_are_no_beats():
    x, beats, _ = drawn(130, 1)
    stopped = np.abs(np.arange(x.shape[1]) / FS - 65) < 50
    p_waves = 0.15 * hump(np.arange(x.shape[1]) / FS % 0.8, 0.1, 0.22) + noise(0.004, x.shape)
    parts = skbw.decompose(np.where(stopped, p_waves, x), FS)
    assert not stopped[parts.beats].any()
    assert len(parts.beats) == pytest.approx((~stopped[beats]).sum(), abs=1)
    assert parts.intervals()["rr"].count() < 40 and parts.trend(30.0)["beats"][1] == 0
    assert rhythm(p_waves[0, : 30 * FS])["heart_rate"] == 0


@pytest.mark.parametrize(("width", "period"), [(0.16, 1.5), (0.3, 2.5), (0.45, 3.1), (0.3, 11)])
def test_slow_and_wide_ventricular_beats_stay_usable(width, period):
    t = T % period - 0.5
    x = 0.8 * hump(t, 0, width) - 0.4 * hump(t, width - 0.05, width + 0.35) + noise(0.006)
    parts = skbw.decompose(x, FS)
    assert parts.usable.mean() > 0.9
    assert not parts.intervals()["rr"].max() > 1.2 * period


def test_fibrillation_stays_usable_and_is_no_pause(physionet):
    parts = skbw.decompose(load_record("cudb/cu04").signals[:, 240 * FS : 420 * FS], FS)
    assert parts.usable.mean() > 0.9
    assert not parts.intervals()["rr"].max() > 3


def test_no_interval_spans_flutter():
    x = np.where(np.abs(T - 20) < 6, np.sin(2 * np.pi * 4.5 * T), drawn(40, 1)[0])
    parts = skbw.decompose(x, FS)
    assert parts.usable.mean() > 0.95
    assert parts.intervals()["rr"].max() < 1.5


@pytest.mark.parametrize(("qt", "second"), [(0.6, 0.25), (0.7, 0.25), (0.7, 0.12)])
def test_a_notched_t_wave_gets_its_whole_qt_or_none(qt, second):
    t = T % 1.2 - 0.3
    x = np.interp(t, [-0.2, -0.16, -0.12, -0.04, 0, 0.04], [0, 0.1, 0, 0, 1, 0]) + noise(0.008)
    x += 0.2 * hump(t, 0.12, 0.63 * qt) + second * hump(t, 0.48 * qt, qt - 0.04)
    table, waves = skbw.decompose(x, FS).intervals(), find_waves(x, FS)
    assert table["usable"].all() and not (abs(table["qt"] - qt) > 0.06).any()
    assert ((waves.t_offset < 0) | (waves.t_offset - waves.qrs_onset > (qt - 0.06) * FS)).all()


@pytest.mark.parametrize("n_beats", [5, 9, 40])
def test_fibrillatory_waves_give_no_pr(n_beats):
    rr = np.random.default_rng(n_beats).uniform(0.5, 1.1, n_beats)
    assert skbw.decompose(beating(rr, p=0, f=0.08), FS).intervals()["pr"].isna().all()
    assert_allclose(skbw.decompose(beating(rr), FS).intervals()["pr"], 0.16, atol=0.02)


@pytest.mark.parametrize("seconds", [0.04, 0.08, 0.3, 3])
@pytest.mark.parametrize("filler", ["nan", "line", "zeros"])
def test_no_interval_spans_what_hides_a_beat(seconds, filler):
    x, beats, _ = drawn(20, 1)
    # Shorter zeros or lines are neither what a remover leaves of a rail, nor hide a complex.
    half = round(FS * max(seconds, {"nan": 0, "line": 0.1, "zeros": 0.22}[filler]) / 2)
    x = x[0] if filler == "zeros" else x[0] + 0.1 * np.sin(T[: 20 * FS])
    x[beats[9] - half : beats[9] + half] = 0 if filler == "zeros" else np.nan
    x = pd.Series(x).interpolate().to_numpy() if filler == "line" else x
    assert skbw.decompose(x, FS).intervals()["rr"].max() < 0.92
    features = rhythm(x)
    assert features["longest_pause"] < 1.15 and features["rmssd"] < 0.07


def test_a_real_pause_is_an_interval():
    x = beating([0.8] * 10 + [3.5] + [0.8] * 10)
    assert skbw.decompose(x, FS).intervals()["rr"].max() == pytest.approx(3.5, abs=0.01)
    assert rhythm(x)["longest_pause"] == pytest.approx(3.5 / 0.8, abs=0.02)


def paused(start, seconds, filling):
    """A regular rhythm with one pause, which holds `filling` of the time; and where that is."""
    x = beating([0.8] * round(start / 0.8) + [seconds] + [0.8] * 40)
    t = np.arange(len(x)) / FS
    inside = np.abs(t - 0.8 * round(start / 0.8) - 0.6 - seconds / 2) < seconds / 2 - 0.4
    return x + inside * filling(t), inside


@pytest.mark.parametrize(
    ("start", "seconds", "hum"),
    [(20, 5, 0.3), (54, 12, 0.3), (20, 25, 0), (47, 25, 0), (30, 60, 0)],
)
def test_an_electrode_that_is_off_makes_no_pause(start, seconds, hum):
    x, inside = paused(
        start, seconds, lambda t: hum * np.sin(2 * np.pi * 50 * t) + noise(0.01, t.shape)
    )
    parts = skbw.decompose(x, FS)
    assert parts.usable[inside].mean() < 0.05 and parts.usable[~inside].mean() > 0.95
    assert_allclose(parts.intervals()["rr"].dropna(), 0.8, atol=0.01)
    assert rhythm(x)["longest_pause"] < 1.1


@pytest.mark.parametrize(
    ("seconds", "filling"),
    [
        (6, np.zeros_like),
        (15, np.zeros_like),
        (30, lambda t: 0.12 * hump(t % 0.8, 0.1, 0.21)),
        (45, lambda t: 0.3 * hump(t % 7, 3, 3.3) - 0.15 * hump(t % 7, 3.25, 3.7)),
    ],
    ids=["short", "long", "P waves", "agonal beats"],
)
@pytest.mark.parametrize("hum", [0, 0.2])
def test_a_heart_that_stops_stays_usable(seconds, filling, hum):
    x = paused(50, seconds, filling)[0]
    parts = skbw.decompose(x + hum * np.sin(2 * np.pi * 60 / FS * np.arange(len(x))), FS)
    assert parts.usable.mean() > 0.98
    assert seconds > 30 or parts.intervals()["rr"].max() == pytest.approx(seconds, abs=0.02)


def test_few_intervals_between_gaps_are_all_that_counts():
    x, beats, _ = drawn(10, 1)
    x[0, beats[2] + 100 : beats[8] - 60] = np.nan
    assert 0 < rhythm(x[0])["rmssd"] < 0.1


@pytest.mark.parametrize("form", [np.float64, np.float32, lambda x: x.round(3)])
def test_a_line_that_fills_a_gap_is_not_usable(form):
    x, is_gap = wandering(drawn(40, 1)[0])[0], np.abs(T - 20) < 5
    usable = skbw.decompose(form(np.interp(T, T[~is_gap], x[~is_gap])), FS).usable
    assert not usable[is_gap].any() and usable[~is_gap].mean() > 0.98


@pytest.mark.parametrize("seconds", [0.5, 1.2])
def test_a_short_line_in_the_converters_steps_hides_no_beat(seconds):
    x, beats, _ = drawn(40, 1)
    x, is_gap = wandering(x)[0], np.abs(T - beats[20] / FS + 0.05) < seconds / 2
    x = np.round(200 * np.interp(T, T[~is_gap], x[~is_gap])) / 200
    assert skbw.decompose(x, FS).intervals()["rr"].max() < 0.92
    assert rhythm(x)["longest_pause"] < 1.15


@pytest.mark.parametrize("step", [0.005, 0.02, 0.05])
def test_a_real_pause_in_coarse_steps_is_no_line(step):
    x = beating([0.8] * 10 + [1.7] + [0.8] * 10)
    x = step * np.round((x + 0.2 * np.sin(T[: len(x)])) / step)
    assert skbw.decompose(x, FS).intervals()["rr"].max() == pytest.approx(1.7, abs=0.01)


@pytest.mark.parametrize("mains", [50, 60])
def test_an_open_input_is_not_usable(mains):
    slow = sosfiltfilt(butter(2, 5, fs=FS, output="sos"), noise(0.3)[::-1])
    parts = skbw.decompose(0.5 * np.sin(2 * np.pi * mains * T) + slow + noise(0.01), FS)
    assert not parts.usable.any()
    assert parts.trend().drop(columns=["start", "stop", "usable", "beats"]).isna().all(axis=None)


def test_one_burst_of_handling_is_no_evidence_of_a_heart(physionet):
    x, burst = noise(0.01, 60 * 360), load_record("nstdb/em").signals[0, 8 * 360 : 13 * 360]
    x[8 * 360 : 13 * 360] += 8 * (burst - burst.mean()) * np.hanning(len(burst))
    assert not skbw.decompose(x, 360).usable.any()


@pytest.mark.parametrize("n_leads", [1, 2])
def test_a_loose_electrode_that_is_handled_is_not_usable(physionet, n_leads):
    x = load_record("mitdb/213").signals[:n_leads, 300 * 360 : 480 * 360].copy()
    t, motion = np.arange(60 * 360) / 360, load_record("nstdb/em").signals[0, 40 * 360 : 100 * 360]
    bursts = 8 * (motion - motion.mean()) * hump(t % 19, 3, 8)
    x[0, 40 * 360 : 100 * 360] = 0.5 * np.sin(2 * np.pi * 50 * t) + noise(0.01, t.shape) + bursts
    parts = skbw.decompose(x, 360)
    assert parts.usable[0, 40 * 360 : 100 * 360].mean() < 0.1
    assert (parts.usable[1:].mean(axis=1) > 0.95).all()
    assert parts.intervals()["rr"].max() < 0.8


@pytest.mark.parametrize("steps", [1.9, 2.7])
def test_accelerometers_are_not_usable_and_cost_no_beat(steps):
    x, beats, _ = drawn(40, 1)
    phases = np.random.default_rng(0).uniform(0, 6, (5, 7, 1))
    orders = np.arange(1, 8)[:, np.newaxis]
    others = (np.sin(orders * (2 * np.pi * steps * T + np.sin(0.3 * T)) + phases) / orders).sum(1)
    parts = skbw.decompose(np.vstack([others + noise(0.01, others.shape), x]), FS)
    assert_allclose(parts.beats, beats, atol=2)
    assert parts.usable.mean(axis=1).round(1).tolist() == [0] * 5 + [1]


def test_clipped_tips_leave_times_and_st_levels():
    x, beats, _ = drawn(20, 1, st_level=0.1)
    parts = skbw.decompose(np.minimum(x, 0.75), FS)
    table, levels = parts.intervals(), parts.st_levels()
    assert not parts.usable[0, beats].any()
    assert table["usable"].all() and levels["usable"].all()
    assert_allclose(table["rr"][1:], np.diff(beats) / FS, atol=0.02)
    assert levels["st"].median() == pytest.approx(0.1, abs=0.015)


def test_the_clipped_tips_of_wide_beats_leave_their_times(physionet):
    x = load_record("mitdb/119").signals[0, : 60 * 360]
    table = skbw.decompose(np.minimum(x, 0.9), 360).intervals()
    assert table["usable"].all() and table["rr"][1:].notna().all()


def test_features_of_a_small_heart_are_in_real_seconds():
    x = beating(np.random.default_rng(0).uniform(0.75, 0.85, 60))
    adult, mouse = rhythm(x), rhythm(x, 8 * FS)
    assert mouse["heart_rate"] == pytest.approx(8 * adult["heart_rate"], rel=0.01)
    assert_allclose(8 * mouse[["rmssd", "pr", "qrs"]], adult[["rmssd", "pr", "qrs"]], rtol=0.15)
    assert mouse["pnn50"] == 0 < adult["pnn50"]


def test_the_features_rmssd_counts_ectopic_beats():
    x = beating([0.8] * 12 + [1.6] + [0.8] * 12)
    x += np.interp(T[: len(x)] - 10.6, [-0.07, 0, 0.07, 0.25, 0.4], [0, -2, 0, 0.6, 0])
    rr = [0.8] * 12 + [0.5, 1.1] + [0.8] * 12
    assert rhythm(x)["rmssd"] == pytest.approx(np.sqrt(np.mean(np.diff(rr) ** 2)), rel=0.1)


@pytest.mark.parametrize("step", [skbw.RhythmFeatures, skbw.QualityFeatures])
def test_features_neither_warn_nor_touch_the_warning_filters(step, monkeypatch):
    records = [
        noise(1),
        np.zeros(9 * FS),
        np.full(9 * FS, np.nan),
        noise(1)[:20],
        drawn(3, 1)[0][0],
    ]
    with warnings.catch_warnings(action="error"):
        filters, own, seen = warnings.filters, step._of_record, []

        def of_record(self, signals):
            seen.append(warnings.filters is filters)
            return own(self, signals)

        monkeypatch.setattr(step, "_of_record", of_record)
        step(fs=FS, n_jobs=2).transform(records)
    assert seen == [True] * len(records)


@pytest.mark.parametrize("rate", [45, 80, 150])
def test_a_smooth_ventricular_rhythm_that_survives_cleaning_is_usable(rate, monkeypatch):
    def keeps_all(signals, *args, **options):
        return fit_record(signals, *args, **options)._replace(baseline=0 * signals)

    monkeypatch.setattr("skbw.decomposition._frames.fit_record", keeps_all)
    phase = 2 * np.pi * rate / 60 * T + 0.3 * np.sin(0.9 * T)
    parts = skbw.decompose(0.8 * np.sin(phase) + 0.1 * np.sin(2 * phase) + noise(0.006), FS)
    assert parts.usable.mean() > 0.9
    assert not abs(parts.trend()["heart_rate"][0] / rate - 1) > 0.05
