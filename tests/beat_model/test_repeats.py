"""A wave that repeats between resting complexes stays, even if the network takes it for wander."""

import numpy as np
import pytest

import skbw
from benchmarks.sweeps import FS, T, butterworth, giant_tu, hosts, hump, share_retained
from skbw.beat_model import rounds


def heart(rate):
    beats = np.arange(0.5, 30, 60 / rate)
    x = sum(hump(T - at, -0.04, 0.04) + 0.2 * hump(T - at, 0.12, 0.32) for at in beats)
    return x + 0.2 * np.sin(0.8 * T) + np.random.default_rng(0).normal(0, 0.005, len(T)), beats


@pytest.mark.parametrize("rate", [35, 45, 60, 80, 100])
@pytest.mark.parametrize("count", [2, 3, 8])
def test_waves_that_fill_successive_cycles_stay(rate, count):
    x, beats = heart(rate)
    wave = giant_tu(beats, min(count, len(beats) - 13), 0.9)
    assert share_retained(skbw.remove_baseline, x, wave, FS) > 0.9


def test_the_network_alone_would_take_some(monkeypatch):
    monkeypatch.setattr(rounds, "keep_repeated_waves", lambda bins, cycles, estimate: estimate)
    shares = [
        share_retained(skbw.remove_baseline, x, giant_tu(beats, 3, 0.95), FS)
        for x, beats in map(heart, [35, 45, 60, 80, 100])
    ]
    assert min(shares) < 0.5


@pytest.mark.parametrize("hertz", [0.3, 0.7, 1.4, 2.3])
def test_wander_that_moves_the_complexes_is_left_to_the_network(monkeypatch, hertz):
    x = heart(65)[0] + 0.5 * np.sin(2 * np.pi * hertz * T) * hump(T, 10, 18)
    guarded = skbw.remove_baseline(x, FS)
    monkeypatch.setattr(rounds, "keep_repeated_waves", lambda bins, cycles, estimate: estimate)
    np.testing.assert_allclose(guarded, skbw.remove_baseline(x, FS), atol=0.005)


@pytest.mark.parametrize("share", [0.7, 0.8, 0.9, 0.95])
def test_giant_tu_waves_stay_in_hearts_with_ectopic_beats(physionet, share):
    cases = hosts(("mitdb/105", "mitdb/106", "mitdb/109", "mitdb/116", "mitdb/214", "mitdb/223"))
    ours, theirs = (
        np.quantile([share_retained(each, x, giant_tu(b, 3, share), FS) for x, b in cases], 0.2)
        for each in (skbw.remove_baseline, butterworth)
    )
    assert ours > theirs
