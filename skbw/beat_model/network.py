"""A small U-Net that weighs each bin. `training/` makes its weights, and has its twin.

Signed inputs enter only through a linear filter and its magnitude, so polarity cannot matter.
Arrays are (time, channel), at 50, 12.5 and 3.125 Hz.
"""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy import float32, uint64

from skbw._kernels import kernel, summing_kernel
from skbw._kernels.lanes import choose, lanes
from skbw._kernels.products import add_product

N_SIGNED, N_EVEN, N_OUTPUTS = 4, 12, 8
FINE, COARSE, FILTERS, STRIDE = 16, 32, 16, 4  # channels; and from one rate to the next
LINEAR, RECTIFIED, MAGNITUDE = range(3)


@cache
def load_weights() -> np.ndarray:
    """(round, weight): each round's layers end to end, in the order of their use."""
    with files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return np.hstack([each.reshape(len(each), -1) for each in stored.values()]).astype(float32)


@summing_kernel
def compress(sizes: np.ndarray, out: np.ndarray) -> None:
    """A quarter of log₂(1 + 200 |size|), as the bits of a float give it: in straight pieces."""
    bits = out.view(np.int32)
    for i in lanes(len(sizes)):
        out[i] = float32(1) + float32(200) * abs(sizes[i])
    for i in lanes(len(sizes)):
        out[i] = float32(bits[i]) * float32(2.0**-25) - float32(127 / 4)


@kernel
def blank_state(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The channels at each rate. One round hands them to the next."""
    middle, slow = n // STRIDE, n // STRIDE**2
    return (
        np.zeros((n, FINE), float32),
        np.zeros((middle, COARSE), float32),
        np.zeros((slow, COARSE), float32),
    )


@kernel
def run_network(signed: np.ndarray, even: np.ndarray, state: tuple, w: np.ndarray) -> np.ndarray:
    """(bin, output). Each layer adds to a part of `state`, and returns the weights left."""
    fine, middle, slow = state
    w = _layer(fine, even, w, LINEAR, 1, 1)
    w = _listen(fine, signed, w, 5)
    w = _layer(middle, fine, w, RECTIFIED, 4, 1)
    signed = _pooled(signed)
    w = _listen(middle, signed, w, 7)
    w = _layer(slow, middle, w, RECTIFIED, 4, 1)
    w = _listen(slow, _pooled(signed), w, 5)
    for dilation in (1, 3, 9):
        w = _layer(slow, slow, w, RECTIFIED, 3, dilation)
    w = _layer(middle.reshape(len(slow), -1), slow, w, RECTIFIED, 1, 1)
    w = _layer(middle, middle, w, RECTIFIED, 3, 1)
    w = _layer(fine.reshape(len(middle), -1), middle, w, RECTIFIED, 1, 1)
    outputs = np.zeros((len(fine), N_OUTPUTS), float32)
    _layer(outputs, fine, w, RECTIFIED, 1, 1)
    return outputs


@kernel
def _listen(out: np.ndarray, signed: np.ndarray, w: np.ndarray, taps: int) -> np.ndarray:
    filtered = np.zeros((len(signed), FILTERS), float32)
    return _layer(out, filtered, _layer(filtered, signed, w, LINEAR, taps, 1), MAGNITUDE, 1, 1)


@summing_kernel
def _pooled(x: np.ndarray) -> np.ndarray:
    means = np.zeros((len(x) // STRIDE, N_SIGNED), float32)
    for i in range(len(means)):
        for k in range(STRIDE):
            for channel in range(N_SIGNED):
                means[i, channel] += x[uint64(i * STRIDE + k), channel] * float32(1 / STRIDE)
    return means


@summing_kernel
def _layer(
    out: np.ndarray, x: np.ndarray, w: np.ndarray, kind: int, taps: int, dilation: int
) -> np.ndarray:
    """Add a centred convolution of the activated `x` to `out`. The input `seen` is its bias."""
    flat, channels, stride = x.reshape(-1), x.shape[1], len(x) // len(out)
    margin = ((taps - 1) * dilation + 1 - stride) // 2 * channels
    padded = np.empty(len(flat) + 2 * margin, float32)
    padded[:margin].fill(0.0)
    padded[margin + len(flat) :].fill(0.0)
    inner, floor = padded[margin:], float32(0 if kind == RECTIFIED else -np.inf)
    if kind == MAGNITUDE:
        compress(flat, inner)
    else:
        for i in lanes(len(flat)):
            inner[i] = choose(flat[i] > floor, flat[i], floor)
    pieces, size = taps if dilation > 1 else 1, taps * channels * out.shape[1]
    matrices = w[:size].reshape(pieces, -1, out.shape[1])
    for k in range(pieces):
        add_product(out, padded, matrices[k], k * dilation * channels, stride * channels)
    return w[size:]
