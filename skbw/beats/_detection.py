"""Where the beats are."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import as_leads
from skbw._rate import check_fs
from skbw.beats._time_scale import check_time_scale, settle_spikes

# A long record is searched in blocks. The margin covers all that the detector adapts to.
_BLOCK_SECONDS = 600
_MARGIN_SECONDS = 40
_LOST_SECONDS = 0.02  # a gap this short hides no beat


def find_beats(signal: Any, fs: float, time_scale: float | str = "auto") -> NDArray[np.int64]:
    """Find the QRS complexes, in a signal of any unit and either polarity.

    Peaks in the power of the QRS band are weighed against the beats and the noise around them,
    and the set that best fits the local rhythm is kept. Noise and a flat line give none,
    but the waves of ventricular flutter may be taken for beats.

    Parameters
    ----------
    signal : array-like of shape (n_samples,) or (n_leads, n_samples)
        One lead, or the leads of one record; the cleaner ones count for more. NaN marks a gap.
    fs : float
        The sampling rate in Hz.
    time_scale : "auto" or float, default="auto"
        How many times as fast as an adult's the heart runs: about 3 for a rabbit, 5 for a rat and
        8 for a mouse. "auto" takes 1 unless the beats are both fast and narrow.

    Returns
    -------
    ndarray of int
        The sample number of each complex's main peak, in order.

    Examples
    --------
    >>> import numpy as np
    >>> from skbw.beats import find_beats
    >>> signal = np.zeros(2000)
    >>> for peak in (300, 700, 1200, 1600):
    ...     signal[peak - 20 : peak + 21] = np.bartlett(41)
    >>> find_beats(signal, fs=500)
    array([ 300,  700, 1200, 1600])
    """
    fs = check_fs(fs, "find_beats")
    signals, given = as_leads(signal), check_time_scale(time_scale, fs)
    block, margin = round(_BLOCK_SECONDS * fs), round(_MARGIN_SECONDS * fs)
    found, resume = [np.empty(0, np.int64)], 0
    for start in range(0, signals.shape[1], block):
        first = max(0, start - margin)
        piece = np.array(signals[:, first : start + block + margin], np.float64, order="C")
        piece, scale = settle_spikes(piece, fs, given)
        scaled = fs / scale
        peaks, apart = first + _main_peaks(piece, scaled), round(0.1 * scaled)
        peaks = peaks[(peaks >= resume) & (peaks < start + block)]
        found.append(peaks)
        # Two blocks may place a beat on their border a little apart.
        resume = max([start + block - apart, *(peaks[-1:] + apart)])
    return np.concatenate(found)


def _main_peaks(signals: NDArray[np.float64], fs: float) -> NDArray[np.int64]:
    from skbw._kernels.gaps import join_gaps
    from skbw.beats._kernels.qrs import QRS_BLURS, detect

    joined = join_gaps(signals, round(_LOST_SECONDS * fs)) if np.isnan(signals).any() else signals
    middles, _, bands, _, trust, _, step = detect(joined, fs, QRS_BLURS)
    if len(middles) == 0:
        return middles
    around = _windows(middles, round(0.07 * fs / step), bands.shape[1])
    # The lead is the one with the largest complexes among the clean ones, unless it has a gap.
    heights = np.abs(bands[:, around]).max(axis=2)
    merit = trust * heights.mean(axis=1)
    leads = np.argmax(merit[:, np.newaxis] * (heights > 0), axis=0)[:, np.newaxis]
    band = bands[leads, around]
    # Where R and S are of a size, keep to the record's usual one.
    up, down = band.max(axis=1), -band.min(axis=1)
    usually_up = np.median(up - down) > 0
    sign = np.where(1.5 * up > down if usually_up else up > 1.5 * down, 1, -1)[:, np.newaxis]
    rows = np.arange(len(middles))
    coarse = around[rows, np.argmax(sign * band, axis=1)]
    near = _windows(coarse * step + step // 2, step + step // 2, signals.shape[1])
    return np.unique(near[rows, np.argmax(np.fmax(sign * signals[leads, near], -np.inf), axis=1)])


def _windows(centres: NDArray[np.int64], half: int, length: int) -> NDArray[np.int64]:
    return np.clip(centres[:, np.newaxis] + np.arange(-half, half + 1), 0, length - 1)
