"""Real hearts and real wander, from records that nothing scores."""

import json
import os
import zlib
from collections.abc import Iterator
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt

from skbw._kernels.boxes import cut_boxes, running_sums
from skbw.beat_model.heartbeats import compare_beats, usual_size
from skbw.beat_model.smoother import smooth
from skbw.beats._kernels.qrs import find_centres, search
from skbw.datasets import load_record
from skbw.datasets._devices import DEVICES, device_wander, group_of
from skbw.datasets._lifting import change_rate, wander_strength

FS = 200
# For each kind of heart: its records, a stretch's seconds, and how far in mV its PQ levels may
# lie from a slow curve.
HEARTS = {
    "resting": ("ptb-xl/records100/*/* ludb/data/* ecg-arrhythmia/WFDBRecords/*/*/*", 10, 0.013),
    "ambulatory": ("mitdb/* qtdb/* stdb/* cpsc2021/* challenge-2014/*/* edb/* cudb/*", 26, 0.021),
}
_VENTRICULAR = "cudb/*"
_MOST_OF_A_LEAD = 16  # stretches of each sort, so that no one person outweighs the rest


class Heart(NamedTuple):
    signal: np.ndarray  # in mV at FS, with the PQ segments at zero
    beats: np.ndarray  # in samples
    is_odd: bool  # it has beats unlike the rest, or no regular rhythm


class Sources(NamedTuple):
    hearts: dict[str, list[Heart]]
    wander: dict[str, list[np.ndarray]]  # from weakest to strongest


def load_sources(split: str) -> Sources:
    """The people of "training", or the one in eight of "validation"."""
    scored = _scored_people()

    def names(patterns: str) -> list[str]:
        root = Path(os.environ["SKBW_DATA"])
        paths = [path for each in patterns.split() for path in sorted(root.glob(each + ".hea"))]
        found = [path.relative_to(root).with_suffix("").as_posix() for path in paths]
        return [
            name
            for name in found
            if person(name) not in scored
            and (zlib.adler32(person(name).encode()) % 8 == 0) == (split == "validation")
            and not name.endswith("JS01052")  # its header is damaged
            # A donor of scored wander leaves a trace of its heart in it.
            and not (name.split("/")[0] in donating and group_of(name) != "train")
        ]

    donating = {device.records.split("/")[0] for device in DEVICES.values()}
    hearts = {
        kind: [heart for name in names(patterns) for heart in calm_hearts(name, *limits)]
        for kind, (patterns, *limits) in HEARTS.items()
    }
    hearts["odd"] = [heart for each in hearts.values() for heart in each if heart.is_odd]
    hearts["ventricular"] = [heart for name in names(_VENTRICULAR) for heart in _ventricular(name)]
    wander = {
        name: sorted(device_wander(name, names(device.records)), key=wander_strength)
        for name, device in DEVICES.items()
    }
    return Sources(hearts, {name: pieces for name, pieces in wander.items() if pieces})


def person(name: str, _patients: dict[int, float] = {}) -> str:  # noqa: B006
    """One name for all records of a person. The QT Database is cut from other databases."""
    database, *_, record = name.split("/")
    if database == "ptb-xl":
        if not _patients:
            table = pd.read_csv(Path(os.environ["SKBW_DATA"]) / "ptb-xl/ptbxl_database.csv")
            _patients.update(
                zip(table["ecg_id"], table["patient_id"].fillna(-table["ecg_id"]), strict=True)
            )
        return f"ptb-xl {_patients.get(int(record[:5]), record[:5])}"
    if database in ("qtdb", "mitdb", "stdb", "edb"):
        return record.removeprefix("sel")
    return name.rsplit({"cpsc2021": "_", "ecgiddb": "/"}.get(database, "|"), 1)[0]


def _scored_people() -> set[str]:
    lists = (files("skbw.datasets").joinpath(f"{name}.jsonl") for name in ("cases", "twelve"))
    rows = (json.loads(line) for each in lists for line in each.read_text().splitlines())
    return {person(row["record"]) for row in rows}


def _stretches(name: str, seconds: int) -> Iterator[np.ndarray]:
    recording = load_record(name)
    n = round(seconds * recording.fs)
    for start in range(0, recording.signals.shape[1] - n + 1, n):
        signals = recording.signals[:, start : start + n]
        if np.isfinite(signals).all() and recording.units[0] == "mV":
            yield np.ascontiguousarray(change_rate(signals, recording.fs, FS))


def calm_hearts(name: str, seconds: int, limit: float) -> Iterator[Heart]:
    """Leads whose PQ levels lie on a slow curve, less that curve. No remover is involved."""
    found: dict[tuple[int, bool], list[tuple[float, Heart]]] = {}
    for signals in _stretches(name, seconds):
        sums, detection = running_sums(signals), search(signals, float(FS))
        centres = find_centres(detection.peaks, detection.power, detection.step, float(FS))
        if (
            len(centres) < 0.5 * seconds
            or np.diff(centres, prepend=0, append=seconds * FS).max() > 3 * FS
        ):
            continue
        beats = compare_beats(signals, sums, centres, detection.trust, float(FS))
        rr, support = np.diff(centres, prepend=-np.inf), beats.similarity.sum(axis=1)
        # The PQ segment of an odd or early beat rides on other waves.
        is_usual = (support > 0.5 * np.quantile(support, 0.75)) & (rr > 0.8 * np.median(rr))
        is_odd = bool(is_usual.mean() < 0.93)
        points = beats.pq_points[is_usual & (beats.pq_points > 2)]
        levels = cut_boxes(sums, points, 0.02 * FS, 1)[..., 0] + sums[:, -1:]
        for lead, x in enumerate(signals if len(points) > 0.3 * seconds else []):
            curve, height = _slow_curve(points, levels[lead], len(x)), usual_size(beats.sizes[lead])
            misfit = np.sqrt(np.mean((levels[lead] - curve[points.astype(int)]) ** 2))
            misfit += 0.3 * np.std(curve - _slow_curve(points, levels[lead], len(x), 0.08))
            # Fibrillation and early beats move the PQ levels by themselves.
            allowed = limit * (1 + 0.6 * is_odd) * min(1, 0.4 + height)
            if misfit < allowed and 0.15 < height < 8 and _has_calm_ends(x - curve):
                heart = Heart((x - curve).astype(np.float32), centres, is_odd)
                found.setdefault((lead, is_odd), []).append((misfit, heart))
    for hearts in found.values():
        yield from (
            heart for _, heart in sorted(hearts, key=lambda each: each[0])[:_MOST_OF_A_LEAD]
        )


def _has_calm_ends(x: np.ndarray) -> bool:
    """No PQ level vouches for the ends, so they must keep within what the rest does."""
    means = np.convolve(x, np.full(FS // 4, 4 / FS), "valid")
    return np.ptp(means) < np.ptp(means[FS:-FS]) + 0.04


def _slow_curve(points: np.ndarray, levels: np.ndarray, n: int, cutoff: float = 0.2) -> np.ndarray:
    """A smoothing spline, worked out at 10 Hz."""
    step = FS // 10
    values, weights = np.zeros((2, n // step + 2))
    knots = np.round(points / step).astype(int)
    values[knots], weights[knots] = levels, len(values) / len(knots)
    bends = np.full(len(values), (2 * np.pi * cutoff / 10) ** -4)
    return np.interp(
        np.arange(n) / step, np.arange(len(values)), smooth(values, weights, 0 * bends, bends)
    )


def _ventricular(name: str) -> Iterator[Heart]:
    """Stretches that swing fast and never rest, with little below 1.5 Hz; high-passed at 0.7."""
    slow, swings = (
        butter(4, 0.7, fs=FS, output="sos"),
        butter(3, (2, 10), "band", fs=FS, output="sos"),
    )
    for (x,) in _stretches(name, 13):
        x = x - sosfiltfilt(slow, x, padtype="even", padlen=3 * FS)
        band = sosfiltfilt(swings, x)
        is_restless = np.abs(band).mean() > 0.74 * band.std()
        is_calm = sosfiltfilt(butter(4, 1.5, fs=FS, output="sos"), x).std() < 0.33 * x.std()
        if is_restless and is_calm and band.std() > 0.62 * x.std() > 0.02:
            yield Heart(x[FS:-FS].astype(np.float32), np.empty(0), True)
