"""What every remover must do."""

import pickle
import warnings
from inspect import isabstract

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import resample
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, ParameterGrid
from sklearn.pipeline import Pipeline

import skbw
from skbw.base import BaseRemover
from skbw.datasets import make_ecg, make_noisy_ecg
from skbw.metrics import nrmse_scorer
from skbw.streaming import Stream
from skbw.testing import check_remover

FS = 360
REMOVERS = skbw.all_removers()
UNBOUNDED = {"EMDBaseline", "ProjectionPursuitBaseline", "WhittakerBaseline"}
NEED_BEATS = {
    "BeatModelBaseline",
    "CubicSplineBaseline",
    "LinearSplineBaseline",
    "MedianPolynomialBaseline",
    "PolynomialBaseline",
    "SplineSilentPoints",
}
quietly = pytest.mark.filterwarnings("ignore:A record of", "ignore:No beats", "ignore:Beats were")


@pytest.fixture(params=REMOVERS)
def remover(request):
    return REMOVERS[request.param](fs=FS)


@pytest.fixture(params=sorted(set(REMOVERS) - UNBOUNDED))
def bounded(request):
    return REMOVERS[request.param](fs=FS)


@pytest.fixture(scope="module")
def X(real_ecg):
    """Six real records of ten seconds, quantised to 5 µV."""
    return real_ecg[0][: 6 * 3600].reshape(6, 3600)


@pytest.fixture(scope="module")
def clean():
    return make_ecg(n_records=4, duration=12, fs=FS, heart_rate=70, random_state=0)


def rms(x):
    return np.sqrt(np.nanmean(np.square(x)))


def test_every_remover_of_the_package_is_listed():
    def family(cls):
        return {cls}.union(*map(family, cls.__subclasses__()))

    ours = {each for each in family(BaseRemover) if each.__module__.startswith("skbw.removers")}
    finished = {each for each in ours if not isabstract(each) and each.__name__[0] != "_"}
    assert set(REMOVERS.values()) == finished


def test_the_shipped_checks(remover):
    check_remover(remover.set_params(fs=100))


def test_result_and_baseline_add_up(remover, X):
    assert_allclose(remover.fit_transform(X) + remover.baseline(X), X, atol=1e-12)
    assert_array_equal(remover.baseline(X[0]), remover.baseline(X)[0])


def test_a_record_depends_on_no_other_and_not_on_threads(remover, X):
    together = remover.transform(X)
    assert_array_equal(remover.transform(X[2:3])[0], together[2])
    assert_array_equal(remover.set_params(n_jobs=2).transform(np.tile(X, (4, 1)))[-6:], together)


def test_leads(remover, X):
    records = X.reshape(3, 2, -1)
    cleaned = remover.fit_transform(records)
    assert cleaned.shape == records.shape
    assert_array_equal(cleaned[1], skbw.remove_baseline(records[1], FS, remover=remover))
    assert_array_equal(remover.transform(X[:, np.newaxis])[:, 0], remover.transform(X))


def test_lists_of_any_lengths(remover, X):
    records = [X[0, :2003], X[1, :3001], X[2:4]]
    cleaned = remover.fit_transform(records)
    assert isinstance(cleaned, list)
    for record, result in zip(records, cleaned, strict=True):
        assert_array_equal(result, skbw.remove_baseline(record, FS, remover=remover))


@quietly
@pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])
def test_frames(remover, X, library):
    names = [f"t{i}" for i in range(720)]
    frame = library.DataFrame(dict(zip(names, X[:2, :720].T, strict=True)))
    cleaned = clone(remover).set_output(transform=library.__name__).fit_transform(frame)
    assert isinstance(cleaned, library.DataFrame)
    assert list(cleaned.columns) == names
    assert_array_equal(cleaned.to_numpy(), remover.transform(X[:2, :720]))


def test_dtypes_and_layouts(remover, X, tmp_path):
    counts = np.round((X[:2] - X[:2].min()) / np.ptp(X[:2]) * 65535 - 32768).astype(np.int16)
    expected = remover.transform(counts.astype(np.float64))
    np.save(tmp_path / "counts.npy", counts)
    for same in counts, np.asfortranarray(counts), np.load(tmp_path / "counts.npy", mmap_mode="r"):
        assert remover.transform(same).dtype == np.float64
        assert_array_equal(remover.transform(same), expected)
    single = remover.transform(counts.astype(np.float32))
    assert single.dtype == np.float32
    assert_allclose(single, expected, atol=0.01)


@pytest.mark.parametrize("gap", [np.s_[1500], np.s_[1500:1540], np.s_[1500:2580], np.s_[:360]])
def test_gaps_stay_where_they_are_and_spoil_little(remover, clean, gap):
    t = np.arange(clean.shape[1]) / FS
    noisy = clean + 3 + 0.5 * np.sin(2 * np.pi * 0.1 * t)
    holed = noisy.copy()
    holed[:, gap] = np.nan
    cleaned = remover.transform(holed)
    assert_array_equal(np.isnan(cleaned), np.isnan(holed))
    assert rms(cleaned - clean) < 1.3 * rms(remover.transform(noisy) - clean) + 0.02
    masked = np.ma.masked_array(noisy, np.isnan(holed))
    assert_array_equal(remover.transform(masked), cleaned)


def test_a_lost_lead_is_no_loss_to_the_other(remover, X):
    record = np.stack([np.full(3600, np.nan), X[0]])
    with warnings.catch_warnings(action="error"):
        cleaned = remover.transform(record[np.newaxis])[0]
    assert np.isnan(cleaned[0]).all()
    assert_allclose(cleaned[1], remover.transform(X[:1])[0], atol=1e-6)


@quietly
def test_a_flat_line_gives_zeros(remover):
    assert_allclose(remover.transform(np.full((2, 3600), 1024.3)), 0, atol=1e-12)


@pytest.mark.parametrize("n_samples", [1, 2, 3, 50, FS - 1])
def test_a_short_record_gives_one_warning(remover, X, n_samples):
    with pytest.warns(UserWarning, match="too short") as caught:
        cleaned = remover.fit_transform(X[:, :n_samples])
    assert len(caught) == 1
    assert np.isfinite(cleaned).all()


@pytest.mark.parametrize("name", sorted(NEED_BEATS))
def test_no_beats_gives_a_fallback_and_names_the_records(name, X):
    wander = np.sin(2 * np.pi * 0.1 * np.arange(3600) / FS)
    noise = np.random.default_rng(0).normal(0, 0.02, 3600)
    with pytest.warns(UserWarning, match="No beats were found in records 1, 3,") as caught:
        cleaned = REMOVERS[name](fs=FS).fit_transform(
            np.stack([X[0], wander + noise, X[1], wander])
        )
    assert len(caught) == 1
    assert rms(cleaned[1] - noise) < 0.05


@pytest.mark.parametrize(("gain", "offset"), [(1e-3, 0), (1e3, -7e3), (200, 1024), (-1, 0.3)])
def test_unit_offset_and_polarity_do_not_matter(remover, X, gain, offset):
    expected = remover.transform(X)
    for got, wanted in zip(remover.transform(gain * X + offset) / gain, expected, strict=True):
        assert rms(got - wanted) < 0.01 * rms(wanted)


@pytest.mark.parametrize("fs", [100, 513.625, 2000])
def test_quality_holds_at_any_rate(remover, fs):
    noisy, clean = make_noisy_ecg(n_records=6, duration=16, fs=FS, random_state=1)
    wander = noisy - clean
    n_samples = round(16 * fs)
    clean_there = resample(clean, n_samples, axis=1)
    times = np.arange(n_samples) * FS / fs
    wander_there = np.stack([np.interp(times, np.arange(len(each)), each) for each in wander])
    here = rms(remover.transform(noisy) - clean)
    there = rms(remover.set_params(fs=fs).transform(clean_there + wander_there) - clean_there)
    assert there < 1.35 * here


def test_no_start_up_swing(remover, clean):
    tilted = clean + 5 + 0.1 * np.arange(clean.shape[1]) / FS
    error = remover.transform(tilted) - clean
    ends = np.hstack([error[:, :FS], error[:, -FS:]])
    assert rms(ends) < 1.5 * rms(error[:, FS:-FS]) + 0.03


@pytest.mark.parametrize("fs", [np.nan, np.inf, 0, -500, 19, 50_001, "500"])
def test_a_bad_rate_is_refused(remover, X, fs):
    with pytest.raises(ValueError, match="fs"):
        remover.set_params(fs=fs).fit(X)


def test_a_missing_rate_is_refused_unless_all_is_in_samples(remover, X):
    remover.set_params(fs=None)
    if type(remover).__name__ in {"SMABaseline", "MovingAverageBaseline"}:
        assert_array_equal(remover.transform(X), remover.set_params(window=91).transform(X))
        return
    for method in remover.fit, remover.transform:
        with pytest.raises(ValueError, match="fs"):
            method(X)


@quietly
def test_absurd_parameters_are_refused_or_cut(remover, X):
    absurd = {"window": 10**9, "span": 10**9, "M": 10**9, "level": 99, "order": 10**9}
    for name in absurd.keys() & remover.get_params().keys():
        try:
            cleaned = clone(remover).set_params(**{name: absurd[name]}).fit_transform(X[:1, :720])
        except ValueError as error:
            assert name in str(error)
        else:
            assert np.isfinite(cleaned).all()
    if "cutoff" in remover.get_params():
        with pytest.raises(ValueError, match="cutoff"):
            remover.set_params(cutoff=FS / 2).fit(X)


def test_every_point_of_the_grid_works(remover, X):
    grid = ParameterGrid(remover.param_grid())
    results = [clone(remover).set_params(**each).transform(X[:1]) for each in grid]
    assert np.isfinite(results).all()
    assert np.ptp(results, axis=0).max() > 0, "the grid changes nothing"


def test_pickles_from_before_a_parameter_existed(remover, X):
    expected = remover.fit_transform(X)
    for name in remover.get_params().keys() - {"fs"}:
        delattr(remover, name)
    opened = pickle.loads(pickle.dumps(remover))
    assert_array_equal(clone(opened).fit_transform(X), expected)


def test_one_search_chooses_method_and_parameters():
    noisy, clean = make_noisy_ecg(n_records=4, duration=8, fs=250, random_state=0)
    grid = [{key: values[:1] for key, values in each.items()} for each in skbw.method_grid(250)]
    pipeline = Pipeline([("remover", skbw.SMABaseline())])
    search = GridSearchCV(pipeline, grid, scoring=nrmse_scorer, cv=2, n_jobs=2, error_score="raise")
    search.fit(noisy, clean)
    assert len(search.cv_results_["params"]) == len(REMOVERS)
    assert isinstance(search.best_params_["remover"], skbw.BeatModelBaseline)
    assert_array_equal(skbw.remove_baseline(noisy[0], 250, search), search.transform(noisy)[0])


@pytest.fixture(scope="module")
def two_leads(real_ecg):
    """Five minutes of two leads, with gaps long and short."""
    leads = np.stack([real_ecg[0], 0.5 * np.roll(real_ecg[0], 3) + 1])
    leads[0, :50] = leads[0, 9000:10100] = leads[:, 43190:43230] = leads[1, 60001] = np.nan
    return leads


def test_a_stream_equals_the_batch(bounded, two_leads):
    stream, pieces, n_in, n_out = Stream(bounded), [], 0, 0
    cuts = np.r_[0, 0, 1, 2, 5:400:37, np.random.default_rng(0).integers(400, 108000, 40)]
    for chunk in np.split(two_leads, np.sort(cuts), axis=1):
        pieces.append(stream.push(chunk))
        n_in, n_out = n_in + chunk.shape[1], n_out + pieces[-1].shape[1]
        assert n_in - n_out <= stream.delay * FS + 1e-6
    expected = skbw.remove_baseline(two_leads, FS, remover=bounded)
    assert_allclose(np.hstack([*pieces, stream.flush()]), expected, atol=1e-8)


def test_chunks_in_time_equal_the_batch(bounded, two_leads):
    lazy = bounded.fit_transform(da.from_array(two_leads[np.newaxis], chunks=(1, 1, 17_011)))
    assert isinstance(lazy, da.Array)
    expected = bounded.transform(two_leads[np.newaxis])
    assert_allclose(lazy.compute(scheduler="synchronous"), expected, atol=1e-8)


@pytest.mark.parametrize("name", sorted(UNBOUNDED))
def test_a_remover_with_no_reach_names_one_that_streams(name, X):
    remover = REMOVERS[name](fs=FS)
    with pytest.raises(ValueError, match=r"cannot stream.*BeatModelBaseline"):
        Stream(remover)
    with pytest.raises(ValueError, match="chunked in time"):
        remover.transform(da.from_array(X, chunks=(6, 1000)))
    by_records = remover.transform(da.from_array(X, chunks=(4, -1)))
    assert_array_equal(by_records.compute(), remover.transform(X))


def test_a_long_record_has_no_seams(remover):
    """At the borders of blocks. Those of frames are for `check_remover`, and in test_testing."""
    fs = 100
    clean = np.tile(make_ecg(duration=60, fs=fs, random_state=0, n_records=1), 46)
    wander = np.sin(2 * np.pi * 0.11 * np.arange(clean.size) / fs)
    steps = np.abs(np.diff(remover.set_params(fs=fs).baseline(clean + wander)[0]))
    first_block = steps[: 290 * fs].copy()
    reach = remover._plan().method_reach
    if reach.fade:  # the yardstick must not hold the seams that it is to find
        first_block[reach.step - 1 :: reach.step] = 0
    assert steps.max() < 2 * first_block.max() + 0.01


@quietly
@pytest.mark.parametrize("name", REMOVERS)
@settings(max_examples=15)
@given(
    n_samples=st.integers(1, 3000),
    fs=st.sampled_from([20, 50, 128, 513.625, 5000]),
    start=st.integers(0, 100_000),
    gaps=st.lists(st.tuples(st.integers(0, 3000), st.integers(1, 400)), max_size=4),
)
def test_any_length_rate_and_gaps(name, real_ecg, n_samples, fs, start, gaps):
    signal = real_ecg[0][start : start + n_samples].copy()
    for at, length in gaps:
        signal[at : at + length] = np.nan
    before = signal.copy()
    cleaned = skbw.remove_baseline(signal, fs, remover=REMOVERS[name]())
    assert_array_equal(signal, before)
    assert_array_equal(np.isfinite(cleaned), np.isfinite(signal))
    assert np.nan_to_num(np.abs(cleaned)).max() < 3 * np.ptp(real_ecg[0])
