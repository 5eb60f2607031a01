import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import savgol_filter

from skbw import SavitzkyGolayBaseline, WhittakerBaseline
from skbw._kernels.rates import block_means, interpolate
from skbw._kernels.whittaker import solve
from tests import naive


@pytest.mark.parametrize("degree", [0, 2, 3, 4])
def test_savitzky_golay_is_scipys(real_ecg, degree):
    x = real_ecg[0][:3000]
    result = SavitzkyGolayBaseline(window=201, degree=degree).baseline(x)
    assert_allclose(result[100:-100], savgol_filter(x, 201, degree)[100:-100], atol=1e-7)


def test_a_polynomial_through_every_sample_is_refused():
    with pytest.raises(ValueError, match="longer window"):
        SavitzkyGolayBaseline(window=5, degree=4).fit(np.zeros((1, 50)))


@pytest.mark.kernel
@given(st.integers(1, 5) | st.integers(6, 80), st.floats(0.01, 1e5))
def test_the_banded_solver_is_the_dense_one(n, penalty):
    y, weights, slopes, bends = np.random.default_rng(n).uniform(0.1, 2, size=(4, 3, n))
    first, second = (np.diff(np.eye(n), order, axis=0) for order in (1, 2))
    for row, x in enumerate(solve(weights, slopes, penalty * bends, y)):
        matrix = np.diag(weights[row]) + first.T * slopes[row, :-1] @ first
        matrix += second.T * (penalty * bends[row, 1:-1]) @ second
        assert_allclose(x, np.linalg.solve(matrix, y[row]), atol=1e-7)
    shared = solve(weights, np.zeros((1, n)), np.full((1, n), penalty), weights * y)
    assert_allclose(shared[2], naive.whittaker(y[2], weights[2], penalty), atol=1e-8)


@pytest.mark.kernel
@given(st.integers(1, 9), st.integers(2, 9))
def test_a_line_survives_the_coarse_rate(step, n_blocks):
    line = 3.0 - 2 * np.arange(step * n_blocks)[None]
    assert_allclose(interpolate(block_means(line, step), step, line.size), line, atol=1e-12)


@pytest.mark.parametrize("fs", [100, 513.625, 2000])
@pytest.mark.parametrize(("ratio", "taken"), [(0.5, 16 / 17), (1, 1 / 2), (2, 1 / 17)])
def test_the_plain_fit_has_its_cutoff(fs, ratio, taken):
    wave = np.sin(2 * np.pi * ratio * 0.7 * np.arange(round(20 * fs)) / fs)
    baseline = WhittakerBaseline(fs=fs, cutoff=0.7, robust=False).baseline(wave)
    inner = slice(round(5 * fs), -round(5 * fs))
    assert_allclose(baseline[inner], taken * wave[inner], atol=0.003)


def test_the_robust_fit_is_a_median(real_ecg):
    x, fs = real_ecg[0][:36000], real_ecg[1]
    cleaned = WhittakerBaseline(fs=fs).transform([x]).reshape(-1, 6).mean(axis=1)
    assert np.mean(cleaned > 0) == pytest.approx(0.5, abs=0.01)


def test_the_robust_fit_ignores_one_sided_waves():
    t = np.arange(5000) / 500
    waves, wander = 1.0 * (np.abs(t % 0.8 - 0.4) < 0.05), 0.5 * np.sin(t)
    robust, plain = (
        np.abs(WhittakerBaseline(fs=500, robust=each).baseline(waves + wander) - wander).mean()
        for each in (True, False)
    )
    assert robust < 0.01 < 0.1 < plain
