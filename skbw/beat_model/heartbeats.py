"""The beats that a group of leads share: where each lies, which it is like, and its PQ point."""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel
from skbw._kernels.boxes import cut_boxes, seen_at

NEIGHBOURS = 20  # beats to either side, from which a template is pooled
_SAME_SHAPE = 0.14  # the distance between two complexes at which their similarity is 1/e
_PQ_PULL = 0.9  # cost a second: of two flat places, the one nearer to the complex is PQ

# A shape has means over 8 ms, from 208 ms before its beat's centre to 152 ms after.
_HOP, _N_HOPS, _CENTRE, _N_COMPARED = 0.008, 46, 26, 32
_CUBIC = np.linalg.qr(np.vander(np.linspace(-1, 1, _N_COMPARED), 4))[0].T.copy()


class Heartbeats(NamedTuple):
    centres: np.ndarray  # (beat), in samples
    pq_points: np.ndarray  # (beat), in samples
    similarity: np.ndarray  # (beat, beat): from 0 to 1, and 0 beyond its neighbours
    sizes: np.ndarray  # (lead, beat): of each complex, from top to bottom; NaN in a gap


@summing_kernel
def compare_beats(
    signals: np.ndarray, sums: np.ndarray, centres: np.ndarray, trust: np.ndarray, fs: float
) -> Heartbeats:
    """The leads decide together, and those in which the detector has most `trust` count most."""
    times, last = centres.copy(), len(centres) - 1
    if last > 1:  # a complex that an end cuts is taken to be like the next
        times[0] = centres[1 if centres[0] < 0.12 * fs else 0]
        times[last] = centres[last - 1 if centres[last] > signals.shape[1] - 0.12 * fs else last]
    weights, sizes = seen_at(signals, times), np.empty((len(signals), len(times)))
    for k in range(len(times)):
        times[k] -= _CENTRE * _HOP * fs
    shapes = cut_boxes(sums, times, _HOP * fs, _N_HOPS)
    for lead in range(len(signals)):
        for k in range(len(times)):
            low, high = np.inf, -np.inf
            for hop in range(_CENTRE - 10, _CENTRE + 12):
                low, high = min(low, shapes[lead, k, hop]), max(high, shapes[lead, k, hop])
            sizes[lead, k] = high - low if weights[lead, k] and high > low else np.nan
            weights[lead, k] *= (trust[lead] ** 2 + 1e-30) * (high > low)
    similarity = _similarity(shapes, weights)
    pq_points = _pq_points(_mean_slopes(shapes, sizes, weights, similarity))
    for k in range(len(times)):
        pq_points[k] = centres[k] + pq_points[k] * fs
    return Heartbeats(centres, pq_points, similarity, sizes)


@kernel
def usual_size(sizes: np.ndarray) -> float:
    """A geometric mean in which outliers count less, so that it has no jumps; 0 if all are NaN."""
    logs, mean, total = np.log(sizes), 0.0, 0.0
    for turn in range(3):
        moment = total = 0.0
        for each in logs:
            if not np.isnan(each):
                weight = 1 / (1 + (each - mean) ** 2) ** 2 if turn else 1.0
                moment, total = moment + weight * each, total + weight
        mean = moment / total if total else 0.0
    return np.exp(mean) if total else 0.0


@summing_kernel
def _complexes(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One lead's complexes less a cubic, which wander could be; and their energies."""
    complexes, energies = np.empty((len(shapes), _N_COMPARED)), np.empty(len(shapes))
    for k in range(len(shapes)):
        shape, kept = shapes[k, _N_HOPS - _N_COMPARED - 1 :], complexes[k]
        for i in range(_N_COMPARED):
            kept[i] = (shape[i] + shape[uint64(i + 1)]) / 2
        for degree in range(len(_CUBIC)):
            part = 0.0
            for i in range(_N_COMPARED):
                part += kept[i] * _CUBIC[degree, i]
            for i in range(_N_COMPARED):
                kept[i] -= part * _CUBIC[degree, i]
        energy = 1e-200
        for i in range(_N_COMPARED):
            energy += kept[i] ** 2
        energies[k] = energy
    return complexes, energies


@summing_kernel
def _similarity(shapes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """From the distance between two complexes, as a mean over the leads that saw both."""
    n = shapes.shape[1]
    distances, totals = np.zeros((n, NEIGHBOURS)), np.zeros((n, NEIGHBOURS))
    for lead in range(len(shapes)):
        complexes, energies = _complexes(shapes[lead])
        for k in range(n):
            for lag in range(min(k, NEIGHBOURS)):
                m, product = uint64(k - lag - 1), 0.0
                for i in range(_N_COMPARED):
                    product += complexes[k, i] * complexes[m, i]
                weight = min(weights[lead, k], weights[lead, m])
                distances[k, lag] += weight * (1 - 2 * product / (energies[k] + energies[m]))
                totals[k, lag] += weight
    similarity = np.zeros((n, n), np.float32)
    for k in range(n):
        similarity[k, k] = 1.0
        for lag in range(min(k, NEIGHBOURS)):
            distance = distances[k, lag] / totals[k, lag] if totals[k, lag] else 1.0
            # Much like an exponential, but it reaches zero, and costs less.
            alike = max(0.0, 1 - distance * (1 / (8 * _SAME_SHAPE))) ** 8
            similarity[k, k - lag - 1] = similarity[k - lag - 1, k] = alike * (alike > 1e-6)
    return similarity


@summing_kernel
def _mean_slopes(
    shapes: np.ndarray, sizes: np.ndarray, weights: np.ndarray, similarity: np.ndarray
) -> np.ndarray:
    """(beat, hop): the squared slope of the mean of like beats, summed over the leads."""
    n = len(similarity)
    slopes, mean = np.zeros((n, _N_HOPS)), np.empty(_N_HOPS)
    for lead in range(len(shapes)):
        for k in range(n):
            mean.fill(0.0)
            size = 0.0
            for m in range(max(0, k - NEIGHBOURS), min(n, k + NEIGHBOURS + 1)):
                if weights[lead, m] > 0:
                    weight = similarity[k, m]
                    size += weight * sizes[lead, m]
                    for hop in range(_N_HOPS):
                        mean[hop] += weight * shapes[lead, uint64(m), hop]
            for hop in range(1, _N_HOPS if size else 0):
                slopes[k, hop] += weights[lead, k] * ((mean[hop] - mean[hop - 1]) * (1 / size)) ** 2
    return slopes


@summing_kernel
def _pq_points(slopes: np.ndarray) -> np.ndarray:
    """The flattest time just before each complex, in seconds from its centre.

    The choice is soft, so that a little noise cannot turn it over.
    """
    pq, costs, sizes = np.empty(len(slopes)), np.empty(_CENTRE), np.empty(_CENTRE)
    for k in range(len(slopes)):
        energy, least = 1e-200, np.inf
        for hop in range(_N_HOPS):
            energy += slopes[k, hop]
        for hop in range(_CENTRE):
            sizes[hop] = np.sqrt(slopes[k, max(hop, 1)] / energy)
        for hop in range(3, _CENTRE - 2):
            # The top of a P wave is flat too, but has a flank just behind it.
            flank = (sizes[hop - 3] + sizes[hop - 2]) / 2
            costs[hop] = flank + sizes[hop - 1] + sizes[hop] + sizes[hop + 1]
            costs[hop] -= _PQ_PULL * hop * _HOP
            least = min(least, costs[hop])
        total = moment = 0.0
        for hop in range(3, _CENTRE - 2):
            weight = max(0.0, 1 - 50 * (costs[hop] - least)) ** 4
            total, moment = total + weight, moment + weight * hop
        pq[k] = (moment / total - _CENTRE - 1) * _HOP
    return pq
