"""The people whose wander may be trained on, and the stretches of their records that give it."""

import zlib
from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath
from typing import Literal

from skbw.datasets import load_record
from skbw.datasets._common import Signal
from skbw.datasets._devices import DEVICES, Stretch
from skbw.datasets._lifting import lift_wander

_LONGEST, _SHORTEST = 32, 10  # seconds of a stretch
_STRETCHES = 7  # about so many of a long lead, so that no one person outweighs the rest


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
