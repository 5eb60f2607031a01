"""The published accuracy, and records on which a beat model has made or erased a wave."""

import re
from pathlib import Path

import numpy as np
import pytest

import skbw
from benchmarks.accuracy import GOALS
from benchmarks.decompose import (
    calibration,
    grouping,
    in_ventricular_rhythms,
    noise_stress,
    st_shift_errors,
)
from skbw.beats import find_beats
from skbw.beats._time_scale import find_time_scale
from skbw.benchmark import make_trials, shares_retained
from skbw.datasets import load_annotations, load_record
from tests.beat_model.goals import assert_at_most

pytestmark = [
    pytest.mark.usefixtures("physionet"),
    pytest.mark.filterwarnings("ignore:No beats", "ignore:Beats were"),
]
V1, V5 = 6, 10
MISSED = {
    "slow motion": (74.8, 86.5),
    "whole motion": (149, 199),
    "2 one bad": (13.3, 13),
    "bedside": (21.1, 20.8),
    "handheld": (31.7, 34),
    "limb clamps": (20.6, 17),
}


@pytest.fixture(scope="module")
def trials(physionet):
    found = {}
    for trial in make_trials():
        found.setdefault(trial.condition, []).append(trial)
    return found


@pytest.mark.parametrize("condition", GOALS)
def test_each_condition_is_as_published_and_met(trials, condition):
    scores = [
        each.score(skbw.remove_baseline(each.recorded, each.fs))[:2] for each in trials[condition]
    ]
    errors = np.nanmean(scores, axis=0)
    page = (Path(__file__).parents[2] / "docs/accuracy.md").read_text("utf-8")
    row = re.search(rf"^\| {condition} \|[ *]*([\d.]+)[ *]*\|[ *]*([\d.]+)", page, re.M)
    assert errors == pytest.approx([float(each) for each in row.groups()], rel=0.1, abs=0.1)
    assert_at_most(errors, GOALS[condition], MISSED.get(condition))


def test_cardiac_changes_are_retained(trials):
    shares = [
        shares_retained(skbw.remove_baseline, each)
        for each in trials["recorded"]
        if each.set == "holter"
    ]
    for name in shares[0]:
        least = 0.95 if name in ("st_episode", "alternans", "f_waves", "odd_t") else 0.9
        assert np.mean([each[name] for each in shares]) >= least, name


# The plain RMSE with wander at 0, 1 and 3 times its size, and the live model's at 1.
@pytest.mark.parametrize(
    ("name", "limits"),
    [("holter", (9.5, 16.1, 23.8)), ("arrhythmia", (17.3, 30.7, 42)), ("resting", (9, 15.2, 25.5))],
)
def test_the_isoelectric_level_is_found(trials, name, limits):
    def rmse(condition, remover=None):
        chosen = [each for each in trials[condition] if each.set == name]
        return np.mean(
            [t.score(skbw.remove_baseline(t.recorded, t.fs, remover)).rms_error for t in chosen]
        )

    errors = [rmse(condition) for condition in ("none", "recorded", "recorded x3")]
    assert rmse("recorded", skbw.BeatModelBaseline(lookahead=3.0)) <= 1.3 * errors[1]
    assert_at_most(errors, limits, (9.5, 16.5, 23.8) if name == "holter" else None)


def ptb_xl(name):
    rate = 500 if name.endswith("hr") else 100
    return load_record(f"ptb-xl/records{rate}/0{name[1]}000/{name}").signals, rate


def test_a_pop_gives_no_other_beat_a_wave():
    signals, fs = ptb_xl("00292_hr")
    cleaned, beats = skbw.remove_baseline(signals, fs)[V1], find_beats(signals[:V1], fs)
    assert np.abs(cleaned[beats[:-1, np.newaxis] + np.arange(60, 200)]).max() < 0.12


@pytest.mark.parametrize(
    ("name", "lead"), [("01625_lr", V1), ("00572_lr", V5), ("00331_lr", V5), ("00651_lr", V5)]
)
def test_a_step_leaves_about_as_little_as_with_the_medians(name, lead):
    signals, fs = ptb_xl(name)
    ours, medians = (
        skbw.remove_baseline(signals, fs, each)[lead] for each in (None, skbw.MedianBaseline())
    )
    assert np.std(ours) < 1.1 * np.std(medians)
    assert np.ptp(ours) < 1.15 * np.ptp(medians)


@pytest.mark.parametrize(
    ("name", "lead", "start", "stop"),
    [
        ("203", 1, 1488, 1492),
        ("200", 0, 257, 257.9),
        ("200", 0, 259.5, 260.5),
        ("203", 1, 1695.5, 1697.5),
    ],
)
def test_the_baseline_stays_calm_beside_a_lost_lead_and_under_ventricular_beats(
    name, lead, start, stop
):
    first = int(start // 60 - 1) * 60
    signals = load_record(f"mitdb/{name}").signals[:, first * 360 : (first + 180) * 360]
    baseline = skbw.decompose(signals, 360).baseline[lead]
    assert np.ptp(baseline[round((start - first) * 360) : round((stop - first) * 360)]) < 0.16


@pytest.mark.parametrize("name", ["Dog_01", "Rabbit_02_part_2", "Mouse_24"])
def test_the_beats_of_small_hearts_are_found(name):
    import wfdb.processing

    recording = load_record(f"physiozoo/{name}", leads=0)
    true, found = (
        load_annotations(f"physiozoo/{name}", "qrs").samples,
        find_beats(recording.signals, recording.fs),
    )
    match = wfdb.processing.compare_annotations(true, found, int(np.median(np.diff(true)) / 5))
    assert 2 * match.tp / (2 * match.tp + match.fp + match.fn) >= 0.98


@pytest.mark.parametrize("name", ["mitdb/203", "mitdb/207", "mitdb/209", "vfdb/418", "vfdb/607"])
def test_no_human_rhythm_is_taken_for_a_small_heart(name):
    recording = load_record(name)
    n = round(10 * recording.fs)
    for lead in recording.signals[:, : 180 * n].reshape(-1, 1, n):
        assert find_time_scale(lead, recording.fs) == 1


@pytest.mark.parametrize("seed", [1, 2])
def test_muscle_noise_is_not_taken_for_a_small_heart(seed):
    for each in make_trials("muscle", random_state=seed):
        for size in 1, 3:
            signals = np.atleast_2d(each.clean + size * each.interference)
            assert find_time_scale(signals, float(each.fs)) == 1


def test_a_step_under_a_complex_goes_with_the_baseline(trials):
    errors = []
    for each in trials["none"][::2]:
        cleaned = skbw.remove_baseline(each.clean, each.fs)
        at, size = find_beats(each.clean, each.fs)[3], np.ptp(cleaned)
        stepped = each.clean + size * (np.arange(len(cleaned)) > at)
        change = skbw.remove_baseline(stepped, each.fs) - cleaned
        errors.append(abs(change[at + round(0.14 * each.fs)]) / size)
    assert np.mean(np.less(errors, 0.1)) > 0.85


@pytest.mark.parametrize("condition", GOALS)
def test_the_standard_error_is_calibrated(trials, condition):
    covered, std, rmse = calibration(trials[condition][::3])
    assert covered >= 0.9
    assert std <= 2 * rmse + 10


def test_noise_is_not_usable_but_arrhythmia_is():
    noisy, clean = noise_stress()
    assert noisy < 0.4 < 0.98 < clean
    assert in_ventricular_rhythms("vfdb/607").mean() > 0.9


@pytest.mark.parametrize("name", ["116", "119", "233"])
def test_ventricular_beats_stay_out_of_the_normal_group(name):
    normal, in_first, ventricular, apart = grouping(f"mitdb/{name}")
    assert min(in_first / normal, apart / ventricular) > 0.95


def test_an_st_shift_is_recovered_in_its_own_lead_alone(trials):
    errors = np.array(
        [
            np.roll(st_shift_errors(each, k % 12), -(k % 12))
            for k, each in enumerate(trials["12 recorded"])
        ]
    )
    assert np.sqrt(np.mean(errors**2, axis=0)).max() < 12
