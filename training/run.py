"""The training, in two processes that share their gradients."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from training.draws import Draws
from training.examples import Example, make_example
from training.loss import Scores, Targets
from training.network import LAYERS, Network, run_rounds
from training.optimiser import Soap
from training.sources import Sources
from training.stages import HARD, Stage

ROUNDS = 2
_SECONDS = {2.5: 0.07, 5.0: 0.06, 9.5: 0.54, 22.0: 0.33}  # of an example, and how often
_BATCH_SECONDS, _DECAY = 200, 0.04


def make_networks(seed: int) -> nn.ModuleList:
    torch.manual_seed(seed)
    return nn.ModuleList(Network() for _ in range(ROUNDS))


def stacked_layers(networks: nn.ModuleList) -> dict[str, np.ndarray]:
    """As weights.npz holds them."""
    return {
        name: np.stack([each.layers[name].detach().numpy() for each in networks]) for name in LAYERS
    }


def load_layers(networks: nn.ModuleList, path: Path) -> None:
    with np.load(path) as stacked:
        for k, network in enumerate(networks):
            network.layers.load_state_dict(
                {name: torch.tensor(stacked[name][k]) for name in LAYERS}
            )


def scores_of(networks: nn.ModuleList, examples: list[Example], stage: Stage) -> list[Scores]:
    targets = Targets(examples)
    return [
        targets.score(each, stage) for each in run_rounds(networks, [each[:2] for each in examples])
    ]


def train(
    worker: int,
    networks: nn.ModuleList,
    sources: Sources,
    stage: Stage,
    seed: int,
    shared: Tensor,
    barrier: Any,
    path: Path | None,
) -> None:
    """All workers take the same steps, each on its own copy. They pool gradients in `shared`."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    draw, lengths = Draws(seed, worker, stage=stage), Draws(seed)
    steps, start, losses = stage.steps, time.monotonic(), []
    layers = [[network.layers[name] for network in networks] for name in LAYERS]
    optimisers = [Soap(torch.stack(each).shape) for each in layers]
    for step in range(1, steps + 1):
        seconds = list(_SECONDS)[lengths.weighted(*_SECONDS.values())]
        examples = [
            make_example(draw, seconds, sources)
            for _ in range(min(32, int(_BATCH_SECONDS / seconds)))
        ]
        *earlier, last = (each.loss(stage) for each in scores_of(networks, examples, stage))
        gradients = torch.autograd.grad(
            last + 0.3 * sum(earlier), [each for layer in layers for each in layer]
        )
        own = torch.cat([each.flatten() for each in gradients])
        # One wild example must not throw the weights.
        shared[step % 2, worker] = (own / own.norm().clamp(min=1)).nan_to_num(0, 0, 0)
        barrier.wait()
        parts = shared[step % 2].mean(0).split([each.mean.numel() for each in optimisers])
        rate = stage.rate * min(step / 100, 1, 1.3 * (1 - step / steps) + 0.005)
        with torch.no_grad():
            for layer, optimiser, part in zip(layers, optimisers, parts, strict=True):
                for weights, change in zip(
                    layer, optimiser.direction(part.view_as(optimiser.mean)), strict=True
                ):
                    weights.mul_(1 - rate * _DECAY).sub_(change, alpha=rate)
        losses.append(last.item())
        if worker == 0 and path and (step % 500 == 0 or step == steps):
            print(
                f"step {step}, {time.monotonic() - start:.0f} s: {np.nanmean(losses[-500:]):.3f}",
                flush=True,
            )
            np.savez(path, **stacked_layers(networks))


@torch.no_grad()
def validate(networks: nn.ModuleList, sources: Sources) -> pd.DataFrame:
    """The mean errors in µV, and the share erased in thousandths, for each kind of wander."""
    draw, tables = Draws(0), []
    for _ in range(100):
        examples = [make_example(draw, 9.5, sources) for _ in range(40)]
        scores = scores_of(networks, examples, HARD)[-1]
        table = pd.DataFrame({name: 1000 * each for name, each in scores._asdict().items()})
        tables.append(
            table.assign(loss=scores.loss(HARD).item()).set_axis([each.kind for each in examples])
        )
    table = pd.concat(tables)
    return pd.concat([table.groupby(level=0).mean(), table.mean().to_frame("all").T])
