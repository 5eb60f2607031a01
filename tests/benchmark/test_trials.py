"""The trials, and how a result is scored against one."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skbw.benchmark import Trial, all_conditions, evaluate, make_trials, peers, shares_retained
from skbw.datasets._devices import DEVICES, scored_stretches
from training.donors import group_of

HOLTER, TWELVE = "qtdb/sel17152", "ptb-xl/records500/00000/00078_hr"
# Of the Butterworth filter on those two records, from a separate implementation of the benchmark.
FIGURES = {
    "none": (13.003, 6.337),
    "recorded": (39.718, 29.041),
    "recorded x3": (112.393, 84.754),
    "100 Hz": (39.704, 29.283),
    "strip": (45.94, 21.309),
    "hum 50": (40.431, 29.687),
    "hum 60": (39.785, 28.943),
    "muscle": (39.69, 28.975),
    "steps": (158.403, 104.764),
    "rail": (195.559, 66.365),
    "padded": (103.178, 57.303),
    "running": (235.318, 343.473),
    "slow motion": (596.384, 801.531),
    "whole motion": (325.233, 461.375),
    "infant": (83.377, 43.004),
    "rat": (251.034, 63.313),
    "mouse": (390.173, 76.209),
    "12 quiet": (62.725, 74.715),
    "12 recorded": (59.493, 66.336),
    "12 one loose": (84.238, 74.715),
    "12 one pop": (83.754, 73.187),
    "2 one bad": (19.521, 19.162),
    "2 one dead": (34.442, 26.341),
}
MOVING = "12 one moving", "12 two moving"
SHARES = [0.691, 0.8891, 0.9998, 0.8092, 0.7176, 0.7632, 0.9867, 0.9995, 0.9994]
WITH_OFFSET = 80.138, 85.861


def test_the_figures_of_every_condition_stay(physionet):
    table = evaluate(peers()["Butterworth 0.67 Hz"], records=[HOLTER, TWELVE], progress=False)
    assert table["condition"].tolist() == [*FIGURES, *DEVICES, *MOVING] == list(all_conditions())
    table = table[: len(FIGURES)]
    assert_allclose(table[["shape_error", "st_error"]], list(FIGURES.values()), atol=1e-3)
    assert_allclose(
        table.loc[1, ["rms_error", "absolute_st_error"]].tolist(), WITH_OFFSET, atol=1e-3
    )
    assert_allclose(table.filter(like="retained").dropna(), [SHARES], atol=1e-4)


@pytest.mark.parametrize(("condition", "count"), list(zip(MOVING, (1, 2), strict=True)))
def test_motion_arises_at_so_many_electrodes(physionet, condition, count):
    for trial in make_trials(condition):
        assert np.linalg.matrix_rank(trial.wander, 1e-6) == count
        assert_allclose(trial.wander[2], trial.wander[1] - trial.wander[0], atol=1e-12)


def test_each_device_lends_wander_that_no_training_may_see(physionet):
    for device in DEVICES:
        assert {group_of(each.record) for each in scored_stretches(device)} == {"score"}
    for trial in make_trials(DEVICES, records="mitdb"):
        assert trial.wander.shape == trial.clean.shape
        assert len(trial.wander) >= 8 * trial.fs
        assert 0.005 < trial.wander.std() < 3


def test_restoring_the_level_cuts_the_filters_holter_error(physionet):
    table = evaluate(peers(), "recorded", records="qtdb", retained=False, progress=False)
    errors = table.groupby("method")["rms_error"].mean().round()
    assert errors[["Butterworth 0.67 Hz", "Butterworth, level restored"]].tolist() == [82, 61]


def test_a_trial_is_the_same_whatever_else_is_asked_for(loaded):
    options = {"random_state": 3, "noise_lead": 1}
    (alone,) = make_trials("steps", records=HOLTER, **options)
    assert set(loaded) == {HOLTER, "nstdb/bw"}
    more = make_trials(["steps", "muscle"], records=lambda name: "sel1" in name, **options)
    assert [trial.condition for trial in more] == ["steps"] * 6 + ["muscle"] * 6
    assert (more[5].record, more[5].case) == (alone.record, alone.case) == (HOLTER, 5)
    assert_array_equal(more[5].recorded, alone.recorded)
    for other in {"random_state": 4}, {"noise_lead": 0}:
        (trial,) = make_trials("steps", records=HOLTER, **options | other)
        assert abs(trial.wander - alone.wander).max() > 0.1


def test_wander_at_the_electrodes_keeps_einthovens_law(loaded):
    (trial,) = make_trials("12 recorded", records=TWELVE)
    one, two, three, avr, avl, avf = trial.wander[:6]
    assert one.std() > 0.01
    assert_allclose([three, avr, avl + avf], [two - one, -(one + two) / 2, -avr], atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"conditions": "step"}, "Did you mean 'steps'"),
        ({"conditions": []}, "empty"),
        ({"records": "x"}, "Choose from 'qtdb'"),
        ({"conditions": "12 quiet", "records": "qtdb"}, "ptb-xl"),
        ({"noise_lead": 2}, "0 or 1"),
    ],
)
def test_bad_arguments(options, message, loaded):
    with pytest.raises(ValueError, match=message):
        make_trials(**options)
    assert not loaded


BEATS = np.arange(100, 1000, 100)
FLAT = Trial("none", 0, "", "holter", 100, *np.zeros((2, 1000)), BEATS - 7, BEATS + 5, BEATS + 11)


@given(st.floats(-5, 5), st.floats(0, 1))
def test_errors_of_an_offset_and_a_slope(offset, slope):
    errors = FLAT.score(offset + slope * (FLAT.times - FLAT.times.mean()))
    spread = 1000 * slope * 9 / np.sqrt(12)  # of a ramp over the 9 s that are scored
    expected = spread, 180 * slope, np.hypot(1000 * offset, spread)
    assert errors[:3] == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_the_worst_scored_lead_counts_and_interference_should_stay():
    hum, unscored = np.sin(np.arange(1000)), np.array([[False], [False], [True]])
    trial = replace(FLAT, clean=np.zeros((3, 1000)), interference=hum, unscored=unscored)
    assert trial.score(hum + np.array([[0.1], [-0.2], [np.nan]])) == pytest.approx([0, 0, 200, 200])
    assert trial.score(np.zeros((3, 1000))).shape_error == pytest.approx(707, abs=1)


def test_a_gain_is_the_share_retained():
    shares = shares_retained(lambda signals, fs: 0.7 * signals, FLAT)
    assert list(shares.values()) == pytest.approx([0.7] * 9)
