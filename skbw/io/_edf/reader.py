"""Reading EDF and BDF. The samples stay in their file until they are asked for."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw.io import _errors
from skbw.io._edf.events import GAP, PADDING, Event, take_memo, unpack_record
from skbw.io._edf.header import (
    ANNOTATION_LABELS,
    Header,
    number,
    read_header,
    read_identification,
    read_start,
)
from skbw.io._leads import find_ecg, is_ecg, names_ecg, tidy_unit
from skbw.io._limits import check_gaps
from skbw.io._memo import apply_memo
from skbw.io._recording import Annotations, Channel, Contents, lazy_channel
from skbw.io._samples import Floats, Frames, columns_of, frames_per_chunk


def read_edf(path: Path) -> Contents:
    """Read a file whose first bytes say which of the formats it is."""
    warn = partial(_errors.warn, path)
    header = read_header(path, warn)
    places = [
        place
        for place, signal in enumerate(header.signals)
        if header.counts[place] and signal["label"] not in ANNOTATION_LABELS
    ]
    if not places:
        raise ValueError("it holds annotations, but no signals.")
    offset, onsets, events = _read_events(path, header, warn)
    memo, events = take_memo(events)
    seconds = header.duration * header.records if onsets is None else onsets[-1] + header.duration
    slack = header.duration / max(header.counts[place] for place in places) / 2
    end, gaps, kept = None, defaultdict(list), []
    for event in events:
        if event.text.startswith(GAP) and event.duration:
            gaps[event.text.removeprefix(GAP)].append((event.onset, event.duration))
        elif event.text != PADDING:
            kept.append(event)
        elif 0 < event.onset < seconds <= event.onset + (event.duration or 0) + slack:
            end = event.onset

    per_chunk = frames_per_chunk(sum(header.counts))
    frames = Frames(header.records, per_chunk, partial(_decode, path, header))
    columns = columns_of(header.counts)
    channels = []
    for place in places:
        signal = header.signals[place]
        fs = float(f"{header.counts[place] / header.duration:.13g}")
        firsts = None if onsets is None else np.rint(onsets * fs).astype(np.int64)
        own_gaps = np.rint(np.reshape(gaps[signal["label"]], (-1, 2)) * fs).cumsum(axis=1)
        stored = _Stored(frames, columns[place], firsts, own_gaps, *_ranges(signal, header, warn))
        length = max(round((end or seconds) * fs), 1)
        channels.append(_channel(signal, stored, length, fs))

    contents = Contents(
        channels,
        start=_shifted(read_start(header.fields), offset),
        header={
            "record_duration": header.duration,
            "identification": read_identification(header.fields),
        },
    )
    if kept:
        times, durations, texts = zip(*sorted(kept, key=lambda event: event.onset), strict=True)
        contents.annotations["atr"] = Annotations.from_texts(
            times, channels[0].fs, texts, np.array(durations, float)
        )
    if memo:
        apply_memo(path, contents, memo)
    by_transducer = [
        place
        for place, channel in enumerate(channels)
        if names_ecg(channel.header["transducer"]) and is_ecg("ECG", channel.unit)
    ]
    contents.leads = contents.leads or find_ecg(contents.channels) or by_transducer
    return contents


def _record_bytes(path: Path, header: Header, start: int, stop: int) -> NDArray[np.uint8]:
    """Return a row for each data record. A memory map would count as memory used."""
    size = sum(header.counts) * header.sample_bytes
    data = np.fromfile(path, np.uint8, (stop - start) * size, offset=header.size + start * size)
    return data.reshape(stop - start, size)


def _decode(path: Path, header: Header, start: int, stop: int) -> NDArray[Any]:
    data = _record_bytes(path, header, start, stop)
    if header.sample_bytes == 2:
        return data.view("<i2")
    wide = np.pad(data.reshape(stop - start, -1, 3), [(0, 0), (0, 0), (1, 0)])
    return wide.view("<i4")[..., 0] >> 8


def _read_events(
    path: Path, header: Header, warn: Callable[[str], None]
) -> tuple[float, Floats | None, list[Event]]:
    """Return when the first data record starts; and from then, those of EDF+D and the events."""
    columns = columns_of([count * header.sample_bytes for count in header.counts])
    columns = [
        own
        for own, signal in zip(columns, header.signals, strict=True)
        if signal["label"] in ANNOTATION_LABELS and own.stop > own.start
    ]
    if not columns:
        return 0.0, None, []
    onsets, events, damaged = np.empty(header.records), [], 0
    step = frames_per_chunk(sum(header.counts))
    for start in range(0, header.records, step):
        stop = min(start + step, header.records)
        for record, row in enumerate(_record_bytes(path, header, start, stop), start):
            for own in reversed(columns):  # the first of them tells the time
                onset, found, unread = unpack_record(row[own].tobytes())
                onsets[record], damaged = np.nan if onset is None else onset, damaged + unread
                events += found
    if damaged:
        warn(f"{damaged} of its annotations are damaged, and are left out.")
    offset = float(np.nan_to_num(onsets[0]))
    events = [event._replace(onset=round(event.onset - offset, 12)) for event in events]
    if header.fields["kind"][1:5] != "DF+D":
        return offset, None, events
    if np.isnan(onsets).any():
        raise ValueError(
            f"data record {np.isnan(onsets).argmax() + 1} does not say when it starts."
        )
    if np.any(np.diff(onsets) < header.duration * 0.999):
        raise ValueError("its data records overlap in time.")
    width = sum(header.counts)
    check_gaps((np.ptp(onsets) / header.duration + 1) * width, header.records * width)
    return offset, onsets - offset, events


def _ranges(
    signal: dict[str, str], header: Header, warn: Callable[[str], None]
) -> tuple[tuple[float, float], tuple[float, float]]:
    bottom, top, low, high = (
        number(signal[f"{kind}_{end}"])
        for kind in ("physical", "digital")
        for end in ("min", "max")
    )
    if bottom is None or top is None or low is None or high is None or low == high or top == bottom:
        warn(f"the range of {signal['label']!r} is damaged, so its values are ADC counts.")
        signal["unit"], half = "", 2 ** (8 * header.sample_bytes - 1)
        return (-half, half - 1), (-half, half - 1)
    return (bottom, top), (low, high)


@dataclass
class _Stored:
    """Where one signal's samples are, and how they become values."""

    frames: Frames
    columns: slice
    firsts: NDArray[np.int64] | None  # the sample at which each record starts, if there are pauses
    gaps: Floats  # a start and a stop in each row
    physical: tuple[float, float]
    digital: tuple[float, float]

    @property
    def step(self) -> float:
        return (self.physical[1] - self.physical[0]) / (self.digital[1] - self.digital[0])

    def load(self, start: int, stop: int) -> Floats:
        values = self._counts(start, stop)
        values += self.physical[1] / self.step - self.digital[1]
        values *= self.step
        for first, last in self.gaps[(self.gaps[:, 0] < stop) & (self.gaps[:, 1] > start)]:
            values[int(max(first, start)) - start : int(min(last, stop)) - start] = np.nan
        return values

    def _counts(self, start: int, stop: int) -> Floats:
        if self.firsts is None:
            return self.frames.samples(self.columns, start, stop)
        width, wanted = self.columns.stop - self.columns.start, np.arange(start, stop)
        records = np.searchsorted(self.firsts, wanted, side="right") - 1
        within = wanted - self.firsts[records]
        stored = records * width + np.minimum(within, width - 1)
        values = self.frames.samples(self.columns, stored[0], stored[-1] + 1)[stored - stored[0]]
        values[within >= width] = np.nan
        return values


def _channel(signal: dict[str, str], stored: _Stored, length: int, fs: float) -> Channel:
    source = {
        "physical_range": stored.physical,
        "digital_range": stored.digital,
        "transducer": signal["transducer"],
        "prefiltering": signal["prefiltering"],
    }
    unit = tidy_unit(signal["unit"])
    return lazy_channel(signal["label"], length, stored.load, fs, unit, abs(stored.step), source)


def _shifted(start: datetime | time | None, seconds: float) -> datetime | time | None:
    """Add the time of the first data record. Midnight of no date stands for an unknown start."""
    shift = timedelta(seconds=seconds if abs(seconds) < 1e9 else 0)
    if isinstance(start, time):
        start = (datetime.combine(datetime(2000, 1, 1), start) + shift).time()
        return None if start == time() else start
    return start + shift if start and 100 < start.year < 9900 else start
