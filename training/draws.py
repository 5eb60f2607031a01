"""Random choices, by name."""

from bisect import bisect
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import accumulate
from typing import TypeVar

import numpy as np

T = TypeVar("T")
_BANK, _STEPS = 2**19, 40  # samples of stored noise, and those in a period of its corner


class Draws(np.random.Generator):
    def __init__(self, *seed: int) -> None:
        super().__init__(np.random.PCG64(seed))

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def between(self, low: float, high: float) -> float:
        """Evenly on a log scale."""
        return low * (high / low) ** self.random()

    def signed(self, low: float, high: float) -> float:
        return self.between(low, high) * self.pick((-1, 1))

    def pick(self, items: Sequence[T]) -> T:
        return items[int(self.random() * len(items))]

    def weighted(self, *weights: float) -> int:
        return bisect(list(accumulate(weights)), self.random() * sum(weights))

    def choose(self, odds: Mapping[T, float]) -> T:
        return list(odds)[self.weighted(*odds.values())]

    def coloured(self, t: np.ndarray, corner: float, order: float) -> np.ndarray:
        """Noise of unit variance, whose amplitude falls by that power above `corner` Hz."""
        places = t * (corner * _STEPS)
        places = places - places[0] + self.uniform(0, _BANK - 2 - places[-1] + places[0])
        bank, whole = _noise(round(2 * order) / 2), places.astype(np.intp)
        return bank[whole] + (places - whole) * (bank[whole + 1] - bank[whole])


@cache
def _noise(order: float) -> np.ndarray:
    ratios = np.fft.rfftfreq(_BANK, 1 / _STEPS)
    white = np.fft.rfft(np.random.default_rng(0).normal(size=_BANK))
    noise = np.fft.irfft(white / (1 + ratios**2) ** (order / 2) / (1 + (ratios / 12) ** 8))
    return noise / noise.std()
