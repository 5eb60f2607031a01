"""How well a search on each kind of pairs finds the best setting. docs/tuning.md gives the method.

SKBW_DATA=folder python -m benchmarks.tuning
"""

from functools import cache

import numpy as np
from scipy.stats import spearmanr
from sklearn.model_selection import ParameterGrid

import skbw
from benchmarks.records import names
from benchmarks.tables import print_tables, row, table
from skbw.datasets import load_record, make_noisy_ecg, make_targets
from skbw.datasets._devices import DEVICES, scored_stretches, wander_of
from skbw.datasets._lifting import WANDER_FS, change_rate
from skbw.metrics import nrmse
from training.donors import group_of
from training.sources import FS, calm_hearts

SECONDS = 9
REMOVERS = [
    "Butterworth",
    "Median",
    "MovingAverage",
    "Morphological",
    "SavitzkyGolay",
    "Whittaker",
    "WPT",
]


def errors(remover, X, y):
    return nrmse(y, remover.transform(X), ignore_offset=True)


@cache
def pairs(device):
    """The truth, from the device's scored people; and `make_targets` of the others' raw records."""
    hearts, records, rng = [], [], np.random.default_rng(0)
    for name in names(DEVICES[device].records):
        if group_of(name) == "score":
            hearts += [lead for each in calm_hearts(name, SECONDS, 0.02) for lead in each.signals]
        else:
            recording = load_record(name)
            leads = recording.signals[DEVICES[device].leads, : round(600 * recording.fs)]
            records += list(change_rate(leads, recording.fs, FS))
    wanders = [
        change_rate(wander_of(each), WANDER_FS, FS)[: SECONDS * FS]
        for each in scored_stretches(device)
    ]
    y, wander = (
        np.array(each, float)[rng.integers(len(each), size=200)] for each in (hearts, wanders)
    )
    return (y + wander, y), make_targets(
        records, FS, duration=SECONDS, random_state=0, verbose=False
    )


def choices():
    kinds = [getattr(skbw, f"{name}Baseline") for name in REMOVERS]
    grids = [[kind(fs=FS, **each) for each in ParameterGrid(kind.param_grid())] for kind in kinds]
    synthetic = make_noisy_ecg(120, duration=SECONDS, fs=FS, random_state=0)
    made_up = [np.array([errors(each, *synthetic) for each in grid]) for grid in grids]
    table(
        "Device",
        "`make_targets`: error above the best",
        "Spearman",
        "`make_noisy_ecg`: error above the best",
        "Spearman",
    )
    for device in DEVICES:
        true, own = (
            [np.array([errors(each, *data) for each in grid]) for grid in grids]
            for data in pairs(device)
        )
        cells = []
        for scores in own, made_up:
            excess = np.mean(
                [t[s.argmin()] / t.min() - 1 for t, s in zip(true, scores, strict=True)]
            )
            cells += [
                f"{excess:.1%}",
                f"{spearmanr(np.concatenate(true), np.concatenate(scores)).statistic:.2f}",
            ]
        row(device, *cells)


def favour():
    """The beat model's error as a share of the Whittaker smoother's."""
    ours, theirs = skbw.BeatModelBaseline(fs=FS), skbw.WhittakerBaseline(fs=FS)
    table("Beat model's error over `WhittakerBaseline`'s", *DEVICES)
    for k, label in enumerate(["Against the truth", "Against `make_targets`"]):
        row(
            label,
            *(
                f"{errors(ours, *pairs(each)[k]) / errors(theirs, *pairs(each)[k]):.2f}"
                for each in DEVICES
            ),
        )


if __name__ == "__main__":
    print_tables(__doc__, choices, favour)
