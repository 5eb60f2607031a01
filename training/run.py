"""The training loop, and the errors on people that it left out."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import torch
from torch.utils.data import DataLoader

from training.draws import Draws
from training.examples import Batch, make_batch
from training.gradients import Layers, run_rounds
from training.loss import score
from training.optimiser import Soap
from training.sources import Sources

_DECAY, _COOLING = 0.04, 0.8  # the last is the share of the steps in which the rate falls


@dataclass
class Batches:
    """A step's batch depends only on its number and the seed, whichever process makes it."""

    sources: Sources
    seed: int

    def __getitem__(self, step: int) -> list[Batch]:
        return [make_batch(Draws(self.seed, step), self.sources)]


def train(
    layers: Layers, batches: Batches, steps: range, peak_rate: float = 3e-3, workers: int = 0
) -> Iterator[tuple[int, str]]:
    """Change `layers` in place. It yields now and then, with the step and a line of progress."""
    matrices = [each.requires_grad_() for each in layers.values()]
    optimisers, begun, losses = [Soap(each.shape) for each in matrices], time.monotonic(), []
    loader = DataLoader(batches, None, sampler=steps, num_workers=workers, collate_fn=list)
    for step, (batch,) in zip(steps, loader, strict=True):
        *earlier, last = (
            score(batch, each).loss() for each in run_rounds(batch.bins, batch.cycles, layers)
        )
        gradients = torch.autograd.grad(last + 0.3 * sum(earlier), matrices)
        norm = torch.nn.utils.get_total_norm(gradients).clamp(min=1)
        warm, cool = (step - steps.start + 1) / 100, (1 - step / steps.stop) / _COOLING + 0.005
        rate = peak_rate * min(warm, 1, cool)
        with torch.no_grad():
            for matrix, optimiser, gradient in zip(matrices, optimisers, gradients, strict=True):
                change = optimiser.direction((gradient / norm).nan_to_num(0, 0, 0))
                matrix.mul_(1 - rate * _DECAY).sub_(change, alpha=rate)
        losses.append(last.item())
        if (step + 1) % 1000 == 0 or step + 1 == steps.stop:
            yield (
                step + 1,
                f"{time.monotonic() - begun:.0f} s, loss {np.nanmean(losses[-1000:]):.3f}",
            )


@torch.no_grad()
def validate(layers: Layers, batches: Batches, count: int) -> pd.DataFrame:
    """The mean errors in µV, and the share erased in thousandths, for each kind of wander."""
    tables = []
    for step in range(count):
        (batch,) = batches[step]
        *_, estimate = run_rounds(batch.bins, batch.cycles, layers)
        scores = score(batch, estimate)._asdict()
        table = pd.DataFrame({name: 1000 * each.amax(1) for name, each in scores.items()})
        tables.append(table.assign(kind=batch.kinds, several=batch.heights.shape[1] > 2))
    return pd.concat(tables).groupby(["several", "kind"]).mean().iloc[:, :4]
