"""How much of a slow, smooth cardiac wave survives, swept over its rate, width, place and size.

    python -m benchmarks.sweeps

A learnt remover erases what its examples lacked, so each sign is swept past its textbook range.
docs/beat-model.md gives the method, and `python -m benchmarks.pictures sweeps` draws the curves.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import signal

import skbw
from benchmarks.disease import SIGNS
from benchmarks.tables import print_tables, row, table
from skbw.benchmark import make_trials, peers
from skbw.datasets import load_annotations, load_record
from skbw.datasets._lifting import change_rate

FS, SECONDS = 250, 30
T = np.arange(SECONDS * FS) / FS
V2 = 7
butterworth = peers()["Butterworth 0.5 Hz"]


@cache
def hosts(records=("mitdb/100", "mitdb/101", "mitdb/113")):
    """Sinus rhythm with its own wander, slowed by a sixth; and its beats in seconds."""
    found = []
    for name in records:
        lead, labels = load_record(name).signals[0], load_annotations(name)
        beats = labels.samples[np.isin(labels.symbols, list("NLRAV"))] / 300
        for start in 72, 360, 720, 1080:
            x = change_rate(lead[300 * start :][: 300 * SECONDS], 300, FS)
            found.append((x, beats[(beats >= start) & (beats < start + SECONDS)] - start))
    return found


@cache
def tachycardias():
    """Leads of real ventricular tachycardia, and their rates a minute."""
    found, high_pass = [], signal.butter(4, 1, "high", fs=FS, output="sos")
    for name, start in ("422", 1364), ("422", 1426), ("422", 1488), ("607", 1584):
        leads = np.nan_to_num(load_record(f"vfdb/{name}").signals[:, start * FS :][:, : 16 * FS])
        for x in signal.sosfiltfilt(high_pass, leads, padtype="even", padlen=3 * FS):
            period = max(range(55, 150), key=lambda lag, x=x: x[lag:] @ x[:-lag])
            found.append((x, 60 * FS / period))
    return found


def replayed(rate):
    """As drugs or potassium slow and widen a tachycardia."""
    return [
        np.resize(change_rate(np.r_[x, x[::-1]], rate, round(own)), len(T))
        for x, own in tachycardias()
    ]


def hump(t, start, stop):
    return np.sin(np.pi * np.clip((t - start) / (stop - start), 0, 1)) ** 2


def faint_noise():
    return np.random.default_rng(0).normal(0, 0.006, len(T))


def asystole():
    return 0.1 * np.sin(1.4 * T) + faint_noise()


def paused(x, beats, seconds):
    """The host without its beats for so long; when that starts; and a window that is 1 there."""
    start = beats[8] + 0.6
    stop = beats[beats.searchsorted(start + seconds)] - 0.3
    window = np.clip(10 * np.minimum(T - start, stop - T), 0, 1)
    levels = [x[abs(T - at) < 0.024].mean() for at in (start, stop)]
    return x + window * (np.interp(T, [start, stop], levels) + faint_noise() - x), start, window


# Each of these gives cases: a recording without the sign, the sign, and their rate.
def ventricular_rhythm(rate):
    return [(asystole(), wave, FS) for wave in replayed(rate)]


def ventricular_run(rate):
    pauses = (paused(*host, 5) for host in hosts())
    return [(x, window * wave, FS) for (x, _, window), wave in zip(pauses, replayed(rate))]  # noqa: B905


def sine_wave(rate):
    phases = (2 * np.pi * rate / 60 * T + 0.3 * np.sin(0.9 * T + k) for k in range(6))
    return [
        (asystole(), 0.8 * np.sin(phase) + 0.048 * k * np.sin(2 * phase + k), FS)
        for k, phase in enumerate(phases)
    ]


def escape_beats(milliseconds):
    def beat(t, half=milliseconds / 2000):
        return 0.8 * hump(t, -half, half) - 0.4 * hump(t, half - 0.05, half + 0.35)

    pauses = (paused(*host, 4.5) for host in hosts())
    return [(x, beat(T - start - 1.2) + beat(T - start - 3.2), FS) for x, start, _ in pauses]


def giant_tu(beats, count, share):
    """A wave in `count` cycles from the eleventh on, which ends at this share of each."""
    cycles = zip(beats[10 : 10 + count], np.diff(beats)[10 : 10 + count], strict=True)
    return -0.5 * sum(hump(T - at, 0.15, share * rr) for at, rr in cycles)


def tu_waves(percent):
    return [(x, giant_tu(beats, 3, percent / 100), FS) for x, beats in hosts()]


def atrial_flutter(rate):
    wave = 0.12 * signal.sawtooth(2 * np.pi * rate / 60 * T, 0.7)
    return [(x, wave, FS) for x, _ in hosts()]


@cache
def twelve_leads(condition):
    """The trials in which lead V2 is not the one that moves."""
    trials = make_trials(condition)
    if "moving" in condition:
        trials = [each for each in trials if each.wander.std(axis=1).argmax() != V2]
    return trials[:10]


def in_one_lead(condition, sign, is_single):
    def cases(millivolts):
        times, shape = SIGNS[sign]
        shape = millivolts * np.divide(shape, np.abs(shape).max())
        for trial in twelve_leads(condition):
            points, wave = trial.j_points / trial.fs, np.zeros(trial.clean.shape)
            for at in points[len(points) // 2 :][:1] if is_single else points:
                wave[V2] += np.interp(trial.times - at, times, shape)
            yield trial.recorded, wave, trial.fs

    return cases


class Sweep(NamedTuple):
    cases: Callable
    axis: str
    values: tuple
    least: float | None = None  # the share that must stay; None for nine tenths of the filter's


RATES, SIZES = (40, 45, 60, 80, 100, 120, 150, 180), (0.2, 0.4, 0.8, 1.6)
SWEEPS = {
    "Ventricular rhythm": Sweep(ventricular_rhythm, "Beats a minute", RATES),
    "Ventricular run of 5 s": Sweep(ventricular_run, "Beats a minute", RATES),
    "Sine-wave rhythm": Sweep(sine_wave, "Waves a minute", RATES),
    "Escape beats in a pause": Sweep(escape_beats, "QRS, ms", (120, 200, 280, 360, 440, 520, 600)),
    "Giant TU waves in three beats": Sweep(
        tu_waves, "Their end, % of RR", (50, 60, 70, 80, 90, 98)
    ),
    "Atrial flutter": Sweep(atrial_flutter, "Waves a minute", (130, 150, 170, 190, 220, 260, 320)),
    "Coved ST in V2 alone, one beat": Sweep(
        in_one_lead("12 quiet", "Coved ST elevation", True), "mV", SIZES, 0.95
    ),
    "Inverted T in V2 alone, one beat": Sweep(
        in_one_lead("12 recorded", "Giant inverted T wave", True), "mV", SIZES, 0.95
    ),
    "Coved ST in V2, another lead moving": Sweep(
        in_one_lead("12 one moving", "Coved ST elevation", False), "mV", SIZES, 0.95
    ),
}


def share_retained(remove, x, wave, fs, counted=None):
    """The regression of what the wave does to the result on the wave, less a second at each end."""
    inner = np.s_[..., round(fs) : -round(fs)]
    effect = remove(x + wave, fs) - remove(x, fs)
    counted = (wave if counted is None else counted)[inner]
    return np.vdot(effect[inner], counted) / np.vdot(wave[inner], counted)


@cache
def curve(name, remove):
    """For each value, the share that four cases in five retain."""
    sweep = SWEEPS[name]
    shares = (
        [share_retained(remove, *case) for case in sweep.cases(each)] for each in sweep.values
    )
    return np.array([np.quantile(each, 0.2) for each in shares])


def shortfalls(name):
    """The values at which the beat model retains too little."""
    ours, sweep = curve(name, skbw.remove_baseline), SWEEPS[name]
    return np.compress(~(ours >= (sweep.least or 0.9 * curve(name, butterworth))), sweep.values)


def least():
    table("Sign", "Least share retained", "At", "The filter's there", "Points that fall short")
    for name, sweep in SWEEPS.items():
        ours, theirs = (curve(name, each) for each in (skbw.remove_baseline, butterworth))
        k, short = ours.argmin(), f"{len(shortfalls(name))} of {len(ours)}"
        row(name, f"{ours[k]:.2f}", sweep.values[k], f"{theirs[k]:.2f}", short)


if __name__ == "__main__":
    print_tables(__doc__, least)
