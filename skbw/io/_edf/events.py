"""The annotation signal of EDF+: when each data record starts, and timed texts.

edfio does not tell when data records start, and writes those times inexactly.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from edfio import EdfAnnotation as Event
from numpy.typing import NDArray

from skbw.io._edf.header import Header
from skbw.io._errors import Report
from skbw.io._limits import check_gaps
from skbw.io._memo import PREFIX
from skbw.io._samples import Floats, frames_per_chunk
from skbw.io._spelling import decode

# EDF has no NaN and only whole data records, so annotations mark what is not signal.
GAP = "BAD_gap in "
PADDING = "BAD_padding"

_SECONDS = rb"(?:\d{1,12}(?:\.\d{0,30})?|\.\d{1,30})(?:[eE][-+]?\d)?"
_TIMED_TEXTS = re.compile(rb"([-+]?%s)(?:\x15(%s)?)?\x14(.*)" % (_SECONDS, _SECONDS), re.DOTALL)
_PIECE = re.compile(r"skbw:(\d{1,9})/\d+:(.*)")
_TICKS = 10**7  # in a second; the finest that other programs read


def read_events(header: Header, warn: Report) -> tuple[float, Floats | None, list[Event]]:
    """Return when the first data record starts; and from then, those of EDF+D and the events."""
    edges = np.cumsum([0, *header.counts]) * header.sample_bytes
    columns = [slice(*edges[p : p + 2]) for p in header.annotation_places if header.counts[p]]
    if not columns:
        return 0.0, None, []
    onsets, events, damaged = np.empty(header.records), [], 0
    step = frames_per_chunk(width := sum(header.counts))
    for start in range(0, header.records, step):
        stop = min(start + step, header.records)
        for record, row in enumerate(header.record_bytes(start, stop), start):
            for own in reversed(columns):  # the first of them tells the time
                onset, found, unread = _unpack_record(row[own].tobytes())
                onsets[record], damaged = np.nan if onset is None else onset, damaged + unread
                events += found
    if damaged:
        warn(f"{damaged} of its annotations are damaged, and are left out.")
    offset = float(np.nan_to_num(onsets[0]))
    events = [event._replace(onset=round(event.onset - offset, 12)) for event in events]
    if header.parse().reserved.strip()[1:5] != "DF+D":
        return offset, None, events
    if (untimed := np.isnan(onsets)).any():
        raise ValueError(f"data record {untimed.argmax() + 1} does not say when it starts.")
    if np.any(np.diff(onsets) < header.duration * 0.999):
        raise ValueError("its data records overlap in time.")
    check_gaps((np.ptp(onsets) / header.duration + 1) * width, header.records * width)
    return offset, onsets - offset, events


def _unpack_record(raw: bytes) -> tuple[float | None, list[Event], int]:
    """Return when a data record starts, its events, and how many entries are damaged."""
    start, events, damaged = None, [], 0
    for place, entry in enumerate(raw.rstrip(b"\0").split(b"\0")):
        if match := _TIMED_TEXTS.fullmatch(entry):
            onset, duration = float(match[1]), float(match[2]) if match[2] else None
            start = onset if place == 0 else start
            events += [Event(onset, duration, decode(x)) for x in match[3].split(b"\x14") if x]
        else:
            damaged += bool(entry.strip())
    return start, events, damaged


def split_memo(memo: str, longest: int) -> list[str]:
    """Cut up a long memo, since every data record must have room for the longest text."""
    if len(memo) <= longest:
        return [memo]
    body = memo[len(PREFIX) - 1 :].replace(" ", r"\u0020")  # which no program then trims
    pieces = [body[at : at + longest] for at in range(0, len(body), longest)]
    return [f"skbw:{n}/{len(pieces)}:{piece}" for n, piece in enumerate(pieces, 1)]


def take_memo(events: Iterable[Event]) -> tuple[str, list[Event]]:
    """Undo `split_memo`, and return the other events too."""
    memo, pieces, rest = "", {}, []
    for event in events:
        if event.text.startswith(PREFIX):
            memo = event.text
        elif piece := _PIECE.fullmatch(event.text):
            pieces[int(piece[1])] = piece[2]
        else:
            rest.append(event)
    return PREFIX[:-1] + "".join(map(pieces.__getitem__, sorted(pieces))) if pieces else memo, rest


class AnnotationSignal:
    """Events laid out over data records, each of which starts with its exact time."""

    def __init__(
        self, events: Sequence[Event], offset: float, duration: float, records: int, unit: int
    ) -> None:
        self._offset, self._duration = round(offset * _TICKS), round(duration * _TICKS)
        events = sorted(events, key=lambda event: event.onset)
        self._entries = [self._entry(event) for event in events]
        sizes = np.array([len(entry) for entry in self._entries], np.int64)
        timely = (np.array([event.onset for event in events]) // duration).clip(0, records - 1)
        even = (sizes.cumsum() - sizes) * records // max(sizes.sum(), 1)
        loads = [int(np.bincount(x.astype(int), sizes).max(initial=0)) for x in (timely, even)]
        # The fullest record sets the size of all, so a crowd of events is spread out.
        self._records, load = (timely, loads[0]) if loads[0] <= 2 * loads[1] else (even, loads[1])
        decimals = max(len(_spell(x).partition(".")[2]) for x in (self._offset, self._duration))
        stamp = len(f"+{int(offset + records * duration)}.\x14\x14\0") + decimals
        self.samples = -(-(stamp + load) // unit)
        self._width = self.samples * unit

    def rows(self, start: int, stop: int) -> NDArray[np.uint8]:
        """Return the bytes of some data records, a row each."""
        ticks = (self._offset + record * self._duration for record in range(start, stop))
        rows = [b"+%s\x14\x14\0" % _spell(tick).encode() for tick in ticks]
        for place in range(*np.searchsorted(self._records, [start, stop])):
            rows[int(self._records[place]) - start] += self._entries[place]
        return np.array(rows, f"S{self._width}").view(np.uint8).reshape(len(rows), -1)

    def _entry(self, event: Event) -> bytes:
        ticks = self._offset + round(event.onset * _TICKS)
        timing = f"{'-' if ticks < 0 else '+'}{_spell(abs(ticks))}"
        if event.duration is not None:
            timing += f"\x15{_spell(round(event.duration * _TICKS))}"
        text = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", event.text)
        return f"{timing}\x14{text}\x14\0".encode(errors="replace")


def _spell(ticks: int) -> str:
    return f"{ticks // _TICKS}.{ticks % _TICKS:07}".rstrip("0").rstrip(".")
