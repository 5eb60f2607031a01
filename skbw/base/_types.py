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
    held : ndarray of bool, of shape (n_signals, n_samples), optional
        True in a rail, a dropout or padding. These samples come out as exact zeros in an array,
        with a warning, and as a gap in a stream or a file.
    """

    baseline: Signals
    beat_free: NDArray[Any]
    held: NDArray[np.bool_] | None = None

    def between(self, start: int, stop: int | None = None) -> "Estimate":
        """The part for samples ``start:stop``, as a view."""
        held = None if self.held is None else self.held[:, start:stop]
        return Estimate(self.baseline[:, start:stop], self.beat_free, held)

    def mask(self) -> NDArray[np.bool_]:
        """`held`, even if nothing is."""
        return np.zeros(self.baseline.shape, bool) if self.held is None else self.held


class Shares(NamedTuple):
    """What a user is warned of, as a share of each record."""

    beat_free: NDArray[np.float64]  # of its worst lead
    held: NDArray[np.float64]  # of all its samples


Estimator = Callable[[Signals], Estimate]
