"""Cut a record into beat-synchronous bins, and say what each may hold.

Bins at the same phase of two beats can then be compared with no resampling. All leads share them.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from skbw._kernels import kernel, summing_kernel
from skbw.beat_model.parameters import Parameters

MODELLED, QRS, CUT, BEAT_FREE = range(4)  # the kinds of bin; CUT is of a beat cut by an end


class Traits(NamedTuple):
    """For each beat. The first and the last lie beyond the record's ends."""

    centres: np.ndarray  # in samples
    intervals: np.ndarray  # s since the beat before
    pq: np.ndarray  # s from its centre
    oddness: np.ndarray  # 0 for the usual beat, up to 1
    kinship: np.ndarray  # its likeness to the usual beat, which noise lowers far less
    t_sizes: np.ndarray  # in heights
    t_peaks: np.ndarray  # s from its centre


class Grid(NamedTuple):
    times: np.ndarray  # (bin), in samples
    kinds: np.ndarray  # (bin)
    prior: np.ndarray  # (bin): the variance of the heart's part, before any template is known
    oddness: np.ndarray  # (bin): of its beat
    kinship: np.ndarray  # (bin): of its beat
    spans: np.ndarray  # (beat, 3): its first bin, that at its centre, and its end
    pq_times: np.ndarray  # (beat), in samples
    pq_variances: np.ndarray  # (beat)


@summing_kernel
def find_traits(
    centres: np.ndarray,
    fs: float,
    pq: np.ndarray,
    likeness: np.ndarray,
    sameness: np.ndarray,
    energy: np.ndarray,
    slopes: np.ndarray,
    p: Parameters,
) -> Traits:
    """The usual beat is one that is common, narrow and not premature."""
    n, reach = len(centres), likeness.shape[1] // 2
    intervals, mean_interval, merits = np.empty(n), 0.0, np.zeros(n)
    for k in range(n):
        intervals[k] = (centres[max(k, 1)] - centres[max(k, 1) - 1]) / fs
        mean_interval += min(intervals[k], p.longest_beat) / n
    for k in range(1, n - 1):
        like, sharpness = 0.0, 0.0
        for j in range(likeness.shape[1]):
            like += likeness[k, j] / (min(n, k + reach + 1) - max(0, k - reach))
        for hop in range(slopes.shape[1]):
            sharpness += slopes[k, hop] / energy[k]
        merit = like * sharpness / (1 + (p.premature * mean_interval / intervals[k]) ** 8)
        merits[k] = merit**6  # a soft choice, which a little noise cannot turn over
    oddness, kinship, t_sizes, t_peaks = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for k in range(n):
        total, same, like, usual_energy = 1e-200, 0.0, 0.0, 1e-200
        for m in range(max(0, k - reach), min(n, k + reach + 1)):
            total, usual_energy = total + merits[m], usual_energy + merits[m] * energy[m]
            same += merits[m] * sameness[k, m - k + reach]
            like += merits[m] * likeness[k, m - k + reach]
        oddness[k], kinship[k] = max(0.0, 1 - same / total), like / total
        t_sizes[k] = p.t_size * max(1.0, np.sqrt(energy[k] * total / usual_energy))
        t_sizes[k] += p.odd_t_size * oddness[k] ** 2
        t_peaks[k] = p.t_peak * np.sqrt((min(intervals[k], p.longest_beat) + mean_interval) / 2)
    return Traits(centres, intervals, pq, oddness, kinship, t_sizes, t_peaks)


@summing_kernel
def _t_wave_size(size: float, late: float) -> float:
    """It stands until its peak, and then dies away."""
    return size * max(0.0, 1 - max(late, 0.0) / 8) ** 8


@summing_kernel
def lay_out(traits: Traits, fs: float, n: int, flutter: np.ndarray, p: Parameters) -> Grid:
    """The bins of a record of `n` samples."""
    beats, rr, pq, odd, kin, t_sizes, t_peaks = traits
    width = p.bin_width * fs
    most = int(n / width) + len(beats) + 2
    times, kinds = np.empty(most), np.empty(most, np.int8)
    prior, oddness, kinship = np.empty(most), np.empty(most), np.empty(most)
    pq_times, pq_variances = np.empty(len(beats)), np.empty(len(beats))
    spans, count, free = np.empty((len(beats), 3), np.int64), 0, min(width, n) / 2 - 0.5
    for k in range(len(beats)):
        end, last = n - width / 2, max(k - 1, 0)
        if k < len(beats) - 1:
            lead_in = min(p.lead_in, rr[k + 1] - p.t_end * np.sqrt(rr[k + 1]))
            lead_in = max(lead_in, min(p.bin_width - pq[k + 1], rr[k + 1] / 2))
            end = min(end, beats[k + 1] - fs * lead_in)
        step = int(np.ceil((free - beats[k]) / width - 1e-6))
        spans[k, 0], spans[k, 1], spans[k, 2] = count, count - step, count
        while beats[k] + step * width < end or (count == 0 and k == len(beats) - 1):
            time, phase, kind = beats[k] + step * width, step * p.bin_width, MODELLED
            if phase > p.longest_beat or phase < -2 * p.lead_in:
                kind, size = BEAT_FREE, p.diastole_size
            elif phase > p.qrs_end:
                size = p.diastole_size + _t_wave_size(t_sizes[k], (phase - t_peaks[k]) / p.t_decay)
            elif phase > pq[k] + 1.2 * p.bin_width:
                kind, size = QRS, 1.0
            else:
                away = min(max(2 * abs(phase - pq[k]) / p.bin_width - 1.2, 0.0), 1.0)
                size = p.pq_size + p.p_size * away**2 + p.odd_pq_size * odd[k]
                # Ahead of a premature beat, the last one's T wave may still stand.
                size += _t_wave_size(t_sizes[last], (rr[k] + phase - t_peaks[last]) / p.t_decay)
            if kind != BEAT_FREE:
                spans[k, 2] = count + 1
            if flutter[min(int(time / width), len(flutter) - 1)]:
                kind = BEAT_FREE
            times[count], kinds[count], prior[count] = time, kind, size**2
            oddness[count], kinship[count] = odd[k], kin[k]
            free, count, step = time + width / 2, count + 1, step + 1
        pq_times[k], size = beats[k] + pq[k] * fs, p.pq_size + p.odd_pq_size * odd[k]
        size += _t_wave_size(t_sizes[last], (rr[k] + pq[k] - t_peaks[last]) / p.t_decay)
        is_whole = 0 < k < len(beats) - 1 and 0 < pq_times[k] < beats[k] < n - p.qrs_end * fs
        pq_variances[k] = size**2 if is_whole else np.inf
    times, kinds, prior = times[:count], kinds[:count], prior[:count]
    return Grid(
        times, kinds, prior, oddness[:count], kinship[:count], spans, pq_times, pq_variances
    )


@kernel
def mark_cuts(seen: np.ndarray, grid: Grid, p: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """One lead's kinds and prior. Beside an end or a gap, a bin may be part of any beat."""
    kinds, prior = grid.kinds.copy(), grid.prior.copy()
    n, head, tail = len(kinds), round(p.cut_head / p.bin_width), round(p.cut_tail / p.bin_width)
    last = -n - tail  # the last bin that was seen
    for i in range(n + tail + 1):
        if i == n + tail or (i < n and seen[i] > 0):
            if i - last > tail:
                for j in range(max(0, last + 1 - tail), min(n, i + head)):
                    if i + 5 <= j < n - 3 and kinds[j + 3] == QRS and kinds[j + 2] != QRS:
                        break  # the PQ segment of a whole beat
                    if kinds[j] != QRS and len(grid.spans) > 2:
                        kinds[j], prior[j] = CUT, max(prior[j], p.cut_size**2)
            last = i
    return kinds, prior


@summing_kernel
def add_by_beat(bins: np.ndarray, values: np.ndarray, shares: np.ndarray, grid: Grid) -> None:
    """Add to each bin its share of the line between the values of the beats on either side."""
    start = 0
    for k in range(1, len(values)):
        first, last = grid.spans[k - 1, 1], grid.spans[k, 1]
        stop = len(bins) if k == len(values) - 1 else min(max(last, start), len(bins))
        change, length = values[k] - values[k - 1], max(last - first, 1)
        late, pace = (start - first) / length, 1 / length
        for i in range(start, stop):
            value = values[k - 1] + change * min(max(late, 0.0), 1.0)
            bins[uint64(i)], late = bins[uint64(i)] + shares[uint64(i)] * value, late + pace
        start = stop


@kernel
def bridge_complexes(bins: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """With a line in place of each QRS complex."""
    y, last = bins.copy(), 0
    for i in range(len(y)):
        if kinds[i] != QRS or i == len(y) - 1:
            for j in range(last + 1, i):
                y[j] = bins[i] + (bins[last] - bins[i]) * (i - j) / (i - last)
            last = i
    return y
