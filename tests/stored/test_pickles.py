"""What users pickled with a release opens, whole, and goes on working."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import InconsistentVersionWarning

from tests.stored.make_pickles import PUSHED

# These alone rest on a trained model, and so may grow more accurate.
LEARNT = {"BeatModelBaseline", "live", "SplineSilentPoints", "PolynomialBaseline"}
LEARNT |= {"CubicSplineBaseline", "LinearSplineBaseline"}


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*/objects.pickle")))
def stored(request):
    with warnings.catch_warnings(action="ignore", category=InconsistentVersionWarning):
        estimators, streams = pickle.loads(request.param.read_bytes())
    return estimators, streams, dict(np.load(request.param.with_name("results.npz")))


def assert_as_stored(name, result, arrays):
    if name in LEARNT:
        assert np.std(result - arrays["y"][0]) < 1.25 * np.std(arrays[name] - arrays["y"][0])
    elif name == "features":
        # Version 3 left an ectopic beat of this record out of the intervals, and the quality
        # features rest on the model. The columns, the rate, PR, QRS and QTc stay.
        assert result.shape == arrays[name].shape and np.isfinite(result).all()
        assert_allclose(result[[0, 22, 23, 24]], arrays[name][[0, 22, 23, 24]], rtol=0.05)
    else:
        assert_allclose(result, arrays[name], atol=1e-6, err_msg=name)


def test_estimators_give_what_they_gave(stored):
    estimators, _, arrays = stored
    for name, estimator in estimators.items():
        assert_as_stored(name, estimator.transform(arrays["X"])[0], arrays)
        refitted = clone(estimator).fit(arrays["X"], arrays["y"])
        assert_as_stored(name, refitted.transform(arrays["X"])[0], arrays)


def test_streams_go_on_where_they_stopped(stored):
    _, streams, arrays = stored
    for name, stream in streams.items():
        rest = stream.push(arrays["X"][0, PUSHED:]), stream.flush()
        assert_as_stored(name, np.concatenate([arrays[f"{name} pushed"], *rest]), arrays)


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("*/decomposition.pickle")))
def test_a_decomposition_keeps_what_it_found(path):
    parts, arrays = pickle.loads(path.read_bytes()), np.load(path.with_name("results.npz"))
    assert_allclose(parts.baseline, arrays["baseline"], atol=1e-9)
    assert_allclose(parts.st_levels()["st"], arrays["st"], atol=1e-9)
    assert parts.usable.shape == parts.baseline_std.shape == arrays["X"].shape
    if "intervals" in arrays:
        found = parts.intervals()[["rr", "pr", "qrs", "qt"]]
        assert_allclose(found, arrays["intervals"], atol=1e-9)
