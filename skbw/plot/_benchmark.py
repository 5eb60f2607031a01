"""The benchmark's figures: methods against conditions."""

from typing import Any

import numpy as np

from skbw.benchmark import summarize
from skbw.plot._canvas import Display, panels

TITLES = {
    "st_error": "ST error, against PQ (µV)",
    "shape_error": "Offset-corrected RMSE (µV)",
    "retained": "Cardiac changes retained (%)",
}
_DARKEST_RATIO = 8  # times the least error of the row
_DARKEST_LOSS = 50  # percent of a change


def plot_benchmark(table: Any, *, ax: Any = None) -> Display:
    """Draw the mean errors of each method under each condition, and the shares it retains.

    Darker is worse: an error is shaded by its ratio to the least of its row, which is bold, and
    a share by its distance from 100%. A cross marks a method that failed on some case.

    Parameters
    ----------
    table : pandas.DataFrame
        From `skbw.benchmark.evaluate`.
    ax : matplotlib Axes, optional
        One to divide up, or one for each panel.

    Returns
    -------
    Display
        With the images "st_error", "shape_error" and, if the table has shares, "retained".

    Examples
    --------
    >>> from skbw.benchmark import evaluate, peers
    >>> plot_benchmark(evaluate(peers()))  # doctest: +SKIP
    """
    means = headline_figures(table)
    methods, n_rows = means["st_error"].columns, max(map(len, means.values()))
    width = len(means) * (1.4 + max(0.48 * len(methods), 2))
    height = 0.8 + 0.055 * max(len(str(name)) for name in methods) + 0.26 * n_rows
    axes, artists = panels(ax, 1, len(means), (width, height)), {}
    for each, (figure, values) in zip(axes, means.items(), strict=True):
        artists[figure] = _draw(each, values, is_share=figure == "retained")
        each.set_title(TITLES[figure], loc="left", fontsize="medium")
        each.set_ylim(n_rows - 0.5, -0.5)
    return Display(axes, artists)


def headline_figures(table: Any) -> dict[str, Any]:
    """The summaries that the table has rows for, with shares in percent."""
    if not {"method", "condition", "st_error"} <= set(getattr(table, "columns", ())):
        raise ValueError("table must be a result of skbw.benchmark.evaluate.")
    if table.empty:
        raise ValueError("The table has no rows.")
    means = {figure: summarize(table, figure) for figure in TITLES}
    means["retained"] *= 100
    return {figure: values for figure, values in means.items() if len(values)}


def _draw(ax: Any, table: Any, *, is_share: bool) -> Any:
    values = table.to_numpy(float)
    loss = abs(values - 100) if is_share else np.maximum(values, 0.01)
    least = np.fmin.reduce(loss, axis=1, keepdims=True)
    shade = loss / _DARKEST_LOSS if is_share else np.log(loss / least) / np.log(_DARKEST_RATIO)
    image = ax.imshow(shade, cmap="Oranges", vmin=0, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        ax.text(
            column,
            row,
            "×" if np.isnan(value) else f"{value:.0f}",
            ha="center",
            va="center",
            size="small",
            color="white" if shade[row, column] > 0.65 else "black",
            weight="bold" if loss[row, column] <= least[row, 0] + 1e-6 else "normal",
        )
    ax.spines["bottom"].set_position(("data", len(table) - 0.5))
    slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(table.shape[1]), table.columns, parse_math=False, **slanted)
    ax.set_yticks(range(len(table)), table.index, parse_math=False)
    ax.tick_params(length=0, labelsize="small")
    ax.spines[:].set_visible(False)
    return image
