"""Heart rate and its variability over time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skbw
from benchmarks import variability
from skbw.datasets import load_record
from tests.preprocessing.test_features import FS, beating

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
MEASURES = ["heart_rate", "sdnn", "rmssd", "pnn50", "lf", "hf"]


def breathing(seconds):
    """Intervals with a wave of 40 ms at 0.1 Hz, and one of 30 ms at 0.25 Hz."""
    times = [0.0]
    while times[-1] < seconds:
        times.append(
            times[-1] + 0.8 + np.sin(2 * np.pi * times[-1] * np.array([0.1, 0.25])) @ [0.04, 0.03]
        )
    return np.diff(times)


@pytest.fixture(scope="module")
def sinus():
    rr = breathing(150)
    return beating(rr), rr


def assert_as_drawn(row, rr, rtol):
    changes = np.diff(rr)
    true = [60 / rr.mean(), rr.std(), np.sqrt(np.mean(changes**2)), 0.04**2 / 2, 0.03**2 / 2]
    assert_allclose(row[MEASURES].drop("pnn50"), true, rtol=rtol)
    assert row["pnn50"] == pytest.approx(np.mean(np.abs(changes) > 0.05), abs=0.03)


def test_a_short_record_is_one_window_with_the_measures_that_were_drawn(sinus):
    x, rr = sinus
    table = skbw.decompose(x, FS).trend()
    assert list(table) == ["start", "stop", "usable", "beats", *MEASURES]
    assert table.iloc[:, :4].values.tolist() == [[0, len(x) / FS, 1, len(rr) + 1]]
    assert_as_drawn(table.iloc[0], rr, 0.04)


def test_a_long_window_has_the_mean_spectrum_of_its_segments():
    rr = breathing(460)
    assert_as_drawn(skbw.decompose(beating(rr), FS).trend(460.0).iloc[0], rr, 0.04)


def test_ectopic_beats_and_gaps_are_left_out(sinus):
    rr = sinus[1].copy()
    rr[20::40], rr[21::40] = rr[20::40] - 0.22, rr[21::40] + 0.22
    x = beating(rr)
    x[60 * FS : 70 * FS] = np.nan
    row = skbw.decompose(x, FS).trend().iloc[0]
    assert row["usable"] == pytest.approx(1 - 10 * FS / len(x))
    assert_as_drawn(row, sinus[1], 0.15)


@pytest.mark.parametrize(("pause", "counts"), [(1.3, True), (1.6, False)])
def test_a_pause_is_an_nn_interval_unless_it_could_hold_a_beat(pause, counts):
    rr = 0.8 + 0.01 * np.sin(np.arange(60))
    paused = np.insert(rr, 30, pause)
    row = skbw.decompose(beating(paused), FS).trend().iloc[0]
    assert row["sdnn"] == pytest.approx((paused if counts else rr).std(), rel=0.1)


def test_a_run_of_atrial_tachycardia_counts_for_the_rate_alone(sinus):
    rr = np.insert(sinus[1], 90, [0.4] * 40)
    row = skbw.decompose(beating(rr), FS).trend().iloc[0]
    assert_allclose(row[["heart_rate", "sdnn"]], [60 / rr.mean(), sinus[1].std()], rtol=0.03)


def test_fibrillation_has_a_rate_but_no_nn_intervals():
    rr = np.random.default_rng(0).uniform(0.45, 1.1, 90)
    row = skbw.decompose(beating(rr, p=0, f=0.05), FS).trend().iloc[0]
    assert row["heart_rate"] == pytest.approx(60 / rr.mean(), rel=0.01)
    assert row[MEASURES[1:]].isna().all()


def test_windows_overlap_and_one_with_too_little_time_is_nan(sinus):
    x = sinus[0].copy()
    x[65 * FS : 115 * FS] = np.nan
    table = skbw.decompose(x, FS).trend(60, 30)
    assert table["start"].tolist() == [0, 30, 60, 90] == (table["stop"] - 60).tolist()
    assert_allclose(table["usable"], [1, 35 / 60, 10 / 60, 35 / 60])
    assert table[MEASURES[:4]].isna().sum(axis=1).tolist() == [0, 0, 4, 0]
    assert table["lf"].isna().all() and table["hf"][0] > 0


@pytest.mark.parametrize(
    "options", [{"window": 0}, {"window": np.nan}, {"step": "1"}, {"step": 1e-6, "window": 1}]
)
def test_bad_windows_are_refused(options):
    with pytest.raises(ValueError, match=r"must be seconds|longer step"):
        skbw.decompose(beating([0.8] * 5), FS).trend(**options)


def test_it_agrees_with_the_experts_normal_beats(physionet):
    ours = skbw.decompose(load_record("mitdb/100").signals[:, : 600 * 360], 360).trend()
    theirs = variability.of_experts("mitdb/100")
    assert_allclose(ours[["sdnn", "rmssd"]], theirs[["sdnn", "rmssd"]][:2], rtol=0.1)
