"""What passes between the base class and a remover."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Signals = NDArray[np.float64]


class Estimate(NamedTuple):
    """A baseline from a remover that needs beats, and may not have found any.

    Attributes
    ----------
    baseline : ndarray of shape (n_signals, n_samples)
        The baseline of each signal.
    beat_free : ndarray of bool or float, of shape (n_signals,)
        True where a fallback stood in for the method, or the share of the signal for which it
        did. The base class warns of these.
    """

    baseline: Signals
    beat_free: NDArray[Any]


Estimator = Callable[[Signals], Estimate]
