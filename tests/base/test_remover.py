"""The base class, through removers such as a user would write."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import uniform_filter1d
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skbw
from skbw.base import BaseRemover, Reach, window_samples


class Box(BaseRemover):
    def _reach(self):
        return Reach(50, 50)

    def _estimate(self, signals):
        return uniform_filter1d(signals, 101, mode="nearest")


class Mean(BaseRemover):
    def _reach(self):
        return None

    def _estimate(self, signals):
        return signals.mean(axis=1, keepdims=True).repeat(signals.shape[1], axis=1)


@pytest.fixture
def X():
    return np.random.default_rng(0).normal(size=(3, 1000)).cumsum(axis=1)


def test_blocks_of_a_long_record_equal_one_pass():
    x = np.random.default_rng(0).normal(size=(1, 700_001))
    expected = uniform_filter1d(x, 101, mode="nearest")
    assert_allclose(Box(fs=100, n_jobs=2).baseline(x), expected, atol=1e-10)


def test_blocks_of_a_remover_with_no_reach_are_cross_faded():
    ramp = np.linspace(0, 10, 300_000)
    baseline = Mean(fs=100).baseline(ramp)
    assert np.abs(baseline - ramp).max() < 0.6  # a block spans 1.1 of the ramp
    assert np.abs(np.diff(baseline)).max() < 0.005


def test_a_mapped_file_is_not_copied_whole(tmp_path):
    counts = np.lib.format.open_memmap(tmp_path / "x.npy", "w+", np.int16, (1, 8_000_000))
    tracemalloc.start()
    cleaned = Box(fs=100).fit_transform(counts)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - cleaned.nbytes < counts.nbytes


def test_the_level_may_jump_during_a_long_gap():
    x = np.r_[np.zeros(500), np.full(300, np.nan), np.full(500, 7.0)]
    assert_allclose(Box(fs=100).baseline(x), x, atol=1e-12)


def test_a_gap_that_starts_on_a_peak_does_not_stretch_it():
    x = np.zeros(1000)
    x[500], x[501:520] = 1, np.nan
    assert np.nanmax(Box(fs=100).baseline(x)) < 4 / 101


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (np.zeros(1000), r"Reshape your data.*remove_baseline"),
        (np.zeros((5000, 12)), r"last axis.*X\.T"),
        (np.zeros((2, 5000, 12)), "last axis.*swapaxes"),
        ([np.zeros((5000, 2)), np.zeros((4000, 2))], "last axis"),
        (np.zeros((1, 2, 3, 400)), "4 dimensions"),
        (np.zeros((0, 500)), "empty"),
        (np.zeros((2, 0, 500)), "empty"),
        ([], "empty"),
        ([np.zeros(500), np.zeros(0)], "empty"),
        (np.zeros((2, 500), complex), "Complex"),
        (np.full((2, 500), "1.0"), "not numbers"),
        ([["a", "b"]], "strings"),
    ],
)
def test_bad_arrays_are_refused(bad, message):
    for method in Box(fs=100).fit, Box(fs=100).transform:
        with pytest.raises(ValueError, match=message):
            method(bad)


def test_infinity_is_refused_with_its_place(X):
    X[2, 17] = -np.inf
    for bad in X, [X[0], X[1, :500], X[2]]:
        with pytest.raises(ValueError, match="record 2, sample 17"):
            Box(fs=100).transform(bad)
    with pytest.raises(ValueError, match="record 0, lead 2, sample 17"):
        skbw.remove_baseline(X, 100, remover=Box())


def test_only_a_fit_on_a_table_fixes_the_width(X):
    remover = Box(fs=100).fit(X)
    with pytest.raises(ValueError, match="remove_baseline"):
        remover.transform(X[:, :500])
    assert remover.baseline(X[:, :500]).shape == (3, 500)
    assert skbw.remove_baseline(X[0, :500], 200, remover=remover).shape == (500,)
    assert remover.fs == 100
    for other in X[np.newaxis], [X[0]]:
        assert remover.fit(other).transform(X[:, :500]).shape == (3, 500)


def test_other_containers(X):
    remover = Box(fs=100)
    expected = remover.transform(X)
    for same in X.tolist(), list(X), pd.Series(list(X)), X.astype(object), X.astype(">f8"):
        assert_array_equal(remover.transform(same), expected)
    assert_array_equal(skbw.remove_baseline(pd.Series(X[0]), 100, remover), expected[0])
    assert [len(each) for each in remover.transform([[0.0] * 200, [1.0] * 300])] == [200, 300]


def test_score(X):
    remover = Box(fs=100)
    assert remover.score(X, 2 * remover.transform(X)) == pytest.approx(-0.5)
    with pytest.warns(UserWarning, match="shaped like X"):
        assert np.isnan(remover.score(X, [0, 1, 1]))


def test_a_warning_points_at_the_caller(X):
    with warnings.catch_warnings(record=True, action="always") as caught:
        make_pipeline(Box(fs=100)).fit_transform(X[:, :50])
    assert [each.filename for each in caught] == [__file__]


def test_remove_baseline_refuses_what_it_cannot_use(X):
    with pytest.raises(ValueError, match="One record"):
        skbw.remove_baseline(X[np.newaxis], 100)
    with pytest.raises(TypeError, match="remover's step alone"):
        skbw.remove_baseline(X, 100, make_pipeline(Box(), StandardScaler()))


def test_remove_baseline_defaults_to_the_beat_model(real_ecg):
    signal, fs = real_ecg[0][:3600], real_ecg[1]
    expected = signal - skbw.BeatModelBaseline(fs=fs).baseline(signal)
    assert_array_equal(skbw.remove_baseline(signal, fs), expected)


@pytest.mark.parametrize(
    ("window", "fs", "samples"),
    [(91, None, 91), (90, None, 91), (0.182, 500, 91), (0.2, 500, 101), (np.int64(3), 50, 3)],
)
def test_windows(window, fs, samples):
    assert window_samples(window, fs) == samples


@pytest.mark.parametrize("window", [1, 2, 0, -5, 91.0, 0.001, np.nan, 10**9, True])
def test_a_bad_window_is_explained(window):
    with pytest.raises(ValueError, match="int is a number of samples and a float is seconds"):
        window_samples(window, 500)


def test_names_are_those_of_the_second_axis(X):
    assert Box(fs=100).fit(X).get_feature_names_out()[-1] == "x999"
    assert Box(fs=100).fit(X[np.newaxis, :2]).get_feature_names_out().tolist() == ["lead0", "lead1"]


def test_score_weighs_records(X):
    remover = Box(fs=100)
    y = remover.transform(X) * [[2], [1], [4]]  # errors of 1/2, 0 and 3/4
    assert remover.score(X, y, sample_weight=[1, 5, 2]) == pytest.approx(-2 / 8)
    with pytest.raises(ValueError, match="one for each record"):
        remover.score(X, y, sample_weight=[1, 1])


def test_parameters_are_checked_in_their_hook_or_as_before_in_the_reach(X):
    def refuse(self):
        raise ValueError("no good")

    for hook in "_check_parameters", "_reach", "_longest_window":
        remover = type("Picky", (Box,), {hook: refuse})(fs=100)
        for method in remover.fit, remover.transform, remover.baseline:
            with pytest.raises(ValueError, match="no good"):
                method(X)


def test_every_kind_of_gap_is_nan(X):
    holed, mask = X.copy(), np.zeros(X.shape, bool)
    holed[1, 7], mask[1, 7] = np.nan, True
    masked, expected = np.ma.array(X, mask=mask), Box(fs=100).transform(holed)
    nullable = pd.DataFrame(holed).astype("Float64")
    for same in nullable, np.where(mask, None, X).tolist(), np.where(mask, pd.NA, X), list(masked):
        assert_array_equal(Box(fs=100).transform(same), expected)
    assert_array_equal(Box(fs=100).transform([list(masked)])[0], expected)
    assert_array_equal(skbw.remove_baseline(list(masked), 100, Box()), expected)
