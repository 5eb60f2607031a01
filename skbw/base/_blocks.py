"""Long records in blocks: the one mechanism behind threads, streams and Dask."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw.base._types import Estimate, Estimator


@dataclass(frozen=True)
class Reach:
    """How far a remover looks, in samples.

    The baseline of samples ``start:stop``, both multiples of `step`, depends only on samples
    ``start - before : stop + after``.

    Parameters
    ----------
    before, after : int
        The samples needed on each side.
    step : int, default=1
        Blocks start on a multiple of this, as wavelets and decimation need.
    fade : int, default=0
        If positive, the method draws on all that it is shown. It is then shown one `step` at a
        time, with `before` and `after` around it, and each result fades into the next over this
        many samples. At most `step` and `after`.
    """

    before: int
    after: int
    step: int = 1
    fade: int = 0

    @property
    def history(self) -> int:
        """The samples to keep ahead of a block's start: whole steps, with the one fading out."""
        return round_up(self.before, self.step) + (self.step if self.fade else 0)


def round_up(samples: int, step: int) -> int:
    return -(-samples // step) * step


def estimate_block(
    estimate: Estimator, reach: Reach, signals: NDArray[Any], start: int, stop: int
) -> Estimate:
    """The baseline of ``signals[:, start:stop]``, reading no more of `signals` than it needs."""
    if reach.fade:
        return _cross_faded(estimate, reach, signals, start, stop)
    first = max(0, start - reach.history)
    return estimate(signals[:, first : stop + reach.after]).between(start - first, stop - first)


def _cross_faded(
    estimate: Estimator, reach: Reach, signals: NDArray[Any], start: int, stop: int
) -> Estimate:
    if start == 0 and stop <= reach.step:
        return estimate(signals[:, : reach.step + reach.after]).between(0, stop)
    baseline = np.empty((len(signals), stop - start))
    beat_free, held = np.zeros(len(signals)), np.zeros(baseline.shape, bool)
    frames = faded_frames(lambda first, last: estimate(signals[:, first:last]), reach, start, stop)
    for at, frame in frames:
        length = frame.baseline.shape[1]
        place = slice(at - start, at - start + length)
        baseline[:, place] = frame.baseline
        beat_free += frame.beat_free * length
        if frame.held is not None:
            held[:, place] = frame.held
    return Estimate(baseline, beat_free / (stop - start), held if held.any() else None)


def faded_frames(
    estimate: Callable[[int, int], Estimate], reach: Reach, start: int, stop: int
) -> Iterator[tuple[int, Estimate]]:
    """The start and the final estimate of each step. `estimate` is given the bounds of a frame."""
    rising = np.sin(np.pi / 2 * (np.arange(reach.fade) + 0.5) / reach.fade) ** 2
    fading = None
    for at in range(max(0, start - reach.step), stop, reach.step):
        first = max(0, at - reach.before)
        frame = estimate(first, at + reach.step + reach.after).between(at - first)
        if fading is not None:
            frame = _faded_in(frame, fading, rising)
        fading = frame.between(reach.step, reach.step + reach.fade)
        if at >= start:
            yield at, frame.between(0, min(reach.step, stop - at))


def _faded_in(frame: Estimate, fading: Estimate, rising: NDArray[Any]) -> Estimate:
    """Blend the start of `frame` in place. A sample that either holds stays held, and exact."""
    old, n = fading.baseline, fading.baseline.shape[1]
    new, held = frame.baseline[:, :n], frame.held
    blend = old + rising[:n] * (new - old)
    if fading.held is not None:
        np.copyto(blend, old, where=fading.held)
    np.copyto(new, blend, where=True if held is None else ~held[:, :n])
    if fading.held is not None:
        held = np.zeros(frame.baseline.shape, bool) if held is None else held
        held[:, :n] |= fading.held
    return frame._replace(held=held)
