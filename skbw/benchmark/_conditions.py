"""What real recordings suffer from. Each condition turns a plain trial into a harder one.

A plain trial of one lead has recorded wander, and one of twelve leads has none. Published figures
depend on the order of the conditions and of their random draws: add to the end only.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from skbw.benchmark._noise import MOTION, MUSCLE, SLOW_MOTION, WANDER, Band, Noise
from skbw.benchmark._trial import Trial
from skbw.datasets._common import Signal
from skbw.datasets._devices import DEVICES
from skbw.datasets._lifting import change_rate
from skbw.datasets._wander_kinds import electrode_pop

_N_ELECTRODES = 9  # RA, LA, LL and V1 to V6
_LEADS_II_AND_V5 = [1, 10]


class Condition(NamedTuple):
    apply: Callable[[Trial, Noise], Trial]
    description: str
    from_twelve_leads: bool = False


def _stretch(band: Band, trial: Trial, noise: Noise) -> Signal:
    return noise.stretch(band, trial.fs, trial.clean.shape[-1])


def _add(trial: Trial, wander: Any, **changes: Any) -> Trial:
    return replace(trial, wander=trial.wander + wander, **changes)


def _hold(trial: Trial, where: Any, value: float, unscored: Any) -> Trial:
    """The recording stands at `value`, and hides the heart."""
    return _add(trial, np.where(where, value - trial.recorded, 0), unscored=unscored)


def _move_beats(trial: Trial, move: Callable[[Any], Any]) -> Trial:
    pq, j, st = map(move, (trial.pq_points, trial.j_points, trial.st_points))
    return replace(trial, pq_points=pq, j_points=j, st_points=st)


def _pop(times: Signal, start: float, height: float, rng: np.random.Generator) -> Signal:
    """A pop of random speed, up or down."""
    rise, decay, sign = rng.uniform(0.004, 0.04), rng.uniform(0.5, 4), rng.choice([-1, 1])
    return electrode_pop(times, start, sign * height, rise, decay)


def _as_it_is(trial: Trial, noise: Noise) -> Trial:
    return trial


def _scaled_wander(trial: Trial, noise: Noise, *, times: float) -> Trial:
    return replace(trial, wander=times * trial.wander)


def _at_100_hz(trial: Trial, noise: Noise) -> Trial:
    fs = trial.fs
    clean, wander = change_rate(trial.clean, fs, 100), change_rate(trial.wander, fs, 100)
    trial = replace(trial, fs=100, clean=clean, wander=wander)
    return _move_beats(trial, lambda points: (points * 100 / fs).astype(np.intp))


def _strip(trial: Trial, noise: Noise) -> Trial:
    start = noise.rng.integers(round(trial.fs), round(5 * trial.fs))
    part = slice(start, start + round(2.5 * trial.fs))
    trial = replace(trial, clean=trial.clean[part], wander=trial.wander[part], margin=0)
    return _move_beats(trial, lambda points: points - start)


def _hum(trial: Trial, noise: Noise, *, mains: float) -> Trial:
    phase = 2 * np.pi * (mains + noise.rng.uniform(-0.2, 0.2)) * trial.times
    hum = 0.3 * np.sin(phase)
    if trial.fs > 6.1 * mains:  # the rate has room for the third harmonic
        hum += 0.06 * np.sin(3 * phase)
    return replace(trial, interference=hum * (1 + 0.2 * np.sin(trial.times)))


def _muscle(trial: Trial, noise: Noise) -> Trial:
    return replace(trial, interference=_stretch(MUSCLE, trial, noise))


def _steps(trial: Trial, noise: Noise) -> Trial:
    times, rng = trial.times, noise.rng
    for earliest in np.arange(0, times[-1] - 5, 10):
        start, height = earliest + rng.uniform(1, 4.5), rng.uniform(0.5, 3)
        trial = _add(trial, _pop(times, start, height, rng))
    return trial


def _rail(trial: Trial, noise: Noise) -> Trial:
    middle, half = noise.rng.uniform(3, 7), noise.rng.uniform(0.5, 1.5)
    distance = abs(trial.times - middle)
    return _hold(trial, distance < half, 5.0, unscored=distance < half + 0.05)


def _padded(trial: Trial, noise: Noise) -> Trial:
    times = trial.times
    padding = (times < noise.rng.uniform(1, 2)) | (times > times[-1] - 1.5)
    return _hold(_add(trial, 2.0), padding, 0.0, unscored=padding)


def _running(trial: Trial, noise: Noise) -> Trial:
    cadence, shift = noise.rng.uniform(1.75, 3), noise.rng.uniform(0, 6)
    phase = 2 * np.pi * (cadence * trial.times + 0.1 * np.sin(trial.times + shift))
    return _add(trial, 0.3 * np.sin(phase) + 0.15 * np.sin(phase / 2 + 1))


def _slow_motion(trial: Trial, noise: Noise) -> Trial:
    return replace(trial, wander=_stretch(SLOW_MOTION, trial, noise))


def _whole_motion(trial: Trial, noise: Noise) -> Trial:
    return replace(trial, wander=_stretch(MOTION, trial, noise) / 2, scored_below=3)


def _faster(trial: Trial, noise: Noise, *, times: float) -> Trial:
    return replace(trial, fs=trial.fs * times, margin=trial.margin / times)


def _in_twelve_leads(electrodes: Signal) -> Signal:
    right, left, foot, *chest = electrodes
    limbs = right + left + foot
    bipolar = [left - right, foot - right, foot - left]
    augmented = [(3 * each - limbs) / 2 for each in (right, left, foot)]
    return np.array([*bipolar, *augmented, *(each - limbs / 3 for each in chest)])


def _at_one_electrode(potential: Signal, rng: np.random.Generator) -> Signal:
    electrodes = np.zeros((_N_ELECTRODES, len(potential)))
    electrodes[rng.integers(_N_ELECTRODES)] = potential
    return _in_twelve_leads(electrodes)


def _every_electrode(trial: Trial, noise: Noise) -> Trial:
    electrodes = np.array([_stretch(WANDER, trial, noise) for _ in range(_N_ELECTRODES)])
    return _add(trial, _in_twelve_leads(electrodes / np.sqrt(2)))  # a lead takes two of them


def _loose_electrode(trial: Trial, noise: Noise) -> Trial:
    return _add(trial, _at_one_electrode(3 * _stretch(WANDER, trial, noise), noise.rng))


def _popping_electrode(trial: Trial, noise: Noise) -> Trial:
    start = noise.rng.uniform(2, 8)
    wander = _at_one_electrode(_pop(trial.times, start, 5, noise.rng), noise.rng)
    return _add(trial, wander, unscored=abs(trial.times - start) < 0.5)


def _moving_electrodes(trial: Trial, noise: Noise, *, count: int) -> Trial:
    electrodes = np.zeros((_N_ELECTRODES, len(trial.times)))
    for which in noise.rng.choice(_N_ELECTRODES, count, replace=False):
        electrodes[which] = _stretch(MOTION, trial, noise)
    return _add(trial, _in_twelve_leads(electrodes), scored_below=3)


def _beside(trial: Trial, noise: Noise, *, spoil: Callable[..., Signal]) -> Trial:
    clean, wander = trial.clean[_LEADS_II_AND_V5], _stretch(WANDER, trial, noise)
    wander = np.array([wander, spoil(clean[1], trial, noise) - clean[1]])
    return replace(trial, clean=clean, wander=wander, unscored=np.array([[False], [True]]))


def _clipped(lead: Signal, trial: Trial, noise: Noise) -> Signal:
    return np.clip(lead + 4 * _stretch(MOTION, trial, noise), -3, 3)


def _dead(lead: Signal, trial: Trial, noise: Noise) -> Signal:
    flickers = noise.rng.random(len(lead)) < 1.2 / trial.fs
    pulses = trial.times % 1 < 0.1
    return np.where(pulses, 1.0, 0) if noise.rng.random() < 0.5 else np.where(flickers, 0.005, 0)


def _from_device(trial: Trial, noise: Noise, *, device: str) -> Trial:
    wander = noise.lifted(device, trial.fs, len(trial.clean))
    return replace(trial, clean=trial.clean[: len(wander)], wander=wander)


_twelve = partial(Condition, from_twelve_leads=True)
CONDITIONS = {
    "none": Condition(partial(_scaled_wander, times=0), "No wander: the harm to a good record"),
    "recorded": Condition(_as_it_is, "Recorded wander: record bw below 3 Hz"),
    "recorded x3": Condition(partial(_scaled_wander, times=3), "The same at 3 times its size"),
    "100 Hz": Condition(_at_100_hz, "Recorded wander, resampled to 100 Hz"),
    "strip": Condition(_strip, "2.5 s with recorded wander, scored to its very ends"),
    "hum 50": Condition(partial(_hum, mains=50), "Recorded wander, and 0.3 mV of hum at 50 Hz"),
    "hum 60": Condition(partial(_hum, mains=60), "Recorded wander, and 0.3 mV of hum at 60 Hz"),
    "muscle": Condition(_muscle, "Recorded wander, and muscle noise: record ma above 5 Hz"),
    "steps": Condition(_steps, "Recorded wander, and an electrode pop of 0.5 to 3 mV in 10 s"),
    "rail": Condition(_rail, "Recorded wander, beside 1 to 3 s at a rail of 5 mV"),
    "padded": Condition(_padded, "Recorded wander on a 2 mV offset, between zero padding"),
    "running": Condition(_running, "Recorded wander, and 0.3 mV at 105 to 180 steps a minute"),
    "slow motion": Condition(_slow_motion, "Electrode motion: record em below 3 Hz"),
    "whole motion": Condition(_whole_motion, "Half of record em up to 40 Hz, scored below 3 Hz"),
    "infant": Condition(partial(_faster, times=2), "ECG and recorded wander 2 times as fast"),
    "rat": Condition(partial(_faster, times=5), "ECG and recorded wander 5 times as fast"),
    "mouse": Condition(partial(_faster, times=8), "ECG and recorded wander 8 times as fast"),
    "12 quiet": _twelve(_as_it_is, "12 leads with no wander"),
    "12 recorded": _twelve(_every_electrode, "12 leads, with recorded wander at each electrode"),
    "12 one loose": _twelve(_loose_electrode, "12 leads, with 3 times the wander at one electrode"),
    "12 one pop": _twelve(_popping_electrode, "12 leads, over 0.5 s from a pop of 5 mV"),
    "2 one bad": _twelve(
        partial(_beside, spoil=_clipped), "Recorded wander in II, beside a noisy, clipped lead"
    ),
    "2 one dead": _twelve(
        partial(_beside, spoil=_dead), "Recorded wander in II, beside a flat or calibration lead"
    ),
} | {
    name: Condition(partial(_from_device, device=name), f"Wander lifted from {device.source}")
    for name, device in DEVICES.items()
}
CONDITIONS |= {
    f"12 {word} moving": _twelve(
        partial(_moving_electrodes, count=count),
        f"12 leads, with record em at {word} of the electrodes, scored below 3 Hz",
    )
    for count, word in ((1, "one"), (2, "two"))
}


def all_conditions() -> dict[str, str]:
    """The name of every condition, with a line that describes it.

    Examples
    --------
    >>> all_conditions()["none"]
    'No wander: the harm to a good record'
    """
    return {name: condition.description for name, condition in CONDITIONS.items()}
