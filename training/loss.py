"""What the network is asked for."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from skbw.beat_model.bins import PQ
from training.examples import Example
from training.network import Estimates
from training.stages import Stage

_ST = 7  # bins from the PQ point to where ST is read
_ROOT = 0.25


class Scores(NamedTuple):
    """One of each for each example; the errors are in mV."""

    offset_corrected: Tensor
    st: Tensor
    plain: Tensor
    erased: Tensor  # the share of its cardiac change
    plainness: Tensor  # of that change, from 0 where the error drowns it to 1
    doubt: Tensor  # the negative log-likelihood of the error and the disturbance, as it gives them

    def loss(self, stage: Stage) -> Tensor:
        """A root of each error, so that calm records count too, and not only the worst."""
        errors = (
            (self.offset_corrected + 0.009) ** _ROOT
            + 0.85 * (self.st + 0.005) ** _ROOT
            + 0.4 * (self.plain + 0.012) ** _ROOT
        )
        erasing = stage.erasing * self.plainness * self.erased.clamp(min=0)
        return (9 * errors + erasing + 0.08 * self.doubt).mean()


class Targets:
    def __init__(self, examples: list[Example]) -> None:
        def stacked(arrays: list[np.ndarray]) -> Tensor:
            return torch.from_numpy(np.array(arrays, np.float32))

        self.heights = stacked([[each.height] for each in examples])
        self.wander = torch.from_numpy(np.array([each.truth[0] for each in examples]))
        self.change, self.noise = stacked([each.truth[1:] for each in examples]).unbind(1)
        self.seen = stacked([each.bins.seen for each in examples])
        pq = stacked([each.grid.rhythm[:-_ST, PQ] for each in examples])
        self.st_weights = self.seen[:, _ST:] * self.seen[:, :-_ST] * (0.02 + pq)
        self.change = self.seen * (self.change - _mean(self.change, self.seen)[:, None])

    def score(self, estimates: Estimates, stage: Stage) -> Scores:
        error, seen = (estimates.wander * self.heights - self.wander).float(), self.seen
        centred = error - _mean(error, seen)[:, None]
        erased = (centred * self.change).sum(1) / ((self.change**2).sum(1) + stage.faintest_change)
        # Laplace's distribution, since the errors have long tails. The floor is the truth's own.
        std, miss = estimates.error * self.heights, centred.detach().abs() + 0.002
        doubt = std.log() + 2**0.5 * miss / std
        spoilt = functional.avg_pool1d((seen * (miss + self.noise))[:, None], 41, 1, 20)[:, 0]
        doubt = (
            doubt + ((estimates.disturbance + 0.02) / (spoilt / self.heights + 0.02)).log().abs()
        )
        rms = _rms(centred, seen)
        return Scores(
            rms,
            _rms(error[:, _ST:] - error[:, :-_ST], self.st_weights),
            _rms(error, seen),
            erased,
            1 / (1 + rms.detach() / (0.01 + 0.15 * self.change.abs().amax(1))),
            _mean(doubt, seen),
        )


def _mean(values: Tensor, weights: Tensor) -> Tensor:
    return (values * weights).sum(1) / (weights.sum(1) + 1e-6)


def _rms(values: Tensor, weights: Tensor) -> Tensor:
    return (_mean(values * values, weights) + 1e-8).sqrt()
