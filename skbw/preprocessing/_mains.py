"""Mains hum, found in the spectrum and then fitted between the QRS complexes."""

from math import ceil
from numbers import Real

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from skbw._artefacts.hum_fit import calm_weights, fit_hum, gain_of_sharp, half_period, sharp
from skbw.base._blocks import Reach, frames_of, joined
from skbw.base._params import Interval
from skbw.base._types import Estimate, Signals
from skbw.preprocessing._step import RecordStep

# All in seconds.
_FRAME, _MARGIN, _FADE = 20, 4, 2  # a long record is taken in cross-faded frames
_SHORTEST = 0.5  # in less than this, hum cannot be told from a wave
_FLAT = 0.2  # a constant this long is padding or a rail, and holds no hum

# All in Hz.
_TOLERANCE = 1.0  # how far the mains may be off its nominal frequency
_HARMONIC_TOLERANCE = 0.4  # how far a harmonic may be off its place
_FLANK = 6.0  # a peak is weighed against the spectrum this far to either side
_LOWEST, _HIGHEST = 20.0, 1000.0  # nothing is taken off outside these, unless it is asked for
_LOWEST_MAINS = 15.0  # railways run on 16.7

_MOST_FOLDED = 5  # the highest harmonic that is sought at its alias
_PROMINENCE = 7  # of a peak's power over the 90th percentile of its flanks; noise seldom has it
_NEGLIGIBLE = 0.002  # hum below this share of the QRS complexes' sharpness is left


class MainsFilter(RecordStep):
    """Take off mains hum and its harmonics, and leave a record without hum as it is.

    A notch filter rings after every QRS complex, hum or no hum. This step first looks for narrow
    peaks in the record's spectrum. To each one that it finds, it fits a sinusoid whose size and
    phase change slowly, and it gives the QRS complexes almost no weight in that fit. So it follows
    a frequency that is up to 1 Hz off, and hum that swells and fades, and hardly rings.

    All leads of a record get the same weights, so sums of leads still hold. Hum that the sampling
    has folded, such as 60 Hz at ``fs=100``, is found at its alias, if that is 20 Hz or more. Where
    hum starts or stops at once, some of it stays for half a second. A record shorter than that is
    left as it is.

    Parameters
    ----------
    frequency : float, default=None
        The nominal frequency in Hz, such as 16.7 beside a railway. None finds out for each record
        whether it is 50 or 60.
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> from skbw.datasets import make_ecg
    >>> clean = make_ecg(2, fs=500, random_state=0)
    >>> hum = 0.3 * np.sin(2 * np.pi * 59.9 * np.arange(5000) / 500)
    >>> bool(abs(MainsFilter(fs=500).fit_transform(clean + hum) - clean).max() < 0.01)
    True
    """

    _parameter_constraints = {
        "frequency": [Interval(Real, _LOWEST_MAINS, _HIGHEST, closed="both"), None]
    }
    _finds_zero_gaps = True

    def __init__(
        self, frequency: float | None = None, *, fs: float | None = None, n_jobs: int | None = None
    ) -> None:
        self.frequency = frequency
        self.fs = fs
        self.n_jobs = n_jobs

    def _apply(self, records: Signals) -> Signals:
        fs = self._fs
        nominals = (50.0, 60.0) if self.frequency is None else (float(self.frequency),)
        margin, step, fade = (round(each * fs) for each in (_MARGIN, _FRAME, _FADE))
        reach, n = Reach(margin, margin, step, fade), records.shape[-1]
        for record in records:
            hums = (_estimate(fs, nominals, record[:, each]) for each in frames_of(reach, 0, n))
            record -= joined(hums, reach, 0, n).baseline
        return records


def _estimate(fs: float, nominals: tuple[float, ...], signals: Signals) -> Estimate:
    """The hum in the leads of one frame."""
    hum = np.zeros(signals.shape)
    if signals.shape[1] >= _SHORTEST * fs and fs / 2 >= _LOWEST:
        signals = np.where(_is_flat(signals, fs), np.nan, signals)
        lowest = nominals[0] - _TOLERANCE if nominals[0] < _LOWEST else _LOWEST
        if frequencies := _Spectrum(signals, fs, lowest).hum_frequencies(nominals):
            hum = fit_hum(signals, frequencies, fs)
    return Estimate(hum, np.zeros(len(signals), bool))


def _is_flat(signals: Signals, fs: float) -> NDArray[np.bool_]:
    width = round(_FLAT * fs) | 1
    repeats = minimum_filter1d(signals[:, 1:] == signals[:, :-1], width)
    repeats = np.pad(maximum_filter1d(repeats, width), ((0, 0), (1, 1)))
    return repeats[:, 1:] | repeats[:, :-1]


class _Spectrum:
    """The amplitude of each lead at each frequency, with the QRS complexes left out."""

    def __init__(self, signals: Signals, fs: float, lowest: float) -> None:
        from scipy.signal.windows import tukey

        n, self.fs, self.lag = signals.shape[1], fs, ceil(fs / (2.5 * _HIGHEST))
        self.lowest, passed = lowest, sharp(signals, self.lag)
        weights = calm_weights(signals, fs) * tukey(n, 0.5) * ~np.isnan(passed)
        size = 2 * fft.next_fast_len(max(n, round(8 * fs)), real=True)
        frequencies = fft.rfftfreq(size, 1 / fs)
        sought = frequencies < 1.1 * _HIGHEST  # above that, the gain of `sharp` has zeros
        self.frequencies = frequencies[sought]
        self.amplitudes = np.abs(fft.rfft(weights * np.nan_to_num(passed), size)[:, sought])
        self.amplitudes *= 2 / np.maximum(weights.sum(axis=1, keepdims=True), 1)
        self.amplitudes[:, 1:] /= gain_of_sharp(self.frequencies[1:], self.lag, fs)
        sharpness = np.nan_to_num(np.abs(sharp(signals, half_period(55, fs))))
        self.negligible = _NEGLIGIBLE * np.quantile(sharpness, 0.99, axis=1)
        self.lobe = max(0.5, 3 * fs / n)  # a short record has wide peaks

    def hum_frequencies(self, nominals: tuple[float, ...]) -> list[float]:
        """Where there is hum: at the harmonics of the mains that shows most, or their aliases."""
        best, mains = 0.0, 0.0
        # A recorder's own notch may have left only harmonics.
        for harmonic in 1, 2, 3:
            for nominal in nominals:
                place = harmonic * nominal
                if harmonic == 1 or place < self.fs / 2:
                    size, found = self._peak(self._alias(place), _TOLERANCE)
                    if size > best:
                        # Folding mirrors every other band, and with it the offset.
                        sign = 1 if place % self.fs <= self.fs / 2 else -1
                        best = size
                        mains = nominal + sign * (found - self._alias(place)) / harmonic
        frequencies: list[float] = []
        for harmonic in range(1, int((_HIGHEST + _TOLERANCE) / mains) + 1) if best else ():
            if harmonic <= _MOST_FOLDED or harmonic * mains < self.fs / 2:
                size, found = self._peak(self._alias(harmonic * mains), _HARMONIC_TOLERANCE)
                if size and all(abs(found - other) > 0.2 for other in frequencies):
                    frequencies.append(found)
        return frequencies

    def _alias(self, frequency: float) -> float:
        return abs(frequency - self.fs * round(frequency / self.fs))

    def _peak(self, place: float, tolerance: float) -> tuple[float, float]:
        """The amplitude and frequency of a narrow peak near `place`; an amplitude of 0 if none."""
        distance = np.abs(self.frequencies - place)
        near = np.flatnonzero(distance <= tolerance)
        start = _TOLERANCE + self.lobe
        flanks = self.amplitudes[:, (distance > start) & (distance < start + _FLANK)]
        if place < self.lowest or not flanks.size:
            return 0.0, place
        peaks = self.amplitudes[:, near].max(axis=1)
        # The heart's own harmonics are narrow too, but have others of their size beside them.
        least = np.sqrt(_PROMINENCE) * np.quantile(flanks, 0.9, axis=1)
        least = np.maximum(np.maximum(least, 1.5 * flanks.max(axis=1)), self.negligible)
        if not (peaks > least).any():
            return 0.0, place
        lead = np.argmax(peaks * (peaks > least))
        top = near[self.amplitudes[lead, near].argmax()]
        # The vertex of a parabola places it between the bins. The spectrum is even about fs/2.
        above = top + 1 if top + 1 < len(distance) else top - 1
        left, right = self.amplitudes[lead, [top - 1, above]]
        bend = 2 * peaks[lead] - left - right
        shift = np.clip((right - left) / (2 * bend), -1, 1) if bend > 0 else 0
        return peaks[lead], (top + shift) * self.frequencies[1]
