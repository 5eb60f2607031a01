"""A heart, a change of it and a disturbance, as the beat model sees their sum."""

from functools import cache
from typing import NamedTuple

import numpy as np

from skbw._artefacts.towering import hide_towering
from skbw._kernels.boxes import box_means, running_sums
from skbw.beat_model.bins import Bins, Grid, cut_bins, lay_out, qrs_height
from skbw.beat_model.heartbeats import compare_beats
from skbw.beats._kernels.qrs import find_centres, search
from skbw.datasets import make_ecg
from training.changes import cardiac_change
from training.disturbances import disturbance
from training.draws import Draws
from training.sources import FS, Heart, Sources
from training.stages import KINDS


class Example(NamedTuple):
    bins: Bins
    grid: Grid
    height: float  # mV
    truth: np.ndarray  # (3, bin), in mV: the wander, the change, and the size of the noise
    kind: str


def make_example(draw: Draws, seconds: float, sources: Sources) -> Example:
    # Taken at another rate, a record is that of a faster or slower heart.
    pace = draw.pick((1.0,) * 4 + (draw.between(0.8, 1.25),) * 5 + (draw.between(0.55, 2.2),))
    fs, n = FS * pace, round(seconds * FS * pace)
    t, kind = np.arange(n) / fs, KINDS[draw.weighted(*draw.stage.kinds)]
    clean, beats, change = _heart(draw, t, sources)
    devices = list(sources.wander.values())
    kind = "none" if not len(beats) and draw.chance(0.2) else kind
    goes, stays = disturbance(
        draw, kind, t * (pace if pace > 1.4 and draw.chance(0.6) else 1), devices
    )
    if not np.nanmax(np.abs(clean)):  # a lead that is off
        stays += draw.between(0.003, 1) * draw.coloured(t, draw.between(5, 60), 1.5)
    rows = np.array([clean + change + goes + stays, clean + change, goes, change, np.abs(stays)])
    if draw.chance(0.15):
        first, stop = _gap(draw, n, beats, seconds, fs)
        rows[:2, first:stop] = np.nan
        rows[0:3:2, stop:] += draw.signed(0.1, 10) * draw.chance(0.3)
    if pace > 0.95 and draw.chance(0.3):
        rows, fs = (rows[:, : n - 1 : 2] + rows[:, 1::2]) / 2, fs / 2
    # Other leads often show the beats that this one hides.
    return _as_seen(
        np.ascontiguousarray(rows), fs, seconds, draw.chance(0.2) and len(beats) > 0, kind
    )


def _gap(draw: Draws, n: int, beats: np.ndarray, seconds: float, fs: float) -> tuple[int, int]:
    """Its first sample and its stop. Some cut a complex, whose other half is no step."""
    first = draw.integers(n) * draw.chance(0.7)
    length = int(min(draw.between(0.04, 4), seconds / 3) * fs)
    if draw.stage.cut_complexes and len(beats) and draw.chance(draw.stage.cut_complexes):
        first = int((draw.pick(beats) + draw.normal(0, 0.015)) * fs) - draw.pick((0, length))
    return max(first, 0), max(first + length, 0)


def _as_seen(rows: np.ndarray, fs: float, seconds: float, has_help: bool, kind: str) -> Example:
    x, bend = rows[:1], hide_towering(rows[0], fs)
    sums, shown = running_sums(rows), rows[: 1 + has_help]
    found = search(shown, fs)
    centres = find_centres(found.peaks, found.power, found.step, fs)
    beats = compare_beats(shown, sums[: len(shown)], centres, found.trust, fs)
    grid, height = lay_out(beats, x.shape[1], fs), qrs_height(beats.sizes[0], bend)
    truth = np.empty((3, len(grid.rhythm)))
    for row, out in zip(sums[2:], truth, strict=True):
        box_means(row, grid.start, grid.width, out)
        out += row[-1]
    truth[0] -= sums[0, -1]
    return Example(cut_bins(x[0], sums[0], height, grid), grid, height, truth, kind)


def _heart(
    draw: Draws, t: np.ndarray, sources: Sources
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ECG, with NaN past its end; its beats in seconds; and a change that it has besides."""
    n, hearts = len(t), sources.hearts
    kind = draw.weighted(0.38 * (n < 14 * FS), 0.3, 0.18, 0.07, 0.07, 0.018, 0.008)
    if kind == 3:
        return 1e-9 + 0 * t, np.empty(0), _ventricular(draw, t, hearts["ventricular"])
    if kind >= 5:
        pulses = (t - draw.uniform(0, 3)) % draw.between(0.6, 6) < draw.between(0.06, 0.2)
        return 1e-9 * (kind == 5) + 0 * t, np.empty(0), draw.signed(0.5, 3) * pulses * (kind == 5)
    choices = [hearts["resting"], hearts["ambulatory"], hearts["odd"], [], _synthetic()][kind]
    heart = max((draw.pick(choices) for _ in range(3)), key=lambda each: len(each.signal) >= n)
    start = draw.integers(max(1, len(heart.signal) - n + 1))
    clean, part = np.full(n, np.nan), heart.signal[start : start + n]
    clean[: len(part)] = draw.between(0.6, 1.5) * part
    beats = (heart.beats - start) * t[1]
    beats = beats[(beats > -0.5) & (beats < t[-1])]
    if draw.chance(0.08) and len(beats) > 3:  # a pause, or a run of ventricular waves
        first = draw.pick(beats) + 0.45 * np.median(np.diff(beats)) + 0.1
        stop = min(beats[beats > first + draw.between(0.6, 10)], default=np.inf) - 0.25
        inside = np.clip(np.minimum(t - first, stop - t) / 0.1, 0, 1)
        run = (
            _ventricular(draw, t, hearts["ventricular"])
            if draw.chance(0.65)
            else draw.normal(0, 0.004, n)
        )
        return clean * (1 - inside), beats, np.nan_to_num(run) * inside
    donor = draw.pick(hearts["resting"])
    is_changed = draw.chance(draw.stage.changed_hearts)
    return clean, beats, cardiac_change(draw, t, beats, donor) if is_changed else 0 * t


def _ventricular(draw: Draws, t: np.ndarray, hearts: list[Heart]) -> np.ndarray:
    """Real tachycardia or fibrillation, or drawn waves with no isoelectric line."""
    if draw.chance(0.6):
        real = draw.pick(hearts).signal
        return (
            draw.signed(0.4, 1.5)
            * np.resize(np.r_[real, real[::-1]], len(t) + len(real))[draw.integers(len(real)) :][
                : len(t)
            ]
        )
    unrest = draw.pick((0.05, 0.3, 1.0))
    phase = 2 * np.pi * draw.between(2.1, 7.5) * t + 3 * unrest * draw.coloured(t, 0.6, 2)
    waves = sum(
        draw.uniform(k == 1, 1) / k * np.sin(k * phase + 6.3 * draw.random()) for k in (1, 2, 3)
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
        hearts += [Heart(lead, beats, False) for lead in leads[seed % 2 :: 2]]
    return hearts
