"""Reading EDF and BDF. The samples stay in their file until they are asked for."""

from collections import defaultdict
from contextlib import suppress
from datetime import datetime, time
from functools import partial
from pathlib import Path

import numpy as np

from skbw.io import _errors
from skbw.io._edf.events import GAP, PADDING, read_events, take_memo
from skbw.io._edf.header import Header, number, read_header, signal_numbers
from skbw.io._edf.scales import Scale
from skbw.io._leads import find_ecg, is_ecg, names_ecg, tidy_unit
from skbw.io._memo import apply_memo
from skbw.io._recording import Annotations, Contents, later, lazy_channel
from skbw.io._samples import Floats, Frames, Integers, Load, Samples, frames_per_chunk, from_pieces


def read_edf(path: Path) -> Contents:
    """Read a file whose first bytes say which of the formats it is."""
    warn = partial(_errors.warn, path)
    header = read_header(path, warn)
    if not (signals := header.signals()):
        raise ValueError("it holds annotations, but no signals.")
    offset, onsets, events = read_events(header, warn)
    memo, events = take_memo(events)
    seconds = header.duration * header.records if onsets is None else onsets[-1] + header.duration
    slack = header.duration / max(header.counts[place] for place in signals) / 2
    end, gaps, kept = seconds, defaultdict(list), []
    for event in events:
        if event.text.startswith(GAP) and event.duration:
            gaps[event.text.removeprefix(GAP)].append((event.onset, event.duration))
        elif event.text != PADDING:
            kept.append(event)
        elif 0 < event.onset < seconds <= event.onset + (event.duration or 0) + slack:
            end = event.onset

    def decode(start: int, stop: int) -> Integers:
        return [signal.digital for signal in header.parse(start, stop).signals]

    frames = Frames(header.records, header.counts, frames_per_chunk(sum(header.counts)), decode)
    channels = []
    for place, signal in signals.items():
        name, unit = signal.label.strip(), tidy_unit(signal.physical_dimension)
        fs = float(f"{header.counts[place] / header.duration:.13g}")
        if not (scale := _read_scale(header, place)):
            warn(f"the range of {name!r} is damaged, so its values are ADC counts.")
            unit, scale = "", Scale.of_counts(8 * header.sample_bytes)
        counts: Load = partial(frames.samples, place)
        if onsets is not None:
            counts = _with_pauses(counts, np.rint(onsets * fs), header.counts[place])
        own_gaps = np.rint(np.reshape(gaps[name], (-1, 2)) * fs).cumsum(axis=1)
        source = {
            "physical_range": scale[:2],
            "digital_range": scale[2:],
            "transducer": signal.transducer_type.strip(),
            "prefiltering": signal.prefiltering.strip(),
        }
        load, length = partial(_load, counts, scale, own_gaps), max(round(end * fs), 1)
        channels.append(lazy_channel(name, length, load, fs, unit, abs(scale.step), source))

    contents = Contents(
        channels,
        start=_shifted(header.start(), offset),
        header={"record_duration": header.duration, "identification": header.identification()},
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


def _read_scale(header: Header, place: int) -> Scale | None:
    bottom, top, low, high = map(number, signal_numbers(header.raw)[0][place])
    if bottom is None or top is None or low is None or high is None or low == high or top == bottom:
        return None
    return Scale(bottom, top, low, high)


def _with_pauses(load: Load, firsts: Floats, width: int) -> Load:
    """Put data records of `width` samples at the samples `firsts`, with NaN in the pauses."""
    edges = np.r_[0, np.flatnonzero(np.diff(firsts) != width) + 1, len(firsts)]

    def unbroken_run(index: int) -> Samples:
        at, end = (edges[index : index + 2] * width).tolist()
        return Samples(end - at, lambda start, stop: load(at + start, at + stop))

    return partial(from_pieces, [int(first) for first in firsts[edges[:-1]]], unbroken_run)


def _load(counts: Load, scale: Scale, gaps: Floats, start: int, stop: int) -> Floats:
    """Return a stretch in physical units. Each row of `gaps` is a start and a stop."""
    values = counts(start, stop)
    values += scale.top / scale.step - scale.high
    values *= scale.step
    for first, last in gaps[(gaps[:, 0] < stop) & (gaps[:, 1] > start)]:
        values[int(max(first, start)) - start : int(min(last, stop)) - start] = np.nan
    return values


def _shifted(start: datetime | time | None, seconds: float) -> datetime | time | None:
    """Add the time of the first data record. Midnight of no date stands for an unknown start."""
    with suppress(OverflowError):  # of a damaged time
        start = later(start, seconds if abs(seconds) < 1e9 else 0)
    return None if start == time() else start
