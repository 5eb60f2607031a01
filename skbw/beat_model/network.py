"""A small U-Net that weighs each bin. `training/` makes its weights, by running these functions.

Signed inputs enter only through a linear filter and its magnitude, so polarity cannot matter.
Arrays are (frame, lead, channel, time), at 50, 12.5 and 3.125 Hz. Each lead has its own products,
so its result does not depend on the rest of the batch.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np
from array_api_compat import array_namespace

from skbw.beat_model.arrays import Array, in_blocks, shifted

Weights = Mapping[str, Array]  # one round's: (channel out, tap and channel in) for each layer
State = tuple[Array, Array, Array]  # the channels at each rate, which one round hands to the next
STRIDE = 4  # from one rate to the next


@cache
def load_weights() -> list[Weights]:
    """For each round."""
    with files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return [dict(zip(stored, layers, strict=True)) for layers in zip(*stored.values())]  # noqa: B905


def run_network(w: Weights, signed: Array, even: Array, state: State) -> tuple[Array, State]:
    """The outputs, and the next state. The input `seen` serves as a bias."""

    def sizes(rate: str, x: Array) -> Array:
        return w[f"{rate}_sizes"] @ compress(_convolve(w[f"{rate}_filters"], x))

    fine = state[0] + w["even"] @ even + sizes("fine", signed)
    signed = _pooled(signed)
    middle = state[1] + w["to_middle"] @ _folded(_relu(fine)) + sizes("middle", signed)
    slow = state[2] + w["to_slow"] @ _folded(_relu(middle)) + sizes("slow", _pooled(signed))
    for dilation in 1, 3, 9:
        slow = slow + _convolve(w[f"slow_{dilation}"], _relu(slow), dilation)
    middle = middle + _unfolded(w["from_slow"] @ _relu(slow))
    middle = middle + _convolve(w["middle"], _relu(middle))
    fine = fine + _unfolded(w["from_middle"] @ _relu(middle))
    return w["outputs"] @ _relu(fine), (fine, middle, slow)


def compress(x: Array) -> Array:
    """A size in QRS heights, on a scale that is logarithmic above a two-hundredth."""
    return array_namespace(x).log(1 + 200 * abs(x)) / 3


def _relu(x: Array) -> Array:
    return x.clip(0, np.inf) if isinstance(x, np.ndarray) else x.relu()  # the quickest of each


def _convolve(matrix: Array, x: Array, dilation: int = 1) -> Array:
    reach = matrix.shape[-1] // x.shape[-2] // 2 * dilation
    taps = shifted(x, range(-reach, reach + 1, dilation))
    return matrix @ array_namespace(x).concat(taps, axis=-2)


def _pooled(x: Array) -> Array:
    return sum(x[..., k::STRIDE] for k in range(STRIDE)) / STRIDE


def _folded(x: Array) -> Array:
    """To a quarter of the rate, with four times the channels."""
    return in_blocks(x, STRIDE).mT.reshape(*x.shape[:-2], STRIDE * x.shape[-2], -1)


def _unfolded(x: Array) -> Array:
    """To four times the rate, with a quarter of the channels."""
    xp, shape = array_namespace(x), (*x.shape[:-2], x.shape[-2] // STRIDE)
    phases = xp.unstack(x.reshape(*shape, STRIDE, -1), axis=-2)
    return xp.stack(phases, axis=-1).reshape(*shape, -1)
