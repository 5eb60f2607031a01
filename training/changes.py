"""Changes of the heart, of any shape. They must stay in the ECG."""

import numpy as np
from scipy.signal import sawtooth

from training.draws import Draws
from training.sources import FS, Heart


def cardiac_change(
    draw: Draws, t: np.ndarray, beats: np.ndarray, donor: Heart, is_calm: bool
) -> np.ndarray:
    """`t` and `beats` are in seconds.

    Waves that fill a slow heart's cycle are the most like wander, so they need the most examples.
    Amid fast wander they cannot be told from it, and would only teach the network to leave that in.
    """
    rr = np.median(np.diff(beats)) if len(beats) > 2 else 0
    odds = {
        _repolarisation: 78,
        _waves_anywhere: (6 if is_calm else 0.3) * np.clip(rr / 0.85, 0.8, 1.5) ** 4,
        _foreign_beats: 7,
        _wide_beats: 4 if is_calm else 1,
        _atrial_waves: 10 if is_calm else 6,
        _blocked_p_waves: 4,
    }
    return (draw.choose(odds) if rr else _atrial_waves)(draw, t, beats, donor)


def pattern(draw: Draws, n: int) -> np.ndarray:
    """How much of a change each beat has: one, a run, a ramp, periodic, random, jitter, all."""
    k = np.arange(n) - draw.integers(n)
    match draw.weighted(8, 2.4, 1.2, 3.6, 1, 1, 0.5):
        case 0:
            return 1.0 * (k == 0)
        case 1:
            return 1.0 * ((k >= 0) & (k < draw.integers(2, 7)))
        case 2:
            return np.clip(k / draw.signed(0.5, 10), 0, 1) * np.clip(
                draw.between(2, 30) - abs(k) / 2, 0, 1
            )
        case 3:
            return 1.0 * (k % draw.pick((2, 2, 2, 3, 4)) == 0) - draw.pick((0, 0.5))
        case 4:
            return 1.0 * (draw.random(n) < 0.3)
        case 5:
            return draw.normal(0, 0.25, n)
    return np.ones(n)


def _wave(draw: Draws, lags: np.ndarray, start: float, stop: float) -> np.ndarray:
    """A spline through random heights, whose edges are anything from abrupt to round."""
    phase, n = (lags - start) / (stop - start), draw.integers(2, 6)
    heights = 1 + draw.pick((0.0, 0.3, 0.6, 1.2)) * draw.normal(size=n)
    if draw.chance(0.4):  # a straight slope
        heights = np.linspace(*draw.permutation([1, draw.uniform(0, 0.6)]), n)
    body = np.polyval(np.polyfit(np.linspace(0, 1, n), heights, n - 1), np.clip(phase, 0, 1))
    rise = draw.between(0.03, 0.7) if start < 0.07 else draw.uniform(0.2, 0.7)
    edges = np.clip(phase / rise, 0, 1) * np.clip((1 - phase) / draw.uniform(0.15, 1), 0, 1)
    wave = body * np.sin(np.pi / 2 * edges) ** draw.pick((1, 2))
    return wave / (np.abs(wave).max() + 1e-9)


def _at_beats(
    t: np.ndarray, beats: np.ndarray, sizes: np.ndarray, lags: np.ndarray, wave: np.ndarray
) -> np.ndarray:
    change = np.zeros(len(t))
    firsts, stops = t.searchsorted(beats + lags[0]), t.searchsorted(beats + lags[-1])
    for k in np.flatnonzero(sizes):
        part = slice(firsts[k], stops[k])
        change[part] += sizes[k] * np.interp(t[part] - beats[k], lags, wave)
    return change


def _repolarisation(draw: Draws, t: np.ndarray, beats: np.ndarray, donor: Heart) -> np.ndarray:
    """Anywhere from the complex to the U wave, or where the P wave lies."""
    lags, rr = np.arange(-0.3, 0.75, 0.005), (beats[-1] - beats[0]) / (len(beats) - 1)
    latest = min(0.68 * rr**0.5, max(rr - 0.12, 0.2), 0.72)
    if draw.chance(0.07):
        start = draw.uniform(-0.28, -0.17)
        wave = draw.signed(0.05, 0.3) * _wave(
            draw, lags - start + 0.1, 0.1, 0.1 + draw.uniform(0.06, 0.11)
        )
    else:
        start = (
            draw.uniform(-0.02, 0.07) if draw.chance(0.65) else draw.uniform(0.03, latest - 0.12)
        )
        stop = start + (latest - start) * draw.uniform(0.3, 1)
        wave = draw.signed(0.04, 1.8 if start < 0.25 else 0.5) * _wave(
            draw, lags, start, max(stop, start + 0.08)
        )
    return _at_beats(t, beats, pattern(draw, len(beats)), lags, wave)


def _waves_anywhere(draw: Draws, t: np.ndarray, beats: np.ndarray, donor: Heart) -> np.ndarray:
    """At any place in the cycle, and up to its whole length."""
    cycles = np.interp(t, beats, np.arange(len(beats)))
    rr, (k, phase) = np.median(np.diff(beats)), np.divmod(cycles, 1)
    length = draw.uniform(min(0.15 / rr, 0.5), 1) ** 0.5
    start = (1 - length) * draw.random()
    wave = _wave(draw, 0.1 + phase - start, 0.1, 0.1 + length)
    if draw.chance(0.5):  # as smooth as a wave can be
        wave = np.sin(np.pi * np.clip((phase - start) / length, 0, 1)) ** 2
    sizes = pattern(draw, len(beats))
    sizes *= sizes.std() > 0  # in every beat, it would leave no isoelectric level
    return draw.signed(0.25, 1.2) * sizes[k.astype(int)] * wave


def wide_complexes(draw: Draws, t: np.ndarray, times: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Smooth ventricular or agonal beats, up to 550 ms wide, with their T waves."""
    lags, half = np.arange(-0.3, 0.9, 0.005), draw.uniform(0.06, 0.275)
    wave = _wave(draw, 1 + lags, 1 - half, 1 + half)
    start = half + draw.uniform(-0.1, 0.05)
    wave -= draw.uniform(-0.2, 0.8) * _wave(
        draw, 1 + lags, 1 + start, 1 + start + draw.uniform(0.2, 0.55)
    )
    return _at_beats(t, times, draw.signed(0.2, 2) * sizes, lags, wave)


def _wide_beats(draw: Draws, t: np.ndarray, beats: np.ndarray, donor: Heart) -> np.ndarray:
    """Between the usual beats."""
    times = beats + np.diff(beats, append=beats[-1] + 0.8) * draw.uniform(0.35, 0.8)
    return wide_complexes(draw, t, times, pattern(draw, len(beats)) > 0.5)


def _foreign_beats(draw: Draws, t: np.ndarray, beats: np.ndarray, donor: Heart) -> np.ndarray:
    """Another person's beat, widened: fused with some of these beats, or early between them."""
    lags, lead = np.arange(-0.1, 0.45, 0.005), draw.pick(donor.signals)
    shape = np.interp(draw.pick(donor.beats[1:-1]) + lags * FS, np.arange(len(lead)), lead)
    shape *= np.clip((lags + 0.1) / 0.04, 0, 1) * np.clip((0.45 - lags) / 0.1, 0, 1)
    widened = lags + draw.uniform(0, 1.6) * 0.05 * np.tanh(lags / 0.05)
    wave = shape + draw.uniform(0, 0.5) * -shape[np.abs(shape).argmax()] * _wave(
        draw, widened, 0.06, draw.uniform(0.3, 0.45)
    )
    early = np.diff(beats, append=beats[-1] + 0.8) * draw.uniform(0.35, 0.6) * draw.chance(0.4)
    return _at_beats(
        t, beats + early, pattern(draw, len(beats)), widened, draw.signed(0.5, 2.5) * wave
    )


def _atrial_waves(draw: Draws, t: np.ndarray, beats: np.ndarray, donor: Heart) -> np.ndarray:
    """Flutter from 125 a minute, or with a drifting pace and size, fibrillation."""
    drift = draw.pick((0.0, 0.0, 0.3, 0.3, 2.0, 4.0))
    rate = draw.between(2.1, draw.pick((3.4, 5.5))) if drift < 1 else draw.between(3, 8)
    phase = 2 * np.pi * (rate * t + draw.random()) + drift * draw.coloured(t, 0.5, 2)
    waves = (
        sawtooth(phase, draw.uniform(0.1, 0.9))
        if draw.chance(0.65)
        else np.sin(phase) + draw.uniform(0.2, 0.5) * np.sin(2 * phase + 6 * draw.random())
    )
    return (
        draw.between(0.03, 0.07 * min(rate, 4))
        * waves
        * np.exp(0.08 * drift * draw.coloured(t, 1, 2))
    )


def _blocked_p_waves(draw: Draws, t: np.ndarray, beats: np.ndarray, donor: Heart) -> np.ndarray:
    rate = draw.between(0.6, 4)
    lags = ((t * rate + draw.random()) % 1 - 0.5) / rate
    return draw.signed(0.05, 0.35) * np.exp(-0.5 * (lags / draw.between(0.015, 0.06)) ** 2)
