"""Each beat's waves, as the neighbours that are like it predict them."""

from typing import NamedTuple

import numpy as np

from skbw.beat_model.arrays import lerp, shifted
from skbw.beat_model.bins import Cycles
from skbw.beat_model.frame import NOWHERE, REACH
from skbw.beat_model.heartbeats import NEIGHBOURS

_HALF_QRS = 4  # bins before the next beat, which its own complex takes


class Pooled(NamedTuple):
    """Each is (frame, lead, side, bin)."""

    residual: np.ndarray  # what the wander and the template leave of the bin
    variance: np.ndarray  # of the beats behind the template
    weight: np.ndarray  # their number, counted by similarity and precision


class Templates:
    """The template of beat k at a lag j is a weighted mean over the other beats m:

        t[k, j] = Σ P[k, m] p[m, j] (y − w)[m, j] / Σ P[k, m] p[m, j]

    P falls with the difference in shape and in time, and p is the precision of the bin.
    """

    def __init__(self, cycles: Cycles) -> None:
        n_frames, n_leads, _, n_beats, _ = cycles.levels.shape
        n, places, similarity = cycles.beats.shape[-1], cycles.places, cycles.similarity
        self._levels = cycles.levels

        apart = np.arange(n_beats) - np.arange(n_beats)[:, None]
        after = similarity * (apart != 0) * (1 - (apart / (NEIGHBOURS + 1)) ** 2)
        before = after.copy()  # before a complex, the last beat's shape matters too
        before[:, 1:, 1:] *= 0.1 + 0.9 * similarity[:, :-1, :-1]
        self._pooling = np.stack([after, before], axis=1)[:, None].astype(np.float32)

        lags, intervals = np.arange(REACH), np.diff(places, prepend=-NOWHERE, append=NOWHERE)
        room = np.stack([intervals[:, 1:], intervals[:, :-1]], axis=1) - _HALF_QRS
        self._is_own = (room[:, None, ..., None] - lags).astype(np.float32).clip(0, 1)
        self._is_reached = (cycles.distances < REACH - 2)[:, None]

        # Flat indices and fractions, from the even grid to the beats' bins and back.
        leads = np.arange(n_frames * n_leads).reshape(n_frames, n_leads, 1, 1)
        times = places.astype(int)[:, None, :, None] + np.stack([lags, -lags])[:, None]
        self._times = times.clip(0, n - 2)[:, None] + n * leads[..., None]
        self._late = (places % 1).astype(np.float32)[:, None, None, :, None]
        distances = np.minimum(cycles.distances, REACH - 2)
        whole = distances.astype(int)
        rows = cycles.beats + n_beats * np.arange(2)[:, None]
        self._lags = (rows * REACH + whole)[:, None] + 2 * n_beats * REACH * leads
        self._further = (distances - whole).astype(np.float32)[:, None]

    def pool(self, levels: np.ndarray, wander: np.ndarray, precision: np.ndarray) -> Pooled:
        """It is the residual that goes back to the even grid, since it has no sharp complex."""
        cleaned = self._levels - _between(wander, self._times, self._late)
        weights = np.minimum(*shifted(precision, (0, 1))).take(self._times) * self._is_own
        total, weighted = self._pooling @ weights, weights * cleaned
        scale = 1 / (total + 0.01)
        template = self._pooling @ weighted * scale
        variance = np.abs(self._pooling @ (weighted * cleaned) * scale - template * template)
        residual, variance, total = (
            _between(each, self._lags, self._further)
            for each in (cleaned - template, variance, total)
        )
        return Pooled(
            np.where(self._is_reached, residual, (levels - wander)[:, :, None]),
            variance * self._is_reached,
            total * self._is_reached,
        )


def precisions(misfits: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """How much each bin counts in templates: less where the last fit was unusually poor."""
    near = sum(shifted(misfits * seen, range(-5, 6))) / 11
    roots, count = ((seen * each).sum(-1, keepdims=True) + 1e-3 for each in (np.sqrt(near**0.5), 1))
    return seen / (1 + (near / (2.5 * (roots / count) ** 4 + 1e-3)) ** 2)


def _between(values: np.ndarray, indices: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    flat = values.reshape(-1)
    return lerp(flat.take(indices), flat[1:].take(indices), fractions)
