"""Writing EDF+ and BDF+, a stretch at a time."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from typing import Any

import edfio
import numpy as np
from edfio import EdfAnnotation as Event
from numpy.typing import NDArray

from skbw.io._edf.events import GAP, PADDING, AnnotationSignal, split_memo
from skbw.io._edf.header import ANNOTATION_LABELS, DURATION, RECORDS, field, signal_numbers
from skbw.io._edf.scales import GREATEST, LEAST, Scale, choose_scale
from skbw.io._errors import Report
from skbw.io._frames import Extent, common_frame, in_frames, spell_apart, survey
from skbw.io._memo import describe
from skbw.io._recording import Annotations, Channel, Contents
from skbw.io._samples import Floats
from skbw.io._spelling import to_ascii
from skbw.io._wfdb.annotations import has_subtypes

# By the bytes of a sample: edfio's classes, and the type of integer that they take.
_FILE: dict[int, Any] = {2: edfio.Edf, 3: edfio.Bdf}
_SIGNAL: dict[int, Any] = {2: edfio.EdfSignal, 3: edfio.BdfSignal}
_INTEGER = {2: np.int16, 3: np.int32}
_YEARS = range(1985, 2085)  # that two digits stand for
_DATE = r"(0[1-9]|[12]\d|3[01])-(JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)-\d{4}"
_ADVISED_BYTES, _MOST_BYTES = 61_440, 8 * 2**20  # of a data record
_MANY_RECORDS = 100_000  # which readers handle one by one
_STAMP_BYTES, _PIECE_BYTES = 16, 100  # of a record's time, and of a piece of the memo


def write_edf(path: Path, contents: Contents, note: str | None, lose: Report) -> None:
    """Write 16-bit EDF+, or 24-bit BDF+ if the suffix says so."""
    width = 3 if path.suffix.lower() == ".bdf" else 2  # of a sample
    contents, extents = _writable(contents, lose)
    channels, leads = contents.channels, contents.leads
    names = _labels(channels, extents)
    units = [to_ascii(channel.unit)[:8].strip() for channel in channels]
    events = list(_annotation_events(contents.annotations, lose))
    for name, channel, extent in zip(names, channels, extents, strict=True):
        gaps = np.reshape(extent.edges, (-1, 2)) / channel.fs
        events += [Event(start, stop - start, GAP + name) for start, stop in gaps.tolist()]
    start, extra = contents.start or time(), {}
    if isinstance(start, datetime) and start.year not in _YEARS:
        extra["start"], start = start.replace(tzinfo=None).isoformat(), start.time()
    memo = describe(channels, names, units, leads, comments=list(contents.comments), **extra) or ""

    frame_rate, counts, frames = common_frame(channels)
    longest = max([min(len(memo), _PIECE_BYTES), *(len(event.text) + 16 for event in events)])
    usual = contents.header.get("record_duration")
    size, duration = _record_size(frame_rate, frames, width * sum(counts), longest, usual)
    records, counts = -(-frames // size), [count * size for count in counts]
    if padding := records * size - frames:
        events.append(Event(frames / size * duration, padding / size * duration, PADDING))
    if memo:
        room = max(_PIECE_BYTES, width * sum(counts) // 16, 4096 // records)
        events += [Event(0.0, None, piece) for piece in split_memo(memo, room)]
    timed = AnnotationSignal(events, start.microsecond / 1e6, duration, records, width)

    signals, scales = [], []
    for place, (channel, extent) in enumerate(zip(channels, extents, strict=True)):
        filters = [channel.header.get("prefiltering", ""), note if place in leads else None]
        signal = _SIGNAL[width](np.zeros(1), 1, label=names[place], physical_dimension=units[place])
        signal.prefiltering = to_ascii("; ".join(filter(None, filters)))[:80]
        signal.transducer_type = to_ascii(channel.header.get("transducer", ""))[:80]
        signals.append(signal)
        scales.append(scale := choose_scale(channel, extent, 8 * width, place in leads))
        needed = channel.step or (extent.high - extent.low) / 4096 or np.inf
        if abs(scale.step) > max(needed, extent.decimals == 0) * 1.01:
            cure = "; BDF has more" if width == 2 else ""
            lose(f"the full resolution of {channel.name!r} ({8 * width} bits{cure})")
    clock = time(start.hour, start.minute, start.second)  # its fraction is in the annotations
    edf = _FILE[width](signals, starttime=clock, annotations=())
    edf.recording = edfio.Recording(startdate=start.date() if isinstance(start, datetime) else None)
    _identify(edf, contents.header.get("identification", {}), lose)
    with path.open("wb") as file:
        file.write(_header(edf, records, duration, scales, [*counts, timed.samples], width))
        done = 0
        for run in in_frames(channels, counts, records):
            rows = _data_records(run, scales, counts, width)
            file.write(np.hstack([rows, timed.rows(done, done + len(rows))]).data)
            done += len(rows)


def _header(
    edf: Any, records: int, duration: float, scales: list[Scale], counts: list[int], width: int
) -> bytearray:
    """Put the whole file's numbers into edfio's header of one sample. edfio would round them."""
    header = bytearray(edf.to_bytes()[: edf.bytes_in_header_record])
    header[RECORDS] = field(records)
    header[DURATION] = field(np.format_float_positional(duration, trim="-"))
    ranges, samples = signal_numbers(header)
    of_annotations = Scale.of_counts(8 * width)._replace(bottom=-1, top=1)
    ranges[:] = [scale.fields() for scale in (*scales, of_annotations)]
    samples[:] = list(map(field, counts))
    return header


def _data_records(
    run: Iterable[Floats], scales: Sequence[Scale], counts: Sequence[int], width: int
) -> NDArray[np.uint8]:
    """Let edfio write a run of data records as if it were a whole file. Return a row for each."""
    signals = []
    for values, scale, count in zip(run, scales, counts, strict=True):
        digital = scale.counts(values)
        digital[np.isnan(values)] = scale.counts(np.zeros(1)).clip(scale.low, scale.high)
        signals.append(_SIGNAL[width].from_digital(digital.astype(_INTEGER[width]), count))
    edf = _FILE[width](signals, data_record_duration=1)
    data = np.frombuffer(edf.to_bytes(), np.uint8, offset=edf.bytes_in_header_record)
    return data.reshape(edf.num_data_records, -1)


def _writable(contents: Contents, lose: Report) -> tuple[Contents, list[Extent]]:
    """Leave out the channels whose range the header cannot spell, unless they are leads."""
    extents, kept = survey(contents.channels), []
    for place, (channel, extent) in enumerate(zip(contents.channels, extents, strict=True)):
        cure = "Write WFDB (.hea) or text instead, or put it in a larger unit"
        if LEAST <= extent.low <= extent.high <= GREATEST:
            kept.append(place)
        elif place in contents.leads:
            raise ValueError(f"{channel.name!r} has more digits than EDF's 8. {cure}.")
        else:
            lose(f"the channel {channel.name!r}, which has more digits than EDF's 8 ({cure})")
    channels, leads = [contents.channels[p] for p in kept], list(map(kept.index, contents.leads))
    return replace(contents, channels=channels, leads=leads), [extents[place] for place in kept]


def _labels(channels: Sequence[Channel], extents: Sequence[Extent]) -> list[str]:
    names = [to_ascii(channel.name)[:16].strip() for channel in channels]
    names = spell_apart(channels, ["" if x in ANNOTATION_LABELS else x for x in names], 16)
    repeated = Counter(names)
    return [  # a gap is marked by its channel's name
        f"{name[:11]}_{number}" if repeated[name] > 1 and extent.edges else name
        for number, (name, extent) in enumerate(zip(names, extents, strict=True), 1)
    ]


def _annotation_events(sets: Mapping[str, Annotations], lose: Report) -> Iterator[Event]:
    """EDF has one list of events, in which two annotators would give each beat twice."""
    annotators = [key for key, found in sets.items() if np.any(found.symbols != '"')]
    annotators.sort(key=lambda key: key != "atr")
    if left_out := annotators[1:]:
        lose(
            f"more annotators than {annotators[0]!r}, so {', '.join(map(repr, left_out))} are lost"
        )
    for key, found in sets.items():
        if key not in left_out:
            if has_subtypes(found):
                lose(f"the subtype, chan and num of the annotations {key!r}")
            durations = [d if d >= 0 else None for d in found.durations.tolist()]
            yield from map(Event, found.times.tolist(), durations, found.texts)


def _identify(edf: Any, given: Mapping[str, str], lose: Report) -> None:
    """EDF+ prescribes the first words of both fields, so free text goes after unknown ones."""
    patient, recording = (to_ascii(given.get(key, "")) for key in ("patient", "recording"))
    if not re.match(rf"\S+ [MFX] (X|{_DATE}) \S", patient):
        patient = f"X X X X {patient}"
    recording, dated = re.subn(r"^Startdate \S+ *", "", recording)
    if not (dated and re.match(r"\S+ \S+ \S", recording)):
        recording = f"X X X {recording}"
    recording = f"Startdate {edf.recording.get_subfield(1)} {recording}"
    for key, text in {"patient": patient, "recording": recording}.items():
        if rest := text[80:].rstrip():
            lose(f"the end of the {key} field, {rest!r}")
    edf.local_patient_identification = patient[:80]
    edf.local_recording_identification = recording[:80]


def _record_size(
    frame_rate: float, frames: int, frame_bytes: int, text_bytes: int, usual: float | None
) -> tuple[int, float]:
    """Return the frames and seconds of a data record, whose duration must fit 8 characters.

    A size that wastes little space is preferred, then one that needs no padding, then the
    source's own, then one near a second.
    """
    own = round((usual or 1) * frame_rate) or 1
    most = max(min(max(int(20 * frame_rate), 100), 100_000), _ADVISED_BYTES // frame_bytes)
    sizes = np.unique(np.r_[1 : max(min(most, _MOST_BYTES // frame_bytes), 1) + 1, own])
    seconds = sizes / frame_rate
    scale = 10.0 ** np.maximum(6 - np.floor(np.log10(np.maximum(seconds, 1))), 0)
    written = np.rint(seconds * scale) / scale
    error = np.where((written >= 1e-4) & (written < 1e8), np.abs(written / seconds - 1), np.inf)
    if error.min() > 1e-3 or int(sizes[error.argmin()]) * frame_bytes > 10**8:
        raise ValueError(f"EDF cannot express a rate of {frame_rate:g} Hz. Write WFDB (.hea).")
    fit = error <= max(error.min(), 1e-12)
    sizes, written = sizes[fit], written[fit]
    records = -(-frames // sizes)
    space = records * (sizes * frame_bytes + _STAMP_BYTES + text_bytes)
    wasteful = (space > 1.2 * space.min() + 1024) | (records > max(_MANY_RECORDS, frames / own))
    padding = np.where(frames % sizes == 0, 0, 1 + (-frames % sizes) // max(frame_rate, 1))
    other = sizes != own
    inexact = written * 64 % 1 != 0  # as a binary fraction, in which some readers add up times
    best = np.lexsort((np.abs(np.log(written)), inexact, other, padding, wasteful & other))[0]
    return int(sizes[best]), float(written[best])
