"""Wander, which should go, and noise, which should stay. Sizes are in mV, and `t` in seconds."""

import numpy as np
from scipy import fft

from skbw.datasets._lifting import WANDER_FS
from skbw.datasets._wander_kinds import electrode_pop
from training.draws import Draws

Devices = list[list[np.ndarray]]  # each one's pieces of wander, from weakest to strongest

# The odds of each kind of wander: in a lead alone, and at the loose electrodes of several leads.
KINDS = {
    "none": 17,
    "slow": 22,
    "device": 33,
    "running": 9,
    "motion": 29,
    "rough motion": 17,
    "breathing": 2,
}
LOOSE_KINDS = {"none": 14, "slow": 17, "device": 12, "running": 3, "motion": 4, "rough motion": 50}


def at_electrodes(
    draw: Draws, kind: str, t: np.ndarray, devices: Devices, montage: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(lead, sample): what should go, and what should stay. `montage` is (lead, electrode).

    Some electrodes are loose, and the rest nearly still. Where most are still, the other leads
    make even fast motion certain, so that goes too.
    """
    n_leads, n_electrodes = montage.shape
    n_loose = draw.choose({1: 10, 2: 8, 3: 1.5, 99: 2 if kind.endswith("motion") else 14})
    goes, stays = np.zeros((2, n_electrodes, len(t)))
    is_restless, fastest = draw.chance(0.5) and kind != "none", 12 if 2 * n_loose < n_leads else 3
    for rank, k in enumerate(draw.permutation(n_electrodes)):
        if rank < n_loose:
            goes[k], stays[k] = disturbance(draw, kind, t, devices, fastest, 2 if rank < 3 else 1)
        elif is_restless:
            goes[k] = draw.between(0.02, 0.4) * draw.coloured(t, draw.between(0.04, 0.3), 2)
    return montage @ goes, montage @ stays


def disturbance(
    draw: Draws, kind: str, t: np.ndarray, devices: Devices, fastest: float = 3, force: float = 1
) -> tuple[np.ndarray, np.ndarray]:
    """What should go, and what should stay. Motion goes up to `fastest` Hz."""
    goes, stays = np.zeros((2, len(t)))
    if kind == "slow" or (kind != "none" and draw.chance(0.35)):
        goes += draw.between(0.05, 2) * draw.coloured(
            t, draw.between(0.03, 0.25), draw.uniform(1.5, 3)
        )
    if kind == "slow" and draw.chance(0.8):
        goes += (
            draw.between(0.015, 0.2)
            * _bursts(draw, t)
            * draw.coloured(t, draw.between(0.2, 1), draw.uniform(1.5, 3))
        )
    elif kind == "device":
        goes += _device(draw, t, draw.pick(devices))
    elif kind == "breathing":
        goes += draw.between(0.05, 1.5) * _swing(draw, t, draw.between(0.12, 0.8))
    elif kind == "running":
        goes += draw.between(0.1, 0.6) * _swing(draw, t, draw.uniform(1.5, 3.1))
    elif kind.endswith("motion"):
        motion = force * draw.between(0.08, 0.9) * _motion(draw, t, 2 + 2 * force)
        slow = _below(fastest, motion, t)
        goes, stays = goes + slow, (motion - slow) * (kind == "rough motion")
    if draw.chance(0.17):
        goes += sum(_pop(draw, t) for _ in range(draw.integers(1, 2 + t[-1] // 7)))
    if draw.chance(0.025):  # a contact that opens and closes
        for start in draw.uniform(0, t[-1], draw.integers(1, 4)):
            inside = np.minimum(t - start, start + draw.between(0.3, 2) - t) / draw.between(
                0.004, 0.03
            )
            goes += draw.signed(1.5, 8) * np.clip(inside, 0, 1) * (1 + 0.1 * draw.coloured(t, 2, 2))
    if draw.chance(0.2):
        muscle = np.diff(draw.coloured(np.r_[t, t[-1]], draw.between(6, 40), 1.5))
        stays += draw.between(0.01, 0.15) * _bursts(draw, t) * muscle / muscle.std()
    if draw.chance(0.15):
        stays += draw.normal(0, draw.between(0.002, 0.03), len(t))
    return goes, stays


def _bursts(draw: Draws, t: np.ndarray) -> np.ndarray:
    if draw.chance(0.3):
        return np.exp(-0.5 * ((t - draw.uniform(0, t[-1])) / draw.between(0.25, 2.5)) ** 2)
    return np.exp(draw.uniform(0, 0.7) * draw.coloured(t, draw.between(0.1, 1), 2))


def _device(draw: Draws, t: np.ndarray, pieces: list[np.ndarray]) -> np.ndarray:
    """A piece of real wander: stretched, scaled, perhaps reversed, and mirrored at its ends."""
    rank = draw.random() ** 0.6
    piece = pieces[int(rank * len(pieces))][:: draw.pick((1, 1, -1))]
    places = t * WANDER_FS * draw.between(0.75, 1.35)
    if (lacking := int(places[-1]) + 2 - len(piece)) > 0:
        piece = np.pad(piece, (0, lacking), "reflect", reflect_type="odd")
    places += draw.uniform(0, len(piece) - 1 - places[-1])
    return draw.signed(0.6, 7 - 4.5 * rank) * np.interp(places, np.arange(len(piece)), piece)


def _swing(draw: Draws, t: np.ndarray, rate: float) -> np.ndarray:
    """Breaths or steps, whose pace and depth drift, with a little of the half and double rate."""
    phase = 2 * np.pi * (rate * t + draw.uniform(0, 0.2) * draw.coloured(t, 0.15, 3))
    swing = np.sin(phase + 6.3 * draw.random()) + draw.uniform(0.15 * (rate > 1.5), 0.7) * np.sin(
        phase / 2 + 6.3 * draw.random()
    )
    swing += draw.uniform(0, 0.3) * (rate < 1.6) * np.sin(2 * phase + 6.3 * draw.random())
    return swing * np.exp(draw.between(0.02, 0.3) * draw.coloured(t, 0.2, 2))


def _motion(draw: Draws, t: np.ndarray, top: float) -> np.ndarray:
    """Noise, or tugs at an electrode that each relax: at random, or at about a heart's pace."""
    if draw.chance(0.45):
        return _bursts(draw, t) * draw.coloured(t, draw.between(0.5, top), draw.uniform(1.5, 4))
    if draw.chance(0.5):
        phase = (
            2
            * np.pi
            * (draw.between(0.7, 1.7) * t + draw.between(0.02, 0.2) * draw.coloured(t, 0.3, 2))
        )
        swing = sum(
            draw.uniform(0.2, 1) * np.sin(k * phase + 6.3 * draw.random()) for k in (1, 2, 3)
        )
        return 1.4 * swing * np.exp(draw.between(0.08, 0.5) * draw.coloured(t, 0.5, 2))
    tugs = draw.normal(size=len(t)) * (draw.random(len(t)) < draw.between(0.5, 6) * t[1])
    lags = t[: int(1.5 / t[1])]
    response = np.exp(-lags / draw.between(0.08, 0.5)) * -np.expm1(-lags / draw.between(0.01, 0.08))
    response *= np.cos(draw.uniform(0, 10) * lags) * (1 - lags / 1.5)
    return 1.5 * np.convolve(tugs, response / response.max())[: len(t)]


def _below(cutoff: float, x: np.ndarray, t: np.ndarray) -> np.ndarray:
    margin = min(len(x) - 1, int(1 / t[1]))
    n = fft.next_fast_len(len(x) + 2 * margin, real=True)
    spectrum = fft.rfft(np.pad(x, margin, "reflect"), n) / (
        1 + (fft.rfftfreq(n, t[1]) / cutoff) ** 8
    )
    return fft.irfft(spectrum, n)[margin : margin + len(x)]


def _pop(draw: Draws, t: np.ndarray) -> np.ndarray:
    """An electrode jumps, and settles or stays."""
    start = draw.uniform(-0.3, t[-1])
    height = draw.signed(*((0.25, 6) if draw.chance(0.72) else (6, 700)))
    decay = draw.between(0.5, 5) if draw.chance(0.75) else np.inf
    return electrode_pop(t, start, height, draw.between(0.003, 0.06), decay)
