"""The rhythm of a whole record."""

from typing import Any

import numpy as np

from skbw._extras import require
from skbw.decomposition import Decomposition
from skbw.plot._canvas import BLUE, ORANGE, Display, panels
from skbw.plot._digest import signals_of
from skbw.plot._labels import say, time_unit

_POINTS, _SHORTEST = 300, 10  # of the rate; and the seconds of its window, for an adult's heart
_LEAST_RANGE = 0.2  # to either side of the median: a closer view makes nothing look like much


def plot_tachogram(parts: Decomposition, *, ax: Any = None) -> Display:
    """Draw the heart rate over time, and below it the tachogram: a dot for each RR interval.

    The rate is that of `Decomposition.trend`, in 300 windows of at least ten seconds. An interval
    is orange if the beat at either end is outside the commonest group.

    Parameters
    ----------
    parts : Decomposition
        From `skbw.decompose`.
    ax : matplotlib Axes, or two of them, optional

    Returns
    -------
    Display
        With a line under each of "heart_rate", "usual" and "other".

    Examples
    --------
    >>> import skbw
    >>> signal = skbw.datasets.make_ecg(1, duration=30, random_state=0)[0]
    >>> list(plot_tachogram(skbw.decompose(signal, 500)).artists_)
    ['heart_rate', 'usual', 'other']
    """
    ticker = require("matplotlib.ticker")
    seconds, beats = signals_of(parts).shape[1] / parts.fs, parts.intervals()
    size, label = time_unit(seconds)
    window = min(max(seconds / _POINTS, _SHORTEST / parts.time_scale), seconds)
    trend = parts.trend(window, seconds / _POINTS)
    upper, lower = axes = panels(ax, 2, 1, (11, 5.2))
    middles, rates = (trend["start"] + window / 2) / size, trend["heart_rate"]
    (line,) = upper.plot(
        middles, rates, ".-", color=BLUE, linewidth=1, markersize=2 if len(trend) > 9 else 7
    )
    artists, is_usual = {"heart_rate": line}, beats["group"] + beats["group"].shift() == 0
    dot = np.clip(100 / np.sqrt(len(beats) + 1), 1, 7)
    for name, rows, colour, title in [
        ("usual", beats[is_usual], BLUE, "Between beats of the commonest shape"),
        ("other", beats[~is_usual], ORANGE, "Beside a beat of another shape"),
    ]:
        style = {"color": colour, "markersize": dot, "markeredgewidth": 0, "label": title}
        (artists[name],) = lower.plot(rows["time"] / size, 1000 * rows["rr"], "o", **style)
    for each, values, title in zip(
        axes, (rates, 1000 * beats["rr"]), ("Heart rate (/min)", "RR interval (ms)"), strict=True
    ):
        each.set(xlim=(0, seconds / size), ylabel=title)
        each.grid(color="0.92")
        if values.isna().all():
            say(each, "Too few usable beats")
        else:
            each.update_datalim([(0, values.median() * (1 + k * _LEAST_RANGE)) for k in (-1, 1)])
            each.autoscale_view(scalex=False)
    if beats["rr"].max() > 3 * beats["rr"].min():  # or one pause would flatten all the rest
        lower.set_yscale("log")
        lower.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 3, 5, 7)))
        lower.yaxis.set(major_formatter="{x:,.0f}", minor_locator=ticker.NullLocator())
    upper.tick_params(labelbottom=False)
    lower.set_xlabel(label)
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
    lower.legend(ncols=2, frameon=False, markerscale=5 / dot, **above)
    return Display(axes, artists)
