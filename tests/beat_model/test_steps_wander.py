"""The steps that find a lead's wander, each against a plain statement of it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import make_interp_spline
from scipy.ndimage import median_filter
from scipy.signal import firwin

from skbw.beat_model import bins, isoelectric, motion, templates, variances, windows
from skbw.beat_model.grid import BEAT_FREE, CUT, MODELLED, QRS
from skbw.beat_model.parameters import PARAMETERS as P
from skbw.beat_model.smoother import Smoothed, noise_floor, smooth
from skbw.beat_model.windows import BLOCK
from tests import naive
from tests.beat_model.drawn import FS, generators, grid_of

pytestmark = [pytest.mark.kernel, pytest.mark.usefixtures("uncompiled")]
lengths = st.integers(1, 60)


@given(generators, lengths, st.floats(0.1, 70))
def test_a_bin_is_a_mean_over_fractions_of_samples(rng, n, width):
    x, times = rng.normal(size=(2, n)), rng.uniform(-5, n + 5, 9)
    found = bins.means(bins.running_sums(x), times, width)
    assert_allclose(found, naive.bin_means(x, times, width), atol=1e-12)


@given(generators, lengths)
def test_a_bin_is_unseen_between_two_lost_samples(rng, n):
    lost, times = rng.random((2, n)) < 0.5, rng.uniform(-3, n + 3, 20)
    at = np.clip(np.floor(times).astype(int), 0, n - 1)
    expected = ~(lost[:, at] & lost[:, np.minimum(at + 1, n - 1)])
    assert_array_equal(bins.seen_at(np.where(lost, np.nan, 1.0), times), expected)


@given(generators, st.integers(1, 12))
def test_samples_lie_on_the_lines_between_bins(rng, n_bins):
    times, values = rng.uniform(0.3, 6, n_bins).cumsum(), rng.normal(size=(2, n_bins))
    n = int(times[-1]) + 4
    line = (
        make_interp_spline(times, values, k=1, axis=1) if n_bins > 1 else lambda t: values + 0 * t
    )
    assert_allclose(bins.to_samples(times, values, n), line(np.arange(n)), atol=1e-12)


@pytest.mark.parametrize("name", ["near_means", "window_means"])
@given(generators, lengths, st.floats(0.3, 80))
def test_weighted_means_around_each_element(name, rng, n, reach):
    x, weights = rng.normal(size=n), rng.random(n) * (rng.random(n) < 0.8)
    found = getattr(windows, name)(x * weights, weights, reach)
    assert_allclose(found, getattr(naive, name)(x, weights, reach), atol=1e-9)


def block_sums(x):
    return np.add.reduceat(x, np.arange(0, len(x), BLOCK))


def from_blocks(values, n):
    return np.interp(np.arange(n), BLOCK * np.arange(len(values)) + (BLOCK - 1) / 2, values)


@given(generators, lengths)
def test_to_blocks_and_back(rng, n):
    x, weights = rng.normal(size=(2, n))
    sums = windows.block_sums(x * weights)
    assert_allclose(sums, block_sums(x * weights))
    assert_allclose(windows.from_blocks(sums, n), from_blocks(sums, n))


@given(st.lists(st.integers(-4, 4), min_size=1, max_size=20))
def test_medians(values):
    x = np.array(values, float)
    expected = x.copy()
    expected[2:-2] = median_filter(x, 5)[2:-2]
    assert_array_equal(windows.medians_of_five(x), expected)
    assert windows.median(x) == np.median(x)


@given(generators, lengths, st.booleans())
def test_the_smoother_is_the_gaussian_posterior(rng, n, with_jumps):
    y, seen = rng.normal(size=n), rng.random(n) < 0.8
    intervals, (spread, noise) = rng.uniform(0.01, 0.03, n), rng.uniform(0.05, 2, (2, n))
    process_noise = 10 ** rng.uniform(-1, 4, n)
    jumps = with_jumps * rng.uniform(0, 9, n) * (rng.random(n) < 0.1)
    fit = smooth(y, 1.0 * seen, intervals, process_noise, jumps, spread, noise, True, True, P)
    keep = np.exp(-P.bin_width / P.memory)
    wander, variance, bend, bend_variance = naive.wander_posterior(
        y, seen, intervals, process_noise, jumps, P.step_side, spread, noise, keep
    )
    assert_allclose(fit.wander, wander, atol=1e-7)
    assert_allclose(fit.variance, variance, rtol=1e-5)
    assert_allclose(fit.bends, process_noise * bend**2, rtol=1e-5, atol=1e-9)
    # A cause spends as much of a degree of freedom as the data shrink its variance.
    assert_allclose(fit.freedom, 1 - bend_variance, atol=1e-8)


@pytest.mark.parametrize("cutoff", [0.7, 2.0])
def test_at_its_noise_floor_the_smoother_follows_half_of_that_frequency(cutoff):
    ones = np.ones(600)
    y, noise = (
        np.sin(2 * np.pi * cutoff * P.bin_width * ones.cumsum()),
        noise_floor(cutoff, P.bin_width),
    )
    intervals, none = P.bin_width * ones, 0 * ones
    fit = smooth(y, ones, intervals, ones, none, none, noise * ones, False, False, P)
    assert_allclose(fit.wander[200:400], y[200:400] / 2, atol=0.005)


@given(generators, st.integers(1, 8), st.integers(1, 5))
def test_a_template_is_the_posterior_from_that_phase_of_other_beats(rng, n_beats, reach):
    # An end may cut a beat, so that its centre lies outside its bins.
    edges = np.r_[0, rng.integers(0, 10, n_beats).cumsum()]
    centres = edges[:-1] + rng.integers(-3, 12, n_beats)
    beat = np.arange(n_beats).repeat(np.diff(edges))
    phase, n = np.arange(edges[-1]) - centres[beat], edges[-1]
    values, (precisions, prior) = rng.normal(size=n), rng.uniform(0.1, 3, (2, n))
    weights = rng.random((2, n_beats, n_beats)) * (rng.random((n_beats, n_beats)) < 0.8)
    weights *= (naive.lags(n_beats) > 0) & (naive.lags(n_beats) <= reach)

    mean, variance = np.empty((2, n))
    spans = np.column_stack([edges[:-1], centres, edges[1:]])
    stored = np.array([naive.banded(side, reach) for side in weights])
    scatter = templates.learn_templates(values, precisions, prior, spans, stored, mean, variance)

    side = 1 * (phase[:, None] >= 0)
    say = weights[side, beat[:, None], beat] * (phase[:, None] == phase) * precisions
    assert_allclose(variance, 1 / (1 / prior + say.sum(axis=1)))
    assert_allclose(mean, variance * (say @ values), atol=1e-12)
    say += np.diag(precisions)
    assert_allclose(scatter, (say * (values - mean[:, None]) ** 2).sum(axis=1) / say.sum(axis=1))


def any_bins(rng, n):
    """Kinds, which are seen, a residual, and how surely there is motion."""
    kinds = rng.choice([MODELLED, QRS, CUT, BEAT_FREE], n, p=[0.6, 0.1, 0.1, 0.2]).astype(np.int8)
    return (
        kinds,
        1.0 * (rng.random(n) < 0.9),
        rng.normal(0, 0.05, n),
        rng.random(n) * rng.integers(2),
    )


@given(generators, st.integers(1, 200))
def test_process_noise_is_the_bends_over_their_degrees_of_freedom(rng, n):
    wander, (bends, freedom, say) = rng.normal(0, 0.02, n).cumsum(), rng.random((3, n))
    moving, block = rng.random(n) * rng.integers(2), BLOCK * P.bin_width
    found = variances.learn_process_noise(Smoothed(wander, bends, freedom, None), say, moving, P)

    counts, spent = block_sums(np.ones(n)), block_sums(say * freedom) + P.prior_freedom
    squares = block_sums(say * bends) + P.prior_freedom * P.prior_process_noise
    measured = naive.window_means(squares / spent, spent, P.burst / block)
    levels = block_sums(wander) / counts
    swings = levels - naive.near_means(levels, counts, P.calm / block)
    power = naive.near_means(swings**2, counts, P.calm / block)
    strength = measured / P.faint_process_noise + power / P.faint_wander**2
    strength += (P.short_calm / (n * P.bin_width)) ** 4
    gain = P.process_gain * strength / (1 + strength) + P.motion_gain * block_sums(moving) / counts
    assert_allclose(found, from_blocks(P.least_process_noise + gain * measured, n))


@given(generators, lengths)
def test_the_variance_of_the_morphology_residual(rng, n):
    kinds, seen, residual, moving = any_bins(rng, n)
    (by_phase, hiss), (template, odd) = rng.random((2, n)) / 100, rng.random((2, n))
    found = variances.learn_morphology(
        residual, by_phase, template, seen, kinds, odd, hiss, moving, P
    )
    near = naive.near_means((kinds != QRS) * residual**2, seen, P.near / P.bin_width)
    measured = np.where(kinds == CUT, P.cut_share, P.near_share) * near + P.phase_gain * by_phase
    at_rest = (1 - moving) ** 2
    assert_allclose(
        found,
        measured**2 / (measured + P.hiss_discount * hiss) * at_rest
        + (P.odd_wave * odd * template) ** 2,
    )


@given(generators, st.integers(3, 60))
def test_noise_is_measured_from_second_differences(rng, n):
    (kinds, seen, residual, moving), (by_phase, process_noise) = (
        any_bins(rng, n),
        rng.random((2, n)),
    )
    found, hiss = variances.learn_noise(residual, by_phase, seen, kinds, process_noise, moving, P)

    clear = np.pad(np.convolve(kinds == QRS, np.ones(3), "valid") == 0, 1)
    roughness = np.pad(np.diff(residual, 2), 1) ** 2 / 6
    white, lasting = (
        naive.near_means(roughness, clear * seen / (by_phase + 1e-5), span / P.bin_width)
        for span in (P.noise_span, P.hiss_span)
    )
    assert_allclose(hiss, lasting, rtol=1e-6, atol=1e-9)
    floors = [noise_floor(cutoff, P.bin_width) for cutoff in (P.fastest, P.fastest_in_motion)]
    expected = (
        P.noise_gain * (white + P.least_noise) + np.interp(moving, [0, 1], floors) * process_noise
    )
    assert_allclose(found[kinds != QRS], expected[kinds != QRS])
    assert (found[kinds == QRS] > 100).all()


@given(generators, st.integers(20, 200))
def test_with_no_beats_the_smoother_is_a_low_pass_filter_but_for_outliers(rng, n):
    kinds, is_spike = any_bins(rng, n)[0], np.arange(n) == n // 2
    kinds[is_spike] = BEAT_FREE
    free, residual = kinds == BEAT_FREE, 0.1 * rng.choice([-1, 1], n) + 5 * is_spike
    before = 10 ** rng.uniform(-6, 3, (3, n))
    process_noise, morphology, noise = after = before.copy()
    variances.low_pass_where_beat_free(residual, np.ones(n), kinds, *after, P)

    assert_array_equal(after[:, ~free], before[:, ~free])
    assert not morphology[free].any()
    cutoffs = (process_noise / noise / P.bin_width) ** 0.25 / (2 * np.pi)
    assert (cutoffs[free] <= P.fastest_beat_free).all()
    assert (cutoffs[free & ~is_spike] > 0.95 * P.slowest_beat_free).all()
    assert cutoffs[is_spike] < P.fastest_beat_free / 2


@given(generators, st.integers(2, 30))
def test_the_wander_is_shifted_to_run_through_the_pq_levels(rng, n_beats):
    grid = grid_of(rng.uniform(0.5, 1.3, n_beats), rng.random(n_beats + 1))
    n, at = len(grid.times), grid.pq_times
    wander, share = rng.normal(0, 0.1, n), rng.random(n)
    levels, seen = rng.normal(0.3, 0.1, len(at)), 1.0 * (rng.random(len(at)) < 0.8)
    shifted = wander.copy()
    isoelectric.level_with_pq(shifted, grid, levels, seen, share, FS, P)

    errors = levels - np.interp(at, grid.times, wander)
    weights = np.maximum(1 - ((at[:, None] - at) / FS / P.isoelectric_reach) ** 2, 0) ** 2
    weights *= seen / (grid.pq_variances + (errors / P.outlier) ** 2)
    shifts = weights @ errors / (weights.sum(axis=1) + 1e-9)
    expected = wander + share * np.interp(np.arange(n), grid.spans[:, 1], shifts)
    assert_allclose(shifted, expected, atol=1e-9)


@given(generators, lengths)
def test_the_pq_levels_count_less_where_there_are_no_beats(rng, n):
    kinds = any_bins(rng, n)[0]
    share, anywhere = isoelectric.share_among_beats(kinds, P)
    assert anywhere == (BEAT_FREE in kinds)
    assert_allclose(
        share, naive.near_means(kinds != BEAT_FREE, 1, P.isoelectric_fade / P.bin_width)
    )


@given(generators, st.integers(2, 5))
def test_motion_is_the_excess_of_its_band_ahead_of_each_complex(rng, n_beats):
    grid = grid_of(rng.uniform(0.5, 1.3, n_beats))
    at, clear, half = np.arange(len(grid.times)), grid.kinds != QRS, motion._HALF
    clear[-1] = True
    rest, seen = rng.normal(size=len(at)).cumsum(), 1.0 * (rng.random(len(at)) < 0.9)
    found = motion.motion_by_beat(rest, seen, grid, P)

    def below(cutoff):
        hann = np.hanning(2 * half + 3)[1:-1]
        taps = hann * firwin(len(hann), cutoff, window="boxcar", fs=1 / P.bin_width)
        bridged = np.pad(np.interp(at, at[clear], rest[clear]), half, "edge")
        return np.convolve(bridged, taps / taps.sum(), "valid")

    bands = np.diff(
        [below(f) for f in (P.slowest_motion, P.fastest_motion, 3 * P.fastest_motion)], axis=0
    )
    for k, centre in enumerate(grid.spans[1:-1, 1], 1):
        ahead = slice(max(0, centre - 12), centre - 2)
        within, above = np.sqrt(np.average(bands[:, ahead] ** 2, axis=1, weights=seen[ahead]))
        assert found[k] == pytest.approx(within - P.motion_margin * above)
    assert np.isnan(found[[0, -1]]).all()


@given(generators, st.integers(2, 25))
def test_motion_must_last_and_show_in_the_usual_beats(rng, n_beats):
    odd = rng.random(n_beats + 1)
    grid = grid_of(rng.uniform(0.5, 1.3, n_beats), odd)
    excess, at = P.least_motion * rng.normal(1, 1, n_beats + 1), grid.pq_times / FS
    excess[[0, -1, rng.integers(n_beats)]] = np.nan
    found = motion.motion_by_bin(excess, grid, FS, P)

    strength = np.fmax(excess / P.least_motion, 0) ** 2
    weights = np.maximum(1 - ((at[:, None] - at) / P.motion_reach) ** 2, 0)
    weights *= (
        ~np.isnan(excess) * np.minimum(np.diff(at, prepend=0), 1) * (1 + P.odd_say_in_motion - odd)
    )
    share = weights @ (strength / (1 + strength)) / (weights.sum(axis=1) + P.motion_beats)
    rise = np.clip((share - P.motion_onset) / P.motion_rise, 0, 1)
    expected = np.interp(np.arange(len(found)), grid.spans[:, 1], 3 * rise**2 - 2 * rise**3)
    assert_allclose(found, expected * (grid.kinds != BEAT_FREE), atol=1e-12)
