"""Writing EDF+ and BDF+, a stretch at a time."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from typing import Any

import numpy as np

from skbw.io._edf.events import GAP, PADDING, AnnotationSignal, Event, split_memo
from skbw.io._edf.header import ANNOTATION_LABELS, YEARS, pack_header, spell_identification
from skbw.io._edf.scales import GREATEST, LEAST, choose_scale
from skbw.io._frames import Extent, common_frame, interleave, spell_apart, survey
from skbw.io._memo import describe
from skbw.io._recording import Annotations, Channel, Contents
from skbw.io._samples import Floats
from skbw.io._spelling import to_ascii
from skbw.io._wfdb.annotations import has_subtypes

Lose = Callable[[str], None]

_ADVISED_BYTES, _MOST_BYTES = 61_440, 8 * 2**20  # of a data record
_MANY_RECORDS = 100_000  # which readers handle one by one
_STAMP_BYTES, _PIECE_BYTES = 16, 100  # of a record's time, and of a piece of the memo


def write_edf(path: Path, contents: Contents, note: str | None, lose: Lose) -> None:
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
    fields, offset, extra = _start_and_identity(contents, lose)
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
    timed = AnnotationSignal(events, offset, duration, records, width)

    signals, scales = [], []
    for place, (channel, extent) in enumerate(zip(channels, extents, strict=True)):
        scales.append(scale := choose_scale(channel, extent, 8 * width, place in leads))
        needed = channel.step or (extent.high - extent.low) / 4096 or np.inf
        if abs(scale.step) > max(needed, extent.decimals == 0) * 1.01:
            cure = "; BDF has more" if width == 2 else ""
            lose(f"the full resolution of {channel.name!r} ({8 * width} bits{cure})")
        filters = [channel.header.get("prefiltering", ""), note if place in leads else None]
        signals.append(
            scale.fields()
            | {"label": names[place], "unit": units[place], "samples": str(counts[place])}
            | {"transducer": to_ascii(channel.header.get("transducer", ""))}
            | {"prefiltering": to_ascii("; ".join(filter(None, filters)))}
        )
    half = 2 ** (8 * width - 1)
    ends = {"physical_min": -1, "physical_max": 1, "digital_min": -half, "digital_max": half - 1}
    annotation_signal = {"label": ANNOTATION_LABELS[width - 2], "samples": timed.samples, **ends}
    version, kind = ("0", "EDF+C") if width == 2 else ("\xffBIOSEMI", "BDF+C")
    spelled = np.format_float_positional(duration, trim="-")
    fields |= {"version": version, "kind": kind, "records": str(records), "duration": spelled}

    def digitise(place: int, values: Floats) -> Floats:
        scale, gaps = scales[place], np.isnan(values)
        digital = scale.counts(values)
        digital[gaps] = scale.counts(np.zeros(1)).clip(scale.low, scale.high)
        return digital

    with path.open("wb") as file:
        file.write(pack_header(fields, [*signals, annotation_signal]))
        done = 0
        for table in interleave(
            channels, counts, records, digitise, "<i2" if width == 2 else "<i4"
        ):
            data = table.view(np.uint8).reshape(table.size, -1)[:, :width].reshape(len(table), -1)
            file.write(np.hstack([data, timed.rows(done, done + len(table))]).data)
            done += len(table)


def _writable(contents: Contents, lose: Lose) -> tuple[Contents, list[Extent]]:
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


def _annotation_events(sets: Mapping[str, Annotations], lose: Lose) -> Iterator[Event]:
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


def _start_and_identity(
    contents: Contents, lose: Lose
) -> tuple[dict[str, str], float, dict[str, Any]]:
    """Return fields of the header, the start's fraction of a second, and what is for the memo."""
    start, day, extra = contents.start or time(), None, {}
    if isinstance(start, datetime):
        if start.year in YEARS:
            day = start.date()
        else:
            extra["start"] = start.replace(tzinfo=None).isoformat()
    fields = spell_identification(contents.header.get("identification", {}), day)
    for key, text in fields.items():
        if len(text) > 80:
            lose(f"the end of the {key} field, {text[80:]!r}")
    fields |= {"date": f"{day:%d.%m.%y}" if day else "01.01.85", "time": f"{start:%H.%M.%S}"}
    return fields, start.microsecond / 1e6, extra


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
