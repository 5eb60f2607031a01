"""The whole model for one stretch of a record, step by step."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skbw.beat_model.bins import to_samples
from skbw.beat_model.heartbeats import Heartbeats, find_heartbeats
from skbw.beat_model.parameters import PARAMETERS, Parameters
from skbw.beat_model.pops import add_steps, sharpen
from skbw.beat_model.relations import keep_relations
from skbw.beat_model.rounds import JUMP, PROCESS_NOISE, WANDER, fit_leads
from skbw.beat_model.screening import Screened


class Party(NamedTuple):
    """Leads that share their beats."""

    leads: np.ndarray | slice
    beats: Heartbeats
    bins: np.ndarray  # (lead, row, bin), with the rows that `rounds` names, in QRS heights

    def at(self, row: int, times: np.ndarray) -> np.ndarray:
        """(lead, time): a row's value in the bin at or after each time."""
        return self.bins[:, row, self.beats.grid.times[:-1].searchsorted(times)]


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
        Party(leads, found, _fit_bins(record, leads, found, in_full, p))
        for leads, found in find_heartbeats(record, beats, p)
    ]
    baseline = by_lead(parties, lambda party: _wander(party, signals.shape[1]))
    for party in parties:
        _sharpen_jumps(baseline, record, party)
    add_steps(baseline, record.steps)
    if len(signals) > 1:
        step = max(1, round(p.plateau * record.fs))
        knots = np.arange(0, signals.shape[1] + step, step)
        heights = by_lead(parties, lambda party: party.beats.heights)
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


def _fit_bins(
    record: Screened, leads: np.ndarray | slice, beats: Heartbeats, in_full: bool, p: Parameters
) -> np.ndarray:
    edges = [
        (place, step.start, step.start + len(step.rise), step.rise[-1])
        for step in record.steps
        for place in np.flatnonzero(np.arange(len(record.signals))[leads] == step.lead)
    ]
    return fit_leads(
        record.signals[leads], record.sums[leads], np.array(edges, float).reshape(-1, 4),
        beats.heights, beats.grid, beats.weights, record.fs, in_full, p,
    )  # fmt: skip


def _wander(party: Party, n_samples: int) -> np.ndarray:
    wander = party.bins[:, WANDER] * party.beats.heights[:, np.newaxis]
    return to_samples(party.beats.grid.times, wander, n_samples)


def _sharpen_jumps(baseline: np.ndarray, record: Screened, party: Party) -> None:
    marks, times = party.bins[:, JUMP], party.beats.grid.times
    if marks.any():
        for lead, row in zip(np.arange(len(baseline))[party.leads], marks, strict=True):
            for first, last in np.flatnonzero(np.diff(row, prepend=0, append=0)).reshape(-1, 2):
                edge = slice(int(times[first]), int(times[last]) + 2)
                sharpen(baseline[lead, edge], record.joined[lead, edge])


def beat_free_share(fit: Fit, signals: np.ndarray, p: Parameters = PARAMETERS) -> float:
    """The share of the recorded time that lies in a long stretch with no beat."""
    return min(
        _beat_free_share(each.beats.centres, signals, p.longest_pause * fit.record.fs)
        for each in fit.parties
    )


def _beat_free_share(centres: np.ndarray, signals: np.ndarray, longest: float) -> float:
    if len(centres) == 2:
        return 1.0
    edges = centres.astype(np.intp)
    edges[0], edges[-1] = 0, signals.shape[1]
    pauses = (edges[1:] - edges[:-1] > longest).nonzero()[0]
    if len(pauses) == 0:
        return 0.0
    recorded = ~np.isnan(signals).all(axis=0)
    lengths = np.array([recorded[edges[k] : edges[k + 1]].sum() for k in pauses])
    return lengths[lengths > longest].sum() / max(1, recorded.sum())
