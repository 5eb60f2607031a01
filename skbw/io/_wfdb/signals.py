"""The signal files of a WFDB record, in each of the formats."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw.io._errors import naming
from skbw.io._limits import check_gaps
from skbw.io._mat import load_mat
from skbw.io._samples import Decode, Frames, columns_of, frames_per_chunk, from_24_bits, read_bytes
from skbw.io._wfdb.header import Header, Signal

NULL = 0  # the format of a signal that has no file
_DIFFERENCES = 8
_FLAC = (508, 516, 524)
# For each format: the bits of a sample, and the samples and bytes of the least whole group.
_PACKING = {
    8: (8, 1, 1), 80: (8, 1, 1), 16: (16, 1, 2), 61: (16, 1, 2), 160: (16, 1, 2),
    24: (24, 1, 3), 32: (32, 1, 4), 212: (12, 2, 3), 310: (10, 3, 4), 311: (10, 3, 4),
}  # fmt: skip


def by_file(header: Header) -> dict[str, list[Signal]]:
    """Group the signals that have a file."""
    groups: dict[str, list[Signal]] = {}
    for signal in header.signals:
        if signal.format != NULL:
            groups.setdefault(signal.file, []).append(signal)
    return groups


def missing_value(format: int) -> float:
    """Return the integer that marks a gap."""
    if format == _DIFFERENCES:
        return np.nan
    return -(2.0 ** ((format - 500 if format in _FLAC else _PACKING[format][0]) - 1))


def count_frames(header: Header, folder: Path) -> int:
    """Return the length of a single-segment record, if its files hold that much."""
    if not header.signals:
        raise ValueError("it has no signals. skbw.datasets.load_annotations reads its annotations.")
    frames = header.frames
    for file, signals in by_file(header).items():
        if not (folder / file).is_file():
            raise ValueError(f"its signal file {file} is missing. Put it beside the header.")
        held = _frames_held(folder / file, signals)
        frames = held if frames is None else frames
        if not 0 < frames <= held or any(
            signal.skew > held * signal.per_frame for signal in signals
        ):
            raise ValueError(
                f"the header claims {frames} samples, but {file} holds {held}. "
                "The file may be cut off; copy it again."
            )
    if not frames:
        raise ValueError("it has no samples.")
    return frames


def open_frames(path: Path, signals: Sequence[Signal], frames: int, record_width: int) -> Frames:
    """Open one signal file of a record whose frames hold `record_width` samples in all."""
    per_chunk = -(-frames_per_chunk(record_width) // 6) * 6  # whole groups in any format
    first = signals[0]
    if _is_resaved(path, signals):
        table = _load_counts(path, len(signals), frames)
        return Frames(frames, per_chunk, lambda start, stop: table[start:stop])
    decode = partial(_decode_flac if first.format in _FLAC else _decode, path, signals)
    if first.format == _DIFFERENCES:
        return Frames(frames, per_chunk, _summing(decode, signals, per_chunk))
    return Frames(frames, per_chunk, decode)


def _frames_held(path: Path, signals: Sequence[Signal]) -> int:
    first, width = signals[0], sum(signal.per_frame for signal in signals)
    size = path.stat().st_size
    if first.format in _FLAC:
        with _open_flac(path, signals) as flac:
            check_gaps(flac.frames * flac.channels, 8 * size, f"{path.name} is nearly empty: ")
            return max(int(flac.frames) - first.offset, 0) // first.per_frame
    if first.format not in _PACKING:
        raise ValueError(f"{path.name} has the format {first.format}, which cannot be read.")
    if _is_resaved(path, signals):
        with naming(path.name):
            return load_mat(path)[0].shape[1]
    _, samples, group = _PACKING[first.format]
    return max(size - first.offset, 0) * samples // group // width


def _decode(path: Path, signals: Sequence[Signal], start: int, stop: int) -> NDArray[Any]:
    first, width = signals[0], sum(signal.per_frame for signal in signals)
    _, samples, group = _PACKING[first.format]
    count = (stop - start) * width
    at = first.offset + start * width // samples * group
    data = read_bytes(path, at, -(-count // samples) * group)
    return _unpack(data, first.format)[:count].reshape(-1, width)


def _unpack(data: NDArray[np.uint8], format: int) -> NDArray[Any]:
    match format:
        case 24:
            return from_24_bits(data)
        case 80:
            return (data ^ 0x80).view("i1")
        case 160:
            return (data.view("<u2") ^ 0x8000).view("i2")
        case 212:
            a, shared, b = data.reshape(-1, 3).T.astype(np.int16)
            parts = [a | (shared & 15) << 8, b | shared >> 4 << 8]
        case 310:
            a, b = data.view("<u2").reshape(-1, 2).T
            parts = [a >> 1, b >> 1, a >> 11 | b >> 11 << 5]
        case 311:
            parts = [data.view("<u4") >> shift for shift in (0, 10, 20)]
        case _:
            return data.view({8: "i1", 16: "<i2", 61: ">i2", 32: "<i4"}[format])
    unused = 16 - _PACKING[format][0]  # shifted out and back, which spreads the sign
    return np.stack(parts, axis=1).astype(np.int16).ravel() << unused >> unused


def _summing(decode: Decode, signals: Sequence[Signal], per_chunk: int) -> Decode:
    """Turn first differences into values, and remember the levels at which each chunk starts."""
    levels = {0: [signal.first_value for signal in signals]}
    columns = columns_of([signal.per_frame for signal in signals])

    def summed(start: int, stop: int) -> NDArray[Any]:
        for at in range(max(levels), start, per_chunk):
            summed(at, at + per_chunk)
        table = decode(start, stop).astype(np.int64)
        for own, level in zip(columns, levels[start], strict=True):
            table[:, own] = level + table[:, own].cumsum().reshape(len(table), -1)
        levels[stop] = [table[-1, own.stop - 1] for own in columns]
        return table

    return summed


def _open_flac(path: Path, signals: Sequence[Signal]) -> Any:
    import soundfile

    try:
        flac = soundfile.SoundFile(path)
    except RuntimeError:
        raise ValueError(f"{path.name} is damaged, or is no FLAC file.") from None
    if flac.channels != len(signals) or len({signal.per_frame for signal in signals}) > 1:
        flac.close()
        raise ValueError(f"{path.name} does not have the signals that the header lists.")
    return flac


def _decode_flac(path: Path, signals: Sequence[Signal], start: int, stop: int) -> NDArray[Any]:
    per_frame = signals[0].per_frame
    with _open_flac(path, signals) as flac:
        try:
            flac.seek(signals[0].offset + start * per_frame)
            table = flac.read((stop - start) * per_frame, "int32", always_2d=True)
            table >>= 32 - int(flac.subtype.strip("PCMS_"))  # they come scaled to 32 bits
            return table.reshape(stop - start, per_frame, -1).mT.reshape(stop - start, -1)
        except (RuntimeError, ValueError):
            raise ValueError(f"{path.name} is cut off or damaged; copy it again.") from None


def _is_resaved(path: Path, signals: Sequence[Signal]) -> bool:
    """Tell whether a header points at byte 24 of a .mat file that has no bare integers there."""
    if path.suffix.lower() != ".mat" or signals[0].offset != 24:
        return False
    with path.open("rb") as file:
        start = file.read(8)
    kind, rows = int.from_bytes(start[:4], "little"), int.from_bytes(start[4:], "little")
    bare = kind == {16: 30, 32: 20}.get(signals[0].format, kind)
    return any(start) and not (bare and rows == len(signals))


def _load_counts(path: Path, n_signals: int, frames: int) -> NDArray[np.int64]:
    rows, _ = load_mat(path)
    if rows.shape != (n_signals, frames):
        raise ValueError(
            f"the header claims {(n_signals, frames)} values, but {path.name} holds {rows.shape}."
        )
    if np.any(np.abs(rows - np.rint(rows)) > 0):
        raise ValueError(
            f"{path.name} holds no ADC counts, so the header's gains may not apply. "
            "Move it away from the header, and pass fs."
        )
    return np.nan_to_num(rows.T, nan=-(2**15)).astype(np.int64)
