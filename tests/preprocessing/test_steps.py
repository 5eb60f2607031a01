"""What every step must do, and the filters and the scaling against SciPy and scikit-learn."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, sosfiltfilt
from sklearn.base import clone
from sklearn.preprocessing import robust_scale, scale
from sklearn.utils.estimator_checks import check_estimator

from skbw import FixedLength, LowPass, MainsFilter, Resample, ScaleLeads

FS = 360
STEPS = [MainsFilter(fs=FS), LowPass(fs=FS), Resample(250, fs=FS), FixedLength(900), ScaleLeads()]


@pytest.fixture(params=STEPS, ids=lambda step: type(step).__name__)
def step(request):
    return clone(request.param)


@pytest.fixture(scope="module")
def X(real_ecg):
    hum = 0.1 * np.sin(2 * np.pi * 50 * np.arange(1080) / FS)
    X = real_ecg[0][: 6 * 1080].reshape(3, 2, -1) + hum
    X.setflags(write=False)
    return X


def test_scikit_learn_checks(step):
    check_estimator(step, on_skip=None)


def test_containers_and_types(step, X):
    expected = step.fit_transform(X)
    assert not np.shares_memory(expected, X)
    assert_allclose(step.transform(X[1:2])[0], expected[1], atol=1e-12)
    uneven = step.transform([X[0], X[1, 0, :1000]])
    assert_allclose(uneven[0], expected[0], atol=1e-12)
    assert_allclose(uneven[1], step.transform(X[1, :1, :1000])[0], atol=1e-12)
    assert step.transform(X.astype(np.float32)).dtype == np.float32
    counts = np.round(X / abs(X).max() * 32767)
    assert_array_equal(step.transform(counts.astype(np.int16)), step.transform(counts))
    lazy = step.transform(da.from_array(X, chunks=(2, 1, 500)))
    assert lazy.shape == expected.shape
    assert_allclose(lazy.compute(), expected, atol=1e-12)
    assert_array_equal(pickle.loads(pickle.dumps(step)).transform(X), expected)
    if "n_jobs" in step.get_params():
        assert_allclose(step.set_params(n_jobs=2).transform(list(X)), expected, atol=1e-12)


def test_frames(step, X):
    frame = pd.DataFrame(X[:, 0], index=list("abc")).add_prefix("t")
    result = step.set_output(transform="pandas").fit_transform(frame)
    assert list(result.index) == list("abc")
    assert list(result.columns) == list(step.get_feature_names_out())
    assert result.columns[0] == ("t0" if result.shape == frame.shape else "x0")


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (np.zeros(900), "Reshape your data"),
        (np.zeros((2, 5000, 12)), "last axis"),
        ([np.zeros(9), np.r_[0, np.inf]], "record 1, sample 1"),
    ],
)
def test_bad_input(step, bad, message):
    with pytest.raises(ValueError, match=message):
        step.transform(bad)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (LowPass(), "sampling rate"),
        (MainsFilter(), "sampling rate"),
        (Resample(100), "sampling rate"),
        (LowPass(50, fs=100), "half the sampling rate"),
        (Resample(0.5, fs=100), "'to'"),
        (ScaleLeads(by="time"), "'by'"),
    ],
)
def test_bad_parameters(bad, message):
    with pytest.raises(ValueError, match=message):
        bad.fit(np.eye(3))


@pytest.mark.parametrize("step", STEPS[:2], ids=repr)
@pytest.mark.parametrize("gap", [np.s_[500], np.s_[400:700], np.s_[:360], np.s_[:]])
def test_gaps_stay_and_spoil_little(step, X, gap):
    holed = X + 5
    holed[:, 0, gap] = np.nan
    result = step.transform(holed)
    assert_array_equal(np.isnan(result), np.isnan(holed))
    assert np.nanquantile(abs(result - 5 - step.transform(X)), 0.99) < 0.015


@given(
    step=st.sampled_from(STEPS),
    n=st.integers(1, 1080),
    fs=st.sampled_from([90, 100, 128, 513.625, 5000]),
    gaps=st.lists(st.tuples(st.integers(0, 1080), st.integers(1, 400)), max_size=3),
)
def test_any_length_rate_and_gaps(X, step, n, fs, gaps):
    records = X[:1, :, :n].copy()
    for at, length in gaps:
        records[0, 0, at : at + length] = np.nan
    if "fs" in step.get_params():
        step = clone(step).set_params(fs=fs)
    result = step.transform(records)
    assert np.isfinite(result[0, 1]).all()
    assert np.nanmax(abs(result)) < 35


def test_low_pass_is_scipys_with_quiet_ends(X):
    expected = sosfiltfilt(butter(4, 40, fs=FS, output="sos"), X)
    assert_allclose(LowPass(fs=FS).transform(X)[..., 80:-80], expected[..., 80:-80], atol=1e-6)
    ramp = 5 + np.arange(3600)[np.newaxis] / FS
    for cutoff in 1, 40, 170:
        assert_allclose(LowPass(cutoff, fs=FS).transform(ramp), ramp, atol=1e-5)


RATES = [(500, 100), (360, 500), (513.625, 250), (257, 500), (499.9871, 100), (100, 513.625)]


@pytest.mark.parametrize(("fs", "to"), [*RATES, (1000, 999.2), (20_000, 20.5)])
def test_resample_gives_the_same_curve_at_the_new_times(fs, to):
    def curve(rate, n, hz):
        t = np.arange(n) / rate
        return 1000 + 0.1 * t + np.sin(2 * np.pi * hz * t + 1)

    n, band = round(20 * fs), min(fs, to) / 2
    for hz, ends, tolerance in (0.02 * band, None, 0.01), (0.75 * band, 30, 0.001):
        result = Resample(to, fs=fs).transform([curve(fs, n, hz)])[0]
        assert len(result) == round(n * to / fs)
        edge = ends and round(ends * to / (2 * band))
        assert_allclose(
            result[edge : edge and -edge],
            curve(to, len(result), hz)[edge : edge and -edge],
            atol=tolerance,
            rtol=0,
        )


@pytest.mark.parametrize(("fs", "to"), [pair for pair in RATES if pair[1] < pair[0]])
def test_resample_does_not_alias(fs, to):
    tones = np.sin(2 * np.pi * np.outer(np.linspace(to / 2, fs / 2, 50), np.arange(2000) / fs) + 1)
    assert abs(Resample(to, fs=fs).transform(tones)[:, 30:-30]).max() < 1e-4


def test_resample_keeps_gaps_in_their_place():
    x = np.full((1, 5000), 3.3)
    x[0, 1002] = x[0, 2000:3000] = np.nan
    down, up = (Resample(to, fs=500).transform(x)[0] for to in (100, 1500))
    assert np.flatnonzero(np.isnan(down)).tolist() == [200, *range(400, 601)]
    assert np.flatnonzero(np.isnan(up)).tolist() == [3005, 3006, 3007, *range(5999, 8999)]
    assert set(down[~np.isnan(down)]) == {3.3}
    assert_array_equal(Resample(500, fs=500).transform(x), x)


@pytest.mark.parametrize(("robust", "reference"), [(False, scale), (True, robust_scale)])
def test_scaling_is_scikit_learns(X, robust, reference):
    holed = X.copy()
    holed[0, 0, :100] = np.nan
    expected = [reference(record, axis=1) for record in holed]
    assert_allclose(ScaleLeads(robust=robust).transform(1e-6 * holed + 1e-3), expected, atol=1e-9)


def test_scaling_by_record_keeps_the_ratio_of_leads(X):
    record = np.stack([X[0, 0], 3 * X[0, 0] + 7])
    first, second = scaled = ScaleLeads(by="record").transform([record])[0]
    assert_allclose(second, 3 * first, atol=1e-12)
    assert scaled.std() == pytest.approx(1)
    assert_allclose(ScaleLeads(center=False).transform(record), record / record.std(1)[:, None])


@pytest.mark.parametrize("by", ["lead", "record"])
@pytest.mark.parametrize("robust", [False, True])
def test_a_flat_lead_gives_zeros_even_after_the_filters(X, by, robust):
    record = np.stack([X[0, 0], np.full(1080, 0.1), np.zeros(1080)])[np.newaxis]
    for step in STEPS[:3]:
        record = step.transform(record)
    scaled = ScaleLeads(by=by, robust=robust).transform(record)[0]
    assert scaled[0].any()
    assert not scaled[1:].any()
    spike = np.r_[np.zeros(99), 4.0][np.newaxis]
    with pytest.warns(UserWarning, match="padding"):
        assert ScaleLeads(by=by, robust=robust).transform(spike + 1).std() == pytest.approx(1)
    assert ScaleLeads(by=by, robust=robust).transform(spike).std() == pytest.approx(1)
