"""Where the waves of each beat begin and end."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import as_leads
from skbw._rate import check_fs
from skbw.beats._detection import find_beats

_FRAME, _MARGIN = 60, 1  # s: a long record is taken in frames


class Waves(NamedTuple):
    """Sample numbers of the waves: one entry a beat in each array, and -1 where there is none.

    Attributes
    ----------
    p_onset, qrs_onset, r_peak, qrs_offset, t_offset : ndarray of int, of shape (n_beats,)
        Within a beat, those that were found are in this order.
    """

    p_onset: NDArray[np.int64]
    qrs_onset: NDArray[np.int64]
    r_peak: NDArray[np.int64]
    qrs_offset: NDArray[np.int64]
    t_offset: NDArray[np.int64]


def find_waves(signal: Any, fs: float, beats: Any = None, *, guess: bool = False) -> Waves:
    """Find where P and QRS begin and where QRS and T end, in any unit and either polarity.

    The marks are read off the median of up to 24 like beats nearby, in all leads at once, by a
    small network that learnt from cardiologists' marks. It is the one that `skbw.decompose` uses.
    So they do not show changes from one beat to the next, and P waves that keep no fixed distance
    from the QRS complex are not found.

    Parameters
    ----------
    signal : array-like of shape (n_samples,) or (n_leads, n_samples)
        One lead, or the leads of one record, with or without wander. NaN marks a gap.
    fs : float
        The sampling rate in Hz.
    beats : array-like of int, default=None
        The sample numbers of the QRS complexes, in rising order. If None, `find_beats` finds them.
    guess : bool, default=False
        Give the likeliest onset of P even if the wave does not recur in like beats, and the
        likeliest end of T even if a second large wave follows it. That suits the knots of a
        spline, but no measurement.

    Returns
    -------
    Waves
        The arrays `p_onset`, `qrs_onset`, `r_peak` (which is `beats`), `qrs_offset` and
        `t_offset`. A boundary is -1 if its wave is absent, or if it lies in a gap or past an end.

    Examples
    --------
    >>> from skbw.beats import find_waves
    >>> from skbw.datasets import make_ecg
    >>> signal = make_ecg(1, fs=500, heart_rate=60, varied=False, random_state=0)[0]
    >>> waves = find_waves(signal, fs=500)
    >>> qt = (waves.t_offset - waves.qrs_onset) / 500
    >>> round(float(qt[3]), 1)
    0.5
    """
    from skbw._kernels.boxes import running_sums, seen_at
    from skbw.beats._delineator import delineate
    from skbw.beats._groups import Groups

    fs, leads = check_fs(fs, "find_waves"), as_leads(signal)
    n_leads, n_samples = leads.shape
    beats = find_beats(leads, fs) if beats is None else checked_beats(beats, n_samples)
    found, frame, margin = np.full((4, len(beats)), -1), round(_FRAME * fs), round(_MARGIN * fs)
    for start in np.unique(beats // frame) * frame:
        own, first = slice(*beats.searchsorted([start, start + frame])), max(0, start - margin)
        piece = np.array(leads[:, first : start + frame + margin], np.float64, order="C")
        centres, groups = (beats[own] - first).astype(float), Groups(n_leads)
        weights = seen_at(piece, centres)
        labels = groups.ranked(groups.add(running_sums(piece), centres, weights, fs))
        marks = np.round(delineate(piece, centres, labels, weights, fs, guess=guess).places)
        # Rounding, or a beat given off its complex, must not upset the order.
        marks[1], marks[2] = np.minimum(marks[1], centres - 1), np.maximum(marks[2], centres + 1)
        marks[0], marks[3] = np.minimum(marks[0], marks[1] - 1), np.maximum(marks[3], marks[2] + 1)
        samples = np.where((marks >= 0) & (marks < piece.shape[1]), marks, -1).astype(np.int64)
        is_seen = (samples >= 0) & ~np.isnan(piece[:, samples]).all(axis=0)
        found[:, own] = np.where(is_seen, samples + first, -1)
    return Waves(found[0], found[1], beats, found[2], found[3])


def checked_beats(beats: Any, n_samples: int) -> NDArray[np.int64]:
    given = np.asarray(beats)
    if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
        raise ValueError(
            f"beats must be a 1-D array of sample numbers, but it is {given.dtype} of shape "
            f"{given.shape}. For times in seconds, pass np.round(times * fs).astype(int)."
        )
    samples = given.astype(np.int64)
    if (np.diff(samples, prepend=-1, append=n_samples) <= 0).any():
        raise ValueError(
            f"beats must rise, and lie from 0 to {n_samples - 1} as the signal's samples do. "
            "Sort them with np.unique, and count them from the signal's first sample."
        )
    return samples
