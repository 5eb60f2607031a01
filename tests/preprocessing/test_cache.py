"""The cache gives what the steps give, computes each record once, and is never stale."""

import errno
import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joblib import Parallel, delayed
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import skbw
from skbw import make_ecg_pipeline
from skbw.datasets import make_noisy_ecg
from skbw.io import Recording, write
from skbw.preprocessing import _cache, _leading

FS = 100
y = np.arange(20) % 2
X = make_noisy_ecg(20, duration=6, fs=FS, n_leads=2, random_state=0)[0] * (1 + y[:, None, None])


@pytest.fixture
def batches(monkeypatch):
    """The number of records in each call of a Butterworth remover."""
    counts, run = [], skbw.ButterworthBaseline._transform_records

    def counting(self, records):
        counts.append(sum(map(len, records.batches)))
        return run(self, records)

    monkeypatch.setattr(skbw.ButterworthBaseline, "_transform_records", counting)
    return counts


@pytest.fixture
def paths(tmp_path):
    paths = [tmp_path / f"{k}.{suffix}" for k, suffix in enumerate(["hea", "edf", "csv", "hea"])]
    for path, x in zip(paths, X, strict=False):
        write(path, Recording(x, FS, ["I", "II"], "mV"))
    return paths


def cleaner(cache, *later, first=()):
    return make_ecg_pipeline(*first, skbw.ButterworthBaseline(), *later, fs=FS, cache=cache)


def entries(folder):
    return sorted(Path(folder).glob("*/*.skbw"))


def test_a_search_scores_the_same_and_cleans_each_record_once(tmp_path, batches):
    grid = {"butterworthbaseline__cutoff": [0.5, 1.0], "logisticregression__C": [0.01, 1]}
    later = skbw.Resample(50), skbw.FlattenLeads(), StandardScaler(), LogisticRegression()
    searches = [
        GridSearchCV(cleaner(cache, *later), grid, scoring="neg_log_loss", error_score="raise")
        for cache in (None, tmp_path)
    ]
    plain = searches[0].fit(X, y)
    assert sum(batches) == 21 * len(X)
    batches.clear()
    cached = searches[1].fit(X, y)
    # A fold's first record shows the steps its shape, and the others go in batches.
    assert batches == [1, 15, 4, 1] * 2
    assert_array_equal(cached.cv_results_["mean_test_score"], plain.cv_results_["mean_test_score"])
    for method in "predict", "predict_proba", "predict_log_proba", "decision_function":
        assert_array_equal(getattr(cached, method)(X), getattr(plain, method)(X))
    model = cached.best_estimator_
    assert model.score(X, y) == plain.best_estimator_.score(X, y)
    assert model[:-1].transform(X).shape == (20, 600)
    assert model[:-1].get_feature_names_out()[-1] == "lead1_x299"
    batches.clear()
    searches[1].fit(X, y).best_estimator_[:-1].transform(X)
    assert not batches
    assert 1 < model.cache_size() / (2 * 20 * 600 * 8) < 1.02


@pytest.mark.parametrize("name", skbw.all_removers())
@pytest.mark.filterwarnings("ignore")
def test_a_result_does_not_depend_on_its_batch_to_the_last_bit(tmp_path, name):
    remover = skbw.all_removers()[name](fs=FS)
    pipeline = make_ecg_pipeline(remover, cache=tmp_path)
    for some in X[2:3], X[5:7]:
        pipeline.transform(some)
    assert_array_equal(pipeline.transform(X[:9]), remover.transform(X[:9]))


@pytest.mark.parametrize(
    "records",
    [
        X[:4, 0].astype(np.float32),
        [X[0, 0], X[1, 0, :500], X[2, 0]],
        [X[0, 0].astype(np.float32), X[1, 0]],
        pd.DataFrame(X[:3, 0], index=list("abc")).add_prefix("t"),
    ],
    ids=["float32", "uneven", "mixed types", "frame"],
)
@pytest.mark.parametrize("output", ["default", "pandas"])
def test_containers_types_and_names_are_those_without_it(tmp_path, records, output):
    union = make_union(skbw.MedianBeat(), make_pipeline(skbw.Resample(50), skbw.CenterCrop(5)))
    for later in [skbw.LowPass(30)], [union]:
        plain = cleaner(None, *map(clone, later)).set_output(transform=output)
        expected = plain.fit_transform(records)
        for _ in range(2):
            cached = clone(plain).set_params(cache=tmp_path)
            for result in cached.fit_transform(records), cached.transform(records):
                assert type(result) is type(expected)
                if isinstance(expected, pd.DataFrame):
                    pd.testing.assert_frame_equal(result, expected, check_exact=True)
                else:
                    for mine, theirs in zip(result, expected, strict=True):
                        assert_array_equal(mine, theirs, strict=True)
            assert_array_equal(cached.get_feature_names_out(), plain.get_feature_names_out())


def test_a_stored_result_hides_no_refusal(tmp_path):
    cleaner(tmp_path).transform(X[:, 0, :500])
    with pytest.raises(ValueError, match="fixes the number of samples"):
        cleaner(tmp_path).fit(X[:, 0]).transform(X[:, 0, :500])
    flat = cleaner(tmp_path, skbw.FlattenLeads())
    flat.fit(X[:, :1])
    with pytest.raises(ValueError, match="change their meaning"):
        flat.fit(X[:, :, :300]).transform(X[:, :1])
    beats = cleaner(tmp_path, skbw.MedianBeat())
    beats.transform(X[:1])
    with pytest.raises(ValueError, match=r"Record 1 has 1 lead"):
        beats.transform([X[0], X[1, :1]])
    with pytest.raises(ValueError, match="cache must be"):
        cleaner(True)


def test_what_draws_or_comes_from_elsewhere_ends_the_cached_steps(tmp_path, batches):
    class Mine(skbw.LowPass):
        pass

    seedless = skbw.EMDBaseline(random_state=None)
    assert _leading.count_leading([skbw.LowPass(), "passthrough", seedless]) == 2
    assert _leading.count_leading([make_union(skbw.MedianBeat(), StandardScaler())]) == 0
    for step in Mine(30), skbw.RandomWander(), StandardScaler():
        pipeline = cleaner(tmp_path, first=[skbw.LowPass(), step])
        batches.clear()
        first, second = (pipeline.fit_transform(X[:, 0]) for _ in range(2))
        assert batches == [20, 20]
        assert (first == second).all() != isinstance(step, skbw.RandomWander)


@pytest.mark.parametrize("large", [10**9, 0], ids=["by content", "by identity"])
def test_a_changed_file_is_read_again(tmp_path, paths, batches, monkeypatch, large):
    monkeypatch.setattr(_cache, "_LARGE_FILE", large)
    pipeline = cleaner(tmp_path / "cache", first=[skbw.ReadRecords()]).fit(paths)
    before = pipeline.transform(paths)
    signal_file = paths[0].with_suffix(".dat")
    stamp = signal_file.stat()
    signal_file.write_bytes(paths[3].with_suffix(".dat").read_bytes())
    os.utime(signal_file, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    batches.clear()
    with pytest.warns(UserWarning, match="checksum"):
        after = pipeline.transform([paths[0].with_suffix(""), *paths[1:]])
    assert batches == [1]
    assert (after == before).all(axis=(1, 2)).tolist() == [False, True, True, True]
    signal_file.unlink()
    with pytest.raises(ValueError, match=r"0\.dat is missing"):
        pipeline.transform(paths)


def test_all_that_a_result_depends_on_is_in_the_key(tmp_path, batches, monkeypatch):
    def computed(recording=None, fitted_on=("I", "II"), **params):
        recording = recording or Recording(X[0], FS, ["I", "II"], "mV")
        pipeline = cleaner(tmp_path, first=[skbw.ReadRecords()]).set_params(**params)
        pipeline.fit([Recording(X[1, : len(fitted_on)], FS, fitted_on, "mV")])
        batches.clear()
        pipeline.transform([recording])
        return bool(batches)

    assert computed()
    assert not computed(remover__n_jobs=2)
    assert computed(remover__cutoff=np.nextafter(0.5, 1))
    assert computed(fs=125)
    assert computed(fitted_on=["II"])
    assert computed(Recording(X[0], FS, ["II", "I"], "mV"))
    assert computed(Recording(X[0], FS, ["I", "II"], "uV"))
    assert computed(Recording(X[0], 2 * FS, ["I", "II"], "mV"))
    monkeypatch.setattr(_leading, "code_fingerprint", lambda: "another release")
    assert computed()


def test_damaged_entries_are_computed_again_and_only_entries_are_cleared(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    pipeline = cleaner(tmp_path)
    expected = pipeline.transform(X[:4]).copy()
    cut, emptied, flipped, swapped = entries(tmp_path)
    swapped.write_bytes(cut.read_bytes())
    cut.write_bytes(cut.read_bytes()[:-8])
    emptied.write_bytes(b"")
    flipped.write_bytes(flipped.read_bytes()[:-1] + b"\x7f")
    for _ in range(2):
        result = pipeline.transform(X[:4])
        assert_array_equal(result, expected)
        result[:] = 0
    assert pipeline.cache_size() == sum(each.stat().st_size for each in entries(tmp_path))
    pipeline.clear_cache()
    assert (pipeline.cache_size(), list(tmp_path.iterdir())) == (0, [tmp_path / "notes.txt"])


def test_a_full_disk_costs_only_the_cache(tmp_path, monkeypatch):
    def fill_up(path, data):
        with path.open("wb") as file:
            file.write(data[:99])
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.warns(UserWarning, match="No space left") as caught:
        result = cleaner(tmp_path).fit_transform(X)
    assert len(caught) == 1
    assert_array_equal(result, cleaner(None).transform(X))
    assert not entries(tmp_path)


@pytest.mark.parametrize("is_routed", [False, True])
def test_weights_and_memory_reach_the_steps_behind_it(tmp_path, is_routed):
    weights, scores = np.arange(20.0), []
    with config_context(enable_metadata_routing=is_routed):
        last = LogisticRegression()
        if is_routed:
            last.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        for cache in None, tmp_path:
            model = cleaner(cache, skbw.CenterCrop(9), PCA(3), clone(last))
            model.set_params(memory=str(tmp_path / "memory"))
            name = "sample_weight" if is_routed else "logisticregression__sample_weight"
            assert model.fit(X[:, 0], y, **{name: weights}) is model
            scores.append((model.score(X[:, 0], y, sample_weight=weights), *model[-1].coef_[0]))
    assert scores[0] == scores[1]


def test_workers_share_it(tmp_path):
    pipeline = pickle.loads(pickle.dumps(make_ecg_pipeline(skbw.ScaleLeads(), cache=tmp_path)))
    tasks = (delayed(pipeline.transform)(X) for _ in range(6))
    for result in Parallel(2, backend="multiprocessing")(tasks):
        assert_array_equal(result, skbw.ScaleLeads().transform(X))
    assert len(entries(tmp_path)) == len(X)


@pytest.mark.parametrize("is_cached", [False, True])
def test_warnings_name_the_file_or_the_place_in_x(tmp_path, paths, is_cached):
    cache = tmp_path / "cache" if is_cached else None
    write(paths[2], Recording(0 * X[0] + 1, FS, ["I", "II"], "mV"), overwrite=True)
    steps = skbw.CubicSplineBaseline(), skbw.MedianBeat()
    with pytest.warns(UserWarning, match=r"in record \S+2\.csv") as caught:
        make_ecg_pipeline(skbw.ReadRecords(fs=FS), *steps, cache=cache).fit_transform(paths)
    assert len(caught) == 2
    pipeline = make_ecg_pipeline(*steps, fs=FS, cache=cache)
    pipeline.transform(X[:2])
    with pytest.warns(UserWarning, match=r"in record 2\b"):
        pipeline.transform([*X[:2], 0 * X[0] + 1])
