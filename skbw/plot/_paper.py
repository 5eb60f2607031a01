"""Leads on ECG paper."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skbw._arrays import as_record
from skbw._rate import check_fs
from skbw.io._leads import VOLTS, tidy_unit
from skbw.plot._canvas import Display, panels
from skbw.plot._labels import names_and_units
from skbw.preprocessing._lead_names import TWELVE_LEADS

_SECONDS = 10
_ROW_MV = 3.0
_MARGIN = 0.4  # seconds of paper for the calibration pulse


def plot_leads(
    signals: Any,
    fs: float,
    *,
    leads: Sequence[str] | None = None,
    unit: str | Sequence[str] = "mV",
    start: float = 0,
    ax: Any = None,
) -> Display:
    """Draw ten seconds of a record on ECG paper, at 25 mm/s and 10 mm/mV.

    Twelve leads are laid out in three rows of four, over a strip of lead II. Any other number
    gets a row for each lead. Each lead's median is put on its row's line.

    Parameters
    ----------
    signals : array-like of shape (n_leads, n_samples) or (n_samples,)
    fs : float
        The sampling rate in Hz.
    leads : list of str, optional
        The leads' names. The standard twelve are put in their usual order, which is also
        assumed of twelve leads without names.
    unit : {"mV", "uV", "V"} or one for each lead, default="mV"
    start : float, default=0
        Seconds into the record.
    ax : matplotlib Axes, optional

    Returns
    -------
    Display
        With a line under each lead's name, and "rhythm" for the strip.

    Examples
    --------
    >>> from skbw.datasets import make_ecg
    >>> display = plot_leads(make_ecg(1, n_leads=12, random_state=0)[0], 500)
    >>> list(display.artists_)[:4]
    ['I', 'II', 'III', 'aVR']
    """
    signals, fs = np.atleast_2d(as_record(signals)), check_fs(fs, "A plot")
    count, first = len(signals), round(start * fs)
    if not 0 <= first < signals.shape[1]:
        raise ValueError(f"start={start} is outside the record's {signals.shape[1] / fs:g} s.")
    names = list(leads) if leads is not None else list(TWELVE_LEADS) if count == 12 else None
    names = names or [str(number + 1) for number in range(count)]
    _, units = names_and_units(count, names, unit)
    if not all(tidy_unit(each) in VOLTS for each in units):
        raise ValueError(f"ECG paper needs a unit of voltage, such as 'mV' or 'uV', not {unit!r}.")
    to_mv = [[1000 * VOLTS[tidy_unit(each)]] for each in units]
    shown = np.ma.masked_invalid(signals[:, first : first + round(_SECONDS * fs)] * to_mv)
    shown = (shown - np.ma.median(shown, axis=1, keepdims=True)).filled(np.nan)
    seconds = np.arange(shown.shape[1]) / fs

    rows = 4 if count == 12 else count
    (ax,) = panels(ax, 1, 1, (11, 0.9 + 1.2 * rows))
    _draw_paper(ax, rows)
    artists = {}
    for key, lead, row, column, columns in _layout(names):
        part = np.array_split(np.arange(len(seconds)), columns)[column]
        left, level = column * len(seconds) / fs / columns, -_ROW_MV * row
        (artists[key],) = ax.plot(seconds[part], shown[lead, part] + level, "k", linewidth=0.7)
        ax.text(left + 0.08, level + 1.1, names[lead], weight="bold", parse_math=False)
        if column:
            ax.vlines(left, level - 0.4, level + 0.4, "k", linewidth=1.2)
    ax.set_xlabel(f"25 mm/s, 10 mm/mV, from {start:g} s", loc="left")
    return Display([ax], artists)


def _layout(names: list[str]) -> list[tuple[str, int, int, int, int]]:
    """For each trace: its key, its lead, its row, its column, and the columns in that row."""
    if len(names) != 12:
        return [(name, lead, lead, 0, 1) for lead, name in enumerate(names)]
    given, usual = ([name.casefold() for name in each] for each in (names, TWELVE_LEADS))
    order = [given.index(name) for name in usual] if set(given) == set(usual) else range(12)
    grid = [(names[lead], lead, place % 3, place // 3, 4) for place, lead in enumerate(order)]
    return [*grid, ("rhythm", order[1], 3, 0, 1)]


def _draw_paper(ax: Any, rows: int) -> None:
    bottom, top = -_ROW_MV * (rows - 1) - 1.5, 2.0
    for millimetres, colour, width in ((1, "#f9dcdc", 0.4), (5, "#eda4a4", 0.6)):
        style = {"colors": colour, "linewidth": width, "zorder": 0}
        ax.vlines(np.arange(-_MARGIN, _SECONDS, millimetres / 25), bottom, top, **style)
        ax.hlines(np.arange(bottom, top, millimetres / 10), -_MARGIN, _SECONDS, **style)
    for row in range(rows):
        pulse = np.array([0, 0, 1, 1, 0, 0]) - _ROW_MV * row
        ax.plot([-0.36, -0.28, -0.28, -0.08, -0.08, -0.02], pulse, "k", linewidth=0.7)
    ax.set(xlim=(-_MARGIN, _SECONDS), ylim=(bottom, top), aspect=10 / 25, xticks=[], yticks=[])
    ax.spines[:].set_color("#eda4a4")
