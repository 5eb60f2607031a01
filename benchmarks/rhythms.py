"""What a remover is worth before a classifier of rhythms. docs/classifiers.md gives the method.

SKBW_DATA=folder python -m benchmarks.rhythms
"""

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.metrics import f1_score, roc_auc_score
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_union

import skbw
from benchmarks.tables import print_tables, row, table
from skbw.datasets import load_challenge2017
from skbw.datasets._devices import DEVICES, scored_stretches, wander_of
from skbw.datasets._lifting import WANDER_FS, change_rate

FS, CLASSES = 300, np.array(["A", "N", "O", "~"])
REMOVERS = {
    "None": "passthrough",
    "Butterworth": skbw.ButterworthBaseline(),
    "Beat model": skbw.BeatModelBaseline(),
}


def under_wander(X, times=2):
    """That of the four other devices, joined end to end."""
    rng = np.random.default_rng(0)
    pieces = [
        wander_of(each)
        for device in DEVICES
        if device != "handheld"
        for each in scored_stretches(device)
    ]
    pieces = [
        pieces[k] - np.linspace(pieces[k][0], pieces[k][-1], len(pieces[k]))
        for k in rng.permutation(len(pieces))
    ]
    wander = times * change_rate(np.concatenate(pieces), WANDER_FS, FS)
    return [x + wander[rng.integers(len(wander) - len(x)) :][: len(x)] for x in X]


def probabilities(remover, tests, y):
    """(test, record, class), by forests that were trained on the other folds as recorded."""
    union = make_union(skbw.RhythmFeatures(), skbw.QualityFeatures(), skbw.MedianBeat())
    steps = skbw.make_ecg_pipeline(remover, skbw.Resample(to=100), union, fs=FS)
    rows, result = [steps.fit_transform(X) for X in tests], np.zeros((len(tests), len(y), 4))
    for train, test in StratifiedKFold(10, shuffle=True, random_state=0).split(y, y):
        forest = ExtraTreesClassifier(
            200, min_samples_leaf=3, max_features=0.3, class_weight="balanced", random_state=0
        )
        forest.fit(rows[0][train], y[train])
        result[:, test] = [forest.predict_proba(each[test]) for each in rows]
    return result


def scores(y, chances):
    """The AUC for fibrillation, that for noise, and the challenge's F1."""
    f1 = f1_score(y, CLASSES[chances.argmax(axis=1)], labels=CLASSES[:3], average="macro")
    return roc_auc_score(y == "A", chances[:, 0]), roc_auc_score(y == "~", chances[:, 3]), f1


def removers():
    X, y = load_challenge2017(return_X_y=True, progress=False)
    tests = {"As recorded": X, "Under wander": under_wander(X)}
    found = {name: probabilities(each, list(tests.values()), y) for name, each in REMOVERS.items()}
    draws = [np.arange(len(y)), *np.random.default_rng(0).integers(len(y), size=(200, len(y)))]
    table("Test records, remover", "AUC, fibrillation", "AUC, noisy", "F1")
    for k, test in enumerate(tests):
        each = {
            name: np.array([scores(y[i], chances[k][i]) for i in draws])
            for name, chances in found.items()
        }
        for name, values in each.items():
            low, high = np.quantile((values - each["Butterworth"])[1:], [0.025, 0.975], axis=0)
            row(
                f"{test}, {name}",
                *(
                    f"**{x:.3f}**" if differs else f"{x:.3f}"
                    for x, differs in zip(values[0], low * high > 0, strict=True)
                ),
            )


if __name__ == "__main__":
    print_tables(__doc__, removers)
