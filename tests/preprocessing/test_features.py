import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.utils.estimator_checks import check_estimator

from skbw import QualityFeatures, RhythmFeatures
from skbw.datasets import add_wander, make_ecg
from tests.beat_model.odd_records import odd_record

FS = 250
STEPS = [RhythmFeatures, QualityFeatures]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def frame(step, X, fs=FS):
    return step(fs=fs).set_output(transform="pandas").fit_transform(X)


def beating(rr, p=0.12, f=0.0):
    t = np.arange(round((sum(rr) + 1) * FS)) / FS
    knots = [-0.2, -0.16, -0.12, -0.04, 0, 0.04, 0.14, 0.22, 0.3], [0, p, 0, 0, 1, 0, 0, 0.2, 0]
    x = sum(np.interp(t - at, *knots) for at in 0.5 + np.cumsum([0, *rr]))
    return (
        x
        + f * np.sin(2 * np.pi * 6.5 * t + np.sin(t))
        + np.random.default_rng(0).normal(0, 0.004, len(t))
    )


@pytest.mark.parametrize("step", STEPS)
def test_scikit_learn_checks(step, monkeypatch):
    """The checks pass the same rows again and again, so each is measured once."""
    measure, known = step._of_record, {}

    def remembered(self, signals):
        if (key := (self.fs, signals.shape, signals.tobytes())) not in known:
            known[key] = measure(self, signals)
        return known[key]

    monkeypatch.setattr(step, "_of_record", remembered)
    check_estimator(step(fs=100), on_skip=None)


@pytest.mark.parametrize("step", STEPS)
def test_a_row_depends_on_no_other_record_and_no_earlier_call(step):
    X = [beating([0.8] * 6), beating([0.6, 0.9] * 4), *np.random.default_rng(0).normal(size=(3, 5))]
    features = step(fs=FS).fit(X)
    assert_array_equal(features.transform(X), features.transform(X[::-1])[::-1])


def test_it_tells_three_rhythms_apart():
    chaos = np.random.default_rng(0).uniform(0.5, 1.1, 40)
    records = [
        beating([0.8] * 40),
        beating(chaos, p=0, f=0.05),
        beating([0.8, 0.8, 0.8, 0.56, 1.04] * 8),
    ]
    sinus, fibrillation, premature = (row for _, row in frame(RhythmFeatures, records).iterrows())
    assert sinus[["heart_rate", "rmssd", "pr", "qrs"]].tolist() == pytest.approx(
        [75, 0, 0.16, 0.08], abs=0.02
    )
    assert fibrillation["rmssd"] == pytest.approx(np.sqrt(np.mean(np.diff(chaos) ** 2)), rel=0.03)
    assert fibrillation["atrial_frequency"] == pytest.approx(6.5, abs=0.5)
    assert fibrillation["atrial_size"] > 5 * sinus["atrial_size"]
    assert fibrillation["p_consistency"] < 0.6 < 0.9 < sinus["p_consistency"]
    assert premature["premature_share"] == pytest.approx(0.2, abs=0.01)
    assert premature["normal_rr_change"] < 0.01 < 0.05 < fibrillation["normal_rr_change"]


def test_quality_tells_what_is_wrong():
    X = np.tile(make_ecg(1, duration=20, fs=FS, random_state=0), (5, 1))
    X[1], X[2, :2500], X[3] = 0, np.nan, np.random.default_rng(0).normal(size=5000)
    X[4] = add_wander(X[:1], FS, amplitude=1.0, random_state=0)[0]
    rows = frame(QualityFeatures, X)
    assert_allclose(rows["usable"][:4], [1, 0, 0.5, 0], atol=0.05)
    assert_allclose([rows["flat"][1], rows["gap"][2], rows["noise"][3]], [1, 0.5, 1], atol=0.05)
    assert rows["wander"][4] > 10 * rows["wander"][0]


@pytest.mark.parametrize("step", STEPS)
def test_unit_length_and_threads_do_not_matter(step):
    X = add_wander(make_ecg(2, fs=FS, n_leads=3, random_state=0), FS, random_state=0)
    fitted = step(fs=FS).fit(X[:, 0])
    assert fitted.transform(X[:, 0, :999]).shape == (2, len(fitted.get_feature_names_out()))
    assert_allclose(
        step(fs=FS, n_jobs=2).transform(list(-1000 * X)), fitted.transform(X), rtol=1e-3, atol=1e-5
    )


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("seed", range(200, 230))
def test_any_record_gives_a_finite_row(step, seed):
    x, fs, _ = odd_record(seed, 20_000)
    assert np.isfinite(step(fs=fs).transform([x])).all()
