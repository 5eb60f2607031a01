"""The whole model for one stretch of a record, step by step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel
from skbw.beat_model.bins import to_samples
from skbw.beat_model.heartbeats import Heartbeats, compare_beats, search_for_beats
from skbw.beat_model.parameters import PARAMETERS, Parameters
from skbw.beat_model.pops import add_steps, sharpen
from skbw.beat_model.relations import keep_relations
from skbw.beat_model.rounds import JUMP, PROCESS_NOISE, WANDER, fit_leads
from skbw.beat_model.screening import Screened
from skbw.beats._kernels.qrs import Detection

_NO_EDGES = np.empty((0, 4))


class Party(NamedTuple):
    """Leads that share their beats."""

    leads: np.ndarray | slice
    heights: np.ndarray  # (lead)
    centres: np.ndarray  # (beat), in samples
    times: np.ndarray  # (bin), in samples
    bins: np.ndarray  # (lead, row, bin), with the rows that `rounds` names, in QRS heights
    wander: np.ndarray  # (lead, sample), in the signals' unit
    has_jumps: bool
    has_pauses: bool
    beats: Heartbeats  # None unless asked for in full, since each array is slow to hand over

    def at(self, row: int, times: np.ndarray) -> np.ndarray:
        """(lead, time): a row's value in the bin at or after each time."""
        return self.bins[:, row].take(self.times[:-1].searchsorted(times), axis=1)


class Fit(NamedTuple):
    baseline: np.ndarray  # (lead, sample)
    record: Screened
    parties: list[Party]


def fit_record(
    signals: np.ndarray,
    fs: float,
    time_scale: float | None = None,
    *,
    beats: np.ndarray | None = None,
    in_full: bool = False,
    p: Parameters = PARAMETERS,
) -> Fit:
    """Fit the model to one record's leads, which may have gaps. None finds the time scale."""
    record = Screened(signals, fs, time_scale, p)
    parties = [
        _fit_party(record, leads, found, in_full, p)
        for leads, found in search_for_beats(record, beats, p)
    ]
    baseline = by_lead(parties, lambda party: party.wander)
    for party in parties:
        if party.has_jumps:
            _sharpen_jumps(baseline, record, party)
    add_steps(baseline, record.steps)
    if len(signals) > 1:
        step = max(1, round(p.knot_spacing * record.fs))
        knots = np.arange(0, signals.shape[1] + step, step)
        heights = by_lead(parties, lambda party: party.heights)
        process_noise = by_lead(parties, lambda party: party.at(PROCESS_NOISE, knots))
        keep_relations(baseline, record, heights, knots, process_noise, p)
    for lead, start, stop in record.held:
        baseline[lead, start:stop] = signals[lead, start:stop]
    return Fit(baseline, record, parties)


def by_lead(parties: list[Party], rows_of: Callable[[Party], np.ndarray]) -> np.ndarray:
    """The rows that each party gives for its leads, in the record's order."""
    if len(parties) == 1:
        return rows_of(parties[0])
    order = np.argsort(np.r_[*(party.leads for party in parties)])
    return np.concatenate([rows_of(party) for party in parties])[order]


def _fit_party(
    record: Screened, leads: np.ndarray | slice, found: Detection, in_full: bool, p: Parameters
) -> Party:
    survey = record.survey
    edges = [
        (place, step.start, step.start + len(step.rise), step.rise[-1])
        for step in record.steps
        for place in np.flatnonzero(np.arange(len(record.signals))[leads] == step.lead)
    ]
    fitted = _fit(
        record.signals[leads], survey.sums[leads], survey.levels[leads], survey.heights[leads],
        found.peaks, found.power, found.step, found.trust,
        np.array(edges, float) if edges else _NO_EDGES, record.fs, in_full, tuple(p),
    )  # fmt: skip
    return Party(leads, *fitted)


@kernel
def _fit(
    signals: np.ndarray,
    sums: np.ndarray,
    levels: np.ndarray,
    swings: np.ndarray,
    peaks: np.ndarray,
    power: np.ndarray,
    step: int,
    trust: np.ndarray,
    edges: np.ndarray,
    fs: float,
    in_full: bool,
    constants: tuple,
) -> tuple:
    """In one call, since a call from Python costs as much as a smoothing."""
    p = Parameters(*constants)
    beats = compare_beats(signals, sums, levels, swings, peaks, power, step, trust, fs, p)
    bins = fit_leads(signals, sums, edges, beats.heights, beats.grid, beats.weights, fs, in_full, p)
    wander, has_jumps = np.empty((len(bins), bins.shape[2])), False
    for lead in range(len(bins)):
        for i in range(bins.shape[2]):
            wander[lead, i] = bins[lead, WANDER, i] * beats.heights[lead]
            has_jumps |= bins[lead, JUMP, i] > 0
    centres, times, has_pauses = beats.centres, beats.grid.times, len(beats.centres) == 2
    for k in range(1, len(centres)):
        has_pauses |= centres[k] - centres[k - 1] > p.longest_pause * fs - 1
    wander, details = to_samples(times, wander, signals.shape[1]), beats if in_full else None
    return beats.heights, centres, times, bins, wander, has_jumps, has_pauses, details


def _sharpen_jumps(baseline: np.ndarray, record: Screened, party: Party) -> None:
    marks, times = party.bins[:, JUMP], party.times
    for lead, row in zip(np.arange(len(baseline))[party.leads], marks, strict=True):
        for first, last in np.flatnonzero(np.diff(row, prepend=0, append=0)).reshape(-1, 2):
            edge = slice(int(times[first]), int(times[last]) + 2)
            sharpen(baseline[lead, edge], record.joined[lead, edge])


def beat_free_shares(fit: Fit, signals: np.ndarray, p: Parameters = PARAMETERS) -> np.ndarray:
    """The share of the recorded time that lies in long stretches of no beat, once a lead."""
    if not all(party.has_pauses for party in fit.parties):
        return np.zeros(len(signals))
    longest = p.longest_pause * fit.record.fs
    share = min(_in_pauses(party.centres, signals, longest) for party in fit.parties)
    return np.full(len(signals), share)


@kernel
def _in_pauses(centres: np.ndarray, signals: np.ndarray, longest: float) -> float:
    if len(centres) == 2:
        return 1.0
    n, paused, start = signals.shape[1], 0, 0
    for k in range(1, len(centres)):
        stop = min(int(centres[k]), n) if k < len(centres) - 1 else n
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
