"""What is no part of the model is taken off a copy of the record, or hidden in it as a gap."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel
from skbw._kernels.gaps import join_gaps
from skbw.beat_model.bins import means, running_sums, seen_at
from skbw.beat_model.gross import find_gross, find_wild_samples, swings
from skbw.beat_model.held import find_held
from skbw.beat_model.hum import MAINS, steady_hum, subtract_hum
from skbw.beat_model.parameters import Parameters
from skbw.beat_model.pops import Step, add_steps, measure_step
from skbw.beat_model.steps import find_steps, may_have_steps
from skbw.beat_model.windows import median
from skbw.beats._time_scale import find_time_scale

_RANGE = 1e32


class Survey(NamedTuple):
    """The leads in even bins."""

    times: np.ndarray  # (bin), in samples
    sums: np.ndarray  # (lead, sample): running
    levels: np.ndarray  # (lead, bin)
    seen: np.ndarray  # (lead, bin)
    swings: np.ndarray  # (lead, longest beat)
    heights: np.ndarray  # (lead): its usual swing
    suspects: np.ndarray  # the leads that may have a step, a wild sample or a gross artefact


class Screened:
    """One record's leads, less held stretches, hum, steps and gross artefacts.

    `signals` has NaN in its gaps, and `joined` has lines across them.
    """

    def __init__(
        self, signals: np.ndarray, fs: float, time_scale: float | None, p: Parameters
    ) -> None:
        self.p, self.fs = p, fs  # soon in samples to a human heart's second
        self.hidden: list[np.ndarray] = []  # left as they are, with the baseline passing under
        self.steps: list[Step] = []
        held, self.signals, self.joined, self.has_gaps, self.survey, hum, is_ordinary = _first_look(
            signals, fs, tuple(p)
        )
        self.held, self.as_given, self.first_survey = held.tolist(), self.signals, self.survey
        if not is_ordinary:
            self._check_range()
            # A harmonic of a small heart's rate can pass for faint hum.
            self._subtract_hum(hum, p.least_hum_in_small_heart)
        self.time_scale = time_scale or find_time_scale(self.joined, fs)
        if not is_ordinary and self.time_scale < 2.5:
            self._subtract_hum(hum, p.least_hum)
        if self.time_scale != 1:
            self.fs = fs / self.time_scale
            self.survey = _survey(self.signals, self.joined, self.fs, p)
        if len(self.survey.suspects):
            self._hide(find_wild_samples(self.signals, self.fs, self.survey.heights, p))
            self.steps = self._subtract_steps()
            survey = self.survey
            self._hide(find_gross(survey.levels, survey.swings, survey.heights, self.fs, p))

    @cached_property
    def gaps(self) -> np.ndarray:
        return np.isnan(self.signals)

    def _change_to(self, joined: np.ndarray) -> None:
        self.signals = np.where(self.gaps, np.nan, joined) if self.has_gaps else joined
        self.joined = join_gaps(self.signals, joined.shape[1]) if self.has_gaps else joined
        self.survey = _survey(self.signals, self.joined, self.fs, self.p)

    def _check_range(self) -> None:
        """Squares of squares must stay within floating point."""
        largest = self.survey.swings.max(axis=1)
        if not largest.max() < _RANGE:
            raise ValueError(
                f"The signal holds values beyond {_RANGE:g}, which no unit of ECG explains. "
                "If they mark missing samples, replace them with NaN."
            )
        if (is_nothing := (largest > 0) & (largest < 1 / _RANGE)).any():
            self._change_to(np.where(is_nothing[:, np.newaxis], 0.0, self.joined))
            self.first_survey = self.survey

    def _subtract_hum(self, hum: np.ndarray, least: float) -> None:
        leads, kinds = (hum > least * self.survey.heights[:, np.newaxis]).nonzero()
        if len(leads):
            joined = self.joined.copy()
            for lead, kind in zip(leads, kinds, strict=True):
                subtract_hum(joined[lead], self.fs, MAINS[kind])
            hum[leads, kinds] = 0
            self._change_to(joined)

    def _subtract_steps(self) -> list[Step]:
        p, survey, steps = self.p, self.survey, []
        for lead in survey.suspects:
            levels, seen, height = survey.levels[lead], survey.seen[lead], survey.heights[lead]
            edges = find_steps(
                levels, levels, seen, height, (p.least_raw_step, p.least_raw_step_in_qrs), p
            )
            if survey.swings[lead].max() > p.plateau_height * height:
                from scipy.ndimage import median_filter

                # A loose contact chatters, which hides its plateaus from a narrow median.
                wide = median_filter(levels, 11, mode="nearest")
                more = find_steps(wide, wide, seen, height, (np.inf, np.inf), p)
                is_new = (more[:, :1] >= edges[:, 1]) | (more[:, 1:] <= edges[:, 0])
                edges = np.vstack([edges, more[is_new.all(axis=1)]])
            edges = edges[np.argsort(edges[:, 0])]
            for (a, b), until in zip(edges, [*edges[1:, 0], len(levels)], strict=False):
                span = int(survey.times[a]), survey.times[b]
                side = levels[b : min(until + 1, b + round(p.longest_beat / p.bin_width))]
                before = median(levels[a - 2 : a + 3])
                steps.append(
                    measure_step(lead, self.joined[lead], *span, before, side, height, self.fs, p)
                )
        if steps:
            joined = self.joined.copy()
            add_steps(joined, steps, -1)
            self._change_to(joined)
        return steps

    def _hide(self, stretches: np.ndarray) -> None:
        for lead, start, stop in stretches:
            self.gaps[lead, start:stop] = self.has_gaps = True
        if len(stretches):
            self.hidden += list(stretches)
            self._change_to(self.joined)


@kernel
def _first_look(
    signals: np.ndarray, fs: float, constants: tuple
) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool, Survey, np.ndarray, bool]:
    """All that most records need. An ordinary one has no hum, and is within range."""
    p = Parameters(*constants)  # a plain tuple is far quicker to hand over
    held, joined, lost = find_held(signals, fs, p), signals, 0
    for lead in range(len(signals)):
        for i in range(signals.shape[1]):
            lost += np.isnan(signals[lead, i])
    has_gaps = lost + len(held) > 0
    if has_gaps:
        signals = signals.copy()
        for k in range(len(held)):
            signals[held[k, 0], held[k, 1] : held[k, 2]].fill(np.nan)
        joined = join_gaps(signals, signals.shape[1])
    survey, hum, is_ordinary = _survey(signals, joined, fs, p), steady_hum(joined, fs), True
    for lead in range(len(signals)):
        for swing in survey.swings[lead]:
            is_ordinary &= swing == 0 or 1 / _RANGE < swing < _RANGE
        for size in hum[lead]:
            is_ordinary &= size <= p.least_hum * survey.heights[lead]
    return held, signals, joined, has_gaps, survey, hum, is_ordinary


@kernel
def _survey(signals: np.ndarray, joined: np.ndarray, fs: float, p: Parameters) -> Survey:
    width = p.bin_width * fs
    times = np.empty(max(1, int(joined.shape[1] / width + 0.5)))
    for i in range(len(times)):
        times[i] = (i + 0.5) * width - 0.5
    sums = running_sums(joined)
    levels, seen = means(sums, times, width), seen_at(signals, times)
    largest, heights = swings(levels, seen, p)
    is_suspect = may_have_steps(levels, seen, largest, heights, p)
    for wild in find_wild_samples(signals, fs, heights, p):
        is_suspect[wild[0]] = True
    return Survey(times, sums, levels, seen, largest, heights, is_suspect.nonzero()[0])
