"""The one base class, and what a remover needs to declare itself."""

from skbw.base._blocks import Reach
from skbw.base._params import (
    COUNT,
    POSITIVE,
    WINDOW,
    Interval,
    StrOptions,
    below_nyquist,
    window_samples,
)
from skbw.base._remover import BaseRemover
from skbw.base._types import Estimate

__all__ = [
    "COUNT",
    "POSITIVE",
    "WINDOW",
    "BaseRemover",
    "Estimate",
    "Interval",
    "Reach",
    "StrOptions",
    "below_nyquist",
    "window_samples",
]
