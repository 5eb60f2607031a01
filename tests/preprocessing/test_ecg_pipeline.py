import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import StackingClassifier, VotingClassifier
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union

import skbw
from skbw import make_ecg_pipeline
from skbw.base import _transformer
from skbw.datasets import make_ecg
from skbw.io import Recording

X = np.vstack([make_ecg(4, fs=300, heart_rate=rate, random_state=0) for rate in (60, 100)])
y = np.arange(8) // 4


def steps(fs=None, to=None):
    features = make_union(skbw.RhythmFeatures(fs=to), skbw.MedianBeat(fs=to))
    return skbw.ButterworthBaseline(fs=fs), skbw.Resample(100, fs=fs), features


def rates(pipeline):
    return [rate for name, rate in pipeline.get_params().items() if name.endswith("__fs")]


@pytest.mark.parametrize("is_cached", [False, True])
def test_it_is_the_pipeline_with_every_rate_spelt_out(tmp_path, is_cached):
    mine = steps()
    pipeline = make_ecg_pipeline(*mine, fs=300, memory=str(tmp_path) if is_cached else None)
    expected = make_pipeline(*steps(300, 100)).fit_transform(X)
    assert_array_equal(pipeline.fit_transform(X), expected)
    assert_array_equal(pickle.loads(pickle.dumps(pipeline)).transform(X), expected)
    assert mine[0].fs is None
    for each in clone(pipeline), pickle.loads(pickle.dumps(pipeline)), pipeline:
        assert rates(each.set_params(resample__to=150, fs=250)) == [250, 250, 150, 150]
    assert rates(clone(pipeline[1:])) == [250, 150, 150]


def test_a_search_may_change_rates_and_swap_steps():
    grid = {
        "resample": [skbw.Resample(150), "passthrough"],
        "butterworthbaseline": [skbw.SMABaseline(), None],
    }
    pipeline = make_ecg_pipeline(*steps(), LogisticRegression(max_iter=999), fs=300)
    search = GridSearchCV(pipeline, [grid, {"resample__to": [125]}], cv=2, error_score="raise").fit(
        X, y
    )
    assert search.cv_results_["mean_test_score"].min() == 1
    assert not hasattr(pipeline, "fit_transform")


def test_the_rate_comes_from_read_records_and_names_come_through():
    recordings = [Recording(x, 300, ["II"], "mV") for x in X]
    pipeline = make_ecg_pipeline(skbw.ReadRecords(fs=250), *steps()).fit(recordings)
    assert rates(pipeline) == [250, 250, 250, 100, 100]
    assert len(pipeline.get_feature_names_out()) == pipeline.transform(recordings).shape[1]


def test_a_contradiction_and_a_missing_rate_are_refused():
    with pytest.raises(ValueError, match="MedianBeat has fs=300, but receives 100"):
        make_ecg_pipeline(skbw.Resample(100), skbw.MedianBeat(fs=300), fs=300)
    with pytest.raises(ValueError, match="fs=300, but receives 100"):
        make_ecg_pipeline(*steps(), fs=300).set_params(featureunion__medianbeat__fs=300)
    with pytest.raises(ValueError, match="Pass fs to make_ecg_pipeline"):
        make_ecg_pipeline(*steps()).fit(X)


@pytest.mark.parametrize("fitted_on", [X, list(X)], ids=["array", "list"])
@pytest.mark.parametrize("option", ["none", "memory", "cache", "set_output"])
def test_a_list_may_have_any_length(tmp_path, fitted_on, option):
    chain = [skbw.SMABaseline(), skbw.LowPass(), skbw.ButterworthBaseline(), skbw.MedianBeat()]
    options = {option: str(tmp_path)} if option in ("memory", "cache") else {}
    pipeline = make_ecg_pipeline(*chain, fs=300, **options)
    pipeline.set_output(transform="pandas" if option == "set_output" else "default")
    assert pipeline.fit(fitted_on).transform([X[0, :2000]]).shape == (1, 241)
    with pytest.raises(ValueError, match="fixes the number of samples"):
        pipeline.fit(X).transform(X[:, :2000])
    assert make_pipeline(*steps(300, 100)).fit(fitted_on).transform([X[0, :2000]]).shape[0] == 1


def test_scaling_and_padding_go_in_either_order():
    steps = skbw.FixedLength(9000), skbw.ScaleLeads()
    noisy = X + np.random.default_rng(0).normal(0, 0.01, X.shape)
    first, second = (make_pipeline(*each).fit_transform(noisy) for each in (steps, steps[::-1]))
    np.testing.assert_allclose(first, second)


@pytest.mark.parametrize("step", [skbw.LowPass(fs=300), skbw.Resample(100, fs=300)])
def test_values_that_would_overflow_are_refused(step):
    with pytest.raises(ValueError, match="overflow"):
        step.transform(X / np.abs(X).max() * 1.7e308)


def reads_sixty(pipeline):
    """Of the records at 60 a minute, from a Pipeline that ends with RhythmFeatures."""
    return pytest.approx(60, abs=3) == pipeline.fit(X, y).transform(X[:1])[0, 0]


def anything(estimator, X, y):
    return 0


def test_the_rate_is_right_behind_and_inside_a_column_transformer():
    resampled = ColumnTransformer([("ecg", skbw.Resample(150), np.arange(3000))])
    assert reads_sixty(make_ecg_pipeline(resampled, skbw.RhythmFeatures(), fs=300))
    with pytest.raises(ValueError, match="different rates"):
        make_ecg_pipeline(resampled.set_params(remainder="passthrough"), skbw.MedianBeat(), fs=300)


@pytest.mark.parametrize("grid", [{"resample__to": [150]}, [{"resample": ["passthrough"]}]])
def test_a_search_over_rates_as_a_step(grid):
    inner = make_pipeline(skbw.Resample(100), skbw.RhythmFeatures())
    assert reads_sixty(make_ecg_pipeline(GridSearchCV(inner, grid, scoring=anything, cv=2), fs=300))
    search = GridSearchCV(make_pipeline(skbw.Resample(100)), grid, scoring=anything, cv=2)
    for later in skbw.RhythmFeatures(), skbw.RhythmFeatures(fs=100):
        with pytest.raises(ValueError, match="whole Pipeline inside the search"):
            make_ecg_pipeline(search, later, fs=300)
    other = clone(search).set_params(param_grid={"resample__n_jobs": [1]})
    assert reads_sixty(make_ecg_pipeline(other, skbw.RhythmFeatures(), fs=300))


@pytest.mark.parametrize("ensemble", [VotingClassifier, partial(StackingClassifier, cv=2)])
def test_the_members_of_an_ensemble_get_their_rates(ensemble):
    members = [
        ("a", make_pipeline(skbw.MedianBeat(), LogisticRegression())),
        ("b", make_ecg_pipeline(skbw.Resample(100), skbw.MedianBeat(), LogisticRegression())),
    ]
    pipeline = make_ecg_pipeline(skbw.Resample(150), ensemble(members), fs=300).fit(X, y)
    assert [each["medianbeat"].fs for each in pipeline[-1].estimators_] == [150, 100]
    assert rates(pipeline.set_params(resample__to=200)) == [300, 200, 200, 200, 100]


def test_a_change_through_a_slice_or_a_step_reaches_the_whole():
    pipeline = make_ecg_pipeline(*steps(), LogisticRegression(), fs=300)
    assert rates(pipeline[:-1].set_params(resample__to=150)) == [300, 300, 150, 150]
    assert rates(pipeline) == [300, 300, 150, 150]
    pipeline[1:][:1].set_params(resample__to=125)
    assert rates(pipeline) == [300, 300, 125, 125]
    assert b"LogisticRegression" not in pickle.dumps(pipeline[:-1])
    pipeline = make_ecg_pipeline(skbw.Resample(100), skbw.RhythmFeatures(), fs=300).fit(X)
    pipeline["resample"].to = 200
    assert pipeline.transform(X[:1])[0, 0] == pytest.approx(60, abs=3)


def test_the_only_remover_answers_to_method_grid():
    pipeline = make_ecg_pipeline(skbw.SMABaseline(), skbw.CenterCrop(99), RidgeClassifier(), fs=300)
    grid = skbw.method_grid(300, removers=[skbw.ButterworthBaseline])[0]
    search = GridSearchCV(pipeline, {key: x[-1:] for key, x in grid.items()}, cv=2).fit(X, y)
    assert search.best_estimator_["remover"].cutoff == grid["remover__cutoff"][-1]
    with pytest.raises(ValueError, match="Invalid parameter 'remover'"):
        make_ecg_pipeline(skbw.SMABaseline(), skbw.MedianBaseline()).set_params(remover=None)


@pytest.mark.parametrize("records", [list(X), [X[0], X[1, :2000]], X.reshape(4, 2, -1)])
@pytest.mark.parametrize("last", [skbw.MedianBeat(), skbw.FixedLength(9), skbw.CenterCrop(9)])
def test_names_come_after_any_fit(records, last):
    pipeline = make_ecg_pipeline(*steps()[:2], last, fs=300)
    assert pipeline.fit_transform(records).shape[1] == len(pipeline.get_feature_names_out())


def test_a_pickle_warns_if_the_weights_have_changed(monkeypatch):
    stored = [
        pickle.dumps(make_pipeline(remover(fs=300), RidgeClassifier()).fit(X[3:5], y[3:5]))
        for remover in (skbw.BeatModelBaseline, skbw.ButterworthBaseline)
    ]
    with warnings.catch_warnings(action="error"):
        pickle.loads(stored[0])
        monkeypatch.setattr(_transformer, "weights_fingerprint", lambda: "retrained")
        pickle.loads(stored[1])
    with pytest.warns(UserWarning, match=f"made with skbw {skbw.__version__}.*Fit again"):
        assert len(pickle.loads(stored[0]).predict(X[:1])) == 1


def test_a_classifier_stored_before_the_weights_were_noted_warns():
    pipeline = make_ecg_pipeline(skbw.BeatModelBaseline(), RidgeClassifier().fit(X, y), fs=300)
    del pipeline.cache
    with pytest.warns(UserWarning, match="an earlier release"):
        assert pickle.loads(pickle.dumps(pipeline)).cache is None


def test_fitted_copies_of_steps_never_serve_another_rate():
    branch = make_pipeline(skbw.MedianBeat(), RidgeClassifier())
    pipeline = make_ecg_pipeline(VotingClassifier([("beat", branch)]), fs=300).fit(X, y)
    assert len(pipeline.set_params(fs=300)[-1:].predict(X)) == len(X)
    with pytest.raises(NotFittedError):
        pipeline.set_params(fs=150).predict(X)
    union = make_ecg_pipeline(make_union(skbw.RhythmFeatures()), fs=300).fit(X[:1])
    assert union.set_params(fs=150).transform(X[:1, ::2])[0, 0] == pytest.approx(60, abs=3)
