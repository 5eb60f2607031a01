"""How many times as fast as an adult's a heart runs: about 3 for a rabbit's, 8 for a mouse's.

The rate alone cannot tell a small heart from a tachycardia. Its QRS complexes are narrow too.
"""

from numbers import Real
from statistics import median  # on a few values, far quicker than NumPy's
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._artefacts.spikes import bridge_spikes, largest_bends, usual_bend
from skbw._kernels import kernel
from skbw._rate import MIN_FS
from skbw.beats._kernels.qrs import QRS_BLURS, abruptness, detect

MAX_TIME_SCALE = 12.0
_ADULT_QRS, _ADULT_RR = 0.04, 0.8  # s; the first holds four fifths of the squared slope
_WIDEST_QRS, _LONGEST_RR, _LEAST_SCALE = 0.03, 0.4, 2.3  # of a small heart
_ADULT_ABRUPTNESS, _SMALL_ABRUPTNESS = 0.35, 0.55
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


def settle_spikes(
    signals: NDArray[np.float64], fs: float, given: float | None
) -> tuple[NDArray[np.float64], float]:
    """The leads less their spikes, and their time scale. A mouse's complexes are spikes too."""
    time_scale = given or find_time_scale(signals, fs)
    return _bridged(signals, fs / time_scale), time_scale


@kernel
def _bridged(signals: NDArray[np.float64], fs: float) -> NDArray[np.float64]:
    bridged = signals.copy()
    for lead in range(len(signals)):
        bend = usual_bend(largest_bends(signals[lead], fs))
        if bridge_spikes(bridged[lead], bend, fs):
            bridge_spikes(bridged[lead], bend, 0.4 * fs)  # seen closer, a complex is calm ground
    return bridged


def _keeps_time(peaks: NDArray[np.int64]) -> bool:
    """To a sample. A small heart does not, least of all one with beats as wide as an adult's."""
    intervals = np.diff(peaks)
    return median(np.abs(intervals - median(intervals))) <= 1


def _has_adult_beats(signals: NDArray[np.float64], fs: float) -> bool:
    """Slow ones, with quiet between them."""
    adult = detect(signals, fs, QRS_BLURS)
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


@kernel
def is_blunt(signals: NDArray[np.float64], fs: float) -> bool:
    """The quickest sign of a time scale of 1, which most records show."""
    start = np.ascontiguousarray(signals[:, : round(_EXCERPT * fs)])
    return fs < 3 * _LEAST_RATE or abruptness(start, fs) < _ADULT_ABRUPTNESS


def _is_surely_adult(signals: NDArray[np.float64], fs: float) -> bool:
    sharpness = abruptness(signals, fs)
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
        peaks, _, _, _, trust, _, step = detect(signals, fs / trial, QRS_BLURS)
        if len(peaks) < 6:
            continue
        beats = peaks * step + step // 2
        rr = float(median(np.diff(beats))) / fs
        fills_record = len(beats) * rr > np.isfinite(signals).any(axis=0).sum() / fs / 2
        if rr > _LONGEST_RR and fills_record:
            return 1.0
        if not fills_record:
            continue
        leads = signals[trust >= trust.max() / 4]
        leads[np.isnan(leads)] = 0
        similarity, width = _usual_complex(leads, fs, beats, min(rr / 4, 0.1))
        if similarity < _similarity_of_noise(beats, width * fs):
            continue
        scale, verdict = np.sqrt(_ADULT_QRS / width * _ADULT_RR / rr), 1.0
        if width < _WIDEST_QRS and scale > _LEAST_SCALE:
            if _keeps_time(peaks) and _has_adult_beats(
                _bridged(signals, max(fs, _BRIDGED_RATE)), fs
            ):
                return 1.0  # those were a machine's spikes
            return min(scale, MAX_TIME_SCALE, 1.5 * _ADULT_RR / rr, fs / _LEAST_RATE)
    return verdict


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
