"""The twin of skbw/beat_model/{network,rounds,smoother}.py, through which gradients flow."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from skbw.beat_model import rounds
from skbw.beat_model.bins import AFTER, BEFORE, BLOCK, PHASE, PQ, Bins, Grid
from skbw.beat_model.network import COARSE, FILTERS, FINE, N_EVEN, N_OUTPUTS, N_SIGNED, STRIDE
from skbw.beat_model.smoother import solve

# Taps, channels in and channels out, in the order of their use.
LAYERS = {
    "even": (1, N_EVEN, FINE),
    "fine_filters": (5, N_SIGNED, FILTERS),
    "fine_sizes": (1, FILTERS, FINE),
    "to_middle": (4, FINE, COARSE),
    "middle_filters": (7, N_SIGNED, FILTERS),
    "middle_sizes": (1, FILTERS, COARSE),
    "to_slow": (4, COARSE, COARSE),
    "slow_filters": (5, N_SIGNED, FILTERS),
    "slow_sizes": (1, FILTERS, COARSE),
    "slow_1": (3, COARSE, COARSE),
    "slow_3": (3, COARSE, COARSE),
    "slow_9": (3, COARSE, COARSE),
    "from_slow": (1, COARSE, STRIDE * COARSE),
    "middle": (3, COARSE, COARSE),
    "from_middle": (1, COARSE, STRIDE * FINE),
    "outputs": (1, FINE, N_OUTPUTS),
}


class Network(nn.Module):
    """One round's. Its weights are (tap and channel in, channel out), as the kernel takes them."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ParameterDict()
        for name, (taps, before, after) in LAYERS.items():
            gain = 0.05 if name == "outputs" else 0.5
            self.layers[name] = torch.randn(taps * before, after) * gain / (taps * before) ** 0.5

    def forward(
        self, signed: Tensor, even: Tensor, state: tuple[Any, ...]
    ) -> tuple[Tensor, tuple[Any, ...]]:
        """All are (example, time, channel)."""
        layer, (fine, middle, slow), batch = self._layer, state, len(even)
        fine = fine + layer("even", even) + self._listen("fine", signed)
        signed = _pooled(signed)
        middle = middle + layer("to_middle", fine.relu(), STRIDE) + self._listen("middle", signed)
        slow = (
            slow + layer("to_slow", middle.relu(), STRIDE) + self._listen("slow", _pooled(signed))
        )
        for dilation in 1, 3, 9:
            slow = slow + layer(f"slow_{dilation}", slow.relu(), 1, dilation)
        middle = middle + layer("from_slow", slow.relu()).reshape(batch, -1, COARSE)
        middle = middle + layer("middle", middle.relu())
        fine = fine + layer("from_middle", middle.relu()).reshape(batch, -1, FINE)
        return layer("outputs", fine.relu()), (fine, middle, slow)

    def _listen(self, rate: str, signed: Tensor) -> Tensor:
        return self._layer(
            f"{rate}_sizes", _Compressed.apply(self._layer(f"{rate}_filters", signed))
        )

    def _layer(self, name: str, x: Tensor, stride: int = 1, dilation: int = 1) -> Tensor:
        (taps, before, after), matrix = LAYERS[name], self.layers[name]
        if taps == stride:
            return x.reshape(len(x), -1, taps * before) @ matrix
        kernel = matrix.view(1, taps, before, after).permute(3, 2, 0, 1)
        margin = ((taps - 1) * dilation + 1 - stride) // 2
        x = functional.conv2d(
            x[:, None].permute(0, 3, 1, 2), kernel, None, (1, stride), (0, margin), (1, dilation)
        )
        return x.permute(0, 2, 3, 1).flatten(1, 2)


def _pooled(x: Tensor) -> Tensor:
    return x.view(len(x), -1, STRIDE, N_SIGNED).mean(2)


class _Compressed(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, x: Tensor) -> Tensor:
        base = x.abs().mul_(200).add_(1)
        logs = base.view(torch.int32).float().mul_(2**-25).sub_(127 / 4)
        context.slope = base.reciprocal_().mul_(50 / np.log(2)).copysign_(x)  # of a smooth log
        return logs

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:
        return gradient * context.slope


class _Solve(torch.autograd.Function):
    """The smoother's matrix is symmetric, so one more solve gives every gradient."""

    @staticmethod
    def forward(context: Any, *inputs: Tensor) -> Tensor:
        *context.bands, right = (each.detach().contiguous().numpy() for each in inputs)
        context.x = np.array([solve(*row) for row in zip(*context.bands, right, strict=True)])
        return torch.from_numpy(context.x)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, ...]:
        rows, x = zip(*context.bands, gradient.contiguous().numpy(), strict=True), context.x
        u, slopes, bends = (
            np.array([solve(*row) for row in rows]),
            np.zeros_like(x),
            np.zeros_like(x),
        )
        slopes[:, :-1], bends[:, 1:-1] = -np.diff(u) * np.diff(x), -np.diff(u, 2) * np.diff(x, 2)
        return tuple(map(torch.from_numpy, (-u * x, slopes, bends, u)))


class Estimates(NamedTuple):
    """As `rounds.Estimate`, but (example, bin)."""

    wander: Tensor
    template: Tensor
    error: Tensor
    disturbance: Tensor


def run_rounds(networks: nn.ModuleList, leads: list[tuple[Bins, Grid]]) -> Iterator[Estimates]:
    """Each round's estimates. Gradients pass between rounds by the networks' state alone."""
    levels, seen, links = (
        _stacked(getattr(bins, name) for bins, _ in leads) for name in ("levels", "seen", "links")
    )
    rhythm, state = _stacked(grid.rhythm for _, grid in leads), (0.0, 0.0, 0.0)
    offsets = torch.zeros(len(leads), N_OUTPUTS, levels.shape[1])
    offsets[:, rounds.ANCHORING], offsets[:, rounds.SHARE] = 2 * rhythm[..., PQ] - 1, 2
    offsets[:, rounds.SIDE] = 4 * (rhythm[..., PHASE + BEFORE] - rhythm[..., PHASE + AFTER])
    middles, spans = (torch.from_numpy(each)[:, None] for each in (rounds.MIDDLES, rounds.SPANS))
    last = [rounds.first_estimate(bins) for bins, _ in leads]
    for network in networks:
        inputs = [
            rounds.network_inputs(*lead, each) for lead, each in zip(leads, last, strict=True)
        ]
        signed, even = map(_stacked, zip(*inputs, strict=True))
        outputs, state = network(signed, even, state)
        if outputs.requires_grad:
            outputs.register_hook(_tamed)
        outputs = offsets + outputs.transpose(1, 2)
        given = torch.addcmul(middles, spans, outputs * (4 + outputs * outputs).rsqrt()).unbind(1)
        estimates = _next_estimates(levels, seen, links, signed, given)
        yield estimates
        last = [
            rounds.Estimate(*row)
            for row in zip(*(each.detach().numpy() for each in estimates), strict=True)
        ]


def _tamed(gradient: Tensor) -> Tensor:
    """A few wild examples would drown what the others teach."""
    gradient = gradient.nan_to_num(0, 0, 0)
    sizes = gradient.norm(dim=(1, 2), keepdim=True) + 1e-12
    return gradient * (2 * sizes.median() / sizes).clamp(max=1)


def _next_estimates(
    levels: Tensor, seen: Tensor, links: Tensor, signed: Tensor, given: tuple[Tensor, ...]
) -> Estimates:
    trust, slopes, bends, anchoring, error, disturbance = (
        each.exp() for each in given[: rounds.SIDE]
    )
    residual = torch.lerp(signed[..., AFTER], signed[..., BEFORE], given[rounds.SIDE])
    template = given[rounds.SHARE] * (signed[..., 2] - residual)
    values, trust = (levels - template).double(), (trust * seen).double() + rounds.LEAST_TRUST
    slopes = (slopes * seen * functional.pad(seen[:, 1:], (0, 1))).double()
    pull = functional.pad(slopes[:, :-1] * values.diff(), (1, 1))
    wander = _Solve.apply(trust, slopes, (bends * links).double(), trust * values - pull.diff())
    anchoring = (anchoring * seen).double() + rounds.LEAST_TRUST
    trust, right = (
        each.view(len(seen), -1, BLOCK).sum(2)
        for each in (anchoring, anchoring * (levels - wander))
    )
    shift = _Solve.apply(trust, torch.full_like(trust, rounds.LEVEL_STIFFNESS), 0 * trust, right)
    shift = functional.interpolate(shift[:, None], scale_factor=BLOCK, mode="linear")[:, 0]
    return Estimates(wander + shift, template - shift.float(), error, disturbance)


def _stacked(arrays: Any) -> Tensor:
    return torch.from_numpy(np.stack(list(arrays)))
