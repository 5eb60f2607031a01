"""The whole model for one stretch of a record, step by step."""

from typing import NamedTuple

import numpy as np

from skbw._artefacts.towering import hide_towering
from skbw._kernels import kernel
from skbw._kernels.boxes import running_sums
from skbw.beat_model.bins import cut_bins, lay_out, qrs_height
from skbw.beat_model.edges import to_samples
from skbw.beat_model.heartbeats import compare_beats
from skbw.beat_model.lead_groups import (
    CLEANED,
    DISTURBANCE,
    ERROR,
    TEMPLATE,
    LeadGroup,
    label_groups,
)
from skbw.beat_model.network import load_weights
from skbw.beat_model.relations import keep_relations
from skbw.beat_model.rounds import fit_lead
from skbw.beats._kernels.qrs import find_centres, search
from skbw.beats._screening import Screened, screen

_LONGEST_PAUSE = 4.0  # s: a longer stretch is said to have no beats
_FIND_THEM = np.array([-1])


class Fit(NamedTuple):
    baseline: np.ndarray  # (lead, sample)
    beat_free: np.ndarray  # (lead): the share of the recorded time in long stretches of no beat
    record: Screened  # with what towers now hidden too
    groups: list[LeadGroup]


def fit_record(
    signals: np.ndarray,
    fs: float,
    time_scale: float | None = None,
    *,
    beats: np.ndarray | None = None,
) -> Fit:
    """Fit the model to one record's leads, which may have gaps. None finds the time scale."""
    record = screen(signals, fs, time_scale)
    fs, given = fs / record.time_scale, _FIND_THEM if beats is None else beats
    baseline, beat_free, found = _fit(
        signals, record.signals, record.start, given, fs, load_weights()
    )
    groups = [LeadGroup(*each) for each in found]
    if len(signals) > 1:
        keep_relations(baseline, signals, record, groups, fs)
    if len(record.held):
        np.copyto(baseline, signals, where=record.held)
    return Fit(baseline, beat_free, record, groups)


@kernel
def _fit(
    signals: np.ndarray,
    x: np.ndarray,
    start: int,
    given: np.ndarray,
    fs: float,
    weights: np.ndarray,
) -> tuple:
    """In one call, so that threads seldom wait for Python."""
    n_leads, n = x.shape
    baseline, whole, bends = np.zeros(signals.shape), x.copy(), np.empty(n_leads)
    for lead in range(n_leads):
        bends[lead] = hide_towering(x[lead], fs)
    found, is_given = search(x, fs), len(given) == 0 or given[0] >= 0
    labels = label_groups(x, found) if n_leads > 1 and not is_given else np.zeros(n_leads, np.int64)
    groups, beat_free = [], np.ones(n_leads)
    for label in range(labels.max() + 1):
        leads = np.flatnonzero(labels == label)
        own = x[leads] if len(leads) < n_leads else x
        found = search(own, fs) if len(leads) < n_leads else found
        peaks = (given[(given >= start) & (given < start + n)] - start) // found.step
        centres = find_centres(peaks if is_given else found.peaks, found.power, found.step, fs)
        sums = running_sums(own)
        beats = compare_beats(own, sums, centres, found.trust, fs)
        grid, heights = lay_out(beats, n, fs), np.empty(len(leads))
        kept = np.empty((len(leads), 4, len(grid.rhythm)), np.float32)
        for k in range(len(leads)):
            lead = int(leads[k])
            heights[k] = qrs_height(beats.sizes[k], bends[lead])
            bins = cut_bins(own[k], sums[k], heights[k], grid)
            fit = fit_lead(bins, grid, weights)
            to_samples(
                whole[lead],
                sums[k, -1],
                heights[k],
                bins,
                grid,
                fit,
                baseline[lead, start : start + n],
            )
            for i in range(len(grid.rhythm)):
                kept[k, ERROR, i], kept[k, DISTURBANCE, i] = fit.error[i], fit.disturbance[i]
                kept[k, TEMPLATE, i], kept[k, CLEANED, i] = (
                    fit.template[i],
                    bins.levels[i] - fit.wander[i],
                )
        groups.append(
            (leads, heights, found.trust, centres, beats.sizes, grid.start, grid.width, kept)
        )
        beat_free.fill(min(beat_free[0], _in_pauses(centres, start, signals, _LONGEST_PAUSE * fs)))
    return baseline, beat_free, groups


@kernel
def _in_pauses(centres: np.ndarray, offset: int, signals: np.ndarray, longest: float) -> float:
    if len(centres) == 0:
        return 1.0
    n, paused, start = signals.shape[1], 0, 0
    for k in range(len(centres) + 1):
        stop = min(int(centres[k]) + offset, n) if k < len(centres) else n
        length = _recorded(signals, start, stop) if stop - start > longest else 0
        paused, start = paused + length * (length > longest), stop
    return paused / _recorded(signals, 0, n) if paused else 0.0


@kernel
def _recorded(signals: np.ndarray, start: int, stop: int) -> int:
    """How many of those samples any lead has."""
    count = 0
    for i in range(start, stop):
        lead = 0
        while lead < len(signals) and np.isnan(signals[lead, i]):
            lead += 1
        count += lead < len(signals)
    return count
