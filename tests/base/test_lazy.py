"""Dask arrays and searches, on a real cluster of two processes on loopback."""

import os
import subprocess
import sys

import dask.array as da
import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV

import skbw
from skbw.base._threads import count_jobs
from skbw.datasets import make_noisy_ecg
from skbw.metrics import nrmse_scorer


@pytest.fixture(scope="module")
def records():
    return make_noisy_ecg(n_records=8, duration=10, fs=250, random_state=0)


def test_nothing_is_computed_until_asked():
    def explode(block):
        raise RuntimeError("computed")

    X = da.zeros((4, 1000), chunks=(2, 500)).map_blocks(explode, meta=np.empty((0, 0)))
    lazy = skbw.MovingAverageBaseline(fs=250).fit_transform(X)
    assert lazy.shape == X.shape
    with pytest.raises(RuntimeError, match="computed"):
        lazy.compute()


@pytest.mark.parametrize(("dtype", "expected"), [("int16", "float64"), ("float32", "float32")])
def test_dtypes_and_chunks_shorter_than_the_reach(records, dtype, expected):
    X = (1000 * records[0]).astype(dtype)
    remover = skbw.MedianBaseline(fs=250)
    lazy = remover.baseline(da.from_array(X, chunks=(3, 7)))
    assert lazy.dtype == expected
    assert_allclose(lazy.compute(), remover.baseline(X), atol=1e-3)


def test_one_lazy_record(records):
    lazy = skbw.remove_baseline(da.from_array(records[0][0], chunks=999), 250)
    assert_array_equal(lazy.compute(), skbw.remove_baseline(records[0][0], 250))


def test_infinity_is_placed_in_the_whole_array():
    X = np.zeros((4, 3000))
    X[3, 2500] = np.inf
    lazy = skbw.MovingAverageBaseline(fs=250).transform(da.from_array(X, chunks=(2, 1000)))
    with pytest.raises(ValueError, match="record 3, sample 2500"):
        lazy.compute()


def test_on_a_cluster_that_loses_a_worker(records, real_ecg, tmp_path):
    noisy, clean = records
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster),
    ):
        search = GridSearchCV(
            skbw.SMABaseline(fs=250), {"window": [0.2, 0.8]}, scoring=nrmse_scorer, cv=2
        )
        expected = search.fit(noisy, clean).cv_results_["mean_test_score"]
        with joblib.parallel_config(backend="dask"):
            search.set_params(n_jobs=2).fit(noisy, clean)
            assert [count_jobs(None), count_jobs(3)] == [1, 3]
            on_workers = joblib.Parallel(2)(joblib.delayed(count_jobs)(None) for _ in range(2))
            assert on_workers == [1, 1]
        assert_array_equal(search.cv_results_["mean_test_score"], expected)

        died = tmp_path / "died"

        def die_once(block, block_id=None):
            if block_id == (0, 2) and not died.exists():
                died.touch()
                os._exit(1)
            return block

        signal, fs = real_ecg
        remover = skbw.ButterworthBaseline(fs=fs)
        X = da.from_array(signal[np.newaxis], chunks=(1, 20_000)).map_blocks(die_once, dtype=float)
        assert_allclose(
            remover.transform(X).compute()[0], signal - remover.baseline(signal), atol=1e-8
        )
        assert died.exists()


def test_n_jobs_follows_a_local_backend():
    with joblib.parallel_config(n_jobs=3):
        assert count_jobs(None) == 3
    assert [count_jobs(None), count_jobs(-1), count_jobs(-999)] == [1, joblib.cpu_count(), 1]


def test_with_query_planning():
    code = """
import dask.array as da, numpy as np, skbw
X = np.random.default_rng(0).normal(size=(4, 2, 3000))
for step in skbw.MorphologicalBaseline(fs=250), skbw.FixedLength(100), skbw.CenterCrop(99):
    for chunks in (3, 1, 1000), (2, -1, -1):
        lazy = step.fit_transform(da.from_array(X, chunks=chunks))
        np.testing.assert_allclose(lazy.compute(), step.transform(X), atol=1e-12)
"""
    environment = os.environ | {"DASK_ARRAY__QUERY_PLANNING": "True"}
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)
