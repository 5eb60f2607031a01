"""What the cache saves in a search, and how well windows give the burden of atrial fibrillation.

    SKBW_DATA=folder python -m benchmarks.pipelines

docs/pipelines.md and docs/holter.md give the methods. `burden` also draws docs/images/burden.png.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import RidgeClassifier
from sklearn.metrics import recall_score
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_predict

import skbw
from benchmarks.pictures import BLUE, GREY, ORANGE, Figure, save
from benchmarks.records import names
from benchmarks.tables import print_tables, row, table
from skbw.datasets import load_folder, load_record


def cache():
    folder = load_folder(Path(os.environ["SKBW_DATA"], "ecg-arrhythmia"))
    paths, y = folder.paths[:50], folder.table["Dx"].str.contains("164889003")[:50]
    model = skbw.make_ecg_pipeline(
        skbw.ReadRecords(fs=500),
        skbw.SMABaseline(),
        skbw.Resample(to=100),
        skbw.MedianBeat(),
        RidgeClassifier(),
    )
    model.fit(paths, y)  # loads the machine code
    grid = {"remover__window": [0.2, 0.4], "ridgeclassifier__alpha": [1, 100]}
    table("Search", "Seconds", "Times as fast", "Stored, MB", "Scores")
    with TemporaryDirectory() as place:
        runs = {"No cache": None, "Empty cache": place, "The same search again": place}
        results = []
        for name, where in runs.items():
            search = GridSearchCV(model.set_params(cache=where), grid, scoring="roc_auc")
            start = perf_counter()
            scores = search.fit(paths, y).cv_results_["mean_test_score"]
            results.append((perf_counter() - start, scores))
            (slowest, expected), seconds = results[0], results[-1][0]
            agree = "Identical" if np.array_equal(scores, expected) else "Different"
            row(name, seconds, slowest / seconds, model.cache_size() / 1e6, agree * bool(where))


def patient_of(name):
    database, record = name.split("/", 1)
    return record.split("_")[-2] if database == "cpsc2021" else name.replace("202", "201")


def burden():
    records = {name: load_record(name) for name in names("mitdb/*") + names("cpsc2021/**/*")}
    windows = skbw.cut_windows(records, window=30.0, fs=200, leads=[0])
    y, patients = windows.table["rhythm"] == "AFIB", windows.table["record"].map(patient_of)
    steps = skbw.make_ecg_pipeline(skbw.BeatModelBaseline(), skbw.RhythmFeatures(), fs=200)
    forest = ExtraTreesClassifier(50, min_samples_leaf=3, class_weight="balanced", random_state=0)
    features = steps.fit_transform(windows.data)
    predicted = cross_val_predict(forest, features, y, groups=patients, cv=LeaveOneGroupOut())

    seconds = skbw.cut_windows(records, window=1.0, fs=20, leads=[0])
    is_annotated = seconds.table["rhythm"] == "AFIB"
    shares = pd.DataFrame(
        {"annotated": seconds.burden(is_annotated)[True], "found": windows.burden(predicted)[True]}
    ).dropna()
    errors = 100 * (shares["found"] - shares["annotated"]).abs()
    table(
        *("Database", "Records", "With fibrillation", "Mean error, points", "Largest error"),
        *("Sensitivity", "Specificity"),
    )
    for database in "mitdb", "cpsc2021":
        own = errors[errors.index.str.startswith(database)]
        rows = windows.table["record"].isin(own.index)
        specificity, sensitivity = recall_score(y[rows], predicted[rows], average=None)
        row(
            *(database, len(own), (shares["annotated"][own.index] > 0).sum(), f"{own.mean():.1f}"),
            *(f"{own.max():.0f}, in {own.idxmax().split('/')[-1]}", f"{sensitivity:.2f}"),
            f"{specificity:.2f}",
        )
    has_fibrillation = shares.index.str.startswith("mitdb") & (shares["annotated"] > 0)
    worst = errors.groupby(errors.index.str.split("/").str[0]).idxmax()
    shown = shares.index[has_fibrillation].union(worst)
    draw(seconds.episodes(is_annotated), windows.episodes(predicted), shares.loc[shown])


def draw(annotated, found, shares):
    figure = Figure((8, 4.4), layout="constrained")
    axes, bars = figure.subplots(), {}
    for place, record in enumerate(shares.index):
        for name, runs, top, colour in (
            ("Annotated", annotated, place - 0.32, BLUE),
            ("Predicted", found, place + 0.02, ORANGE),
        ):
            own = runs[runs["record"] == record]
            spans = np.column_stack([own["start"], own["stop"] - own["start"]]) / 60
            axes.broken_barh(spans, (top, 0.3), color=GREY, alpha=0.4, linewidth=0)
            bars[name] = axes.broken_barh(
                spans[own["label"]], (top, 0.3), color=colour, linewidth=0
            )
    labels = [
        f"{name}\n{x.annotated:.0%}, predicted {x.found:.0%}" for name, x in shares.iterrows()
    ]
    axes.set_yticks(range(len(shares)), labels, fontsize=8)
    axes.set(xlabel="Minutes", ylim=(len(shares) - 0.5, -0.5), xlim=0)
    titles = [f"{name} atrial fibrillation" for name in bars]
    figure.legend(bars.values(), titles, loc="outside upper center", ncols=2, frameon=False)
    save(figure, "burden")


if __name__ == "__main__":
    print_tables(__doc__, cache, burden)
