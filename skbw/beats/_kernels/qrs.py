"""QRS detection: an envelope of the QRS band, then the best path through its peaks.

Every decision compares the signal with itself, so unit, offset and polarity do not matter.
"""

from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel, summing_kernel
from skbw._kernels.ramps import ramp
from skbw._kernels.rates import block_means
from skbw.beats._kernels.envelope import band_pass, pool
from skbw.beats._kernels.peaks import choose_peaks

_RATE = 125.0  # Hz: the detector works near this rate
_BLURS = (0.005, 0.016)  # s: the band between them is about 10 to 35 Hz
_LOWER_BLURS = (0.01, 0.028)  # s: about 6 to 18 Hz, where muscle noise is weaker
_NOISY = (
    0.005,
    0.02,
)  # the power between the beats at which that band starts to count, and in full
_CENTRING = 0.19  # s to either side of a peak, at 75 beats a minute


class Detection(NamedTuple):
    """The first four are at the detector's rate."""

    peaks: np.ndarray  # the middle of each complex
    power: np.ndarray  # pooled over the leads
    qrs_power: np.ndarray  # likewise, but without the lower band that `power` takes in under noise
    envelopes: np.ndarray  # each lead's power, from 0 to that of its usual beat as 1
    trust: np.ndarray  # in each lead, from 0 to 1
    noise: float  # the mean power between the beats, over theirs
    step: int  # from the signal's rate down to the detector's


@kernel
def search(signals: np.ndarray, fs: float) -> Detection:
    """Find the QRS complexes that the leads share."""
    step = max(1, int(fs / _RATE + 0.5))
    coarse, rate = block_means(signals, step), fs / step
    if coarse.shape[1] < 0.2 * rate:
        zeros, trust = np.zeros(coarse.shape), np.zeros(len(coarse))
        return Detection(np.empty(0, np.int64), zeros[0], zeros[0], zeros, trust, 0.0, step)
    upper = pool(signals, coarse, step, rate, _BLURS)
    qrs_power, shared, floor, envelopes, trust, noise, shown = upper
    power, share = qrs_power.copy(), ramp(noise, _NOISY[0], _NOISY[1])
    if share > 0 and shown > 0:
        # The lower band counts for as much as it is clearer. But there noise alone looks more like
        # beats, so it may only mend a search, and not stand in for one that found few.
        lower = pool(signals, coarse, step, rate, _LOWER_BLURS)
        share *= ramp(noise / lower.noise, 1.0, 1.5) * ramp(shown / lower.shown, 0.5, 0.75)
        _blend(power, lower.power, share)
        _blend(shared, lower.shared, share)
        _blend(floor, lower.floor, share)
        _blend(envelopes.ravel(), lower.envelopes.ravel(), share)
        _blend(trust, lower.trust, share)
        noise += share * (lower.noise - noise)
    peaks = choose_peaks(shared, floor, rate)
    return Detection(peaks, power, qrs_power, envelopes, trust, noise, step)


@kernel
def _blend(values: np.ndarray, others: np.ndarray, share: float) -> None:
    for i in range(len(values)):
        values[i] += share * (others[i] - values[i])


@kernel
def qrs_bands(signals: np.ndarray, fs: float) -> tuple[np.ndarray, int]:
    """Each lead's QRS band at the detector's rate, and the step down to that."""
    step = max(1, int(fs / _RATE + 0.5))
    bands = block_means(signals, step)
    for lead in range(len(bands)):
        band = band_pass(bands[lead], fs / step, _BLURS)
        for i in range(len(band)):
            bands[lead, i] = band[i]
    return bands, step


@summing_kernel
def find_centres(peaks: np.ndarray, power: np.ndarray, step: int, fs: float) -> np.ndarray:
    """The centre of gravity of the QRS power around each peak, in fractions of a sample."""
    reach, centres, count = _CENTRING * fs / step, np.empty(len(peaks)), 0
    if len(peaks) > 2:  # a fast heart's T wave comes sooner, and must stay out
        rr = (peaks[-1] - peaks[0]) / (len(peaks) - 1) * step / fs
        reach *= np.sqrt(min(max(rr / 0.8, 0.25), 1.0))
    for k in range(len(peaks) if len(power) else 0):
        centre = float(peaks[k])
        for _ in range(3):
            mass, moment = 1e-300, 0.0
            first = max(0, int(centre - reach) + 1)
            for i in range(first, min(len(power), int(centre + reach) + 1)):
                weight = power[np.uint64(i)] * (1 - ((i - centre) * (1 / reach)) ** 2) ** 2
                mass, moment = mass + weight, moment + weight * (i - centre)
            centre += moment / mass
        centre = centre * step + (step - 1) / 2
        if count == 0 or centre > centres[count - 1] + 0.1 * fs:  # two peaks may meet
            centres[count], count = centre, count + 1
    return centres[:count]
