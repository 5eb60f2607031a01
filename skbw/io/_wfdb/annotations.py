"""The annotation files of a WFDB record."""

import os
import re
import time
from collections.abc import Container, Iterator
from contextlib import suppress
from functools import lru_cache
from operator import itemgetter
from pathlib import Path

import numpy as np

from skbw.io._errors import Report, warn
from skbw.io._recording import SYMBOLS, Annotations
from skbw.io._spelling import one_line, to_ascii
from skbw.io._wfdb.events import LAST_CODE, Event, Events, unpack
from skbw.io._wfdb.header import Header

_NOT_ANNOTATIONS = {"hea", "dat", "mat", "edf", "bdf", "npy", "npz", "csv", "tsv", "txt", "zip"}
_SYMBOL = re.compile(r"[!-~]{1,3}")
_MAX_BYTES = 2**25  # some 16 million beats


def read_annotators(path: Path, header: Header, seconds: float) -> dict[str, Annotations]:
    """Read the files beside a header that are its annotations, told by their content."""
    annotators = {}
    for file in _namesakes(path, header.files()):
        try:
            annotators[file.suffix[1:]] = read_annotations(file, header.frame_rate, seconds)
        except ValueError:
            if file.suffix in (".atr", ".qrs", ".ann"):
                warn(file, "it is damaged, so its annotations are left out.")
    return annotators


def annotation_files(path: Path, ignored: set[str]) -> Iterator[Path]:
    """Yield the whole annotation files beside a header, but for the names in `ignored`."""
    for file in _namesakes(path, ignored):
        with suppress(ValueError):
            if unpack(_bytes(file)).has_end:
                yield file


def read_annotations(path: Path, frame_rate: float, seconds: float = np.inf) -> Annotations:
    """Read one annotation file of a record that has this many frames per second."""
    try:
        found = unpack(raw := _bytes(path))
    except ValueError:
        raise ValueError(f"{path.name} is cut off, or is no WFDB annotation file.") from None
    times, symbols, notes = _columns(found, frame_rate)
    if not found.has_end:
        # Most bytes pass for annotations, so without the end mark more proof is needed.
        codes = [event.code for event in found.events]
        is_text = re.search(rb"[\0-\x08]", raw) is None or len(codes) < raw.count(0) / 20
        if is_text or not codes or max(codes) > LAST_CODE or times.max() > seconds + 1:
            raise ValueError(f"{path.name} is no WFDB annotation file.")
        warn(path, f"it has no end mark, and may be cut off after its {len(codes)} annotations.")
        raw += bytes(2)
    source = {"bytes": raw, "frame_rate": frame_rate, "places": np.arange(len(times))}
    return Annotations(times, frame_rate, symbols, notes, np.full(len(times), np.nan), source)


def has_subtypes(annotations: Annotations) -> bool:
    """Tell whether events came with fields that only WFDB has."""
    events = unpack(annotations.header.get("bytes", bytes(2))).events
    return any(event.subtype or event.chan or event.num for event in events)


def extension_for(key: str) -> str:
    """Return the extension of the file for a set of annotations."""
    extension = re.sub(r"[^\w-]", "", key, flags=re.ASCII)[:64] or "ann"
    return f"{extension}ann" if extension.lower() in _NOT_ANNOTATIONS else extension


def write_annotations(
    path: Path, annotations: Annotations, frame_rate: float, lose: Report
) -> None:
    """Write an annotation file; byte for byte as it was read, if that still holds."""
    raw = annotations.header.get("bytes", bytes(2))
    source = unpack(raw)
    columns = annotations.times, annotations.symbols, annotations.notes
    if np.any(annotations.durations > 0):
        lose("the durations of annotations")
    if all(map(np.array_equal, _columns(source, frame_rate), columns)):
        path.write_bytes(raw)
        return
    if not len(annotations):
        path.write_bytes(bytes(2))
        return
    import wfdb

    if "places" in annotations.header:
        source.events = [source.events[place] for place in annotations.header["places"]]
    if len(source.events) != len(annotations):
        if has_subtypes(annotations):
            lose("the subtype, chan and num of annotations that were added to or taken from")
        source.events = [Event(0, 0)] * len(annotations)
    labels = _own_labels(source, set(annotations.symbols.tolist()))
    known = {symbol for _, symbol, _ in labels} | set(SYMBOLS.replace(" ", ""))
    rows = []
    for event, sample, symbol, note in zip(
        source.events, annotations.samples.tolist(), *columns[1:], strict=True
    ):
        symbol, text = (str(symbol), note) if symbol in known else ('"', f"{symbol} {note}")
        if (written := to_ascii(text)[:255]) != one_line(text):
            lose("the exact text of annotations that are long or not ASCII")
        if sample < 0 or event.num > 127:
            lose("a negative time or num of annotations")
        # Other programs take any note at sample 0 for a definition, and skip it.
        numbers = max(sample, symbol == '"'), event.subtype, event.chan, event.num % 128
        rows.append((*numbers, symbol, written))
    samples, subtypes, chans, nums, symbols, notes = zip(
        *sorted(rows, key=itemgetter(0)), strict=True
    )
    wfdb.wrann(
        "_",  # it refuses many names, so the file is renamed
        "new",
        np.array(samples, np.int64),
        list(symbols),
        np.array(subtypes).astype(np.int8).astype(int),
        np.array(chans),
        np.array(nums),
        list(notes),
        fs=annotations.fs,
        custom_labels=labels or None,
        write_dir=str(path.parent),
    )
    path.with_name("_.new").rename(path)


def _own_labels(found: Events, wanted: set[str]) -> list[tuple[int, str, str]]:
    """Return the code, symbol and meaning of a file's own labels, and of new ones that fit."""
    spare = [code for code in range(len(SYMBOLS), LAST_CODE + 1) if code not in found.labels]
    new = sorted(filter(_SYMBOL.fullmatch, wanted - set(found.symbols().values())))
    labels = found.labels | {code: (each, "") for code, each in zip(spare, new, strict=False)}
    return [
        (code, symbol, to_ascii(meaning) or symbol)
        for code, (symbol, meaning) in labels.items()
        if 0 < code <= LAST_CODE and _SYMBOL.fullmatch(symbol)
    ]


def _columns(found: Events, frame_rate: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    symbols = found.symbols()
    return (
        np.array([event.sample for event in found.events], float) / (found.fs or frame_rate),
        np.array([symbols[event.code] for event in found.events], dtype=str),
        np.array([event.note for event in found.events], dtype=object),
    )


def _namesakes(header: Path, ignored: Container[str]) -> Iterator[Path]:
    folder = header.absolute().parent
    changed = folder.stat().st_mtime
    is_settled = time.time() - changed > 2  # a second change may not show in a coarse clock
    listing = _extensions(folder, changed if is_settled else object())
    paths = (header.with_name(f"{header.stem}.{each}") for each in listing.get(header.stem, ()))
    return (path for path in paths if path.name not in ignored and path.is_file())


@lru_cache(4)
def _extensions(folder: Path, version: object) -> dict[str, list[str]]:
    """List a folder once for all its records, of which there may be many thousands."""
    found: dict[str, list[str]] = {}
    for name in sorted(os.listdir(folder)):  # noqa: PTH208 (much faster)
        stem, _, extension = name.rpartition(".")
        if extension.lower() not in _NOT_ANNOTATIONS:
            found.setdefault(stem, []).append(extension)
    return found


def _bytes(path: Path) -> bytes:
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError("it is too large.")
    return path.read_bytes()
