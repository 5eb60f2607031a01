"""The beats of a whole record, a panel a lead: their ST level over time, and their shapes."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np

from skbw._extras import require
from skbw.decomposition import Decomposition
from skbw.io._leads import VOLTS, tidy_unit
from skbw.plot._canvas import BLUE, ORANGE, TITLE, Display, panels, share_limits, zero_line
from skbw.plot._digest import signals_of, st_trend
from skbw.plot._labels import counted, names_and_units, say, time_unit

GROUP_COLOURS = [BLUE, ORANGE, "#009e73", "#cc79a7"]
_POINTS = 300
_LEAST_RANGE = 1e-4  # V, to either side of zero: a closer view makes nothing look like much
_BEFORE = 0.3  # s, for an adult's heart


def plot_st_trend(
    parts: Decomposition,
    *,
    group: int = 0,
    after_j: float = 0.06,
    episodes: Any = None,
    leads: Sequence[str] | None = None,
    unit: str | Sequence[str] = "",
    ax: Any = None,
) -> Display:
    """Draw each lead's ST level over time, with a band of two standard errors to either side.

    Only usable beats count. Of more than 300 beats, a point is the median over a span of time.
    Its band is then that of the span's median beat, since errors of neighbours do not cancel.
    A span is left out if most of its beats are not usable, or fewer than three count.

    Parameters
    ----------
    parts : Decomposition
        From `skbw.decompose`.
    group : int, default=0
        The group of beats; by default the commonest.
    after_j : float, default=0.06
        As in `Decomposition.st_levels`.
    episodes : DataFrame, optional
        From `Decomposition.st_episodes`, to be shaded.
    leads : list of str, optional
        The leads' names.
    unit : str, or one for each lead, optional
        The label of the vertical axis. Leads of one unit share a scale.
    ax : matplotlib Axes, or one for each lead, optional

    Returns
    -------
    Display
        With a list of artists, one a lead, under "st" and "band".

    Examples
    --------
    >>> import skbw
    >>> noisy, _ = skbw.datasets.make_noisy_ecg(1, n_leads=2, random_state=0)
    >>> len(plot_st_trend(skbw.decompose(noisy[0], 500), unit="mV").artists_["st"])
    2
    """
    require("matplotlib")
    n_leads, n_samples = signals_of(parts).shape
    names, units = names_and_units(n_leads, leads, unit)
    _check_groups(parts, [group])
    middles, width, st, std = st_trend(parts.st_levels(after_j), group, n_leads, n_samples, _POINTS)
    size, label = time_unit(n_samples / parts.fs)
    times, width = middles / parts.fs / size, width / parts.fs / size
    # A line must not bridge a time without such beats, and a lone point still needs its band.
    breaks = 1 + np.flatnonzero(np.diff(times) > 3 * width)
    sides = (times[:, np.newaxis] + np.array([-0.5, 0.5, np.nan]) * width).ravel()
    columns, row_height = (1, 1.7) if n_leads < 4 else (2, 1.25)
    height = 0.6 + row_height * ceil(n_leads / columns)
    axes = _lead_panels(ax, names, units, columns, (11, height), label)
    artists: dict[str, list[Any]] = {"st": [], "band": []}
    for each, level, error, lead_unit in zip(axes, st, std, units, strict=True):
        low, high = (level - 2 * error).repeat(3), (level + 2 * error).repeat(3)
        artists["band"].append(
            each.fill_between(sides, low, high, color="#bcd4ec", linewidth=0, antialiased=False)
        )
        line = np.insert([times, level], breaks, np.nan, axis=1)
        artists["st"] += each.plot(*line, ".-", color=BLUE, linewidth=0.8, markersize=2.5)
        each.set_xlim(0, n_samples / parts.fs / size)
        if volts := VOLTS.get(tidy_unit(lead_unit)):
            each.update_datalim([(0, -_LEAST_RANGE / volts), (0, _LEAST_RANGE / volts)])
            each.autoscale_view(scalex=False)
        if np.isnan(level).all():
            say(each, "No usable beats")
    spans = [] if episodes is None else episodes[["lead", "start", "stop"]].to_numpy()
    for lead, start, stop in spans:
        span = start / parts.fs / size, stop / parts.fs / size
        shade = axes[lead].axvspan(*span, color=ORANGE, alpha=0.18, linewidth=0, zorder=0)
        artists.setdefault("episodes", []).append(shade)
    _share_scales(axes, units)
    return Display(axes, artists)


def plot_median_beats(
    parts: Decomposition,
    groups: Sequence[int] | None = None,
    *,
    marks: bool = False,
    leads: Sequence[str] | None = None,
    unit: str | Sequence[str] = "",
    ax: Any = None,
) -> Display:
    """Draw the median of each group's usable beats, in each lead.

    Parameters
    ----------
    parts, leads, unit, ax
        As in `plot_st_trend`.
    groups : list of int, optional
        By default the four commonest.
    marks : bool, default=False
        Tick each beat where P and QRS begin and where QRS and T end: the medians of `intervals`.

    Returns
    -------
    Display
        With a list of lines, one a lead, under "group 0", "group 1" and so on.

    Examples
    --------
    >>> import skbw
    >>> noisy, _ = skbw.datasets.make_noisy_ecg(1, n_leads=2, random_state=0)
    >>> list(plot_median_beats(skbw.decompose(noisy[0], 500), [0]).artists_)
    ['group 0']
    """
    require("matplotlib")
    n_leads = len(signals_of(parts))
    names, units = names_and_units(n_leads, leads, unit)
    parts.cleaned  # noqa: B018  # once kept, it spares each group a fit of a long record
    sizes = np.bincount(parts.groups)
    if groups is None:
        groups = range(len(sizes))[: len(GROUP_COLOURS)]
    groups = np.ravel(groups).tolist()
    _check_groups(parts, groups)
    columns = n_leads if n_leads < 4 else 3 if n_leads in (5, 6, 9) else 4
    height = 3.2 if n_leads < 4 else 0.4 + 2.1 * ceil(n_leads / columns)
    axes = _lead_panels(ax, names, units, columns, (11, height), "Time from the QRS (ms)")
    peak, artists = round(_BEFORE * parts.fs / parts.time_scale), {}
    for place, group in enumerate(groups):
        median = np.atleast_2d(parts.median_beat(group, before=_BEFORE))
        ms = 1000 * (np.arange(median.shape[1]) - peak) / parts.fs
        style = {
            "color": GROUP_COLOURS[place % len(GROUP_COLOURS)],
            "linestyle": ["-", "--", ":"][place // len(GROUP_COLOURS) % 3],
            "linewidth": 1.1,
            "zorder": 2 + 1 / (1 + place),
            "label": f"Group {group}: {counted(sizes[group], 'beat')}",
        }
        artists[f"group {group}"] = [
            each.plot(ms, beat, **style)[0] for each, beat in zip(axes, median, strict=True)
        ]
        if marks:
            beats = parts.intervals().query("usable and group == @group")
            offsets = beats.filter(regex="set$").sub(beats["sample"], axis=0)
            lags = 1000 * offsets.median().dropna() / parts.fs
            for each, beat in zip(axes, median, strict=True):
                each.plot(lags, np.interp(lags, ms, beat), "|", color=style["color"], markersize=14)
        for each in axes:
            each.set_xlim(ms[0], ms[-1])
    for lead, each in enumerate(axes):
        if all(np.isnan(lines[lead].get_ydata()).all() for lines in artists.values()):
            say(each, "No usable beats")
    _share_scales(axes, units)
    axes[0].legend(loc="best", fontsize="small", frameon=False)
    return Display(axes, artists)


def _check_groups(parts: Decomposition, groups: Sequence[int]) -> None:
    if len(parts.beats) == 0:
        raise ValueError("There are no beats to draw. Check the signal and fs, or pass beats.")
    if len(groups) == 0 or not set(groups) <= set(range(parts.groups.max() + 1)):
        raise ValueError(f"Pass groups from 0 to {parts.groups.max()}, not {list(groups)}.")


def _lead_panels(
    ax: Any, names: list[str], units: list[str], columns: int, size: Any, label: str
) -> list[Any]:
    """A panel a lead. Full columns run downwards, as on a printed ECG."""
    count, rows = len(names), ceil(len(names) / columns)
    if ax is not None and np.size(ax) > 1:
        axes = lowest = panels(ax, count, 1, size)
    else:
        grid = panels(ax, rows, columns, size)
        for spare in grid[count:]:
            spare.remove()
        axes, lowest = grid[:count], grid[:count][-columns:]
        if count == len(grid):
            axes = list(np.reshape(grid, (rows, columns)).T.flat)
    for each, name, unit in zip(axes, names, units, strict=True):
        each.set_title(name, pad=3, **TITLE)
        each.set_ylabel(unit, parse_math=False)
        each.set_xlabel(label if each in lowest else "")
        each.tick_params(labelbottom=each in lowest)
        zero_line(each)
    return axes


def _share_scales(axes: list[Any], units: list[str]) -> None:
    for unit in set(units):
        share_limits([each for each, own in zip(axes, units, strict=True) if own == unit])
