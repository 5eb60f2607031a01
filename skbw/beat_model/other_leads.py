"""What the other leads say is the heart.

The heart fills few of the leads' dimensions, and an electrode's potential has one direction. Both
are read off the record, so no names of leads are needed. With H the covariance of the templates
among the leads, and E that of what the templates leave, the part of a cleaned bin c that belongs
to the electrodes is the Wiener estimate

    e = E (H + E)⁻¹ c,    with the variance P = E (H + E)⁻¹ H.

H is taken over the frame, and E over some seconds. Both are of slopes, in which the complexes
outweigh any motion that is left in the templates. As a template does, E leaves out the beat that it
serves, so a change of one beat in one lead is no evidence against that lead.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from skbw.beat_model.arrays import in_blocks, ramp, shifted
from skbw.beat_model.frame import BIN, BLOCK

_WHITENING = 0.9  # the share of the last bin that is taken off each bin of a template
_RIDGE = 3e-3  # of a lead's variance: the part of the heart that the others never predict
_SPAN = 24  # blocks to either side, over which E is taken
_OWN_BEAT = 1, 3  # blocks to either side, which E leaves out
_GAIN = 0.06, 0.22  # the share of a lead's variance that the others explain: less may be chance
_SLOWEST, _FLUTTER, _FIBRILLATION, _FASTEST = 0.8, 2.1, 3.5, 9.0  # Hz
_PEAK_WIDTH = 0.6  # Hz
_PEAKED, _FAST = (0.35, 0.5), (0.8, 0.9)  # shares of the slopes' power that motion seldom reaches


class Prediction(NamedTuple):
    """Each is (frame, lead, bin), and zero where the other leads tell nothing."""

    gain: np.ndarray  # from 0 to 1: how much they know that the lead alone does not
    excess: np.ndarray  # e
    doubt: np.ndarray  # √P
    unrest: np.ndarray  # √E


def predict(
    cleaned: np.ndarray,
    template: np.ndarray,
    rest: np.ndarray,
    weights: np.ndarray,
    seen: np.ndarray,
) -> Prediction:
    """`rest` is the signal less its `template`. It counts by `weights`, so odd beats do not."""
    n_frames, n_leads, n = cleaned.shape
    if n_leads == 1:
        return Prediction(*[np.zeros_like(cleaned)] * 4)
    # A time serves only if it has all the leads that there are.
    is_there = seen.any(axis=-1, keepdims=True)
    together = np.where(is_there, seen, 1).min(axis=1, keepdims=True)
    steady = is_there * np.minimum(*shifted(together, (-1, 0))).astype(float)

    heart = steady * (template - _WHITENING * shifted(template, [-1])[0])
    H = heart @ heart.mT / (steady.sum(axis=-1, keepdims=True).max(axis=1, keepdims=True) + 1)
    H += np.eye(n_leads) * (_RIDGE * H + 1e-9)

    slopes = steady * (rest - shifted(rest, [-1])[0])
    is_atrial, slopes = _is_atrial(slopes), _by_block(slopes)
    slopes = _by_block(weights) * (slopes - slopes.mean(axis=-1, keepdims=True))
    blocks = np.arange(n // BLOCK)
    apart = np.abs(blocks - blocks[:, None])
    window = ramp(apart, *_OWN_BEAT) * (1 - (apart / _SPAN) ** 2).clip(0) ** 2 + 1e-9
    products = (slopes @ slopes.mT).reshape(n_frames, len(blocks), -1)
    E = (window / (BLOCK * window.sum(axis=1, keepdims=True)) @ products).reshape(
        n_frames, -1, n_leads, n_leads
    )

    filters = np.linalg.solve(H[:, None] + E, E).mT
    excess = (filters @ _by_block(cleaned * together)).swapaxes(1, 2).reshape(cleaned.shape)
    variance = np.abs(np.einsum("fbij,fij->fib", filters, H))
    own_H, own_E = np.einsum("fii->fi", H)[..., None], np.einsum("fbii->fib", E) + 1e-12
    explained = 1 - (variance + 1e-12) * (1 / own_H + 1 / own_E)
    gain, doubt, unrest = (
        each.repeat(BLOCK, axis=-1) for each in (ramp(explained, *_GAIN), variance**0.5, own_E**0.5)
    )
    gain *= together * is_there * (1 - is_atrial)
    return Prediction(*((gain * each).astype(np.float32) for each in (1, excess, doubt, unrest)))


def _is_atrial(slopes: np.ndarray) -> np.ndarray:
    """(frame, lead, 1). Flutter and fibrillation may show in V1 alone, and no template has them.

    They would pass for motion of its electrode, but flutter has one frequency, and fibrillation
    has higher ones.
    """
    hertz = np.fft.rfftfreq(slopes.shape[-1], BIN)
    power = np.abs(np.fft.rfft(slopes)) ** 2 * ((hertz > _SLOWEST) & (hertz < _FASTEST))
    shares = power / (power.sum(axis=-1, keepdims=True) + 1e-12)
    width = max(1, round(_PEAK_WIDTH / hertz[1]))
    peak = uniform_filter1d(shares * (hertz > _FLUTTER), width).max(axis=-1) * width
    fast = shares @ (hertz > _FIBRILLATION)
    return np.maximum(ramp(peak, *_PEAKED), ramp(fast, *_FAST))[..., None]


def _by_block(x: np.ndarray) -> np.ndarray:
    """(frame, block, lead, bin)."""
    return in_blocks(x, BLOCK).swapaxes(1, 2)
