"""The header of a WFDB record."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path

from skbw.io._leads import tidy_unit
from skbw.io._limits import MAX_HEADER_BYTES, MAX_WFDB_LINES, check_channels
from skbw.io._spelling import decode

# Every run of digits is bounded, so that no pattern can take long.
_COUNT = r"\d{1,18}"
_INTEGER = rf"[-+]?{_COUNT}(?:\.0{{0,18}})?"
_NUMBER = r"[-+]?(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eE][-+]?\d{1,3})?"
_RECORD = re.compile(
    rf"\S+?(?:/({_COUNT}))? ({_COUNT})(?: ({_NUMBER})(/\S+)?(?: ({_INTEGER})(?: (.*))?)?)?"
)
_SIGNAL = re.compile(
    rf"(?P<file>\S+)\s+(?P<format>{_COUNT})(?:x(?P<per_frame>{_COUNT}))?(?::(?P<skew>{_COUNT}))?"
    rf"(?:\+(?P<offset>{_COUNT}))?(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>{_NUMBER})\))?"
    rf"(?:/(?P<unit>\S*))?(?P<numbers>(?:\s+(?:{_INTEGER}|nan)(?=\s|$)){{0,5}}+)"
    r"(?:\s++(?P<name>.*))?)?"
)
_SEGMENT = re.compile(rf"(\S+)\s+({_COUNT})")
_CLOCK = re.compile(r"(?:(?:(\d\d?):)?(\d\d?):)?(\d\d?)(?:\.(\d*))?")


@dataclass
class Signal:
    """One signal line."""

    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    first_value: int
    checksum: int
    unit: str
    name: str


@dataclass
class Header:
    """A record has either signals or segments, the latter as (name, frames)."""

    frame_rate: float
    counter: str  # the counter's frequency and start, as they follow the rate
    frames: int | None
    start: datetime | time | None
    comments: list[str]
    signals: list[Signal]
    segments: list[tuple[str, int]]

    def files(self) -> list[str]:
        """Return the names of its signal files, or of its segments' headers. ``~`` is no file."""
        names = [signal.file for signal in self.signals if signal.file != "~"]
        names += [f"{name}.hea" for name, _ in self.segments if name != "~"]
        return list(dict.fromkeys(names))


def read_header(path: Path) -> Header:
    """Parse a .hea file, or say which line is wrong."""
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise ValueError(f"a WFDB header may have at most {MAX_HEADER_BYTES} bytes.")
    raw = path.read_bytes().rstrip(b"\0\x1a")
    if max(raw.count(b"\n"), raw.count(b"\r")) > MAX_WFDB_LINES:
        raise ValueError(f"a WFDB header may have at most {MAX_WFDB_LINES} lines or segments.")
    lines = [(n, decode(line).strip()) for n, line in enumerate(raw.splitlines(), 1) if line]
    comments = [line.strip(" \t#") for _, line in lines if line.startswith("#")]
    lines = [(n, line) for n, line in lines if line and not line.startswith("#")]
    record = _RECORD.fullmatch(" ".join(lines[0][1].split())) if lines else None
    if not record:
        raise ValueError(f"line {lines[0][0] if lines else 1} does not start a WFDB header.")
    n_segments, n_signals, rate, counter, frames, clock = record.groups()
    check_channels(int(n_signals) or 1)  # a record may be annotations alone
    claimed, lines = int(n_segments or n_signals), lines[1:]
    lines, remarks = lines[:claimed], [line for _, line in lines[claimed:]]
    listed = len(lines) + sum(bool(re.fullmatch(r"[^\s:]+\s+\d.*", line)) for line in remarks)
    if claimed != listed:
        kind = "segments" if n_segments else "signals"
        raise ValueError(f"the header claims {claimed} {kind}, but lists {listed}.")
    if not 1e-9 < float(rate or 250) < 1e9:
        raise ValueError(f"the header gives a rate of {rate} Hz.")
    return Header(
        float(rate or 250),  # the format's default
        counter or "",
        max(_integer(frames or "0"), 0) or None,
        _start(clock or ""),
        [*comments, *remarks],
        [] if n_segments else [_signal(path.parent, i, *line) for i, line in enumerate(lines)],
        [_segment(path.parent, *line) for line in lines] if n_segments else [],
    )


def _integer(text: str) -> int:
    return 0 if text == "nan" else int(text.partition(".")[0])


def _signal(folder: Path, index: int, number: int, line: str) -> Signal:
    match = _SIGNAL.fullmatch(line)
    gain, baseline = (float((match and match[key]) or 0) for key in ("gain", "baseline"))
    gain = gain or 200.0  # the format's default
    if not (
        match
        and int(match["per_frame"] or 1)
        and 1e-299 <= abs(gain) < 1e300
        and abs(baseline) < 1e18
    ):
        raise ValueError(f"line {number} does not describe a signal: {line[:80]!r}.")
    numbers = dict(enumerate(map(_integer, (match["numbers"] or "").split())))
    if len(numbers) < 5 and re.match(r"-?\d{19}", match["name"] or ""):
        raise ValueError(f"line {number} has a number of too many digits.")
    zero = numbers.get(1, 0)
    is_differences = int(match["format"]) == 8
    return Signal(
        _within(folder, match["file"], "", number),
        int(match["format"]),
        int(match["per_frame"] or 1),
        int(match["skew"] or 0),
        int(match["offset"] or 0),
        gain,
        baseline if match["baseline"] else zero,
        numbers.get(2, zero if is_differences else 0),
        numbers.get(3, 0),
        tidy_unit(match["unit"] or "mV"),
        match["name"] or f"signal {index}",
    )


def _segment(folder: Path, number: int, line: str) -> tuple[str, int]:
    match = _SEGMENT.fullmatch(line)
    if not match:
        raise ValueError(f"line {number} does not describe a segment: {line[:80]!r}.")
    return _within(folder, match[1], ".hea", number), int(match[2])


def _within(folder: Path, name: str, suffix: str, number: int) -> str:
    """Some headers name their files by the folder they once were in. None may lead outside."""
    parts = re.split(r"[/\\:]", name)
    if ".." in parts or "\0" in name or len(name.encode()) > 240:
        raise ValueError(f"line {number} names {name[:80]!r}, which is not beside the header.")
    inside = "/".join(filter(None, parts))
    return inside if len(parts) > 1 and (folder / (inside + suffix)).is_file() else parts[-1]


def _start(text: str) -> datetime | time | None:
    for form in ("%d-%b-%Y %H:%M:%S", "%Y-%m-%d %H:%M:%S"):  # of the PhysioNet challenges
        with suppress(ValueError):
            return datetime.strptime(text, form)
    clock_text, day = [*text.split(), "", ""][:2]
    clock = None
    with suppress(ValueError):
        if match := _CLOCK.fullmatch(clock_text):
            hours, minutes, seconds, fraction = match.groups("0")
            clock = time(int(hours), int(minutes), int(seconds), int(fraction[:6].ljust(6, "0")))
            return datetime.combine(datetime.strptime(day, "%d/%m/%Y"), clock)
    return clock
