"""Reading a WFDB record. Its samples stay in their files until they are asked for."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import accumulate
from pathlib import Path

import numpy as np

from skbw.io._errors import warn
from skbw.io._leads import VOLTS, is_ecg
from skbw.io._limits import check_channels, check_gaps
from skbw.io._memo import PREFIX, apply_memo
from skbw.io._recording import Channel, Contents, lazy_channel
from skbw.io._samples import Floats, Frames, Samples, from_pieces
from skbw.io._wfdb.annotations import read_annotators
from skbw.io._wfdb.header import Header, Signal, read_header
from skbw.io._wfdb.signals import NULL, by_file, count_frames, missing_value, open_frames

Doubt = Callable[[Path, str], None]


def read_wfdb(path: Path, doubt: Doubt | None = warn) -> Contents:
    """Read the record of a .hea file, and tell `doubt` of signal files that seem damaged."""
    header = read_header(path)
    if header.segments:
        channels = _join_segments(header, path.parent, doubt)
    else:
        frames = count_frames(header, path.parent)
        check_gaps(frames * _width(header.signals), frames * _width(_stored(header)))
        channels = _open_signals(header, path.parent, doubt)
    seconds = len(channels[0].values) / channels[0].fs
    contents = Contents(
        channels,
        read_annotators(path, header, seconds),
        header.start,
        [line for line in header.comments if not line.startswith(PREFIX)],
        {"frame_rate": header.frame_rate, "counter": header.counter},
    )
    for line in header.comments:
        if line.startswith(PREFIX):
            apply_memo(path, contents, line)
    return contents


def lead_rate(header: Header, header_of: Callable[[str], Path]) -> float:
    """Return the rate of a record's leads, from its header and that of its first segment."""
    layout = next((name for name, _ in header.segments if name != "~"), None)
    signals = read_header(header_of(layout)).signals if layout else header.signals
    leads = [signal for signal in signals if is_ecg(signal.name, signal.unit)] or signals
    return header.frame_rate * max((signal.per_frame for signal in leads), default=1)


def _stored(header: Header) -> list[Signal]:
    return [signal for signal in header.signals if signal.format != NULL]


def _width(signals: list[Signal]) -> int:
    return sum(signal.per_frame for signal in signals)


def _open_signals(header: Header, folder: Path, doubt: Doubt | None) -> list[Channel]:
    length, loads = count_frames(header, folder), {}
    for file, signals in by_file(header).items():
        frames = open_frames(folder / file, signals, length, _width(header.signals))
        if doubt and (problem := _verify(frames, signals, summed=bool(header.frames))):
            doubt(folder / file, problem)
        missing = missing_value(signals[0].format)
        for place, signal in enumerate(signals):
            loads[id(signal)] = partial(_load, frames, place, signal, missing)
    return [
        lazy_channel(
            signal.name,
            length * signal.per_frame,
            loads.get(id(signal), lambda start, stop: np.full(stop - start, np.nan)),
            header.frame_rate * signal.per_frame,
            signal.unit,
            1 / abs(signal.gain),
            {"gain": signal.gain, "baseline": signal.baseline},
        )
        for signal in header.signals
    ]


def _load(
    frames: Frames, place: int, signal: Signal, missing: float, start: int, stop: int
) -> Floats:
    skew = round(signal.skew / signal.per_frame + 1e-9) * signal.per_frame  # in whole frames
    values = frames.samples(place, start + skew, stop + skew)
    values[values == missing] = np.nan
    values -= signal.baseline
    values /= signal.gain
    return values


def _verify(frames: Frames, signals: list[Signal], summed: bool) -> str:
    """Compare a file with its header, in which many writers put 0 for "not computed"."""
    if summed and any(signal.checksum for signal in signals):
        sums = np.sum([[x.sum(dtype=np.int64) for x in chunk] for chunk in frames.chunks()], axis=0)
        wrong = [
            repr(signal.name)
            for signal, total in zip(signals, sums.tolist(), strict=True)
            if signal.checksum and (total - signal.checksum) % 2**16
        ]
        if wrong:
            return (
                f"the header's checksum does not match the samples of {', '.join(wrong)}. "
                "The file may be damaged; copy it again."
            )
    starts = [
        int(values[0]) == signal.first_value
        for signal, values in zip(signals, next(frames.chunks()), strict=True)
        if signal.first_value and not signal.skew and values[0] > missing_value(signals[0].format)
    ]
    if starts and not any(starts):
        return "it does not start with the values that its header gives. Is it the right file?"
    return ""


def _join_segments(header: Header, folder: Path, doubt: Doubt | None) -> list[Channel]:
    """Put the segments end to end, with NaN where one lacks a channel."""
    firsts = [0, *accumulate(frames for _, frames in header.segments)]
    if header.frames not in (None, firsts[-1]) or not firsts[-1]:
        raise ValueError(f"the header claims {header.frames} samples, its segments {firsts[-1]}.")
    distinct = [segment for segment in dict.fromkeys(header.segments) if segment[0] != "~"]
    parts = {name: _segment_header(folder, name, n, header.frame_rate) for name, n in distinct}
    layout = next((parts[x].signals for x, n in distinct if _stored(parts[x]) or not n), [])
    check_channels(len(layout))
    # A segment that is named again adds nothing to what is there.
    present = sum(frames * _width(_stored(parts[name])) for name, frames in distinct)
    check_gaps(firsts[-1] * _width(layout), present, "with its repeats and missing segments, ")

    def open_segment(name: str, doubt: Doubt | None = None) -> list[Channel]:
        return _open_signals(parts[name], (folder / name).parent, doubt)

    channels = [
        Channel(s.name, np.empty(0), header.frame_rate * s.per_frame, s.unit) for s in layout
    ]
    places = {
        name: dict(_place(open_segment(name, doubt), parts[name], channels, name))
        for name, frames in distinct
        if frames
    }
    recent = lru_cache(2)(open_segment)
    starts = {n: [first * n for first in firsts] for n in {signal.per_frame for signal in layout}}

    def piece(place: int, index: int) -> Samples | Floats:
        name, frames = header.segments[index]
        if not frames or place not in places.get(name, ()):
            return np.empty(0)
        row, scale = places[name][place]
        values = recent(name)[row].values
        return Samples(len(values), lambda start, stop: values[start:stop] * scale)

    for place, (c, signal) in enumerate(zip(channels, layout, strict=True)):
        load = partial(from_pieces, starts[signal.per_frame], partial(piece, place))
        length = firsts[-1] * signal.per_frame
        channels[place] = lazy_channel(c.name, length, load, c.fs, c.unit, c.step, c.header)
    return channels


def _segment_header(folder: Path, name: str, frames: int, frame_rate: float) -> Header:
    path = folder / f"{name}.hea"
    if not path.is_file():
        raise ValueError(f"its segment {path.name} is missing. Put it beside the header.")
    try:
        part = read_header(path)
        if part.segments or part.frame_rate != frame_rate:
            raise ValueError("a segment must have the record's rate, and no segments of its own.")
        if not _stored(part):
            part.frames = part.frames or frames
        if frames and count_frames(part, path.parent) != frames:
            raise ValueError(f"it does not have the {frames} samples that the record claims.")
    except ValueError as error:
        raise ValueError(f"in its segment {path.name}, {error}") from error
    return part


def _place(
    pieces: list[Channel], part: Header, channels: list[Channel], segment: str
) -> Iterator[tuple[int, tuple[int, float]]]:
    """Yield the channel that each piece belongs to, with the piece's row and change of unit.

    The channels take on the unit and the finest step of their pieces.
    """
    free = list(range(len(channels)))
    for row, piece in enumerate(pieces):
        if part.signals[row].format == NULL:
            continue
        fits = [i for i in free if (channels[i].name, channels[i].fs) == (piece.name, piece.fs)]
        if not fits:
            raise ValueError(f"{piece.name!r} of segment {segment} is not in the record's layout.")
        free.remove(fits[0])
        whole, scale = channels[fits[0]], 1.0
        if whole.step is None:  # its first piece; a layout's units are often mere defaults
            whole = replace(whole, unit=piece.unit)
        elif piece.unit != whole.unit:
            if not {piece.unit, whole.unit} <= VOLTS.keys():
                raise ValueError(f"{piece.name!r} changes its unit in segment {segment}.")
            scale = VOLTS[piece.unit] / VOLTS[whole.unit]
        step = scale / abs(piece.header["gain"])
        same = whole.step is None or (whole.header == piece.header and scale == 1)
        channels[fits[0]] = replace(
            whole, step=min(step, whole.step or step), header=piece.header if same else {}
        )
        yield fits[0], (row, scale)
