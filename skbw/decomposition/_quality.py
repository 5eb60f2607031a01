"""How sure the baseline is, where the ECG cannot be read, and which beats are the record's."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from skbw._kernels.boxes import running_sums, seen_at
from skbw._kernels.windows import medians_of_five
from skbw.beat_model.frame import BIN
from skbw.beat_model.lead_groups import CLEANED, DISTURBANCE, ERROR, TEMPLATE, LeadGroup
from skbw.beat_model.model import Fit
from skbw.decomposition._artefacts import (
    find_artefacts,
    find_lines,
    find_lost_contact,
    stretches_of,
)
from skbw.decomposition._evidence import (
    are_p_waves,
    complex_similarity,
    flutters_clearly,
    holds_no_heart,
    shows_a_heart,
    swings_regularly,
)
from skbw.decomposition._flutter import find_flutter
from skbw.decomposition._locating import steady_centres

REASONS = ("", "gap", "flat", "dead lead", "artefact", "noise")
# A sample's state is one of those, or one of two more. A clipped tip is an artefact that upsets no
# time. Uncounted waves, such as flutter, can be read, but no RR interval spans them.
USABLE, GAP, FLAT, DEAD, ARTEFACT, NOISE, TIP, UNCOUNTED = range(8)
REASON_OF = np.array([*range(6), ARTEFACT, USABLE], np.uint8)
_BEYOND_T, _LARGE_WAVE = 0.7, 0.5  # s from any beat, and QRS heights
_UNREADABLE = 0.07  # QRS heights of disturbance
_SMALL_LEAD, _DEAD_LEAD = 0.6, 0.15  # usual heights
LONGEST_PAUSE = 20.0  # s: after so long, the beats before and after are no evidence of a heart
_LEAST_FLUTTER = 0.25  # of the time, for it to be evidence: bursts of handling swing too


class Assessment(NamedTuple):
    """All that the measurements need of one frame's fit. Times are in samples of the frame."""

    errors: np.ndarray  # (lead, tick): the baseline's standard error
    noise: np.ndarray  # (lead, tick): that of a mean over 20 ms
    reasons: np.ndarray  # (lead, tick): its state
    is_silent: np.ndarray  # (tick): in a long pause, in which nothing else shows a heart
    stretches: np.ndarray  # rows of lead, start, stop and reason, known to the sample
    centres: np.ndarray  # (beat)
    heights: np.ndarray  # (lead): of its usual complex
    clarity: np.ndarray  # (lead): how clearly it shows these beats, from 0 to 1
    cleaned: np.ndarray  # (lead, sample): less hum and spikes too, and NaN where it is hidden
    sums: np.ndarray  # the running sums of those
    fs: float  # samples in a human heart's second
    time_scale: float


def assess(
    fit: Fit, signals: np.ndarray, fs: float, ticks: np.ndarray, has_all_beats: bool
) -> Assessment:
    """`has_all_beats` if the user gave them, so that none is missed and none is false."""
    record, groups, n_leads = fit.record, fit.groups, len(signals)
    fs, times = fs / record.time_scale, ticks - record.start
    screened, heights = np.full(signals.shape, np.nan), np.empty(n_leads)
    screened[:, record.start :][:, : record.signals.shape[1]] = record.signals
    for group in groups:
        heights[group.leads] = group.heights
    flutters = [find_flutter(each.bins[:, CLEANED].astype(float), each.trust) for each in groups]
    # Flutter is the heart's only if most leads show it.
    near = [
        maximum_filter1d(each, round(2 / BIN))[group.nearest(times)]
        for group, each in zip(groups, flutters, strict=True)
    ]
    is_flutter = np.average(near, axis=0, weights=[len(each.leads) for each in groups]) >= 0.5
    (errors, noise), reasons = (
        np.empty((2, n_leads, len(ticks))),
        np.empty((n_leads, len(ticks)), np.uint8),
    )
    for group in groups:
        leads, scales, (sizes, whiteness) = (
            group.leads,
            group.heights[:, np.newaxis],
            _noise(group, times),
        )
        errors[leads], noise[leads] = scales * group.at(ERROR, times), scales * sizes
        # A lead that is small only because it lies across the heart's axis is allowed more noise.
        # One with no beats has only the noise's own height to go by.
        allowances = np.where(
            group.trust > 0, np.clip(_SMALL_LEAD * np.median(heights) / group.heights, 1, 3), 0.4
        )
        # Beside a gap, only one side has a figure. Plain white noise needs no network.
        early, late = (group.at(DISTURBANCE, times + lag * fs) for lag in (-0.06, 0.06))
        disturbance = np.maximum(
            np.minimum(early, late), sizes * np.minimum(whiteness / 0.6, 1) ** 3
        )
        is_noisy = disturbance > _UNREADABLE * allowances[:, np.newaxis]
        is_dead = _is_dead(group, record.signals[leads], np.median(heights), fs, times)
        reasons[leads] = np.where(is_dead, DEAD, NOISE * is_noisy) * ~is_flutter
    best = max(range(len(groups)), key=lambda k: _merit(groups[k], flutters[k], reasons))
    group, cleaned, clarity = groups[best], screened - fit.baseline, np.zeros(n_leads)
    clarity[group.leads] = group.trust + 1e-6
    is_beat = ~flutters[best][group.nearest(group.centres)] & _survives(
        group, cleaned[:, record.start :], fs
    )
    centres = steady_centres(record.signals[group.leads], group.centres[is_beat], fs) + record.start

    sums, seen = running_sums(cleaned), seen_at(cleaned, centres)
    similarity = complex_similarity(sums, seen, centres, fs)
    has_heart = shows_a_heart(screened, similarity, fs)
    if not has_heart and is_flutter.sum() > _LEAST_FLUTTER * len(ticks):
        own = np.interp(np.arange(signals.shape[1]), ticks, is_flutter) > 0.5
        has_heart = flutters_clearly((signals - fit.baseline)[:, own], cleaned[:, own], fs)
    # A slow, smooth ventricular rhythm has no sharp beats, by whose height to judge its noise.
    is_doubted = (reasons == NOISE) & _are_far(centres, ticks, 0.7 * fs)
    for lead in np.flatnonzero(is_doubted.any(axis=1)):
        reasons[lead, is_doubted[lead] & swings_regularly(cleaned[lead], ticks, fs)] = USABLE
    is_foreign = holds_no_heart(similarity, clarity) | (not has_heart)
    reasons[(reasons == USABLE) & is_foreign[:, np.newaxis]] = NOISE
    is_silent = _are_silent(screened, centres, ticks, fs) & ~is_flutter
    if not has_all_beats:
        centres = centres[~are_p_waves(sums, centres, seen * clarity[:, np.newaxis], fs)]
        is_uncounted = flutters[best][group.nearest(times)] | _has_large_waves(group, times, fs)
        reasons[(reasons == USABLE) & is_uncounted] = UNCOUNTED

    artefacts, tips = find_artefacts(fit, signals, screened, heights, fs)
    is_off = np.zeros(signals.shape, bool)
    for each in groups:
        leads, beats = each.leads, centres if each is group else each.centres + record.start
        is_off[leads] = find_lost_contact(signals[leads], screened[leads], beats, fs)
    marks = [
        (TIP, tips),
        (ARTEFACT, artefacts),
        (NOISE, is_off),
        (FLAT, find_lines(signals, centres, fs)),
        (FLAT, record.held),
    ]
    stretches = np.vstack([np.insert(stretches_of(each), 3, why, axis=1) for why, each in marks])
    return Assessment(
        errors,
        noise,
        reasons,
        is_silent,
        stretches,
        centres,
        heights,
        clarity,
        cleaned,
        sums,
        fs,
        record.time_scale,
    )


def _are_silent(
    screened: np.ndarray, centres: np.ndarray, ticks: np.ndarray, fs: float
) -> np.ndarray:
    """For each tick, whether it lies in a pause in which not even P waves or agonal beats recur."""
    is_silent = np.zeros(len(ticks), bool)
    for before, after in pairwise([0, *centres, screened.shape[1]]):
        start, stop = int(before + _BEYOND_T * fs), int(after - 0.3 * fs)
        if stop - start > fs and not shows_a_heart(screened[:, start:stop], np.empty(0), fs):
            is_silent |= (ticks >= start) & (ticks < stop)
    return is_silent


def _has_large_waves(group: LeadGroup, times: np.ndarray, fs: float) -> np.ndarray:
    """For each time, whether it lies far from any beat and yet is no quiet pause."""
    sizes = np.average(np.abs(group.at(CLEANED, times)), axis=0, weights=group.trust + 1e-6)
    return _are_far(group.centres, times, _BEYOND_T * fs) & (sizes > _LARGE_WAVE)


def _are_far(centres: np.ndarray, times: np.ndarray, distance: float) -> np.ndarray:
    return centres.searchsorted(times - distance) == centres.searchsorted(times + distance)


def _noise(group: LeadGroup, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The noise in what the templates leave, by its second difference; and its share of it."""
    rests, width = group.bins[:, CLEANED] - group.bins[:, TEMPLATE], round(1 / BIN) + 1
    places = np.minimum(group.nearest(times), rests.shape[1] - 3)
    bends, sizes = (
        np.array([median_filter(row, width)[places] for row in np.abs(each)])
        for each in (np.diff(rests, 2), rests)
    )
    # In white noise, these medians are 1.65 and 0.67 standard deviations.
    return bends / 1.65, np.minimum(bends / (2.45 * sizes + 1e-30), 1)


def _is_dead(
    group: LeadGroup, signals: np.ndarray, usual_height: float, fs: float, times: np.ndarray
) -> np.ndarray:
    """(lead, time): it hardly ever moves, or has stopped showing the beats that others show."""
    changes = np.abs(np.diff(signals[:, :: max(1, round(BIN * fs))]))
    is_still = (changes > 0).sum(axis=1) < 0.15 * (changes >= 0).sum(axis=1)
    is_silent = (group.trust == 0) & (group.heights < _DEAD_LEAD * usual_height)
    is_dead = np.repeat((is_still | is_silent)[:, np.newaxis], len(times), axis=1)
    if len(group.leads) > 1 and len(group.centres) > 6:
        beats = np.clip(group.centres.searchsorted(times), 2, len(group.centres) - 3)
        for row, sizes in zip(is_dead, group.sizes, strict=True):
            if not np.isnan(sizes).all():
                usual = np.nanmedian(sizes)
                row |= medians_of_five(np.nan_to_num(sizes, nan=usual))[beats] < _DEAD_LEAD * usual
    return is_dead


def _merit(group: LeadGroup, flutter: np.ndarray, reasons: np.ndarray) -> float:
    """The record's beats are those of the clearest usable leads that have P or T waves too."""
    waves = np.minimum(np.quantile(np.abs(group.bins[:, TEMPLATE]), 0.7, axis=1) / 0.01, 1)
    usable = (reasons[group.leads] == USABLE).sum(axis=1) + 1
    clarity = np.minimum(group.trust + 1e-3, 0.3) * (1.01 - flutter.mean())
    return (len(group.centres) > 0) * float(usable @ ((waves + 0.01) * clarity))


def _survives(group: LeadGroup, cleaned: np.ndarray, fs: float) -> np.ndarray:
    """For each beat, whether it is more than the edge of a step, which went with the baseline."""
    around = group.centres.astype(np.intp)[:, np.newaxis] + np.arange(
        -int(0.08 * fs), int(0.09 * fs) + 1
    )
    complexes = cleaned[group.leads].take(around, axis=1, mode="clip")
    left = np.fmax.reduce(complexes, axis=2) - np.fmin.reduce(complexes, axis=2)
    weights = (group.trust / group.heights)[:, np.newaxis] * ~np.isnan(left + group.sizes)
    usual = np.fmin(group.sizes, group.heights[:, np.newaxis])
    return np.nansum(weights * (left - 0.4 * usual), axis=0) >= 0
