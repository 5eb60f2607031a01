import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skbw import MainsFilter
from skbw.datasets import make_ecg, make_noisy_ecg


def hum(n, fs, frequency, harmonics=(1, 3)):
    """0.3 mV that swells and fades. `frequency` may change from sample to sample."""
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(frequency, n)) / fs
    waves = sum(0.3 / k**1.5 * np.sin(k * phase + k) for k in harmonics)
    return waves * (1 + 0.2 * np.sin(np.arange(n) / fs))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fs", [100, 250, 513.625, 4000])
@pytest.mark.parametrize("frequency", [49.3, 50, 60.2])
def test_hum_goes_and_nothing_rings(fs, frequency):
    X, _ = make_noisy_ecg(3, fs=fs, heart_rate=(45, 180), random_state=0)
    harmonics = (1, 3) if fs > 100 else (1,)  # at 250 Hz the third is folded
    error = MainsFilter(fs=fs).transform(X + hum(X.shape[1], fs, frequency, harmonics)) - X
    assert abs(error).max() < 0.025
    assert error.std() < 0.003


@pytest.mark.parametrize("frequency", [None, 50, 60])
def test_a_record_without_hum_is_left_as_it_is(frequency):
    X, _ = make_noisy_ecg(10, n_leads=2, heart_rate=(45, 200), white_noise=0.01, random_state=0)
    pulses = np.arange(5000) % 400 < 50  # its harmonics fall on both 50 and 60 Hz
    for records in X, make_ecg(10, random_state=0), [pulses], np.zeros((1, 5000)):
        assert_array_equal(MainsFilter(frequency, fs=500).transform(records), records)


def test_a_sharp_complex_does_not_ring_as_it_does_after_a_notch():
    from scipy.signal import filtfilt, iirnotch

    spikes = np.convolve(np.arange(5000) % 400 == 200, 3 * np.bartlett(13), "same")
    noisy = spikes + 0.3 * np.sin(2 * np.pi * 50 * np.arange(5000) / 500)
    assert abs(filtfilt(*iirnotch(50, 30, fs=500), noisy) - spikes)[1000:4000].max() > 0.025
    assert abs(MainsFilter(fs=500).transform([noisy]) - spikes).max() < 0.005


def test_each_record_has_its_own_mains_and_a_stated_one_is_obeyed():
    X = make_ecg(3, random_state=0)
    noisy = X + np.stack([hum(5000, 500, 50), hum(5000, 500, 60), hum(5000, 500, 50, (2, 4))])
    assert_allclose(MainsFilter(fs=500).transform(noisy), X, atol=0.025)
    assert_array_equal(MainsFilter(50, fs=500).transform(noisy)[1], noisy[1])


def test_drifting_hum_in_a_long_real_record(real_ecg):
    signal, fs = real_ecg
    step = MainsFilter(fs=fs)
    quiet = step.transform([signal])  # it has a little hum of its own
    drifting = 60 + 0.1 * np.sin(np.arange(len(signal)) / fs / 20)
    error = step.transform([signal + hum(len(signal), fs, drifting, (1, 2))]) - quiet
    assert error.std() < 0.003
    assert abs(error).max() < 0.025


def test_a_burst_padding_and_sums_of_leads():
    X = make_ecg(1, n_leads=3, random_state=0)
    burst = hum(5000, 500, 50) * (abs(np.arange(5000) - 2000) < 750)
    error = MainsFilter(fs=500).transform(X + burst) - X
    assert abs(error[..., np.r_[:950, 1550:2450, 3050:5000]]).max() < 0.025
    noisy = np.pad(X + np.outer([1, -0.5, -1.5], hum(5000, 500, 50)), ((0, 0), (0, 0), (0, 500)))
    i, ii, iii = result = MainsFilter(fs=500).transform(noisy)[0]
    assert_allclose(result[:, :5000], X[0], atol=0.025)
    assert not result[:, 5000:].any()
    assert_allclose(iii, ii - i, atol=1e-12)


@pytest.mark.parametrize("frequency", [49.97, 50.025, 60.08])
def test_hum_that_dwarfs_the_ecg(frequency):
    X = make_ecg(2, random_state=0)
    noisy = X + 5 * np.sin(2 * np.pi * frequency * np.arange(5000) / 500)
    assert abs(MainsFilter(fs=500).transform(noisy) - X).max() < 0.025
