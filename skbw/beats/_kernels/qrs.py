"""QRS detection: an envelope of the QRS band, then the best path through its peaks.

Every decision compares the signal with itself, so unit, offset and polarity do not matter.
"""

from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel, summing_kernel

QRS_BLURS = (0.005, 0.016)  # s: the band between them is about 10 to 35 Hz
_LOWER_BLURS = (0.01, 0.028)  # s: a band of about 6 to 18 Hz
_NOISY = 0.005  # the power between the beats, over theirs
_CENTRING = 0.19  # s to either side of a peak, at 75 beats a minute
_RATE = 125.0  # Hz: the detector works near this rate
_WINDOW = 2.0  # s: holds a beat even at 30 a minute
_REFRACTORY = 0.2  # s
_T_WAVE = 0.42  # s: this near a beat, a peak of another height is likely its P or T wave
_NOISE_CONTRAST = 2.7  # noise alone peaks at up to 2.6 times its lower quartile
_SHARPNESS = 0.04  # the least QRS height, as a share of the signal's movement in 100 ms


@summing_kernel
def _block_means(x: np.ndarray, step: int) -> np.ndarray:
    means = np.zeros(len(x) // step)
    for k in range(step):
        for i in range(len(means)):
            # Unsigned, so that no check for a negative index is compiled.
            means[i] += x[np.uint64(i * step + k)]
    for i in range(len(means)):
        means[i] /= step
    return means


@summing_kernel
def _convolve(x: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Centred, for symmetric taps. It is zero where they overhang an end or meet a gap."""
    half, n_valid = len(taps) // 2, len(x) - len(taps) + 1
    y, valid = np.zeros(len(x)), np.zeros(max(n_valid, 0))
    for k in range(half + 1):
        early, late, tap = x[k:], x[2 * half - k :], taps[k] / (1 + (k == half))
        for i in range(n_valid):
            valid[i] += tap * (early[i] + late[i])
    for i in range(n_valid):
        y[np.uint64(half + i)] = 0.0 if np.isnan(valid[i]) else valid[i]
    return y


@kernel
def _gaussian(sigma: float, half: int) -> np.ndarray:
    taps, total = np.empty(2 * half + 1), 0.0
    for k in range(len(taps)):
        taps[k] = np.exp(-0.5 * ((k - half) / sigma) ** 2)
        total += taps[k]
    for k in range(len(taps)):
        taps[k] /= total
    return taps


@kernel
def _band_and_power(
    coarse: np.ndarray, rate: float, blurs: tuple[float, float], band: np.ndarray, power: np.ndarray
) -> None:
    """Fill in the difference of two blurs, and its power over the width of a QRS complex."""
    sigma = max(blurs[1] * rate, 0.8)
    half = int(3 * sigma)
    taps, wide = _gaussian(blurs[0] * rate, half), _gaussian(sigma, half)
    for k in range(len(taps)):
        taps[k] -= wide[k]
    passed, half = _convolve(coarse, taps), int(0.06 * rate)
    squared = np.zeros(len(band) + 2 * half)
    for i in range(len(band)):
        band[i], squared[i + half] = passed[i], passed[i] ** 2
    smoothed = _convolve(squared, _gaussian(0.025 * rate, half))
    for i in range(len(band)):
        power[i] = smoothed[i + half]


@kernel
def _quantile_near(x: np.ndarray, at: int, half: int, share: float) -> float:
    """A quantile of the `2 * half + 1` values nearest to `at`, by counting. For short windows."""
    start = max(0, min(at - half, len(x) - 2 * half - 1))
    near = x[start : start + 2 * half + 1]
    rank, result, too_high = int(share * len(near)), -np.inf, np.inf
    for i in range(len(near)):
        if result < near[i] < too_high:
            below = 0
            for j in range(len(near)):
                below += near[j] < near[i]
            result, too_high = (near[i], too_high) if below <= rank else (result, near[i])
    return result


@kernel
def _window_levels(coarse: np.ndarray, power: np.ndarray, rate: float, levels: np.ndarray) -> None:
    """For each window: the usual power of a beat, that between beats, and the lead's weight."""
    window, lag = int(_WINDOW * rate), max(1, int(0.1 * rate))
    n_windows = max(1, len(power) // window)
    peak, quiet, movement = np.zeros(n_windows), np.zeros(n_windows), np.zeros(n_windows)
    sample, is_seen = np.empty(32), np.empty(n_windows, np.bool_)
    for w in range(n_windows):
        start, stop = w * window, (w + 1) * window if w < n_windows - 1 else len(power)
        for i in range(start, stop):
            peak[w] = max(peak[w], power[i])
        count, slope, bend = 0, 0.0, 0.0
        for k in range(len(sample)):
            i = start + k * (stop - start) // len(sample)
            if not np.isnan(coarse[i]):
                sample[count] = power[i]
                count += 1
            rise = coarse[i] - coarse[max(0, i - lag)]
            turn = coarse[min(i + lag, len(coarse) - 1)] - coarse[i] - rise
            slope += 0.0 if np.isnan(rise) else abs(rise)
            bend += 0.0 if np.isnan(turn) else abs(turn)
        movement[w] = min(slope, bend) / len(sample)  # a straight slope hides no beat
        quiet[w] = _quantile_near(sample[:count], 0, count, 0.25) if count else 0.0
        is_seen[w] = 2 * count > len(sample)

    # What a gap leaves of a window may be a T wave alone, which must not set the level.
    typical, seen = peak.copy(), peak[is_seen][:63]
    for w in range(n_windows):
        if not is_seen[w]:
            typical[w] = _quantile_near(seen, 0, len(seen), 0.5) if len(seen) else peak.max()

    for w in range(n_windows):
        usual = _quantile_near(typical, w, min(4, n_windows), 0.5)
        floor = _quantile_near(quiet, w, min(1, n_windows), 0.5)
        # In a long pause the level does not sink to the P waves, and no artefact towers over it.
        level = max(usual, 0.16 * _quantile_near(peak, w, min(15, n_windows), 0.75), peak[w] / 25)
        stands_out = (
            min(usual, _quantile_near(typical, w, min(2, n_windows), 0.5))
            > _NOISE_CONTRAST**2 * _quantile_near(quiet, w, min(2, n_windows), 0.5)
            or peak[w] > 16 * quiet[w]
        )
        if stands_out and peak[w] > (_SHARPNESS * movement[w]) ** 2:
            levels[0, w], levels[1, w] = level, floor / level
            levels[2, w] = 1 / (max(floor, quiet[w]) / level + 1e-3)
            # A lead that has lost its beats here, or has an artefact above them, has little say.
            levels[3, w] = min(1.0, 4 * peak[w] / level, 4 * usual / peak[w]) ** 2 + 1e-4


@kernel
def _liveliness(x: np.ndarray, step: int) -> float:
    """1, but near 0 for a lead that is mostly still or lost, as one of flickers or pulses is."""
    moved, lag = 0, 3 * step
    for i in range(0, len(x) - lag, lag):
        moved += abs(x[i] - x[i + lag]) > 0
    return min(1.0, 2 * moved * lag / len(x)) ** 8 + 1e-9


@summing_kernel
def _agreement(powers: np.ndarray, start: int, stop: int) -> np.ndarray:
    """How well each lead's peaks coincide with those of the others, the best being 1.

    An artefact in one lead can look cleaner than any beat, but the other leads do not share it.
    """
    n_leads, best = len(powers), 0.0
    products, agreement = np.empty((n_leads, n_leads)), np.full(n_leads, 1e-3)
    for a in range(n_leads):
        for b in range(a + 1):
            total = 0.0
            for i in range(stop - start):
                total += powers[a, np.uint64(start + i)] * powers[b, np.uint64(start + i)]
            products[a, b] = total
    for a in range(n_leads):
        for b in range(a):
            if products[a, b] > 0:
                shared = (products[a, b] / products[a, a] * (products[a, b] / products[b, b])) ** 2
                agreement[a] += shared
                agreement[b] += shared
    for a in range(n_leads):
        best = max(best, agreement[a])
    for a in range(n_leads):
        agreement[a] /= best
    return agreement


@kernel
def _best_path(time: np.ndarray, gain: np.ndarray, size: np.ndarray, rr: np.ndarray) -> np.ndarray:
    """The peaks that gain the most, less a cost for intervals far from `rr`, where it is not 0."""
    n = len(time)
    score, previous = np.zeros(n), np.full(n, -1)
    far, far_best, far_score, last = 0, -1, 0.0, 0
    for i in range(n):
        horizon = 3 * rr[i] if rr[i] > 0 else _T_WAVE
        while time[i] - time[far] > max(horizon, _T_WAVE):
            if score[far] > far_score:
                far_best, far_score = far, score[far]
            far += 1
        pause = np.log(3 / 1.3) if rr[i] > 0 and time[i] > horizon else 0.0
        best, previous[i] = far_score - pause, far_best
        for j in range(far, i):
            interval = time[i] - time[j]
            if interval < _REFRACTORY:
                break
            if score[j] <= best:
                continue
            cost = abs(size[i] - size[j]) * min(1.0, max(0.0, (_T_WAVE - interval) / 0.1))
            if rr[i] > 0 and not 0.7 * rr[i] < interval < 1.3 * rr[i]:
                cost += np.log(max(0.7 * rr[i] / interval, interval / (1.3 * rr[i])))
            if score[j] - cost > best:
                best, previous[i] = score[j] - cost, j
        score[i] = best + gain[i]
        if score[i] > score[last]:
            last = i
    path, first = np.empty(n, np.int64), n
    if n and score[last] > 0:
        while last >= 0:
            first -= 1
            path[first], last = last, previous[last]
    return path[first:]


@kernel
def _choose_peaks(power: np.ndarray, floor: np.ndarray, rate: float) -> np.ndarray:
    """The beats among the peaks of an envelope whose usual beat has a power of 1."""
    window, apart = int(_WINDOW * rate), max(1, int(0.1 * rate))
    peaks, n = np.empty(len(power) // apart + 1, np.int64), 0
    time, gain, size = np.empty(len(peaks)), np.empty(len(peaks)), np.empty(len(peaks))
    for i in range(1, len(power) - 1):
        if power[i] < 0.004 or not power[i - 1] < power[i] >= power[i + 1]:
            continue
        threshold = 0.05 + 4.4 * floor[min(i // window, len(floor) - 1)]
        if n and i - peaks[n - 1] < apart:
            if power[i] <= power[peaks[n - 1]]:
                continue
            n -= 1
        peaks[n], time[n], size[n] = i, i / rate, 0.5 * np.log(power[i])
        gain[n] = min(size[n] - 0.5 * np.log(threshold), 1.0)
        n += 1

    # The first path knows no rhythm. Each later one expects the local rhythm of the one before.
    rr = np.zeros(n)
    path = _best_path(time[:n], gain, size, rr)
    for _ in range(2):
        if len(path) < 3:
            break
        intervals, i = np.empty(len(path) - 1), 0
        for k in range(len(intervals)):
            intervals[k] = time[path[k + 1]] - time[path[k]]
        for k in range(len(intervals)):
            usual = min(_quantile_near(intervals, k, min(5, n), 0.5), _WINDOW)
            while i < n and (i <= path[k + 1] or k == len(intervals) - 1):
                rr[i] = usual
                i += 1
        path = _best_path(time[:n], gain, size, rr)
    for k in range(len(path)):
        path[k] = peaks[path[k]]
    return path


class Detection(NamedTuple):
    """The first four are at the detector's rate."""

    peaks: np.ndarray  # the middle of each complex
    power: np.ndarray  # pooled over the leads
    bands: np.ndarray  # each lead's QRS band
    envelopes: np.ndarray  # each lead's power, from 0 to that of its usual beat as 1
    trust: np.ndarray  # in each lead, from 0 to 1
    noise: float  # the mean power between the beats, over theirs
    step: int  # from the signal's rate down to the detector's


@kernel
def detect(signals: np.ndarray, fs: float, blurs: tuple[float, float]) -> Detection:
    """Find the QRS complexes that the leads share. Cleaner leads count for more."""
    step = max(1, int(fs / _RATE + 0.5))
    rate, n_leads, n = fs / step, signals.shape[0], signals.shape[1] // step
    bands, trust = np.zeros((n_leads, n)), np.zeros(n_leads)
    if n < 0.2 * rate:
        return Detection(np.empty(0, np.int64), np.zeros(n), bands, bands, trust, 0.0, step)
    window = int(_WINDOW * rate)
    n_windows = max(1, n // window)
    powers, levels = np.empty((n_leads, n)), np.zeros((n_leads, 4, n_windows))
    for lead in range(n_leads):
        coarse = _block_means(signals[lead], step)
        _band_and_power(coarse, rate, blurs, bands[lead], powers[lead])
        _window_levels(coarse, powers[lead], rate, levels[lead])
    noise = 0.0
    pooled, missing, floor = np.zeros(n), np.zeros(n), np.zeros(n_windows)
    for w in range(n_windows):
        start, stop = w * window, (w + 1) * window if w < n_windows - 1 else n
        weights, total = _agreement(powers, start, stop), 1e-9
        for lead in range(n_leads):
            weights[lead] *= levels[lead, 2, w]
            if n_leads > 1:
                weights[lead] *= _liveliness(signals[lead, start * step : stop * step], step)
                weights[lead] *= levels[lead, 3, w]
            total += weights[lead]
        noise += 0.15 / n_windows * (total == 1e-9)
        for lead in range(n_leads):
            if weights[lead] > 0:
                share, scale = weights[lead] / total, 1 / levels[lead, 0, w]
                for i in range(start, stop):
                    pooled[i] += share * scale * powers[lead, i]
                    missing[i] += share * np.isnan(signals[lead, i * step])
                noise += weights[lead] / total / levels[lead, 2, w] / n_windows
                floor[w] += weights[lead] / total * levels[lead, 1, w]
                trust[lead] += 1e-3 * weights[lead] / n_windows
            scale = 1 / levels[lead, 0, w] if weights[lead] > 0 else 0.0
            for i in range(start, stop):
                powers[lead, i] = min(scale * powers[lead, i], 1.0)
    for i in range(n if n_leads > 1 else 0):  # in one lead's gap, the others count in full
        pooled[i] /= max(1 - missing[i], 1e-3)
    return Detection(_choose_peaks(pooled, floor, rate), pooled, bands, powers, trust, noise, step)


@kernel
def search(signals: np.ndarray, fs: float) -> Detection:
    found = detect(signals, fs, QRS_BLURS)
    # Muscle noise is weaker in a lower band. But there noise alone looks more like beats, so that
    # band may only mend a search, and not stand in for one that found few.
    if found.noise > _NOISY and len(found.peaks) > 2:
        lower = detect(signals, fs, _LOWER_BLURS)
        if lower.noise < found.noise and len(lower.peaks) <= 1.5 * len(found.peaks):
            return lower
    return found


@summing_kernel
def find_centres(peaks: np.ndarray, power: np.ndarray, step: int, fs: float) -> np.ndarray:
    """The centre of gravity of the QRS power around each peak, in fractions of a sample."""
    reach, centres, count = _CENTRING * fs / step, np.empty(len(peaks)), 0
    if len(peaks) > 2:  # a fast heart's T wave comes sooner, and must stay out
        rr = (peaks[-1] - peaks[0]) / (len(peaks) - 1) * step / fs
        reach *= np.sqrt(min(max(rr / 0.8, 0.25), 1.0))
    for k in range(len(peaks) if len(power) else 0):
        centre = float(peaks[k])
        for _ in range(3):
            mass, moment = 1e-300, 0.0
            first = max(0, int(centre - reach) + 1)
            for i in range(first, min(len(power), int(centre + reach) + 1)):
                weight = power[np.uint64(i)] * (1 - ((i - centre) * (1 / reach)) ** 2) ** 2
                mass, moment = mass + weight, moment + weight * (i - centre)
            centre += moment / mass
        centre = centre * step + (step - 1) / 2
        if count == 0 or centre > centres[count - 1] + 0.1 * fs:  # two peaks may meet
            centres[count], count = centre, count + 1
    return centres[:count]


@kernel
def abruptness(signals: np.ndarray, fs: float) -> float:
    """The share of a complex's swing that takes 4 ms; 0 if many a third of a second has no such.

    It is about a third for an adult and 1 for a small heart, so it rules one out quickly. It is
    high in noise too.
    """
    short, long, window = max(1, round(0.004 * fs)), round(0.024 * fs), round(fs / 3)
    n_windows = max(1, (signals.shape[1] - long) // window)
    fast, slow, count = np.zeros(n_windows), np.zeros(n_windows), 0
    for w in range(n_windows):
        for x in signals:
            near = far = 0.0
            for i in range(w * window, min((w + 1) * window, len(x) - long)):
                here = x[np.uint64(i)]
                near = max(near, abs(x[np.uint64(i + short)] - here))
                far = max(far, abs(x[np.uint64(i + long)] - here))
            fast[count], slow[count] = fast[count] + near * 0.004 * fs / short, slow[count] + far
        count += fast[count] > 0  # gaps do not count
    fast, slow = fast[:count], slow[:count]
    low, high = _quantile_near(fast, 0, count, 0.25), _quantile_near(fast, 0, count, 0.75)
    return high / _quantile_near(slow, 0, count, 0.75) if low > 0.3 * high > 0 else 0.0
