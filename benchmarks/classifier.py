"""Measure what a remover is worth in front of a classifier of MIT-BIH beats.

    SKBW_DATA=folder python -m benchmarks.classifier

It trains on some patients and tests on others, under recorded wander that training never saw.
docs/classifiers.md gives the method and the table.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import confusion_matrix
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skbw
from benchmarks.tables import print_frame, print_tables
from skbw.datasets import load_mitdb_beats, load_record

FS = 360
SIDE, BEAT = 900, 251  # samples: each side of the wide window, and the crop
# Named one by one, so that the figures do not depend on what else SKBW_DATA holds.
TRAIN = [101, 106, 109, 116, 118, 119, 201, 203, 207, 208, 209, 223]
TEST = [100, 105, 113, 200, 210, 213, 214, 221, 222, 232, 233]
CLASSES = ["N", "S", "V"]
SIZES = [0, 3]
RESAMPLES = 2000
REMOVERS = {
    "None": "passthrough",
    "Butterworth": skbw.ButterworthBaseline(fs=FS),
    "Two medians": skbw.MedianBaseline(fs=FS),
    "Beat model": skbw.BeatModelBaseline(fs=FS),
}
CLASSIFIERS = {
    "Linear": make_pipeline(
        StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=2000)
    ),
    "Forest": RandomForestClassifier(100, class_weight="balanced", random_state=0),
}


class Beats(NamedTuple):
    windows: np.ndarray
    rr: np.ndarray
    y: np.ndarray
    patients: np.ndarray


def load_beats(records, wander, max_per_class=None):
    beats = load_mitdb_beats(
        records, before=SIDE, after=SIDE, wander=wander, max_per_class=max_per_class, random_state=0
    )
    kept = np.isin(beats.target, CLASSES)
    columns = beats.data.astype(np.float32), beats.rr.astype(np.float32), beats.target, beats.groups
    return Beats(*(column[kept] for column in columns))


def features(beats, remover):
    """The cleaned beat, and the logarithms of the two RR intervals and of their ratio."""
    cropped = make_pipeline(remover, skbw.CenterCrop(BEAT)).fit_transform(beats.windows)
    return np.column_stack([cropped, np.log(beats.rr), np.log(beats.rr[:, 0] / beats.rr[:, 1])])


def macro_f1(beats, guesses):
    """In percent: as measured, then for each resample of the patients, which all calls share."""
    rows = [beats.patients == patient for patient in np.unique(beats.patients)]
    confusions = [confusion_matrix(beats.y[its], guesses[its], labels=CLASSES) for its in rows]
    n = len(rows)
    draws = np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), RESAMPLES)
    pooled = np.tensordot(np.vstack([np.ones(n), draws]), confusions, 1)
    hits, true, called = pooled.diagonal(axis1=1, axis2=2), pooled.sum(axis=2), pooled.sum(axis=1)
    return 100 * (2 * hits / (true + called)).mean(axis=1)


def cell(scores, without):
    if scores is without:
        return f"{scores[0]:.1f}"
    low, high = np.percentile((scores - without)[1:], [2.5, 97.5])
    return f"{scores[0]:.1f} ({low:+.1f} to {high:+.1f})".replace("-", "−")


def compare_removers():
    seen, unseen = np.split(load_record("nstdb/bw").signals[0], 2)
    train = load_beats(TRAIN, seen, max_per_class=300)
    tests = {size: load_beats(TEST, size * unseen) for size in SIZES}
    columns = {}
    for name, remover in REMOVERS.items():
        train_rows = features(train, remover)
        test_rows = {size: features(beats, remover) for size, beats in tests.items()}
        for kind, classifier in CLASSIFIERS.items():
            model = clone(classifier).fit(train_rows, train.y)
            for size, beats in tests.items():
                column = columns.setdefault(f"{kind}, wander × {size}", {})
                column[name] = macro_f1(beats, model.predict(test_rows[size]))
    cells = {
        head: {name: cell(scores, column["None"]) for name, scores in column.items()}
        for head, column in columns.items()
    }
    print_frame("Remover", pd.DataFrame(cells), "{}")


if __name__ == "__main__":
    print_tables(__doc__, compare_removers)
