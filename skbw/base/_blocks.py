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
    baseline, beat_free = estimate(signals[:, first : stop + reach.after])
    return Estimate(baseline[:, start - first : stop - first], beat_free)


def _cross_faded(
    estimate: Estimator, reach: Reach, signals: NDArray[Any], start: int, stop: int
) -> Estimate:
    if start == 0 and stop <= reach.step:
        baseline, beat_free = estimate(signals[:, : reach.step + reach.after])
        return Estimate(baseline[:, :stop], beat_free)
    result = np.empty((len(signals), stop - start))
    beat_free_samples = np.zeros(len(signals))
    for at, (baseline, beat_free) in faded_frames(
        lambda first, last: estimate(signals[:, first:last]), reach, start, stop
    ):
        result[:, at - start :][:, : baseline.shape[1]] = baseline
        beat_free_samples += beat_free * baseline.shape[1]
    return Estimate(result, beat_free_samples / (stop - start))


def faded_frames(
    estimate: Callable[[int, int], Estimate], reach: Reach, start: int, stop: int
) -> Iterator[tuple[int, Estimate]]:
    """The start and the final baseline of each step. `estimate` is given the bounds of a frame."""
    rising = np.sin(np.pi / 2 * (np.arange(reach.fade) + 0.5) / reach.fade) ** 2
    fading = None
    for at in range(max(0, start - reach.step), stop, reach.step):
        first = max(0, at - reach.before)
        baseline, beat_free = estimate(first, at + reach.step + reach.after)
        baseline = baseline[:, at - first :]
        if fading is not None:
            n_faded = fading.shape[1]
            baseline[:, :n_faded] = fading + rising[:n_faded] * (baseline[:, :n_faded] - fading)
        fading = baseline[:, reach.step : reach.step + reach.fade]
        if at >= start:
            yield at, Estimate(baseline[:, : min(reach.step, stop - at)], beat_free)
