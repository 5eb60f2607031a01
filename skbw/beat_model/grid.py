"""Cut a record into bins that keep step with its beats, and say what each may hold.

Cells at the same phase of two beats can then be compared with no resampling.
"""

from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel
from skbw._kernels.gaps import join_gaps
from skbw.beat_model.bins import (
    BEAT_FREE,
    BIN,
    CUT,
    LONGEST_BEAT,
    MODELLED,
    QRS,
    means,
    running_sums,
)
from skbw.beat_model.flutter import find_flutter
from skbw.beat_model.shapes import (
    beat_likeness,
    cut_shapes,
    find_centres,
    lead_scales,
    pq_points,
    shape_distances,
    with_unseen_beats,
)
from skbw.beats._kernels.qrs import detect

_ODD_SHAPE = 0.05  # the distance from the usual shape at which a beat is mostly odd
_EARLY = 0.7  # a beat is premature after this share of the mean interval

# How far from zero the heart may put each part of a beat, before any template is known.
_PQ_SIZE, _ODD_PQ_SIZE = 0.01, 0.05
_WAVE_SIZE = 0.15
_DIASTOLE_SIZE = 0.025
_CUT_SIZE = 0.25

# Times from a beat's centre. The T wave's peak and end go with the root of the RR interval.
_QRS_END = 0.08
_T_PEAK, _T_DECAY, _T_GONE = 0.28, 0.1, 0.6
_LEAD_IN = 0.25  # the most that a beat takes from the interval before it

_CUT = 0.1  # a QRS complex this near an end is not whole
_HEAD, _TAIL = 0.5, 0.2  # this much of a record's start and end may be part of any beat


class Grid(NamedTuple):
    """A record as bins. Its first and last beat lie beyond the record's ends."""

    times: np.ndarray  # (bin), in samples
    bins: np.ndarray  # (lead, bin): the signal's means
    seen: np.ndarray  # (lead, bin): 0 in a gap, and else 1
    heights: np.ndarray  # (lead): of the usual QRS complex
    shares: np.ndarray  # (lead): in what the leads decide together
    kinds: np.ndarray  # (bin)
    prior: np.ndarray  # (bin): the variance of the heart's part
    oddness: np.ndarray  # (bin): of its beat
    spans: np.ndarray  # (beat, 3): its first bin, that at its centre, and its end
    likeness: np.ndarray  # (beat, beat, 2)
    pq_times: np.ndarray  # (beat), in samples
    pq_levels: np.ndarray  # (lead, beat)
    pq_seen: np.ndarray  # (lead, beat)
    pq_weights: np.ndarray  # (beat)


@kernel
def lay_out(signals: np.ndarray, fs: float) -> Grid:
    """Find the beats of one record's leads, and cut the leads into bins."""
    joined = join_gaps(signals, signals.shape[1])
    peaks, power, _, trust, step = detect(joined, fs)
    sums = running_sums(joined)
    flutter = find_flutter(sums, fs, trust)
    centres = find_centres(peaks, power, step, fs, flutter)
    beats = with_unseen_beats(centres, fs, signals.shape[1])
    shapes = cut_shapes(sums, beats, fs)
    heights, shares = lead_scales(shapes, sums, trust, len(centres) > 0)
    distances, energy = shape_distances(shapes, heights, shares)
    pq, popularity, sharpness = pq_points(shapes, heights, shares, distances)
    rr = np.empty(len(beats))
    for k in range(len(beats)):
        rr[k] = (beats[max(k, 1)] - beats[max(k, 1) - 1]) / fs
    traits = _traits(rr, distances, energy, popularity, sharpness)
    times, kinds, prior, oddness, spans = _bins(beats, fs, signals.shape[1], rr, pq, traits)

    pq_times, pq_weights = np.empty(len(beats)), np.zeros(len(beats))
    for k in range(len(beats)):
        pq_times[k] = beats[k] + pq[k] * fs
        if 0 < k < len(beats) - 1 and _CUT * fs < beats[k] < signals.shape[1] - _CUT * fs:
            pq_weights[k] = _size_before(traits, k, rr[k] + pq[k], _PQ_SIZE) ** -2
    seen, pq_seen = _seen(signals, times), _seen(signals, pq_times)
    if len(centres):
        _mark_cuts(seen, shares, kinds, prior)
    for i in range(len(times)):
        if flutter[int(times[i] / (BIN * fs))]:
            kinds[i] = BEAT_FREE
    bins, levels = means(sums, times, BIN * fs), means(sums, pq_times, BIN * fs)
    return Grid(
        times, bins, seen, heights, shares, kinds, prior, oddness,
        spans, beat_likeness(distances), pq_times, levels, pq_seen, pq_weights,
    )  # fmt: skip


@kernel
def _seen(signals: np.ndarray, times: np.ndarray) -> np.ndarray:
    """1 at each time, but 0 in a gap of more than one sample."""
    seen, last = np.ones((len(signals), len(times))), signals.shape[1] - 1
    for lead in range(len(signals)):
        for k in range(len(times)):
            i = min(max(int(times[k]), 0), last)
            if np.isnan(signals[lead, i]) and np.isnan(signals[lead, min(i + 1, last)]):
                seen[lead, k] = 0.0
    return seen


@kernel
def _mark_cuts(seen: np.ndarray, shares: np.ndarray, kinds: np.ndarray, prior: np.ndarray) -> None:
    """Mark the parts of beats beside the ends, and beside gaps longer than `_TAIL`."""
    n, head, tail = len(kinds), round(_HEAD / BIN), round(_TAIL / BIN)
    last = -n - tail  # the last bin that most leads saw
    for i in range(n + tail + 1):
        share = 1.0 if i == n + tail else 0.0
        for lead in range(len(seen) if i < n else 0):
            share += shares[lead] * seen[lead, i]
        if share > 0.5:
            if i - last > tail:
                for j in range(max(0, last + 1 - tail), min(n, i + head)):
                    if i + _CUT / BIN <= j < n - 3 and kinds[j + 3] == QRS and kinds[j + 2] != QRS:
                        break  # the PQ segment of a whole beat
                    if kinds[j] != QRS:
                        kinds[j], prior[j] = CUT, max(prior[j], _CUT_SIZE**2)
            last = i


@kernel
def _traits(
    rr: np.ndarray,
    distances: np.ndarray,
    energy: np.ndarray,
    popularity: np.ndarray,
    sharpness: np.ndarray,
) -> np.ndarray:
    """For each beat: how odd it is, from 0 to 1, and its T wave's size and peak.

    The usual beat is one that is common, narrow and not premature.
    """
    mean_rr, merits, total, usual_energy = 0.0, np.zeros(len(rr)), 1e-300, 1e-300
    for k in range(len(rr)):
        mean_rr += min(rr[k], LONGEST_BEAT) / len(rr)
    for k in range(1, len(rr) - 1):
        merit = popularity[k] * sharpness[k] / energy[k]
        merit /= 1 + (_EARLY * mean_rr / rr[k]) ** 8
        merits[k] = merit**6  # a soft choice, which a little noise cannot turn over
        total, usual_energy = total + merits[k], usual_energy + merits[k] * energy[k]
    traits = np.empty((len(rr), 3))
    for k in range(len(rr)):
        usualness = 0.0
        for m in range(len(rr)):
            usualness += merits[m] / total * np.exp(-distances[k, m] / _ODD_SHAPE)
        traits[k, 0] = 1 - usualness
        traits[k, 1] = _WAVE_SIZE * max(1.0, np.sqrt(energy[k] * total / usual_energy))
        traits[k, 2] = _T_PEAK * np.sqrt((min(rr[k], LONGEST_BEAT) + mean_rr) / 2)
    return traits


@kernel
def _t_wave_size(traits: np.ndarray, k: int, phase: float) -> float:
    late = (phase - traits[k, 2]) / _T_DECAY
    return traits[k, 1] * (1.0 if late < 0 else np.exp(-late) if late < 8 else 0.0)


@kernel
def _size_before(traits: np.ndarray, k: int, since_last: float, own: float) -> float:
    """Ahead of a premature beat, the last one's T wave may still stand."""
    return own + _ODD_PQ_SIZE * traits[k, 0] + _t_wave_size(traits, max(k - 1, 0), since_last)


@kernel
def _bins(
    beats: np.ndarray, fs: float, n: int, rr: np.ndarray, pq: np.ndarray, traits: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The times, kinds, prior, oddness and spans of a `Grid`."""
    width = BIN * fs
    most = int(n / width) + len(beats) + 2
    times, kinds = np.empty(most), np.empty(most, np.int8)
    prior, oddness = np.empty(most), np.empty(most)
    spans, count, free = np.empty((len(beats), 3), np.int64), 0, min(width, n) / 2 - 0.5
    for k in range(len(beats)):
        end = n - width / 2
        if k < len(beats) - 1:
            lead_in = min(_LEAD_IN, rr[k + 1] - _T_GONE * np.sqrt(rr[k + 1]))
            end = min(end, beats[k + 1] - fs * max(lead_in, min(BIN - pq[k + 1], rr[k + 1] / 2)))
        step = int(np.ceil((free - beats[k]) / width - 1e-6))
        spans[k, 0], spans[k, 1], spans[k, 2] = count, count - step, count
        while beats[k] + step * width < end or (count == 0 and k == len(beats) - 1):
            phase, kind = step * BIN, MODELLED
            if phase > LONGEST_BEAT or phase < -2 * _LEAD_IN:
                kind, size = BEAT_FREE, _DIASTOLE_SIZE
            elif phase > _QRS_END:
                size = _DIASTOLE_SIZE + _t_wave_size(traits, k, phase)
            elif phase > pq[k] + 1.2 * BIN:
                kind, size = QRS, 1.0
            else:
                own = _PQ_SIZE if abs(phase - pq[k]) < 0.75 * BIN else _WAVE_SIZE
                size = _size_before(traits, k, rr[k] + phase, own)
            times[count], kinds[count], prior[count] = beats[k] + step * width, kind, size**2
            oddness[count] = traits[k, 0]
            free, count, step = times[count] + width / 2, count + 1, step + 1
            if kind != BEAT_FREE:
                spans[k, 2] = count
    return times[:count], kinds[:count], prior[:count], oddness[:count], spans
