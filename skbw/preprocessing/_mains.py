"""Mains hum, found in the spectrum and then fitted between the QRS complexes."""

from functools import partial
from math import ceil
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from skbw.base._blocks import Reach, estimate_block
from skbw.base._params import Interval
from skbw.base._types import Estimate, Signals
from skbw.preprocessing._step import RecordStep

# All in seconds.
_FRAME, _MARGIN, _FADE = 20, 4, 2  # a long record is taken in cross-faded frames
_SHORTEST = 0.5  # in less than this, hum cannot be told from a wave
_BIN = 0.02  # weights and amplitudes are found once in so long
_FLOOR_WINDOW = 1.0  # the usual activity is the median over this long
_SMOOTHING = 0.3  # the standard deviation of the Gaussian window of the fit
_FLAT = 0.2  # a constant this long is padding or a rail, and holds no hum

# All in Hz.
_TOLERANCE = 1.0  # how far the mains may be off its nominal frequency
_HARMONIC_TOLERANCE = 0.4  # how far a harmonic may be off its place
_FLANK = 6.0  # a peak is weighed against the spectrum this far to either side
_LOWEST, _HIGHEST = 20.0, 1000.0  # nothing is taken off outside these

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
        The nominal frequency in Hz. None finds out for each record whether it is 50 or 60.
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

    _parameter_constraints = {"frequency": [Interval(Real, _LOWEST, _HIGHEST, closed="both"), None]}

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
        reach, estimate = Reach(margin, margin, step, fade), partial(_estimate, fs, nominals)
        for record in records:
            record -= estimate_block(estimate, reach, record, 0, record.shape[1]).baseline
        return records


def _estimate(fs: float, nominals: tuple[float, ...], signals: Signals) -> Estimate:
    """The hum in the leads of one frame."""
    hum = np.zeros(signals.shape)
    if signals.shape[1] >= _SHORTEST * fs and fs / 2 >= _LOWEST:
        signals = np.where(_is_flat(signals, fs), np.nan, signals)
        frequencies = _Spectrum(signals, fs).hum_frequencies(nominals)
        if frequencies:
            # The hum hides the small waves, so a first fit only serves to find better weights.
            rough = _fit(signals, _weights(signals, fs), frequencies, fs)
            weights = _weights(signals - rough, fs)
            for _ in range(2):  # fitting what is left makes up for the window's smoothing
                hum += _fit(signals - hum, weights, frequencies, fs)
            hum[np.isnan(signals)] = 0
    return Estimate(hum, np.zeros(len(signals), bool))


def _is_flat(signals: Signals, fs: float) -> NDArray[np.bool_]:
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    width = round(_FLAT * fs) | 1
    repeats = minimum_filter1d(signals[:, 1:] == signals[:, :-1], width)
    repeats = np.pad(maximum_filter1d(repeats, width), ((0, 0), (1, 1)))
    return repeats[:, 1:] | repeats[:, :-1]


def _sharp(signals: Signals, lag: int) -> Signals:
    """Each sample less the mean of two at `lag`: a high-pass that does not spread a QRS complex."""
    sharp = np.full(signals.shape, np.nan)
    sharp[:, lag:-lag] = signals[:, lag:-lag] - (signals[:, : -2 * lag] + signals[:, 2 * lag :]) / 2
    return sharp


def _gain(frequency: float, lag: int, fs: float) -> float:
    """That of `_sharp`."""
    return 1 - np.cos(2 * np.pi * frequency * lag / fs)


def _half_period(frequency: float, fs: float) -> int:
    return max(1, round(fs / (2 * frequency)))


def _bins(n_samples: int, fs: float) -> tuple[NDArray[np.intp], Signals]:
    """Where each bin starts, and its middle."""
    starts = np.arange(0, n_samples, ceil(_BIN * fs))
    return starts, (starts + np.append(starts[1:], n_samples) - 1) / 2


def _weights(signals: Signals, fs: float) -> Signals:
    """For each sample: near 1 where the leads are as calm as usual, and near 0 in a QRS complex."""
    from scipy.ndimage import maximum_filter1d, median_filter

    starts, middles = _bins(signals.shape[1], fs)
    squares = _sharp(signals, _half_period(55, fs)) ** 2
    counts = np.add.reduceat(~np.isnan(squares), starts, axis=1, dtype=np.float64)
    power = np.add.reduceat(np.nan_to_num(squares), starts, axis=1) / np.maximum(counts, 1)
    excess = np.zeros(len(starts))
    for lead, present in zip(power, counts > 0, strict=True):
        if lead.any():
            lead = maximum_filter1d(lead, 3)[present]
            floor = median_filter(lead, round(_FLOOR_WINDOW / _BIN) | 1, mode="reflect")
            excess[present] += lead / (floor + 1e-6 * lead.mean())
    excess /= np.maximum(((counts > 0) & power.any(axis=1, keepdims=True)).sum(axis=0), 1)
    return np.interp(np.arange(signals.shape[1]), middles, 1 / (1 + (excess / 3) ** 3))


class _Spectrum:
    """The amplitude of each lead at each frequency, with the QRS complexes left out."""

    def __init__(self, signals: Signals, fs: float) -> None:
        from scipy import fft
        from scipy.signal.windows import tukey

        n, self.fs, self.lag = signals.shape[1], fs, ceil(fs / (2.5 * _HIGHEST))
        sharp = _sharp(signals, self.lag)
        weights = _weights(signals, fs) * tukey(n, 0.5) * ~np.isnan(sharp)
        size = 2 * fft.next_fast_len(max(n, round(8 * fs)), real=True)
        frequencies = fft.rfftfreq(size, 1 / fs)
        sought = frequencies < 1.1 * _HIGHEST  # above that, the gain of `sharp` has zeros
        self.frequencies = frequencies[sought]
        self.amplitudes = np.abs(fft.rfft(weights * np.nan_to_num(sharp), size)[:, sought])
        self.amplitudes *= 2 / np.maximum(weights.sum(axis=1, keepdims=True), 1)
        self.amplitudes[:, 1:] /= _gain(self.frequencies[1:], self.lag, fs)
        sharpness = np.nan_to_num(np.abs(_sharp(signals, _half_period(55, fs))))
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
        if place < _LOWEST or not flanks.size:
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
        left, right = self.amplitudes[
            lead, [top - 1, top + 1 if top + 1 < len(distance) else top - 1]
        ]
        bend = 2 * peaks[lead] - left - right
        shift = np.clip((right - left) / (2 * bend), -1, 1) if bend > 0 else 0
        return peaks[lead], (top + shift) * self.frequencies[1]


def _fit(signals: Signals, weights: Signals, frequencies: list[float], fs: float) -> Signals:
    """The sum of a sinusoid for each frequency, each by weighted least squares about every time."""
    from scipy.ndimage import gaussian_filter1d

    n = signals.shape[1]
    samples, (starts, middles) = np.arange(n), _bins(n, fs)

    def local_sum(values: NDArray[np.inexact]) -> NDArray[np.inexact]:
        sums = np.add.reduceat(values, starts, axis=1)
        return gaussian_filter1d(sums, _SMOOTHING * fs / ceil(_BIN * fs), mode="constant")

    hum = np.zeros(signals.shape)
    for frequency in frequencies:
        lag = _half_period(frequency, fs)
        sharp = _sharp(signals - hum, lag) / _gain(frequency, lag, fs)
        absent = np.isnan(sharp)
        sharp[absent] = 0
        counted = weights * ~(absent[:1] if (absent == absent[0]).all() else absent)
        carrier = np.exp(-2j * np.pi * frequency / fs * samples)
        # Near half the rate a sine and a cosine look alike. `image` and the 1% allow for that.
        total = 1.01 * local_sum(counted) + 1e-12
        image, sums = local_sum(counted * carrier**2), local_sum(sharp * (counted * carrier))
        phasors = 2 * (sums * total - sums.conj() * image) / (total**2 - np.abs(image) ** 2)
        for lead, phasor in zip(hum, phasors, strict=True):
            lead += (np.interp(samples, middles, phasor) * carrier.conj()).real
    return hum
