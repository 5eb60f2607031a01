"""`decompose`, and what it returns."""

from collections.abc import Callable, Iterator
from functools import cached_property
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import as_leads, as_record, result_dtype
from skbw._kernels import job_of
from skbw._rate import check_fs
from skbw.base._types import Signals
from skbw.beats._waves import checked_beats
from skbw.decomposition._frames import Frame, baseline_blocks
from skbw.io._recording import Recording
from skbw.removers import BeatModelBaseline

if TYPE_CHECKING:
    import pandas as pd

    from skbw.decomposition._intervals import Tally
    from skbw.decomposition._summary import Summary

_TICK = 0.1  # s: how finely errors and noise are kept
_SHORT = 2**22  # samples: a record of up to so many is fitted at once
_MOST_SAMPLES_IN_MEDIAN = 2**22
_MOST_WINDOWS = 200_000


def decompose(
    signals: Any, fs: float | None = None, beats: Any = None, *, time_scale: float | str = "auto"
) -> "Decomposition":
    """Part one record into ECG and baseline, and say how far each can be trusted.

    This is the way to a record's baseline: ``remover.baseline`` takes a 2-D array for separate
    records, and so gives another one.

    Parameters
    ----------
    signals : Recording, or array-like of shape (n_samples,) or (n_leads, n_samples)
        One lead, or the leads of one record, of any length and in any unit. NaN marks a gap.
        A long record is read only when a part is asked for, so do not change it meanwhile.
    fs : float, default=None
        The sampling rate in Hz. An array needs it, and a `skbw.io.Recording` has its own.
    beats : array-like of int, default=None
        The sample numbers of your own QRS complexes, in rising order. If None, they are found.
    time_scale : "auto" or float, default="auto"
        As for `BeatModelBaseline`.

    Returns
    -------
    Decomposition

    Examples
    --------
    >>> import skbw
    >>> from skbw.datasets import make_noisy_ecg
    >>> noisy, _ = make_noisy_ecg(n_records=1, n_leads=12, fs=500, random_state=0)
    >>> parts = skbw.decompose(noisy[0], fs=500)
    >>> parts.baseline.shape, parts.median_beat().shape
    ((12, 5000), (12, 401))
    >>> list(parts.st_levels().columns)
    ['sample', 'lead', 'group', 'st', 'st_std', 'usable', 'time', 'pq_point', 'st_point']
    """
    return Decomposition(signals, fs, beats, time_scale=time_scale)


class Decomposition:
    """One record as the beat model sees it. `decompose` makes it, and takes the same arguments.

    Each part is worked out when it is first asked for. So `cleaned` costs little more than
    `remove_baseline`, and a day-long record takes little memory beyond the arrays that you use.
    A pickle holds the baseline and all findings, so a later version of the model changes none.

    Attributes
    ----------
    fs : float
        The sampling rate in Hz.
    """

    _warns = True  # until it has been through the record once

    def __init__(
        self,
        signals: Any,
        fs: float | None = None,
        beats: Any = None,
        *,
        time_scale: float | str = "auto",
    ) -> None:
        if isinstance(signals, Recording):
            if fs not in (None, signals.fs):
                raise ValueError(
                    f"fs={fs!r}, but the Recording is at {signals.fs:g} Hz. Leave fs out."
                )
            signals, fs = signals.signals, signals.fs
        self.fs = check_fs(fs, "decompose")
        self._remover = BeatModelBaseline(fs=self.fs, time_scale=time_scale)
        self._remover._plan()
        record = as_record(signals)
        self._signals, self._is_flat = as_leads(record, "signals"), record.ndim == 1
        self._given = None if beats is None else checked_beats(beats, record.shape[-1])
        self._tick = max(1, round(_TICK * self.fs))
        self._kept: Summary | None = None
        self._wander: Signals | None = None
        self._frames: list[Frame] = []  # fitted, but not yet measured
        if self._warns:
            self._remover._warn_if_short(record.shape[-1])
        if record.size <= _SHORT:
            self._signals = self._signals.copy()
            self._wander = np.hstack([each for _, each in self._baselines(self._frames.append)])

    def __repr__(self) -> str:
        n_leads, n_samples = self._signals.shape
        return f"<Decomposition of {n_leads} × {n_samples} samples at {self.fs:g} Hz>"

    @cached_property
    def cleaned(self) -> NDArray[Any]:
        """The ECG, shaped like the signals. With no `beats` given, it is `remove_baseline`'s.

        That of a record of millions of samples is read-only, since later calls draw on it.
        """
        return self._less(self._baselines())

    @cached_property
    def baseline(self) -> NDArray[Any]:
        """The wander, shaped like the signals. With `cleaned` it adds up to them."""
        return self._filled(self._baselines())

    @cached_property
    def baseline_std(self) -> NDArray[Any]:
        """The baseline's standard error, shaped like the signals and in their unit; NaN in a gap.

        It leaves out an offset of the whole lead, which no reading of ST against PQ sees.
        """
        errors = self._summary.errors
        middles = (np.arange(errors.shape[1]) + 0.5) * self._tick

        def block(at: slice) -> Signals:
            near = slice(max(0, at.start // self._tick - 1), at.stop // self._tick + 2)
            samples = np.arange(at.start, at.stop)
            values = [np.interp(samples, middles[near], lead[near]) for lead in errors]
            return np.where(np.isnan(self._signals[:, at]), np.nan, values)

        return self._filled((at, block(at)) for at in self._places())

    @cached_property
    def usable(self) -> NDArray[np.bool_]:
        """Where the ECG can be read, shaped like the signals.

        It is False in gaps, rails, dead leads, gross artefacts and overwhelming noise, and where
        nothing shows a heart. Arrhythmia is not noise.
        """
        return self._filled(((at, self._reasons(at) == 0) for at in self._places()), np.bool_)

    @cached_property
    def beats(self) -> NDArray[np.int64]:
        """The sample number of each QRS complex; yours, if you gave them.

        Ventricular flutter and fibrillation have none, and P waves alone are not counted.
        """
        return self._summary.beats.copy()

    @cached_property
    def groups(self) -> NDArray[np.int64]:
        """Each beat's group of like QRS complexes, numbered from 0 for the commonest."""
        return self._summary.groups.copy()

    @property
    def time_scale(self) -> float:
        """How many times as fast as an adult's the heart was taken to run."""
        scales = self._summary.time_scales
        return float(np.median(scales)) if len(scales) else 1.0

    def unusable(self) -> "pd.DataFrame":
        """The stretches that are not `usable`, and why.

        Returns
        -------
        DataFrame
            A row a stretch: `lead` (its position), `start` and `stop` in samples, and `reason`,
            which is "gap", "flat" (a rail, a dropout, padding or a straight line), "dead lead",
            "artefact" or "noise".
        """
        import pandas as pd

        from skbw.decomposition._quality import REASONS

        starts, last = [], np.zeros((len(self._signals), 1), np.uint8)
        for at in self._places():
            reasons = self._reasons(at)
            leads, samples = (reasons != np.hstack([last, reasons[:, :-1]])).nonzero()
            starts.append([leads, samples + at.start, reasons[leads, samples]])
            last = reasons[:, -1:]
        table = pd.DataFrame(np.hstack(starts).T, columns=["lead", "start", "reason"])
        table = table.sort_values(["lead", "start"])
        stops = table.groupby("lead")["start"].shift(-1, fill_value=self._signals.shape[1])
        table.insert(2, "stop", stops)
        table = table[table["reason"] > 0].reset_index(drop=True)
        return table.assign(reason=np.array(REASONS, object)[table["reason"]])

    def median_beat(
        self, group: int = 0, *, before: float = 0.3, after: float = 0.5, usable_only: bool = True
    ) -> NDArray[Any]:
        """The median of one group's cleaned beats, sample by sample.

        Parameters
        ----------
        group : int, default=0
        before, after : float, default=0.3 and 0.5
            Seconds to either side of the QRS complex, divided by `time_scale` for a small heart.
        usable_only : bool, default=True
            Leave out what is not `usable`. A lead with nothing left is NaN.

        Returns
        -------
        ndarray of shape (n_leads, n_samples), or (n_samples,) for a 1-D signal
            The complex's peak is at ``round(before * fs / time_scale)``. Of very many beats, some
            hundreds or more are taken, evenly over the record.
        """
        from skbw.decomposition._beats import median_of

        summary = self._summary
        if len(summary.beats) == 0:
            raise ValueError("This record has no beats. Check fs, or pass your own as beats.")
        if not isinstance(group, Integral) or not 0 <= int(group) <= summary.groups.max():
            raise ValueError(f"group must be from 0 to {summary.groups.max()}, not {group!r}.")
        rate = self.fs / self.time_scale
        offsets = np.arange(
            -round(_seconds(before, "before") * rate), round(_seconds(after, "after") * rate) + 1
        )
        like = summary.groups == group
        centres = summary.centres[like] + np.median((summary.beats - summary.centres)[like])
        most = max(200, _MOST_SAMPLES_IN_MEDIAN // (len(offsets) * len(self._signals)))
        centres = centres[:: -(-len(centres) // most)].round().astype(np.int64)
        blocks = self._cleaned_blocks(usable_only)
        median = median_of(blocks, centres, offsets, len(self._signals))
        return (median[0] if self._is_flat else median).astype(result_dtype(self._signals))

    def st_levels(self, after_j: float = 0.06) -> "pd.DataFrame":
        """Each beat's ST level against its own PQ segment, with one J point for all leads.

        Both are means over 20 ms. The marks are those of `intervals`.

        Parameters
        ----------
        after_j : float, default=0.06
            Seconds after the J point, divided by `time_scale` for a small heart.

        Returns
        -------
        DataFrame
            A row for each beat and lead: the beat's `sample`, the `lead`'s position, the beat's
            `group`, the level `st` and its standard error `st_std` in the signals' unit, and
            whether the beat is `usable` there; its `time` in seconds; and the samples `pq_point`
            and `st_point` that were read. The standard error includes the doubt about those two.
            The level is NaN if a gap or an end cuts it.
        """
        from skbw.decomposition._beats import st_table

        after_j, summary = _seconds(after_j, "after_j"), self._summary
        return st_table(self._readings(), summary, after_j * self.fs, self.fs, self._tick)

    def intervals(self) -> "pd.DataFrame":
        """Each beat's RR, PR, QRS and QT interval, with the marks that they come from.

        The marks hold for all leads. They are read off the median of up to 24 like beats nearby,
        so they follow a changing heart, but not a change from one beat to the next.

        Returns
        -------
        DataFrame
            A row a beat: its `sample`, its `time` in seconds and its `group`; whether it is
            `usable`; `rr` since the last beat, `pr`, `qrs` and `qt`, in seconds; and `p_onset`,
            `qrs_onset`, `qrs_offset` and `t_offset`, in samples with fractions. A mark is NaN if
            its wave is absent, if its place is in doubt, or if no lead is usable there. A beat is
            usable if both ends of its complex are marked. `rr` is NaN if a beat could have been
            missed since the last one.
        """
        from skbw.decomposition._intervals import interval_table
        from skbw.decomposition._quality import TIP, UNCOUNTED, USABLE

        unread, uncounted = self._tallies([USABLE, TIP, UNCOUNTED], [USABLE, TIP])
        return interval_table(unread, uncounted, self._summary, self.fs, self._signals.shape[1])

    def trend(self, window: float = 300.0, step: float | None = None) -> "pd.DataFrame":
        """Heart rate and its variability over time, as the Task Force (1996) defines them.

        The rate counts all beats. The variability is that of NN intervals, which lie between two
        sinus beats: ectopic beats, atrial fibrillation and unusable stretches are left out.

        Parameters
        ----------
        window : float, default=300.0
            Seconds. Only whole windows are given, but a shorter record is one window.
        step : float, default=None
            Seconds from one window's start to the next. None takes `window`.

        Returns
        -------
        DataFrame
            A row a window: `start` and `stop` in seconds; the share of it in which some lead is
            `usable`; the count of `beats` there; `heart_rate`, a minute; `sdnn` and `rmssd` in
            seconds; `pnn50` as a share; and the powers `lf` and `hf` in s², from a Lomb-Scargle
            periodogram. All six measures are NaN unless RR intervals cover half of the window.
            The last five need NN intervals in a fifth of it, and the powers in a half. `lf`
            needs a window of two minutes, and `hf` of one.

        Examples
        --------
        >>> import skbw
        >>> X = skbw.datasets.make_ecg(1, duration=60, fs=250, heart_rate=60, random_state=0)
        >>> skbw.decompose(X[0], 250).trend(window=30.0)["heart_rate"].round(-1).tolist()
        [60.0, 60.0]
        """
        from skbw.decomposition._quality import TIP, UNCOUNTED, USABLE
        from skbw.decomposition._trend import normal_intervals, trend_table

        step, duration = window if step is None else step, self._signals.shape[1] / self.fs
        for name, value in ("window", window), ("step", step):
            if not isinstance(value, Real) or not float(value) > 0:
                raise ValueError(f"{name} must be seconds above 0, such as 300.0, not {value!r}.")
        window, step = min(window, duration), min(step, duration)
        if (count := (duration - window + 0.5 / self.fs) // step + 1) > _MOST_WINDOWS:
            raise ValueError(
                f"A window every {step:g} s makes {count:,.0f} windows, and the limit is "
                f"{_MOST_WINDOWS:,}. Pass a longer step."
            )
        starts, beats = np.arange(count) * step, self.intervals()
        (unread,), samples = self._tallies([USABLE, TIP, UNCOUNTED]), self._summary.beats
        edges, read = (
            self.fs * np.array([starts, starts + window]),
            samples[unread(samples + 1) == unread(samples)],
        )
        nn = normal_intervals(beats, self._summary, self.fs)
        table = trend_table(beats, nn, starts, starts + window, self.time_scale)
        counts = {
            "start": starts,
            "stop": starts + window,
            "usable": np.clip(1 - np.diff(unread(edges), axis=0)[0] / (window * self.fs), 0, 1),
            "beats": np.diff(read.searchsorted(edges), axis=0)[0],
        }
        return table.assign(**counts)[[*counts, *table]]

    def st_episodes(
        self, threshold: float = 0.1, *, after_j: float | None = None, reference: Any = None
    ) -> "pd.DataFrame":
        """Episodes of ST deviation, as the European ST-T Database has them (Taddei et al., 1992).

        In an episode, the level stays `threshold` or more from the lead's reference for 30 s. It
        stops at the first beat under half of that, after which it stays under `threshold` for 30 s.
        Its start is found in the same way, looking back. The level is a running median over 16 s
        of the usable beats of group 0, and of those that take its place with the same PR and QRS
        width. A change of posture can make an episode too, so this is no diagnosis.

        Parameters
        ----------
        threshold : float, default=0.1
            In the signals' unit. The default is for mV, so pass 100 for µV.
        after_j : float, default=None
            Seconds after the J point. None takes 0.08, but 0.06 above 120 beats a minute.
        reference : float or array-like of shape (n_leads,), default=None
            The ST level to measure from. None takes the median of each lead's first 30 s.

        Returns
        -------
        DataFrame
            A row an episode: the `lead`'s position; `start`, `peak` and `stop` in samples; and the
            `deviation` at the peak, in the signals' unit.
        """
        from skbw.decomposition._beats import st_table
        from skbw.decomposition._episodes import (
            LIKELY_HEIGHTS,
            are_conducted_alike,
            episode_table,
            qrs_height,
            reading_delays,
        )

        summary, n_leads = self._summary, len(self._signals)
        if not isinstance(threshold, Real) or not 0 < float(threshold) < np.inf:
            raise ValueError(f"threshold must be above 0, such as 0.1 for mV, not {threshold!r}.")
        levels = np.zeros(1) if reference is None else np.ravel(reference)
        if (
            len(levels) not in (1, n_leads)
            or levels.dtype.kind not in "iuf"
            or not np.isfinite(levels).all()
        ):
            raise ValueError(
                f"reference must be one finite level, or one for each of the {n_leads} leads, not "
                f"{reference!r}. Pass None to take each lead's first 30 s."
            )
        height, (lowest, highest) = qrs_height(summary), LIKELY_HEIGHTS
        if height < lowest * threshold or height > highest * threshold:
            raise ValueError(
                f"The QRS complexes are about {height:.3g} high, so threshold={threshold:g} is not "
                "in the signals' unit. Pass 0.1 mV in that unit: 100 for µV, 0.0001 for V."
            )
        delay = (
            reading_delays(summary, self.fs) if after_j is None else _seconds(after_j, "after_j")
        )
        table = st_table(self._readings(), summary, delay * self.fs, self.fs, self._tick)
        table["usable"] &= are_conducted_alike(self.intervals(), self.time_scale).repeat(n_leads)
        return episode_table(
            table, threshold, None if reference is None else np.resize(levels, n_leads)
        )

    def __getstate__(self) -> dict[str, Any]:
        """All that the model finds, since another version of it may open the pickle."""
        wander = self._wander
        if wander is None:
            wander = np.atleast_2d(self._filled(self._measured_baselines(), np.float64))
        return vars(self) | {"_kept": self._summary, "_wander": wander, "_frames": []}

    def __setstate__(self, state: dict[str, Any]) -> None:
        from skbw.decomposition._summary import Summary, from_version_2

        vars(self).update(state)
        if not isinstance(self._kept, Summary | None):
            self._kept = from_version_2(self._kept, self.fs)

    def _readings(self) -> Iterator[tuple[slice, Signals, NDArray[np.uint8]]]:
        from skbw._artefacts.hum import without_slow_hum

        for at, cleaned in self._cleaned_blocks():
            read = without_slow_hum(cleaned, self.fs) if self.time_scale == 1 else cleaned
            yield at, read, self._states(at)

    @property
    def _summary(self) -> "Summary":
        if self._kept is None:
            for _ in self._measured_baselines():
                pass
        assert self._kept is not None
        return self._kept

    def _clean_and_measure(self) -> None:
        """With one fit of a long record, where asking for each would take two."""
        vars(self)["cleaned"] = self._less(self._measured_baselines())

    def _less(self, baselines: Iterator[tuple[slice, Signals]]) -> NDArray[Any]:
        result = self._filled((at, self._signals[:, at] - each) for at, each in baselines)
        result.setflags(write=self._wander is not None)
        return result

    def _baselines(
        self, take: Callable[[Frame], None] | None = None
    ) -> Iterator[tuple[slice, Signals]]:
        if self._wander is not None:
            yield slice(0, self._signals.shape[1]), self._wander
        else:
            yield from baseline_blocks(
                self._signals, self._remover, self._given, take, warns=self._warns
            )
            self._warns = False

    def _measured_baselines(self) -> Iterator[tuple[slice, Signals]]:
        """The same, and after them the summary is there."""
        from skbw.decomposition._summary import Summariser

        if self._kept is not None:
            yield from self._baselines()
            return
        summariser = Summariser(len(self._signals), self._tick, self._given, self.fs)
        with job_of(self._signals.size):
            for frame in self._frames:
                summariser.add(frame)
        yield from self._baselines(summariser.add)
        self._kept, self._frames = summariser.result(), []

    def _cleaned_blocks(self, usable_only: bool = False) -> Iterator[tuple[slice, Signals]]:
        if "cleaned" in vars(self) and self._wander is None:
            blocks = ((at, np.atleast_2d(self.cleaned)[:, at]) for at in self._places())
        else:
            blocks = ((at, self._signals[:, at] - each) for at, each in self._baselines())
        for at, block in blocks:
            yield at, np.where(self._reasons(at) == 0, block, np.nan) if usable_only else block

    def _places(self) -> Iterator[slice]:
        n_leads, n_samples = self._signals.shape
        length = max(1, 2**20 // n_leads)
        return (slice(at, min(at + length, n_samples)) for at in range(0, n_samples, length))

    def _reasons(self, at: slice) -> NDArray[np.uint8]:
        """For each lead and sample there, 0 or the number of the reason why it is not usable."""
        from skbw.decomposition._quality import REASON_OF

        return REASON_OF[self._states(at)]

    def _tallies(self, *kinds: list[int]) -> list["Tally"]:
        """For each list of states, the tally of the samples at which no lead is in one of them."""
        from skbw.decomposition._artefacts import stretches_of
        from skbw.decomposition._intervals import tally_of

        found = []
        for at in self._places():
            bits = np.bitwise_or.reduce(np.uint8(1) << self._states(at))
            lacks = np.array([bits & sum(1 << state for state in each) == 0 for each in kinds])
            found.append(stretches_of(lacks) + np.array([0, at.start, at.start]))
        rows = np.vstack(found)
        return [
            tally_of(rows[rows[:, 0] == k, 1:], self._signals.shape[1]) for k in range(len(kinds))
        ]

    def _states(self, at: slice) -> NDArray[np.uint8]:
        from skbw.decomposition._quality import GAP

        summary, first = self._summary, at.start // self._tick
        reasons = summary.reasons[:, first : at.stop // self._tick + 1].repeat(self._tick, axis=1)
        reasons = reasons[:, at.start - first * self._tick :][:, : at.stop - at.start]
        rows = summary.stretches
        for lead, start, stop, reason in rows[(rows[:, 1] < at.stop) & (rows[:, 2] > at.start)]:
            reasons[lead, max(start - at.start, 0) : stop - at.start] = reason
        reasons[np.isnan(self._signals[:, at])] = GAP
        return reasons

    def _filled(
        self, blocks: Iterator[tuple[slice, NDArray[Any]]], dtype: Any = None
    ) -> NDArray[Any]:
        result: NDArray[Any] = np.empty(self._signals.shape, dtype or result_dtype(self._signals))
        for at, block in blocks:
            result[:, at] = block
        return result[0] if self._is_flat else result


def _seconds(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= 5:
        raise ValueError(
            f"{name} must be from 0 to 5 seconds, such as 0.06 for 60 ms, not {value!r}."
        )
    return float(value)
