"""The shape of each QRS complex: where it lies, which others it is like, and where its PQ is.

A beat is compared only with its neighbours, so [k, j] stands for beats k and k + j - neighbours.
"""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel
from skbw.beat_model.bins import means
from skbw.beat_model.parameters import Parameters

# The layout of a shape: means over 8 ms, from 208 ms before the beat's centre to 152 ms after.
HOP, N_HOPS, CENTRE_HOP = 0.008, 46, 26
_N_COMPARED = 32  # the last hops, which hold the complex
_CUBIC = np.linalg.qr(np.vander(np.linspace(-1, 1, _N_COMPARED), 4))[0].T.copy()


@summing_kernel
def find_centres(
    peaks: np.ndarray, power: np.ndarray, step: int, fs: float, flutter: np.ndarray, p: Parameters
) -> np.ndarray:
    """The centre of gravity of the QRS power around each peak, in fractions of a sample."""
    reach, centres, count = p.centring * fs / step, np.empty(len(peaks)), 0
    if len(peaks) > 2:  # a fast heart's T wave comes sooner, and must stay out
        rr = (peaks[-1] - peaks[0]) / (len(peaks) - 1) * step / fs
        reach *= np.sqrt(min(max(rr / p.usual_rr, 0.25), 1.0))
    for k in range(len(peaks) if len(power) else 0):
        centre = float(peaks[k])
        for _ in range(3):
            mass, moment = 1e-300, 0.0
            first = max(0, int(centre - reach) + 1)
            for i in range(first, min(len(power), int(centre + reach) + 1)):
                weight = power[uint64(i)] * (1 - ((i - centre) * (1 / reach)) ** 2) ** 2
                mass, moment = mass + weight, moment + weight * (i - centre)
            centre += moment / mass
        centre = centre * step + (step - 1) / 2
        is_new = count == 0 or centre > centres[count - 1] + 0.1 * fs  # two peaks may meet
        if is_new and not flutter[min(int(centre / (p.bin_width * fs)), len(flutter) - 1)]:
            centres[count], count = centre, count + 1
    return centres[:count]


@kernel
def with_unseen_beats(
    centres: np.ndarray, fs: float, start: int, stop: int, p: Parameters
) -> np.ndarray:
    """Add the beats beyond the record's ends, whose T and P waves reach into it."""
    beats = np.empty(len(centres) + 2)
    for k in range(len(centres)):
        beats[k + 1] = centres[k]
    beats[0], beats[-1] = start - p.longest_beat * fs, stop + p.longest_beat * fs
    if len(centres) > 1:
        # One that is due well inside the record would have been seen.
        first, last = 2 * centres[0] - centres[1], 2 * centres[-1] - centres[-2]
        beats[0] = first if first < start + 0.3 * fs else beats[0]
        beats[-1] = last if last > stop - 0.3 * fs else beats[-1]
    return beats


@kernel
def shape_times(beats: np.ndarray, fs: float, start: int, stop: int) -> np.ndarray:
    """Where each beat's shape is cut. One that is unseen, or cut by an end, borrows the next."""
    first, last = 1, max(1, len(beats) - 2)
    if last - first > 1:
        first += beats[first] < start + 0.12 * fs
        last -= beats[last] > stop - 0.12 * fs
    times = np.empty(len(beats))
    for k in range(len(beats)):
        times[k] = beats[min(max(k, first), last)]
    return times


@kernel
def cut_shapes(sums: np.ndarray, centres: np.ndarray, fs: float) -> np.ndarray:
    """(lead, beat, hop)."""
    times = np.empty(len(centres) * N_HOPS)
    for k in range(len(centres)):
        for hop in range(N_HOPS):
            times[k * N_HOPS + hop] = centres[k] + (hop - CENTRE_HOP) * HOP * fs
    return means(sums, times, HOP * fs).reshape(len(sums), len(centres), N_HOPS)


@kernel
def qrs_heights(shapes: np.ndarray, seen: np.ndarray, swings: np.ndarray) -> np.ndarray:
    """Each lead's usual QRS height: a mean of roots, which one artefact cannot carry off."""
    heights = np.empty(len(shapes))
    for lead in range(len(shapes)):
        total, count = 0.0, 1e-300
        for k in range(shapes.shape[1]):
            low, high = np.inf, -np.inf
            for hop in range(CENTRE_HOP - 10, CENTRE_HOP + 12):
                low, high = min(low, shapes[lead, k, hop]), max(high, shapes[lead, k, hop])
            total, count = total + seen[lead, k] * np.sqrt(high - low), count + seen[lead, k]
        # With no beats, or none in this lead, any scale will do that goes with the lead's unit.
        is_known = (total / count) ** 2 > 1e-3 * swings[lead] and shapes.shape[1] > 2
        heights[lead] = (total / count) ** 2 if is_known else swings[lead] if swings[lead] else 1.0
    return heights


@kernel
def lead_shares(trust: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """(lead, beat): its share in what the leads decide together. The clearest count for most."""
    shares = np.empty(seen.shape)
    for k in range(seen.shape[1]):
        total = 1e-300
        for lead in range(len(seen)):
            total += seen[lead, k] * trust[lead] ** 2
        for lead in range(len(seen)):
            shares[lead, k] = seen[lead, k] * trust[lead] ** 2 / total
    return shares


@summing_kernel
def complexes(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What is compared of each shape, less a cubic, which wander could be; and its energy."""
    features, energy = np.empty((*shapes.shape[:2], _N_COMPARED)), np.empty(shapes.shape[:2])
    for lead in range(len(shapes)):
        for k in range(shapes.shape[1]):
            shape, feature = shapes[lead, k, N_HOPS - _N_COMPARED - 1 :], features[lead, k]
            for i in range(_N_COMPARED):
                feature[i] = (shape[i] + shape[uint64(i + 1)]) / 2
            for degree in range(len(_CUBIC)):
                part = 0.0
                for i in range(_N_COMPARED):
                    part += feature[i] * _CUBIC[degree, i]
                for i in range(_N_COMPARED):
                    feature[i] -= part * _CUBIC[degree, i]
            total = 1e-200
            for i in range(_N_COMPARED):
                total += feature[i] ** 2
            energy[lead, k] = total
    return features, energy


@summing_kernel
def shape_distances(
    features: np.ndarray, energy: np.ndarray, say: np.ndarray, reach: int
) -> np.ndarray:
    """How much neighbouring complexes differ, from 0 to 2: a mean over the leads that saw both."""
    n_beats = features.shape[1]
    totals, weights = np.full((n_beats, reach), 1e-12), np.full((n_beats, reach), 1e-12)
    products = np.empty(reach)
    for lead in range(len(features)):
        for k in range(n_beats):
            first = uint64(max(0, k - reach))
            for j in range(min(k, reach)):
                product = 0.0
                for i in range(_N_COMPARED):
                    product += features[lead, k, i] * features[lead, first + uint64(j), i]
                products[j] = product
            own_say, own_energy = say[lead, k], energy[lead, k]
            for j in range(min(k, reach)):
                weight = min(own_say, say[lead, first + uint64(j)])
                total = own_energy + energy[lead, first + uint64(j)]
                totals[k, j] += weight * max(0.0, 1 - 2 * products[j] / total)
                weights[k, j] += weight
    distances = np.full((n_beats, 2 * reach + 1), np.inf)
    for k in range(n_beats):
        distances[k, reach] = 0.0
        for j in range(min(k, reach)):
            lag, distance = min(k, reach) - j, totals[k, j] / weights[k, j]
            distances[k, uint64(reach - lag)] = distance
            distances[uint64(k - lag), uint64(reach + lag)] = distance
    return distances


@summing_kernel
def likeness_of(distances: np.ndarray, scale: float) -> np.ndarray:
    """Much like exp(-distance / scale), but it reaches zero, and costs less."""
    likeness = np.empty(distances.shape)
    for k in range(len(distances)):
        for j in range(distances.shape[1]):
            likeness[k, j] = max(0.0, 1 - distances[k, j] * (1 / (8 * scale))) ** 8
    return likeness


@summing_kernel
def mean_slopes(
    shapes: np.ndarray,
    energy: np.ndarray,
    heights: np.ndarray,
    say: np.ndarray,
    likeness: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Over the leads: the squared slope of the mean of like beats, (beat, hop); each's energy."""
    n_beats, reach = len(likeness), likeness.shape[1] // 2
    slopes, sizes, mean = np.zeros((n_beats, N_HOPS)), np.full(n_beats, 1e-30), np.empty(N_HOPS)
    for lead in range(len(shapes)):
        for k in range(n_beats):
            mean.fill(0.0)
            count, scale = 1e-100, say[lead, k] / heights[lead] ** 2
            for m in range(max(0, k - reach), min(n_beats, k + reach + 1)):
                weight = likeness[k, m - k + reach] * (say[lead, m] > 0)
                count += weight
                for hop in range(N_HOPS):
                    mean[hop] += weight * shapes[lead, uint64(m), hop]
            for hop in range(1, N_HOPS):
                slopes[k, hop] += scale * ((mean[hop] - mean[hop - 1]) * (1 / count)) ** 2
            sizes[k] += scale * energy[lead, k]
    return slopes, sizes


@summing_kernel
def pq_points(slopes: np.ndarray, p: Parameters) -> np.ndarray:
    """The flattest time just before each complex, in seconds from its centre.

    The choice is soft, so that a little noise cannot turn it over.
    """
    pq, costs, sizes = np.empty(len(slopes)), np.empty(CENTRE_HOP), np.empty(CENTRE_HOP)
    for k in range(len(slopes)):
        energy, least = 1e-200, np.inf
        for hop in range(N_HOPS):
            energy += slopes[k, hop]
        for hop in range(CENTRE_HOP):
            sizes[hop] = np.sqrt(slopes[k, max(hop, 1)] / energy)
        for hop in range(3, CENTRE_HOP - 2):
            # The top of a P wave is flat too, but has a flank just behind it.
            flank = (sizes[hop - 3] + sizes[hop - 2]) / 2
            costs[hop] = flank + sizes[hop - 1] + sizes[hop] + sizes[hop + 1]
            costs[hop] -= p.pq_distance * hop * HOP
            least = min(least, costs[hop])
        total = moment = 0.0
        for hop in range(3, CENTRE_HOP - 2):
            weight = max(0.0, 1 - (costs[hop] - least) / (4 * p.pq_softness)) ** 4
            total, moment = total + weight, moment + weight * hop
        pq[k] = (moment / total - CENTRE_HOP - 0.5) * HOP - p.pq_lead
    return pq


@summing_kernel
def template_weights(likeness: np.ndarray) -> np.ndarray:
    """How much each beat learns from each neighbour: [0] before its centre, and [1] after."""
    n_beats, reach = len(likeness), likeness.shape[1] // 2
    weights = np.zeros((2, *likeness.shape))
    for k in range(n_beats):
        for m in range(max(0, k - reach), min(n_beats, k + reach + 1)):
            j = m - k + reach
            weight = (m != k) * likeness[k, j] * (1 - ((m - k) / (reach + 1)) ** 2)
            weight *= 0 < m < n_beats - 1  # an unseen beat is only a guess
            # Before the complex, the last beat's shape matters too.
            weights[0, k, j] = weight * (likeness[k - 1, j] if min(k, m) > 0 else 1.0)
            weights[1, k, j] = weight
    return weights
