"""The model's own numerics, against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbw._kernels.boxes import cut_boxes, running_sums
from skbw.beat_model.bins import describe_bins
from skbw.beat_model.frame import cut_frame, stacked
from skbw.beat_model.heartbeats import compare_beats
from skbw.beat_model.network import _convolve
from skbw.beat_model.smoother import _smooth, solve
from skbw.beat_model.templates import Templates

pytestmark = pytest.mark.kernel


@pytest.mark.parametrize("n", [1, 2, 3, 40])
def test_the_smoother_is_weighted_least_squares(n):
    rng, eye = np.random.default_rng(n), np.eye(n)
    values, (weights, slopes, bends) = rng.normal(size=n), np.exp(rng.normal(0, 3, (3, n)))
    fits = np.vstack(
        [eye * weights[:, None] ** 0.5, np.diff(eye, axis=0) * slopes[:-1, None] ** 0.5]
    )
    stiffness = np.diff(eye, 2, axis=0) * bends[1:-1, None] ** 0.5
    expected = np.linalg.lstsq(
        np.vstack([fits, stiffness]), np.r_[fits @ values, np.zeros(len(stiffness))]
    )[0]
    slopes[-1] = 0  # it would reach beyond the end
    assert_allclose(_smooth(solve, values, weights - 1e-6, slopes, bends), expected, atol=1e-8)


@pytest.mark.parametrize("lag", [1, 9, 40])
def test_a_layer_is_a_correlation(lag):
    rng = np.random.default_rng(0)
    x, matrix = rng.normal(size=(4, 30)), rng.normal(size=(2, 3, 4))
    spread, padded = np.zeros((2, 2 * lag + 1, 4)), np.pad(x, [(0, 0), (lag, lag)])
    spread[:, ::lag] = matrix
    expected = [sum(map(np.correlate, padded, each.T)) for each in spread]
    assert_allclose(_convolve(x.T, matrix.reshape(2, -1).T, lag).T, expected, atol=1e-12)


def test_a_template_holds_what_beats_share_and_leaves_out_its_own_beat():
    t, centres = np.arange(2500) / 250, np.arange(100, 2500, 203.0)
    x = np.exp(-0.5 * ((t - centres[:, None] / 250) / 0.015) ** 2).sum(axis=0)
    x += 0.3 * np.exp(-0.5 * ((t - centres[:, None] / 250 - 0.3) / 0.05) ** 2).sum(axis=0)
    odd = 0.4 * np.exp(-0.5 * ((t - centres[5] / 250 - 0.4) / 0.05) ** 2)
    signals = (x + odd)[None]
    frames = stacked([cut_frame(signals, centres, np.ones(1), np.ones(1), 250.0)])
    bins, cycles = describe_bins(frames, compare_beats(frames), np.ones((1, 1)))
    pooled = Templates(cycles).pool(bins.levels, 0 * bins.levels, bins.seen)
    times = frames.start[0] + 5 * np.arange(bins.seen.shape[-1])
    own = (times > centres[5] + 25) & (times < centres[6] - 25)
    for side in pooled.residual[0, 0]:
        assert_allclose(side[own], np.interp(times[own], 250 * t, odd), atol=0.015)


def test_a_box_is_the_mean_of_a_staircase():
    x = np.random.default_rng(0).normal(size=(1, 30))
    fine = np.pad((x[0] - x[0, 0]).repeat(10), 100, "edge")[70:]
    boxes = cut_boxes(running_sums(x), np.array([-1.8]), 3.4, 11)
    assert_allclose(boxes[0, 0], fine[: 11 * 34].reshape(11, 34).mean(axis=1), atol=1e-12)
