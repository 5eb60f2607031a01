"""The records, what disturbs them, and a cache of what each remover makes of them."""

import os
from functools import cache

import numpy as np
from joblib import Memory

import skbw
from skbw.benchmark._conditions import _pop
from skbw.benchmark._noise import MOTION, WANDER, load_noise
from skbw.datasets import load_ptbxl
from skbw.datasets._electrodes import Montage

FS = 100
FOLDS = {"train": range(1, 6), "test": range(6, 9)}
LAST_RECORD = 1999  # so that the figures do not depend on what else is at hand
RECORDED, AUGMENTED = "As recorded", "RandomWander"
MOVING = {"One moving": 1, "Two moving": 2}  # electrodes
CONDITIONS = [RECORDED, "Wander × 1", "Wander × 3", "Pops", *MOVING, "All moving"]
NOISES = {"Wander × 1": (WANDER, 1), "Wander × 3": (WANDER, 3), "All moving": (MOTION, 0.5)}
NOISES |= dict.fromkeys(MOVING, (MOTION, 1))
COPIES = 3  # of the training records, when they are augmented
REMOVERS = {
    "None": None,
    "Butterworth": skbw.ButterworthBaseline(fs=FS),
    "Two medians": skbw.MedianBaseline(fs=FS),
    "Beat model": skbw.BeatModelBaseline(fs=FS),
}
memory = Memory(os.environ.get("STUDY_CACHE"), verbose=0)


@cache
def records(part):
    ptb = load_ptbxl(FS, FOLDS[part])
    kept = ptb.frame.index <= LAST_RECORD
    ptb.update({name: ptb[name][kept] for name in ("data", "target", "folds", "groups")})
    return ptb


def labels(part, condition=RECORDED):
    return np.tile(records(part).target, (COPIES if condition == AUGMENTED else 1, 1))


def disturbed(part, condition):
    ptb = records(part)
    if condition == RECORDED:
        return ptb.data
    if condition == AUGMENTED:  # synthetic, so the recorded noise stays unseen
        augment = skbw.RandomWander(
            fs=FS,
            kind=["ambulatory", "steps"],
            amplitude=(0, 4),
            leads=ptb.leads,
            probability=2 / 3,
            random_state=0,
        )
        return augment.fit_transform(np.tile(ptb.data, (COPIES, 1, 1)))
    weights = Montage(ptb.leads).weights
    if condition in MOVING:  # an electrode's potential enters its own leads at full size
        weights = weights / abs(weights).max(axis=1, keepdims=True)
    shape = len(ptb.data), weights.shape[1], ptb.data.shape[2]
    return (ptb.data + weights @ potentials(part, condition, shape)).astype(np.float32)


def potentials(part, condition, shape):
    """(record, electrode, sample). The two parts draw from different halves of a noise record."""
    half = list(FOLDS).index(part)
    rng, samples = np.random.default_rng(half), np.arange(shape[2])
    if condition == "Pops":
        result = np.zeros(shape)
        for record in result:
            for electrode in rng.choice(shape[1], 3, replace=False):
                record[electrode] = _pop(samples / FS, rng.uniform(0, 9), rng.uniform(1, 5), rng)
        return result
    band, size = NOISES[condition]
    noise = np.array_split(load_noise(band, FS, 0), 2)[half]
    result = size * noise[rng.integers(len(noise) - shape[2], size=(*shape[:2], 1)) + samples]
    if condition in MOVING:
        for record in result:
            record[rng.permutation(shape[1])[MOVING[condition] :]] = 0
    return result


@memory.cache
def cleaned(part, condition, remover):
    X = disturbed(part, condition)
    return X if REMOVERS[remover] is None else REMOVERS[remover].transform(X)


@memory.cache
def median_beats(part, condition, remover):
    return skbw.MedianBeat(fs=FS, center=True).transform(cleaned(part, condition, remover))
