"""Macro-AUC, with intervals from resamples of the patients."""

import numpy as np

RESAMPLES = 2000


def macro_auc(y, scores, patients):
    """As measured, then for each resample. All calls draw alike, so differences are paired."""
    _, patient = np.unique(patients, return_inverse=True)
    n = patient.max() + 1
    draws = np.random.default_rng(0).multinomial(n, np.full(n, 1 / n), RESAMPLES)
    weights = np.vstack([np.ones(n), draws])[:, patient]
    areas = []
    for has, score in zip(y.T == 1, scores.T, strict=True):
        wins = (1 + np.sign(score[has, np.newaxis] - score[~has])) / 2
        ill, well = weights[:, has], weights[:, ~has]
        areas.append((ill @ wins * well).sum(axis=1) / ill.sum(axis=1) / well.sum(axis=1))
    return np.mean(areas, axis=0)


def interval(name, values):
    low, high = np.percentile(values[1:], [2.5, 97.5])
    return {name: values[0], f"{name}_low": low, f"{name}_high": high}
