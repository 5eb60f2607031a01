"""Groups of beats of like shape, which hold from one frame of a record to the next."""

import numpy as np

from skbw._kernels import summing_kernel
from skbw._kernels.boxes import cut_boxes

_FIRST, _HOP, _N_HOPS = -0.1, 0.0167, 19  # s from a beat's centre, at which beats are compared
_SAME_GROUP = 0.14  # one less their correlation
_MEMORY = 50  # beats
_MOST_KEPT = 64  # prototypes; when they run out, a rare one that was not seen lately gives way
_LAGS = _FIRST + _HOP * np.arange(_N_HOPS)
# A change of the ST segment or the T wave adds a polygon, which rises in one of these spans.
_RISES = (-0.01, 0.02), (0.0, 0.04), (0.02, 0.04), (0.03, 0.06)  # s
_CORNERS = (-1, -0.5), (0.06, 0.1), (0.1, 0.15), (0.15, 0.2)
_SAME_COMPLEX = 0.07  # one less their correlation without it
_SHIFTS = np.linspace(-0.024, 0.024, 17)[:, np.newaxis]  # s
_LASTING, _HISTORY = 10, 2000  # beats


class Groups:
    """Each beat joins the nearest prototype or starts one. Prototypes drift with their beats."""

    def __init__(self, n_leads: int) -> None:
        self._prototypes = np.zeros((_MOST_KEPT, n_leads, _N_HOPS))
        self._weights = np.zeros((_MOST_KEPT, n_leads))
        self._ledger = np.zeros((_MOST_KEPT, 3), np.int64)  # its label, its count, when last seen
        self._n_beats = 0
        self._absorbed: list[tuple[int, int]] = []  # a label, and the one that took it over
        self._recent = np.empty(0, np.int64)  # labels

    def add(
        self, sums: np.ndarray, centres: np.ndarray, weights: np.ndarray, fs: float
    ) -> np.ndarray:
        """A label for each beat, for `ranked` to settle. `sums` are those of the cleaned leads."""
        shapes = cut_boxes(sums, centres + _FIRST * fs, _HOP * fs, _N_HOPS)
        shapes = (shapes - shapes.mean(axis=2, keepdims=True)).transpose(1, 0, 2).copy()
        state = self._prototypes, self._weights, self._ledger
        labels = _assign(shapes, weights.T.copy(), self._n_beats, *state)
        self._n_beats += len(labels)
        earlier, self._recent = len(self._absorbed), np.r_[self._recent[-_HISTORY:], labels]
        self._absorb()
        self._recent = _inherited(self._recent, self._absorbed[earlier:])
        return self._recent[len(self._recent) - len(labels) :]

    def _absorb(self) -> None:
        """Prototypes merge while they are alike, so that a shape that drifts stays one group.

        They merge too if only ST and T tell them apart, and one has taken the other's place. An
        ectopic beat may differ in no more than that, but it comes and goes.
        """
        ledger, leaders = self._ledger, np.empty(0, np.intp)
        for k in np.argsort(-ledger[:, 1], kind="stable")[: (ledger[:, 1] > 0).sum()]:
            m = _nearest(self._prototypes, self._weights, k, leaders)
            if m < 0 and ledger[k, 1] >= _LASTING:
                m = next(
                    (j for j in leaders if self._is_st_change(k, j) or self._is_st_change(j, k)), -1
                )
            if m < 0:
                leaders = np.append(leaders, k)
                continue
            self._absorbed.append((ledger[k, 0], ledger[m, 0]))
            if ledger[k, 2] > ledger[m, 2] + _MEMORY / 5:  # the shape has moved on
                self._prototypes[m], self._weights[m] = self._prototypes[k], self._weights[k]
            ledger[m, 1:] = ledger[m, 1] + ledger[k, 1], max(ledger[m, 2], ledger[k, 2])
            ledger[k, 1] = 0

    def _is_st_change(self, k: np.integer, m: np.integer) -> bool:
        """Whether k is m with another ST or T, and they came of late in long, separate runs."""
        label, other = self._ledger[[k, m], 0]
        is_own = self._recent[(self._recent == label) | (self._recent == other)] == label
        changes = np.count_nonzero(np.diff(is_own))
        if not 0 < _LASTING * changes <= min(is_own.sum(), (~is_own).sum()):
            return False
        from scipy.interpolate import CubicSpline

        # A shifted ST segment changes the complex's last slope, and so moves its centre.
        moved = CubicSpline(_LAGS, self._prototypes[k], axis=1)(
            np.clip(_LAGS + _SHIFTS, *_LAGS[[0, -1]])
        )
        for rise in _RISES:
            polygon = np.array([np.interp(_LAGS, each, [0, 1]) for each in (rise, *_CORNERS)])
            rest = np.eye(_N_HOPS) - np.linalg.pinv(polygon) @ polygon
            usual = self._prototypes[m] @ rest
            for each in moved.transpose(1, 0, 2):
                if (
                    _distance(each @ rest, self._weights[k], usual, self._weights[m])
                    < _SAME_COMPLEX
                ):
                    return True
        return False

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
    known, places = np.unique(labels, return_inverse=True)
    return np.array([heirs.get(each, each) for each in known.tolist()], np.int64)[places]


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
