"""DICOM, HL7 aECG, GE MUSE, Philips XML and ISHNE, which the package ecgdatakit parses."""

import math
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from statistics import mode
from tempfile import TemporaryDirectory
from typing import Any

import edfio
import numpy as np

from skbw._extras import require
from skbw.io._errors import warn
from skbw.io._groups import split_groups
from skbw.io._leads import VOLTS, tidy_unit
from skbw.io._limits import MAX_XML_TAGS, check_gaps
from skbw.io._recording import Channel, Contents

_LEAST_PADDING = 0.5  # seconds for which no real signal keeps one value
_CATCHING = threading.Lock()  # two threads that catch warnings at once can hide all later ones
_ROUNDED = re.compile(r"Sampling rate ([\d.]+) Hz is not an integer")


def read_hospital(path: Path, kind: str) -> Contents:
    """Read the rhythm strips of a file, in mV."""
    if kind not in ("DICOM", "ISHNE"):
        _check_tags(path)
    with TemporaryDirectory() as folder, _reading(kind):
        parts = [
            (at, start, *_parse(part, kind))
            for part, at, start in split_groups(path, kind, Path(folder))
        ]
    if not (parts := sorted((each for each in parts if each[2]), key=lambda each: each[0])):
        raise ValueError(f"it is {kind}, but holds no rhythm strip.")
    first, start, channels, record, _ = parts[0]
    for remark in dict.fromkeys(remark for *_, remarks in parts for remark in remarks):
        warn(path, remark.partition(" (see raw_metadata")[0])
    if len(parts) > 1:
        channels = _joined(path, [(at - first, each) for at, _, own, *_ in parts for each in own])
    if kind == "ISHNE":
        _check_holter(path, channels, record.raw_metadata["ecg_size"])
    if kind == "Philips XML":
        _hide_calibration(channels)
    start = start or record.recording.date
    if kind == "DICOM" and start and abs(first) < 1e7:
        start += timedelta(seconds=first)
    leads = [place for place, channel in enumerate(channels) if channel.unit in VOLTS]
    rates = [channels[place].fs for place in leads]
    beside = record.median_beats or record.annotations or record.leads_enhanced
    return Contents(
        channels,
        start=start and start.replace(tzinfo=None),
        comments=[" ".join(filter(None, parts)) for parts in record.interpretation.statements],
        header={
            "identification": _identification(record.patient),
            "unread": f"the measurements and median beats of the {kind} file" if beside else "",
        },
        leads=[place for place in leads if channels[place].fs == mode(rates)],
    )


def _check_tags(path: Path) -> None:
    """The parser takes time and memory for each element, and again for each sequence set."""
    tags, sets = 0, 0.0
    with path.open("rb") as file:
        for block in iter(partial(file.read, 2**20), b""):
            tags += block.count(b"<")
            sets += block.replace(b"\0", b"").count(b"sequenceSet") / 2
            if tags * max(sets / 10, 1) > MAX_XML_TAGS:
                raise ValueError(
                    f"it has more XML tags than the limit of {MAX_XML_TAGS}, which is lower beyond "
                    "ten sequence sets. Export it without annotations, or as EDF."
                )


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # a damaged file raises every kind, a bare OSError too
        if isinstance(error, MemoryError | ImportError) or getattr(error, "errno", None):
            raise
        raise ValueError(f"it is {kind}, but is damaged or holds no ECG ({error}).") from error


def _parse(path: Path, kind: str) -> tuple[list[Channel], Any, list[str]]:
    with _CATCHING, warnings.catch_warnings(record=True, action="always") as caught:
        record = require("ecgdatakit").FileParser.parse(path, units="mV")
    remarks = [str(w.message) for w in caught if issubclass(w.category, UserWarning)]
    rate = _exact_rate(record, remarks)
    channels = [_channel(lead, rate or lead.sampling_rate) for lead in record.leads]
    if kind == "DICOM" and any(np.isnan(channel.values).any() for channel in channels):
        _restore_samples(path, channels, record.leads)
    return channels, record, [remark for remark in remarks if not _ROUNDED.match(remark)]


def _joined(path: Path, pieces: list[tuple[float, Channel]]) -> list[Channel]:
    """One channel for each lead and rate, with NaN outside the times of its pieces."""
    seconds = max((round(at * each.fs) + len(each.values)) / each.fs for at, each in pieces)
    keys = {(each.name, each.fs) for _, each in pieces}
    check_gaps(sum(seconds * fs for _, fs in keys), sum(len(each.values) for _, each in pieces))
    leads: dict[tuple[str, float], Channel] = {}
    for at, each in pieces:
        if (key := (each.name, each.fs)) not in leads:
            leads[key] = replace(each, values=np.full(math.ceil(seconds * each.fs - 1e-6), np.nan))
        span = leads[key].values[round(at * each.fs) :][: len(each.values)]
        if (np.abs(span - each.values) > 0.01).any():
            warn(path, f"{each.name} is stored again, with other samples. That is not read.")
        else:
            np.copyto(span, each.values, where=np.isnan(span))
    return list(leads.values())


def _hide_calibration(channels: list[Channel]) -> None:
    """Philips may end all leads with 0.1 s at zero, 0.2 s at 1 mV and 0.1 s at zero."""
    ends = np.array([each.values[-round(0.4 * each.fs) :] for each in channels])
    if np.isin(ends.round(3), (0, 1)).all() and 0.45 < ends.mean() < 0.55:
        for each in channels:
            each.values[-ends.shape[1] :] = np.nan


def _exact_rate(record: Any, remarks: list[str]) -> float | None:
    """The leads' own rate is rounded to whole Hz."""
    rates = [
        group["sampling_frequency"] for group in record.raw_metadata.get("multiplex_groups", ())
    ]
    rates += [float(found[1]) for remark in remarks if (found := _ROUNDED.match(remark))]
    return next((x for x in rates if all(round(x) == y.sampling_rate for y in record.leads)), None)


def _channel(lead: Any, fs: float) -> Channel:
    unit, step = "" if lead.is_raw else tidy_unit(lead.units), None
    if unit in VOLTS and (stored := tidy_unit(lead.resolution_unit)) in VOLTS:
        step = float(f"{abs(lead.resolution) * VOLTS[stored] / VOLTS[unit]:.12g}")
    source = {"prefiltering": lead.prefiltering, "transducer": lead.transducer}
    return Channel(lead.label, np.array(lead.samples, float), float(fs), unit, step, source)


def _restore_samples(path: Path, channels: list[Channel], leads: list[Any]) -> None:
    """Some carts pad with a value such as 0, which real samples have too. Those are no gaps."""
    group = require("pydicom").dcmread(path).WaveformSequence[0]
    signed = not str(group.get("WaveformSampleInterpretation")).startswith("U")
    raw = (group.get("WaveformPaddingValue") or b"")[: group.WaveformBitsAllocated // 8]
    count = int.from_bytes(raw, "little", signed=signed)
    for channel, lead in zip(channels, leads, strict=True):
        values, gaps = channel.values, np.isnan(channel.values)
        factor = channel.step / abs(lead.resolution) if channel.step else 1
        padding = (count * lead.resolution + lead.offset) * factor
        slack = 2 * abs(lead.resolution * factor)
        if not gaps.all() and np.nanmin(values) - slack <= padding <= np.nanmax(values) + slack:
            edges = np.flatnonzero(np.diff(gaps, prepend=False, append=False))
            for start, stop in edges.reshape(-1, 2):
                if stop - start < _LEAST_PADDING * channel.fs:
                    values[start:stop] = padding


def _check_holter(path: Path, channels: list[Channel], claimed: int) -> None:
    """Make gaps of the samples that mark a lead fault, and notice a file that is cut off."""
    for channel in channels:
        channel.values[channel.values < (0.5 - 2**15) * (channel.step or 1)] = np.nan
    held = len(channels[0].values)
    if claimed > held and claimed != held * len(channels):  # some count over all leads
        warn(path, f"the header claims {claimed} samples, but it holds {held}. It may be cut off.")


def _identification(patient: Any) -> dict[str, str]:
    """Spell the patient as EDF+ does: code, sex, date of birth and name."""
    name = f"{patient.last_name} {patient.first_name}".strip()
    code, name = ("_".join(str(text or "X").split()) or "X" for text in (patient.patient_id, name))
    sex = patient.sex if patient.sex in ("M", "F") else "X"
    born = edfio.Patient(birthdate=patient.birth_date).get_subfield(2)
    text = f"{code} {sex} {born} {name}"
    return {"patient": text} if text.strip("X ") else {}
