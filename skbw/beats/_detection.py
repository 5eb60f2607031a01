"""Where the beats are."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import as_leads
from skbw._artefacts.towering import hide_towering
from skbw._kernels import job_of
from skbw._rate import check_fs
from skbw.beats._kernels.qrs import find_centres, qrs_bands, search
from skbw.beats._screening import screen
from skbw.beats._time_scale import check_time_scale

FRAME, MARGIN = 60, 5  # s: the beat model takes a long record alike, so that both see the same


class Frame(NamedTuple):
    """A stretch of a record with its margins, and the beats of the stretch alone."""

    signals: NDArray[np.float64]  # (lead, sample): screened
    start: int  # of those samples in the record
    centres: NDArray[np.float64]  # (beat), in those samples
    trust: NDArray[np.float64]  # (lead)
    time_scale: float


def find_beats(signal: Any, fs: float, time_scale: float | str = "auto") -> NDArray[np.int64]:
    """Find the QRS complexes, in a signal of any unit and either polarity.

    Peaks in the power of the QRS band are weighed against the beats and the noise around them,
    and the set that best fits the local rhythm is kept. Noise and a flat line give none,
    but the waves of ventricular flutter may be taken for beats. Hum, narrow spikes and rails are
    set aside first. `skbw.decompose` gives the same samples, but leaves out flutter and the edges
    of steps.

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
    signals, found = as_leads(signal), [np.empty(0, np.int64)]
    with job_of(signals.size):
        for x, start, centres, trust, scale in frames(
            signals, fs, check_time_scale(time_scale, fs)
        ):
            found.append(start + main_peaks(x, trust, centres, fs / scale))
    return np.unique(np.concatenate(found))


def frames(signals: NDArray[Any], fs: float, time_scale: float | None) -> Iterator[Frame]:
    """Screen and search a record, a frame at a time."""
    step, margin, last = int(FRAME * fs), int(MARGIN * fs), -np.inf
    for at in range(0, signals.shape[1], step):
        first = max(0, at - margin)
        piece = np.array(signals[:, first : at + step + margin], np.float64, order="C")
        x, start, _, scale = screen(piece, fs, time_scale)
        start, rate = first + start, fs / scale
        hide_towering(x, rate)
        found = search(x, rate)
        centres = find_centres(found.peaks, found.qrs_power, found.step, rate)
        # Two frames may place a beat on their border a little apart.
        earliest = max(at - 0.1 * rate, last + 0.1 * rate)
        centres = centres[(centres + start > earliest) & (centres + start < at + step)]
        last = (centres + start).max(initial=last)
        yield Frame(x, start, centres, found.trust, scale)


def main_peaks(
    signals: NDArray[np.float64],
    trust: NDArray[np.float64],
    centres: NDArray[np.float64],
    fs: float,
) -> NDArray[np.int64]:
    """The sample of each complex's main peak, in the screened `signals`."""
    if len(centres) == 0:
        return np.empty(0, np.int64)
    bands, step = qrs_bands(signals, fs)
    # Each beat keeps to the samples that are nearer to it than to its neighbours.
    borders = np.ceil(np.r_[0, (centres[1:] + centres[:-1]) / 2, signals.shape[1]]).astype(np.int64)
    first, last = borders[:-1, np.newaxis], borders[1:, np.newaxis] - 1
    around = _windows(((centres + 0.5) / step).astype(np.int64), round(0.07 * fs / step))
    around = around.clip(first // step, last // step)
    # The lead is the one with the largest complexes among the clean ones, unless it has a gap.
    heights = np.abs(bands[:, around]).max(axis=2)
    merit = trust * heights.mean(axis=1)
    leads = np.argmax(merit[:, np.newaxis] * (heights > 0), axis=0)[:, np.newaxis]
    band = bands[leads, around]
    # Where R and S are of a size, keep to the usual one.
    up, down = band.max(axis=1), -band.min(axis=1)
    usually_up = np.median(up - down) > 0
    sign = np.where(1.5 * up > down if usually_up else up > 1.5 * down, 1, -1)[:, np.newaxis]
    rows = np.arange(len(centres))
    coarse = around[rows, np.argmax(sign * band, axis=1)]
    near = _windows(coarse * step + step // 2, step + step // 2).clip(first, last)
    return near[rows, np.argmax(np.fmax(sign * signals[leads, near], -np.inf), axis=1)]


def _windows(middles: NDArray[np.int64], half: int) -> NDArray[np.int64]:
    return middles[:, np.newaxis] + np.arange(-half, half + 1)
