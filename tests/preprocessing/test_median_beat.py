"""MedianBeat, against medians taken at the true beats."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import scale
from sklearn.utils.estimator_checks import check_estimator

from skbw import ButterworthBaseline, MedianBeat
from skbw.datasets import make_ecg, make_noisy_ecg

FS = 250
BY_LEAD = MedianBeat(fs=FS, flatten=False)


@pytest.fixture(scope="module")
def X():
    X = make_ecg(4, fs=FS, n_leads=3, random_state=0)
    X.setflags(write=False)
    return X


@pytest.mark.filterwarnings("ignore:No beats were found")
def test_scikit_learn_checks():
    check_estimator(MedianBeat(fs=100), on_skip=None)


def test_it_is_the_median_at_the_true_beats():
    fs = 1000  # so that half a sample is no shift to speak of
    X, beats = make_ecg(5, fs=fs, varied=False, ectopic=0, return_beats=True, random_state=1)
    for median, record, peaks in zip(MedianBeat(fs=fs).transform(X), X, beats, strict=True):
        before = median.argmax()
        assert abs(before - 300) <= 8
        cut = [record[at - before :][:801] for at in peaks if before <= at < len(record) - 801]
        assert (median - np.median(cut, axis=0)).std() < 0.01


def test_odd_beats_stay_out():
    t = np.arange(-75, 126) / FS
    usual = np.exp(-((t / 0.015) ** 2)) + 0.3 * np.exp(-(((t - 0.25) / 0.05) ** 2))
    odd = -1.5 * np.exp(-((t / 0.04) ** 2)) + 0.8 * np.exp(-(((t - 0.25) / 0.07) ** 2))
    sizes = np.linspace(0.8, 1.2, 15)  # so that odd beats would drag a median of all aside
    beats = [size * usual for size in sizes]
    for at in range(14, 0, -2):
        beats.insert(at, odd)
    assert_allclose(BY_LEAD.transform([np.concatenate(beats)])[0], usual, atol=0.04)


def test_it_takes_off_no_wander(X):
    ramp = 2 + 0.5 * np.arange(X.shape[-1]) / FS
    added = BY_LEAD.transform(X + ramp) - BY_LEAD.transform(X)
    assert_allclose(added.mean(axis=-1), 4.5, atol=0.4)


def test_center_takes_off_each_leads_mean(X):
    plain, centred = BY_LEAD.transform(X), MedianBeat(fs=FS, center=True).transform(X)
    assert_allclose(centred.reshape(-1, 201), scale(plain.reshape(-1, 201), axis=1, with_std=False))


def test_containers_and_names(X):
    step = MedianBeat(fs=FS, before=0.2, after=0.4)
    rows = step.fit_transform(X)
    assert_array_equal(rows, BY_LEAD.transform(X)[..., 25:176].reshape(4, -1))
    assert_array_equal(step.transform(da.from_array(X, chunks=(3, 1, 900))).compute(), rows)
    uneven = step.set_params(n_jobs=2).transform([X[0], X[1, :, :1500]])
    assert_array_equal(uneven[0], rows[0])
    assert (uneven[1] - rows[1]).std() < 0.03
    assert step.transform(X.astype(np.float32)).dtype == np.float32
    frame = step.set_output(transform="pandas").transform(X)
    assert_array_equal(frame["lead2_x7"], rows[:, 2 * 151 + 7])
    with pytest.raises(ValueError, match="Record 1 has 2 lead"):
        step.transform([X[0], X[1, :2]])


def test_one_warning_names_what_gave_zeros(X):
    bad = X.copy()
    bad[1], bad[2, 0], bad[3, 1] = 0.7, np.nan, 5
    with pytest.warns(UserWarning, match="in record 1. A lead is dead in records 2, 3") as caught:
        result = BY_LEAD.transform(bad)
    assert len(caught) == 1
    assert_array_equal(result.any(axis=-1), [[1, 1, 1], [0, 0, 0], [0, 1, 1], [1, 0, 1]])
    with pytest.warns(UserWarning, match="No beats were found in record 3"):
        BY_LEAD.transform(da.from_array(bad[[0, 0, 0, 1]], chunks=2)).compute()


@pytest.mark.filterwarnings("ignore:.*median beat is zero")
@settings(max_examples=25)
@given(n=st.integers(1, 2500), start=st.integers(0, 2500), length=st.integers(0, 2500))
def test_the_result_is_finite_and_within_the_input(X, n, start, length):
    holed = X[:1, :, :n].copy()
    holed[:, :2, start : start + length] = np.nan
    result = BY_LEAD.transform(holed)
    assert result.shape == (1, 3, 201)
    assert abs(result).max() <= abs(X[0]).max()


def test_a_classifier_takes_it_next():
    options = {"fs": 100, "n_leads": 2, "varied": False}
    X = np.vstack([make_noisy_ecg(12, st_shift=k, random_state=k, **options)[0] for k in (0, 1)])
    y = np.arange(24) // 12
    model = make_pipeline(ButterworthBaseline(fs=100), MedianBeat(fs=100), LogisticRegression())
    assert model.fit(X[::2], y[::2]).score(X[1::2], y[1::2]) == 1
