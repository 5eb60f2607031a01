"""MATLAB files: one array of signals, and what the other variables say of it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from skbw.io._arrays import as_rows, unnamed_contents
from skbw.io._errors import pick_block
from skbw.io._guessing import guess_leads
from skbw.io._leads import find_ecg, is_ecg, tidy_unit
from skbw.io._mat_check import check_mat
from skbw.io._recording import Channel, Contents, check_rate
from skbw.io._text.cells import SECONDS

Place = tuple[str, ...]  # the names of the structs around a variable, and then its own
Variables = dict[Place, Any]

_SIGNALS = "val|data|ecg|signal"
_RATE = "fs|sfreq|srate|freq|sampl(e|ing)(rate|frequency)"
_NAMES = "desc(riptions?)?|((sig|signal|ch|chan|channel|lead)s?)?(names?|labels?)|leads?|channels?"
_FEW = 64  # values; an array of no more describes the signals


def read_mat(path: Path, fs: float | None, block: int | None = None) -> Contents:
    """Read a MATLAB file that has no header beside it."""
    rows, variables = load_mat(path, block)
    for rate in _values(variables, _RATE):
        fs = check_rate(rate) if isinstance(rate, int | float) else fs
    for period, unit in zip(
        _values(variables, "isi"), _values(variables, "isiunits"), strict=False
    ):
        fs = check_rate(1 / (period * SECONDS[unit])) if str(unit) in SECONDS else fs  # Biopac's
    names = _one_each(variables, _NAMES, len(rows), str)
    units = _one_each(variables, "units?", len(rows), str)
    units = units or _one_each(variables, "units?", 1, str) * len(rows) or [""] * len(rows)
    gains = _one_each(variables, "gains?", len(rows), int | float)
    if gains and all(gains) and not np.any(np.abs(rows - np.rint(rows)) > 0):  # ADC counts
        zeros = _one_each(variables, "baselines?|adczero", len(rows), int | float) or [0]
        rows = (rows - np.c_[zeros]) / np.c_[gains]
    units = [tidy_unit(unit) for unit in units]
    # A lone text may name the patient as well as the lead.
    if not names or fs is None or (len(names) == 1 and not is_ecg(names[0])):
        return unnamed_contents(rows, fs, units)
    channels = [Channel(n.strip(), x, fs, u) for n, x, u in zip(names, rows, units, strict=True)]
    return Contents(channels, leads=find_ecg(channels) or guess_leads(channels))


def load_mat(path: Path, block: int | None = None) -> tuple[np.ndarray, Variables]:
    """Return the signals of a MATLAB file, a row each, and the variables that go with them."""
    from scipy.io import loadmat

    try:
        with path.open("rb") as file:
            check_mat(file, path.stat().st_size)
            file.seek(0)
            variables = dict(_flatten((), loadmat(file, simplify_cells=True)))
    except NotImplementedError:
        raise ValueError("it is a MATLAB 7.3 file. Save it with the option -v7.") from None
    except Exception as error:  # a damaged file raises every kind
        raise ValueError(f"it is cut off, or is no MATLAB file ({error}).") from None
    arrays = {
        place: value
        for place, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and value.size > 1
    }
    places = [place for place in arrays if re.fullmatch(_SIGNALS, place[-1].lower())]
    places = places or [place for place in arrays if arrays[place].size > _FEW] or list(arrays)
    if not places:
        raise ValueError("it holds no array of signals.")
    kinds = {(place[:-1], arrays[place].shape) for place in places}
    has_lead = any(is_ecg(place[-1]) for place in places)
    if len(places) > len(kinds) == arrays[places[0]].ndim == 1 and has_lead and block is None:
        rows = as_rows(np.array([arrays[place] for place in places]))  # a variable for each channel
        return rows, {("labels",): np.array([place[-1] for place in places]), **variables}
    chosen = places[pick_block([".".join(place) for place in places], block, "arrays")]
    others = {place[:-1] for place in places if chosen[: len(place) - 1] != place[:-1]}
    own = {
        place: value
        for place, value in variables.items()
        if not any(place[:depth] in others for depth in range(len(place)))
    }
    return as_rows(arrays[chosen], time_last=False), own


def _flatten(place: Place, value: Any) -> Iterator[tuple[Place, Any]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            if not name.startswith("__"):
                yield from _flatten((*place, name), inner)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for number, inner in enumerate(value, 1):
            yield from _flatten((*place[:-1], f"{place[-1]}({number})"), inner)
    else:
        yield place, value


def _values(variables: Variables, names: str) -> list[Any]:
    pattern = re.compile(rf"({names})(\(\d+\))*")
    return [
        x for place, x in variables.items() if pattern.fullmatch(place[-1].lower().replace("_", ""))
    ]


def _one_each(variables: Variables, names: str, count: int, kind: Any) -> list[Any]:
    """Return the items of an array, a cell array or a field of structs, if there are `count`."""
    groups: dict[str, Variables] = {}
    for place, value in variables.items():
        groups.setdefault(re.sub(r"\(\d+\)", "", ".".join(place)), {})[place] = value
    for group in groups.values():
        values = [value for value in _values(group, names) if np.size(value) <= count]
        items = [item for value in values for item in np.ravel(value).tolist() or [""]]
        if len(items) == count and all(isinstance(item, kind) for item in items):
            return items
    return []
