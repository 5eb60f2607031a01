"""Groups of beats of like shape, which hold from one frame of a record to the next."""

import numpy as np

from skbw._kernels import summing_kernel
from skbw._kernels.boxes import cut_boxes

_FIRST, _HOP, _N_HOPS = -0.1, 0.0167, 19  # s from a beat's centre, at which beats are compared
_SAME_GROUP = 0.14  # one less their correlation
_MEMORY = 50  # beats
_MOST_KEPT = 64  # prototypes; when they run out, a rare one that was not seen lately gives way


class Groups:
    """Each beat joins the nearest prototype or starts one. Prototypes drift with their beats."""

    def __init__(self, n_leads: int) -> None:
        self._prototypes = np.zeros((_MOST_KEPT, n_leads, _N_HOPS))
        self._weights = np.zeros((_MOST_KEPT, n_leads))
        self._ledger = np.zeros((_MOST_KEPT, 3), np.int64)  # its label, its count, when last seen
        self._n_beats = 0
        self._absorbed: list[tuple[int, int]] = []  # a label, and the one that took it over

    def add(
        self, sums: np.ndarray, centres: np.ndarray, weights: np.ndarray, fs: float
    ) -> np.ndarray:
        """A label for each beat, for `ranked` to settle. `sums` are those of the cleaned leads."""
        shapes = cut_boxes(sums, centres + _FIRST * fs, _HOP * fs, _N_HOPS)
        shapes = (shapes - shapes.mean(axis=2, keepdims=True)).transpose(1, 0, 2).copy()
        state = self._prototypes, self._weights, self._ledger
        labels = _assign(shapes, weights.T.copy(), self._n_beats, *state)
        self._n_beats += len(labels)
        earlier = len(self._absorbed)
        self._absorb()
        return _inherited(labels, self._absorbed[earlier:])

    def _absorb(self) -> None:
        """Prototypes merge while they are alike, so that a shape that drifts stays one group."""
        ledger, leaders = self._ledger, np.empty(0, np.intp)
        for k in np.argsort(-ledger[:, 1], kind="stable")[: (ledger[:, 1] > 0).sum()]:
            m = _nearest(self._prototypes, self._weights, k, leaders)
            if m < 0:
                leaders = np.append(leaders, k)
                continue
            self._absorbed.append((ledger[k, 0], ledger[m, 0]))
            if ledger[k, 2] > ledger[m, 2] + _MEMORY / 5:  # the shape has moved on
                self._prototypes[m], self._weights[m] = self._prototypes[k], self._weights[k]
            ledger[m, 1:] = ledger[m, 1] + ledger[k, 1], max(ledger[m, 2], ledger[k, 2])
            ledger[k, 1] = 0

    def ranked(self, labels: np.ndarray) -> np.ndarray:
        """The groups of all labels, from 0 for the commonest."""
        _, groups, counts = np.unique(
            _inherited(labels, self._absorbed), return_inverse=True, return_counts=True
        )
        return np.argsort(np.argsort(-counts, kind="stable"))[groups]


def _inherited(labels: np.ndarray, absorbed: list[tuple[int, int]]) -> np.ndarray:
    heirs: dict[int, int] = {}
    for label, heir in reversed(absorbed):
        heirs[label] = heirs.get(heir, heir)
    return np.array([heirs.get(each, each) for each in labels.tolist()], np.int64)


@summing_kernel
def _nearest(prototypes: np.ndarray, weights: np.ndarray, k: int, others: np.ndarray) -> int:
    """That of the others which is most like prototype k; -1 if none is of its group."""
    nearest, least, moved = -1, _SAME_GROUP, np.empty(prototypes.shape[1:])
    # Which leads are clearest changes with time, and the beats' centres move with that.
    for shift in (0.0, -0.4, 0.4, -0.8, 0.8):
        for lead in range(len(moved)):
            for i in range(_N_HOPS):
                beside = prototypes[k, lead, min(max(i + (1 if shift > 0 else -1), 0), _N_HOPS - 1)]
                moved[lead, i] = prototypes[k, lead, i] + abs(shift) * (
                    beside - prototypes[k, lead, i]
                )
        for m in others:
            distance = _distance(moved, weights[k], prototypes[m], weights[m]) + 0.08 * abs(shift)
            if distance < least:
                nearest, least = m, distance
    return nearest


@summing_kernel
def _distance(a: np.ndarray, shown: np.ndarray, b: np.ndarray, known: np.ndarray) -> float:
    """One less the correlation, as a mean over the leads in which `b` is known and large."""
    total, weights, doubt = 0.0, 1e-300, 0.0
    for lead in range(len(a)):
        product = first = second = 0.0
        for i in range(a.shape[1]):
            product += a[lead, i] * b[lead, i]
            first, second = first + a[lead, i] ** 2, second + b[lead, i] ** 2
        weight = min(shown[lead], known[lead]) * np.sqrt(second)  # a small lead is mostly noise
        total += weight * (1 - product / (np.sqrt(first) * np.sqrt(second) + 1e-300))
        weights, doubt = weights + weight, doubt + 1e-3 * shown[lead] * np.sqrt(first)
    # With no lead in common, as in a printed layout, nothing sets them apart.
    return total / (weights + doubt)


@summing_kernel
def _assign(
    complexes: np.ndarray,
    shown: np.ndarray,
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
                distance = _distance(complexes[k], shown[k], prototypes[m], weights[m])
                # A common shape goes first, lest chance variants of it draw its beats away.
                cost = distance / _SAME_GROUP + 1 / np.sqrt(ledger[m, 1])
                if distance < _SAME_GROUP and cost < least:
                    nearest, least = m, cost
        if nearest < 0:
            nearest, ledger[spare, 0], ledger[spare, 1] = spare, first + k, 0
            weights[spare].fill(0.0)
        for lead in range(complexes.shape[1]):
            weights[nearest, lead] = weights[nearest, lead] * (1 - 1 / _MEMORY) + shown[k, lead]
            pace = shown[k, lead] / (weights[nearest, lead] + 1e-300)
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
