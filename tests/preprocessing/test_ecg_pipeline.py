import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union

import skbw
from skbw import make_ecg_pipeline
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


def test_a_list_of_equal_lengths_fixes_no_width():
    pipeline = make_ecg_pipeline(
        skbw.LowPass(), skbw.BeatModelBaseline(), skbw.MedianBeat(), fs=300
    )
    assert pipeline.fit(list(X)).transform([X[0, :2000]]).shape == (1, 241)
    with pytest.raises(ValueError, match="fixes the number of samples"):
        pipeline.fit(X).transform(X[:, :2000])


def test_scaling_and_padding_go_in_either_order():
    steps = skbw.FixedLength(9000), skbw.ScaleLeads()
    noisy = X + np.random.default_rng(0).normal(0, 0.01, X.shape)
    first, second = (make_pipeline(*each).fit_transform(noisy) for each in (steps, steps[::-1]))
    np.testing.assert_allclose(first, second)


@pytest.mark.parametrize("step", [skbw.LowPass(fs=300), skbw.Resample(100, fs=300)])
def test_values_that_would_overflow_are_refused(step):
    with pytest.raises(ValueError, match="overflow"):
        step.transform(X / np.abs(X).max() * 1.7e308)
