"""The whole model for a batch of records, step by step."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from skbw._artefacts.towering import hide_towering
from skbw._blas import one_blas_thread
from skbw.beat_model.bins import describe_bins, qrs_heights
from skbw.beat_model.edges import edge_shares, to_samples
from skbw.beat_model.frame import BIN, Frame, cut_frame, stacked
from skbw.beat_model.heartbeats import compare_beats
from skbw.beat_model.lead_groups import LeadGroup, label_groups
from skbw.beat_model.network import load_weights
from skbw.beat_model.relations import keep_relations
from skbw.beat_model.rounds import fit_bins
from skbw.beats._kernels.qrs import find_centres, search
from skbw.beats._screening import Screened, screen

_LONGEST_PAUSE = 4.0  # s: a longer stretch is said to have no beats
_BATCH_BINS = 2**15  # so many stay in the processor's cache


class Fit(NamedTuple):
    baseline: np.ndarray  # (lead, sample)
    beat_free: np.ndarray  # (lead): the share of the recorded time in long stretches of no beat
    record: Screened  # with gross artefacts now hidden too
    groups: list[LeadGroup]


class _Job(NamedTuple):
    """One group of a record's leads."""

    fit: Fit  # which it helps to fill in
    leads: np.ndarray
    centres: np.ndarray
    frame: Frame
    fs: float  # samples in a human heart's second
    whole: np.ndarray  # the record's screened leads, with their gross artefacts


def fit_record(
    signals: np.ndarray,
    fs: float,
    time_scale: float | None = None,
    *,
    beats: np.ndarray | None = None,
) -> Fit:
    """Fit the model to one record's leads, which may have gaps. None finds the time scale."""
    return fit_records([signals], fs, time_scale, beats=beats)[0]


@one_blas_thread()
def fit_records(
    records: Sequence[np.ndarray] | np.ndarray,
    fs: float,
    time_scale: float | None = None,
    *,
    beats: np.ndarray | None = None,
) -> list[Fit]:
    """Only frames of one shape share a batch, so no result depends on the other records."""
    fits, by_shape = [], defaultdict(list)
    for signals in records:
        record = screen(signals, fs, time_scale)
        fits.append(Fit(np.zeros(signals.shape), np.ones(len(signals)), record, []))
        for job in _jobs(fits[-1], fs / record.time_scale, beats):
            by_shape[*job.frame.seen.shape, len(job.frame.places)].append(job)
    for (n_leads, n_bins, _), jobs in by_shape.items():
        size = max(1, _BATCH_BINS // (n_leads * n_bins))
        for first in range(0, len(jobs), size):
            _run(jobs[first : first + size])
    for signals, (baseline, beat_free, record, groups) in zip(records, fits, strict=True):
        rate = fs / record.time_scale
        beat_free[:] = min(
            _in_pauses(each.centres, record.signals, _LONGEST_PAUSE * rate) for each in groups
        )
        if len(signals) > 1:
            groups.sort(key=lambda each: -each.trust.max())
            keep_relations(baseline, signals, record, groups, rate)
        if len(record.held):
            np.copyto(baseline, signals, where=record.held)
    return fits


def _jobs(fit: Fit, fs: float, beats: np.ndarray | None) -> Iterator[_Job]:
    """Hide the gross artefacts, part the leads into groups, and find each group's beats."""
    x, start = fit.record.signals, fit.record.start
    whole, bends = x.copy(), hide_towering(x, fs)
    found, groups = search(x, fs), [np.arange(len(x))]
    if beats is not None:
        given = beats[(beats >= start) & (beats < start + x.shape[1])] - start
        found = found._replace(peaks=given // found.step)
    elif len(x) > 1:
        labels = label_groups(x, found)
        groups = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
    for leads in groups:
        own, found = (x, found) if len(groups) == 1 else (x[leads], search(x[leads], fs))
        centres = find_centres(found.peaks, found.power, found.step, fs)
        frame = cut_frame(own, centres, found.trust, bends[leads], fs)
        yield _Job(fit, leads, centres, frame, fs, whole)


def _run(jobs: Sequence[_Job]) -> None:
    frames = stacked([job.frame for job in jobs])
    beats = compare_beats(frames)
    heights = qrs_heights(frames, beats)
    bins, cycles = describe_bins(frames, beats, heights)
    estimate = fit_bins(bins, cycles, load_weights())
    cleaned, units = bins.levels - estimate.wander, heights[..., None]
    kept = np.stack(
        [estimate.error, estimate.disturbance, estimate.heart, cleaned], axis=2, dtype=np.float32
    )
    wander, heart = frames.offsets[..., None] + units * estimate.wander, units * estimate.heart
    rows = np.stack([wander, heart, edge_shares(bins, estimate)], axis=2)
    for k, (fit, leads, centres, frame, fs, whole) in enumerate(jobs):
        start, width, sizes = float(frame.start), BIN * fs, beats.sizes[k, :, : len(centres)]
        for row, lead in enumerate(leads.tolist()):
            baseline = fit.baseline[lead, fit.record.start :]
            to_samples(whole[lead], start, width, rows[k, row], baseline)
        fit.groups.append(
            LeadGroup(leads, heights[k], frame.trust, centres, sizes, start, width, kept[k])
        )


def _in_pauses(centres: np.ndarray, signals: np.ndarray, longest: float) -> float:
    """The share of the recorded samples that lie in long stretches between beats."""
    bounds = [0, *map(int, centres.tolist()), signals.shape[1]]
    pauses = [(start, stop) for start, stop in pairwise(bounds) if stop - start > longest]
    if not pauses or not len(centres):
        return float(not len(centres))
    is_recorded = ~np.isnan(signals).all(axis=0)
    lengths = [is_recorded[start:stop].sum() for start, stop in pauses]
    return sum(each for each in lengths if each > longest) / max(is_recorded.sum(), 1)
