"""A row for each beat."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from skbw._arrays import as_numbers, as_record


def cut_beats(signal: Any, beats: Any, before: int, after: int) -> NDArray[Any]:
    """Cut a window around every beat.

    Near the record's ends a window is padded with the edge value, so that no beat is dropped
    and rows stay aligned with their labels.

    Parameters
    ----------
    signal : array-like of shape (n_samples,) or (n_leads, n_samples)
        One record. Masked values become NaN, which marks a gap.
    beats : array-like of int
        The sample number of each beat, as from `find_beats` or from annotations.
    before, after : int
        How many samples to keep on each side of the beat. Keep them equal if
        `skbw.CenterCrop` follows, so that the beat is in the middle.

    Returns
    -------
    ndarray of shape (n_beats, before + 1 + after) or (n_beats, n_leads, before + 1 + after)
        A copy in the signal's dtype, with the beat at index `before`.

    Examples
    --------
    >>> cut_beats(np.arange(10), [0, 5], before=2, after=1)
    array([[0, 0, 0, 1],
           [3, 4, 5, 6]])
    """
    signal, beats = as_record(signal, "signal"), as_numbers(beats, "beats")
    if signal.size == 0:
        raise ValueError(f"signal is empty, of shape {signal.shape}. Pass one record.")
    for name, count in (("before", before), ("after", after)):
        if not isinstance(count, Integral) or count < 0:
            raise ValueError(
                f"{name} must be a whole number of samples, at least 0; got {count!r}. "
                "For seconds, pass round(seconds * fs)."
            )
    if beats.ndim != 1 or beats.dtype.kind not in "iuf" or (beats != np.round(beats)).any():
        raise ValueError(
            "beats must be a 1-D array of sample numbers. "
            "For times in seconds, pass np.round(times * fs)."
        )
    outside = beats[(beats < 0) | (beats >= signal.shape[-1])]
    if outside.size:
        raise ValueError(
            f"The beat at sample {outside[0]} is outside the signal of shape {signal.shape}. "
            "Time must be on the last axis, and the beats must be from this record."
        )
    before, after = int(before), int(after)  # NumPy's small integers would wrap around
    padded = np.pad(signal, [(0, 0)] * (signal.ndim - 1) + [(before, after)], mode="edge")
    windows = sliding_window_view(padded, before + 1 + after, axis=-1)
    return np.ascontiguousarray(np.moveaxis(windows, -2, 0)[beats.astype(np.intp)])
