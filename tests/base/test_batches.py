"""Records and frames share batches, which must show in nothing but the time."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import skbw
from skbw.beat_model import model
from skbw.datasets import make_noisy_ecg
from skbw.streaming import Stream


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture
def batches(monkeypatch):
    """The size of each batch that the beat model fits."""
    sizes, run = [], model._run
    monkeypatch.setattr(model, "_run", lambda jobs: (sizes.append(len(jobs)), run(jobs)))
    return sizes


def test_the_records_of_a_list_share_batches_and_keep_their_results(batches):
    X, _ = make_noisy_ecg(9, fs=250, heart_rate=70, random_state=0)
    X[4, 600:900] = np.nan
    records = [x[: 2500 - 7 * k - 800 * (k == 2)] for k, x in enumerate(X)]
    results = skbw.BeatModelBaseline(fs=250).transform(records)
    assert max(batches) > 3
    for record, result in zip(records, results, strict=True):
        assert_array_equal(result, skbw.remove_baseline(record, 250))


def test_the_frames_of_a_long_record_share_batches(batches):
    (x,), _ = make_noisy_ecg(1, duration=400, fs=100, heart_rate=60, random_state=0)
    skbw.remove_baseline(x, 100)
    assert sum(batches) == 7 and max(batches) > 2


def test_a_long_push_does_not_hold_all_of_its_overlapping_frames():
    class Copying(skbw.BeatModelBaseline):
        def _estimate_records(self, records):
            return [skbw.base.Estimate(each.copy(), np.zeros(1)) for each in records]

    tracemalloc.start()
    Stream(Copying(fs=500, lookahead=1.0)).push(np.arange(200_000.0))  # 120 MB of frames
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40e6


def test_a_subclass_of_the_beat_model_is_run_by_its_own_hook():
    class Timid(skbw.BeatModelBaseline):
        def _estimate(self, signals):
            return np.zeros(signals.shape)

    X, _ = make_noisy_ecg(3, fs=250, random_state=0)
    assert_array_equal(Timid(fs=250).transform(X), X - X[:, :1])


def test_blas_has_one_thread_during_a_job_and_gets_its_own_back(monkeypatch):
    seen, run = [], model._run
    monkeypatch.setattr(model, "_run", lambda jobs: (seen.append(blas_threads()), run(jobs)))
    X, _ = make_noisy_ecg(2, fs=250, random_state=0)
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        skbw.BeatModelBaseline(fs=250, n_jobs=2).transform(X)
        Stream(skbw.BeatModelBaseline(fs=250, lookahead=9.0)).push(X[0])
        assert len(seen) > 1 and all(1 in each for each in seen)
        assert blas_threads() == before == {2}
