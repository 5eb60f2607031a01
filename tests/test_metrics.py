import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import pearsonr
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skbw import metrics
from skbw.metrics import Scorer, max_error, nrmse, nrmse_scorer, snr_gain, st_error

norm = np.linalg.norm
BY_DEFINITION = {
    "nrmse": lambda t, p: norm(t - p) / norm(t),
    "prd": lambda t, p: 100 * norm(t - p) / norm(t),
    "max_error": lambda t, p: max(abs(t - p)),
    "mse": lambda t, p: np.mean((t - p) ** 2),
    "correlation": lambda t, p: pearsonr(t, p).statistic,
}
NAMES = [*BY_DEFINITION, "snr_gain", "st_error"]


class Shift(TransformerMixin, BaseEstimator):
    def __init__(self, by=0.0, fs=None):
        self.by, self.fs = by, fs

    def fit(self, X, y=None):
        self.fitted_ = True
        return self

    def transform(self, X):
        return X - self.by


def pair(shape, seed=0):
    true, noise = np.random.default_rng(seed).normal(size=(2, *shape))
    return true, true + 0.3 * noise


@pytest.mark.parametrize("name", BY_DEFINITION)
@given(shape=st.lists(st.integers(3, 6), min_size=1, max_size=3), seed=st.integers(0, 99))
def test_is_the_mean_of_the_definition_over_signals(name, shape, seed):
    true, pred = pair(shape, seed)
    rows = zip(true.reshape(-1, shape[-1]), pred.reshape(-1, shape[-1]), strict=True)
    expected = np.mean([BY_DEFINITION[name](*row) for row in rows])
    assert getattr(metrics, name)(true, pred) == pytest.approx(expected)


@pytest.mark.parametrize("name", BY_DEFINITION)
def test_gaps_and_offsets(name):
    metric, (true, pred) = getattr(metrics, name), pair((2, 50))
    assert metric(true, pred + 7, ignore_offset=True) == pytest.approx(
        metric(true - 2, pred, ignore_offset=True)
    )
    expected = metric(true[0, 10:], pred[0, 10:])
    true[0, :5] = pred[0, 5:10] = pred[1] = np.nan
    assert metric(true, pred) == pytest.approx(expected)
    masked = np.ma.array(np.nan_to_num(pred, nan=99), mask=np.isnan(pred))
    assert metric(true, masked) == pytest.approx(expected)


def test_containers():
    (a, b), (c, d) = pair((40,)), pair((2, 70))
    assert nrmse([a, c], [b, d]) == pytest.approx((nrmse(a, b) + 2 * nrmse(c, d)) / 3)
    assert nrmse(pd.DataFrame(c), d.tolist()) == pytest.approx(nrmse(c, d))
    assert max_error(np.int16([32767, 0]), np.int16([-32768, 0])) == 65535


def test_undefined_signals_are_left_out():
    assert nrmse([[0, 0], [3, 4]], [[1, 1], [3, 3]]) == pytest.approx(0.2)
    assert metrics.correlation([1, 2, 4], [0.1, 0.1, 0.1]) == 0
    with pytest.warns(RuntimeWarning, match="undefined"):
        assert np.isnan(nrmse([0, 0], [1, 1]))


def test_snr_gain():
    true, noisy = pair((3, 50))
    assert snr_gain(true, (true + noisy) / 2, noisy) == pytest.approx(20 * np.log10(2))
    assert snr_gain(true, true, noisy) == np.inf


@pytest.mark.parametrize("y", [None, np.arange(4), list("NSVN"), np.ones((4, 1)), np.ones((3, 4))])
@pytest.mark.parametrize("name", NAMES)
def test_scorers_refuse_labels(name, y):
    with pytest.raises(ValueError, match="clean signals"):
        getattr(metrics, f"{name}_scorer")(Shift(fs=500), np.ones((4, 4)), y)


@pytest.mark.parametrize("name", [name for name in NAMES if name != "correlation"])
def test_a_search_over_a_pipeline_finds_the_best(name, real_ecg):
    signal, fs = real_ecg
    y = signal[: 4 * 3600].reshape(4, -1)
    scorer = pickle.loads(pickle.dumps(getattr(metrics, f"{name}_scorer")))
    grid = {"shift__by": [0.0, 0.9, 3.0]}
    search = GridSearchCV(make_pipeline(Shift(fs=fs)), grid, scoring=scorer, cv=2).fit(y + 1, y)
    assert search.best_params_ == {"shift__by": 0.9}


def test_a_classifier_with_labels_is_told_what_is_wrong():
    with pytest.raises(ValueError, match="class labels"):
        nrmse_scorer(make_pipeline(Shift(), DummyClassifier()), np.ones((4, 9)), np.arange(4))


def test_greater_correlation_is_better():
    true, pred = pair((2, 50))
    assert metrics.correlation_scorer(Shift(), pred, true) > 0.9


def test_a_scorer_bears_gaps_but_not_lost_samples():
    y, X = pair((2, 50))
    X[0, :3] = np.nan
    assert nrmse_scorer(Shift(), X, y) == -nrmse(y, X)
    with pytest.raises(ValueError, match="gave NaN"):
        nrmse_scorer(FunctionTransformer(lambda X: np.where(X > 1, np.nan, X)), X, y)


def test_scorer_options():
    y, X = pair((2, 100))
    expected = -nrmse(y[:, 25:-25], X[:, 25:-25], ignore_offset=True)
    for options in ({"trim": 25}, {"trim": 0.5}, {"trim": 0.25, "fs": 100}):
        scorer = Scorer(nrmse, ignore_offset=True, **options)
        assert scorer(Shift(by=3, fs=50), X, y) == pytest.approx(expected)
    with pytest.raises(ValueError, match="sampling rate"):
        metrics.st_error_scorer(Shift(), X, y)
    with pytest.raises(ValueError, match="leaves none"):
        Scorer(nrmse, trim=50)(Shift(), X, y)
    with pytest.raises(ValueError, match="at least 0"):
        Scorer(nrmse, trim=-1)


def test_st_error_reads_the_st_segment_only():
    from skbw.datasets import make_ecg

    clean, beats = make_ecg(1, heart_rate=60, varied=False, return_beats=True, random_state=0)
    clean, after_r = clean[0], np.zeros(5000)
    for beat in beats[0]:
        after_r[beat + 30 : beat + 100] = 1
    clean[2000:2600] = np.nan
    assert st_error(clean, clean + 0.1 * after_r, 500) == pytest.approx(0.1)
    assert st_error(clean, clean + 0.1 * (1 - after_r), 500) == 0
    assert st_error(clean, clean + 1, 500, ignore_offset=True) == pytest.approx(0)


def test_pandas_na_is_a_gap():
    true, pred = pair((2, 50))
    holed = pd.DataFrame(pred).astype("Float64")
    holed.iloc[0, 3], pred[0, 3] = pd.NA, np.nan
    for same in holed, holed.to_numpy(), holed.to_numpy().tolist(), [holed.iloc[0], pred[1]]:
        assert nrmse(true, same) == nrmse(true, pred)


def test_a_partial_keeps_its_sign_and_its_keywords(real_ecg):
    y = real_ecg[0][:7200].reshape(2, -1)
    X, shift = y + pair(y.shape)[0] + 1, Shift(by=0.5, fs=360)
    for name in NAMES:
        scorer = Scorer(partial(getattr(metrics, name), ignore_offset=True))
        assert scorer(shift, X, y) == Scorer(getattr(metrics, name), ignore_offset=True)(
            shift, X, y
        )
    assert Scorer(partial(st_error, fs=360))(Shift(), X, y) == -st_error(y, X, 360)


def test_the_sign_of_your_own_metric_is_stated_or_doubted():
    def likeness(true, pred, ignore_offset):
        return 1 - nrmse(true, pred)

    y, X = pair((2, 50))
    with pytest.warns(UserWarning, match="greater_is_better=True"):
        Scorer(likeness)(Shift(), X, y)
    with warnings.catch_warnings(action="error"):
        assert Scorer(likeness, greater_is_better=True)(Shift(), X, y) == 1 - nrmse(y, X)
        assert Scorer(likeness, greater_is_better=False)(Shift(), X, y) == nrmse(y, X) - 1
        assert Scorer(lambda t, p, **_: nrmse(t, p))(Shift(), X, y) == -nrmse(y, X)
    assert repr(Scorer(nrmse, greater_is_better=False)) == "Scorer(nrmse, greater_is_better=False)"
