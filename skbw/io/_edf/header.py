"""The header of an EDF file, checked and mended so that edfio can read the file in parts."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path
from typing import Any

import edfio
import numpy as np
from numpy.typing import NDArray

from skbw.io._errors import Report
from skbw.io._limits import check_channels
from skbw.io._spelling import decode, encoding_of

ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
RECORDS, DURATION = slice(236, 244), slice(244, 252)  # bytes of a header
_VERSION, _START, _SIZE, _SIGNALS = slice(0, 8), slice(168, 184), slice(184, 192), slice(252, 256)
_IDENTIFICATION = {"patient": slice(8, 88), "recording": slice(88, 168)}


@dataclass
class Header:
    """The mended bytes, and the numbers that lay out the data records."""

    path: Path
    raw: bytearray
    sample_bytes: int
    records: int
    duration: float  # of a data record, in seconds
    counts: list[int]  # each signal's samples in a data record
    annotation_places: list[int]  # the signals that hold annotations, and not samples

    def record_bytes(self, start: int, stop: int) -> NDArray[np.uint8]:
        """Return a row for each data record. A memory map would count as memory used."""
        size = sum(self.counts) * self.sample_bytes
        offset = len(self.raw) + start * size
        return np.fromfile(self.path, "u1", (stop - start) * size, offset=offset).reshape(-1, size)

    def parse(self, start: int = 0, stop: int = 0, encoding: str = "ascii") -> Any:
        """Let edfio read a run of data records as if it were a whole file."""
        raw = self.raw.copy()
        raw[RECORDS] = field(stop - start)
        read = edfio.read_bdf if self.sample_bytes == 3 else edfio.read_edf
        return read(b"".join([raw, self.record_bytes(start, stop).data]), header_encoding=encoding)

    def signals(self) -> dict[int, Any]:
        """Return edfio's description of each signal that has samples, by its place."""
        signals = self.parse(encoding=encoding_of(bytes(self.raw[256:]))).signals
        return {
            place: signal
            for place, signal in enumerate(signals)
            if self.counts[place] and place not in self.annotation_places
        }

    def start(self) -> datetime | time | None:
        """Return as much of the start as is known."""
        edf, clock = self.parse(), None
        with suppress(ValueError, OverflowError):
            clock = edf.starttime
            with suppress(ValueError):  # EDF+ has the date twice, here with its century
                if (day := edf.recording.startdate).year > 99:
                    return datetime.combine(day, clock)
            if not edf.local_recording_identification.startswith("Startdate X"):
                edf.local_recording_identification = ""  # or edfio would prefer its date
                return edf.startdatetime
        return clock

    def identification(self) -> dict[str, str]:
        """Return the patient and recording fields, if they tell anything."""
        texts = {key: decode(bytes(self.raw[at])).strip() for key, at in _IDENTIFICATION.items()}
        return {k: x for k, x in texts.items() if not re.fullmatch(r"(Startdate \S+)?[X ]*", x)}


def read_header(path: Path, warn: Report) -> Header:
    """Read a header, and check its claims against the file."""
    with path.open("rb") as file:
        raw = bytearray(file.read(256))
        is_bdf, count = raw[1:8] == b"BIOSEMI", number(raw[_SIGNALS])
        if not (is_bdf or number(raw[_VERSION]) == 0) or count is None:
            raise ValueError("it does not start as an EDF or BDF file does.")
        check_channels(count := int(count))
        raw += file.read(256 * count)
    raw = bytearray(re.sub(rb"[\0-\x1f]", b" ", raw))  # some programs pad with zeros, or with junk
    stated = map(number, signal_numbers(raw)[1]) if len(raw) == 256 * (count + 1) else ()
    counts = [int(n) for n in stated if n is not None and n >= 0 and n % 1 == 0]
    if len(counts) < count or not any(counts):
        raise ValueError("its header is cut off or damaged.")
    duration = number(raw[DURATION]) or 0
    if not 1e-9 < duration < 1e9:
        raise ValueError("it holds no signals: its data records have no duration.")
    records, rest = divmod(path.stat().st_size - len(raw), sum(counts) * (2 + is_bdf))
    claimed = int(number(raw[RECORDS]) or -1)  # -1 while it is being recorded
    if number(raw[_SIZE]) != len(raw) and rest:
        raise ValueError("its header is damaged: its size does not fit its count of signals.")
    if records < max(claimed, 1):
        raise ValueError(
            f"the header claims {claimed} data records, but the file holds {records}. "
            "It may be cut off; copy it again."
        )
    if records > claimed > 0:
        warn(f"the header claims {claimed} data records, but all {records} are read.")
    elif rest:
        warn("it ends with part of a data record, which is left out.")

    # edfio refuses a whole file for one oddly spelled number, so those that it needs are respelled.
    raw[_SIZE], raw[DURATION], raw[_SIGNALS] = field(len(raw)), field(1), field(count)[:4]
    raw[_START] = re.sub(rb"[^\d ]", b".", raw[_START])
    signal_numbers(raw)[1][:] = list(map(field, counts))
    # It also refuses one for an odd annotation. With no label, that signal is like any other.
    labels = np.frombuffer(raw, "S16", count, offset=256)
    is_annotation = np.isin(np.strings.strip(labels), np.array(ANNOTATION_LABELS, "S"))
    labels[is_annotation] = b" " * 16
    places = np.flatnonzero(is_annotation).tolist()
    return Header(path, raw, 2 + is_bdf, records, duration, counts, places)


def signal_numbers(raw: bytearray) -> tuple[NDArray[np.bytes_], NDArray[np.bytes_]]:
    """Return views of each signal's four ends of ranges, and of its samples in a data record."""
    fields = np.frombuffer(raw, "S8", offset=256).reshape(32, -1)
    return fields[13:17].T, fields[27]


def number(spelled: bytes | bytearray) -> float | None:
    """Read a number, even with a decimal comma."""
    with suppress(ValueError):
        if abs(value := float(spelled.replace(b",", b".").strip(b" \0"))) < 1e100:
            return round(value, 100)  # so that no quotient of two overflows
    return None


def field(value: int | str) -> bytes:
    """Pad a number to the 8 characters of its field."""
    return f"{value:<8}".encode()
