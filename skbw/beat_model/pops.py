"""The course of a step that has been found: how it rises, sample by sample, and how it settles."""

from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel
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


@kernel
def _settling(y: np.ndarray) -> tuple[float, float, float]:
    """The first value, the fall and the time constant of the exponential that fits best."""
    low, high = np.log(5.0), np.log(250.0)
    for _ in range(24):  # golden sections
        left, right = high - 0.618 * (high - low), low + 0.618 * (high - low)
        if _exponential(y, np.exp(left))[0] > _exponential(y, np.exp(right))[0]:
            high = right
        else:
            low = left
    bins = np.exp((low + high) / 2)
    _, first, fall = _exponential(y, bins)
    return first, fall, bins


@kernel
def _exponential(y: np.ndarray, bins: float) -> tuple[float, float, float]:
    """With that time constant: the sum of squares explained, the first value and the fall."""
    n, keep, decay = len(y), np.exp(-1 / bins), 1.0
    mean = mean_y = squares = products = 0.0
    for value in y:
        mean, mean_y = mean + decay / n, mean_y + value / n
        squares, products, decay = squares + decay**2, products + decay * value, decay * keep
    covariance = products - n * mean * mean_y
    fall = covariance / (squares - n * mean**2)
    return fall * covariance, mean_y + fall * (1 - mean), fall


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
