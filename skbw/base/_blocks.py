"""Long records in blocks: the one mechanism behind threads, streams and Dask."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw.base._types import Estimate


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


def frames_of(reach: Reach, start: int, stop: int) -> list[slice]:
    """The samples that a method is shown, in turn, for the baseline of ``start:stop``."""
    if not reach.fade:
        return [slice(max(0, start - reach.history), stop + reach.after)]
    steps = range(max(0, start - reach.step), stop, reach.step)
    return [slice(max(0, at - reach.before), at + reach.step + reach.after) for at in steps]


def joined(frames: Iterator[Estimate], reach: Reach, start: int, stop: int) -> Estimate:
    """The baseline of ``start:stop``. It takes an estimate for each of its `frames_of`."""
    if not reach.fade or (start == 0 and stop <= reach.step):
        first = max(0, start - reach.history)
        return next(frames).between(start - first, stop - first)
    for at, step in faded_steps(frames, reach, start, stop):
        if at == start:
            baseline, beat_free = np.empty((len(step.baseline), stop - start)), 0.0 * step.beat_free
            held = np.zeros(baseline.shape, bool)
        place = slice(at - start, at - start + reach.step)
        baseline[:, place], held[:, place] = step.baseline, step.mask()
        beat_free += step.beat_free * step.baseline.shape[1]
    return Estimate(baseline, beat_free / (stop - start), held if held.any() else None)


def faded_steps(
    frames: Iterator[Estimate], reach: Reach, start: int, stop: int
) -> Iterator[tuple[int, Estimate]]:
    """The start and the final estimate of each step, from the estimates of `frames_of`."""
    rising = np.sin(np.pi / 2 * (np.arange(reach.fade) + 0.5) / reach.fade) ** 2
    fading = None
    for at in range(max(0, start - reach.step), stop, reach.step):
        frame = next(frames).between(min(at, reach.before))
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
        held = frame.mask()
        held[:, :n] |= fading.held
    return frame._replace(held=held)
