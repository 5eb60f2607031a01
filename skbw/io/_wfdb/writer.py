"""Writing a WFDB record, a stretch at a time."""

import math
import re
import zlib
from datetime import datetime, time
from functools import partial
from pathlib import Path

import numpy as np

from skbw.io._errors import Report
from skbw.io._frames import Extent, common_frame, in_frames, spell_apart, survey
from skbw.io._memo import describe
from skbw.io._recording import Channel, Contents
from skbw.io._samples import Floats
from skbw.io._spelling import one_line, to_ascii
from skbw.io._wfdb.annotations import extension_for, write_annotations

Scale = tuple[float, int]  # gain and baseline


def write_wfdb(path: Path, contents: Contents, note: str | None, lose: Report) -> None:
    """Write a header, one signal file, and a file for each set of annotations."""
    channels, leads = contents.channels, contents.leads
    frame_rate, counts, frames = common_frame(channels, contents.header.get("frame_rate"))
    extents = survey(channels)
    scales = [_scale(c, extents[place], place in leads) for place, c in enumerate(channels)]
    bits = 16 if max(map(_reach, extents, scales)) < 2**15 - 0.5 else 32
    record = re.sub(r"[^-\w]", "_", path.stem, flags=re.ASCII)
    if record != path.stem:  # so that a.b and a_b do not share a signal file
        record += f"-{zlib.crc32(path.stem.encode(errors='replace')):08x}"
    names = spell_apart(channels, [to_ascii(channel.name) for channel in channels], 200)
    units = [re.sub(r"[^\w^%/-]", "_", to_ascii(channel.unit)) or "NU" for channel in channels]

    firsts: list[int] = []
    sums = np.zeros(len(channels), np.int64)
    with path.with_name(f"{record}.dat").open("wb") as file:
        for run in in_frames(channels, counts, frames):
            columns = list(map(partial(_digitise, bits), run, scales, counts))
            file.write(np.hstack(columns).data)
            firsts = firsts or [column[0, 0] for column in columns]
            sums += [column.sum(dtype=np.int64) for column in columns]

    rate = np.format_float_positional(frame_rate, trim="-") + contents.header.get("counter", "")
    lines = [f"{record} {len(channels)} {rate} {frames} {_clock(contents.start)}".rstrip()]
    for place, channel in enumerate(channels):
        (gain, baseline), count = scales[place], counts[place]
        checksum = (int(sums[place]) + 2**15) % 2**16 - 2**15
        lines.append(
            f"{record}.dat {bits}{f'x{count}' * (count > 1)} {gain!r}({baseline})/{units[place]} "
            f"{bits} 0 {firsts[place]} {checksum} 0 {names[place]}"
        )
        if channel.step and 1 / abs(gain) > channel.step * 1.001:
            lose(f"the full resolution of {channel.name!r}")
    memo = describe(channels, names, units, leads)
    fields = [f"{key}: {text}" for key, text in contents.header.get("identification", {}).items()]
    comments = [*contents.comments, *fields, note, memo]
    lines += [f"# {one_line(comment)}" for comment in comments if comment]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", errors="replace", newline="\n")

    for key, annotations in contents.annotations.items():
        target = path.with_suffix(f".{extension_for(key)}")
        while target.exists():
            target = target.with_name(f"{target.name}x")
        write_annotations(target, annotations, frame_rate, lose)


def _digitise(bits: int, values: Floats, scale: Scale, count: int) -> np.ndarray:
    """Return a row of `count` integers for each frame."""
    digital = np.rint(values * scale[0] + scale[1])
    digital[np.isnan(digital)] = -(2 ** (bits - 1))
    return digital.astype(f"<i{bits // 8}").reshape(-1, count)


def _scale(channel: Channel, extent: Extent, is_lead: bool) -> Scale:
    """Return the gain and baseline: the source's own, or else as fine as 32 bits allow."""
    gain, baseline = channel.header.get("gain"), channel.header.get("baseline", 0)
    if "digital_range" in channel.header and not is_lead:
        (low, high), (bottom, top) = (channel.header[f"{k}_range"] for k in ("digital", "physical"))
        gain = (high - low) / (top - bottom)
        baseline = low - bottom * gain
    if gain and abs(baseline) < 2**31 and abs(baseline - round(baseline)) < 1e-6:
        scale = gain, round(baseline)
        if _reach(extent, scale) < 2**31 - 1:
            return scale
    largest = max(abs(extent.low), abs(extent.high), 1e-200)
    finest = math.floor(math.log10(2e9 / largest))
    if extent.decimals is not None and extent.decimals <= finest:  # numbers from a table
        return 10.0**extent.decimals, 0
    return math.floor(2e9 / largest / 10.0**finest) * 10.0**finest, 0


def _reach(extent: Extent, scale: Scale) -> float:
    return max(abs(value * scale[0] + scale[1]) for value in (extent.low, extent.high))


def _clock(start: datetime | time | None) -> str:
    if start is None:
        return ""
    clock = f"{start:%H:%M:%S.%f}".removesuffix(".000000")
    return f"{clock} {start:%d/%m}/{start.year:04}" if isinstance(start, datetime) else clock
