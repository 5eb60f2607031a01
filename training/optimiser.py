"""SOAP (Vyas et al., 2024): Adam in the eigenvectors of each layer's gradients."""

import torch
from torch import Tensor

_MOMENTUM, _MEMORY, _REFRESH = 0.95, 0.99, 40


class Soap:
    """For a stack of matrices: one layer, in every round."""

    def __init__(self, shape: torch.Size) -> None:
        self.mean, self.square = torch.zeros(shape), torch.zeros(shape)
        self.covariances = [torch.zeros(shape[0], n, n) for n in shape[1:]]
        self.steps = 0

    def direction(self, gradient: Tensor) -> Tensor:
        for covariance, side in zip(self.covariances, (gradient, gradient.mT), strict=True):
            covariance.baddbmm_(side, side.mT, beta=_MEMORY)
        if self.steps % _REFRESH == 0 or self.steps < _REFRESH:
            left, right = (torch.linalg.eigh(each.double())[1].float() for each in self.covariances)
            if self.steps:  # the variances, in the new axes
                self.square = (
                    (left.mT @ self.left) ** 2 @ self.square @ (self.right.mT @ right) ** 2
                )
            self.left, self.right = left, right
        self.steps += 1
        self.mean.lerp_(gradient, 1 - _MOMENTUM)
        self.square.lerp_((self.left.mT @ gradient @ self.right) ** 2, 1 - _MEMORY)
        scale = (1 - _MEMORY**self.steps) ** 0.5 / (1 - _MOMENTUM**self.steps)
        turned = self.left.mT @ self.mean @ self.right * scale / (self.square.sqrt() + 1e-8)
        return self.left @ turned @ self.right.mT
