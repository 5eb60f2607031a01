"""The header of an EDF file: fields of fixed width, first of the file and then of each signal."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from pathlib import Path

from skbw.io._limits import check_channels
from skbw.io._spelling import decode, to_ascii

_FILE_FIELDS = {
    "version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8, "size": 8,
    "kind": 44, "records": 8, "duration": 8, "signals": 4,
}  # fmt: skip
_SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8,
    "digital_min": 8, "digital_max": 8, "prefiltering": 80, "samples": 8, "reserved": 32,
}  # fmt: skip
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905
_DATE = rf"(0[1-9]|[12]\d|3[01])-({'|'.join(_MONTHS)})-(\d{{4}})"
YEARS = range(1985, 2085)  # that two digits stand for
ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")


@dataclass
class Header:
    """The fields as text, and the numbers that lay out the data."""

    fields: dict[str, str]
    signals: list[dict[str, str]]
    sample_bytes: int
    counts: list[int]  # each signal's samples in a data record
    records: int
    duration: float  # of a data record, in seconds

    @property
    def size(self) -> int:
        return 256 * (len(self.signals) + 1)


def read_header(path: Path, warn: Callable[[str], None]) -> Header:
    """Parse a header, and check its claims against the file."""
    with path.open("rb") as file:
        raw = file.read(256)
        (fields,) = _split(raw, _FILE_FIELDS, 1)
        is_bdf, count = raw[1:8] == b"BIOSEMI", number(fields["signals"])
        if not (is_bdf or number(fields["version"]) == 0) or count is None:
            raise ValueError("it does not start as an EDF or BDF file does.")
        check_channels(count := int(count))
        signals = _split(raw := file.read(256 * count), _SIGNAL_FIELDS, count)
    counts = [number(signal["samples"]) for signal in signals]
    whole = [int(n) for n in counts if n is not None and n >= 0 and n % 1 == 0]
    if len(raw) < 256 * count or len(whole) < count or not any(whole):
        raise ValueError("its header is cut off or damaged.")
    duration = number(fields["duration"]) or 0
    if not 1e-9 < duration < 1e9:
        raise ValueError("it holds no signals: its data records have no duration.")
    header = Header(fields, signals, 3 if is_bdf else 2, whole, 0, duration)
    header.records, rest = divmod(path.stat().st_size - header.size, sum(whole) * (2 + is_bdf))
    claimed = int(number(fields["records"]) or -1)  # -1 while it is being recorded
    if number(fields["size"]) != header.size and rest:
        raise ValueError("its header is damaged: its size does not fit its count of signals.")
    if header.records < max(claimed, 1):
        raise ValueError(
            f"the header claims {claimed} data records, but the file holds {header.records}. "
            "It may be cut off; copy it again."
        )
    if header.records > claimed > 0:
        warn(f"the header claims {claimed} data records, but all {header.records} are read.")
    elif rest:
        warn("it ends with part of a data record, which is left out.")
    return header


def pack_header(fields: Mapping[str, object], signals: Sequence[Mapping[str, object]]) -> bytes:
    """Join fields that fit their widths. A missing one is blank."""
    fields = {**fields, "size": 256 * (len(signals) + 1), "signals": len(signals)}
    return b"".join(
        str(each.get(key, "")).ljust(width)[:width].encode("latin-1")
        for widths, group in ((_FILE_FIELDS, [fields]), (_SIGNAL_FIELDS, signals))
        for key, width in widths.items()
        for each in group
    )


def number(field: str) -> float | None:
    """Read a number, even with a decimal comma."""
    with suppress(ValueError):
        if abs(value := float(field.replace(",", "."))) < 1e100:
            return round(value, 100)  # so that no quotient of two overflows
    return None


def read_start(fields: Mapping[str, str]) -> datetime | time | None:
    """Return as much of the start as is known."""
    clock = None
    with suppress(ValueError):
        hours, minutes, seconds = map(int, re.findall(r"\d+", fields["time"]))
        clock = time(hours, minutes, seconds)
        if found := re.match(f"STARTDATE {_DATE}", fields["recording"].upper()):
            day = date(int(found[3]), _MONTHS.index(found[2]) + 1, int(found[1]))
            return datetime.combine(day, clock)
        if not fields["recording"].startswith("Startdate X"):
            in_month, month, year = map(int, re.findall(r"\d+", fields["date"]))
            year = YEARS[(year - YEARS[0]) % 100]
            return datetime.combine(date(year, month, in_month), clock)
    return clock


def read_identification(fields: Mapping[str, str]) -> dict[str, str]:
    """Return the patient and recording fields, if they tell anything."""
    given = {key: fields[key] for key in ("patient", "recording")}
    return {
        k: text for k, text in given.items() if not re.fullmatch(r"(Startdate \S+)?[X ]*", text)
    }


def spell_date(day: date | None) -> str:
    """Write a date as the subfields of EDF+ have it."""
    return f"{day.day:02}-{_MONTHS[day.month - 1]}-{day.year:04}" if day else "X"


def spell_identification(given: Mapping[str, str], day: date | None) -> dict[str, str]:
    """EDF+ prescribes the first words of both fields, so free text goes after unknown ones."""
    patient, recording = (to_ascii(given.get(key, "")) for key in ("patient", "recording"))
    if not re.match(rf"\S+ [MFX] (?:X|{_DATE}) \S", patient):
        patient = f"X X X X {patient}"
    recording, dated = re.subn(r"^Startdate \S+ *", "", recording)
    if not (dated and re.match(r"\S+ \S+ \S", recording)):
        recording = f"X X X {recording}"
    recording = f"Startdate {spell_date(day)} {recording}"
    return {"patient": patient.rstrip(), "recording": recording.rstrip()}


def _split(raw: bytes, widths: Mapping[str, int], count: int) -> list[dict[str, str]]:
    groups: list[dict[str, str]] = [{} for _ in range(count)]
    at = 0
    for key, width in widths.items():
        for group in groups:
            group[key], at = decode(raw[at : at + width]).strip(" \0"), at + width
    return groups
