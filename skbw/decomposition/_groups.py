"""Groups of beats of like shape, which hold from one frame of a record to the next."""

import numpy as np

from skbw._kernels import summing_kernel
from skbw._kernels.boxes import cut_boxes

_FIRST, _HOP, _N_HOPS = -0.1, 0.0167, 19  # s from a beat's centre, at which beats are compared
_SAME_GROUP = 0.14  # one less their correlation
_MEMORY = 200  # beats
_MOST_KEPT = 64  # prototypes; when they run out, a rare one that was not seen lately gives way


class Groups:
    """Each beat joins the nearest prototype or starts one. Prototypes drift with their beats."""

    def __init__(self, n_leads: int) -> None:
        self._prototypes = np.zeros((_MOST_KEPT, n_leads, _N_HOPS))
        self._weights = np.zeros((_MOST_KEPT, n_leads))
        self._ledger = np.zeros((_MOST_KEPT, 3), np.int64)  # its label, its count, when last seen
        self._n_beats = 0

    def add(self, sums: np.ndarray, centres: np.ndarray, say: np.ndarray, fs: float) -> np.ndarray:
        """A label for each beat, for `ranked` to settle. `sums` are those of the cleaned leads."""
        shapes = cut_boxes(sums, centres + _FIRST * fs, _HOP * fs, _N_HOPS)
        shapes = (shapes - shapes.mean(axis=2, keepdims=True)).transpose(1, 0, 2).copy()
        state = self._prototypes, self._weights, self._ledger
        labels = _assign(shapes, say.T.copy(), self._n_beats, *state)
        self._n_beats += len(labels)
        return labels

    def ranked(self, labels: np.ndarray) -> np.ndarray:
        """The groups of all labels, from 0 for the commonest, once like prototypes are merged."""
        merged = np.arange(self._n_beats)
        leaders: list[int] = []
        for k in np.argsort(-self._ledger[:, 1], kind="stable")[: (self._ledger[:, 1] > 0).sum()]:
            distances = [
                _distance(
                    self._prototypes[k], self._weights[k], self._prototypes[m], self._weights[m]
                )
                for m in leaders
            ]
            if min(distances, default=np.inf) < _SAME_GROUP:
                merged[self._ledger[k, 0]] = self._ledger[leaders[int(np.argmin(distances))], 0]
            else:
                leaders.append(k)
        _, groups, counts = np.unique(merged[labels], return_inverse=True, return_counts=True)
        return np.argsort(np.argsort(-counts, kind="stable"))[groups]


@summing_kernel
def _distance(a: np.ndarray, say: np.ndarray, b: np.ndarray, known: np.ndarray) -> float:
    """One less the correlation, as a mean over the leads in which `b` is known and large."""
    total, weights, doubt = 0.0, 1e-300, 0.0
    for lead in range(len(a)):
        product = first = second = 0.0
        for i in range(a.shape[1]):
            product += a[lead, i] * b[lead, i]
            first, second = first + a[lead, i] ** 2, second + b[lead, i] ** 2
        weight = min(say[lead], known[lead]) * np.sqrt(second)  # a small lead is mostly noise
        total += weight * (1 - product / (np.sqrt(first) * np.sqrt(second) + 1e-300))
        weights, doubt = weights + weight, doubt + 1e-3 * say[lead] * np.sqrt(first)
    # With no lead in common, as in a printed layout, nothing sets them apart.
    return total / (weights + doubt)


@summing_kernel
def _assign(
    complexes: np.ndarray,
    say: np.ndarray,
    first: int,
    prototypes: np.ndarray,
    weights: np.ndarray,
    ledger: np.ndarray,
) -> np.ndarray:
    labels = np.empty(len(complexes), np.int64)
    for k in range(len(complexes)):
        nearest, least, spare, least_use = -1, np.inf, 0, np.inf
        for m in range(len(ledger)):
            use = ledger[m, 1] / (first + k - ledger[m, 2] + 1)
            if use < least_use:
                spare, least_use = m, use
            if ledger[m, 1] > 0:
                distance = _distance(complexes[k], say[k], prototypes[m], weights[m])
                # A common shape goes first, lest chance variants of it draw its beats away.
                cost = distance / _SAME_GROUP + 1 / np.sqrt(ledger[m, 1])
                if distance < _SAME_GROUP and cost < least:
                    nearest, least = m, cost
        if nearest < 0:
            nearest, ledger[spare, 0], ledger[spare, 1] = spare, first + k, 0
            weights[spare].fill(0.0)
        for lead in range(complexes.shape[1]):
            weights[nearest, lead] = (
                weights[nearest, lead] * (1 - 1 / _MEMORY) + say[k, lead]
            )
            pace = say[k, lead] / (weights[nearest, lead] + 1e-300)
            for i in range(complexes.shape[2]):
                prototypes[nearest, lead, i] += pace * (
                    complexes[k, lead, i] - prototypes[nearest, lead, i]
                )
        labels[k], ledger[nearest, 1], ledger[nearest, 2] = (
            ledger[nearest, 0],
            ledger[nearest, 1] + 1,
            first + k,
        )
    return labels
