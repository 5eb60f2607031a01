import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from skbw import MedianBaseline, MorphologicalBaseline
from skbw._kernels.medians import running_median
from skbw.removers._rank import median


@pytest.mark.kernel
@given(st.integers(1, 150), st.integers(0, 2000), st.sampled_from([0, 1, 9]), st.booleans())
def test_running_median_is_numpys(half, extra, decimals, wanders):
    window = 2 * half + 1
    x = np.random.default_rng(extra).normal(size=(2, window + extra))
    x = np.round(x.cumsum(axis=1) if wanders else x, decimals)
    expected = np.median(sliding_window_view(x, window, axis=1), axis=2)
    assert_array_equal(running_median(x, window), expected)


@pytest.mark.kernel
@pytest.mark.parametrize("n", [1, 2, 7, 600])
def test_median_is_numpys(n):
    x = np.random.default_rng(n).normal(size=(3, n))
    assert_array_equal(median(x), np.median(x, axis=1))


def test_two_medians_are_scipys_to_the_ends(real_ecg):
    x, fs = real_ecg
    expected = ndimage.median_filter(ndimage.median_filter(x, 73), 217)
    assert_allclose(MedianBaseline(fs=fs).baseline(x), expected, atol=1e-12)
    in_samples = MedianBaseline(first_window=73, second_window=217)
    assert_allclose(in_samples.baseline(x), expected, atol=1e-12)


def test_morphology_is_scipys_opening_and_closing(real_ecg):
    x, fs = real_ecg[0][:5000], real_ecg[1]
    opened_first = ndimage.grey_closing(ndimage.grey_opening(x, 73), 109)
    closed_first = ndimage.grey_opening(ndimage.grey_closing(x, 73), 109)
    expected = (opened_first + closed_first) / 2
    assert_allclose(MorphologicalBaseline(fs=fs).baseline(x), expected, atol=1e-12)
