"""Known changes of the heart. They expose a remover that gains by erasing disease."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.signal import sawtooth, windows

from skbw.benchmark._trial import Trial
from skbw.datasets._common import Signal

# A sawtooth or a train of P waves has no level of its own, so its mean may go with the baseline.
_WITHOUT_A_LEVEL = ("st_3_beats", "tall_odd_st", "blocked_p", "flutter_4hz", "flutter_5hz")
CHANGES = ("st_episode", "alternans", "f_waves", "odd_t", *_WITHOUT_A_LEVEL)


def cardiac_changes(trial: Trial) -> dict[str, Signal]:
    """Each change in mV, timed by the trial's beats."""
    times, beats = trial.times, np.arange(len(trial.j_points))
    from_middle, width = abs(beats - len(beats) // 2), round(0.2 * trial.fs)

    def after_j(heights: Any, delay: float, wave: Signal) -> Signal:
        impulses = np.zeros(len(times))
        impulses[np.minimum(trial.j_points + round(delay * trial.fs), len(times) - 1)] = heights
        return np.convolve(impulses, wave)[: len(times)]

    def st_segments(heights: Any) -> Signal:
        return after_j(heights, 0, windows.tukey(width, 0.4))

    def t_waves(heights: Any) -> Signal:
        return after_j(heights, 0.08, windows.hann(width))

    episode = np.interp(beats / len(beats), [0.2, 0.35, 0.65, 0.8], [0, 0.2, 0.2, 0])
    from_p_wave = (times * 1.37 % 1 - 0.5) / 1.37  # seconds, at 82 a minute
    return {
        "st_episode": st_segments(episode),
        "alternans": t_waves(0.05 * (-1.0) ** beats),
        "f_waves": 0.05 * np.sin(2 * np.pi * 6 * times + 2 * np.sin(2 * np.pi * 0.2 * times)),
        "odd_t": t_waves(0.3 * (from_middle == 0)),
        "st_3_beats": st_segments(0.4 * (from_middle <= 1)),
        "tall_odd_st": st_segments(1.0 * (from_middle == 0)),
        "blocked_p": 0.15 * np.exp(-0.5 * (from_p_wave / 0.022) ** 2),
        "flutter_4hz": 0.1 * sawtooth(2 * np.pi * 4 * times, 0.3),
        "flutter_5hz": 0.15 * sawtooth(2 * np.pi * 5 * times, 0.3),
    }


def shares_retained(clean: Callable[[Signal, float], Any], trial: Trial) -> dict[str, float]:
    """The share of each of nine cardiac changes that survives a method: 1 is all of it.

    Each is added to the trial's recording in turn, and what that does to the result is projected
    onto it. `evaluate` does this for the Holter trials of the condition "recorded".

    Parameters
    ----------
    clean : callable
        It takes ``(signals, fs)``, and returns the cleaned signals.
    trial : Trial
        Of one lead.

    Returns
    -------
    dict
        The shares, by the name of the change.
    """
    if trial.clean.ndim != 1 or trial.j_points.min() < 0:
        raise ValueError(f"The changes need a whole stretch of one lead, not {trial.condition!r}.")

    def error_with(change: Any) -> Signal:
        return trial.error(clean(trial.recorded + change, trial.fs))[trial.scored]

    shares, before = {}, error_with(0)
    for name, change in cardiac_changes(trial).items():
        wave = change[trial.scored]
        wave = wave - wave.mean() if name in _WITHOUT_A_LEVEL else wave
        shares[name] = float((error_with(change) - before) @ wave / (wave @ wave))
    return shares
