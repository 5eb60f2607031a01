import multiprocessing
import pickle
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.neighbors import NearestNeighbors
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from skbw import RandomWander

X = np.zeros((4, 3, 500), np.float32)


def count_distinct(draws):
    return len({each.tobytes() for each in draws})


def test_it_fails_only_the_checks_that_want_fit_transform_to_equal_transform():
    results = check_estimator(RandomWander(fs=100), on_fail=None, on_skip=None)
    failed = {each["check_name"] for each in results if each["status"] == "failed"}
    assert failed == {"check_transformer_general", "check_transformer_data_not_an_array"}


def test_a_pipeline_augments_only_what_it_trains_on():
    step = RandomWander(fs=100, amplitude=2, random_state=0)
    noisy = step.fit_transform(X[:, 0])
    assert noisy.dtype == np.float32
    assert_allclose(abs(noisy).max(axis=1), 2)
    pipeline = make_pipeline(clone(step), NearestNeighbors(n_neighbors=1)).fit(X[:, 0])
    assert_allclose(pipeline[-1].kneighbors(noisy)[0], 0, atol=1e-3)
    assert not pipeline[:-1].transform(X[:, 0]).any()
    assert not X.any()


def test_leads_lists_gaps_and_probability():
    step = RandomWander(fs=100, leads=["I", "II", "III"], probability=0.5, random_state=0)
    noisy = step.fit_transform(np.zeros((60, 3, 100)))
    assert_allclose(noisy[:, 2], noisy[:, 1] - noisy[:, 0], atol=1e-12)
    assert 20 < noisy.any(axis=(1, 2)).sum() < 40
    holed = np.where(np.arange(300) == 7, np.nan, X[0, :, :300])
    assert_array_equal(np.isnan(step.fit_transform([X[0], holed])[1]), np.isnan(holed))
    with pytest.raises(ValueError, match="a name for each lead"):
        step.fit_transform(np.zeros((3, 100)))
    for bad in {"kind": "sine"}, {"amplitude": -1}, {"probability": 2}, {"leads": [1]}:
        with pytest.raises(ValueError, match=next(iter(bad))):
            clone(step).set_params(**bad).fit(X)


def test_calls_draw_anew_and_a_seed_repeats_the_series():
    first, second = (RandomWander(fs=100, random_state=0) for _ in range(2))
    series = [first(X[0]) for _ in range(3)]
    assert count_distinct(series) == 3
    assert_array_equal([second(X[0]) for _ in range(3)], series)
    assert [first(x).shape for x in (X, X[0], X[0, 0])] == [(4, 3, 500), (3, 500), (500,)]


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("called_before", [False, True])
def test_workers_and_epochs_do_not_repeat_each_other(called_before):
    step, context = RandomWander(fs=100, random_state=0), multiprocessing.get_context("fork")
    draws, queue = [step(X[0, 0])] if called_before else [], context.SimpleQueue()
    for _ in range(3):
        worker = context.Process(target=lambda: queue.put(step(X[0, 0])))
        worker.start()
        worker.join()
        assert worker.exitcode == 0
        draws += [queue.get(), pickle.loads(pickle.dumps(step))(X[0, 0])]
    assert count_distinct(draws) == len(draws)


def test_in_a_worker_of_pytorch_its_seed_decides(monkeypatch):
    def draw(seed):
        loader = SimpleNamespace(get_worker_info=lambda: SimpleNamespace(seed=seed))
        monkeypatch.setitem(sys.modules, "torch.utils.data", loader)
        return pickle.loads(pickle.dumps(RandomWander(fs=100, random_state=0)))(X[0])

    assert count_distinct(map(draw, [1, 2, 1])) == 2
