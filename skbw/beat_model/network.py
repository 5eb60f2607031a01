"""A small U-Net that weighs each bin. `training/` makes its weights, by running these functions.

Signed inputs enter only through a linear filter and its magnitude, so polarity cannot matter.
Inputs and outputs are (frame, lead, channel, time) at 50 Hz. Inside they are (frame, lead, time,
channel), so that the steps to 12.5 and 3.125 Hz and back are mere reshapes. Each lead has its own
products, so its result does not depend on the rest of the batch.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np

from skbw.beat_model.arrays import Array, namespace, shifted

Weights = Mapping[str, Array]  # one round's: (tap and channel in, channel out) for each layer
State = tuple[Array, Array, Array]  # the channels at each rate, which one round hands to the next
STRIDE = 4  # from one rate to the next
_GAIN, _RANGE = 200, 3  # of `compress`


@cache
def load_weights() -> list[Weights]:
    """For each round."""
    with files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return [dict(zip(stored, layers, strict=True)) for layers in zip(*stored.values())]  # noqa: B905


def run_network(w: Weights, signed: Array, even: Array, state: State) -> tuple[Array, State]:
    """The outputs, and the next state. The input `seen` serves as a bias."""
    fine = _sizes(w, "fine", signed) + even.mT @ w["even"] + state[0]
    signed = _pooled(signed)
    middle = _sizes(w, "middle", signed) + _folded(_relu(fine)) @ w["to_middle"] + state[1]
    slow = _sizes(w, "slow", _pooled(signed)) + _folded(_relu(middle)) @ w["to_slow"] + state[2]
    for dilation in 1, 3, 9:
        slow += _convolve(_relu(slow), w[f"slow_{dilation}"], dilation)
    middle += (_relu(slow) @ w["from_slow"]).reshape(middle.shape)
    middle += _convolve(_relu(middle), w["middle"], 1)
    fine += (_relu(middle) @ w["from_middle"]).reshape(fine.shape)
    return w["outputs"].mT @ _relu(fine).mT, (fine, middle, slow)


def compress(x: Array) -> Array:
    """A size in QRS heights, on a scale that is logarithmic above a two-hundredth."""
    return np.log(1 + _GAIN * x) / _RANGE


def _sizes(w: Weights, rate: str, signed: Array) -> Array:
    """A mix of the compressed sizes of linear filters. It is quicker to scale the weights."""
    xp, filters = namespace(signed), w[f"{rate}_filters"]
    reach = filters.shape[-2] // signed.shape[-2] // 2
    taps = xp.concat(shifted(signed, range(-reach, reach + 1)), axis=-2)
    return xp.log(abs(taps.mT @ (_GAIN * filters)) + 1) @ (w[f"{rate}_sizes"] / _RANGE)


def _convolve(x: Array, matrix: Array, lag: int) -> Array:
    """With three taps, `lag` apart."""
    n = x.shape[-1]
    y = x @ matrix[..., n : 2 * n, :]
    y[..., lag:, :] += x[..., :-lag, :] @ matrix[..., :n, :]
    y[..., :-lag, :] += x[..., lag:, :] @ matrix[..., 2 * n :, :]
    return y


def _relu(x: Array) -> Array:
    return x.clip(0, np.inf) if isinstance(x, np.ndarray) else x.relu()  # the quickest of each


def _pooled(x: Array) -> Array:
    return (x[..., ::4] + x[..., 1::4] + x[..., 2::4] + x[..., 3::4]) / STRIDE


def _folded(x: Array) -> Array:
    """To a quarter of the rate, with four times the channels."""
    return x.reshape(*x.shape[:-2], -1, STRIDE * x.shape[-1])
