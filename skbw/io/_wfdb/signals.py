"""The signal files of a WFDB record. The package wfdb decodes them, a stretch at a time."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from skbw import _compat
from skbw.io._errors import naming
from skbw.io._limits import check_gaps
from skbw.io._mat import load_mat
from skbw.io._samples import Decode, Frames, Integers, frames_per_chunk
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
    widths = [signal.per_frame for signal in signals]
    decode: Decode = partial(_decode, path, signals, frames)
    if _is_resaved(path, signals):
        decode = partial(_cut, _load_counts(path, len(signals), frames), widths)
    elif signals[0].format == _DIFFERENCES:  # which can only be summed from the start
        decode = partial(_cut, decode(0, frames), widths)
    return Frames(frames, widths, frames_per_chunk(record_width), decode)


def _cut(whole: Integers, widths: Sequence[int], start: int, stop: int) -> Integers:
    return [each[start * n : stop * n] for each, n in zip(whole, widths, strict=True)]


def _frames_held(path: Path, signals: Sequence[Signal]) -> int:
    first, width = signals[0], sum(signal.per_frame for signal in signals)
    size = path.stat().st_size
    if first.format in _FLAC:
        import soundfile

        try:
            flac = soundfile.info(path)
        except RuntimeError:
            raise ValueError(f"{path.name} is damaged, or is no FLAC file.") from None
        check_gaps(flac.frames * flac.channels, 8 * size, f"{path.name} is nearly empty: ")
        return max(int(flac.frames) - first.offset, 0) // first.per_frame
    if first.format not in _PACKING:
        raise ValueError(f"{path.name} has the format {first.format}, which cannot be read.")
    if _is_resaved(path, signals):
        with naming(path.name):
            return load_mat(path)[0].shape[1]
    _, samples, group = _PACKING[first.format]
    return max(size - first.offset, 0) * samples // group // width


def _decode(path: Path, signals: Sequence[Signal], frames: int, start: int, stop: int) -> Integers:
    """wfdb's public reader would parse the header again, and misread it."""
    if "::" in str(path.absolute()):  # wfdb would take it for a chain of addresses
        raise ValueError("the package wfdb cannot open a path that has '::'. Rename the folder.")
    try:
        return _compat.read_wfdb_signals(
            file_name=path.name,
            dir_name=str(path.absolute().parent),
            pn_dir=None,
            fmt=str(signals[0].format),
            n_sig=len(signals),
            sig_len=frames,
            byte_offset=signals[0].offset,
            samps_per_frame=[signal.per_frame for signal in signals],
            skew=[0] * len(signals),
            init_value=[signal.first_value for signal in signals],
            sampfrom=start,
            sampto=stop,
        )
    except (RuntimeError, ValueError, OverflowError) as error:
        raise ValueError(f"{path.name} is cut off or damaged ({error}). Copy it again.") from None


def _is_resaved(path: Path, signals: Sequence[Signal]) -> bool:
    """Tell whether a header points at byte 24 of a .mat file that has no bare integers there."""
    if path.suffix.lower() != ".mat" or signals[0].offset != 24:
        return False
    with path.open("rb") as file:
        start = file.read(8)
    kind, rows = int.from_bytes(start[:4], "little"), int.from_bytes(start[4:], "little")
    bare = kind == {16: 30, 32: 20}.get(signals[0].format, kind)
    return any(start) and not (bare and rows == len(signals))


def _load_counts(path: Path, n_signals: int, frames: int) -> Integers:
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
    return list(np.nan_to_num(rows, nan=-(2**15)).astype(np.int64))
