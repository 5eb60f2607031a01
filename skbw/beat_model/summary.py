"""What is kept of each frame of a record: a few values a beat and a tenth of a second."""

from typing import NamedTuple

import numpy as np

from skbw._kernels.gaps import join_gaps
from skbw.beat_model.bins import running_sums
from skbw.beat_model.groups import Groups
from skbw.beat_model.landmarks import qrs_bounds
from skbw.beat_model.model import Fit, Party
from skbw.beat_model.parameters import Parameters
from skbw.beat_model.quality import ARTEFACT, FLAT, USABLE, assess
from skbw.beat_model.rounds import TEMPLATE
from skbw.beat_model.shapes import N_COMPARED


class Summary(NamedTuple):
    """Times are in samples of the whole record."""

    errors: np.ndarray  # (lead, tick): the baseline's standard error
    noise: np.ndarray  # (lead, tick): that of a mean over 20 ms
    reasons: np.ndarray  # (lead, tick): why it is not usable
    stretches: np.ndarray  # rows of lead, start, stop and reason, known to the sample
    beats: np.ndarray
    groups: np.ndarray
    centres: np.ndarray  # (beat): steadier than its peak, to align on
    pq_points: np.ndarray  # (beat)
    j_points: np.ndarray  # (beat)
    time_scales: np.ndarray  # (beat)


class Summariser:
    """Takes the frames of a record in order."""

    def __init__(self, n_leads: int, tick: int, given: np.ndarray | None, p: Parameters) -> None:
        self._tick, self._given, self._p = tick, given, p
        self._groups = Groups(n_leads, N_COMPARED, p)
        self._parts: list[Summary] = []
        self._last_centre = -np.inf

    def add(self, fit: Fit, cleaned: np.ndarray, first: int, start: int, stop: int) -> None:
        """Keep samples `start` to `stop` of the frame that begins at sample `first`."""
        p, record = self._p, fit.record
        ticks = np.arange(-(-start // self._tick), -(-stop // self._tick)) * self._tick - first
        errors, noise, reasons = assess(fit, ticks + self._tick / 2, p)
        party = max(fit.parties, key=lambda party: _merit(party, reasons))
        chosen, beats = self._choose(party.beats.centres, record.fs, first, start, stop)
        centres = party.beats.centres[chosen]
        if beats is not None:  # a given beat that the model could not place stays where it is
            centres = np.where(np.abs(centres - beats) < p.centring * record.fs, centres, beats)

        complexes, say = (
            np.zeros((len(chosen), len(cleaned), N_COMPARED)),
            np.zeros((len(chosen), len(cleaned))),
        )
        complexes[:, party.leads] = party.beats.complexes[:, chosen].transpose(1, 0, 2)
        say[:, party.leads] = np.sqrt(party.beats.say[:, chosen].T) + 1e-6
        labels = self._groups.add(complexes, say)

        cleaned = (
            join_gaps(np.where(record.gaps, np.nan, cleaned), cleaned.shape[1])
            if record.has_gaps
            else cleaned
        )
        weights = 1.0 * (say.T > 1e-5)
        if len(ticks):
            weights *= 1e-3 + (reasons[:, ticks[1:].searchsorted(centres)] == USABLE)
        bounds, sums = np.empty((2, len(chosen))), running_sums(cleaned)
        for label in np.unique(labels):
            like = labels == label
            found = qrs_bounds(sums, centres[like], weights[:, like].copy(), record.fs, p)
            bounds[:, like] = np.reshape(found, (2, 1))
        if beats is None:
            beats = _peaks(
                cleaned[np.arange(len(cleaned))[party.leads][party.beats.trust.argmax()]],
                centres,
                record.fs,
            )
        pq_points = centres + (bounds[0] - 0.75 * p.bin_width) * record.fs
        self._parts.append(
            Summary(
                errors.astype(np.float32),
                noise.astype(np.float32),
                reasons,
                _stretches(fit, first, start, stop),
                beats + first,
                labels,
                centres + first,
                pq_points + first,
                centres + bounds[1] * record.fs + first,
                np.full(len(beats), record.time_scale),
            )
        )

    def result(self) -> Summary:
        summary = Summary(
            *(np.concatenate(each, axis=-1) for each in zip(*self._parts, strict=True))
        )
        return summary._replace(
            groups=self._groups.ranked(summary.groups), stretches=summary.stretches.T
        )

    def _choose(
        self, centres: np.ndarray, fs: float, first: int, start: int, stop: int
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Which of the frame's beats are kept; and their samples in it, if those were given."""
        if self._given is not None:
            given = self._given[slice(*self._given.searchsorted([start, stop]))] - first
            return ((centres[1:] + centres[:-1]) / 2).searchsorted(given), given
        # Two frames may place a beat on their border a little apart.
        inner = centres[1:-1] + first
        is_new = (inner >= start - 0.1 * fs) & (inner > self._last_centre + 0.1 * fs)
        chosen = 1 + np.flatnonzero(is_new & (inner < stop))
        if len(chosen):
            self._last_centre = inner[chosen[-1] - 1]
        return chosen, None


def _merit(party: Party, reasons: np.ndarray) -> float:
    """The record's beats are those of the most usable leads that have P or T waves too."""
    waves = np.minimum(np.abs(party.bins[:, TEMPLATE]).mean(axis=1) / 0.01, 1)
    usable = (reasons[party.leads] == USABLE).sum(axis=1) + 1
    return (len(party.beats.centres) > 2) * float(usable @ (waves + 0.01))


def _peaks(x: np.ndarray, centres: np.ndarray, fs: float) -> np.ndarray:
    """The main peak of each complex. Where R and S are of a size, it keeps to the usual one."""
    reach = int(0.045 * fs)
    around = np.clip(
        centres.round().astype(np.int64)[:, np.newaxis] + np.arange(-reach, reach + 1),
        0,
        len(x) - 1,
    )
    if len(around) == 0:
        return np.empty(0, np.int64)
    values = x[around] * np.sign(np.median(x[around].max(axis=1) + x[around].min(axis=1)) + 1e-300)
    return around[np.arange(len(around)), np.maximum(1.5 * values, -values).argmax(axis=1)]


def _stretches(fit: Fit, first: int, start: int, stop: int) -> np.ndarray:
    """Columns of lead, start, stop and reason."""
    record = fit.record
    rows = [(*each, ARTEFACT) for each in record.hidden]
    rows += [
        (each.lead, each.start, each.start + len(each.rise), ARTEFACT) for each in record.steps
    ]
    rows += [(*each, FLAT) for each in record.held]
    found = np.array(rows, np.int64).reshape(-1, 4)
    found[:, 1:3] = np.clip(found[:, 1:3] + first, start, stop)
    return found[found[:, 1] < found[:, 2]].T
