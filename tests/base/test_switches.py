"""scikit-learn's global settings change no result."""

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline

import skbw
from skbw import _compat
from skbw.datasets import make_noisy_ecg
from skbw.metrics import nrmse_scorer

X, y = make_noisy_ecg(4, duration=4, fs=100, n_leads=2, random_state=0)
INPUTS = {
    "2-D": (X[:, 0], y[:, 0]),
    "3-D": (X, y),
    "even list": (list(X[:, 0]), list(y[:, 0])),
    "uneven list": tuple([x[0, i:] for i, x in enumerate(each)] for each in (X, y)),
}
CONFIGS = [
    {"enable_metadata_routing": True},
    {"transform_output": "pandas"},
    {"transform_output": "polars"},
    {"assume_finite": True, "skip_parameter_validation": True},
]


@pytest.mark.parametrize("config", CONFIGS, ids=str)
@pytest.mark.parametrize("data", INPUTS)
@pytest.mark.parametrize("scoring", [None, {"error": nrmse_scorer}], ids=["score", "scorer"])
def test_a_search_over_methods_scores_the_same(config, data, scoring):
    def scores():
        grid = {"remover": [skbw.LMSBaseline(fs=100), skbw.MedianBaseline(fs=100)]}
        pipeline = Pipeline([("low", skbw.LowPass(fs=100)), ("remover", skbw.SMABaseline())])
        search = GridSearchCV(pipeline, grid, scoring=scoring, refit=False, cv=2)
        results = search.fit(*INPUTS[data]).cv_results_
        return results["mean_test_error" if scoring else "mean_test_score"]

    expected = scores()
    with sklearn.config_context(**config):
        assert scores() == pytest.approx(expected)


def test_routed_weights_reach_the_score():
    weights = np.array([1, 0, 0, 3])
    with sklearn.config_context(enable_metadata_routing=True):
        remover = skbw.MedianBaseline(fs=100).set_score_request(sample_weight=True)
        search = GridSearchCV(remover, {}, cv=2).fit(X, y, sample_weight=weights)
    assert search.best_score_ == pytest.approx(remover.score(X[::3], y[::3]))


@pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])
def test_only_a_table_becomes_a_frame(library):
    steps = skbw.MedianBaseline(fs=100), skbw.CenterCrop(5), skbw.FlattenLeads()
    expected = make_pipeline(*steps).fit_transform(X)
    frame = make_pipeline(*steps).set_output(transform=library.__name__).fit_transform(X)
    assert list(frame.columns)[-1] == "lead1_x4"
    assert_array_equal(frame.to_numpy(), expected)
    unfitted = skbw.MedianBaseline(fs=100).set_output(transform=library.__name__)
    assert isinstance(unfitted.transform(X[:, 0]), library.DataFrame)
    assert isinstance(unfitted.transform(da.from_array(X[:, 0])), da.Array)


def test_a_private_name_that_is_gone_fails_loudly(monkeypatch):
    monkeypatch.delattr("sklearn.utils._param_validation.Interval")
    with pytest.raises(ImportError, match=r"_param_validation\.Interval, which sklearn \d"):
        _compat.Interval  # noqa: B018
