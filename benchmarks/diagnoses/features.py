"""Ways to align and level a median beat, by cross-validation within the training folds."""

import numpy as np

import skbw
from benchmarks.diagnoses.data import FS, RECORDED, cleaned, memory, records
from benchmarks.diagnoses.models import forest
from benchmarks.diagnoses.scores import macro_auc
from benchmarks.tables import row, table
from skbw.beats import cut_beats

TESTS = [RECORDED, "Wander × 3"]
REMOVERS = ["Butterworth", "Beat model"]
PQ = slice(22, 24)  # 80 and 70 ms before the centre of the QRS complex


@memory.cache
def on_centres(condition, remover):
    return skbw.MedianBeat(fs=FS, flatten=False).transform(cleaned("train", condition, remover))


@memory.cache
def on_peaks(condition, remover):
    X = cleaned("train", condition, remover)
    result = np.zeros((*X.shape[:2], 81))
    for record, median in zip(X, result, strict=True):
        parts = skbw.decompose(record, FS)
        if len(parts.beats):
            median[:] = np.median(cut_beats(record, parts.beats[parts.groups == 0], 30, 50), axis=0)
    return result


FEATURES = {
    "Aligned on the main peak": (on_peaks, lambda X: X),
    "`MedianBeat()`": (on_centres, lambda X: X),
    "`MedianBeat()`, less its PQ level": (on_centres, lambda X: X - X[..., PQ].mean(2)[..., None]),
    "`MedianBeat(center=True)`": (on_centres, lambda X: X - X.mean(2)[..., None]),
    "`MedianBeat()`, leads scaled robustly": (on_centres, skbw.ScaleLeads(robust=True).transform),
}


def cross_validated(features, remover):
    """The macro-AUC in each test, of forests that are trained on the records as recorded."""
    ptb, (beats, level) = records("train"), FEATURES[features]
    rows = [level(beats(condition, remover)).reshape(len(ptb.data), -1) for condition in TESTS]
    scores = np.zeros((len(TESTS), *ptb.target.shape))
    for fold in np.unique(ptb.folds):
        held = ptb.folds == fold
        predict = forest(rows[0][~held], ptb.target[~held], n_trees=100)
        scores[:, held] = [predict(X[held]) for X in rows]
    return [macro_auc(ptb.target, each, ptb.groups)[0] for each in scores]


def compare_features():
    table("Median beat", *(f"{remover}, {test.lower()}" for remover in REMOVERS for test in TESTS))
    for features in FEATURES:
        areas = [area for remover in REMOVERS for area in cross_validated(features, remover)]
        row(features, *map("{:.3f}".format, areas))
