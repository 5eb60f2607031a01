"""From long records to the windows that a Pipeline takes."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skbw.base._names import record_name, records_named
from skbw.base._params import odd
from skbw.base._warnings import _listed, warn
from skbw.beats import find_beats
from skbw.io import Annotations
from skbw.preprocessing._labels import (
    CLASS_OF,
    choose_annotations,
    is_beat,
    main_rhythms,
    nearest_symbols,
)
from skbw.preprocessing._lost import lost_samples
from skbw.preprocessing._overlapping import OverlappingWindows
from skbw.preprocessing._reading import ReadRecords, as_sources, is_path
from skbw.preprocessing._windows import Windows

_LONGEST = 86_400.0  # s
_LONGEST_AT_BEATS = 600.0  # s; each record is padded by as much


def cut_windows(
    records: Any,
    window: float = 30.0,
    step: float | None = None,
    *,
    at: str = "time",
    fs: float | None = None,
    leads: Sequence[str | int] | None = None,
    annotator: str | None = None,
    **options: Any,
) -> Windows:
    """Cut long records into windows of one length, with a table of their times and labels.

    Parameters
    ----------
    records : list of paths and Recordings
        A single one will do. The table names a record by its path, and a Recording by its place in
        the list. To choose the names, pass a dict.
    window : float or int, default=30.0
        Seconds if a float, and samples if an int. Around a beat it is rounded up to an odd number
        of samples.
    step : float or int, default=None
        From the start of one window to that of the next; by default they adjoin. What remains at
        the end of a record, shorter than a window, is left out.
    at : {"time", "beats", "annotations"}, default="time"
        "beats" centres a window on each beat that `skbw.beats.find_beats` finds, and "annotations"
        on each annotated beat. Near a record's ends these are padded with its outer samples.
    fs : float, default=None
        The rate of the result in Hz. By default it is the records' own, which they must share.
    leads : sequence of str or int, default=None
        As for `ReadRecords`: names or positions, and by default the leads of the first record.
    annotator : str, default=None
        The annotations to take the labels from, such as "atr", which is tried first.
    **options
        Other parameters of `ReadRecords`, such as ``dtype="float32"``. The result is in mV.

    Returns
    -------
    Windows

    Examples
    --------
    >>> from skbw.io import Recording
    >>> holter = Recording(np.zeros((2, 25_000)), 250, ["I", "II"], "mV")
    >>> windows = cut_windows({"holter": holter}, window=30.0, step=20.0, fs=100)
    >>> windows.data.shape
    (4, 2, 3000)
    >>> windows.episodes(["N", "AFIB", "AFIB", "N"])
       record label  start  stop
    0  holter     N    0.0  25.0
    1  holter  AFIB   25.0  65.0
    2  holter     N   65.0  90.0
    """
    if at not in ("time", "beats", "annotations"):
        raise ValueError(f"at must be 'time', 'beats' or 'annotations', got {at!r}.")
    if at != "time" and step is not None:
        raise ValueError(f"With at={at!r} the beats place the windows. Leave step out.")
    reader = ReadRecords(fs=fs, leads=leads, **options)
    pieces, starts, tables, durations, length, offset = [], [], [], {}, 0, 0
    for name, source in _named(records).items():
        with records_named([os.fspath(source) if is_path(source) else str(name)]):
            signals, annotations = _read(reader, source, annotator, at, keeps_rate=fs is None)
        rate, n_samples = reader._fs, signals.shape[1]
        if not length:
            length, stride = _lengths(window, step, at, rate)
        lost = lost_samples(signals, rate)
        if at == "time":
            firsts = np.arange(0, n_samples - length + 1, stride)
            columns: dict[str, Any] = {}
        else:
            columns = _beats(signals, lost, rate, annotations, at)
            firsts = columns["sample"] - length // 2
        spans = np.column_stack([firsts, firsts + length])
        gaps = np.searchsorted(np.flatnonzero(lost.any(axis=0)), spans)
        table = {"record": [name] * len(spans), "start": firsts / rate, "stop": spans[:, 1] / rate}
        table["rhythm"] = main_rhythms(annotations, spans / rate)
        table["gap"] = np.diff(gaps)[:, 0] / length
        durations[name] = n_samples / rate
        if len(firsts):
            margin = 0 if at == "time" else length // 2
            pieces.append(
                np.pad(signals, ((0, 0), (margin, margin)), "edge") if margin else signals
            )
            starts.append(firsts + margin + offset)
            offset += pieces[-1].shape[1]
            tables.append(pd.DataFrame(table | columns))

    lack = f"is shorter than window={window}" if at == "time" else "has no beats"
    if not tables:
        raise ValueError(f"There are no windows, since every record {lack}.")
    table = pd.concat(tables, ignore_index=True)
    used = set(table["record"].unique())
    if empty := [str(name) for name in durations if name not in used]:
        warn(f"No window comes from {_listed(empty)}. Each such record {lack}.")
    table = table.fillna({"symbol": "", "aami": ""})
    data: Any = OverlappingWindows(
        pieces.pop() if len(pieces) == 1 else np.hstack(pieces), np.concatenate(starts), length
    )
    pieces.clear()
    if at == "time" and stride >= length:
        data = np.array(data, order="C")
    return Windows(data, table, reader._fs, reader.leads_, durations)


def _named(records: Any) -> dict[Any, Any]:
    if isinstance(records, Mapping):
        return dict(zip(records, as_sources(list(records.values())), strict=True))
    sources = as_sources([records] if is_path(records) or hasattr(records, "signals") else records)
    if not any(map(is_path, sources)):
        return dict(enumerate(sources))
    named: dict[Any, Any] = {}
    for number, source in enumerate(sources):
        name = os.fspath(source) if is_path(source) else str(number)
        named[f"{name} ({number})" if name in named else name] = source
    return named


def _read(
    reader: ReadRecords, source: Any, annotator: str | None, at: str, keeps_rate: bool
) -> tuple[NDArray[Any], Annotations | None]:
    """The first record settles the reader's leads, and its rate if it has none."""
    leads = reader._asked_leads() or getattr(reader, "leads_", None)
    recording = reader._open(source, leads) if is_path(source) else source
    reader.fs = recording.fs if reader.fs is None else reader.fs
    if not hasattr(reader, "leads_"):
        reader.fit([recording])
    try:
        if keeps_rate and abs(recording.fs / reader._fs - 1) > 1e-3:
            raise ValueError(
                f"its rate is {recording.fs:g} Hz, but that of the first record is "
                f"{reader.fs:g} Hz. Pass fs, the rate that the windows should have."
            )
        annotations = choose_annotations(recording, annotator)
        if at == "annotations" and (annotations is None or not is_beat(annotations).any()):
            raise ValueError("it has no annotated beats. Pass at='beats' to detect them.")
    except ValueError as error:
        raise ValueError(f"Cannot use record {record_name(0)}: {error}") from error
    return reader._transform_input([recording])[0], annotations


def _lengths(window: Any, step: Any, at: str, fs: float) -> tuple[int, int]:
    """Of a window and of the step, in samples."""
    rule = "An int is a number of samples and a float is seconds"
    lengths, longest = [], _LONGEST if at == "time" else _LONGEST_AT_BEATS
    for name, value in [("window", window), ("step", step)][: 1 if step is None else 2]:
        scale = 1 if isinstance(value, Integral) else fs
        samples = float(value) * scale if isinstance(value, Real) else np.nan
        if not 0.5 < samples <= longest * fs:
            raise ValueError(f"{name}={value!r} must be from one sample to {longest:g} s. {rule}.")
        if isinstance(value, Integral) and samples <= 0.3 * fs:
            warn(f"{name}={value} lasts only {samples / fs:.3g} s. {rule}: {name}={value}.0.")
        lengths.append(round(samples) if at == "time" else odd(samples))
    return lengths[0], lengths[-1]


def _beats(
    signals: NDArray[Any], lost: NDArray[Any], fs: float, annotations: Annotations | None, at: str
) -> dict[str, Any]:
    """The table's columns for windows around beats."""
    symbols = None
    if at == "annotations" and annotations is not None:
        samples = np.rint(annotations.times * fs).astype(np.int64)
        kept = np.flatnonzero(is_beat(annotations) & (samples >= 0) & (samples <= signals.shape[1]))
        kept = kept[np.argsort(samples[kept], kind="stable")]
        samples, symbols = samples[kept].clip(max=signals.shape[1] - 1), annotations.symbols[kept]
        lost = np.isnan(signals)  # annotators may have seen the beats on a rail in another lead
    else:
        samples = find_beats(signals, fs)
        if annotations is not None and is_beat(annotations).any():
            symbols = nearest_symbols(annotations, samples / fs)
    # A gap in all leads that is long enough to hide a beat leaves the interval unknown.
    hidden = np.diff(np.searchsorted(np.flatnonzero(lost.all(axis=0)), samples))
    rr = np.r_[np.nan, np.where(hidden > 0.02 * fs, np.nan, np.diff(samples) / fs), np.nan]
    columns = {"sample": samples, "time": samples / fs}
    columns |= {"rr_before": rr[: len(samples)], "rr_after": rr[1 : len(samples) + 1]}
    if symbols is not None:
        columns |= {"symbol": symbols, "aami": np.array([CLASS_OF.get(x, "") for x in symbols])}
    return columns
