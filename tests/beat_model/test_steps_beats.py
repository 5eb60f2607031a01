"""The steps that compare, lay out and group the beats, each against a plain statement of it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import label
from scipy.signal import square
from sklearn.metrics import adjusted_rand_score

from skbw.beat_model import groups, shapes
from skbw.beat_model.bins import running_sums
from skbw.beat_model.flutter import _SLOW, find_flutter
from skbw.beat_model.grid import (
    BEAT_FREE,
    CUT,
    MODELLED,
    QRS,
    add_by_beat,
    find_traits,
    lay_out,
    mark_cuts,
)
from skbw.beat_model.heartbeats import parties
from skbw.beat_model.landmarks import qrs_bounds
from skbw.beat_model.parameters import PARAMETERS as P
from skbw.beat_model.shapes import CENTRE_HOP, HOP, N_HOPS
from tests import naive
from tests.beat_model.drawn import FS, generators, grid_of, plain_ecg, pulses, traits_of

pytestmark = [pytest.mark.kernel, pytest.mark.usefixtures("uncompiled")]
NO_FLUTTER = np.zeros(1, bool)
PHASES = (np.arange(N_HOPS) - CENTRE_HOP) * HOP
BINS = np.arange(0, 12, P.bin_width)


@given(generators)
def test_flutter_is_where_slopes_and_bends_are_restless_and_smooth(rng):
    t, reach = BINS[:400], int(P.longest_beat / P.bin_width / 2)
    y = plain_ecg(t, np.arange(0.4, 8, 0.8)) + rng.normal(0, 0.02, len(t))
    y += rng.uniform(0, 1.5) * np.sin(2 * np.pi * rng.uniform(3, 7) * t) * (t > rng.uniform(0, 8))
    padded, span = np.pad(y, (_SLOW, _SLOW + 1), "edge"), 2 * _SLOW + 1
    slopes = np.diff(y, append=y[-1]) - (padded[span:] - padded[:-span]) / span
    last, window = np.r_[0, slopes[:-1]], (naive.lags(len(t)) <= reach)[::4]

    def restlessness(x):
        return (window @ abs(x)) ** 2 / (window @ x**2) / window.sum(axis=1)

    runs, _ = label(
        (restlessness(slopes) > P.flutter_slopes)
        & (window @ (slopes * last) / (window @ slopes**2) > P.flutter_smoothness)
    )
    with_bends = runs[restlessness(slopes - last) > P.flutter_bends]
    hits = 4 * np.flatnonzero((runs > 0) & np.isin(runs, with_bends))
    expected = np.zeros(len(t), bool)
    for hit in hits:
        earliest = hits[hits > hit - 4 * reach][0]
        expected[max(0, earliest - 2 * _SLOW) : hit + 2 * _SLOW] = True
    untrusted = rng.normal(size=len(t))
    assert_array_equal(find_flutter(np.array([y, untrusted]), np.array([0.5, 0]), P), expected)


@pytest.mark.parametrize(
    ("y", "flutters"),
    [
        (np.sin(2 * np.pi * 5 * BINS), True),
        (plain_ecg(BINS, np.arange(0.4, 12, 0.8)), False),
        (plain_ecg(BINS, np.arange(0.4, 12, 0.8)) + np.sin(2 * np.pi * 2 * BINS), False),
        (np.random.default_rng(0).normal(size=len(BINS)), False),
        (0 * BINS, False),
    ],
    ids=["flutter", "beats", "motion", "noise", "flat"],
)
def test_what_is_flutter(y, flutters):
    assert (find_flutter(y[None], np.ones(1), P) == flutters).all()


@given(generators, st.integers(1, 4))
def test_a_beat_is_centred_on_its_power_to_a_fraction_of_a_sample(rng, step):
    centres = FS * (np.arange(1, 4) + rng.uniform(-0.1, 0.1, 3))
    power = pulses(np.arange(0, 4 * FS, step) + (step - 1) / 2, centres, 0.015 * FS)
    peaks = (centres[[0, 0, 1, 2]] // step + [-2, 2, 1, -1]).astype(int)
    found = shapes.find_centres(peaks, power, step, FS, NO_FLUTTER, P)
    assert_allclose(found, centres, atol=0.05)
    assert_allclose(shapes.find_centres(peaks, power, step, FS, BINS > 2.5, P), found[:2])


@pytest.mark.parametrize(
    ("centres", "outer"),
    [
        ([50, 150, 900, 980], [-50, 1060]),
        ([400, 500], [-100 * P.longest_beat, 1000 + 100 * P.longest_beat]),
        ([], [-100 * P.longest_beat, 1000 + 100 * P.longest_beat]),
    ],
)
def test_the_rhythm_goes_on_beyond_the_ends_unless_it_would_have_shown(centres, outer):
    found = shapes.with_unseen_beats(np.array(centres, float), 100.0, 0, 1000, P)
    assert_allclose(found, [outer[0], *centres, outer[1]])


def test_a_beat_that_is_unseen_or_cut_borrows_the_next_shape():
    found = shapes.shape_times(np.array([-95.0, 5, 105, 205, 305, 405]), 100.0, 0, 350)
    assert found.tolist() == [105, 105, 105, 205, 305, 305]


@given(generators)
def test_shapes_and_heights(rng):
    x, centres = rng.normal(size=(2, 300)), rng.uniform(0, 300, 4)
    cut = shapes.cut_shapes(running_sums(x), centres, FS)
    for k, centre in enumerate(centres):
        assert_allclose(cut[:, k], naive.bin_means(x, centre + PHASES * FS, HOP * FS), atol=1e-12)

    sizes = rng.uniform(0.2, 5, (2, 4))
    cut = sizes[..., None] * (PHASES == 0) + 9 * (PHASES < -0.15)
    heights = shapes.qrs_heights(cut, np.array([[1.0, 1, 0, 1], [0, 0, 0, 0]]), np.array([7.0, 8]))
    assert_allclose(heights, [np.sqrt(sizes[0, [0, 1, 3]]).mean() ** 2, 8])


@given(generators, st.integers(1, 6), st.integers(1, 4))
def test_complexes_are_compared_less_a_cubic_in_the_leads_that_saw_both(rng, n_beats, reach):
    cut, trust = rng.normal(size=(2, n_beats, N_HOPS)), rng.uniform(0.1, 1, 2)
    seen = np.array([np.ones(n_beats), rng.random(n_beats) < 0.7])
    features, energy = shapes.complexes(cut)
    say = shapes.lead_shares(trust, seen)
    assert_allclose(say, seen * trust[:, None] ** 2 / (trust**2 @ seen))

    hops = np.arange(shapes._N_COMPARED)
    smoothed = (cut[..., 1:] + cut[..., :-1])[..., -len(hops) :] / 2
    expected = np.apply_along_axis(lambda y: y - Polynomial.fit(hops, y, 3)(hops), 2, smoothed)
    assert_allclose(features, expected, atol=1e-12)
    a, b = expected[:, :, None], expected[:, None]
    by_lead = ((a - b) ** 2).sum(axis=3) / (a**2 + b**2).sum(axis=3)
    distances = np.average(by_lead, axis=0, weights=np.minimum(say[:, :, None], say[:, None]))
    found = shapes.shape_distances(features, energy, say, reach)
    assert_allclose(found, naive.banded(distances, reach, np.inf))
    assert_allclose(shapes.likeness_of(found, 0.2), np.exp(-found / 0.2), atol=0.04)


@given(generators, st.integers(2, 6), st.integers(1, 4))
def test_the_mean_of_like_beats_and_the_weights_of_templates(rng, n, reach):
    cut, (energy, say) = rng.normal(size=(2, n, N_HOPS)), rng.uniform(0.1, 1, (2, 2, n))
    heights, likeness = rng.uniform(0.5, 2, (2, 1)), rng.random((n, n)) * (naive.lags(n) <= reach)
    stored = naive.banded(likeness, reach)
    slopes, sizes = shapes.mean_slopes(cut, energy, heights[:, 0], say, stored)
    means = likeness / likeness.sum(axis=1, keepdims=True) @ cut / heights[..., None]
    assert_allclose(slopes[:, 1:], (say[..., None] * np.diff(means) ** 2).sum(axis=0))
    assert_allclose(sizes, (say * energy / heights**2).sum(axis=0))

    after = likeness * (1 - (naive.lags(n) / (reach + 1)) ** 2) * (1 - np.eye(n))
    after[:, [0, -1]] = 0
    before = after.copy()
    before[1:, 1:] *= likeness[:-1, :-1]
    expected = [naive.banded(side, reach) for side in (before, after)]
    assert_allclose(shapes.template_weights(stored), expected)


@given(st.floats(0.03, 0.07), st.floats(0.05, 0.25))
def test_the_pq_point_lies_between_the_p_wave_and_the_complex(onset, p_wave):
    p_end = -onset - 0.05
    shape = np.interp(
        PHASES, [p_end - 0.08, p_end - 0.04, p_end, -onset, 0, 0.04], [0, p_wave, 0, 0, 1, 0]
    )
    [pq] = shapes.pq_points(np.diff(shape, prepend=shape[0])[None] ** 2, P)
    assert p_end - HOP < pq < -onset


def traits_with(is_odd, intervals):
    n = len(is_odd)
    alike = naive.banded(1.0 * (is_odd[:, None] == is_odd), P.neighbours)
    slopes = np.where(is_odd, 0.3, 1.0)[:, None] * np.ones(N_HOPS)  # the odd ones are wide
    return find_traits(
        FS * intervals.cumsum(), FS, np.zeros(n), alike, alike, np.ones(n), slopes, P
    )


@pytest.mark.parametrize("rhythm", ["NNNNNNNN", "NNNVNNNN", "NVNVNVNV", "NVVNVVNVVN"])
def test_the_usual_beat_is_narrow_and_on_time_even_if_it_is_not_the_commonest(rhythm):
    is_odd = np.array(list(rhythm)) == "V"
    traits = traits_with(is_odd, np.where(is_odd, 0.5, 1.0))
    assert_allclose(traits.oddness, is_odd, atol=0.01)
    assert_allclose(traits.kinship, ~is_odd, atol=0.01)
    assert_allclose(traits.t_sizes, P.t_size + P.odd_t_size * is_odd, rtol=0.05)


@given(st.floats(0.3, 1.0))
def test_the_t_wave_comes_later_with_the_root_of_the_interval(rr):
    traits = traits_with(np.zeros(6, bool), np.full(6, rr))
    assert_allclose(traits.intervals, rr)
    assert_allclose(traits.t_peaks, P.t_peak * np.sqrt(rr))


@given(st.lists(st.floats(0.32, 4), min_size=2, max_size=6), st.booleans())
def test_bins_tile_the_record_in_step_with_the_beats(intervals, flutters):
    (traits, n), width = traits_of(intervals), P.bin_width * FS
    flutter = flutters & (np.arange(n / width) > 30)
    grid = lay_out(traits, FS, n, flutter, P)
    times, (starts, centres, stops) = grid.times, grid.spans.T

    spaces = np.diff(times, prepend=-0.5 - width / 2, append=n + width / 2)
    assert (spaces > 0.499 * width).all() and (spaces < 2 * width).all()
    beat = starts.searchsorted(np.arange(len(times)), "right") - 1
    phases = (np.arange(len(times)) - centres[beat]) * P.bin_width
    assert_allclose(times, traits.centres[beat] + phases * FS)

    is_far = (phases > P.longest_beat) | (phases < -2 * P.lead_in)
    assert_array_equal(grid.kinds == BEAT_FREE, is_far | flutter[(times / width).astype(int)])
    assert (np.arange(len(times)) < stops[beat])[~is_far].all()
    in_complex = (phases > traits.pq[0] + 1.2 * P.bin_width) & (phases <= P.qrs_end)
    assert_array_equal(grid.kinds == QRS, in_complex & (grid.kinds != BEAT_FREE))
    assert_allclose(grid.pq_times, traits.centres + traits.pq * FS)
    assert np.isinf(grid.pq_variances[[0, -1]]).all()


def test_each_part_of_a_beat_may_lie_so_far_from_the_isoelectric_level():
    (traits, _), grid = traits_of([1.4] * 3), grid_of([1.4] * 3)

    def size(phase):
        return np.sqrt(grid.prior[grid.spans[1, 1] + round(phase / P.bin_width)])

    assert size(0) == 1
    assert size(traits.pq[1]) == pytest.approx(P.pq_size, abs=0.002)
    assert size(traits.pq[1] - 2 * P.bin_width) == pytest.approx(P.pq_size + P.p_size, abs=0.002)
    assert size(traits.t_peaks[1] - P.bin_width) == pytest.approx(
        traits.t_sizes[1] + P.diastole_size
    )
    assert size(1.1) == pytest.approx(P.diastole_size, abs=0.002)
    assert grid.pq_variances[1] == pytest.approx(size(traits.pq[1]) ** 2, rel=0.1)


@given(st.integers(100, 150), st.sampled_from([0.5, 3]))
def test_bins_beside_an_end_or_a_long_gap_may_be_of_any_beat(start, length):
    grid, tail = grid_of([0.9] * 8), round(P.cut_tail / P.bin_width)
    at, stop = np.arange(len(grid.times)), start + int(length * tail)
    kinds, prior = mark_cuts(1.0 * ((at < start) | (at >= stop)), grid, P)
    is_cut, head = kinds == CUT, round(P.cut_head / P.bin_width)

    is_long = length > 1
    surely = (at < 5) | (at >= len(at) - tail) | is_long & (at >= start - tail) & (at < stop + 5)
    at_most = surely | (at < head) | is_long & (at >= stop) & (at < stop + head)
    assert is_cut[surely & (grid.kinds == MODELLED)].all()
    assert not is_cut[~at_most | (grid.kinds == QRS)].any()
    assert_array_equal(prior, np.maximum(grid.prior, is_cut * P.cut_size**2))


@given(generators, st.integers(1, 6))
def test_values_by_beat_are_joined_by_lines(rng, n_beats):
    grid, values = grid_of(rng.uniform(0.4, 2, n_beats)), rng.normal(size=n_beats + 1)
    bins, shares = rng.random((2, len(grid.times)))
    expected = bins + shares * np.interp(np.arange(len(bins)), grid.spans[:, 1], values)
    add_by_beat(bins, values, shares, grid)
    assert_allclose(bins, expected, atol=1e-12)


@given(generators, st.integers(1, 7))
def test_the_clearest_lead_left_takes_those_that_go_with_it(rng, n_leads):
    envelopes = rng.random((n_leads, 3)) ** 3 @ rng.random((3, 40))
    trust = rng.random(n_leads) * (rng.random(n_leads) < 0.8)
    needed = np.where(trust > P.clear_lead, P.same_heart, P.same_heart_in_noise)
    goes_with = (np.atleast_2d(np.corrcoef(envelopes)) >= needed) | (trust == 0)
    expected = np.full(n_leads, -1)
    for lead in np.argsort(-trust, kind="stable"):
        if expected[lead] < 0:
            expected[goes_with[lead] & (expected < 0)] = expected.max() + 1
    assert_array_equal(parties(envelopes, trust, tuple(P)), expected)


def labels_of(found, beats, say):
    """Of beats that are (beat, lead, 40 samples at 100 Hz), and follow one another."""
    sums = running_sums(np.hstack([*beats, np.zeros((beats.shape[1], 1))]))
    return found.add(sums, 40.0 * np.arange(len(beats)) + 15, say.T, 100.0)


@given(generators, st.integers(0, 24))
def test_groups_are_the_shapes_by_rank_whatever_their_size_level_and_frame(rng, border):
    kinds = rng.permutation(np.repeat([0, 1, 2], [14, 7, 3]))
    beats = rng.normal(size=(3, 2, 40))[kinds] + rng.normal(0, 0.1, (24, 2, 40))
    beats = beats * rng.uniform(0.5, 2, (24, 2, 1)) + rng.normal(size=(24, 2, 1))
    say = np.ones((24, 2))
    say[5::4, 1], beats[5::4, 1] = 0, 99
    found, frames = groups.Groups(2, P), np.split(np.arange(24), [border])
    labels = [labels_of(found, beats[frame], say[frame]) for frame in frames]
    assert_array_equal(found.ranked(np.concatenate(labels)), kinds)


@given(generators)
def test_the_distance_from_a_prototype_is_one_less_the_correlation(rng):
    (a, b), (say, known) = rng.normal(size=(2, 3, 24)), rng.random((2, 3))
    a, b = a - a.mean(axis=1, keepdims=True), b - b.mean(axis=1, keepdims=True)
    weights = np.minimum(say, known) * np.linalg.norm(b, axis=1)
    expected = np.average(1 - np.diag(np.corrcoef(a, b), 3), weights=weights)
    assert groups._distance(a, say, b, known) == pytest.approx(expected)


def test_a_group_drifts_with_its_beats_and_outlives_many_lone_shapes(monkeypatch):
    monkeypatch.setattr(groups, "_MOST_KEPT", 4)
    beats = np.sin(np.arange(40) / 2 + np.linspace(0, np.pi / 2, 100)[:, None])
    is_lone = np.arange(100) % 5 == 4
    beats[is_lone] = np.random.default_rng(0).normal(size=(20, 40))
    found = groups.Groups(1, P._replace(group_memory=5.0))
    ranked = found.ranked(labels_of(found, beats[:, None], np.ones((100, 1))))
    assert adjusted_rand_score(ranked, is_lone * np.arange(100)) == 1
    assert not ranked[~is_lone].any()


@given(st.floats(-0.07, -0.03), st.floats(0.03, 0.09), st.floats(-0.2, 0.2))
def test_the_complex_runs_from_the_first_lead_to_move_to_the_last_to_rest(onset, end, st_level):
    fs, centres = 500.0, np.array([0.3, 0.9, 1.5])
    phases = np.arange(0, 1.8, 1 / fs) % 0.6 - 0.3
    x = np.array(
        [
            np.interp(phases, [onset, 0, 0.02], [0, 1, st_level]),
            np.interp(phases, [-0.02, 0.01, end], [0, -1, 0]),
            5 * square(200 * phases),
        ]
    )
    weights = np.array([[1.0], [1], [0]]) * np.ones(3)
    found = qrs_bounds(running_sums(x), centres * fs, weights, fs, P)
    assert_allclose(found, (onset, end), atol=0.01)
