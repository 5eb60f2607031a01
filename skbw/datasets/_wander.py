"""Wander on its own, added to a user's records, or added to synthetic ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skbw._arrays import as_numbers, check_no_infinity, is_record_list
from skbw._axis import check_time_axis
from skbw._rate import check_fs
from skbw.beats import find_beats
from skbw.datasets._common import (
    Seed,
    Signal,
    Spread,
    batch_shape,
    check_number,
    check_spread,
    draw,
    generator,
)
from skbw.datasets._ecg import make_ecg
from skbw.datasets._electrodes import Montage
from skbw.datasets._wander_kinds import KINDS, Kind
from skbw.preprocessing._lead_names import TWELVE_LEADS

_LUONG_RATE = 1.2  # Hz: the paper's 72 beats a minute


def make_wander(
    n_records: int = 40,
    *,
    duration: float = 10,
    fs: float = 500,
    n_leads: int = 1,
    kind: str | Sequence[str] = "ambulatory",
    amplitude: Spread | None = None,
    frequency: Spread | None = None,
    white_noise: float = 0,
    random_state: Seed = None,
) -> Signal:
    """Make baseline wander, or another disturbance, in mV.

    Each lead of each record gets its own. For leads that share electrodes, use `add_wander`.

    Parameters
    ----------
    n_records, duration, fs, n_leads
        As in `make_ecg`.
    kind : str or list of str, default="ambulatory"
        A list gives the sum of its kinds.

        - "ambulatory": noise of about 0.35 mV RMS, modelled on the first channel of record bw.
          It is as large near 0.1 Hz, and about 1.5 times as large from 0.2 to 2 Hz.
        - "recorded": a stretch of record bw of the MIT-BIH Noise Stress Test Database below
          3 Hz, through `load_record`.
        - "bump": the Gaussian of Hu et al. (2011), 3.5 mV high at 2 s.
        - "sinusoid": 0.5 mV at 0.15 to 0.4 Hz.
        - "butterworth": noise through Hu's fifth-order low-pass, here at 0.5 Hz, and scaled
          afterwards to the paper's mean of 0.6 and variance of 0.1.
        - "eigenfilter": noise through Hu's eigenfilter, which passes 0.5 Hz and stops 1 Hz.
        - "heart_rate": the sinusoid of Luong et al. (2014), 0.5 mV at the rate of the heart;
          1.2 Hz where there is no ECG to take it from.
        - "heart_rate_random": the same, with a height of 0.01 to 0.5 mV drawn for each cycle.
        - "breathing": uneven breaths of 0.15 mV, 12 to 20 a minute.
        - "drift": 1 mV RMS below 0.03 Hz.
        - "steps": electrode jumps of 0.3 to 1 mV that die away, one in 10 s.
        - "running": 0.3 mV at 105 to 180 steps a minute, and half as much at the stride.
        - "mains": 0.2 mV of hum near 50 Hz, with its third and fifth harmonics.
        - "muscle": bursts of noise of 0.05 mV RMS, strongest at 40 to 70 Hz.
    amplitude : float or (float, float), optional
        The largest absolute value of each signal's wander, or a range to draw it from.
        By default each kind has the size given above.
    frequency : float or (float, float), optional
        Replaces the kind's frequency, cutoff or rate of steps, in Hz. "bump" and "recorded"
        have none. One of 15 Hz or more goes to "mains" and "muscle", and one of up to 10 Hz to
        the other kinds.
    white_noise : float, default=0
        The standard deviation of white noise, added on top. Luong et al. use 0.02.
    random_state : int, RandomState or Generator, optional

    Returns
    -------
    wander : ndarray of shape (n_records, n_samples) or (n_records, n_leads, n_samples)

    Examples
    --------
    >>> wander = make_wander(2, kind=["breathing", "drift"], amplitude=0.5, random_state=0)
    >>> abs(wander).max(axis=1).round(3)
    array([0.5, 0.5])
    """
    wander = np.zeros(batch_shape(n_records, n_leads, duration, fs))
    source = Source(fs, kind, amplitude, None, frequency, white_noise, generator(random_state))
    for record in wander:
        record += source.wander_for(record, _LUONG_RATE)
    return wander[:, 0] if n_leads == 1 else wander


def add_wander(
    clean: Any,
    fs: float,
    *,
    kind: str | Sequence[str] = "ambulatory",
    amplitude: Spread | None = None,
    snr: Spread | None = None,
    frequency: Spread | None = None,
    white_noise: float = 0,
    random_state: Seed = None,
    leads: Sequence[str] | None = None,
) -> Any:
    """Add wander to a copy of your own clean records, to tune or test a remover on them.

    Parameters
    ----------
    clean : array-like, or list of arrays of unequal length
        One signal or a batch, with time last and the isoelectric level at zero. Gaps stay gaps.
    fs : float
        The sampling rate in Hz.
    kind, amplitude, frequency, white_noise, random_state
        As in `make_wander`. The default sizes suit signals in mV: for another unit give
        `amplitude` in that unit, or `snr`.
    snr : float or (float, float), optional
        Instead of `amplitude`: each signal's mean square over that of its wander, in dB.
    leads : sequence of str, optional
        The names of each record's leads, on the axis before time. The wander then arises at the
        electrodes, so that III = II − I and the other sums of leads still hold. Three or more limb
        leads share one size, which meets `amplitude` in the largest, or `snr` in all together.

    Returns
    -------
    noisy : ndarray in the shape of `clean`, or a list for a list of arrays

    Examples
    --------
    >>> from skbw.metrics import nrmse
    >>> clean = make_ecg(3, random_state=0)
    >>> round(nrmse(clean, add_wander(clean, 500, snr=20, random_state=0)), 3)
    0.1
    """
    rng = generator(random_state)
    source = Source(check_fs(fs, "add_wander"), kind, amplitude, snr, frequency, white_noise, rng)
    montage = None if leads is None else Montage(leads)

    def add(values: Any, first_record: int) -> Signal:
        noisy = as_numbers(values, "clean").astype(np.float64, order="C")
        check_time_axis(noisy.shape)
        if noisy.ndim == 0 or noisy.size == 0:
            raise ValueError(f"clean must hold signals, but its shape is {noisy.shape}.")
        is_record = listed or noisy.ndim == 1 or (noisy.ndim == 2 and montage is not None)
        records = noisy[np.newaxis] if is_record else noisy
        check_no_infinity(records, first_record, name="clean")
        source.disturb(noisy, montage)
        return noisy

    listed = is_record_list(clean)
    return [add(record, i) for i, record in enumerate(clean)] if listed else add(clean, 0)


def make_noisy_ecg(
    n_records: int = 40,
    *,
    duration: float = 10,
    fs: float = 500,
    n_leads: int = 1,
    heart_rate: Spread = (50, 110),
    varied: bool = True,
    st_shift: Spread | None = None,
    ectopic: Spread | None = None,
    kind: str | Sequence[str] = "ambulatory",
    amplitude: Spread | None = None,
    snr: Spread | None = None,
    frequency: Spread | None = None,
    white_noise: float = 0,
    random_state: Seed = None,
) -> tuple[Signal, Signal]:
    """Make ECG with wander, and the clean ECG under it: the X and y of a search.

    With several leads the wander arises at the electrodes, so that III = II − I still holds.

    Parameters
    ----------
    n_records, duration, fs, n_leads, heart_rate, varied, st_shift, ectopic, random_state
        As in `make_ecg`.
    kind, amplitude, snr, frequency, white_noise
        As in `add_wander`.

    Returns
    -------
    noisy, clean : ndarray of shape (n_records, n_samples) or (n_records, n_leads, n_samples)
        In mV.

    Examples
    --------
    >>> X, y = make_noisy_ecg(n_records=40, duration=10, fs=500, random_state=0)
    >>> X.shape, y.shape
    ((40, 5000), (40, 5000))
    """
    rng = generator(random_state)
    source = Source(fs, kind, amplitude, snr, frequency, white_noise, rng)
    clean, beats = make_ecg(
        n_records,
        duration=duration,
        fs=fs,
        n_leads=n_leads,
        heart_rate=heart_rate,
        varied=varied,
        st_shift=st_shift,
        ectopic=ectopic,
        return_beats=True,
        random_state=rng,
    )
    noisy = clean.copy()
    names = [*TWELVE_LEADS, *(f"ECG{number}" for number in range(12, n_leads))][:n_leads]
    montage = Montage(names) if n_leads > 1 else None
    for record, its_beats in zip(noisy.reshape(n_records, n_leads, -1), beats, strict=True):
        record += source.wander_for(record, _beats_a_second(its_beats, fs), montage)
    return noisy, clean


def _beats_a_second(beats: np.ndarray, fs: float) -> float:
    return fs / np.diff(beats).mean() if len(beats) > 1 else _LUONG_RATE


@dataclass
class Source:
    """The wander that a call asked for."""

    fs: float
    kind: str | Sequence[str]
    amplitude: Spread | None
    snr: Spread | None
    frequency: Spread | None
    white_noise: float
    rng: np.random.Generator

    def __post_init__(self) -> None:
        names = np.ravel(self.kind).tolist()
        if not names or not set(names) <= set(KINDS):
            raise ValueError(f"kind must be one or more of {', '.join(KINDS)}; got {self.kind!r}.")
        if self.amplitude is not None and self.snr is not None:
            raise ValueError("amplitude and snr both set the size of the wander: give only one.")
        check_number("white_noise", self.white_noise, 0)
        self.kinds = [KINDS[name] for name in names]
        for name, spread, low, high in [
            ("amplitude", self.amplitude, 0, np.inf),
            ("snr", self.snr, -200, 200),
            ("frequency", self.frequency, 0, np.inf),
        ]:
            if spread is not None:
                check_spread(name, spread, low, high)
        if self.frequency is not None and not any(map(self._takes_frequency, self.kinds)):
            check_spread("frequency", self.frequency, *self.kinds[0].limits)

    def disturb(self, signals: Signal, montage: Montage | None) -> None:
        """Add wander to a contiguous array in place: to each signal, or to each set of leads."""
        n_leads = 1 if montage is None else montage.check(signals.shape)
        for record in signals.reshape(-1, n_leads, signals.shape[-1]):
            record += self.wander_for(record, None, montage)

    def wander_for(
        self, record: Signal, heart: float | None, montage: Montage | None = None
    ) -> Signal:
        """Wander for a record's leads. `heart` is its rate in Hz, or None to find that out."""
        t = np.arange(record.shape[1]) / self.fs
        if montage is None or len(record) == 1:
            montage = Montage([""] * len(record))  # leads that share no electrode
        wander = np.zeros_like(record)
        for kind in self.kinds:
            spread = self.frequency if self._takes_frequency(kind) else kind.frequency
            if spread is None:
                spread = heart or _beats_a_second(find_beats(record, self.fs), self.fs)
            frequency = draw("frequency", spread, self.rng, *kind.limits)
            if kind.is_random:
                potentials = [kind.make(t, frequency, self.rng) for _ in montage.electrodes]
                wander += montage.weights @ potentials
            else:  # the same on every electrode would cancel
                wander += np.outer(montage.shares, kind.make(t, frequency, self.rng))
        for leads in montage.groups:
            wander[leads] *= self._scale(wander[leads], record[leads])
        if self.white_noise:
            shape = len(montage.electrodes), len(t)
            wander += montage.weights @ self.rng.normal(0, self.white_noise, shape)
        return wander

    def _takes_frequency(self, kind: Kind) -> bool:
        if self.frequency is None:
            return False
        return kind.limits[0] <= np.min(self.frequency) and np.max(self.frequency) <= kind.limits[1]

    def _scale(self, wander: Signal, signal: Signal) -> float:
        present = ~np.isnan(signal)
        wander, signal = wander[present], signal[present]
        if wander.any() and self.amplitude is not None:
            return draw("amplitude", self.amplitude, self.rng, 0) / np.abs(wander).max()
        if wander.any() and self.snr is not None:
            snr = draw("snr", self.snr, self.rng, -200, 200)
            return float(np.linalg.norm(signal) / np.linalg.norm(wander)) * 10 ** (-snr / 20)
        return 1.0
