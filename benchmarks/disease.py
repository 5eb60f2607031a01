"""How much of a disease stays. docs/accuracy.md gives the method.

    python -m benchmarks.disease [signs] [ventricular]

The signs are drawn after their textbook shapes. The training has random shapes, and none of these.
"""

import numpy as np
from scipy.signal import butter, sosfiltfilt

import skbw
from benchmarks.tables import print_tables, row, table
from skbw.benchmark import make_trials, peers
from skbw.datasets import load_annotations, load_record

# Seconds from the J point, and mV.
SIGNS = {
    "Coved ST elevation": ([-0.01, 0.01, 0.08, 0.16, 0.22, 0.3], [0, 0.5, 0.35, -0.05, -0.25, 0]),
    "Abrupt, sloping ST elevation": ([-0.005, 0.005, 0.28], [0, 0.6, 0]),
    "Tombstone": ([-0.03, 0, 0.1, 0.18, 0.28], [0, 0.8, 1.1, 0.9, 0]),
    "Downsloping ST depression": ([-0.01, 0.01, 0.16, 0.27], [0, -0.15, -0.3, 0]),
    "De Winter's T wave": ([-0.01, 0.01, 0.08, 0.18, 0.28], [0, -0.25, 0, 0.9, 0]),
    "Giant inverted T wave": ([0.02, 0.1, 0.2, 0.3, 0.38], [0, -0.5, -1.5, -0.5, 0]),
    "Wellens' T wave": ([0.04, 0.13, 0.22, 0.31], [0, 0.2, -0.45, 0]),
    "Osborn wave": ([-0.01, 0.03, 0.09], [0, 0.5, 0]),
    "Tall U wave": ([0.3, 0.38, 0.46], [0, 0.25, 0]),
}
PATTERNS = {
    "One beat": lambda k: k == 0,
    "Every other": lambda k: k % 2 == 0,
    "From the middle on": lambda k: k >= 0,
}
VENTRICULAR = "vfdb/418", "vfdb/422", "vfdb/607"


def sign_retained(remove, trials, sign, pattern):
    """The mean share, with recorded wander present."""
    shares = []
    for trial in trials:
        points = trial.j_points / trial.fs
        chosen = points[PATTERNS[pattern](np.arange(len(points)) - len(points) // 2)]
        change = sum(np.interp(trial.times - each, *SIGNS[sign]) for each in chosen)
        effect = remove(trial.recorded + change, trial.fs) - remove(trial.recorded, trial.fs)
        change -= change.mean()
        shares.append(effect @ change / (change @ change))
    return np.mean(shares)


def holter_trials():
    return make_trials("recorded", records="qtdb")


def signs():
    trials, medians = holter_trials(), peers()["Two medians"]
    table("Share retained (after two medians)", *PATTERNS)
    for sign in SIGNS:
        shares = [
            [sign_retained(each, trials, sign, name) for each in (skbw.remove_baseline, medians)]
            for name in PATTERNS
        ]
        row(sign, *("{:.2f} ({:.2f})".format(*each) for each in shares))


def ventricular_retained(remove, name):
    """From 3 to 10 Hz, for each lead and episode of 2 s or more; long ones in parts of 10 s."""
    recording, labels, shares = load_record(name), load_annotations(name), []
    band, fs = butter(4, (3, 10), "band", fs=recording.fs, output="sos"), round(recording.fs)
    given, kept = (
        sosfiltfilt(band, np.nan_to_num(each))
        for each in (recording.signals, remove(recording.signals, fs))
    )
    for note, start, stop in zip(
        labels.notes, labels.samples, [*labels.samples[1:], given.shape[1]], strict=True
    ):
        for first in range(start, stop - 2 * fs if note.startswith(("(VT", "(VF")) else 0, 10 * fs):
            part = np.s_[:, first : min(stop, first + 10 * fs)]
            shares += list((given[part] * kept[part]).sum(axis=1) / (given[part] ** 2).sum(axis=1))
    return shares


def ventricular():
    table("Ventricular rhythms", "Episodes", "Median share retained", "5th percentile", "Least")
    shares = np.concatenate(
        [ventricular_retained(skbw.remove_baseline, name) for name in VENTRICULAR]
    )
    row("`BeatModelBaseline`", len(shares), *np.quantile(shares, [0.5, 0.05, 0]))


if __name__ == "__main__":
    print_tables(__doc__, signs, ventricular)
