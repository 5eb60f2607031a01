"""How sure the baseline is, and where the ECG cannot be read."""

from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel, summing_kernel
from skbw.beat_model.bins import seen_at
from skbw.beat_model.grid import BEAT_FREE, QRS, Grid
from skbw.beat_model.model import Fit, Party, by_lead
from skbw.beat_model.parameters import PARAMETERS, Parameters
from skbw.beat_model.rounds import MOTION, RESIDUAL, SEEN, TEMPLATE, VARIANCE, WANDER
from skbw.beat_model.windows import median, medians_of_five, near_means

REASONS = ("", "gap", "flat", "dead lead", "artefact", "noise")
USABLE, GAP, FLAT, DEAD, ARTEFACT, NOISE = range(6)


class Assessment(NamedTuple):
    """All that the measurements need of one frame's fit. Times are in samples of the frame."""

    errors: np.ndarray  # (lead, tick): the baseline's standard error
    noise: np.ndarray  # (lead, tick): that of a mean over 20 ms
    reasons: np.ndarray  # (lead, tick): why it is not usable
    stretches: np.ndarray  # rows of lead, start, stop and reason, known to the sample
    centres: np.ndarray  # (beat)
    shares_beats: np.ndarray  # (lead): whether these are its beats
    clarity: np.ndarray  # (lead): how clearly it shows them, from 0 to 1
    signals: np.ndarray  # (lead, sample): the model's copy, less hum, and NaN where it is hidden
    fs: float  # samples in a human heart's second
    time_scale: float


def assess(fit: Fit, ticks: np.ndarray) -> Assessment:
    record = fit.record
    errors, noise, reasons = _at_ticks(fit, ticks, PARAMETERS)
    party = max(fit.parties, key=lambda party: _merit(party, reasons))
    shares_beats, clarity = np.zeros(len(errors), bool), np.zeros(len(errors))
    shares_beats[party.leads], clarity[party.leads] = True, party.beats.trust
    rows = [(*each, ARTEFACT) for each in record.hidden]
    rows += [
        (each.lead, each.start, each.start + len(each.rise), ARTEFACT) for each in record.steps
    ]
    rows += [(*each, FLAT) for each in record.held]
    stretches = np.array(rows, np.int64).reshape(-1, 4)
    return Assessment(
        errors, noise, reasons, stretches, party.centres[1:-1], shares_beats, clarity,
        record.signals, record.fs, record.time_scale,
    )  # fmt: skip


def _merit(party: Party, reasons: np.ndarray) -> float:
    """The record's beats are those of the most usable leads that have P or T waves too."""
    waves = np.minimum(np.abs(party.bins[:, TEMPLATE]).mean(axis=1) / 0.01, 1)
    usable = (reasons[party.leads] == USABLE).sum(axis=1) + 1
    return (len(party.centres) > 2) * float(usable @ (waves + 0.01))


def _at_ticks(
    fit: Fit, ticks: np.ndarray, p: Parameters
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each lead and tick: the standard errors of the baseline and of a bin, and a reason."""
    heights = by_lead(fit.parties, lambda party: party.heights)
    # A lead that is small only because it lies across the heart's axis is allowed more noise.
    allowances = np.clip(np.median(heights) * p.small_lead / heights, 1, 3)
    flutters = [
        _at(party.beats.flutter, ticks / (p.bin_width * fit.record.fs)) for party in fit.parties
    ]
    sizes = [len(party.bins) for party in fit.parties]
    # Flutter is the heart's only if most leads show it.
    is_heart = np.average(flutters, axis=0, weights=sizes) >= 0.5

    def of_party(party: Party) -> np.ndarray:
        beats = party.beats
        at = beats.grid.times[:-1].searchsorted(ticks)
        rows = np.array([_of_lead(bins, beats.grid, at, p) for bins in party.bins])
        is_silent = beats.trust == 0
        rows[:, :2] *= beats.heights[:, np.newaxis, np.newaxis]
        rows[:, 2] /= np.where(is_silent, 1, allowances[party.leads])[:, np.newaxis]
        seen = seen_at(fit.record.signals, beats.centres)[party.leads]
        is_dead = _at(_lost_complexes(beats.complexes, seen, p), beats.centres.searchsorted(ticks))
        is_dead |= _is_still(fit.record.signals[party.leads], fit.record.fs, p)[:, np.newaxis]
        is_dead[is_silent & (beats.heights < p.dead_height * np.median(heights))] = True
        is_noisy = (rows[:, 2] > p.unreadable) & ~_widened(is_heart, ticks, fit.record.fs)
        rows[:, 2] = np.where(is_dead & ~is_heart, DEAD, NOISE * is_noisy)
        return rows

    rows = by_lead(fit.parties, of_party)
    return rows[:, 0], rows[:, 1], rows[:, 2].astype(np.uint8)


def _at(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    return values[..., np.minimum(places.astype(np.intp), values.shape[-1] - 1)]


def _widened(marks: np.ndarray, ticks: np.ndarray, reach: float) -> np.ndarray:
    counts = np.r_[0, np.cumsum(marks)]
    return counts[ticks.searchsorted(ticks + reach)] > counts[ticks.searchsorted(ticks - reach)]


@summing_kernel
def _of_lead(bins: np.ndarray, grid: Grid, at: np.ndarray, p: Parameters) -> np.ndarray:
    """In heights, at those bins: the baseline's standard error, the noise's, and the disturbance.

    The disturbance is what the templates miss in the usual beats, fast noise, and fast or large
    wander. Odd beats and their waves add nothing to it, so that arrhythmia is not noise.
    """
    n, wander, residual = bins.shape[1], bins[WANDER], bins[RESIDUAL]
    ones, reach = np.ones(n), p.quality_reach / p.bin_width
    calm, level = near_means(wander, ones, 0.4 * reach), near_means(wander, ones, 4 * reach)
    clear, slow, misses = np.empty(n), np.empty(n), np.empty(n)
    usual, moves = np.empty(n), np.empty(n)
    for i in range(n):
        clear[i] = (grid.kinds[i] != QRS) * bins[SEEN, i]
        fast, weight = wander[i] - calm[i], grid.kinship[i] * (grid.kinds[i] != BEAT_FREE)
        misses[i], usual[i] = clear[i] * weight * abs(residual[i] + fast), clear[i] * weight + 0.03
        moves[i], slow[i] = abs(fast), clear[i] * residual[i]
        moves[i] += min(0.2 * abs(wander[i] - level[i]), p.unreadable / 3)
    slow, bends, smooth = near_means(slow, clear, 3.0), np.zeros(n), np.zeros(n)
    for i in range(n):
        slow[i] = abs(slow[i])
    for i in range(1, n - 1):
        smooth[i] = clear[i - 1] * clear[i] * clear[i + 1]
        bends[i] = smooth[i] * abs(2 * residual[i] - residual[i - 1] - residual[i + 1])
    bends, misses = near_means(bends, smooth, reach), near_means(misses, usual, reach)
    moves, slow = near_means(moves, ones, reach), near_means(slow, ones, reach)
    result = np.empty((3, len(at)))
    for k in range(len(at)):
        i = at[k]
        # Motion inflates the smoother's variance. What is slow in the residual may be wander too.
        gain = p.smoother_error * (1 - bins[MOTION, i] / 2)
        variance = gain**2 * max(bins[VARIANCE, i], 0.0) + slow[i] ** 2 + p.least_error**2
        # The mean size of white noise's second difference is 1.95 of its standard deviations.
        result[0, k], result[1, k] = np.sqrt(variance), bends[i] / 1.95
        result[2, k] = (misses[i] + bends[i]) / 2 + moves[i]
    return result


@summing_kernel
def _lost_complexes(complexes: np.ndarray, seen: np.ndarray, p: Parameters) -> np.ndarray:
    """(lead, beat): whether the lead has stopped showing the beats that the others show."""
    lost, sizes = np.zeros(complexes.shape[:2], np.bool_), np.empty(complexes.shape[1])
    for lead in range(len(complexes) if len(complexes) > 1 and len(sizes) > 6 else 0):
        for k in range(len(sizes)):
            energy = 0.0
            for value in complexes[lead, k]:
                energy += value**2
            sizes[k] = np.sqrt(energy)
        usual, lasting = median(sizes[:: len(sizes) // 32 + 1].copy()), medians_of_five(sizes)
        for k in range(2, len(sizes) - 2):
            lost[lead, k] = seen[lead, k] > 0 and lasting[k] < p.dead_height * usual
    return lost


@kernel
def _is_still(signals: np.ndarray, fs: float, p: Parameters) -> np.ndarray:
    """For each lead, whether it hardly ever moves, as one of flickers or test pulses."""
    lag, still = max(1, round(p.bin_width * fs)), np.empty(len(signals), np.bool_)
    for lead in range(len(signals)):
        moved = seen = 0
        for i in range(0, signals.shape[1] - lag, lag):
            change = abs(signals[lead, i + lag] - signals[lead, i])
            moved, seen = moved + (change > 0), seen + (change >= 0)
        still[lead] = moved < 0.15 * seen
    return still
