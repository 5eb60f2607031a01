"""Where a record cannot be read, and where its cleaning deserves a look."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from skbw._extras import require
from skbw.decomposition import Decomposition
from skbw.plot._canvas import (
    BLUE,
    GREY,
    ORANGE,
    TITLE,
    Display,
    band,
    panels,
    share_scale,
    trace,
    zero_line,
)
from skbw.plot._digest import cut_stretches, shares, signals_of, std_between, worst
from skbw.plot._labels import clock, names_and_units, percent, say, time_unit

# From the palette of Okabe and Ito, which people who are colour-blind can tell apart.
REASON_COLOURS = {
    "gap": "#000000",
    "flat": "#0072b2",
    "dead lead": "#cc79a7",
    "artefact": "#d55e00",
    "noise": "#e69f00",
}
_USABLE = "#e3efe6"
_SPANS = 600  # across a timeline, each wider than a pixel
_LEAST_HEIGHT = 0.15  # of a row, so that one bad second of a day shows


def plot_usable(
    parts: Decomposition, *, leads: Sequence[str] | None = None, ax: Any = None
) -> Display:
    """Draw each lead's timeline of what is not usable and why, with its usable share.

    Time is cut into 600 spans. A bar's height is the share of its span that is lost, but never
    too low to see.

    Parameters
    ----------
    parts : Decomposition
        From `skbw.decompose`.
    leads : list of str, optional
        The leads' names.
    ax : matplotlib Axes, optional

    Returns
    -------
    Display
        With the bars of each reason that occurs, under its name in `Decomposition.unusable`.

    Examples
    --------
    >>> import skbw
    >>> signals = skbw.datasets.make_ecg(1, n_leads=2, random_state=0)[0]
    >>> signals[1, 1000:2000] = float("nan")
    >>> "gap" in plot_usable(skbw.decompose(signals, 500)).artists_
    True
    """
    collections = require("matplotlib.collections")
    n_leads, n_samples = signals_of(parts).shape
    names, _ = names_and_units(n_leads, leads, "")
    unusable, edges = parts.unusable(), np.linspace(0, n_samples, _SPANS + 1)
    size, label = time_unit(n_samples / parts.fs)
    times, rows = edges / parts.fs / size, np.arange(n_leads)
    (ax,) = panels(ax, 1, 1, (11, 1 + 0.3 * n_leads))
    handles = [ax.barh(rows, times[-1], 0.8, color=_USABLE, label="usable")]

    lost = shares(unusable, n_leads, edges)
    heights = 0.8 * np.maximum(lost, _LEAST_HEIGHT) / np.maximum(lost, 1e-12)
    floors, artists = np.repeat(rows[:, np.newaxis] + 0.4, _SPANS, axis=1), {}
    for reason, colour in REASON_COLOURS.items():
        share = shares(unusable[unusable["reason"] == reason], n_leads, edges)
        if (is_hit := share > 1e-9).any():
            tops, spans = floors - share * heights, is_hit.nonzero()[1]
            x = np.c_[times[spans], times[spans + 1]][:, [0, 1, 1, 0]]
            y = np.c_[floors[is_hit], tops[is_hit]].repeat(2, axis=1)
            style = {"color": colour, "linewidth": 0, "antialiased": False, "label": reason}
            bars = collections.PolyCollection(np.dstack([x, y]), **style)
            artists[reason] = ax.add_collection(bars)
            floors = tops
    ax.set(xlim=(0, times[-1]), ylim=(n_leads - 0.5, -0.5), xlabel=label)
    ax.set_yticks(rows, names, parse_math=False)
    usable = 1 - shares(unusable, n_leads, [0, n_samples])[:, 0]
    ax.secondary_yaxis("right").set_yticks(rows, map(percent, usable))
    handles += artists.values()
    ax.legend(handles=handles, loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False)
    return Display([ax], artists)


def plot_stretches(
    parts: Decomposition,
    by: str = "wander",
    *,
    count: int = 3,
    leads: Sequence[str] | None = None,
    unit: str | Sequence[str] = "",
    ax: Any = None,
) -> Display:
    """Draw the worst stretches of a record, before and after cleaning.

    A stretch is about ten seconds of one lead, or less for a small heart. One that is mostly
    a gap, flat or dead is passed over, and so are the neighbours of one that is shown, as long as
    there are others. What is not usable is shaded in the colours of `plot_usable`.

    Parameters
    ----------
    parts : Decomposition
        From `skbw.decompose`.
    by : {"wander", "uncertainty"}, default="wander"
        What ranks them: the baseline's RMS about its mean, or its mean standard error.
    count : int, default=3
        The most stretches to draw.
    leads : list of str, optional
        The leads' names.
    unit : str, or one for each lead, optional
        The label of the vertical axis.
    ax : matplotlib Axes, or two for each stretch, optional

    Returns
    -------
    Display
        With a list of artists, worst first, under "signal", "baseline", "band" and "cleaned".

    Examples
    --------
    >>> import skbw
    >>> noisy, _ = skbw.datasets.make_noisy_ecg(1, duration=60, random_state=0)
    >>> len(plot_stretches(skbw.decompose(noisy[0], 500), count=2).artists_["cleaned"])
    2
    """
    require("matplotlib")
    if by not in ("wander", "uncertainty"):
        raise ValueError(f"by must be 'wander' or 'uncertainty', not {by!r}.")
    if not isinstance(count, Integral) or count < 1:
        raise ValueError(f"count must be a whole number from 1 up, not {count!r}.")
    signals, fs = signals_of(parts), parts.fs
    names, units = names_and_units(len(signals), leads, unit)
    cleaned, unusable = np.atleast_2d(parts.cleaned), parts.unusable()
    stretches = cut_stretches(parts, unusable)
    scores = getattr(stretches, by)
    chosen = worst(scores, count)
    artists: dict[str, list[Any]] = {"signal": [], "baseline": [], "band": [], "cleaned": []}
    if not chosen:
        axes = panels(None if ax is None else np.ravel(ax)[0], 1, 1, (11, 2))
        say(axes[0], "No stretch holds a signal")
        return Display(axes, artists)

    axes = panels(ax, len(chosen), 2, (11, 0.3 + 1.9 * len(chosen)))
    for (lead, k), left, right in zip(chosen, axes[::2], axes[1::2], strict=True):
        start, stop = stretches.edges[k : k + 2]
        before, after = signals[lead, start:stop], cleaned[lead, start:stop]
        baseline, std = before - after, std_between(parts, lead, start, stop)
        artists["signal"].append(trace(left, before, fs, color=GREY, linewidth=0.6))
        artists["baseline"].append(trace(left, baseline, fs, color=ORANGE, linewidth=1.2))
        artists["cleaned"].append(trace(right, after, fs, color=BLUE, linewidth=0.6))
        zero_line(right)
        rows = unusable[unusable["lead"] == lead]
        rows = rows[(rows["start"] < stop) & (rows["stop"] > start)]
        share_scale([left, right])
        for each in (left, right):
            each.set_xlim(0, (stop - start) / fs)
        artists["band"].append(band(left, baseline, std, fs, ORANGE))  # it may leave the panel
        for _, first, last, reason in rows.itertuples(index=False):
            span = (np.array([first, last]) - start) / fs
            right.axvspan(*span, color=REASON_COLOURS[reason], alpha=0.2, linewidth=0)
        measure = "wander" if by == "wander" else "standard error"
        title = f"{names[lead]} from {clock(start / fs)}: {measure} {scores[lead, k]:.3g}"
        reasons = ", ".join(rows["reason"].unique())
        left.set_title(f"{title} {units[lead]}", **TITLE)
        right.set_title(f"Cleaned (shaded: {reasons})" if reasons else "Cleaned", **TITLE)
        left.set_ylabel(units[lead], parse_math=False)
    for each in axes[-2:]:
        each.set_xlabel("Time in the stretch (s)")
    return Display(axes, artists)
