"""How many times as fast as an adult's a heart runs: about 3 for a rabbit's, 8 for a mouse's.

The rate alone cannot tell a small heart from a tachycardia. Its QRS complexes are narrow too.
"""

from numbers import Real
from statistics import median  # on a few values, far quicker than NumPy's
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._artefacts.spikes import bridge_spikes
from skbw._kernels import summing_kernel
from skbw._kernels.windows import quantile_near
from skbw._rate import MIN_FS
from skbw.beats._kernels.qrs import search

MAX_TIME_SCALE = 12.0
_ADULT_QRS, _ADULT_RR = 0.04, 0.8  # s; the first holds four fifths of the squared slope
_LEAST_SCALE = 2.3
# The widest complex of a small heart at each RR interval, in s. At rates that an adult can reach,
# it must be narrower than an adult's.
_RR, _WIDEST_QRS = (0.045, 0.13, 0.19, 0.26, 0.4), (0.012, 0.029, 0.029, 0.0165, 0.013)
_SHORTEST_RR, _ADULT_FASTEST_RR, _LONGEST_RR = _RR[0], 0.2, _RR[-1]
_ADULT_ABRUPTNESS, _SMALL_ABRUPTNESS = 0.35, 0.55
_LEAST_CREST = 4.5  # a window's steepest slope over its mean slope: noise stays below
_QUIET = 0.02  # the power between beats, over theirs
_EXCERPT = 10.0  # s
_BRIDGED_RATE = 360.0  # Hz: below it a spike still takes as many samples
_LEAST_RATE = 60.0  # samples to an adult's second, below which no QRS complex can be measured


def check_time_scale(time_scale: Any, fs: float) -> float | None:
    """The number that was given, or None for "auto"."""
    if isinstance(time_scale, str) and time_scale == "auto":
        return None
    if not isinstance(time_scale, Real) or not 0.25 <= float(time_scale) <= MAX_TIME_SCALE:
        raise ValueError(
            f"time_scale={time_scale!r} is not how many times as fast as an adult's the heart "
            f'runs. Pass "auto", or a number from 0.25 to {MAX_TIME_SCALE:g}: 1 for an adult, '
            "2 for an infant, 5 for a rat, 8 for a mouse."
        )
    if fs / float(time_scale) < MIN_FS:
        raise ValueError(
            f"fs={fs:g} Hz is too slow for time_scale={time_scale}, which needs at least "
            f"{MIN_FS * float(time_scale):g} Hz. Check both."
        )
    return float(time_scale)


def _keeps_time(peaks: NDArray[np.int64]) -> bool:
    """To a sample. A small heart does not, least of all one with beats as wide as an adult's."""
    intervals = np.diff(peaks)
    return median(np.abs(intervals - median(intervals))) <= 1


def _has_adult_beats(signals: NDArray[np.float64], fs: float) -> bool:
    """Slow ones, with quiet between them."""
    adult = search(signals, fs)
    is_clear = len(adult.peaks) > 2 and adult.noise < _QUIET
    return is_clear and median(np.diff(adult.peaks)) * adult.step > _LONGEST_RR * fs


def find_time_scale(signals: NDArray[np.float64], fs: float) -> float:
    """The time scale of one record's leads: 1 unless it is surely a small heart."""
    length = round(_EXCERPT * fs)
    if fs < 3 * _LEAST_RATE:
        return 1.0
    # Up to three excerpts, so that one stretch of noise does not decide.
    n_excerpts = min(3, max(1, signals.shape[1] // length))
    scales: list[float] = []
    for k in range(n_excerpts):
        excerpt = signals[:, k * signals.shape[1] // n_excerpts :][:, :length]
        excerpt = np.ascontiguousarray(excerpt)
        scale = 1.0 if _is_surely_adult(excerpt, fs) else _measured(excerpt, fs)
        if scale == 1:
            return 1.0
        if scale is not None:
            scales.append(scale)
    return float(median(scales)) if scales else 1.0


@summing_kernel
def _abruptness(signals: NDArray[np.float64], fs: float) -> float:
    """The share of a complex's swing that takes 4 ms; 0 if many a third of a second has no complex.

    It is about a third for an adult and 1 for a small heart, so it rules one out quickly.
    """
    short, long, window = max(1, round(0.004 * fs)), round(0.024 * fs), round(fs / 3)
    n = signals.shape[1] - long
    n_windows, count = max(1, n // window), 0
    fast, slow, crest = np.zeros(n_windows), np.zeros(n_windows), np.zeros(n_windows)
    for w in range(n_windows):
        for x in signals:
            near = far = total = 0.0
            for i in range(w * window, min((w + 1) * window, n)):
                rise = abs(x[np.uint64(i + short)] - x[np.uint64(i)])
                near, total = max(near, rise), total + (rise if rise > 0 else 0.0)
                far = max(far, abs(x[np.uint64(i + long)] - x[np.uint64(i)]))
            fast[count], slow[count] = fast[count] + near * 0.004 * fs / short, slow[count] + far
            crest[count] = max(crest[count], near * window / (total + 1e-300))
        count += fast[count] > 0  # gaps do not count
    fast, slow, crest = fast[:count], slow[:count], crest[:count]
    if not quantile_near(crest, 0, count, 0.25) > _LEAST_CREST:
        return 0.0
    low, high = quantile_near(fast, 0, count, 0.25), quantile_near(fast, 0, count, 0.75)
    return high / quantile_near(slow, 0, count, 0.75) if low > 0.3 * high else 0.0


def _is_surely_adult(signals: NDArray[np.float64], fs: float) -> bool:
    sharpness = _abruptness(signals, fs)
    if sharpness < _ADULT_ABRUPTNESS:
        return True
    # An adult's beats with quiet between them settle it, whatever a bad lead may show. But in one
    # sharp lead they may be a small heart's ectopic beats.
    if len(signals) == 1 and sharpness > _SMALL_ABRUPTNESS:
        return False
    return _has_adult_beats(signals, fs)


def _measured(signals: NDArray[np.float64], fs: float) -> float | None:
    """From the width and rate of the beats; None if no search finds beats that are alike."""
    verdict = None
    for trial in (scale for scale in (4, 8, 2) if fs / scale >= _LEAST_RATE):
        found = search(signals, fs / trial)
        leads = np.nan_to_num(signals[found.trust >= found.trust.max() / 4])
        if len(found.peaks) < 6:
            continue
        if _buzzes(leads, fs):
            return 1.0
        beats = _steep(leads, found.peaks * found.step + found.step // 2, fs)
        rr = float(median(np.diff(beats))) / fs
        fills_record = len(beats) * rr > np.isfinite(signals).any(axis=0).sum() / fs / 2
        if rr > _LONGEST_RR and fills_record:
            return 1.0
        if not fills_record:
            continue
        similarity, width = _usual_complex(leads, fs, beats, min(rr / 4, 0.1))
        if similarity < _similarity_of_noise(beats, width * fs):
            continue
        scale, verdict = np.sqrt(_ADULT_QRS / width * _ADULT_RR / rr), 1.0
        if width < np.interp(rr, _RR, _WIDEST_QRS) and scale > _LEAST_SCALE:
            bridged = signals.copy()
            bridge_spikes(bridged, max(fs, _BRIDGED_RATE))
            if _keeps_time(found.peaks) and _has_adult_beats(bridged, fs):
                return 1.0  # those were a machine's spikes
            return min(scale, MAX_TIME_SCALE, 1.5 * _ADULT_RR / rr, fs / _LEAST_RATE)
        if rr > _ADULT_FASTEST_RR:  # a closer look would only take the T waves for beats
            break
    return verdict


def _buzzes(leads: NDArray[np.float64], fs: float) -> bool:
    """Whether the slopes repeat sooner than any heart beats, as pulses at 25 or 30 Hz do."""
    lag = max(1, round(0.002 * fs))
    slopes = leads[:, lag:] - leads[:, :-lag]
    spectrum = (np.abs(np.fft.rfft(slopes)) ** 2).sum(axis=0)
    products = np.fft.irfft(spectrum, slopes.shape[1])
    return products[round(0.015 * fs) : round(_SHORTEST_RR * fs)].max() > 0.4 * products[0]


def _steep(leads: NDArray[np.float64], peaks: NDArray[np.int64], fs: float) -> NDArray[np.int64]:
    """The peaks that are QRS complexes. On too short a time scale, P and T waves are peaks too."""
    lag, half = max(1, round(0.004 * fs)), round(0.02 * fs)
    shapes = leads.take(peaks[:, np.newaxis] + np.arange(-half, half + 1), axis=1, mode="clip")
    slopes = np.abs(shapes[..., lag:] - shapes[..., :-lag]).max(axis=2).sum(axis=0)
    return peaks[slopes >= 0.3 * np.sort(slopes)[-max(6, len(peaks) // 5)]]


def _similarity_of_noise(peaks: NDArray[np.int64], width: float) -> float:
    """Peaks of noise are alike too, the more so in few samples. But they keep no rhythm, and their
    `width`, in samples, fills much of the time between them.
    """
    interval = median(np.diff(peaks))
    if median(np.abs(np.diff(peaks, 2))) < 0.08 * interval:
        return 0.65
    if width < 8 or width > interval / 7:
        return 0.93
    return 0.85 if width > interval / 12 else 0.75


def _usual_complex(
    leads: NDArray[np.float64], fs: float, beats: NDArray[np.int64], reach: float
) -> tuple[float, float]:
    """How well a complex's slopes match those of its two likest; the commonest shape's width."""
    half, lag = round(reach * fs), max(1, round(0.001 * fs))
    whole = beats[(beats >= half) & (beats < leads.shape[1] - half)]
    shapes = leads[:, whole[:, np.newaxis] + np.arange(-half, half + 1)]
    slopes = (shapes[..., lag:] - shapes[..., :-lag]).transpose(1, 0, 2)
    slopes = slopes - slopes.mean(axis=2, keepdims=True)
    flat = slopes.reshape(len(whole), -1)
    flat = flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-300)
    correlations = flat @ flat.T
    ranked = np.sort(correlations, axis=1)
    matches = ranked[:, -max(3, len(whole) // 4 + 1)]
    usual = slopes[correlations[matches.argmax()] >= matches.max()].mean(axis=0)
    energy = np.cumsum((usual**2).sum(axis=0))
    start, stop = np.interp([0.1, 0.9], energy / (energy[-1] + 1e-300), np.arange(len(energy)))
    return median(ranked[:, -3]), max(stop - start, 1.0) / fs
