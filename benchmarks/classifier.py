"""Measure what a remover is worth in front of a classifier of MIT-BIH beats.

    SKBW_DATA=folder python -m benchmarks.classifier

It trains on some patients and tests on others, under recorded wander that training never saw.
docs/classifiers.md gives the method and these tables.
"""

import sys
from itertools import product
from time import process_time
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import confusion_matrix, f1_score, make_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skbw
from skbw.datasets import load_mitdb_beats, load_record, make_ecg
from skbw.metrics import nrmse_scorer

FS = 360
SIDE, BEAT = 900, 251  # samples: each side of the wide window, and the crop
# Named one by one, so that the figures do not depend on what else SKBW_DATA holds.
TRAIN = [101, 106, 109, 116, 118, 119, 201, 203, 207, 208, 209, 223]
TEST = [100, 105, 113, 200, 210, 213, 214, 221, 222, 232, 233]
CLASSES = ["N", "S", "V"]
SIZES = [0, 1, 3]
NONE, FLAGSHIP = "No removal", "Beat model"
RESAMPLES = 2000


class Beats(NamedTuple):
    X: np.ndarray  # the wide window, then the two RR intervals
    y: np.ndarray
    patients: np.ndarray


def wander_halves():
    """Recorded wander in mV: one half for training and tuning, and one for the test."""
    return np.split(load_record("nstdb/bw").signals[0], 2)


def load_beats(records, wander, max_per_class=None):
    beats = load_mitdb_beats(
        records, before=SIDE, after=SIDE, wander=wander, max_per_class=max_per_class, random_state=0
    )
    X = np.hstack([beats.data, beats.rr], dtype=np.float32)
    kept = np.isin(beats.target, CLASSES)
    return Beats(X[kept], beats.target[kept], beats.groups[kept])


def tune_sma(wander):
    """The SMA of least NRMSE on synthetic ECG under this wander. It sees no patient."""
    width = 2 * SIDE + 1
    clean = make_ecg(100, duration=6, fs=FS, random_state=0)[:, :width]
    starts = np.linspace(0, len(wander) - width, len(clean), dtype=int)
    noisy = clean + wander[starts[:, np.newaxis] + np.arange(width)]
    sma = skbw.SMABaseline(fs=FS)
    search = GridSearchCV(sma, sma.param_grid(), scoring=nrmse_scorer, cv=2)
    return clone(search.fit(noisy, clean).best_estimator_)


def minus_beat_mean(wide):
    return wide - skbw.CenterCrop(BEAT).transform(wide).mean(axis=1, keepdims=True)


def make_removers(sma):
    return {
        NONE: "passthrough",
        "Beat's mean": FunctionTransformer(minus_beat_mean),  # what one line of NumPy achieves
        "Butterworth": skbw.ButterworthBaseline(fs=FS),
        "Two medians": skbw.MedianBaseline(fs=FS),
        "Tuned SMA": sma,
        FLAGSHIP: skbw.BeatModelBaseline(fs=FS),
    }


def make_classifiers(n_trees=100):
    linear = LogisticRegression(class_weight="balanced", max_iter=2000)
    return {
        "Linear": make_pipeline(StandardScaler(), linear),
        "Forest": RandomForestClassifier(n_trees, class_weight="balanced", random_state=0),
    }


def rhythm(rr):
    """Logarithms of the two intervals and of their ratio."""
    return np.log(np.column_stack([rr, rr[:, 0] / rr[:, 1]]))


def make_features(remover):
    ecg = Pipeline([("remover", remover), ("crop", skbw.CenterCrop(BEAT))])
    return ColumnTransformer(
        [("ecg", ecg, slice(0, -2)), ("rr", FunctionTransformer(rhythm), slice(-2, None))]
    )


def evaluate(removers, classifiers, trainings, tests):
    """Two sets of each test patient's confusion matrix: against the true labels, and against
    the model's own with no added wander. Keys are (trained at, classifier, remover, tested at).
    """
    confusions, changes = {}, {}
    for name, remover in removers.items():
        # These steps learn nothing, so one pass through them serves every classifier.
        clean = make_features(remover).fit_transform
        train_rows = {size: clean(beats.X) for size, beats in trainings.items()}
        test_rows = {size: clean(beats.X) for size, beats in tests.items()}
        for trained, (kind, classifier) in product(trainings, classifiers.items()):
            model = clone(classifier).fit(train_rows[trained], trainings[trained].y)
            guesses = {size: model.predict(rows) for size, rows in test_rows.items()}
            for size, beats in tests.items():
                key = trained, kind, name, size
                confusions[key] = by_patient(beats.y, guesses[size], beats.patients)
                if size:
                    changes[key] = by_patient(guesses[0], guesses[size], beats.patients)
    return confusions, changes


def by_patient(truth, guess, patients):
    rows = [patients == patient for patient in np.unique(patients)]
    return np.array([confusion_matrix(truth[its], guess[its], labels=CLASSES) for its in rows])


def bootstrap(confusions):
    """The scores in percent: first as measured, then for each resample of the patients.

    Every call draws the same patients, so the difference of two results is paired.
    """
    n = len(confusions)
    draws = np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), RESAMPLES)
    pooled = np.tensordot(np.vstack([np.ones(n), draws]), confusions, 1)
    hits, true, called = pooled.diagonal(axis1=1, axis2=2), pooled.sum(axis=2), pooled.sum(axis=1)
    scores = pd.DataFrame(hits, columns=CLASSES) / true
    scores["F1"] = (2 * hits / (true + called)).mean(axis=1)
    scores["misses"] = 1 - hits.sum(axis=1) / true.sum(axis=1)
    return 100 * scores


def summarize(confusions, measure="F1", minus=None):
    """A column of `bootstrap`, less that of the remover `minus`, with its 95% interval."""
    rows = {}
    for (trained, kind, name, size), its in confusions.items():
        if name == minus:
            continue
        scores = bootstrap(its)[measure].to_numpy()
        if minus:
            scores = scores - bootstrap(confusions[trained, kind, minus, size])[measure].to_numpy()
        rows[trained, kind, name, size] = scores[0], *np.percentile(scores[1:], [2.5, 97.5])
    index = pd.MultiIndex.from_tuples(rows, names=["trained", "Classifier", "Remover", "size"])
    return pd.DataFrame(rows.values(), index, ["value", "low", "high"]).reset_index()


def false_alarms(confusions, trained, kind, size):
    """The percentage of each test patient's N beats that are called S or V."""
    rows = {
        name: 100 * (1 - its[:, 0, 0] / its[:, 0].sum(axis=1))
        for (*model, name, tested), its in confusions.items()
        if (*model, tested) == (trained, kind, size)
    }
    return pd.DataFrame(rows, TEST).T


def search_removers(removers, classifier, train):
    """Macro-F1 in percent, by remover and by fold of the training patients."""
    model = Pipeline([("features", make_features("passthrough")), ("classifier", classifier)])
    search = GridSearchCV(
        model,
        {"features__ecg__remover": list(removers.values())},
        scoring=make_scorer(f1_score, labels=CLASSES, average="macro", pos_label=None),
        cv=GroupKFold(4),
        refit=False,
        error_score="raise",
    ).fit(train.X, train.y, groups=train.patients)
    folds = {k + 1: search.cv_results_[f"split{k}_test_score"] for k in range(search.n_splits_)}
    return 100 * pd.DataFrame(folds, list(removers))


def cells(confusions, measure="F1", minus=None, trained=1):
    """A summary as text. Bold differs from `minus`, or else from no removal, by its interval."""
    confusions = {key: its for key, its in confusions.items() if key[0] == trained}
    clear = {
        (row.Classifier, row.Remover, row.size)
        for row in summarize(confusions, measure, minus or NONE).itertuples()
        if row.low * row.high > 0
    }
    form = "{:+.1f} ({:+.1f} to {:+.1f})" if minus else "{:.1f} ({:.1f} to {:.1f})"
    rows = {}
    for row in summarize(confusions, measure, minus).itertuples():
        text = form.format(row.value, row.low, row.high).replace("-", "−")
        if (row.Classifier, row.Remover, row.size) in clear:
            text = f"**{text}**"
        rows.setdefault((row.Classifier, row.Remover), {})[f"Wander × {row.size}"] = text
    table = pd.DataFrame(rows).T.rename_axis(["Classifier", "Remover"]).reset_index()
    return pd.concat(part for _, part in table.groupby("Classifier", sort=False))


def markdown(table):
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def search_cells(folds):
    table = {}
    for kind, scores in folds.items():
        text = scores.apply(lambda s: f"{s.mean():.1f} ({s.min():.0f} to {s.max():.0f})", axis=1)
        text[scores.mean(axis=1).idxmax()] += ", picked"
        table[kind] = text
    return pd.DataFrame(table).rename_axis("Remover").reset_index()


def count_cells(train, test):
    rows = [
        [name, len(set(beats.patients)), *(f"{(beats.y == each).sum():,}" for each in CLASSES)]
        for name, beats in (("Training", train), ("Test", test))
    ]
    return pd.DataFrame(rows, columns=["Set", "Patients", *CLASSES])


def show(title, table):
    print(f"### {title}\n\n{markdown(table)}\n", flush=True)


def main():
    sys.stdout.reconfigure(encoding="utf-8")
    seen, unseen = wander_halves()
    trainings = {size: load_beats(TRAIN, size * seen, max_per_class=300) for size in (1, 0)}
    tests = {size: load_beats(TEST, size * unseen) for size in SIZES}
    sma = tune_sma(seen)
    removers, classifiers = make_removers(sma), make_classifiers()
    show("The beats", count_cells(trainings[1], tests[0]))
    tuned = ", ".join(f"{name}={getattr(sma, name)}" for name in sma.param_grid())
    print(f"The tuned SMA has `{tuned}`.\n")

    confusions, changes = evaluate(removers, classifiers, trainings, tests)
    show("Macro-F1", cells(confusions))
    show("Macro-F1, less that with no removal", cells(confusions, minus=NONE))
    show("Macro-F1, less that with the beat model", cells(confusions, minus=FLAGSHIP))
    for name in CLASSES:
        show(f"Sensitivity to {name}", cells(confusions, name))
    alarms = false_alarms(confusions, 1, "Forest", 1).round().astype(int)
    show(
        "N beats that the forest misses, by patient, at wander × 1",
        alarms.reset_index(names="Remover"),
    )
    show("Predictions that the added wander changes", cells(changes, "misses"))
    show("Macro-F1 after training with no added wander", cells(confusions, trained=0))

    folds = {k: search_removers(removers, each, trainings[1]) for k, each in classifiers.items()}
    show("The search: macro-F1 over the folds, as mean (least to most)", search_cells(folds))
    print(f"{process_time():.0f} s of processor time", file=sys.stderr)


if __name__ == "__main__":
    main()
