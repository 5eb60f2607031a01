"""The shape of each QRS complex: where it lies, which others it is like, and where its PQ is."""

import numpy as np

from skbw._kernels import kernel, summing_kernel
from skbw.beat_model.bins import BIN, LONGEST_BEAT, means

# A beat's shape is its means over 8 ms, from 208 ms before its centre to 152 ms after.
_HOP, _N_HOPS, _CENTRE_HOP = 0.008, 46, 26
_COMPARED = 13  # shapes are compared from this hop on
_CENTRING = 0.15  # the reach of the mean that centres a beat
NEIGHBOURS = 32  # beats to either side that a template draws on
_SAME_SHAPE = 0.16  # the distance of two shapes at which their likeness is 1/e

# The PQ point is the flattest, after costs for QRS slopes before it and for its distance.
_EARLIER_SLOPE, _PQ_DISTANCE = 4.0, 0.6
_PQ_LEAD = 0.005  # keeps its bin clear of the Q wave


@kernel
def find_centres(
    peaks: np.ndarray, power: np.ndarray, step: int, fs: float, flutter: np.ndarray
) -> np.ndarray:
    """The centre of gravity of the QRS power around each peak, in fractions of a sample."""
    reach, centres, count = _CENTRING * fs / step, np.empty(len(peaks)), 0
    for k in range(len(peaks)):
        centre = float(peaks[k])
        for _ in range(3):
            mass, moment = 1e-300, 0.0
            for i in range(
                max(0, int(centre - reach) + 1), min(len(power), int(centre + reach) + 1)
            ):
                weight = power[i] * (1 - ((i - centre) / reach) ** 2) ** 2
                mass, moment = mass + weight, moment + weight * (i - centre)
            centre += moment / mass
        centre = centre * step + (step - 1) / 2
        is_new = count == 0 or centre > centres[count - 1] + 0.1 * fs  # two peaks may meet
        if is_new and not flutter[int(centre / (BIN * fs))]:
            centres[count], count = centre, count + 1
    return centres[:count]


@kernel
def with_unseen_beats(centres: np.ndarray, fs: float, n: int) -> np.ndarray:
    """Add the beats beyond the record's ends, whose T and P waves reach into it."""
    beats = np.empty(len(centres) + 2)
    for k in range(len(centres)):
        beats[k + 1] = centres[k]
    beats[0], beats[-1] = -LONGEST_BEAT * fs, n + LONGEST_BEAT * fs
    if len(centres) > 1:
        # One that is due well inside the record would have been seen.
        first, last = 2 * centres[0] - centres[1], 2 * centres[-1] - centres[-2]
        beats[0] = first if first < 0.3 * fs else beats[0]
        beats[-1] = last if last > n - 0.3 * fs else beats[-1]
    return beats


@kernel
def cut_shapes(sums: np.ndarray, beats: np.ndarray, fs: float) -> np.ndarray:
    """(lead, beat, hop). A beat that is unseen, or cut by an end, borrows its neighbour's."""
    first, last = 1, max(1, len(beats) - 2)
    if last - first > 1:
        first += beats[first] < 0.12 * fs
        last -= beats[last] > sums.shape[1] - 0.12 * fs
    times = np.empty(len(beats) * _N_HOPS)
    for k in range(len(beats)):
        for hop in range(_N_HOPS):
            times[k * _N_HOPS + hop] = beats[min(max(k, first), last)]
            times[k * _N_HOPS + hop] += (hop - _CENTRE_HOP) * _HOP * fs
    return means(sums, times, _HOP * fs).reshape(len(sums), len(beats), _N_HOPS)


@kernel
def lead_scales(
    shapes: np.ndarray, sums: np.ndarray, trust: np.ndarray, has_beats: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each lead's usual QRS height, and its share in what the leads decide together."""
    heights, shares, total = np.empty(len(shapes)), np.empty(len(shapes)), 1e-300
    for lead in range(len(shapes)):
        root = 0.0  # a mean of roots, which one artefact cannot carry off
        for k in range(shapes.shape[1]):
            low, high = np.inf, -np.inf
            for hop in range(_CENTRE_HOP - 10, _CENTRE_HOP + 12):
                low, high = min(low, shapes[lead, k, hop]), max(high, shapes[lead, k, hop])
            root += np.sqrt(high - low) / shapes.shape[1]
        height = root**2
        if not has_beats:
            for i in range(sums.shape[1] - 1):
                height = max(height, abs(sums[lead, i + 1] - sums[lead, i]))
        heights[lead] = height if height > 0 else 1.0
        shares[lead] = (trust[lead] ** 2 if has_beats else 1.0) * (height > 0)
        total += shares[lead]
    for lead in range(len(shapes)):
        shares[lead] /= total
    return heights, shares


@summing_kernel
def shape_distances(
    shapes: np.ndarray, heights: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How much each two shapes differ, from 0 to 2, once level and slope are off; their energy."""
    n_beats, width = shapes.shape[1], _N_HOPS - _COMPARED - 1
    features, energy = np.empty((n_beats, len(shapes) * width)), np.full(n_beats, 1e-30)
    for k in range(n_beats):
        for lead in range(len(shapes)):
            shape, feature = shapes[lead, k, _COMPARED:], features[k, lead * width :]
            scale, level, slope = np.sqrt(shares[lead]) / heights[lead], 0.0, 0.0
            for i in range(width):
                feature[i] = scale * (shape[i] + shape[i + 1]) / 2
                level += feature[i] / width
                slope += feature[i] * (i - (width - 1) / 2) * (12 / (width**3 - width))
            for i in range(width):
                feature[i] -= level + slope * (i - (width - 1) / 2)
                energy[k] += feature[i] ** 2
    distances = np.empty((n_beats, n_beats))
    for k in range(n_beats):
        for m in range(k + 1):
            total = 0.0
            for i in range(features.shape[1]):
                total += (features[k, i] - features[m, i]) ** 2
            distances[k, m] = distances[m, k] = total / (energy[k] + energy[m])
    return distances, energy


@summing_kernel
def pq_points(
    shapes: np.ndarray, heights: np.ndarray, shares: np.ndarray, distances: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each beat, on the mean of those like it: the flattest time just before the complex.

    Also the share of its neighbours that are like it, and the energy of its slopes.
    """
    n_beats = len(distances)
    pq, popularity, sharpness = np.zeros(n_beats), np.zeros(n_beats), np.full(n_beats, 1e-30)
    mean, slopes = np.empty((len(shapes), _N_HOPS)), np.empty(_N_HOPS)
    for k in range(n_beats):
        first, stop = max(0, k - NEIGHBOURS), min(n_beats, k + NEIGHBOURS + 1)
        mean.fill(0.0)
        count = 0.0
        for m in range(first, stop):
            weight = np.exp(-distances[k, m] / _SAME_SHAPE)
            count += weight
            for lead in range(len(shapes)):
                for hop in range(_N_HOPS):
                    mean[lead, hop] += weight * shapes[lead, m, hop]
        popularity[k] = count / (stop - first)
        for hop in range(1, _N_HOPS):
            total = 0.0
            for lead in range(len(shapes)):
                change = (mean[lead, hop] - mean[lead, hop - 1]) / (count * heights[lead])
                total += shares[lead] * change**2
            slopes[hop] = np.sqrt(total)
            sharpness[k] += total
        least, earlier = np.inf, 0.0
        for hop in range(3, _CENTRE_HOP - 2):
            time = (hop - _CENTRE_HOP - 0.5) * _HOP
            # The top of a P wave is flat too, but has a flank just behind it.
            behind = (slopes[max(1, hop - 3)] + slopes[hop - 2]) / 2
            cost = (behind + slopes[hop - 1] + slopes[hop] + slopes[hop + 1]) / np.sqrt(
                sharpness[k]
            )
            cost += _EARLIER_SLOPE * (earlier / sharpness[k]) ** 2 - _PQ_DISTANCE * time
            earlier += slopes[hop] ** 2
            if cost < least:
                least, pq[k] = cost, time - _PQ_LEAD
    return pq, popularity, sharpness


@kernel
def beat_likeness(distances: np.ndarray) -> np.ndarray:
    """How much beat k learns from beat m: [k, m, 0] before its centre, and [k, m, 1] after."""
    n_beats = len(distances)
    likeness = np.zeros((n_beats, n_beats, 2))
    for k in range(n_beats):
        for m in range(max(0, k - NEIGHBOURS + 1), k):
            nearness = (1 - ((k - m) / NEIGHBOURS) ** 2) ** 2
            for side in range(2):
                # Before the complex, the last beat's shape matters too.
                unlike = distances[k, m] + (0.0 if side else distances[k - 1, max(m - 1, 0)])
                weight = nearness * np.exp(-unlike / _SAME_SHAPE) * (unlike < 9 * _SAME_SHAPE)
                # An unseen beat is only a guess, so it teaches little.
                likeness[k, m, side] = weight * (0.2 if m == 0 else 1.0)
                likeness[m, k, side] = weight * (0.2 if k == n_beats - 1 else 1.0)
    return likeness
