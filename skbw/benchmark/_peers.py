"""The everyday filters, as their users write them with SciPy."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import butter, sosfiltfilt

from skbw.datasets._common import Signal


def peers() -> dict[str, Callable[[Signal, float], Signal]]:
    """The everyday filters in their best form, to score beside your own method.

    - "Butterworth 0.5 Hz" and "Butterworth 0.67 Hz": a high-pass of the second order, run forward
      and backward.
    - "Butterworth, level restored": the one at 0.67 Hz, less the commonest value of its result.
      That is how ECGdeli (Pilia et al., 2021) restores the isoelectric level.
    - "Two medians": running medians of 200 and then 600 ms.

    Returns
    -------
    dict
        Functions of ``(signals, fs)``, by name. They take any shape with time last.

    Examples
    --------
    >>> import numpy as np
    >>> peers()["Two medians"](np.array([3.0, 3, 4, 3, 3]), 20)
    array([0., 0., 1., 0., 0.])
    """
    return {
        "Butterworth 0.5 Hz": partial(butterworth, cutoff=0.5),
        "Butterworth 0.67 Hz": butterworth,
        "Butterworth, level restored": butterworth_with_level,
        "Two medians": medians,
    }


def butterworth(signals: Signal, fs: float, cutoff: float = 0.67) -> Signal:
    return sosfiltfilt(butter(2, cutoff, "highpass", fs=fs, output="sos"), signals)


def butterworth_with_level(signals: Signal, fs: float) -> Signal:
    def less_its_mode(lead: Signal) -> Signal:
        counts, edges = np.histogram(lead, min(1024, len(lead)))
        return lead - edges[counts.argmax() :][:2].mean()

    return np.apply_along_axis(less_its_mode, -1, butterworth(signals, fs))


def medians(signals: Signal, fs: float, seconds: Sequence[float] = (0.2, 0.6)) -> Signal:
    baseline = signals
    for window in seconds:  # lead by lead, since SciPy's fast median is for one dimension
        baseline = np.apply_along_axis(median_filter, -1, baseline, round(window * fs) | 1)
    return signals - baseline
