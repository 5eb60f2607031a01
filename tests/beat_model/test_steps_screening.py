"""The steps that set artefacts aside, and that keep sums of leads."""

from itertools import groupby
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import null_space
from scipy.ndimage import median_filter

from skbw.beat_model import gross, held, hum, pops, relations, steps
from skbw.beat_model.grid import MODELLED, QRS, bridge_complexes
from skbw.beat_model.parameters import PARAMETERS as P
from skbw.beat_model.screening import Screened
from tests.beat_model.drawn import FS, generators, plain_ecg, pulses

pytestmark = [pytest.mark.kernel, pytest.mark.usefixtures("uncompiled")]
T, BINS = np.arange(0, 8, 1 / FS), np.arange(0, 8, P.bin_width)
BEATS = np.arange(0.5, 8, 0.9)
ECG = plain_ecg(T, BEATS) + np.random.default_rng(0).normal(0, 0.003, len(T))


@given(st.lists(st.integers(1, 14), min_size=1, max_size=8), st.integers(4, 8), st.integers(0, 5))
def test_constant_runs(lengths, at_an_end, more):
    x = (np.arange(len(lengths)) % 3.0).repeat(lengths)
    expected, start = [], 0
    for _, run in groupby(x):
        stop = start + len(list(run))
        if stop - start >= at_an_end + more * (0 < start < stop < len(x)):
            expected.append([1, start, stop])
        start = stop
    found = held.constant_runs(np.array([np.nan * x, x]), at_an_end + more, at_an_end)
    assert found.tolist() == expected


@given(st.integers(10, 1000), st.sampled_from([-5.0, 0.0, 0.3, 5.0]))
def test_a_hold_is_found_to_the_sample(start, value):
    x, stop = ECG.copy(), start + round(P.shortest_hold * FS)
    x[start:stop] = value
    assert held.find_held(np.array([ECG, x]), FS, P).tolist() == [[1, start, stop]]
    x[start] += 0.01
    assert held.find_held(x[None], FS, P).tolist() == []


@pytest.mark.parametrize(
    "x", [1.0 * (T % 1 > 0.5) * (T % 1 < 0.6), np.round(pulses(T, BEATS, 0.012), 2)]
)
def test_the_flat_line_between_waves_is_no_hold(x):
    assert len(held.constant_runs(x[None], round(P.shortest_hold * FS), 20)) > 5
    assert held.find_held(x[None], FS, P).tolist() == []


@given(generators, st.sampled_from(hum.MAINS), st.sampled_from([200.0, 250.0, 360.0]))
def test_hum_is_demodulated_in_hann_windows(rng, mains, fs):
    x, hop = rng.normal(size=rng.integers(300, 400)), round(hum._HOP * fs)
    carrier = np.exp(2j * np.pi * mains * np.arange(len(x)) / fs)
    hann = np.hanning(4 * hop + 1)[1::2]
    windows = np.arange(0, len(x) - 2 * hop + 1, hop)[:, None] + np.arange(2 * hop)
    found = 2 * ((x[windows] - x[windows[:, :1]]) * carrier[windows]) @ hann / hann.sum()
    expected = np.array([found.real, found.imag])
    expected[:, 2:-2] = median_filter(expected, (1, 5))[:, 2:-2]
    assert_allclose(hum.hum_amplitudes(x[None], fs, mains)[0], expected, atol=1e-9)

    middles, left = windows.mean(axis=1), x.copy()
    hum.subtract_hum(left, fs, mains)
    even, odd = (np.interp(np.arange(len(x)), middles, each) for each in expected)
    assert_allclose(left, x - even * carrier.real - odd * carrier.imag, atol=1e-7)


@pytest.mark.parametrize("sizes", [(0, 0), (0.3, 0), (0, 0.3), (0.1, 0.2)])
def test_steady_hum_tells_the_two_mains_from_each_other_and_from_beats(sizes):
    x = ECG + sizes @ np.sin(2 * np.pi * np.outer(hum.MAINS, T) + 1)
    assert_allclose(hum.steady_hum(x[None], FS)[0], sizes, atol=0.002)


@given(generators, st.integers(4, 400))
def test_the_usual_swing_is_the_median_of_the_largest(rng, n):
    y, seen = rng.normal(size=n), np.arange(n) >= rng.choice([0, n // 2])
    changes = seen * np.r_[0, 0, 0, np.maximum(abs(y[3:] - y[:-3]), abs(y[3:] - y[2:-1]))]
    count = max(1, n // round(P.longest_beat / P.bin_width))
    expected = np.maximum.reduceat(changes, np.arange(count) * n // count)
    largest, usual = gross.swings(y[None], 1.0 * seen[None], P)
    assert_allclose(largest[0], expected)
    assert usual[0] == pytest.approx(np.median(expected[expected > 0]))


@given(generators, st.sampled_from([100.0, 500.0, 1000.0]))
def test_a_wild_sample_stands_out_to_both_sides(rng, fs):
    x, lag = rng.standard_cauchy(80), max(1, round(P.bin_width * fs / 4))
    x[rng.random(80) < 0.1] = np.nan
    padded = np.pad(x, lag, constant_values=np.nan)
    sides = np.array([padded[: -2 * lag], padded[2 * lag :]]) - x
    # Beside a gap or an end, one side must do.
    wild = np.flatnonzero((np.fmin(*sides) > 0.7 * P.wild) | (np.fmax(*sides) < -0.7 * P.wild))
    found = gross.find_wild_samples(x[None], fs, np.array([0.7]), P)
    assert found.tolist() == [[0, max(0, i + 1 - lag), min(80, i + lag)] for i in wild]


@pytest.mark.parametrize("size", [0.5, 2, -20])
def test_only_what_towers_over_the_beats_is_gross(size):
    y = plain_ecg(BINS, BEATS)[None]
    y[0, 200:205] = size * P.gross
    found = gross.find_gross(y, *gross.swings(y, np.ones(y.shape), P), FS, P)
    expected = [[0, 199, 206]] if abs(size) > 1 else []
    assert (found / [1, P.bin_width * FS, P.bin_width * FS]).round().tolist() == expected


def steps_of(y, seen=True):
    least = P.least_raw_step, P.least_raw_step_in_qrs
    return steps.find_steps(y, y, seen * np.ones(len(y)), 1.0, least, P)


@given(st.integers(60, 340), st.sampled_from([-20, -2, 2, 20]), st.sampled_from([1.5, np.inf]))
def test_an_edge_after_which_the_level_stays_away_is_a_step(at, size, decay):
    pop = (
        size
        * P.least_raw_step_in_qrs
        * (BINS[at] <= BINS)
        * np.exp(-np.abs(BINS - BINS[at]) / decay)
    )
    y = plain_ecg(BINS, BEATS) + pop
    [(before, after)] = steps_of(y)
    assert at - 6 <= before < at <= after < at + 6
    # Before a gap it may be half a QRS complex, unless it is far too tall for one.
    is_gross = abs(size) * P.least_raw_step_in_qrs > P.gross
    assert len(steps_of(y, seen=BINS[after + 1] > BINS)) == is_gross


@given(st.floats(0.01, 0.08), st.floats(-4, 4))
def test_a_wave_that_comes_back_is_no_step(width, size):
    y = plain_ecg(BINS, BEATS) + size * pulses(BINS, 4.5, width)
    assert len(steps_of(y)) == 0


@pytest.mark.parametrize("decay", [0.5, 2, np.inf])
@pytest.mark.parametrize("size", [-30, 10])
def test_a_pop_is_measured_and_can_be_put_back(size, decay):
    pop = size * (T >= 3.7) * np.exp(-np.abs(T - 3.7) / decay)
    record = Screened((ECG + pop)[None], FS, 1.0, P)
    taken = np.zeros((1, len(T)))
    pops.add_steps(taken, record.steps)
    assert len(record.steps) == 1
    # Later on, the smoother can follow what is left.
    assert_allclose(taken[0, T < 5], pop[T < 5], atol=0.03 * abs(size))
    assert_allclose(record.joined[0] + taken[0], ECG + pop, atol=1e-12)


@given(st.floats(-5, 5), st.floats(1, 5), st.floats(8, 200))
def test_the_settling_is_the_exponential_that_fits(first, fall, bins):
    y = first - fall + fall * np.exp(-np.arange(60) / bins)
    assert_allclose(pops._settling(y), (first, fall, bins), rtol=1e-3, atol=1e-4)


def test_an_edge_is_sharpened_unless_it_holds_a_complex():
    edge, ramp = 1.0 * (np.arange(11) > 6), np.linspace(2, 4, 11)
    for samples, expected in (2.2 * edge, 2 + 2 * edge), (2 * edge + 5 * (ramp == 3), ramp):
        baseline = ramp.copy()
        pops.sharpen(baseline, samples)
        assert_allclose(baseline, expected)


@pytest.mark.parametrize(("change", "variance"), [(0, 0), (0.2, 0), (-20, 400)])
def test_the_level_may_jump_in_a_gap_by_as_much_as_it_changes(change, variance):
    at, jumps = np.arange(100), np.zeros(100)
    steps.allow_jumps_in_gaps(change * (at > 50.0), 1.0 * (abs(at - 50) > 9), jumps, P)
    assert_allclose(jumps, variance * (at == 50), rtol=0.02, atol=1e-6)


def test_the_level_may_jump_where_a_step_was_taken_off_or_is_left():
    seen, (jumps, marks) = np.ones(100), np.zeros((2, 100))
    steps.allow_edge(4.0 * np.arange(100), 38, 54, -3, seen, jumps)
    assert np.flatnonzero(seen == 0).tolist() == [10, 11, 12, 13]
    rest = 2 * P.least_step * (np.arange(100) > 50)
    steps.allow_jumps_at_steps(rest, rest, seen, np.full(100, MODELLED, np.int8), jumps, marks, P)
    assert {i: jumps[i] for i in np.flatnonzero(jumps)} == {11: 9, 50: rest[-1] ** 2}
    assert np.flatnonzero(marks).tolist() == [50]


@given(generators)
def test_complexes_are_bridged_by_lines(rng):
    bins, kinds = rng.normal(size=40), rng.choice(np.int8([MODELLED, QRS]), 40)
    kinds[[0, -1]], at = MODELLED, np.arange(40)
    expected = np.interp(at, at[kinds != QRS], bins[kinds != QRS])
    assert_allclose(bridge_complexes(bins, kinds), expected)


@pytest.mark.parametrize(("before", "after", "is_step"), [(99, 99, True), (14, 14, False)])
@pytest.mark.parametrize("size", [-1, 1])
def test_a_change_of_level_under_a_complex_is_a_step_only_if_it_lasts(size, before, after, is_step):
    at = np.arange(-50, 50)
    kinds = np.where(abs(at) < 4, QRS, MODELLED).astype(np.int8)
    rest = size / 2 * np.sign(at) * ((-before < at) & (at < after)) + 3 * (abs(at) < 3)
    found = steps.steps_under_complexes(rest, np.ones(100), kinds, P)
    assert found.tolist() == [[45, 54]] * is_step


def related_leads(rng, n):
    """Some leads that are free and some that are sums of them, in any order; and the mixture."""
    n_free = rng.integers(2, 5)
    sums = rng.choice([-1, -0.5, 0.5, 1], (rng.integers(4), n_free))
    mixture = rng.permutation(np.vstack([np.eye(n_free), sums]))
    return mixture @ rng.normal(size=(n_free, n)), mixture


@given(generators, st.sampled_from([0, 0.05]))
def test_the_relations_span_the_null_space_of_the_leads(rng, rounding):
    x, mixture = related_leads(rng, 80)
    x += rng.normal(0, rounding * P.relation_misfit, x.shape)
    found = relations.find_relations(x, np.ones(len(x)), P.relation_misfit)
    null = null_space(mixture.T)
    assert len(found) == null.shape[1]
    assert_allclose(np.linalg.pinv(found) @ found, null @ null.T, atol=1e-3)


@given(generators)
def test_baselines_are_moved_onto_the_relations_by_weighted_least_squares(rng):
    x, mixture = related_leads(rng, 60)
    offsets, knots = rng.normal(size=(len(x), 1)), np.arange(0, 68, 8)
    heights, process_noise = rng.uniform(0.5, 2, len(x)), rng.uniform(0.1, 9, (len(x), len(knots)))
    survey = SimpleNamespace(times=np.arange(60.0), levels=x + offsets)
    record = SimpleNamespace(first_survey=survey, has_gaps=False)
    before = rng.normal(size=x.shape)
    baseline = before + offsets
    relations.keep_relations(baseline, record, heights, knots, process_noise, P)

    assert_allclose(null_space(mixture.T).T @ (baseline - offsets), 0, atol=1e-9)
    for k, at in enumerate(knots[:-1]):
        root = process_noise[:, k] ** -0.25 / heights
        free = np.linalg.lstsq(mixture * root[:, None], before[:, at] * root)[0]
        assert_allclose(baseline[:, at] - offsets[:, 0], mixture @ free, atol=1e-9)


def test_screening_hides_a_hold_and_a_wild_sample_and_takes_hum_off():
    x = ECG + 0.2 * np.sin(2 * np.pi * 50 * T)
    x[:50], x[900] = 0, -9999
    record = Screened(np.array([ECG, x]), FS, 1.0, P)
    assert_array_equal(record.signals[0], ECG)
    assert np.flatnonzero(record.gaps[1]).tolist() == [*range(50), 900]
    assert np.nanmedian(np.abs(record.signals[1] - ECG)) < 0.005
