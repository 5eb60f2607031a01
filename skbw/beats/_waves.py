"""Where the waves of each beat begin and end."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import as_leads
from skbw._rate import check_fs
from skbw.beats._detection import find_beats

# A long record is taken in blocks, each with the neighbours of its outer beats.
_BLOCK_SECONDS = 600
_BLOCK_BEATS = 1024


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


def find_waves(signal: Any, fs: float, beats: Any = None) -> Waves:
    """Find where P and QRS begin and where QRS and T end, in any unit and either polarity.

    As in Luong et al. (2014), the boundaries come from zero crossings of the smoothed first and
    second derivatives, and those too weak to belong to a wave are dropped. Each beat is first
    averaged with those of its eight neighbours that have its shape, which keeps noise and wander
    from making false crossings. So the boundaries do not show changes from one beat to the next,
    and P waves that keep no fixed distance from the QRS complex are not reliably found.

    Parameters
    ----------
    signal : array-like of shape (n_samples,)
        One lead, with or without wander. NaN marks a gap.
    fs : float
        The sampling rate in Hz.
    beats : array-like of int, default=None
        The sample numbers of the QRS complexes, in rising order. If None, `find_beats` finds them.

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
    >>> qrs = (waves.qrs_offset - waves.qrs_onset) / 500
    >>> bool(0.08 < qrs[3] < 0.18)
    True
    """
    from skbw.beats._kernels.waves import NEAR, NEIGHBOURS, delineate

    fs = check_fs(fs, "find_waves")
    leads = as_leads(signal)
    if len(leads) > 1:
        raise ValueError(
            f"find_waves takes one lead, but the signal has {len(leads)}. Call it for each lead, "
            "with beats=find_beats(signal, fs) so that all have the same beats."
        )
    lead = leads[0]
    beats = find_beats(lead, fs) if beats is None else checked_beats(beats, len(lead))
    found = np.empty((4, len(beats)), np.int64)
    start, margin = 0, round(3 * NEAR * fs)
    while start < len(beats):
        stop = int(np.searchsorted(beats, beats[start] + _BLOCK_SECONDS * fs))
        stop = min(stop, start + _BLOCK_BEATS)
        first, skipped = max(0, beats[start] - margin), min(start, 2 * NEIGHBOURS)
        piece = np.array(lead[first : beats[stop - 1] + margin], np.float64)
        near = beats[start - skipped : stop + 2 * NEIGHBOURS] - first
        part = np.full((4, len(near)), -1, np.int64)
        delineate(piece, near, fs, part)
        part = part[:, skipped : skipped + stop - start]
        found[:, start:stop] = np.where(part < 0, -1, part + first)
        start = stop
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
