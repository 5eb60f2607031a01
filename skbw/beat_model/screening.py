"""What is no part of the model is taken off a copy of the record, or hidden in it as a gap."""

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


class Screened:
    """One record's leads, less held stretches, hum, steps and gross artefacts."""

    def __init__(
        self, signals: np.ndarray, fs: float, time_scale: float | None, p: Parameters
    ) -> None:
        self.p = p
        self.held = find_held(signals, fs, p)
        self.gaps = np.isnan(signals)
        for lead, start, stop in self.held:
            self.gaps[lead, start:stop] = True
        self.has_gaps = bool(self.gaps.any())
        self.joined = self._join(signals)

        self.fs = fs  # from here on, in samples to a human heart's second
        self._measure()
        self._check_range()
        self.as_given = self.times, self.levels
        self.lost = self.gaps.copy() if self.has_gaps else None  # before any more is hidden
        hum = steady_hum(self.joined, fs)
        # A harmonic of a small heart's rate can pass for faint hum.
        self._subtract_hum(hum, p.least_hum_in_small_heart)
        self.time_scale = time_scale or find_time_scale(self.joined, fs)
        if self.time_scale < 2.5:
            self._subtract_hum(hum, p.least_hum)
        if self.time_scale != 1:
            self.fs = fs / self.time_scale
            self._measure()
        self.hidden: list[np.ndarray] = []  # left as they are, with the baseline passing under
        self.steps: list[Step] = []
        if not _is_ordinary(
            self.signals, self.levels, self.seen, self.swings, self.heights, self.fs, p
        ):
            self._hide(find_wild_samples(self.signals, self.fs, self.heights, p))
            self.steps = self._subtract_steps()
            self._hide(find_gross(self.levels, self.swings, self.heights, self.fs, p))

    def _join(self, signals: np.ndarray) -> np.ndarray:
        if not self.has_gaps:
            self.signals = signals.copy()
            return self.signals
        self.signals = np.where(self.gaps, np.nan, signals)
        return join_gaps(self.signals, signals.shape[1])

    def _measure(self) -> None:
        """Means over even bins, and the usual swing of each lead."""
        self.times, self.sums, self.levels, self.seen, self.swings, self.heights = _survey(
            self.signals, self.joined, self.fs, self.p
        )

    def _check_range(self) -> None:
        """Squares of squares must stay within floating point."""
        largest = self.swings.max(axis=1)
        if not largest.max() < _RANGE:
            raise ValueError(
                f"The signal holds values beyond {_RANGE:g}, which no unit of ECG explains. "
                "If they mark missing samples, replace them with NaN."
            )
        if (is_nothing := (largest > 0) & (largest < 1 / _RANGE)).any():
            self.joined[is_nothing] = 0.0
            self._changed()

    def _changed(self) -> None:
        self.joined = self._join(self.joined)
        self._measure()

    def _subtract_hum(self, hum: np.ndarray, least: float) -> None:
        leads, kinds = (hum > least * self.heights[:, np.newaxis]).nonzero()
        for lead, kind in zip(leads, kinds, strict=True):
            subtract_hum(self.joined[lead], self.fs, MAINS[kind])
            hum[lead, kind] = 0
        if len(leads):
            self._changed()

    def _subtract_steps(self) -> list[Step]:
        p, steps = self.p, []
        for lead in may_have_steps(self.levels, self.seen, self.swings, self.heights, p).nonzero()[
            0
        ]:
            levels, seen, height = self.levels[lead], self.seen[lead], self.heights[lead]
            edges = find_steps(
                levels, levels, seen, height, (p.least_raw_step, p.least_raw_step_in_qrs), p
            )
            if self.swings[lead].max() > p.plateau_height * height:
                from scipy.ndimage import median_filter

                # A loose contact chatters, which hides its plateaus from a narrow median.
                wide = median_filter(levels, 11, mode="nearest")
                more = find_steps(wide, wide, seen, height, (np.inf, np.inf), p)
                is_new = (more[:, :1] >= edges[:, 1]) | (more[:, 1:] <= edges[:, 0])
                edges = np.vstack([edges, more[is_new.all(axis=1)]])
            edges = edges[np.argsort(edges[:, 0])]
            for (a, b), until in zip(edges, [*edges[1:, 0], len(levels)], strict=False):
                span = int(self.times[a]), self.times[b]
                side = levels[b : min(until + 1, b + round(p.longest_beat / p.bin_width))]
                before = median(levels[a - 2 : a + 3])
                steps.append(
                    measure_step(lead, self.joined[lead], *span, before, side, height, self.fs, p)
                )
        if steps:
            add_steps(self.joined, steps, -1)
            self._changed()
        return steps

    def _hide(self, stretches: np.ndarray) -> None:
        for lead, start, stop in stretches:
            self.gaps[lead, start:stop] = self.has_gaps = True
        if len(stretches):
            self.hidden += list(stretches)
            self._changed()


@kernel
def _survey(
    signals: np.ndarray, joined: np.ndarray, fs: float, p: Parameters
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    width = p.bin_width * fs
    times = np.empty(max(1, int(joined.shape[1] / width + 0.5)))
    for i in range(len(times)):
        times[i] = (i + 0.5) * width - 0.5
    sums = running_sums(joined)
    levels = means(sums, times, width)
    seen = seen_at(signals, times)
    largest, usual = swings(levels, seen, p)
    return times, sums, levels, seen, largest, usual


@kernel
def _is_ordinary(
    signals: np.ndarray,
    levels: np.ndarray,
    seen: np.ndarray,
    largest: np.ndarray,
    heights: np.ndarray,
    fs: float,
    p: Parameters,
) -> bool:
    """Whether there is no step, wild sample or gross artefact. Most records need only this call."""
    for has_step in may_have_steps(levels, seen, largest, heights, p):
        if has_step:
            return False
    return len(find_wild_samples(signals, fs, heights, p)) == 0
