"""The beat model over a record's frames, exactly as `remove_baseline` runs it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbw._kernels import job_of
from skbw.base._blocks import faded_steps, frames_of
from skbw.base._levelling import Levelled
from skbw.base._types import Estimate, Shares, Signals
from skbw.base._warnings import warn_of
from skbw.beat_model.model import Fit, fit_record
from skbw.beats._time_scale import check_time_scale
from skbw.removers._beat_model import BeatModelBaseline, as_estimate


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

    def estimate(shown: slice) -> Estimate:
        first, stop = shown.start, shown.stop - reach.after
        frame, given = Levelled(signals[:, shown], len(signals)), None
        if beats is not None:
            given = beats[slice(*beats.searchsorted([first, shown.stop]))] - first
        with job_of(signals.size):
            fit = fit_record(frame.records[0], fs, time_scale, beats=given)
            if take is not None:  # the frame's memory is about to be used again
                own = frame.records[0].copy()
                take(Frame(fit, own, first, stop - reach.step, min(stop, n_samples)))
        return frame.restored(iter([as_estimate(fit)]))

    frames, share, held_share = map(estimate, frames_of(reach, 0, n_samples)), 0.0, 0.0
    for at, (baseline, beat_free, held) in faded_steps(frames, reach, 0, n_samples):
        share += beat_free.max() * baseline.shape[1] / n_samples
        held_share += 0 if held is None else held.sum() / signals.size
        yield slice(at, at + baseline.shape[1]), baseline
    if warns and n_samples >= fs:
        warn_of(Shares(np.array([share]), np.array([held_share])))
