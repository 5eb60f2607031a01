import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from skbw import ButterworthBaseline, FIRBaseline, LMSBaseline
from skbw._kernels.edges import mirror
from skbw._kernels.recursive import filter_in_place
from tests import naive


@pytest.mark.kernel
@given(st.integers(1, 30), st.integers(0, 70), st.integers(0, 40))
def test_mirror_carries_the_slope_on(n, margin, trend):
    x = np.random.default_rng(n).normal(size=n)
    assert_allclose(mirror(x[None], margin, trend)[0], naive.mirror(x, margin, trend), atol=1e-9)


@pytest.mark.kernel
@given(st.integers(1, 9), st.integers(1, 7), st.sampled_from([1, -1]))
def test_interleaved_sections_are_scipys(n_signals, order, direction):
    x = np.random.default_rng(order).normal(size=(n_signals, 200))
    sections = signal.butter(order, 0.05, "highpass", output="sos")
    levels = np.arange(n_signals) - 2.0
    expected = signal.sosfilt(sections, x[:, ::direction] - levels[:, None])[:, ::direction]
    filter_in_place(x, sections, levels, direction < 0)
    assert_allclose(x, expected, atol=1e-11)


@pytest.mark.parametrize(("order", "cutoff"), [(1, 0.5), (2, 0.5), (5, 0.67)])
def test_butterworth_is_scipys(real_ecg, order, cutoff):
    x, fs = real_ecg
    sections = signal.butter(order, cutoff, "highpass", fs=fs, output="sos")
    remover = ButterworthBaseline(fs=fs, order=order, cutoff=cutoff)
    inner = slice(8000, -8000)
    assert_allclose(
        remover.transform([x])[0, inner], signal.sosfiltfilt(sections, x)[inner], atol=1e-8
    )
    causal = signal.sosfilt(sections, x - np.median(x[:90]))
    assert_allclose(remover.set_params(zero_phase=False).transform([x])[0], causal, atol=1e-8)


@pytest.mark.parametrize("fs", [100, 513.625, 2000])
@pytest.mark.parametrize("remover", [ButterworthBaseline, FIRBaseline])
def test_a_sloping_line_is_taken_off_to_the_ends(remover, fs):
    line = 5 + np.arange(round(10 * fs)) / fs
    assert_allclose(remover(fs=fs).baseline(line), line, atol=0.002)


def test_fir_is_scipys_design(real_ecg):
    x, fs = real_ecg[0][:4000], real_ecg[1]
    low = signal.firwin(401, 0.5, window=("kaiser", 5.65), fs=fs)
    once = FIRBaseline(fs=fs).baseline(x)
    assert_allclose(once[200:-200], np.convolve(x, low, "valid"), atol=1e-12)
    twice = FIRBaseline(fs=fs, forward_backward=True).transform([x])[0]
    expected = signal.filtfilt(signal.unit_impulse(401, "mid") - low, 1, x)
    assert_allclose(twice[400:-400], expected[400:-400], atol=1e-12)


@pytest.mark.parametrize("fs", [360, 1000])
@pytest.mark.parametrize(("hz", "kept"), [(0.5, 0.18), (0.91, 0.5), (1.6, 0.91)])
def test_fir_has_the_documented_response(fs, hz, kept):
    wave = np.sin(2 * np.pi * hz * np.arange(10 * fs) / fs)
    cleaned = FIRBaseline(fs=fs).transform([wave])[0]
    assert np.abs(cleaned[fs:-fs]).max() == pytest.approx(kept, abs=0.01)


def test_lms_is_the_papers_loop(real_ecg):
    x, fs = real_ecg[0][:3000] + 5, real_ecg[1]
    expected = naive.lms(x, 2 * np.pi * 0.8 / fs, np.median(x[:90]))
    assert_allclose(LMSBaseline(fs=fs).baseline(x), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("remover", "message"),
    [
        (LMSBaseline(fs=100, cutoff=40), "diverge"),
        (ButterworthBaseline(fs=100, cutoff=50), "half the sampling rate"),
        (ButterworthBaseline(fs=100, order=10**9), "'order' parameter"),
        (FIRBaseline(fs=100, cutoff=50), "half the sampling rate"),
        (FIRBaseline(fs=100, order=10**9), "longer than 30 s"),
    ],
)
def test_impossible_filters_are_refused(remover, message):
    with pytest.raises(ValueError, match=message):
        remover.fit(np.zeros((1, 500)))
