import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skbw import WaveletAdaptiveBaseline, WPTBaseline
from skbw._kernels.wavelets import double, halve
from skbw.removers._wavelets import _VAIDYANATHAN, _low_pass_taps
from tests import naive


def test_wpt_is_a_wavelet_packet_with_no_lowest_node(real_ecg):
    x = np.array(real_ecg[0][:9003])
    packet = pywt.WaveletPacket(x, "db6", maxlevel=8)
    packet.get_level(8)
    packet["a" * 8] = np.zeros_like(packet["a" * 8].data)
    cleaned = WPTBaseline(fs=500).transform([x])[0]
    assert_allclose(cleaned[2800:-2800], packet.reconstruct()[2800:-2800], atol=1e-10)


@pytest.mark.parametrize("remover", [WPTBaseline, WaveletAdaptiveBaseline])
def test_an_r_wave_at_each_end_causes_no_swing(remover):
    spikes = np.exp(-((((np.arange(4801) + 200) % 400 - 200) / 5) ** 2))
    assert np.abs(remover(fs=500).baseline(spikes)).max() < 0.05


@pytest.mark.kernel
@pytest.mark.parametrize("wavelet", ["haar", "db3", "sym8", "coif2", "bior4.4"])
@given(st.integers(1, 40) | st.integers(1000, 3000))
def test_one_level_is_pywavelets_at_any_length(wavelet, n):
    x = np.random.default_rng(n).normal(size=(2, n))
    analysis, synthesis = _low_pass_taps(wavelet)
    band = halve(x, analysis)
    assert_allclose(band, pywt.dwt(x, wavelet)[0], atol=1e-9)
    assert_allclose(double(band, synthesis, n), pywt.idwt(band, None, wavelet)[:, :n], atol=1e-9)


@pytest.mark.parametrize(
    ("remover", "fs", "level"),
    [
        (WPTBaseline, 500, 8),
        (WPTBaseline, 360, 8),
        (WPTBaseline, 100, 6),
        (WPTBaseline, 2000, 10),
        (WaveletAdaptiveBaseline, 360, 7),
        (WaveletAdaptiveBaseline, 500, 8),
    ],
)
def test_the_level_follows_the_rate(real_ecg, remover, fs, level):
    x = real_ecg[0][:4000]
    assert_array_equal(remover(fs=fs).baseline(x), remover(fs=fs, level=level).baseline(x))


def test_the_vaidyanathan_taps_are_orthonormal():
    products = np.correlate(_VAIDYANATHAN, _VAIDYANATHAN, "full")[23::2]
    assert_allclose(products, np.eye(12)[0], atol=1e-9)


def test_wavelet_adaptive_is_the_papers_chain(real_ecg):
    x, fs = real_ecg[0][:20000], real_ecg[1]
    wavelet = pywt.Wavelet(filter_bank=pywt.orthogonal_filter_bank(_VAIDYANATHAN[::-1]))
    lowest, *details = pywt.wavedec(x - x.mean(), wavelet, level=7)
    gain = 1 - np.exp(-2 * np.pi * 0.8 / (fs / 2**7))
    lowest = (1 - gain / 2) * (lowest - naive.lms(lowest, gain, lowest[0]))
    expected = pywt.waverec([lowest, *details], wavelet)
    cleaned = WaveletAdaptiveBaseline(fs=fs).transform([x])[0]
    # With no vanishing moment, each level of the reference leaks a little of the wander.
    leak = abs(sum(_VAIDYANATHAN[::2]) - sum(_VAIDYANATHAN[1::2]))
    assert_allclose(cleaned[4000:-4000], expected[4000:-4000], atol=7 * leak * np.abs(x).max())


@pytest.mark.parametrize(
    ("params", "message"), [({"level": 99}, "too deep"), ({"wavelet": "morl"}, "not known")]
)
def test_bad_settings_are_refused(params, message):
    with pytest.raises(ValueError, match=message):
        WPTBaseline(fs=500, **params).fit(np.zeros((1, 500)))
