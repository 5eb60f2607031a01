"""Synthetic ECG from the model of McSharry et al. (2003).

The model's z equation is the derivative of five Gaussians in the beat's phase, plus a pull
toward a breathing baseline. That pull is what adds wander and moves the isoelectric level, so it
is left out here. What remains integrates exactly, to Gaussians of height a·b².
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from skbw.datasets._common import Seed, Signal, Spread, batch_shape, draw, generator, shaped_noise

P, Q, R, S, T = range(5)
_ANGLES = np.radians([-70, -15, 0, 15, 100])
_ANGLE_POWERS = np.array([0.5, 1, 0, 1, 0.5])
_WIDTHS = np.array([0.25, 0.1, 0.1, 0.1, 0.4])
_HEIGHTS = 4 * np.array([1.2, -5, 30, -7.5, 0.75]) * _WIDTHS**2  # R is 1.2 mV

# Directions of I, II, III, aVR, aVL, aVF and V1 to V6, with x left, y down and z forward.
_I, _II = np.array([1.0, 0, 0]), np.array([0.5, 0.75**0.5, 0])
_LIMBS = [_I, _II, _II - _I, -(_I + _II) / 2, _I - _II / 2, _II - _I / 2]
_CHEST = [1.4 * np.array([np.cos(a), 0, np.sin(a)]) for a in np.radians([115, 95, 75, 55, 30, 0])]
_LEADS = np.array(_LIMBS + _CHEST)
# Each wave's direction has a part at right angles to lead II, which the other leads show.
_ACROSS_II = np.array([[0.75**0.5, -0.5, 0], [0, 0, 1]])
_TILTS = np.array([[0.1, 0.2], [0.3, -0.8], [0.25, -0.2], [0.0, 1.6], [0.25, 0.6]])


class _Beat(NamedTuple):
    """The waves P, Q, R, S and T of one kind of beat. Angles and widths are in radians."""

    angles: Signal
    widths: Signal
    heights: Signal  # (5, n_leads), in mV
    st_level: Signal  # (n_leads,)
    t_lean: float  # how much slower T rises than it falls


def make_ecg(
    n_records: int = 40,
    *,
    duration: float = 10,
    fs: float = 500,
    n_leads: int = 1,
    heart_rate: Spread = (50, 110),
    varied: bool = True,
    st_shift: Spread | None = None,
    ectopic: Spread | None = None,
    return_beats: bool = False,
    random_state: Seed = None,
) -> Any:
    """Make clean ECG in mV, with no wander and the isoelectric level at zero.

    The model is that of McSharry et al. (2003). Where a range ``(low, high)`` is given for a
    number, each record draws its own value from it.

    Parameters
    ----------
    n_records : int, default=40
    duration : float, default=10
        Seconds in each record.
    fs : float, default=500
        The sampling rate in Hz.
    n_leads : int, default=1
        One lead is lead II. Several are I, II, III, aVR, aVL, aVF and V1 to V6, in that order,
        and after those leads in random directions.
    heart_rate : float or (float, float), default=(50, 110)
        Mean beats a minute, from 20 to 250.
    varied : bool, default=True
        Give each record its own sizes, widths and polarities of the waves, in the ranges of
        adult ECG. If False, every record has the paper's waves, with an R of 1.2 mV.
    st_shift : float or (float, float), optional
        The ST level of lead II in mV. By default a third of varied records have a shift.
    ectopic : float or (float, float), optional
        The share of beats that come early, up to 0.5; two in three of them are ventricular.
        By default a quarter of varied records have some.
    return_beats : bool, default=False
        Also return where the beats are.
    random_state : int, RandomState or Generator, optional

    Returns
    -------
    clean : ndarray of shape (n_records, n_samples) or (n_records, n_leads, n_samples)
    beats : list of ndarray
        Only with `return_beats`: the sample numbers of each record's R waves.

    Examples
    --------
    >>> make_ecg(3, n_leads=12, random_state=0).shape
    (3, 12, 5000)
    >>> _, beats = make_ecg(1, heart_rate=60, varied=False, return_beats=True, random_state=0)
    >>> len(beats[0])
    10
    """
    clean = np.zeros(batch_shape(n_records, n_leads, duration, fs))
    rng, beats = generator(random_state), []
    for record in clean:
        rate = draw("heart_rate", heart_rate, rng, 20, 250)
        usual_shift = (-0.2, 0.2) if varied and rng.random() < 1 / 3 else 0
        usual_share = (0.05, 0.2) if varied and rng.random() < 1 / 4 else 0
        shift = draw("st_shift", usual_shift if st_shift is None else st_shift, rng, -5, 5)
        share = draw("ectopic", usual_share if ectopic is None else ectopic, rng, 0, 0.5)
        beats.append(_fill(record, fs, rate, shift, share, varied, rng))
    signals = clean[:, 0] if n_leads == 1 else clean
    return (signals, beats) if return_beats else signals


def _fill(
    record: Signal,
    fs: float,
    rate: float,
    st_shift: float,
    ectopic: float,
    varied: bool,
    rng: np.random.Generator,
) -> NDArray[np.intp]:
    """Draw one record's beats into it, and return where they are."""
    n_leads, n_samples = record.shape
    leads = np.vstack([_LEADS, rng.normal(0, 0.6, (max(n_leads - 12, 0), 3))])
    leads = leads[:n_leads] if n_leads > 1 else _II[np.newaxis]
    variability = rng.uniform(0.01, 0.05) if varied else 1 / 60
    times, periods = _sinus_rhythm(n_samples / fs, rate, variability, rng)
    times, ventricular = _make_early(times, ectopic, rng)
    sizes = 1 + varied * rng.normal(0, 0.025, len(times))
    normal = _normal_beat(rate, st_shift, leads, varied, rng)
    for beat, which in ((normal, ~ventricular), (_ventricular_beat(rate, leads, rng), ventricular)):
        if which.any():
            _add_beats(record, fs, beat, times[which], periods[which], sizes[which])
    samples = np.rint(times * fs).astype(np.intp)
    return samples[(samples >= 0) & (samples < n_samples)]


def _sinus_rhythm(
    seconds: float, rate: float, variability: float, rng: np.random.Generator
) -> tuple[Signal, Signal]:
    """The times and RR intervals of beats, from before the record's start to after its end."""

    def gain(f: Signal) -> Signal:
        mayer, breathing = (np.exp(-0.5 * ((f - peak) / 0.01) ** 2) for peak in (0.1, 0.25))
        return np.sqrt(0.5 * mayer + breathing)

    margin, step = 4, 0.25
    rr = 60 / rate * (1 + variability * shaped_noise(gain, seconds + 2 * margin, 1 / step, rng))
    grid, count = np.arange(len(rr)) * step - margin, np.cumsum(step / rr)
    times = np.interp(np.arange(count[0] + rng.random(), count[-1]), count, grid)
    return times, np.interp(times, grid, rr)


def _make_early(
    times: Signal, share: float, rng: np.random.Generator
) -> tuple[Signal, NDArray[np.bool_]]:
    """Move a share of the beats forward, never two in a row, and say which are ventricular."""
    early, times = np.zeros(len(times), dtype=bool), times.copy()
    for i in np.flatnonzero(rng.random(len(times)) < share / (1 - share)):
        early[i] = i > 0 and not early[i - 1]
    moved = np.flatnonzero(early)
    times[moved] -= rng.uniform(0.2, 0.35, len(moved)) * (times[moved] - times[moved - 1])
    return times, early & (rng.random(len(times)) < 2 / 3)


def _at_rate(rate: float) -> tuple[Signal, Signal]:
    h = np.sqrt(rate / 60)
    return _ANGLES * h**_ANGLE_POWERS, _WIDTHS * h


def _project(tilts: Signal, leads: Signal) -> Signal:
    """How large each wave is in each lead, if it is 1 in lead II."""
    return (_II + tilts @ _ACROSS_II) @ leads.T


def _normal_beat(
    rate: float, st_shift: float, leads: Signal, varied: bool, rng: np.random.Generator
) -> _Beat:
    angles, widths = _at_rate(rate)
    heights, tilts, lean = _HEIGHTS.copy(), _TILTS, 1.0
    if varied:
        # The paper's QRS lasts 160 ms, as in bundle branch block, and its P and T are tall.
        qrs = rng.uniform(0.5, 0.75) if rng.random() < 0.9 else rng.uniform(0.8, 1.0)
        qrs *= np.sqrt(rate / 60)  # a real QRS hardly narrows as the rate rises
        angles *= [rng.uniform(0.7, 0.95), qrs, 1, qrs, rng.uniform(0.92, 1.08)]
        widths *= [rng.uniform(0.45, 0.65), qrs, qrs, qrs, rng.uniform(0.5, 0.7)]
        heights *= rng.uniform([0.2, 0.0, 0.7, 0.2, 0.3], [0.6, 1.0, 1.3, 1.8, 1.0])
        heights *= rng.uniform(0.65, 1.35)
        heights[T] *= -0.8 if rng.random() < 0.2 else 1
        tilts = tilts + rng.normal(0, 0.2, (5, 2)) + rng.normal(0, 0.2, 2)
        lean = rng.uniform(1.1, 1.6)
    gains = _project(tilts, leads)
    return _Beat(angles, widths, heights[:, np.newaxis] * gains, st_shift * gains[T], lean)


def _ventricular_beat(rate: float, leads: Signal, rng: np.random.Generator) -> _Beat:
    """No P, a wide QRS, and an ST segment and T wave that oppose it."""
    angles, widths = _at_rate(rate)
    wide = rng.uniform(1.4, 1.9) * np.sqrt(rate / 60)
    size = rng.choice([-1, 1]) * rng.uniform(0.9, 1.8)
    gains = size * _project(rng.normal(0, 0.5, 2), leads)
    return _Beat(
        angles * [1, 1, 1, wide * 0.8, 1.05],
        widths * [1, 1, wide, wide * 0.8, 0.75],
        np.outer([0, 0, 1, -rng.uniform(0, 0.2), -rng.uniform(0.2, 0.35)], gains),
        -0.06 * gains,
        1.3,
    )


def _add_beats(
    record: Signal, fs: float, beat: _Beat, times: Signal, periods: Signal, sizes: Signal
) -> None:
    angles, widths = beat.angles, beat.widths
    per_radian = fs * periods.max() / (2 * np.pi)
    first = np.floor((angles - 6 * widths).min() * per_radian)
    last = np.ceil((angles + 6 * widths).max() * per_radian)
    heights = np.vstack([beat.heights, beat.st_level]).T
    for start in range(0, len(times), 256):  # so that a long record takes little memory
        time, period, size = (a[start : start + 256, np.newaxis] for a in (times, periods, sizes))
        samples = (np.rint(time * fs) + np.arange(first, last + 1)).astype(np.intp)
        inside = (samples >= 0) & (samples < record.shape[1])
        phase = (2 * np.pi * (samples / fs - time) / period)[inside]
        z = (phase - angles[:, np.newaxis]) / widths[:, np.newaxis]
        st_segment = ndtr(2 * z[S]) * ndtr(-2 * z[T])
        z[T, z[T] < 0] /= beat.t_lean
        waves = np.vstack([np.exp(-0.5 * z**2), st_segment]) * (size * inside)[inside]
        for lead, values in zip(record, heights @ waves, strict=True):
            np.add.at(lead, samples[inside], values)
