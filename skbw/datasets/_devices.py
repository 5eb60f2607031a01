"""Five kinds of device whose records are on PhysioNet, and the wander lifted from them."""

import json
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.resources import files
from pathlib import PurePosixPath
from typing import Literal, NamedTuple

from skbw.datasets._common import Signal
from skbw.datasets._lifting import lift_wander, wander_strength
from skbw.datasets._physionet import load_record

_LONGEST, _SHORTEST = 32, 10  # seconds of a stretch
_STRETCHES = 7  # about so many of a long lead, so that no one person outweighs the rest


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


def group_of(record_name: str) -> Literal["train", "score", "kept"]:
    """What a record may serve: training, the benchmark, or neither. A person is in one group."""
    path = PurePosixPath(record_name.removesuffix(".hea"))
    person = path.parent.name if path.parent.name.startswith("Person") else path.name
    code = zlib.crc32(person.encode())
    return "kept" if code % 3 == 0 else "score" if code // 3 % 3 == 0 else "train"


def device_wander(device: str, record_names: Iterable[str]) -> list[Signal]:
    """The wander of every donor in these records of a device, in mV at `WANDER_FS`."""
    return [wander for _, wander in donors(device, record_names)]


def donors(device: str, record_names: Iterable[str]) -> Iterator[tuple[Stretch, Signal]]:
    """Each stretch that gives wander, with that wander."""
    if device not in DEVICES:
        raise ValueError(f"device must be one of {', '.join(map(repr, DEVICES))}; got {device!r}.")
    for name in record_names:
        if name.endswith("JS01052"):  # its header is damaged on PhysioNet
            continue
        recording = load_record(name)
        n_leads, n_samples = recording.signals.shape
        length = min(n_samples, int(_LONGEST * recording.fs))
        if length < _SHORTEST * recording.fs:
            continue
        starts = range(0, n_samples - length + 1, length)
        for lead in range(n_leads)[DEVICES[device].leads]:
            if recording.units[lead] != "mV":
                continue
            for start in starts[:: max(1, len(starts) // _STRETCHES)]:
                wander = lift_wander(recording.signals[lead, start : start + length], recording.fs)
                if wander is not None:
                    yield Stretch(name, lead, start, length), wander


def strongest(pieces: list[Signal], least: int = 0) -> list[int]:
    """The positions of the two fifths with the most wander above 0.3 Hz, strongest first."""
    order = sorted(range(len(pieces)), key=lambda k: -wander_strength(pieces[k]))
    return order[: max(2 * len(pieces) // 5, least)]
