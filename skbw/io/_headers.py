"""What can be known of a WFDB or EDF record without reading its samples."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from skbw.io._edf import header as edf
from skbw.io._files import _locate
from skbw.io._leads import find_ecg, tidy_unit
from skbw.io._memo import PREFIX
from skbw.io._recording import Channel
from skbw.io._wfdb.header import read_header
from skbw.io._wfdb.signals import count_frames

SUFFIXES = (".hea", ".edf", ".bdf", ".rec")


class Description(NamedTuple):
    """Of a record's ECG leads, or of all its channels if no name tells."""

    fs: float
    n_samples: int
    leads: list[str]
    comments: list[str]
    flaw: str = ""  # of its signal files, as far as their sizes show


def describe(path: Path) -> Description:
    """Read a header, or raise a ValueError."""
    if path.suffix.lower() != ".hea":
        found, channels = edf.read_header(path, lambda doubt: None), []
        for place, signal in found.signals().items():
            fs, unit = found.counts[place] / found.duration, tidy_unit(signal.physical_dimension)
            channels.append(Channel(signal.label.strip(), np.empty(0), fs, unit))
        fields = [f"{key}: {text}" for key, text in found.identification().items()]
        return _of_leads(channels, found.records * found.duration, fields)
    header, flaw = read_header(path), ""
    frames, signals = header.frames or 0, header.signals
    try:
        if header.segments:
            frames = sum(length for _, length in header.segments)
            signals = read_header(path.parent / header.files()[0]).signals if header.files() else []
        else:
            frames = count_frames(header, path.parent)
    except ValueError as error:
        flaw = str(error)
    channels = [
        Channel(x.name, np.empty(0), header.frame_rate * x.per_frame, x.unit) for x in signals
    ]
    comments = [line for line in header.comments if not line.startswith(PREFIX)]
    return _of_leads(channels, frames / header.frame_rate, comments)._replace(flaw=flaw)


def files_of_record(path: Path) -> list[Path]:
    """Return every file from which the signals of this path are read."""
    path = _locate(path)
    if path.suffix.lower() != ".hea":
        return [path]
    header = read_header(path)
    files = [path.parent / name for name in header.files()]
    if header.segments:
        files += [part.parent / name for part in files for name in read_header(part).files()]
    return list(dict.fromkeys([path, *files]))


def _of_leads(channels: list[Channel], seconds: float, comments: list[str]) -> Description:
    if not channels:
        raise ValueError("it holds no signals.")
    leads = [channels[place] for place in find_ecg(channels)] or channels
    fs = max(lead.fs for lead in leads)
    return Description(fs, round(seconds * fs), [lead.name for lead in leads], comments)
