"""What is kept of each frame of a record: a few values a beat and a tenth of a second."""

from typing import NamedTuple

import numpy as np

from skbw._kernels.boxes import seen_at
from skbw.beats._delineator import J_POINT, QRS_ONSET, delineate
from skbw.beats._detection import main_peaks
from skbw.beats._groups import Groups
from skbw.decomposition._artefacts import stretches_of
from skbw.decomposition._frames import Frame
from skbw.decomposition._quality import LONGEST_PAUSE, NOISE, USABLE, assess


class Summary(NamedTuple):
    """Times are in samples of the whole record."""

    errors: np.ndarray  # (lead, tick): the baseline's standard error
    noise: np.ndarray  # (lead, tick): that of a mean over 20 ms
    reasons: np.ndarray  # (lead, tick): its state, as `_quality` numbers them
    stretches: np.ndarray  # rows of lead, start, stop and reason, known to the sample
    beats: np.ndarray
    groups: np.ndarray
    centres: np.ndarray  # (beat): steadier than its peak, to align on
    marks: np.ndarray  # (mark, beat), as the delineator numbers them; NaN where there is none
    doubts: np.ndarray  # (mark, beat): their standard errors
    time_scales: np.ndarray  # (beat)
    heights: np.ndarray  # (lead, beat): of the lead's usual complex there


PQ_LEAD = 0.015  # s from the PQ point to the QRS onset


def from_version_2(fields: tuple, fs: float) -> Summary:
    """A stored summary had a PQ point and a J point for each beat, and no other marks."""
    *same, pq_points, j_points, time_scales = fields
    marks, heights = (
        np.full((4, len(j_points)), np.nan),
        np.full((len(same[0]), len(j_points)), np.inf),
    )
    marks[QRS_ONSET], marks[J_POINT] = pq_points + PQ_LEAD * fs / time_scales, j_points
    return Summary(*same, marks, 0 * marks, time_scales, heights)  # type: ignore[call-arg]


class Summariser:
    """Takes the frames of a record in order."""

    def __init__(self, n_leads: int, tick: int, given: np.ndarray | None, fs: float) -> None:
        self._tick, self._given, self._fs = tick, given, fs
        self._groups = Groups(n_leads)
        self._parts: list[Summary] = []
        self._is_silent: list[np.ndarray] = []
        self._last_centre = -np.inf

    def add(self, frame: Frame) -> None:
        fit, signals, first, start, stop = frame
        ticks = np.arange(-(-start // self._tick), -(-stop // self._tick)) * self._tick - first
        found = assess(fit, signals, self._fs, ticks + self._tick / 2, self._given is not None)
        errors, noise, reasons, fs = found.errors, found.noise, found.reasons, found.fs
        centres, beats = self._choose(found.centres, fs, first, start, stop)
        cleaned = found.cleaned
        # (lead, beat): how far the lead counts in the beat's group and its marks.
        weights = seen_at(cleaned, centres) * (1e-6 + (found.clarity > 0))[:, np.newaxis]
        if len(ticks):
            weights *= 1e-3 + (reasons[:, ticks[1:].searchsorted(centres)] == USABLE)
        clarity = weights * (found.clarity + 1e-6)[:, np.newaxis]
        if beats is None:
            screened, offset = fit.record.signals, fit.record.start
            beats = offset + main_peaks(screened, found.clarity, centres - offset, fs)
        labels = self._groups.add(found.sums, centres, clarity, fs)
        marks = delineate(cleaned, centres, labels, weights, fs)
        part = Summary(
            errors=errors.astype(np.float32),
            noise=noise.astype(np.float32),
            reasons=reasons,
            stretches=_stretches(found.stretches, first, start, stop),
            beats=beats + first,
            groups=labels,
            centres=centres + first,
            marks=marks.places + first,
            doubts=marks.doubts.astype(np.float32),
            time_scales=np.full(len(beats), found.time_scale),
            heights=found.heights[:, np.newaxis].repeat(len(beats), axis=1).astype(np.float32),
        )
        self._parts.append(part)
        self._is_silent.append(found.is_silent)

    def result(self) -> Summary:
        summary = Summary(
            *(np.concatenate(each, axis=-1) for each in zip(*self._parts, strict=True))
        )
        # A pause may run through several frames, so only here is its length known.
        for _, start, stop in stretches_of(np.hstack(self._is_silent)[np.newaxis]):
            if (stop - start) * self._tick > LONGEST_PAUSE * self._fs:
                states = summary.reasons[:, start:stop]
                states[states == USABLE] = NOISE
        return summary._replace(
            groups=self._groups.ranked(summary.groups), stretches=summary.stretches.T
        )

    def _choose(
        self, centres: np.ndarray, fs: float, first: int, start: int, stop: int
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """The centres of the beats to keep; and their samples in the frame, if those were given."""
        if self._given is not None:
            given = self._given[slice(*self._given.searchsorted([start, stop]))] - first
            centres = np.r_[-np.inf, centres]
            nearest = centres[((centres[1:] + centres[:-1]) / 2).searchsorted(given)]
            # One that the model could not place, as in flutter, stays where it is.
            return np.where(np.abs(nearest - given) < 0.19 * fs, nearest, given), given
        # Two frames may place a beat on their border a little apart.
        inner = centres + first
        inner = inner[
            (inner > max(start - 0.1 * fs, self._last_centre + 0.1 * fs)) & (inner < stop)
        ]
        self._last_centre = inner.max(initial=self._last_centre)
        return inner - first, None


def _stretches(rows: np.ndarray, first: int, start: int, stop: int) -> np.ndarray:
    """Columns of lead, start, stop and reason."""
    rows[:, 1:3] = np.clip(rows[:, 1:3] + first, start, stop)
    return rows[rows[:, 1] < rows[:, 2]].T
