"""The model's own numerics, against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skbw._kernels import kernel
from skbw._kernels.boxes import cut_boxes, running_sums
from skbw._kernels.products import add_product
from skbw.beat_model.smoother import smooth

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
    assert_allclose(smooth(values, weights, slopes, bends), expected, atol=1e-8)


@kernel
def product(out, x, matrix):
    add_product(out, x, matrix, 2, 3)


@pytest.mark.parametrize("shape", [(1, 8), (19, 8), (19, 16), (33, 48), (9, 24)])
def test_a_product_of_windows_is_a_correlation(shape):
    rng = np.random.default_rng(0)
    x, matrix, out = (
        rng.normal(size=each).astype(np.float32)
        for each in (3 * shape[0] + 6, (7, shape[1]), shape)
    )
    expected = out + np.transpose([np.correlate(x[2:], column)[::3] for column in matrix.T])
    product(out, x, matrix)
    assert_allclose(out, expected, atol=1e-5)


def test_a_box_is_the_mean_of_a_staircase():
    x = np.random.default_rng(0).normal(size=(1, 30))
    fine = np.pad((x[0] - x[0, 0]).repeat(10), 100, "edge")[70:]
    boxes = cut_boxes(running_sums(x), np.array([-1.8]), 3.4, 11)
    assert_allclose(boxes[0, 0], fine[: 11 * 34].reshape(11, 34).mean(axis=1), atol=1e-12)
