"""Five kinds of device whose records are on PhysioNet, and the wander lifted from them."""

import json
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from skbw.datasets._common import Signal
from skbw.datasets._lifting import lift_wander, wander_strength
from skbw.datasets._physionet import load_record


class Device(NamedTuple):
    records: str  # a pattern for the names of its records
    leads: slice
    source: str


DEVICES = {
    "exercise test": Device("stdb/*", slice(None), "MIT-BIH ST Change"),
    "bedside": Device("challenge-2014/set-p*/*", slice(1), "Challenge 2014"),
    "handheld": Device("challenge-2017/*", slice(1), "Challenge 2017"),
    "limb clamps": Device("ecgiddb/*/*", slice(1), "ECG-ID"),  # its second lead is filtered
    "resting cart": Device(
        "ecg-arrhythmia/WFDBRecords/*/*/*", slice(None, None, 2), "Chapman-Shaoxing"
    ),
}


class Stretch(NamedTuple):
    """Where a piece of wander is lifted from, in samples."""

    record: str
    lead: int
    start: int
    length: int


@cache
def scored_stretches(device: str) -> list[Stretch]:
    """The benchmark's donors. benchmarks/donors.py lists them."""
    rows = map(json.loads, (files("skbw.datasets") / "donors.jsonl").read_text().splitlines())
    return [Stretch(*row[1:]) for row in rows if row[0] == device]


def wander_of(stretch: Stretch) -> Signal:
    recording = load_record(stretch.record)
    lead = recording.signals[stretch.lead, stretch.start :][: stretch.length]
    if (wander := lift_wander(lead, recording.fs, is_listed=True)) is None:
        raise ValueError(f"{stretch.record} differs from PhysioNet's record. Download it anew.")
    return wander


def strongest(pieces: list[Signal], least: int = 0) -> list[int]:
    """The positions of the two fifths with the most wander above 0.3 Hz, strongest first."""
    order = sorted(range(len(pieces)), key=lambda k: -wander_strength(pieces[k]))
    return order[: max(2 * len(pieces) // 5, least)]
