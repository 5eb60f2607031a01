import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skbw import MovingAverageBaseline, SMABaseline
from tests import naive

pytestmark = pytest.mark.filterwarnings("ignore:A record of")
READINGS = ["between", "chosen", "merged"]
counts = st.lists(st.integers(-12, 12), min_size=1, max_size=50).map(np.array)


@pytest.fixture(scope="module")
def adc(real_ecg):
    """Real ECG in coarse counts, so that ties and samples on edges are common."""
    return np.round(50 * real_ecg[0][:3600])


@pytest.mark.kernel
@given(counts, st.integers(3, 40))
def test_moving_average_shrinks_evenly_at_the_ends(x, window):
    expected = naive.moving_average(x, window | 1)
    assert_allclose(MovingAverageBaseline(window=window).baseline(x), expected, atol=1e-12)


@pytest.mark.kernel
@pytest.mark.parametrize("reading", READINGS)
@given(counts, st.integers(3, 25), st.integers(5, 12), st.integers(1, 4))
def test_sma_is_the_papers_on_any_counts(reading, x, window, M, k):
    result = SMABaseline(window=window, M=M, k=k, reading=reading).baseline(x)
    assert_allclose(result, naive.sma(x, window | 1, M, k, reading), atol=1e-12)


@pytest.mark.parametrize("reading", READINGS)
def test_sma_is_the_papers_on_real_ecg(adc, reading):
    expected = naive.sma(adc[:200], 91, 20, 3, reading)
    assert_allclose(SMABaseline(reading=reading).baseline(adc[:200]), expected, atol=1e-10)


@pytest.mark.parametrize("reading", READINGS)
@pytest.mark.parametrize("gain", [1 / 200, -4.88, -1e-6 / 3])
def test_ties_do_not_depend_on_unit_offset_or_polarity(adc, reading, gain):
    remover = SMABaseline(reading=reading)
    converted = remover.baseline(gain * (adc + 1024.3)) / gain - 1024.3
    assert_allclose(converted, remover.baseline(adc), atol=1e-8)


def test_few_bins_give_the_moving_average(adc):
    assert_array_equal(SMABaseline(M=3).baseline(adc), MovingAverageBaseline().baseline(adc))


@pytest.mark.parametrize(("fs", "samples"), [(None, 91), (500, 91), (360, 67), (1000, 183)])
def test_the_default_window_is_182_ms(adc, fs, samples):
    assert_array_equal(SMABaseline(fs=fs).baseline(adc), SMABaseline(window=samples).baseline(adc))


def test_the_slope_pass_undoes_a_steep_slope(adc):
    slope = 0.5 * np.arange(len(adc))
    plain, sloped = SMABaseline(), SMABaseline(slope_pass=True)
    assert_allclose(sloped.baseline(adc + slope) - slope, sloped.baseline(adc), atol=1e-6)
    assert np.std(plain.baseline(adc + slope) - slope - plain.baseline(adc)) > 1


def test_too_many_bins_are_refused(adc):
    with pytest.raises(ValueError, match="'M' parameter"):
        SMABaseline(M=10**9).baseline(adc)
