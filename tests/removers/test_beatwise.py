"""The five removers that work from knots and beats."""

from itertools import pairwise

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BarycentricInterpolator, make_interp_spline
from sklearn.model_selection import ParameterGrid
from sklearn.utils.estimator_checks import check_estimator

from skbw import (
    CubicSplineBaseline,
    LinearSplineBaseline,
    MedianPolynomialBaseline,
    PolynomialBaseline,
    SplineSilentPoints,
)
from skbw.beats import find_beats, find_waves
from skbw.datasets import make_ecg
from skbw.streaming import Stream

FS = 250
KNOT_REMOVERS = [SplineSilentPoints, CubicSplineBaseline, PolynomialBaseline]
REMOVERS = [*KNOT_REMOVERS, LinearSplineBaseline, MedianPolynomialBaseline]
every_remover = pytest.mark.parametrize("remover", REMOVERS)


def ecg(duration=12, fs=FS, **options):
    options = {"heart_rate": 60, "varied": False, "random_state": 0} | options
    return make_ecg(1, duration=duration, fs=fs, **options)[0]


def sine(n, frequency, fs=FS, phase=1.0):
    return np.sin(2 * np.pi * frequency * np.arange(n) / fs + phase)


def clean(remover, signal):
    return signal - remover.baseline(signal)


@pytest.fixture(scope="module")
def noisy():
    signal = ecg()
    return signal + 0.5 * sine(len(signal), 0.2)


def plain_knots(signal, names):
    """The mean of the five samples, 20 ms, on the silent side of each point."""
    waves, knots = find_waves(signal, FS, find_beats(signal, FS), guess=True)._asdict(), []
    for name in names:
        for point in waves[name][waves[name] >= 0]:
            start = point - 4 if name.endswith("onset") else point
            if 0 <= start <= len(signal) - 5:
                knots.append((start + 2, signal[start : start + 5].mean()))
    return map(np.array, zip(*sorted(knots), strict=True))


@pytest.mark.parametrize(
    ("remover", "names"),
    [
        (CubicSplineBaseline(fs=FS), ["qrs_onset"]),
        (SplineSilentPoints(fs=FS), ["qrs_onset", "qrs_offset", "t_offset"]),
        (SplineSilentPoints(points=["t_offset", "p_onset"], fs=FS), ["p_onset", "t_offset"]),
    ],
)
def test_splines_equal_a_b_spline_through_the_knots(remover, names):
    signal = ecg() + 0.1 * sine(12 * FS, 0.2)
    times, levels = plain_knots(signal, names)
    inner = np.arange(times[0], times[-1] + 1)
    expected = make_interp_spline(times, levels, bc_type="natural")(inner)
    np.testing.assert_allclose(remover.baseline(signal)[inner], expected, atol=1e-9)


@pytest.mark.parametrize("degree", [1, 2, 3, 5, 9])
def test_polynomials_equal_lagranges_and_zero_the_knots(noisy, degree):
    times, levels = plain_knots(noisy, ["qrs_onset"])
    baseline = PolynomialBaseline(degree=degree, fs=FS).baseline(noisy)
    np.testing.assert_allclose(baseline[times], levels, atol=1e-9)
    for first in range(len(times) - degree):
        used, left = slice(first, first + degree + 1), first + degree // 2
        between = np.arange(times[left], times[left + 1])
        expected = BarycentricInterpolator(times[used], levels[used])(between)
        np.testing.assert_allclose(baseline[between], expected, atol=1e-9)


def test_linear_spline_equals_the_papers_loop(noisy):
    baseline = LinearSplineBaseline(join=0, fs=FS).baseline(noisy)
    beats = np.array(find_waves(noisy, FS, find_beats(noisy, FS), guess=True)).T[1:-1]
    assert len(beats) >= 9
    for p_onset, qrs_onset, _, qrs_offset, t_offset in beats:
        time = np.arange(p_onset - 15, t_offset + 16)
        mean = noisy[time].mean()
        beat = noisy[time] - mean
        qrs = (qrs_onset <= time) & (time <= qrs_offset)
        beat[qrs] = np.polyval(np.polyfit(time, beat, 1), time[qrs])
        line = mean + np.polyval(np.polyfit(time, beat, 1), time)
        np.testing.assert_allclose(baseline[time], line, atol=1e-9)


def test_join_takes_the_jumps_out_of_the_linear_spline():
    signal = ecg(heart_rate=130)
    jumps = [
        np.abs(np.diff(LinearSplineBaseline(join=join, fs=FS).baseline(signal))).max()
        for join in (0, 0.1)
    ]
    assert jumps[1] < jumps[0] / 10


def test_median_polynomial_equals_the_papers_loop():
    signal = ecg(duration=5, fs=100) + sine(500, 0.2, fs=100)
    time, expected = np.arange(500), signal - np.median(signal)
    expected -= np.polynomial.Polynomial.fit(time, expected, 5)(time)
    with pytest.warns(UserWarning, match="too short"):
        cleaned = clean(MedianPolynomialBaseline(window=6.0, fs=100), signal)
    beats = find_beats(signal, 100)
    beats = beats[(beats >= 50) & (beats <= 450)]
    assert len(beats) >= 4
    for start, stop in pairwise(beats):
        interval = expected[start:stop] - np.median(expected[start:stop])
        np.testing.assert_allclose(cleaned[start:stop], interval, atol=1e-9)


def test_a_second_pass_works_on_the_result_of_the_first(noisy):
    once = SplineSilentPoints(fs=FS)
    twice = clean(SplineSilentPoints(n_passes=2, fs=FS), noisy)
    np.testing.assert_allclose(twice, clean(once, clean(once, noisy)), atol=1e-9)
    assert np.abs(twice - clean(once, noisy)).max() > 1e-3


def test_silent_points_reach_wander_at_the_heart_rate_and_one_knot_does_not():
    signal, left = ecg(heart_rate=72), {SplineSilentPoints: [], CubicSplineBaseline: []}
    for phase in range(6):
        wander = 0.5 * sine(len(signal), 1.2, phase=phase)
        for remover, shares in left.items():
            shares.append((clean(remover(fs=FS), signal + wander) - signal).std() / wander.std())
    assert np.mean(left[SplineSilentPoints]) < 0.6
    assert np.mean(left[CubicSplineBaseline]) > 0.9


def test_a_knot_at_the_qrs_offset_takes_st_deviation_and_a_pq_knot_keeps_it():
    signal = ecg(st_shift=0.3)
    st_points = find_beats(signal, FS)[1:-1] + round(0.12 * FS)
    level = signal[st_points].mean()
    assert abs(clean(CubicSplineBaseline(fs=FS), signal)[st_points].mean() - level) < 0.04
    assert clean(SplineSilentPoints(fs=FS), signal)[st_points].mean() < level / 2


def test_a_stray_knot_is_dropped():
    signal = ecg()
    peak = find_beats(signal, FS)[5]
    signal[peak : peak + 60] += 0.6 * np.hanning(60) ** 0.5
    assert np.abs(SplineSilentPoints(fs=FS).baseline(signal)).max() < 0.1


@every_remover
@pytest.mark.parametrize("fs", [100, 513.625, 2000])
def test_breathing_is_taken_off_at_any_rate(remover, fs):
    signal = ecg(fs=fs, heart_rate=70)
    wander = sine(len(signal), 0.2, fs)
    assert (clean(remover(fs=fs), signal + wander) - signal).std() < 0.2 * wander.std()


@every_remover
@pytest.mark.parametrize("start", range(0, FS, 25))
def test_the_ends_do_not_swing_wherever_they_cut_a_beat(remover, start):
    signal = ecg()[start : start + 10 * FS]
    error = clean(remover(fs=FS), signal + 5 + 0.2 * np.arange(10 * FS) / FS) - signal
    assert np.abs(np.r_[error[:FS], error[-FS:]]).max() < np.abs(error[FS:-FS]).max() + 0.05


@pytest.mark.parametrize("remover", KNOT_REMOVERS)
@pytest.mark.parametrize("phase", range(6))
def test_the_ends_follow_wander_that_turns_past_the_outer_knots(remover, phase):
    signal = ecg(heart_rate=75)
    error = clean(remover(fs=FS), signal + sine(len(signal), 0.25, phase=phase)) - signal
    assert np.abs(error).max() < 0.25


@every_remover
@pytest.mark.parametrize("silent_beats", [slice(0, 6), slice(7, 9), slice(5, 14), slice(13, 30)])
def test_the_baseline_follows_the_signal_through_a_pause(remover, silent_beats):
    signal = ecg(duration=20, st_shift=0.1)
    silent = find_beats(signal, FS)[silent_beats]
    pause = slice(max(0, silent[0] - 90), silent[-1] + 150)
    signal[pause] = 0
    cleaned = clean(remover(fs=FS), signal + 0.5 * sine(len(signal), 0.1))
    assert np.abs(cleaned[pause]).max() < 0.2


@every_remover
def test_one_warning_names_the_records_without_beats(remover, noisy):
    wander = sine(len(noisy), 0.1)
    with pytest.warns(UserWarning, match="records 1, 2,") as caught:
        cleaned = remover(fs=FS).fit_transform([noisy, wander, np.full(len(noisy), 3.3)])
    assert len(caught) == 1
    assert cleaned[1].std() < 0.1 * wander.std()
    assert not cleaned[2].any()


@every_remover
@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1e-3, 0.3), (-200, 1024)])
def test_unit_offset_and_polarity_do_not_matter(remover, real_ecg, gain, offset):
    signal, fs = real_ecg[0][:20_000], real_ecg[1]
    expected = clean(remover(fs=fs), signal)
    cleaned = clean(remover(fs=fs), gain * signal + offset) / gain
    np.testing.assert_allclose(cleaned, expected, atol=1e-6)


@every_remover
def test_streams_and_dask_equal_the_batch(remover):
    signal = ecg(duration=100) + sine(100 * FS, 0.15)
    signal[9000:9700] = np.nan
    remover = remover(fs=FS)
    expected = remover.transform(signal[np.newaxis])[0]
    stream = Stream(remover)
    streamed = [stream.push(chunk) for chunk in np.array_split(signal, 23)] + [stream.flush()]
    np.testing.assert_allclose(np.concatenate(streamed), expected, atol=1e-12)
    lazy = remover.transform(da.from_array(signal[np.newaxis], chunks=(1, 6001)))
    np.testing.assert_allclose(lazy.compute()[0], expected, atol=1e-12)


@every_remover
@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    fs=st.sampled_from([20, 47.5, 250]),
    n=st.integers(1, 900),
    spikes=st.lists(st.floats(0, 1, exclude_max=True), max_size=12),
)
def test_any_spikes_give_a_baseline_that_stays_near_the_signal(remover, fs, n, spikes):
    signal = np.random.default_rng(n).normal(0, 0.01, n)
    signal[(np.array(spikes) * n).astype(int)] += 1
    assert np.abs(remover(fs=fs).baseline(signal)).max() < 3


@every_remover
def test_every_point_of_the_grid_takes_wander_off(remover, noisy):
    for params in ParameterGrid(remover.param_grid()):
        assert (clean(remover(fs=FS, **params), noisy) - ecg()).std() < 0.15, params


@pytest.mark.parametrize(
    ("remover", "message"),
    [
        (SplineSilentPoints(points=[]), "must name one or more"),
        (SplineSilentPoints(points="r_peak"), "must name one or more"),
        (SplineSilentPoints(n_passes=10**9), "n_passes"),
        (CubicSplineBaseline(window=10**9), "too long"),
        (CubicSplineBaseline(window=0.5), "too long for a knot"),
        (CubicSplineBaseline(window=1), "samples and a float is seconds"),
        (PolynomialBaseline(degree=99), "degree"),
        (LinearSplineBaseline(margin=60), "margin"),
        (MedianPolynomialBaseline(degree=10**9), "degree"),
        (MedianPolynomialBaseline(window=91.0), "out of range"),
    ],
)
def test_bad_parameters_are_refused_at_fit(remover, message):
    with pytest.raises(ValueError, match=message):
        remover.set_params(fs=FS).fit(np.zeros((1, 5000)))


@every_remover
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_scikit_learns_checks_pass_at_the_lowest_rate(remover):
    check_estimator(remover(fs=20))


@pytest.mark.parametrize("remover", [CubicSplineBaseline, PolynomialBaseline])
@pytest.mark.parametrize("n_beats", [1, 2, 3, 4])
def test_the_end_is_held_after_a_gap_that_leaves_few_beats(remover, n_beats):
    clean, (beats,) = make_ecg(
        1, fs=250, heart_rate=60, return_beats=True, varied=False, random_state=0
    )
    last = beats[-2]
    wander = np.maximum(np.arange(last + 190) - (last - 20), 0) / 200  # up by 1 mV past the knots
    noisy = clean[0, : len(wander)] + wander
    stop = beats[-1 - n_beats] - 80
    noisy[stop - 200 : stop] = np.nan
    baseline = remover(fs=250).baseline(noisy)
    assert np.nanmax(abs(baseline - wander)) < 0.25
