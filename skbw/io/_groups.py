"""Hospital files laid out as their parser expects: one group of leads, after the header."""

import shutil
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree

from skbw._extras import require

Part = tuple[Path, float, datetime | None]  # a file, its seconds after the first, and its start
_ISHNE_HEADER = 522


def split_groups(path: Path, kind: str, folder: Path) -> list[Part]:
    """Write a file into `folder` for each group of leads, unless `path` will do as it is."""
    split = {"DICOM": _dicom, "HL7 aECG": _aecg, "ISHNE": _ishne}.get(kind)
    with suppress(ElementTree.ParseError, ValueError):  # the parser mends more, or names the fault
        if split and (parts := list(split(path, folder))):
            return parts
    return [(path, 0.0, None)]


def _dicom(path: Path, folder: Path) -> Iterator[Part]:
    data = require("pydicom").dcmread(path)
    groups = list(data.get("WaveformSequence") or ())
    rhythms = [each for each in groups if each.get("WaveformOriginality") != "DERIVED"]
    medians = [each for each in groups if each not in rhythms and "MultiplexGroupLabel" in each]
    for number, group in enumerate(rhythms):
        part = path
        if len(rhythms) > 1 or group is not groups[0]:
            data.WaveformSequence = [group, *medians[:1]]
            data.save_as(part := folder / f"{number}.dcm")
        yield part, float(group.get("MultiplexGroupTimeOffset") or 0) / 1000, None


def _aecg(path: Path, folder: Path) -> Iterator[Part]:
    tree = ElementTree.parse(path)
    for series in tree.findall("{*}component/{*}series")[:1]:
        sets = [each for each in series if each.find("{*}sequenceSet") is not None]
        for number, chosen in enumerate(sets):
            series[:] = [each for each in series if each not in sets] + [chosen]
            tree.write(part := folder / f"{number}.xml")
            head = next(chosen.iterfind(".//{*}head"), {"value": "0"})
            if (value := head.get("value", "0"))[:14].isdigit() and len(value) >= 14:
                rest = timedelta(seconds=float(value[14:].replace("+", "-").split("-")[0] or 0))
                start = datetime.strptime(value[:14], "%Y%m%d%H%M%S") + rest
                yield part, (start - datetime(2000, 1, 1)).total_seconds(), start
            else:
                yield part, float(value) / (1000 if head.get("unit") == "ms" else 1), None


def _ishne(path: Path, folder: Path) -> Iterator[Part]:
    with path.open("rb") as file:
        size, _, _, offset = struct.unpack("<4i", file.read(26)[10:])
    if _ISHNE_HEADER + size < offset < path.stat().st_size:
        with Path(shutil.copyfile(path, folder / "0.ecg")).open("rb+") as copy:
            copy.write(b"ISHNE1.0" + struct.pack("<hi", 0, offset - _ISHNE_HEADER))  # no checksum
        yield folder / "0.ecg", 0.0, None
