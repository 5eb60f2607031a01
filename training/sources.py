"""Real hearts and real wander, from the records that manifest.csv lists."""

import csv
import warnings
from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfiltfilt

from skbw._kernels.boxes import cut_boxes, running_sums
from skbw.beat_model.frame import cut_frame, stacked
from skbw.beat_model.heartbeats import compare_beats, usual_size
from skbw.beat_model.smoother import solve
from skbw.beats._kernels.qrs import find_centres, search
from skbw.datasets import load_record
from skbw.datasets._devices import DEVICES
from skbw.datasets._electrodes import Montage
from skbw.datasets._lifting import change_rate, wander_strength
from skbw.io import Recording
from training.donors import device_wander

FS = 200
TWELVE_LEADS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
# For each kind of heart: its databases, a stretch's seconds, and how far in mV its PQ levels may
# lie from a slow curve.
HEARTS = {
    "resting": (("ptb-xl", "ludb", "ecg-arrhythmia"), 10, 0.013),
    "many leads": (("ptb-xl", "ecg-arrhythmia"), 10, 0.026),  # few records are calm in all
    "ambulatory": (("mitdb", "qtdb", "stdb", "cpsc2021", "challenge-2014", "cudb"), 26, 0.021),
}
_MOST_OF_A_RECORD = 24  # stretches of each sort, so that no one person outweighs the rest


class Heart(NamedTuple):
    signals: np.ndarray  # (lead, sample), in mV at FS, with the PQ segments at zero
    beats: np.ndarray  # in samples
    montage: np.ndarray  # (lead, electrode)
    is_odd: bool  # it has beats unlike the rest, or no regular rhythm


class Sources(NamedTuple):
    hearts: dict[str, list[Heart]]
    wander: list[list[np.ndarray]]  # each device's, from weakest to strongest


def manifest() -> list[dict[str, str]]:
    """Rows of `record`, `person`, and the `split`: "training", or "validation" for one in eight."""
    with Path(__file__).with_name("manifest.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def load_sources(names: Sequence[str]) -> Sources:
    """A record that is not at hand is downloaded. One that cannot be is an error."""
    hearts: dict[str, list[Heart]] = {kind: [] for kind in (*HEARTS, "ventricular")}
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of flaws in headers
        for name in names:
            database = name.partition("/")[0]
            for kind, (databases, *limits) in HEARTS.items():
                if database in databases:
                    hearts[kind] += calm_hearts(name, *limits)
            if database == "cudb":
                hearts["ventricular"] += _ventricular(load_record(name))
        wander = [
            device_wander(key, [name for name in names if fnmatch(name, device.records)])
            for key, device in DEVICES.items()
        ]
    hearts["odd"] = [heart for heart in hearts["resting"] + hearts["ambulatory"] if heart.is_odd]
    return Sources(hearts, [sorted(pieces, key=wander_strength) for pieces in wander if pieces])


def montage_of(leads: Sequence[str]) -> np.ndarray:
    """(lead, electrode), scaled so that a lead takes about all of its main electrode."""
    weights = Montage(list(map(str, leads))).weights
    return weights / np.abs(weights).max()


def _stretches(recording: Recording, seconds: int) -> Iterator[np.ndarray]:
    n = round(seconds * recording.fs)
    for start in range(0, recording.signals.shape[1] - n + 1, n):
        signals = recording.signals[:, start : start + n]
        if np.isfinite(signals).all() and recording.units[0] == "mV":
            yield np.ascontiguousarray(change_rate(signals, recording.fs, FS))


def calm_hearts(name: str, seconds: int, limit: float) -> list[Heart]:
    """Leads whose PQ levels lie on a slow curve, less that curve. No remover is involved."""
    found: dict[bool, list[tuple[float, Heart]]] = {False: [], True: []}
    recording = load_record(name)
    montage = montage_of(recording.leads)
    for signals in _stretches(recording, seconds):
        sums, detection = running_sums(signals), search(signals, float(FS))
        centres = find_centres(detection.peaks, detection.power, detection.step, float(FS))
        pause = np.diff(centres, prepend=0, append=seconds * FS).max()
        if len(centres) < 0.5 * seconds or pause > 3 * FS:
            continue
        frame = cut_frame(signals, centres, detection.trust, 0 * sums[:, 0], float(FS))
        beats = compare_beats(stacked([frame]))
        support, pq_lags = (
            each[0, : len(centres)] for each in (beats.similarity.sum(-1), beats.pq_lags)
        )
        rr, pq_points = np.diff(centres, prepend=-np.inf), centres + pq_lags * FS
        # The PQ segment of an odd or early beat rides on other waves.
        is_usual = (support > 0.5 * np.quantile(support, 0.75)) & (rr > 0.8 * np.median(rr))
        is_odd, points = bool(is_usual.mean() < 0.93), pq_points[is_usual & (pq_points > 2)]
        if len(points) <= 0.3 * seconds:
            continue
        levels = cut_boxes(sums, points, 0.02 * FS, 1)[..., 0] + sums[:, -1:]
        curves, slower = (_slow_curves(points, levels, signals.shape[1], f) for f in (0.2, 0.08))
        misfits = np.sqrt(np.mean((levels - curves[:, points.astype(int)]) ** 2, axis=1))
        misfits += 0.3 * np.std(curves - slower, axis=1)
        # Fibrillation and early beats move the PQ levels by themselves.
        heights, cleaned = usual_size(beats.sizes[0]), (signals - curves).astype(np.float32)
        is_calm = misfits < limit * (1 + 0.6 * is_odd) * np.minimum(1, 0.4 + heights)
        is_calm &= (heights > 0.15) & (heights < 8) & list(map(_has_calm_ends, cleaned))
        # Each lead of ludb has a scale of its own, so they serve only one at a time.
        calm = np.flatnonzero(is_calm)
        for leads in calm[:3, None] if name.startswith("ludb") else [calm] * bool(len(calm)):
            heart = Heart(cleaned[leads], centres, montage[leads], is_odd)
            found[is_odd].append((misfits[leads].mean() / len(leads), heart))
    ranked = (sorted(each, key=lambda pair: pair[0]) for each in found.values())
    return [heart for each in ranked for _, heart in each[:_MOST_OF_A_RECORD]]


def _has_calm_ends(x: np.ndarray) -> bool:
    """No PQ level vouches for the ends, so they must keep within what the rest does."""
    means = np.convolve(x, np.full(FS // 4, 4 / FS), "valid")
    return np.ptp(means) < np.ptp(means[FS:-FS]) + 0.04


def _slow_curves(points: np.ndarray, levels: np.ndarray, n: int, cutoff: float) -> np.ndarray:
    """A smoothing spline for each lead, worked out at 10 Hz."""
    step = FS // 10
    values, weights = np.zeros((2, len(levels), n // step + 2))
    knots, times = np.round(points / step).astype(int), np.arange(values.shape[1])
    values[:, knots], weights[:, knots] = levels, len(times) / len(knots)
    bends = np.full(values.shape, (2 * np.pi * cutoff / 10) ** -4)
    curves = solve(weights, 0 * bends, bends, weights * values)
    return np.array([np.interp(np.arange(n) / step, times, each) for each in curves])


def _ventricular(recording: Recording) -> Iterator[Heart]:
    """Stretches that swing fast and never rest, with little below 1.5 Hz; high-passed at 0.7."""
    slow, swings = (
        butter(4, 0.7, fs=FS, output="sos"),
        butter(3, (2, 10), "band", fs=FS, output="sos"),
    )
    for (x,) in _stretches(recording, 13):
        x = x - sosfiltfilt(slow, x, padtype="even", padlen=3 * FS)
        band = sosfiltfilt(swings, x)
        is_restless = np.abs(band).mean() > 0.74 * band.std()
        is_calm = sosfiltfilt(butter(4, 1.5, fs=FS, output="sos"), x).std() < 0.33 * x.std()
        if is_restless and is_calm and band.std() > 0.62 * x.std() > 0.02:
            yield Heart(x[None, FS:-FS].astype(np.float32), np.empty(0), np.ones((1, 1)), True)
