"""One lead, before and after."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import as_record
from skbw._extras import require
from skbw._rate import check_fs
from skbw.beats import cut_beats, find_beats
from skbw.comparison import _named, _Removers
from skbw.decomposition import decompose
from skbw.functional import remove_baseline
from skbw.plot._canvas import (
    BLUE,
    GREY,
    ORANGE,
    TITLE,
    Display,
    band,
    panels,
    share_limits,
    share_scale,
    trace,
    zero_line,
)
from skbw.removers import BeatModelBaseline


def plot_baseline(
    signal: Any,
    fs: float,
    remover: Any = None,
    *,
    cleaned: Any = None,
    unit: str = "",
    ax: Any = None,
    error_band: Any = False,
) -> Display:
    """Draw a signal with its baseline, and the result below it.

    Parameters
    ----------
    signal : array-like of shape (n_samples,)
        One lead, of any length.
    fs : float
        The sampling rate in Hz.
    remover : remover, optional
        As in `skbw.remove_baseline`.
    cleaned : array-like of shape (n_samples,), optional
        The result, if you have it already.
    unit : str, optional
        The label of the vertical axis.
    ax : matplotlib Axes or two of them, optional
        One Axes is divided in two. By default a new figure is made.
    error_band : bool or array-like of shape (n_samples,), default=False
        Shade two standard errors to either side of the baseline. True takes them from
        `skbw.decompose`. For one lead of several, pass the lead's `baseline_std` here and its
        `cleaned` above, since a lead that is cleaned alone comes out a little different.

    Returns
    -------
    Display
        With the artists "signal", "baseline" and "cleaned", and "band" if there is one.

    Examples
    --------
    >>> from skbw.datasets import make_noisy_ecg
    >>> noisy, _ = make_noisy_ecg(1, random_state=0)
    >>> list(plot_baseline(noisy[0], 500, unit="mV").artists_)
    ['signal', 'baseline', 'cleaned']
    """
    std = error_band if np.ndim(error_band) else None
    if std is None and error_band:
        (cleaned, std), remover = _with_errors(signal, fs, remover, cleaned), None
    signal, cleaned = _before_and_after(signal, fs, remover, cleaned)
    baseline, std = signal - cleaned, None if std is None else _lead(std, like=signal)
    top, bottom = axes = panels(ax, 2, 1, (10, 4.5))
    artists = {
        "signal": trace(top, signal, fs, color=GREY, label="signal"),
        "baseline": trace(top, baseline, fs, color=ORANGE, linewidth=1.6, label="baseline"),
        "cleaned": trace(bottom, cleaned, fs, color=BLUE, label="cleaned"),
    }
    if std is not None:
        artists["band"] = band(top, baseline, std, fs, ORANGE)
    zero_line(bottom)
    for each in axes:
        each.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderpad=0)
    _share_time(axes, unit)
    return Display(axes, artists)


def plot_beats(
    signal: Any,
    fs: float,
    remover: Any = None,
    *,
    cleaned: Any = None,
    beats: Any = None,
    max_beats: int = 200,
    unit: str = "",
    ax: Any = None,
) -> Display:
    """Overlay the beats before and after cleaning, each set with its median.

    Parameters
    ----------
    signal, fs, remover, cleaned, unit, ax
        As in `plot_baseline`.
    beats : array-like of int, optional
        Sample numbers; by default from `skbw.beats.find_beats`.
    max_beats : int, default=200
        At most this many are drawn, spread evenly over the record.

    Returns
    -------
    Display
        With the artists "before", "after", "before median" and "after median".

    Examples
    --------
    >>> from skbw.datasets import make_noisy_ecg
    >>> noisy, _ = make_noisy_ecg(1, random_state=0)
    >>> plot_beats(noisy[0], 500, max_beats=8).ax_.get_title()
    'Before: 8 beats'
    """
    signal, cleaned = _before_and_after(signal, fs, remover, cleaned)
    beats = find_beats(signal, fs) if beats is None else np.asarray(beats)
    if len(beats) == 0:
        raise ValueError("There are no beats to draw. Check the signal and fs, or pass beats.")
    beats = beats[np.linspace(0, len(beats) - 1, min(len(beats), max_beats), dtype=int)]
    before, after = round(0.3 * fs), round(0.5 * fs)
    seconds = np.arange(-before, after + 1) / fs
    axes, artists = panels(ax, 1, 2, (9, 4)), {}
    sides = [("before", signal, GREY), ("after", cleaned, BLUE)]
    for each, (name, values, colour) in zip(axes, sides, strict=True):
        rows = cut_beats(values, beats, before, after)
        alpha = np.clip(2 / np.sqrt(len(rows)), 0.05, 0.8)
        artists[name] = each.plot(seconds, rows.T, color=colour, linewidth=0.7, alpha=alpha)
        median = np.ma.median(np.ma.masked_invalid(rows), axis=0)
        (artists[f"{name} median"],) = each.plot(seconds, median, color="black", linewidth=1.2)
        each.set(title=f"{name.title()}: {len(rows)} beats", xlabel="Time from the beat (s)")
        each.margins(x=0)
    axes[0].set_ylabel(unit, parse_math=False)
    share_scale(axes)
    zero_line(axes[1])
    return Display(axes, artists)


def plot_removers(
    signal: Any,
    fs: float,
    removers: _Removers,
    *,
    truth: Any = None,
    unit: str = "",
    ax: Any = None,
) -> Display:
    """Draw a signal, and below it the result of each remover, all results on one scale.

    Parameters
    ----------
    signal, fs, unit
        As in `plot_baseline`.
    removers : list of removers, or dict of them by name
    truth : array-like of shape (n_samples,), optional
        The clean signal, drawn behind each result.
    ax : matplotlib Axes, or one more of them than there are removers, optional

    Returns
    -------
    Display
        With the artist "signal", and one under each remover's name.

    Examples
    --------
    >>> from skbw import MedianBaseline, SMABaseline
    >>> from skbw.datasets import make_noisy_ecg
    >>> noisy, _ = make_noisy_ecg(1, random_state=0)
    >>> list(plot_removers(noisy[0], 500, [MedianBaseline(), SMABaseline(M=40)]).artists_)
    ['signal', 'MedianBaseline', 'SMABaseline(M=40)']
    """
    require("matplotlib")
    signal, fs = _lead(signal), check_fs(fs, "A plot")
    truth = None if truth is None else _lead(truth, like=signal)
    results = {name: remove_baseline(signal, fs, remover) for name, remover in _named(removers)}
    top, *below = axes = panels(ax, len(results) + 1, 1, (10, 2 + 1.4 * len(results)))
    artists = {"signal": trace(top, signal, fs, color=GREY)}
    for each, (name, cleaned) in zip(below, results.items(), strict=True):
        if truth is not None:
            trace(each, truth, fs, color=ORANGE)
        artists[name] = trace(each, cleaned, fs, color=BLUE)
        zero_line(each)
    share_limits(below)
    titles = ["Signal" if truth is None else "Signal (below, the truth is orange)", *results]
    for each, title in zip(axes, titles, strict=True):
        each.set_title(title, **TITLE)
    _share_time(axes, unit)
    return Display(axes, artists)


def _lead(values: Any, like: NDArray[Any] | None = None) -> NDArray[Any]:
    lead = np.asarray(as_record(values))
    if lead.size == 0 or lead.size != lead.shape[-1]:
        raise ValueError(f"Pass one lead, such as signals[0], not an array of shape {lead.shape}.")
    if like is not None and lead.size != like.size:
        raise ValueError(f"The signals differ in length: {like.size} and {lead.size} samples.")
    return lead.reshape(-1).astype(float, copy=False)


def _before_and_after(signal: Any, fs: float, remover: Any, cleaned: Any) -> tuple[Any, Any]:
    require("matplotlib")  # before the slow part
    check_fs(fs, "A plot")
    signal = _lead(signal)
    if cleaned is None:
        return signal, remove_baseline(signal, fs, remover)
    if remover is not None:
        raise ValueError("Pass either a remover or its result, cleaned, but not both.")
    return signal, _lead(cleaned, like=signal)


def _with_errors(signal: Any, fs: float, remover: Any, cleaned: Any) -> tuple[Any, Any]:
    """The cleaned signal and the baseline's standard error, from one fit."""
    require("matplotlib")
    remover = BeatModelBaseline() if remover is None else remover
    remover = getattr(remover, "best_estimator_", remover)
    if cleaned is not None or type(remover) is not BeatModelBaseline or remover.lookahead:
        raise ValueError(
            "error_band=True needs to run BeatModelBaseline itself, with no lookahead. Leave out "
            "remover and cleaned, or pass the standard errors as error_band."
        )
    parts = decompose(_lead(signal), fs, time_scale=remover.time_scale)
    return parts.cleaned, parts.baseline_std


def _share_time(axes: list[Any], unit: str) -> None:
    for each in axes:
        each.set_ylabel(unit, parse_math=False)
        each.tick_params(labelbottom=each is axes[-1])
        if len(each.get_shared_x_axes().get_siblings(each)) == 1 and each is not axes[0]:
            each.sharex(axes[0])
    axes[-1].set_xlabel("Time (s)")
