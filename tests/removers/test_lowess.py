import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.ndimage import median_filter

from skbw import MedianLowessBaseline
from tests import naive

METHODS = {"lowess": (1, 0), "loess": (2, 0), "rlowess": (1, 5), "rloess": (2, 5)}


@pytest.mark.kernel
@pytest.mark.parametrize("smooth", ["baseline", "signal"])
@pytest.mark.parametrize("method", METHODS)
def test_each_method_is_clevelands(real_ecg, method, smooth):
    x = real_ecg[0][:1200:3] + np.sin(np.arange(400) / 40)
    medians = median_filter(median_filter(x, 121), 61)
    if smooth == "baseline":
        expected = x - naive.local_regression(medians, 41, *METHODS[method])
    else:
        expected = naive.local_regression(x - medians, 41, *METHODS[method])
    remover = MedianLowessBaseline(fs=120, method=method, span=41, smooth=smooth)
    assert_allclose(remover.transform([x])[0], expected, atol=1e-6)


@pytest.mark.parametrize(("smooth", "span"), [("baseline", 251), ("signal", None)])
@pytest.mark.parametrize("method", ["lowess", "rlowess"])
def test_the_engines_agree(real_ecg, method, smooth, span):
    x, fs = real_ecg[0][:3600] + np.sin(np.arange(3600) / 200), real_ecg[1]
    remover = MedianLowessBaseline(fs=fs, method=method, smooth=smooth, span=span)
    ours = remover.baseline(x)
    assert_allclose(ours, remover.set_params(engine="statsmodels").baseline(x), atol=1e-6)


@pytest.mark.kernel
@pytest.mark.filterwarnings("ignore:A record of")
@pytest.mark.parametrize("method", ["lowess", "loess"])
@settings(max_examples=15)
@given(st.integers(2, 40), st.integers(3, 30))
def test_any_span_on_any_length(method, n, span):
    x = np.random.default_rng(n).normal(size=n).cumsum()
    medians = median_filter(median_filter(x, 3), 3)
    remover = MedianLowessBaseline(method=method, span=span, first_window=3, second_window=3)
    expected = naive.local_regression(medians, span | 1, *METHODS[method])
    assert_allclose(remover.baseline(x), expected, atol=1e-9)


@pytest.mark.parametrize("method", ["rlowess", "rloess"])
def test_a_mostly_flat_baseline_does_not_take_its_scale_from_rounding(method):
    x = np.repeat([0.0, 1, 0, 2], 1000)
    remover = MedianLowessBaseline(fs=100, method=method)
    assert_allclose(remover.baseline(7 - x / 3), 7 - remover.baseline(x) / 3, atol=1e-6)


def test_statsmodels_has_no_parabolas():
    with pytest.raises(ValueError, match="only lines"):
        MedianLowessBaseline(fs=100, method="loess", engine="statsmodels").fit(np.zeros((1, 500)))
