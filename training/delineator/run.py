"""The twin of the network in skbw/beats/_delineator.py, and its training."""

import itertools

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from skbw.beats._delineator import DILATIONS, STEPS
from training.optimiser import Soap

_WIDTH, _BATCH, _RATE, _DECAY = 24, 48, 5e-3, 0.1
_BLURS = torch.tensor([0.008, 0.005, 0.005, 0.01])  # s: how exactly each mark is taken to be placed


def run_network(x: Tensor, layers: list[Tensor]) -> Tensor:
    """(example, mark, step), with one more step for a wave that is absent."""

    def convolved(x: Tensor, matrix: Tensor, dilation: int) -> Tensor:
        kernel = matrix[:-1].view(1, 3, x.shape[1], -1).permute(3, 2, 0, 1)
        return functional.conv2d(x, kernel, matrix[-1], 1, (0, dilation), (1, dilation))

    x = convolved(x[:, None].permute(0, 3, 1, 2), layers[0], 1)
    for matrix, dilation in zip(layers[1:-1], DILATIONS, strict=True):
        x = x + convolved(x.relu(), matrix, dilation)
    odds = convolved(x.relu(), layers[-1], 1)[:, :, 0]
    return torch.cat([odds[:, :4], odds[:, 4:].mean(2, keepdim=True)], 2)


def train(inputs: np.ndarray, marks: np.ndarray, steps: int, seed: int) -> list[np.ndarray]:
    torch.manual_seed(seed)
    widths = [inputs.shape[2], *[_WIDTH] * (len(DILATIONS) + 1), 8]
    layers = [
        (0.3 * torch.randn(3 * a + 1, b) / a**0.5).requires_grad_()
        for a, b in itertools.pairwise(widths)
    ]
    optimisers = [Soap(each[None].shape) for each in layers]
    x, y = torch.from_numpy(inputs), torch.from_numpy(marks).float()[..., None]
    for step in range(1, steps + 1):
        batch = torch.randint(len(x), (_BATCH,))
        near = torch.exp(
            -0.5 * ((torch.tensor(STEPS).float() - y[batch]) / _BLURS[:, None]) ** 2
        ).nan_to_num(0)
        wanted = torch.cat([near, y[batch].isinf()], 2)
        wanted = wanted / wanted.sum(2, keepdim=True).clamp(min=1)
        loss = -(wanted * run_network(x[batch], layers).log_softmax(2)).sum() / _BATCH
        rate = _RATE * min(step / 100, 1 - step / steps)
        with torch.no_grad():
            for layer, optimiser, gradient in zip(
                layers, optimisers, torch.autograd.grad(loss, layers), strict=True
            ):
                layer.mul_(1 - rate * _DECAY).sub_(
                    optimiser.direction(gradient[None])[0], alpha=rate
                )
    return [each.detach().numpy() for each in layers]
