from pathlib import Path

import numpy as np
import pytest
from scipy.signal import butter, periodogram, sosfreqz, welch
from sklearn.model_selection import GridSearchCV

from skbw import SMABaseline
from skbw.datasets import add_wander, load_record, make_ecg, make_noisy_ecg, make_wander
from skbw.datasets._wander_kinds import KINDS, eigenfilter_gain
from skbw.metrics import nrmse

SYNTHETIC = [kind for kind in KINDS if kind != "recorded"]
SLOW = [kind for kind in SYNTHETIC if kind not in ("mains", "muscle")]


def spectrum(kind):
    wander = make_wander(20, duration=600, fs=20, kind=kind, random_state=0)
    f, power = welch(wander, 20, nperseg=1000)
    return f, power.mean(axis=0)


def peak_frequency(signal, fs):
    f, power = periodogram(signal, fs, nfft=100 * fs)
    return f[power.argmax()]


@pytest.mark.parametrize("kind", [*SLOW, ["drift", "steps"]])
def test_every_kind_is_slow_repeatable_and_as_large_as_asked(kind):
    options = {"fs": 250, "n_leads": 2, "kind": kind, "amplitude": 0.7, "random_state": 0}
    wander = make_wander(3, **options)
    np.testing.assert_allclose(abs(wander).max(axis=-1), np.full((3, 2), 0.7))
    np.testing.assert_array_equal(wander, make_wander(3, **options))
    f, power = periodogram(wander, 250, window="hann")
    assert power[..., f > 5].sum() < 0.01 * power.sum()
    assert np.isfinite(make_wander(1, duration=0.002, kind=kind, random_state=0)).all()


def test_the_bump_is_hus():
    t = np.arange(5000) / 500
    np.testing.assert_allclose(make_wander(1, kind="bump")[0], 3.5 * np.exp(-2 * (t - 2) ** 2))


def test_butterworth_noise_has_the_filters_spectrum():
    f, power = spectrum("butterworth")
    band = (f > 0.05) & (f < 1.2)
    gain = abs(sosfreqz(butter(5, 0.5, fs=500, output="sos"), f[band], fs=500)[1])
    np.testing.assert_allclose(power[band] / gain**2, 0.1 / 0.508, rtol=0.2)


def test_the_eigenfilter_meets_hus_limits():
    f = np.linspace(0, 4, 801)
    decibels = 20 * np.log10(eigenfilter_gain(f))
    assert abs(decibels[f <= 0.5]).max() < 0.1
    assert decibels[f >= 1].max() < -15
    f, power = spectrum("eigenfilter")
    assert power[f >= 1.02].max() < 10**-1.5 * power[f <= 0.5].mean()


def test_the_default_is_like_recorded_wander(physionet):
    import wfdb

    bw = wfdb.rdrecord(str(physionet / "nstdb/bw")).p_signal.T
    real = welch(bw, 360, nperseg=18_000)[1]
    (f, ambulatory), (_, recorded) = spectrum("ambulatory"), spectrum("recorded")
    for low, high, times in [(0.05, 0.2, 1), (0.2, 0.5, 1.5), (0.5, 1, 1.5), (1, 2, 1.5)]:
        band = np.flatnonzero((f >= low) & (f < high))
        first, second = real[:, band].sum(axis=1)
        assert np.sqrt(ambulatory[band].sum() / first) == pytest.approx(times, rel=0.25)
        assert second < recorded[band].sum() < first
    longer_than_bw = make_wander(1, duration=4000, fs=100, kind="recorded", random_state=0)
    assert abs(np.diff(longer_than_bw)).max() < 0.1


@pytest.mark.parametrize("kind", ["heart_rate", "heart_rate_random"])
def test_luongs_sinusoid_follows_the_heart(kind):
    noisy, clean = make_noisy_ecg(1, kind=kind, heart_rate=96, ectopic=0, random_state=0)
    for wander in (noisy - clean, add_wander(clean, 500, kind=kind, random_state=0) - clean):
        assert peak_frequency(wander[0], 500) == pytest.approx(1.6, abs=0.04)


def test_frequency_and_white_noise():
    sinusoid = make_wander(1, kind="sinusoid", frequency=0.7, random_state=0)[0]
    assert peak_frequency(sinusoid, 500) == pytest.approx(0.7)
    white = make_wander(1, amplitude=0, white_noise=0.02, random_state=0)
    assert white.std() == pytest.approx(0.02, rel=0.05)


def test_add_wander_meets_the_snr_around_gaps_in_any_container():
    records = [1000 * make_ecg(1, n_leads=2, duration=n, random_state=n)[0] for n in (4, 7)]
    records[0][0, 100:900] = np.nan
    for clean, noisy in zip(records, add_wander(records, 500, snr=6, random_state=0), strict=True):
        ratio = np.nansum(clean**2, axis=1) / np.nansum((noisy - clean) ** 2, axis=1)
        np.testing.assert_allclose(10 * np.log10(ratio), 6)
        np.testing.assert_array_equal(np.isnan(noisy), np.isnan(clean))
    assert abs(add_wander(np.zeros(50, np.int16), 500, amplitude=0.5)).max() == pytest.approx(0.5)


def test_the_target_is_the_clean_ecg():
    noisy, clean = make_noisy_ecg(3, n_leads=2, random_state=5)
    np.testing.assert_array_equal(clean, make_ecg(3, n_leads=2, random_state=5))
    assert (np.std(noisy - clean, axis=-1) > 0.03).all()


@pytest.mark.parametrize(
    ("clean", "options", "message"),
    [
        (np.zeros(9), {"kind": "sine"}, "sinusoid"),
        (np.zeros(9), {"snr": 0, "amplitude": 1}, "only one"),
        (np.zeros(9), {"amplitude": -1}, "amplitude"),
        (np.zeros((5000, 12)), {}, "last axis"),
        (np.zeros(9), {"frequency": 50}, "frequency"),
        (np.zeros(9), {"kind": "mains", "frequency": 1}, "frequency"),
        (np.zeros((4, 3, 9)), {"leads": ["I", "II"]}, "a name for each lead"),
        (np.zeros((2, 9)), {"leads": [0, 1]}, "must be names"),
        (np.array([np.inf]), {}, "finite"),
    ],
)
def test_refusals(clean, options, message):
    with pytest.raises(ValueError, match=message):
        add_wander(clean, 500, **options)


def test_what_a_search_learns_holds_on_real_ecg(physionet):
    X, y = make_noisy_ecg(12, fs=250, random_state=0)
    grid = {"window": [0.1, 0.2, 0.4, 0.8], "M": [10, 20, 40]}
    search = GridSearchCV(SMABaseline(fs=250), grid, cv=2).fit(X, y)
    real = load_record("mitdb/100").signals[0, : 20 * 3600].reshape(20, -1)
    noisy = add_wander(real, 360, kind="recorded", random_state=0)
    tuned, default = (
        nrmse(real, SMABaseline(fs=360, **params).transform(noisy), ignore_offset=True)
        for params in (search.best_params_, {})
    )
    assert tuned < default


def test_mains_muscle_and_running_lie_in_their_bands():
    def power(**options):
        return welch(make_wander(8, random_state=0, **options), 500, nperseg=2500)[1].mean(axis=0)

    f = np.arange(1251) / 5
    assert f[power(kind="mains").argmax()] == 50
    both = power(kind=["sinusoid", "mains"], frequency=60)
    assert f[both.argmax()] < 0.5
    assert [f[f > low][both[f > low].argmax()] for low in (5, 70)] == [60, 180]
    muscle = power(kind="muscle")
    assert muscle[f < 5].sum() < 0.002 * muscle.sum()
    assert np.sqrt(muscle.sum() / 5) == pytest.approx(0.05, rel=0.25)
    running = power(kind="running", frequency=2.8)
    assert (f[running.argmax()], f[running[:10].argmax()]) == (2.8, 1.4)


def assert_limb_leads_add_up(i, ii, iii, avr, avl, avf):
    expected = [ii - i, -(i + ii) / 2, i - ii / 2, ii - i / 2]
    np.testing.assert_allclose([iii, avr, avl, avf], expected, atol=1e-12)


@pytest.mark.parametrize("size", [{}, {"amplitude": (0.5, 2)}, {"snr": 3}, {"white_noise": 0.02}])
@pytest.mark.parametrize("kind", SYNTHETIC)
def test_wander_arises_at_the_electrodes(kind, size):
    noisy, clean = make_noisy_ecg(1, duration=3, n_leads=13, kind=kind, random_state=0, **size)
    assert_limb_leads_add_up(*noisy[0, :6])
    assert (np.std(noisy - clean, axis=-1) > 1e-3).all()


def test_add_wander_knows_leads_by_name_and_keeps_their_size():
    names = ["V1", "AVF", "lead iii", "ECG I", "aVL", "MLII", "avr", "ES"]
    wander = add_wander(np.zeros((200, 8, 500)), 50, kind="sinusoid", leads=names, random_state=0)
    assert_limb_leads_add_up(*wander.swapaxes(0, 1)[[3, 5, 2, 6, 4, 1]])
    np.testing.assert_allclose(wander.std(axis=(0, 2))[[0, 2, 3, 5, 7]], 0.5 / 2**0.5, rtol=0.1)
    assert np.corrcoef(wander[:, 3].ravel(), wander[:, 5].ravel())[0, 1] == pytest.approx(0.5, 0.3)
    peaks = abs(add_wander(np.zeros((8, 500)), 50, amplitude=2, leads=names, random_state=0)).max(1)
    np.testing.assert_allclose([peaks[0], peaks[1:7].max(), peaks[7]], 2)


def test_seeded_results_for_one_lead_are_those_of_the_first_release():
    stored = np.load(Path(__file__).parents[1] / "stored/version1/results.npz")
    noisy, _ = make_noisy_ecg(2, duration=12, fs=100, random_state=0)
    np.testing.assert_allclose(noisy, stored["X"], atol=1e-9)
