"""The beat model over a record's frames, exactly as `remove_baseline` runs it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbw._kernels import job_of
from skbw.base._blocks import faded_frames
from skbw.base._types import Estimate, Shares, Signals
from skbw.base._warnings import warn_of
from skbw.beat_model.model import Fit, fit_record
from skbw.beats._time_scale import check_time_scale
from skbw.removers import BeatModelBaseline


class Frame(NamedTuple):
    """It begins at the record's sample `first`, and speaks for samples `start` to `stop`."""

    fit: Fit
    signals: Signals
    first: int
    start: int
    stop: int


def baseline_blocks(
    signals: NDArray[Any],
    remover: BeatModelBaseline,
    beats: NDArray[np.int64] | None,
    take: Callable[[Frame], None] | None = None,
    *,
    warns: bool = False,
) -> Iterator[tuple[slice, Signals]]:
    """The place and the baseline of each block in turn. `take` is given each fitted frame."""
    plan, fs, n_samples = remover._plan(), remover._fs, signals.shape[1]
    reach, time_scale = plan.reach, check_time_scale(remover.time_scale, fs)

    def estimate(first: int, last: int) -> Estimate:
        def method(frame: Signals) -> Estimate:
            given = (
                None if beats is None else beats[slice(*beats.searchsorted([first, last]))] - first
            )
            fit = fit_record(frame, fs, time_scale, beats=given)
            if take is not None:  # the plan uses the frame's memory again
                stop = last - reach.after
                take(Frame(fit, frame.copy(), first, stop - reach.step, min(stop, n_samples)))
            return Estimate(
                fit.baseline, fit.beat_free, fit.record.held if len(fit.record.held) else None
            )

        with job_of(signals.size):
            return replace(plan, method=method).estimate(len(signals), signals[:, first:last])

    share = held_share = 0.0
    for at, (baseline, beat_free, held) in faded_frames(estimate, reach, 0, n_samples):
        share += beat_free.max() * baseline.shape[1] / n_samples
        held_share += 0 if held is None else held.sum() / signals.size
        yield slice(at, at + baseline.shape[1]), baseline
    if warns and n_samples >= fs:
        warn_of(Shares(np.array([share]), np.array([held_share])))
