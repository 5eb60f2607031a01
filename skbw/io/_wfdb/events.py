"""The bytes of a WFDB annotation file: words of a 6-bit code and a 10-bit time or value."""

import re
import struct
from dataclasses import dataclass, field

import numpy as np

from skbw.io._recording import SYMBOLS
from skbw.io._spelling import decode

NOTE, LAST_CODE = SYMBOLS.index('"'), 49
_SKIP, _NUM, _SUBTYPE, _CHAN, _AUX = range(59, 64)
_RESOLUTION = "## time resolution: "
_BEGIN, _END = "## annotation type definitions", "## end of definitions"


@dataclass(slots=True)
class Event:
    """One annotation, in the file's own terms."""

    sample: int
    code: int
    subtype: int = 0
    chan: int = 0
    num: int = 0
    note: str = ""


@dataclass
class Events:
    """What a file holds."""

    events: list[Event]
    fs: float | None = None  # if `sample` does not count frames
    labels: dict[int, tuple[str, str]] = field(default_factory=dict)  # symbol and description
    has_end: bool = True

    def symbols(self) -> dict[int, str]:
        """Return the symbol of each code, in brackets if it has none."""
        standard = {code: symbol for code, symbol in enumerate(SYMBOLS) if symbol != " "}
        own = {code: symbol for code, (symbol, _) in self.labels.items()}
        return {code: f"[{code}]" for code in range(_SKIP)} | standard | own


def unpack(raw: bytes) -> Events:
    """Decode a file, or raise ValueError if it is cut off within an annotation or is none."""
    words = np.frombuffer(raw, "<u2").astype(np.uint16).data
    events, last, place, sample = [], Event(0, 0), 0, 0
    while place < len(words) and (word := words[place]):
        code, value, place = word >> 10, word & 0xFF, place + 1
        if code < _SKIP:
            sample += word & 0x3FF
            last = Event(sample, code, 0, last.chan, last.num)
            if code:
                events.append(last)
        elif code == _SKIP:
            high, low = struct.unpack("<hH", raw[2 * place : 2 * place + 4].ljust(4))
            sample, place = sample + (high << 16) + low, place + 2
        elif code == _AUX:
            last.note = decode(raw[2 * place : 2 * place + value])
            place += (value + 1) // 2
        else:
            setattr(last, {_NUM: "num", _SUBTYPE: "subtype", _CHAN: "chan"}[code], value)
    if not raw or place > len(words) or any(words[place:]):
        raise ValueError("its words do not lead to its end.")
    found = Events([], has_end=place < len(words))
    _take_definitions(found, events)
    return found


def _take_definitions(found: Events, events: list[Event]) -> None:
    """Some notes at sample 0 describe the file. The others are notes like any."""
    defining = False
    for event in events:
        text = event.note if (event.sample, event.code) == (0, NOTE) else ""
        if not text:
            found.events.append(event)
        elif text in (_BEGIN, _END):
            defining = text == _BEGIN
        elif rate := re.match(rf"{_RESOLUTION}(\d+\.?\d*)", text):
            found.fs = found.fs or float(rate[1])
        elif defining and (label := re.fullmatch(r"(\d\d?) (\S+) ?(.*)", text)):
            found.labels[int(label[1])] = label[2], label[3]
        elif not text.startswith("## "):
            found.events.append(event)
