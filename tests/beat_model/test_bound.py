"""Where no usual, sharp beats go on, no weights can take more than a filter at 0.5 Hz does."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfiltfilt

import skbw
from benchmarks import sweeps
from benchmarks.sweeps import FS, T, asystole, hump, share_retained
from skbw.beat_model import bins, model
from skbw.beat_model.network import load_weights
from skbw.datasets import load_record, make_ecg

pytestmark = pytest.mark.filterwarnings("ignore:No beats", "ignore:Beats were")
# The points that are known to fall short, and the share below which they may not sink.
MISSED = {
    "Inverted T in V2 alone, one beat": {0.2: 0.79},
    "Coved ST in V2, another lead moving": {0.2: 0.9},
}


def high_pass(x, fs):
    return sosfiltfilt(butter(2, 0.5, "high", fs=fs, output="sos"), x)


def with_random_weights(seed, gain):
    rng = np.random.default_rng(seed)
    weights = [
        {
            name: np.float32(gain * rng.normal(size=each.shape) / each.shape[1] ** 0.5)
            for name, each in layers.items()
        }
        for layers in load_weights()
    ]

    def remove(x, fs):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(model, "load_weights", lambda: weights)
            return skbw.remove_baseline(x, fs)

    return remove


def slow_rhythm(rate, width):
    """Complexes that are `width` seconds wide, each with a T wave; less their mean."""
    lags = T % (60 / rate)
    waves = hump(lags, 0, width) - 0.5 * hump(lags, 0.8 * width, min(width + 0.4, 60 / rate))
    return waves - waves.mean()


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.floats(0.3, 3),
    st.floats(35, 150),
    st.one_of(st.none(), st.floats(0.25, 0.55)),
    st.sampled_from(["alone", "among beats", "in twelve leads"]),
)
def test_no_weights_erase_a_slow_rhythm(seed, gain, rate, width, setting):
    is_sine = width is None or width > 45 / rate
    wave = np.sin(2 * np.pi * rate / 60 * T) if is_sine else slow_rhythm(rate, width)
    x, counted = asystole(), wave
    if setting == "among beats":
        window = np.clip(10 * (6 - abs(T - 15)), 0, 1)
        x += (1 - window) * make_ecg(1, duration=30, fs=FS, ectopic=0, random_state=seed)[0]
        # Random weights make the baseline drift slowly, which a window with edges would count.
        wave, counted = window * wave, wave * hump(T, 10, 20)
    elif setting == "in twelve leads":
        sizes = np.random.default_rng(seed).normal(size=(12, 1))
        x, wave, counted = x + np.roll(x, 99) * sizes, sizes * wave, sizes * wave
    ours, theirs = (
        share_retained(each, x, wave, FS, counted)
        for each in (with_random_weights(seed, gain), high_pass)
    )
    assert ours > theirs - 0.02


def test_without_the_bound_they_do(monkeypatch):
    monkeypatch.setattr(bins, "bound_share", lambda levels, *_: 0 * levels)
    wave = np.sin(2 * np.pi * 1.5 * T)
    shares = [share_retained(with_random_weights(k, 1), asystole(), wave, FS) for k in range(8)]
    assert min(shares) < 0.5


def test_the_bound_sets_in_smoothly_as_complexes_widen(monkeypatch):
    shares, bound_share = [], bins.bound_share

    def recorded(*args):
        shares.append((result := bound_share(*args))[0, 0, 200:-200].mean())
        return result

    monkeypatch.setattr(bins, "bound_share", recorded)
    for width in np.arange(0.1, 0.25, 0.0005):
        skbw.remove_baseline(hump(T[:5000] % 0.8, 0, width) + asystole()[:5000], FS)
    assert shares[0] == 0
    assert shares[-1] > 0.999
    assert np.abs(np.diff(shares)).max() < 0.4


@pytest.mark.parametrize("height", [3, -10, 100])
def test_a_pop_still_goes_where_there_are_no_beats(height):
    x = asystole() + 0.1 * np.sin(2 * np.pi * 2 * T)
    popped = x + height * np.clip((T - 12) / 0.02, 0, 1)
    change = skbw.remove_baseline(popped, FS) - skbw.remove_baseline(x, FS)
    assert np.abs(change[abs(T - 12) > 0.1]).max() < 0.15


@pytest.mark.parametrize("rate", [80, 105, 130])
@pytest.mark.parametrize("harmonics", [0, 0.2, 0.5])
def test_chest_compressions_gain_no_new_wave(rate, harmonics):
    phase = 2 * np.pi * rate / 60 * T
    wave = 2 * (
        np.sin(phase) + harmonics * np.sin(2 * phase + 1) + harmonics**2 * np.sin(3 * phase)
    )
    error = skbw.remove_baseline(asystole() + wave, FS) - wave
    assert error[FS:-FS].std() < 0.06 * wave.std()


@pytest.mark.parametrize(
    ("name", "start", "stop"), [("cu27", 480, 487), ("cu15", 455, 465), ("cu07", 470, 480)]
)
def test_real_slow_ventricular_waves_stay(physionet, name, start, stop):
    x = np.nan_to_num(load_record(f"cudb/{name}").signals[0])
    waves, result = (
        each(x, FS)[start * FS : stop * FS] for each in (high_pass, skbw.remove_baseline)
    )
    assert result @ waves > 0.9 * waves @ waves


@pytest.mark.parametrize("name", sweeps.SWEEPS)
def test_no_point_of_a_sweep_falls_short(physionet, name):
    shares = dict(
        zip(sweeps.SWEEPS[name].values, sweeps.curve(name, skbw.remove_baseline), strict=True)
    )
    missed = MISSED.get(name, {})
    assert sweeps.shortfalls(name).tolist() == list(missed), shares
    for value, least in missed.items():
        assert shares[value] >= least
        pytest.xfail(f"At {value}, only {shares[value]:.2f} stays")
