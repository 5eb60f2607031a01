"""From files to the arrays that the other steps take."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags
from sklearn.utils.parallel import Parallel, delayed

from skbw._arrays import check_no_infinity
from skbw._rate import check_fs
from skbw.base._inputs import pack_records
from skbw.base._names import record_name
from skbw.base._params import StrOptions
from skbw.base._threads import count_jobs
from skbw.base._transformer import SignalTransformer
from skbw.base._types import Signals
from skbw.base._warnings import warn
from skbw.io import Channel, Recording, read
from skbw.io._leads import VOLTS, tidy_unit
from skbw.preprocessing._filtering import resample
from skbw.preprocessing._lead_names import LIMB_LEADS, TWELVE_LEADS, lead_key

_VOLTS = VOLTS | {"µV": VOLTS["uV"]}
_FILLS = {"nan": np.nan, "zero": 0.0}


class _Read(NamedTuple):
    """One record, and what must be said of it."""

    signals: NDArray[Any]
    leads: list[str | int]
    lacks_unit: bool
    notes: Sequence[Warning | str] = ()


class ReadRecords(SignalTransformer):
    """Bring files or Recordings to one rate, unit and order of leads: a Pipeline's first step.

    X is a list, array or column of paths and `skbw.io.Recording` objects. The result is
    (n_records, n_leads, n_samples), or a list if the lengths differ. Rates change as in `Resample`.
    A record that cannot be used raises an error that names it.

    Parameters
    ----------
    fs : float, default=None
        The rate of the result in Hz. It must be given.
    leads : sequence of str or int, default=None
        The leads to take, by name, or by position among a record's ECG leads. Spelling does not
        matter: "II" finds ``ii``, ``Lead II``, ``ECG_II``, ``DII`` and ``MLII``. A missing limb
        lead is derived from two others. None takes the leads of the first record that `fit`
        sees, with the standard ones in their standard order.
    unit : {"mV", "uV", "V"} or None, default="mV"
        The unit of the result. None leaves the numbers as they are, as for counts of an ADC.
    missing : {"error", "nan", "zero"}, default="error"
        What to do about a lead that a record lacks: refuse the record, or fill the lead.
    file_fs : float, default=None
        The rate in Hz of the files that do not tell theirs.
    file_unit : {"mV", "uV", "V"}, default=None
        The unit of the records that do not tell theirs. If None they are taken to be in `unit`
        already, with a warning.
    bad_lines : {"error", "gap"}, default="error"
        As for `skbw.io.read`.
    dtype : {"float64", "float32"}, default="float64"
        The type of the result. float32 halves its memory.
    n_jobs : int, default=None
        The number of processes; -1 for one on each core.

    Attributes
    ----------
    leads_ : list of str or int
        The leads of the result, in order.

    Examples
    --------
    >>> from skbw.io import Recording
    >>> signals = [[300.0] * 720, [100.0] * 720]
    >>> recording = Recording(signals, 360, ["ECG II", "Lead I"], "uV")
    >>> X = ReadRecords(fs=500, leads=["I", "II", "III"]).fit_transform([recording])
    >>> X.shape, X[0, :, 0]
    ((1, 3, 1000), array([0.1, 0.3, 0.2]))
    """

    _parameter_constraints = {
        "leads": [str, Integral, "array-like", None],
        "unit": [StrOptions(set(_VOLTS)), None],
        "missing": [StrOptions({"error", *_FILLS})],
        "bad_lines": [StrOptions({"error", "gap"})],
        "file_unit": [StrOptions(set(_VOLTS)), None],
    }

    def __init__(
        self,
        *,
        fs: float | None = None,
        leads: Sequence[str | int] | None = None,
        unit: str | None = "mV",
        missing: str = "error",
        file_fs: float | None = None,
        file_unit: str | None = None,
        bad_lines: str = "error",
        dtype: Any = "float64",
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.leads = leads
        self.unit = unit
        self.missing = missing
        self.file_fs = file_fs
        self.file_unit = file_unit
        self.bad_lines = bad_lines
        self.dtype = dtype
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and settle the leads. Only the first record may be read."""
        self._validate_all_parameters()
        first = as_sources(X)[0]
        self.leads_ = self._asked_leads() or self._read(0, first, None).leads
        return self

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """The names of the leads."""
        if not hasattr(self, "leads_"):
            raise NotFittedError("ReadRecords knows its leads only after a fit.")
        return np.array(list(map(str, self.leads_)), dtype=object)

    def _transform_input(self, X: Any) -> Any:
        sources = as_sources(X)
        leads = self._asked_leads() or getattr(self, "leads_", None)
        leads = leads or self._read(0, sources[0], None).leads
        n_jobs = min(count_jobs(self.n_jobs), len(sources))
        if n_jobs == 1:
            records = [self._read(*each, leads) for each in enumerate(sources)]
        else:  # a worker may have been started in another folder
            read = partial(delayed(self._read_in_worker), os.getpid())
            records = Parallel(n_jobs)(read(i, _absolute(x), leads) for i, x in enumerate(sources))
        for record in records:
            for note in record.notes:
                warnings.warn(note, stacklevel=3)
        if unitless := [i for i, record in enumerate(records) if record.lacks_unit]:
            more = f" and {len(unitless) - 1} more" * (len(unitless) > 1)
            warn(
                f"No unit is given in {_name(unitless[0], sources[unitless[0]])}{more}, so the "
                f"values were taken for {self.unit}. State it with file_unit."
            )
        return pack_records([record.signals for record in records])

    def _check_parameters(self) -> None:
        if self.file_fs is not None:
            check_fs(self.file_fs, "file_fs")
        if self.dtype not in ("float64", "float32", np.float64, np.float32, float):
            raise ValueError(f"dtype must be 'float64' or 'float32', got {self.dtype!r}.")
        leads = self._asked_leads()
        if leads is not None and not (leads and all(isinstance(x, str | int) for x in leads)):
            raise ValueError(f"leads must be one or more names or positions, got {self.leads!r}.")

    def _asked_leads(self) -> list[str | int] | None:
        if self.leads is None:
            return None
        leads = np.atleast_1d(np.array(self.leads, dtype=object)).tolist()
        return [int(lead) if isinstance(lead, Integral) else lead for lead in leads]

    def _read_in_worker(self, caller: int, *args: Any) -> _Read:
        """Another process's warnings travel with its result. Threads must not catch theirs."""
        if os.getpid() == caller:
            return self._read(*args)
        with warnings.catch_warnings(record=True, action="always") as caught:
            return self._read(*args)._replace(notes=[each.message for each in caught])

    def _read(self, number: int, source: Any, leads: list[str | int] | None) -> _Read:
        recording = self._open(source, leads) if is_path(source) else source
        leads = leads or _own_leads(recording)
        try:
            signals, lacks_unit = self._conformed(recording, leads)
        except ValueError as error:
            raise ValueError(f"Cannot use {_name(number, source)}: {error}") from error
        return _Read(signals.astype(self.dtype, copy=False), leads, lacks_unit)

    def _open(self, path: Any, leads: list[str | int] | None) -> Recording:
        """Read a file as it describes itself, or else with the rate and the leads as hints."""
        errors = []
        for chosen in dict.fromkeys([None, leads and tuple(leads)]):
            for fs in dict.fromkeys([None, self.file_fs]):
                try:
                    return read(path, fs, chosen, bad_lines=self.bad_lines)
                except ValueError as error:
                    errors.append(error)
        if self.file_fs is None and _asks_for_rate(errors[0]):
            raise ValueError(f"{errors[0]} In ReadRecords, that is file_fs.") from errors[0]
        raise next((each for each in errors if not _asks_for_rate(each)), errors[0])

    def _conformed(self, recording: Recording, leads: list[str | int]) -> tuple[Signals, bool]:
        """The leads at one rate and unit, and whether a unit had to be assumed."""
        own = zip(recording.leads, recording.signals, recording.units, strict=True)
        ecg = [Channel(name, values, recording.fs, unit) for name, values, unit in own]
        sums = [_as_sum(lead, ecg, recording.others) for lead in leads]
        lacking = [lead for lead, terms in zip(leads, sums, strict=True) if not terms]
        if lacking and (self.missing == "error" or len(lacking) == len(leads)):
            raise ValueError(
                f"it has no lead {', '.join(map(repr, lacking))}. Choose with leads= from "
                f"{recording.leads}" + ", or pass missing='nan'" * (lacking != leads) + "."
            )
        used = {channel for terms in sums for channel in terms}
        values = {channel: self._converted(channel) for channel in used}
        length = min(map(len, values.values()))
        signals = np.full((len(leads), length), _FILLS.get(self.missing, np.nan))
        for row, terms in zip(signals, sums, strict=True):
            for number, (channel, weight) in enumerate(terms.items()):
                if number:
                    row += weight * values[channel][:length]
                else:  # in place, since a record may be a day long
                    np.multiply(weight, values[channel][:length], out=row)
        is_told = all(channel.unit for channel in used) or self.file_unit is not None
        return signals, self.unit is not None and not is_told

    def _converted(self, channel: Channel) -> Signals:
        check_no_infinity(channel.values[np.newaxis], None, name=f"lead {channel.name!r}")
        values = resample(channel.values, check_fs(channel.fs, "ReadRecords"), self._fs)
        if self.unit is None:
            return values
        unit = tidy_unit(channel.unit) or self.file_unit or self.unit
        if unit not in _VOLTS:
            raise ValueError(
                f"lead {channel.name!r} is in {unit!r}, which is no voltage. "
                "Pass unit=None to take the numbers as they are."
            )
        return values if unit == self.unit else values * (_VOLTS[unit] / _VOLTS[self.unit])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = tags.input_tags.three_d_array = False
        tags.input_tags.string = True
        tags.transformer_tags.preserves_dtype = []
        return tags


def _asks_for_rate(error: ValueError) -> bool:
    return bool(re.search(r"\sfs\b", str(error)))


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _absolute(source: Any) -> Any:
    return Path(source).expanduser().absolute() if is_path(source) else source


def _name(number: int, source: Any) -> str:
    return os.fspath(source) if is_path(source) else f"record {record_name(number)}"


def as_sources(X: Any) -> list[Any]:
    """The paths and Recordings of a list, an array or a column."""
    if is_path(X) or isinstance(X, Recording | Iterator | set):
        raise ValueError(
            f"ReadRecords takes a list of paths or Recordings, not a {type(X).__name__}. "
            "Pass [path] for one file, or sorted(folder.glob('*.hea')) for many."
        )
    if len(getattr(X, "shape", ())) == 2 and X.shape[1] == 1:
        X = np.asarray(X)[:, 0]
    elif hasattr(X, "columns"):
        raise ValueError("X has several columns. Pass the one that holds the paths.")
    sources = list(X)
    if not sources:
        raise ValueError("X is empty. Pass at least one path or Recording.")
    for number, source in enumerate(sources):
        if not (is_path(source) or isinstance(source, Recording)):
            raise ValueError(
                f"Item {number} of X is a {type(source).__name__}, not a path or a Recording. "
                "Wrap an array as skbw.io.Recording(signals, fs, leads, units)."
            )
    return sources


def _own_leads(recording: Recording) -> list[str | int]:
    """A record's leads, with the standard ones first. Any that share a name go by position."""
    keys = [lead_key(name) for name in recording.leads]
    if len(set(keys)) < len(keys):
        return list(range(len(keys)))
    others = [name for name in recording.leads if lead_key(name) not in TWELVE_LEADS]
    return [*(key for key in TWELVE_LEADS if key in keys), *others]


def _as_sum(lead: str | int, ecg: list[Channel], others: Sequence[Channel]) -> dict[Channel, float]:
    """The channels that make up a lead, with their weights; none if it cannot be had."""
    if isinstance(lead, int):
        return {ecg[lead]: 1.0} if 0 <= lead < len(ecg) else {}
    if channel := _find(lead, ecg, others):
        return {channel: 1.0}
    if lead_key(lead) not in LIMB_LEADS:
        return {}
    limbs = {key: channel for key in LIMB_LEADS if (channel := _find(key, ecg, others))}
    if not (keys := list(limbs)[:2]):
        return {}
    known, wanted = np.array([LIMB_LEADS[key] for key in keys]), LIMB_LEADS[lead_key(lead)]
    weights = np.linalg.lstsq(known.T, wanted)[0].round(12)
    if not np.allclose(weights @ known, wanted):
        return {}
    return {limbs[key]: weight for key, weight in zip(keys, weights, strict=True) if weight}


def _find(lead: str, ecg: list[Channel], others: Sequence[Channel]) -> Channel | None:
    """The channel of this name. Only an ECG lead may be spelled otherwise: C3 is EEG too."""
    found = [c for c in (*ecg, *others) if c.name.casefold() == lead.casefold()]
    found = [c for c in found if c in ecg] or found  # a file may hold a lead at a second rate too
    found = found or [c for c in ecg if lead_key(c.name) == lead_key(lead)]
    if len(found) > 1:
        raise ValueError(
            f"{[c.name for c in found]} may each be lead {lead!r}. "
            "Give the exact name, or the position."
        )
    return found[0] if found else None
