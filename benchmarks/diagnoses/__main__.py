"""Measure what a remover is worth in front of a classifier of PTB-XL's diagnoses.

    SKBW_DATA=folder python -m benchmarks.diagnoses

It needs aeon and torch, and writes docs/classifiers.csv.
STUDY_CACHE may name a folder for partial results; empty it when the code changes.
"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.diagnoses import models
from benchmarks.diagnoses.data import (
    AUGMENTED,
    CONDITIONS,
    RECORDED,
    REMOVERS,
    cleaned,
    labels,
    median_beats,
    memory,
    records,
)
from benchmarks.diagnoses.scores import interval, macro_auc
from benchmarks.tables import print_frame, print_tables

CSV = Path(__file__).parents[2] / "docs" / "classifiers.csv"
CLASSIFIERS = {
    "Forest": (median_beats, models.forest),
    "MiniRocket": (cleaned, models.minirocket),
    "CNN": (cleaned, models.cnn),
}
MODELS = [
    *product(CLASSIFIERS, [RECORDED], REMOVERS),
    *product(["CNN"], [AUGMENTED], ["None", "Butterworth", "Beat model"]),
]


@memory.cache
def predictions(classifier, training, remover):
    inputs, train = CLASSIFIERS[classifier]
    predict = train(inputs("train", training, remover), labels("train", training))
    return {condition: predict(inputs("test", condition, remover)) for condition in CONDITIONS}


def results():
    """A row for each macro-AUC, with its paired differences from four other rows."""
    test, areas = records("test"), {}
    for model in MODELS:
        for condition, scores in predictions(*model).items():
            areas[*model, condition] = macro_auc(test.target, scores, test.groups)
    rows = []
    for (classifier, training, remover, condition), area in areas.items():
        row = {"classifier": classifier, "training": training, "remover": remover}
        row |= {"test": condition} | interval("auc", area)
        for name, other in {
            "less_no_removal": (training, "None", condition),
            "less_butterworth": (training, "Butterworth", condition),
            "less_test_as_recorded": (training, remover, RECORDED),
            "less_training_as_recorded": (RECORDED, remover, condition),
        }.items():
            row |= interval(name, area - areas[classifier, *other])
        rows.append(row)
    return pd.DataFrame(rows)


def compare_classifiers():
    table = results()
    table.to_csv(CSV, index=False, float_format="%.4f")
    rows = table["classifier"] + ", " + table["remover"]
    differs = table["less_butterworth_low"] * table["less_butterworth_high"] > 0
    cells = table["auc"].map("{:.3f}".format)
    table = table.assign(row=rows, cell=np.where(differs, "**" + cells + "**", cells))
    for training, part in table.groupby("training", sort=False):
        wide = part.pivot(index="row", columns="test", values="cell")
        print_frame(f"Training: {training}", wide.loc[part["row"].unique(), CONDITIONS], "{}")


if __name__ == "__main__":
    print_tables(__doc__, compare_classifiers)
