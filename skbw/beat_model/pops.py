"""The course of a step that has been found: how it rises, sample by sample, and how it settles."""

from typing import NamedTuple

import numpy as np

from skbw.beat_model.parameters import Parameters
from skbw.beat_model.windows import median, medians_of_five

_SETTLED = 20  # time constants


class Step(NamedTuple):
    lead: int
    start: int
    rise: np.ndarray  # from `start` on
    fall: float  # how much of the rise is then lost again
    time_constant: float  # of that fall, in samples


def measure_step(
    lead: int,
    x: np.ndarray,
    start: int,
    end: float,
    before: float,
    side: np.ndarray,
    height: float,
    fs: float,
    p: Parameters,
) -> Step:
    """The step from the level `before` at `start`, to the bins of its far `side` from `end` on.

    Its rise is the nearest monotone curve between those levels.
    """
    after, fall, bins = median(side[:3]), 0.0, 1.0
    # The smoother can follow the settling of a small step, and would tell it from a T wave.
    if abs(after - before) > p.plateau_height * height and len(side) > p.step_side / p.bin_width:
        level, loss, bins = _settling(medians_of_five(side))
        if loss / (after - before) > 0.3 and abs(level - after) < 0.2 * abs(after - before):
            after, fall = level, loss
    if after == before:
        return Step(lead, start, np.zeros(1), 0.0, 1.0)
    samples, time_constant = np.arange(start, min(int(end) + 2, len(x))), bins * p.bin_width * fs
    left = fall * np.exp(-np.maximum(samples - end, -time_constant / 2) / time_constant)
    top = after - before - fall + left  # it settles from the moment that it has risen
    return Step(lead, start, top * _rising((x[samples] - before) / top), left[-1], time_constant)


def _settling(y: np.ndarray) -> tuple[float, float, float]:
    """The first value, the fall and the time constant of the exponential that fits best."""
    from scipy.optimize import minimize_scalar

    def fitted(log_bins: float) -> tuple[float, float, float]:
        decay = np.expm1(-np.arange(len(y)) / np.exp(log_bins))
        centred = decay - decay.mean()
        fall = centred @ y / (centred @ centred)
        first = y.mean() - fall * decay.mean()
        return np.sum((y - first - fall * decay) ** 2), first, fall

    bounds = np.log([5, 250])
    best = minimize_scalar(lambda log_bins: fitted(log_bins)[0], bounds=bounds).x
    return *fitted(best)[1:], np.exp(best)


def sharpen(baseline: np.ndarray, x: np.ndarray) -> None:
    """Give an edge that the smoother drew from bin to bin the course that the samples show."""
    jump, change = baseline[-1] - baseline[0], x[-1] - x[0]
    if change * jump > 0 and np.ptp(x) < 1.5 * abs(jump):  # or else it holds a QRS complex
        baseline[:] = baseline[0] + jump * _rising((x - x[0]) / change)


def _rising(x: np.ndarray) -> np.ndarray:
    """The nearest curve that rises within 0 and 1."""
    from scipy.optimize import isotonic_regression

    return np.clip(isotonic_regression(x).x, 0, 1)


def add_steps(signals: np.ndarray, steps: list[Step], sign: int = 1) -> None:
    for lead, start, rise, fall, time_constant in steps:
        signals[lead, start : start + len(rise)] += sign * rise
        rest = signals[lead, start + len(rise) :]
        rest += sign * (rise[-1] - fall)
        if fall:
            settling = rest[: round(_SETTLED * time_constant)]
            settling += sign * fall * np.exp(-np.arange(1, len(settling) + 1) / time_constant)
