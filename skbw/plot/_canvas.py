"""What the pictures share: their axes, their colours, and lines of any length."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._extras import require

GREY, BLUE, ORANGE = "0.45", "#0b5cad", "#d95f02"
# A title may hold a name from a file, whose dollar signs are no mathematics.
TITLE = {"loc": "left", "fontsize": "medium", "parse_math": False}
_COLUMNS = 2000  # more than the pixels across a plot


@dataclass
class Display:
    """What a plot drew.

    Attributes
    ----------
    axes_ : list of matplotlib Axes
        The panels.
    artists_ : dict
        The lines, bars or image, by what they show.
    ax_ : matplotlib Axes
        The first panel.
    figure_ : matplotlib Figure
    """

    axes_: list[Any]
    artists_: dict[str, Any] = field(repr=False)

    @property
    def ax_(self) -> Any:
        return self.axes_[0]

    @property
    def figure_(self) -> Any:
        return self.ax_.figure.figure  # past a subfigure


def panels(ax: Any, rows: int, columns: int, size: tuple[float, float]) -> list[Any]:
    """Axes for a picture: those given, one Axes divided up, or a figure that takes this size."""
    count = rows * columns
    if ax is None:
        ax = require("matplotlib.pyplot").figure(figsize=size, layout="constrained")
    if hasattr(ax, "set_size_inches"):
        ax.set_size_inches(size)
        return list(np.ravel(ax.subplots(rows, columns)))
    axes = list(np.ravel(ax))
    if len(axes) == 1 < count and axes[0].get_subplotspec() is not None:
        first, *others = axes[0].get_subplotspec().subgridspec(rows, columns)
        axes[0].set_subplotspec(first)
        axes += [axes[0].figure.add_subplot(place) for place in others]
    if len(axes) != count:
        raise ValueError(f"ax must be one subplot or {count} Axes, but it holds {len(axes)}.")
    return axes


def trace(ax: Any, signal: NDArray[Any], fs: float, **style: Any) -> Any:
    """Draw a signal against seconds. A long one is drawn as its envelope, anew at each zoom."""
    (line,) = ax.plot(*_envelope(signal, fs, 0, len(signal)), **{"linewidth": 0.8, **style})

    def redraw(ax: Any) -> None:
        line.set_data(*_envelope(signal, fs, *_in_view(ax, fs, len(signal))))

    if len(signal) > 2 * _COLUMNS:
        ax.callbacks.connect("xlim_changed", redraw)
    ax.margins(x=0)
    return line


def band(ax: Any, middle: NDArray[Any], std: NDArray[Any], fs: float, colour: str) -> Any:
    """Shade two standard errors to either side of a signal, anew at each zoom if it is long."""

    def outline(start: int, stop: int) -> tuple[Any, Any, Any]:
        centre, reach = middle[start:stop], 2 * std[start:stop]
        edges = np.linspace(0, len(centre), min(len(centre), _COLUMNS), False, dtype=np.intp)
        low, high = np.fmin.reduceat(centre - reach, edges), np.fmax.reduceat(centre + reach, edges)
        return (start + edges) / fs, low, high

    def redraw(ax: Any) -> None:
        seconds, low, high = outline(*_in_view(ax, fs, len(middle)))
        pieces = np.ma.clump_unmasked(np.ma.masked_invalid(low)) if len(low) else []
        lower, upper = np.c_[seconds, low], np.c_[seconds, high]
        shade.set_verts([np.r_[lower[piece], upper[piece][::-1]] for piece in pieces])

    style = {"color": colour, "alpha": 0.3, "linewidth": 0, "zorder": 2}
    shade = ax.fill_between(*outline(0, len(middle)), label="± 2 standard errors", **style)
    if len(middle) > _COLUMNS:
        ax.callbacks.connect("xlim_changed", redraw)
    return shade


def zero_line(ax: Any) -> None:
    ax.axhline(0, color="0.8", linewidth=0.8, zorder=1)


def share_limits(axes: list[Any]) -> None:
    limits = np.ravel([each.get_ylim() for each in axes])
    for each in axes:
        each.set_ylim(limits.min(), limits.max())


def share_scale(axes: list[Any]) -> None:
    """One scale but not one zero, since a signal may sit on a large offset."""
    height = max(np.ptp(each.get_ylim()) for each in axes)
    for each in axes:
        each.set_ylim(np.mean(each.get_ylim()) + height * np.array([-0.5, 0.5]))


def _in_view(ax: Any, fs: float, length: int) -> NDArray[Any]:
    return np.clip(np.sort(ax.get_xlim()) * fs + [-1, 2], 0, length).astype(int)


def _envelope(signal: NDArray[Any], fs: float, start: int, stop: int) -> tuple[Any, Any]:
    """The least and the greatest value in each column, so that no peak is lost."""
    shown = signal[start:stop]
    if len(shown) <= 10 * _COLUMNS:
        return np.arange(start, stop) / fs, shown
    edges = np.linspace(0, len(shown), _COLUMNS, endpoint=False, dtype=np.intp)
    values = np.column_stack([np.fmin.reduceat(shown, edges), np.fmax.reduceat(shown, edges)])
    return np.linspace(start, stop - 1, values.size) / fs, values.ravel()
