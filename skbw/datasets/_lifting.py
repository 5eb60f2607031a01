"""Wander lifted from a real recording, with no remover involved.

A donor is a stretch of one lead whose beats are regular and alike. Its mean beat is taken off at
every beat, and what is left below 3 Hz is the wander. That still holds a little of the donor's
heart, but out of step with any other heart that it is added to.
"""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from skbw.beats import find_beats
from skbw.datasets._common import Signal, filtered

WANDER_FS = 50
TRIMMED_SECONDS = 0.5  # at each end, where the filters have not settled

_FINE = 5  # beats are placed on a grid this many times as fine as the wander's
_FS = _FINE * WANDER_FS
_HALF_QRS, _MOST_SHIFT = 15, 9  # samples at _FS
_LEAST_BEATS, _LEAST_RATE = 4, 0.7  # in all, and a second
_LEAST_SIMILARITY = 0.8  # of 19 complexes in 20 to the median one
_SHORTEST_RR, _LONGEST_RR = 0.7, 1.4  # over the median
_MARGIN = 6 * WANDER_FS  # of the train of beats: room for three more at each end


def lift_wander(signal: Any, fs: float, *, is_listed: bool = False) -> Signal | None:
    """The wander of one stretch of one lead or several, or None if it is no donor.

    It is at `WANDER_FS`, in the signal's unit, of zero mean, and lacks `TRIMMED_SECONDS` at each
    end. Leads share the beats of one, so sums of leads hold. Stretches of 10 to 60 s serve
    best: one mean beat must fit all their beats. A donor that `is_listed` is known to be regular,
    so a false detection does not rule it out.
    """
    leads = np.array(signal, np.float64, ndmin=2)
    if leads.shape[1] < 3 * fs or not np.isfinite(leads).all() or not np.ptp(leads, axis=1).any():
        return None
    fine = change_rate(leads - np.median(leads, axis=1, keepdims=True), fs, _FS)
    sharpest = np.argsort(-np.abs(np.diff(fine)).max(axis=1))[:3]
    found = (_regular_beats(fine[k], is_listed) for k in sharpest)
    beats = next((each for each in found if each is not None), None)
    if beats is None:
        return None
    rests = [each - _heart(each, beats) for each in change_rate(fine, _FS, WANDER_FS)]
    trim = round(TRIMMED_SECONDS * WANDER_FS)
    wander = filtered(np.array(rests), 4, 3, "lowpass", WANDER_FS)[:, trim:-trim]
    return (wander - wander.mean(axis=1, keepdims=True)).reshape(*np.shape(signal)[:-1], -1)


def wander_strength(wander: Signal) -> float:
    """The RMS of lifted wander above 0.3 Hz, which is the part that is hard to remove."""
    return float(filtered(wander, 2, 0.3, "highpass", WANDER_FS).std())


def change_rate(signal: Signal, fs: float, to: float, **options: Any) -> Signal:
    """SciPy's resampler, by which the benchmark and its data are defined. `options` go to it."""
    from scipy.signal import resample_poly

    ratio = Fraction(to / fs).limit_denominator(10_000)
    options = options or {"padtype": "line"}
    return resample_poly(signal, *ratio.as_integer_ratio(), axis=-1, **options)


def _regular_beats(signal: Signal, is_listed: bool) -> NDArray[np.int64] | None:
    """The beats, lined up on their median complex, or None unless they are regular and alike."""
    beats, reach = find_beats(signal, _FS, time_scale=1), _HALF_QRS + _MOST_SHIFT
    beats = beats[(beats >= reach) & (beats < len(signal) - reach)]
    if len(beats) < max(_LEAST_BEATS, _LEAST_RATE * len(signal) / _FS):
        return None
    band = filtered(signal, 3, (5, 30), "bandpass", _FS)
    wide = band[beats[:, np.newaxis] + np.arange(-reach, reach + 1)]
    shifted = sliding_window_view(wide, 2 * _HALF_QRS + 1, axis=1)
    usual = np.median(shifted[:, _MOST_SHIFT], axis=0)
    shifts = np.argmax(shifted @ usual, axis=1)
    similarity = np.corrcoef(usual, shifted[np.arange(len(beats)), shifts])[0, 1:]
    beats = beats + shifts - _MOST_SHIFT
    rr = np.diff(beats) / np.median(np.diff(beats))
    is_regular = rr.min() >= _SHORTEST_RR and rr.max() <= _LONGEST_RR
    if is_regular and np.quantile(similarity, 0.05) >= _LEAST_SIMILARITY:
        return beats
    return beats[similarity >= _LEAST_SIMILARITY] if is_listed else None


def _heart(signal: Signal, beats: NDArray[np.int64]) -> Signal:
    """The mean beat at every beat. It is fitted above 0.5 Hz, where the wander is weak."""
    rr, n = int(np.median(np.diff(beats))), len(signal)
    unseen = rr * np.arange(1, 4)  # the waves of beats beyond the ends reach into the stretch
    places = _FINE * _MARGIN + np.concatenate([beats[0] - unseen, beats, beats[-1] + unseen])
    train = np.zeros(_FINE * (n + 2 * _MARGIN))
    train[places[(places > 0) & (places < len(train) - 1)]] = _FINE
    # Resampled like the signal, the train keeps each beat's place between the coarse samples.
    train = change_rate(train, _FS, WANDER_FS)
    lags = np.arange(-round(0.3 * rr / _FINE), round(0.7 * rr / _FINE) + 1)

    def lagged(pulses: Signal) -> Signal:
        return sliding_window_view(pulses, n)[_MARGIN - lags]

    design = lagged(filtered(train, 2, 0.5, "highpass", WANDER_FS))
    target = filtered(signal, 2, 0.5, "highpass", WANDER_FS)
    beat = np.linalg.solve(design @ design.T + 1e-3 * np.eye(len(lags)), design @ target)
    # The fit cannot see the beat's level. Its ends lie between T and P, so they are its zero.
    return (beat - beat[[0, 1, -2, -1]].mean()) @ lagged(train)
