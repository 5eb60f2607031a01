"""A recording in memory, whatever file it came from."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skbw.io._samples import Floats, Load, Samples, stretches
from skbw.io._spelling import printable

SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'  # WFDB's labels, each at its code
_SYMBOLS = set(SYMBOLS) - {" "}


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal of a file, at its own rate.

    Attributes
    ----------
    name : str
    values : ndarray of shape (n_samples,)
        In physical units, with NaN in gaps.
    fs : float
        Samples per second.
    unit : str
        Empty if the file does not tell.
    step : float or None
        One step of the ADC, in `unit`, if the file tells.
    header : dict
        What only the source's format can say of the channel, kept for writing it back.
    """

    name: str
    values: NDArray[np.float64] = field(repr=False)
    fs: float
    unit: str = ""
    step: float | None = field(default=None, repr=False)
    header: Mapping[str, Any] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False)
class Annotations:
    """Events in a recording, such as beat labels or markers.

    Attributes
    ----------
    times : ndarray of float
        Seconds from the start.
    fs : float
        The rate in which `samples` counts.
    symbols : ndarray of str
        WFDB's label of each event, such as ``"N"``. Free text has the label ``'"'``.
    notes : ndarray of str
        The text of each event (WFDB's aux note); often empty.
    durations : ndarray of float
        Seconds; NaN for an instant.
    header : dict
        What only the source's format can say of the events, kept for writing them back.
    """

    times: NDArray[np.float64]
    fs: float
    symbols: NDArray[Any]
    notes: NDArray[Any]
    durations: NDArray[np.float64]
    header: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_texts(
        cls, times: ArrayLike, fs: float, texts: Sequence[str], durations: ArrayLike = np.nan
    ) -> "Annotations":
        """Make events at `times`, in seconds. This undoes the property `texts`."""
        count = len(texts)
        pairs = [text.partition(" ")[::2] for text in texts]
        if not all(symbol in _SYMBOLS for symbol, _ in pairs) or all(note for _, note in pairs):
            pairs = [('"', text) for text in texts]
        return cls(
            np.asarray(times, dtype=float),
            fs,
            np.array([symbol for symbol, _ in pairs], dtype=str),
            np.array([note for _, note in pairs], dtype=object),
            np.full(count, durations, dtype=float),
        )

    @property
    def samples(self) -> NDArray[np.int64]:
        """The sample number of each event."""
        return np.rint(self.times * self.fs).astype(np.int64)

    @property
    def texts(self) -> list[str]:
        """The label and the note of each event, as one text."""
        return [
            str(note) if symbol == '"' and note else f"{symbol} {note}".rstrip()
            for symbol, note in zip(self.symbols, self.notes, strict=True)
        ]

    def _is_rhythm(self) -> NDArray[np.bool_]:
        """Which events mark a rhythm, such as ``(AFIB``. It lasts until the next such event."""
        marks = np.isin(self.symbols, ["+", '"'])
        marks[marks] = [re.fullmatch(r"\(\w+[\0 ]*", x) is not None for x in self.notes[marks]]
        return marks

    def _between(self, start: float, stop: float) -> "Annotations":
        ends = self.times + np.nan_to_num(self.durations)
        kept = ((self.times >= start) | (ends > start)) & (self.times < stop)
        earlier = np.flatnonzero(self._is_rhythm() & (self.times <= start))
        if len(earlier):
            kept[earlier[self.times[earlier] == self.times[earlier].max()][-1]] = True
        times = np.maximum(self.times[kept], start)
        durations = (np.minimum(ends[kept], stop) - times).clip(0) + 0 * self.durations[kept]
        symbols, notes = self.symbols[kept], self.notes[kept]
        header = dict(self.header)
        if len(places := header.get("places", ())) == len(self) > 0:  # among the source's events
            header["places"] = places[kept]
        return Annotations(times - start, self.fs, symbols, notes, durations, header)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"<Annotations: {len(self)} events>"


@dataclass(frozen=True, eq=False, init=False)
class Recording:
    """The ECG leads of a record, and all else that its file held.

    Parameters
    ----------
    signals : array-like of shape (n_leads, n_samples) or (n_samples,)
        In physical units, with NaN in gaps.
    fs : float
        Samples per second.
    leads : sequence of str, optional
        A name for each lead. By default ``ECG1``, ``ECG2`` and so on.
    units : str or sequence of str, optional
        One unit for all leads, or one for each. Empty means unknown.
    others : sequence of Channel, optional
        The channels that are not among the leads.
    annotations : dict of str to Annotations, optional
        By the extension of a WFDB annotation file, or the name of a marker column.
    start : datetime or time, optional
        The clock at the first sample.
    comments : sequence of str, optional
        Lines of free text.
    header : dict, optional
        What only the source's format can say, kept for writing it back.

    Examples
    --------
    >>> recording = Recording([[0.0, 1.0, 0.5]], 360, ["II"], "mV")
    >>> recording.with_signals(recording.signals - 0.5)
    <Recording: II (mV); 3 samples at 360 Hz>
    """

    signals: NDArray[np.float64]
    fs: float
    leads: list[str]
    units: list[str]
    others: tuple[Channel, ...]
    annotations: dict[str, Annotations]
    start: datetime | time | None
    comments: tuple[str, ...]
    header: dict[str, Any]

    def __init__(
        self,
        signals: ArrayLike,
        fs: float,
        leads: Sequence[str] | None = None,
        units: str | Sequence[str] = "",
        *,
        others: Sequence[Channel] = (),
        annotations: Mapping[str, Annotations] | None = None,
        start: datetime | time | None = None,
        comments: Sequence[str] = (),
        header: Mapping[str, Any] | None = None,
    ) -> None:
        rows = _as_rows(signals)
        if leads is None:
            leads = default_names(len(rows))
        leads = [leads] if isinstance(leads, str) else [str(name) for name in leads]
        units = [units] * len(rows) if isinstance(units, str) else list(units)
        if not len(leads) == len(units) == len(rows):
            raise ValueError(
                f"signals of shape {rows.shape} need {len(rows)} leads and units, not "
                f"{len(leads)} and {len(units)}. The shape must be (n_leads, n_samples)."
            )
        vars(self).update(
            signals=rows,
            fs=check_rate(fs),
            leads=leads,
            units=units,
            others=tuple(others),
            annotations=dict(annotations or {}),
            start=start,
            comments=tuple(comments),
            header=dict(header or {}),
        )

    def with_signals(self, signals: ArrayLike) -> "Recording":
        """Return a copy that has other values in its leads, and keeps all else.

        Parameters
        ----------
        signals : array-like of shape (n_leads, n_samples)
            The shape of the present signals. A single lead may be 1-D.

        Returns
        -------
        Recording
        """
        rows = _as_rows(signals)
        if rows.shape != self.signals.shape:
            raise ValueError(
                f"signals has shape {rows.shape}, but the recording has {self.signals.shape}. "
                "Pass (n_leads, n_samples), or make a new Recording."
            )
        return replace(self, signals=rows)

    def between(self, start: float = 0.0, stop: float | None = None) -> "Recording":
        """Return a copy of a part, with its annotations, its other channels and its own start.

        The times of the annotations count from the part's first sample. An annotated rhythm or
        another lasting event that began earlier is marked at that sample.

        Parameters
        ----------
        start, stop : float
            Seconds from the first sample, also if they are ints. The sample at `stop` is left out.
            None, or a time past the end, stands for the end.

        Returns
        -------
        Recording

        Examples
        --------
        >>> Recording(np.zeros(36_000), 360, ["II"], "mV").between(60, 70)
        <Recording: II (mV); 3600 samples at 360 Hz>
        """
        duration = self.signals.shape[1] / self.fs
        times = start, duration if stop is None else stop
        first = last = 0
        if all(isinstance(each, Real) and float(each) >= 0 for each in times):
            first, last = (round(min(each, duration) * self.fs) for each in times)
        if first >= last:
            raise ValueError(
                f"There are no samples between {start!r} and {stop!r}. Give two times in seconds, "
                f"in order, from 0 to the recording's length of {duration:g} s."
            )
        start, stop = first / self.fs, last / self.fs
        others = []
        for channel in self.others:
            count = max(1, round((stop - start) * channel.fs))
            at = max(0, min(round(start * channel.fs), len(channel.values) - 1))
            others.append(replace(channel, values=np.array(channel.values[at : at + count])))
        return replace(
            self,
            signals=self.signals[:, first:last].copy(),
            others=tuple(others),
            annotations={key: each._between(start, stop) for key, each in self.annotations.items()},
            start=later(self.start, start),
        )

    def __repr__(self) -> str:
        names = printable(", ".join(map(label, self.leads, self.units)))
        return f"<Recording: {names}; {self.signals.shape[1]} samples at {self.fs:g} Hz>"


@dataclass
class Contents:
    """What a reader finds in a file, or a writer puts there. The values may still be on disk."""

    channels: list[Channel]
    annotations: dict[str, Annotations] = field(default_factory=dict)
    start: datetime | time | None = None
    comments: Sequence[str] = ()
    header: dict[str, Any] = field(default_factory=dict)
    leads: Sequence[int] = ()  # places of channels; a reader may leave them to the names


def lazy_channel(name: str, length: int, load: Load, *fields: Any) -> Channel:
    """Make a channel for Contents, whose values can only be sliced, and are read when they are."""
    return Channel(name, cast(Floats, Samples(length, load)), *fields)


def contents_of(recording: Recording) -> Contents:
    """Put the leads of a recording back among the other channels, in the source's order."""
    sources = recording.header.get("leads", ())
    if len(sources) != len(recording.leads):
        sources = [(place, None, {}) for place in range(len(recording.leads))]
    channels, leads = list(recording.others), {}
    for row in sorted(range(len(sources)), key=lambda row: sources[row][0]):
        place, step, header = sources[row]
        name, unit = recording.leads[row], recording.units[row]
        leads[row] = Channel(name, recording.signals[row], recording.fs, unit, step, header)
        channels.insert(place, leads[row])
    places = [channels.index(leads[row]) for row in sorted(leads)]
    return Contents(
        channels,
        recording.annotations,
        recording.start,
        recording.comments,
        recording.header,
        places,
    )


def recording_of(contents: Contents) -> Recording:
    """Read all values into memory. The leads must have been chosen."""
    channels = contents.channels
    leads = {place: channels[place] for place in contents.leads}
    first = channels[contents.leads[0]]
    signals = np.empty((len(leads), len(first.values)))
    arrays = dict(zip(leads, signals, strict=True))
    arrays |= {p: np.empty(len(c.values)) for p, c in enumerate(channels) if p not in leads}
    for place, start, values in stretches([channel.values for channel in channels]):
        arrays[place][start : start + len(values)] = values
    return Recording(
        signals,
        first.fs,
        [c.name for c in leads.values()],
        [c.unit for c in leads.values()],
        others=[replace(c, values=arrays[p]) for p, c in enumerate(channels) if p not in leads],
        annotations=contents.annotations,
        start=contents.start,
        comments=contents.comments,
        header={**contents.header, "leads": [(p, c.step, c.header) for p, c in leads.items()]},
    )


def later(start: datetime | time | None, seconds: float) -> datetime | time | None:
    """Return the clock some seconds after a start, which may have no date or be unknown."""
    if isinstance(start, time):
        return (datetime.combine(date(2000, 1, 1), start) + timedelta(seconds=seconds)).timetz()
    return start and start + timedelta(seconds=seconds)


def default_names(count: int) -> list[str]:
    """Name leads that came with no names."""
    return [f"ECG{number + 1}" for number in range(count)]


def label(name: str, unit: str) -> str:
    """Join a name and its unit, as in ``II (mV)``."""
    return f"{name} ({unit})" if unit else name


def check_rate(fs: Any) -> float:
    """Return `fs` as a float, or refuse it."""
    if isinstance(fs, bool) or not isinstance(fs, int | float | np.number) or not 0 < fs < np.inf:
        raise ValueError(f"fs must be a positive number of samples per second, not {fs!r}.")
    return float(fs)


def _as_rows(signals: ArrayLike) -> NDArray[np.float64]:
    array: Any = np.ma.asanyarray(signals)
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(
            "signals must be real numbers of shape (n_leads, n_samples), not "
            f"{array.dtype} of shape {array.shape}."
        )
    return np.atleast_2d(np.asarray(array.astype(float, copy=False).filled(np.nan)))
