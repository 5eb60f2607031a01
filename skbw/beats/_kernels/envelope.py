"""The power of a frequency band, scaled to the beats nearby and pooled over the leads."""

from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel, summing_kernel
from skbw._kernels.lanes import across, choose, lanes
from skbw._kernels.ramps import ramp
from skbw._kernels.windows import quantile_near

_WINDOW = 2.0  # s: holds a beat even at 30 a minute
_FADE = 0.24  # s from one window's levels to the next one's
_NOISE_CONTRAST = 2.7  # noise alone peaks at up to 2.6 times its lower quartile
_SHARPNESS = 0.04  # the least QRS height, as a share of the signal's movement in 100 ms
_NO_BEATS = 0.15  # the noise of a window in which nothing stands out
# For each lead and window: 1 over the usual power of a beat; the power between beats over that,
# as a median of three windows and at its worst; and two parts of the lead's weight, from 0 to 1.
_SCALE, _FLOOR, _NOISE, _PRESENCE, _STEADINESS = range(5)


class Pooled(NamedTuple):
    power: np.ndarray  # (sample): 1 at a usual beat
    shared: np.ndarray  # (sample): the same from pooled amplitudes, so few leads count for little
    floor: np.ndarray  # (window): the power between the beats
    envelopes: np.ndarray  # (lead, sample): each lead's own power, cut off at 1
    trust: np.ndarray  # (lead): from 0 to 1
    noise: float  # the mean power between the beats
    shown: float  # the share of the windows in which anything stands out


@kernel
def pool(signals: np.ndarray, coarse: np.ndarray, step: int, rate: float, blurs: tuple) -> Pooled:
    """Cleaner leads count for more. `coarse` has the means of each `step` samples, at `rate`."""
    (n_leads, n), fade = coarse.shape, int(_FADE / 2 * rate) + 1
    # The count of windows changes at lengths that no record is cut to, such as 9.86 s.
    n_windows = max(1, int(n / (_WINDOW * rate) + 0.07))
    powers, levels = np.empty((n_leads, n)), np.zeros((n_leads, 5, n_windows))
    for lead in range(n_leads):
        _fill_power(band_pass(coarse[lead], rate, blurs), rate, powers[lead])
        _window_levels(coarse[lead], powers[lead], rate, levels[lead])
        _mute_swings(coarse[lead], powers[lead], rate, (blurs[1] ** 2 - blurs[0] ** 2) / 2)
    pooled, shared, missing = np.zeros(n), np.zeros(n), np.zeros(n)
    floor, trust, noise, shown = np.zeros(n_windows), np.zeros(n_leads), 0.0, 0.0
    envelopes, taper = np.zeros((n_leads, n)), np.empty(n)
    for w in range(n_windows):
        start, stop = w * n // n_windows, (w + 1) * n // n_windows
        weights, total, presence = _agreement(powers, start, stop), 1e-9, 0.0
        for lead in range(n_leads):
            weights[lead] *= levels[lead, _PRESENCE, w] / max(levels[lead, _NOISE, w], 1e-3)
            if n_leads > 1:
                weights[lead] *= _liveliness(signals[lead, start * step : stop * step], step)
                weights[lead] *= levels[lead, _STEADINESS, w]
            total, presence = total + weights[lead], max(presence, levels[lead, _PRESENCE, w])
        noise, shown = noise + _NO_BEATS * (1 - presence), shown + presence
        first, last = max(start - fade, 0), min(stop + fade, n)
        rise, fall = first if w else -n, last if w < n_windows - 1 else 2 * n
        for i in range(last - first):
            taper[i] = min(1.0, (min(first + i - rise, fall - 1 - first - i) + 0.5) / (2 * fade))
        for lead in range(n_leads):
            share, scale = weights[lead] / total, levels[lead, _SCALE, w]
            for i in range(last - first if share > 0 else 0):
                at = np.uint64(first + i)
                is_lost = np.isnan(coarse[lead, at])
                power = 0.0 if is_lost else scale * powers[lead, at]
                pooled[at] += share * taper[i] * power
                shared[at] += share * taper[i] * np.sqrt(power)
                envelopes[lead, at] += levels[lead, _PRESENCE, w] * taper[i] * min(power, 1.0)
                missing[at] += share * taper[i] * is_lost
            noise += presence * share * levels[lead, _NOISE, w]
            floor[w] += share * levels[lead, _FLOOR, w]
            trust[lead] += 1e-3 * weights[lead] / n_windows
    for i in range(n):  # in one lead's gap, the others count in full
        seen = max(1 - missing[i], 1e-3)
        pooled[i], shared[i] = pooled[i] / seen, (shared[i] / seen) ** 2
    return Pooled(pooled, shared, floor, envelopes, trust, noise / n_windows, shown / n_windows)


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
def band_pass(coarse: np.ndarray, rate: float, blurs: tuple[float, float]) -> np.ndarray:
    """The difference of two blurs."""
    sigma = max(blurs[1] * rate, 0.8)
    half = int(3 * sigma)
    taps, wide = _gaussian(blurs[0] * rate, half), _gaussian(sigma, half)
    for k in range(len(taps)):
        taps[k] -= wide[k]
    return _convolve(coarse, taps)


@kernel
def _fill_power(band: np.ndarray, rate: float, power: np.ndarray) -> None:
    """The band's power over the width of a QRS complex."""
    half = int(0.06 * rate)
    squared = np.zeros(len(band) + 2 * half)
    for i in range(len(band)):
        squared[np.uint64(i + half)] = band[i] ** 2
    smoothed = _convolve(squared, _gaussian(0.025 * rate, half))
    for i in range(len(band)):
        power[i] = smoothed[np.uint64(i + half)]


@summing_kernel
def _lower_quartile(values: np.ndarray, highest: float) -> float:
    """Of those that are not NaN, to a part in a thousand, by halving a range of 120 dB."""
    count, quartile, factor = 0, 1e-6 * highest, 1e3
    for i in lanes(len(values)):
        count += values[i] >= 0
    for _ in range(14):
        below = 0
        for i in lanes(len(values)):
            below += values[i] < quartile
        quartile *= factor if 4 * across(below) < across(count) else 1 / factor
        factor = np.sqrt(factor)
    return quartile


@summing_kernel
def _movement(x: np.ndarray, lag: int) -> float:
    """The mean size of the slopes or of the bends. A straight slope hides no beat."""
    middle, late, slope, bend = x[lag:], x[2 * lag :], 0.0, 0.0
    for i in lanes(len(late)):
        rise, turn = abs(middle[i] - x[i]), abs(late[i] - 2 * middle[i] + x[i])
        slope, bend = slope + choose(rise > 0, rise, 0.0), bend + choose(turn > 0, turn, 0.0)
    return min(across(slope), across(bend)) / max(len(late), 1)


@kernel
def _window_levels(coarse: np.ndarray, power: np.ndarray, rate: float, levels: np.ndarray) -> None:
    """Fill in the rows of `levels`, for each window in which anything stands out."""
    n, n_windows, lag = len(power), levels.shape[1], max(1, int(0.1 * rate))
    peak, quiet, movement = np.zeros(n_windows), np.zeros(n_windows), np.zeros(n_windows)
    shown, is_seen = np.empty(n), np.empty(n_windows, np.bool_)
    # No slope is taken across a gap, since a step may hide in it.
    apart, last_lost = coarse.copy(), -lag
    for i in range(n):
        last_lost = i if np.isnan(coarse[i]) else last_lost
        apart[i] = np.nan if i - last_lost < lag else apart[i]
    for w in range(n_windows):
        start, stop, lost, top = w * n // n_windows, (w + 1) * n // n_windows, 0, 0.0
        for i in range(start, stop):
            at = np.uint64(i)
            shown[at] = power[at] + 0 * coarse[at]  # NaN in a gap
            top, lost = max(top, power[at]), lost + np.isnan(coarse[at])
        peak[w], is_seen[w] = top, 2 * lost < stop - start
        quiet[w] = _lower_quartile(shown[start:stop], top)
        movement[w] = _movement(apart[max(0, start - lag) : stop + lag], lag)

    # What a gap leaves of a window may be a T wave alone, which must not set the level.
    typical, seen = peak.copy(), peak[is_seen][:63]
    for w in range(n_windows):
        if not is_seen[w]:
            typical[w] = quantile_near(seen, 0, len(seen), 0.5) if len(seen) else peak.max()

    for w in range(n_windows):
        usual = quantile_near(typical, w, min(4, n_windows), 0.5)
        floor = quantile_near(quiet, w, min(1, n_windows), 0.5)
        # In a long pause the level does not sink to the P waves, and no artefact towers over it.
        level = max(usual, 0.16 * quantile_near(peak, w, min(15, n_windows), 0.75), peak[w] / 25)
        contrast = min(usual, quantile_near(typical, w, min(2, n_windows), 0.5)) / (
            _NOISE_CONTRAST**2 * quantile_near(quiet, w, min(2, n_windows), 0.5)
        )
        presence = max(ramp(contrast, 1.0, 1.3), ramp(peak[w] / quiet[w], 16.0, 21.0))
        presence *= ramp(peak[w] / (_SHARPNESS * movement[w]) ** 2, 1.0, 1.3)
        if presence > 0:
            levels[_SCALE, w], levels[_FLOOR, w] = 1 / level, floor / level
            levels[_NOISE, w] = max(floor, quiet[w]) / level + 1e-3
            # A lead that has lost its beats here, or has an artefact above them, counts less.
            steadiness = min(1.0, 4 * peak[w] / level, 4 * usual / peak[w]) ** 2 + 1e-4
            levels[_PRESENCE, w], levels[_STEADINESS, w] = presence, steadiness


@kernel
def _mute_swings(coarse: np.ndarray, power: np.ndarray, rate: float, leak: float) -> None:
    """A huge, smooth swing is no beat, though the band lets through `leak` times its curvature."""
    n, lag = len(power), max(1, int(0.1 * rate))
    for i in range(n):
        before, after = coarse[np.uint64(max(i - lag, 0))], coarse[np.uint64(min(i + lag, n - 1))]
        rise, next_rise = coarse[i] - before, after - coarse[i]
        swing = min(abs(rise) + abs(next_rise), 2 * abs(next_rise - rise))
        leaked = (1.3 * leak * (rate / lag) ** 2 * swing) ** 2
        if power[i] < 2 * leaked:
            power[i] *= max(power[i] / leaked - 1, 0.05)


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
