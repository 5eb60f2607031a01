"""The heart of an example: a calm ECG of any number of leads, and a change that it has besides."""

from functools import cache
from typing import NamedTuple

import numpy as np

from skbw.beats._kernels.qrs import find_centres, search
from skbw.datasets import make_ecg
from training.changes import cardiac_change, pattern, wide_complexes
from training.draws import Draws
from training.sources import FS, TWELVE_LEADS, Heart, Sources, montage_of


class Drawn(NamedTuple):
    clean: np.ndarray  # (lead, sample), with NaN past the record's end
    change: np.ndarray  # (lead, sample)
    beats: np.ndarray  # in seconds
    montage: np.ndarray  # (lead, electrode)


def draw_heart(draw: Draws, t: np.ndarray, n_leads: int, sources: Sources, is_calm: bool) -> Drawn:
    n, is_alone = len(t), n_leads == 1
    odds = {"resting": 38 * (n < 14 * FS), "ambulatory": 30, "odd": 18, "synthetic": 6}
    odds |= {"ventricular": 6, "pulses": 3.5 * is_alone, "off": 0.8 * is_alone}
    if n_leads > 2:
        odds = {"many leads": 65, "resting": 30 * (n_leads < 12), "synthetic": 3, "ventricular": 2}
    kind = draw.choose(odds)
    if kind in ("ventricular", "pulses", "off"):
        montage = montage_of(draw.permutation(TWELVE_LEADS)[:n_leads])
        still = np.full((n_leads, n), 1e-9 * (kind != "off"))
        pulses = (t - draw.uniform(0, 3)) % draw.between(0.6, 6) < draw.between(0.06, 0.2)
        clean, change = still + draw.signed(0.5, 3) * pulses * (kind == "pulses"), still
        if kind == "ventricular":
            change = _in_leads(draw, n_leads, _ventricular(draw, t, sources))
        return Drawn(clean, change, np.empty(0), montage)

    choices = _synthetic() if kind == "synthetic" else sources.hearts[kind]
    if not is_alone:
        choices = [each for each in choices if len(each.signals) >= n_leads] or _synthetic()
    heart = max((draw.pick(choices) for _ in range(3)), key=lambda each: each.signals.shape[1] >= n)
    leads = draw.permutation(len(heart.signals))[:n_leads]
    start = draw.integers(max(1, heart.signals.shape[1] - n + 1))
    clean, part = np.full((n_leads, n), np.nan), heart.signals[leads, start : start + n]
    clean[:, : part.shape[1]] = draw.between(0.6, 1.5) * part
    beats, montage = (heart.beats - start) * t[1], heart.montage[leads]
    beats, montage = beats[(beats > -0.5) & (beats < t[-1])], montage[:, montage.any(axis=0)]
    if draw.chance(0.1) and len(beats) > 3:
        muted, instead = _interruption(draw, t, beats, n_leads, sources)
        return Drawn(clean * (1 - muted), instead, beats, montage)
    if draw.chance(0.42 if n_leads < 3 else 0.25):
        return Drawn(clean, 0 * np.nan_to_num(clean), beats, montage)
    change = cardiac_change(draw, t, beats, draw.pick(sources.hearts["resting"]), is_calm)
    return Drawn(clean, np.outer(_direction(draw, part, montage), change), beats, montage)


def _direction(draw: Draws, signals: np.ndarray, montage: np.ndarray) -> np.ndarray:
    """How a change shows in the leads: under one electrode, as some wave does, or anyhow."""
    match draw.weighted(7, 2, 1):
        case 0:
            direction = draw.pick(montage.T)
        case 1:
            samples = signals[:, draw.integers(signals.shape[1], size=8)]
            direction = samples[:, np.abs(samples).sum(axis=0).argmax()] + 1e-6
        case _:
            direction = montage @ draw.normal(size=montage.shape[1])
    return direction / np.abs(direction).max()


def _in_leads(draw: Draws, n_leads: int, wave: np.ndarray) -> np.ndarray:
    """One wave that all leads show, each with its own sign, size and delay."""
    shown = np.array([wave, np.roll(wave, draw.integers(4, 20))])
    return shown[:1] if n_leads == 1 else draw.normal(0, 0.6, (n_leads, 2)) @ shown


def _interruption(
    draw: Draws, t: np.ndarray, beats: np.ndarray, n_leads: int, sources: Sources
) -> tuple[np.ndarray, np.ndarray]:
    """Where the usual beats are missing, and what comes in their place."""
    rr = np.median(np.diff(beats))
    if draw.chance(0.3):  # wide beats, a little early
        is_wide = pattern(draw, len(beats)) > 0.5
        ends = np.r_[beats[0] - 0.3, beats[:-1] + 0.7 * np.diff(beats), beats[-1] + 0.7 * rr]
        inside = np.r_[False, is_wide, False][ends.searchsorted(t)]
        muted, times = (
            np.convolve(inside, np.full(9, 1 / 9), "same"),
            beats - draw.uniform(0, 0.4) * rr,
        )
        return muted, _in_leads(draw, n_leads, wide_complexes(draw, t, times, is_wide))
    first = draw.pick(beats) + 0.45 * rr + 0.1
    stop = min(beats[beats > first + draw.between(0.6, 10)], default=np.inf) - 0.25
    muted = np.clip(np.minimum(t - first, stop - t) / 0.1, 0, 1)
    if draw.chance(0.5):  # a pause
        return muted, muted * draw.normal(0, 0.004, (n_leads, len(t)))
    return muted, muted * _in_leads(draw, n_leads, _ventricular(draw, t, sources))


def _ventricular(draw: Draws, t: np.ndarray, sources: Sources) -> np.ndarray:
    """Real tachycardia or fibrillation, perhaps slowed; wide beats; or waves that never rest."""
    match draw.weighted(5, 2.5, 3):
        case 0:
            real, pace = draw.pick(sources.hearts["ventricular"]).signals[0], draw.between(0.15, 1)
            places = draw.uniform(0, len(real)) + np.arange(len(t)) * draw.pick((1, pace, pace))
            mirrored = np.abs(places % (2 * len(real) - 2) - len(real) + 1)
            return draw.signed(0.4, 1.5) * np.interp(mirrored, np.arange(len(real)), real)
        case 1:
            intervals = draw.between(0.45, 4) * np.exp(draw.normal(0, draw.pick((0.02, 0.2)), 60))
            times = intervals.cumsum() - draw.uniform(0, 2) * intervals[0]
            beats = wide_complexes(draw, t, times, np.exp(draw.normal(0, 0.1, 60)))
            return beats + draw.normal(0, 0.004, len(t))
    unrest = draw.pick((0.05, 0.3, 1.0))
    phase = 2 * np.pi * draw.between(0.6, 7.5) * t + 3 * unrest * draw.coloured(t, 0.6, 2)
    harmonics = draw.pick((0.2, 1, 1))
    waves = np.sin(phase) + sum(
        draw.uniform(0, harmonics) / k * np.sin(k * phase + 6.3 * draw.random()) for k in (2, 3, 4)
    )
    swell = np.exp(0.4 * unrest * draw.coloured(t, 0.5, 2))
    lopsided = draw.uniform(-0.6, 0.6) * (swell - swell.mean())  # as torsades are
    return draw.between(0.12, 1.5) * (waves * swell + lopsided)


@cache
def _synthetic() -> list[Heart]:
    """Free of noise, and at rates that few records have."""
    draw, hearts = Draws(0), []
    for seed in range(1000, 1150):
        options = {"heart_rate": draw.between(30, 220), "ectopic": draw.pick((0, 0.1, 0.3))}
        leads = make_ecg(1, duration=30, fs=FS, n_leads=12, random_state=seed, **options)[0]
        found = search(leads, float(FS))
        beats = find_centres(found.peaks, found.power, found.step, float(FS))
        hearts.append(Heart(leads.astype(np.float32), beats, montage_of(TWELVE_LEADS), False))
    return hearts
