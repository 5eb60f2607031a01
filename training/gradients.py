"""The model's own functions, run on tensors. Only the banded solve needs a gradient of its own."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from skbw.beat_model.bins import Bins, Cycles
from skbw.beat_model.network import STRIDE, run_network
from skbw.beat_model.rounds import network_inputs
from skbw.beat_model.smoother import Candidates, Estimate, filter_estimate, next_estimate, solve
from skbw.beat_model.templates import Templates

Layers = dict[str, Tensor]  # (round, tap and channel in, channel out), as weights.npz holds them
ROUNDS = 2
_SIGNED, _EVEN, _OUTPUTS = 5, 16, 9
_FINE, _COARSE, _FILTERS = 16, 32, 16
_SHAPES = {
    "even": (_EVEN, _FINE),
    "fine_filters": (5 * _SIGNED, _FILTERS),
    "fine_sizes": (_FILTERS, _FINE),
    "to_middle": (STRIDE * _FINE, _COARSE),
    "middle_filters": (7 * _SIGNED, _FILTERS),
    "middle_sizes": (_FILTERS, _COARSE),
    "to_slow": (STRIDE * _COARSE, _COARSE),
    "slow_filters": (5 * _SIGNED, _FILTERS),
    "slow_sizes": (_FILTERS, _COARSE),
    "slow_1": (3 * _COARSE, _COARSE),
    "slow_3": (3 * _COARSE, _COARSE),
    "slow_9": (3 * _COARSE, _COARSE),
    "from_slow": (_COARSE, STRIDE * _COARSE),
    "middle": (3 * _COARSE, _COARSE),
    "from_middle": (_COARSE, STRIDE * _FINE),
    "outputs": (_FINE, _OUTPUTS),
}


def random_layers(seed: int) -> Layers:
    generator = torch.Generator().manual_seed(seed)
    return {
        name: torch.randn(ROUNDS, *shape, generator=generator)
        * ((0.05 if name == "outputs" else 0.5) / shape[0] ** 0.5)
        for name, shape in _SHAPES.items()
    }


def run_rounds(bins: Bins, cycles: Cycles, layers: Layers) -> Iterator[Estimate]:
    """Each round's estimate. Gradients pass between rounds by the network's state alone."""
    templates, last, state = Templates(cycles), filter_estimate(bins), (0, 0, 0)
    tensors = Bins(*map(torch.from_numpy, bins))
    for matrices in zip(*layers.values(), strict=True):
        signed, even, candidates = network_inputs(bins, templates, last)
        # With axes for the batch, PyTorch multiplies without first copying each input.
        weights = {name: each[None, None] for name, each in zip(layers, matrices, strict=True)}
        outputs, state = run_network(
            weights, torch.from_numpy(signed), torch.from_numpy(even), state
        )
        if outputs.requires_grad:
            outputs.register_hook(_tamed)
        candidates = Candidates(*map(torch.from_numpy, candidates))
        yield (estimate := next_estimate(tensors, candidates, outputs, Solve.apply))
        last = Estimate(*(each.detach().numpy() for each in estimate))


class Solve(torch.autograd.Function):
    """The smoother's matrix is symmetric, so one more solve gives every gradient."""

    @staticmethod
    def forward(context: Any, *inputs: Tensor) -> Tensor:
        *context.bands, right = (each.detach().numpy() for each in inputs)
        context.x = solve(*context.bands, right)
        return torch.from_numpy(context.x)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, ...]:
        x, u = context.x, solve(*context.bands, gradient.numpy())
        slopes, bends = np.zeros((2, *x.shape))
        slopes[..., :-1], bends[..., 1:-1] = (
            -np.diff(u) * np.diff(x),
            -np.diff(u, 2) * np.diff(x, 2),
        )
        return tuple(map(torch.from_numpy, (-u * x, slopes, bends, u)))


def _tamed(gradient: Tensor) -> Tensor:
    """A few wild examples would drown what the others teach."""
    gradient = gradient.nan_to_num(0, 0, 0)
    sizes = gradient.norm(dim=(2, 3), keepdim=True) + 1e-12
    return gradient * (2.5 * sizes.median() / sizes).clamp(max=1)
