"""Store what a user of this version might: removers, Pipelines, a search, Streams and more.

    python tests/stored/make_pickles.py FOLDER

Run it once for each release that changes what a pickle holds, and never rewrite an old folder.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union

import skbw
from skbw.datasets import make_noisy_ecg
from skbw.metrics import nrmse_scorer
from skbw.streaming import Stream

FS, PUSHED = 100, 700

if __name__ == "__main__":
    X, y = make_noisy_ecg(2, duration=12, fs=FS, random_state=0)
    estimators = {name: remover(fs=FS).fit(X) for name, remover in skbw.all_removers().items()}
    estimators["live"] = skbw.BeatModelBaseline(fs=FS, lookahead=3.0).fit(X)
    steps = skbw.ButterworthBaseline(fs=FS), skbw.CenterCrop(window=251)
    estimators["pipeline"] = make_pipeline(*steps).fit(X)
    grid = {"window": [0.2, 0.4]}
    search = GridSearchCV(skbw.SMABaseline(fs=FS), grid, scoring=nrmse_scorer, cv=2)
    estimators["search"] = search.fit(X, y)
    steps = [
        skbw.MainsFilter(fs=FS),
        skbw.LowPass(cutoff=30, fs=FS),
        skbw.Resample(to=50, fs=FS),
        skbw.ScaleLeads(),
        skbw.FixedLength(512),
    ]
    estimators["steps"] = make_pipeline(*steps).fit(X)
    estimators["MedianBeat"] = skbw.MedianBeat(fs=FS).fit(X)
    features = make_union(skbw.RhythmFeatures(), skbw.QualityFeatures())
    estimators["features"] = skbw.make_ecg_pipeline(skbw.Resample(to=200), features, fs=FS).fit(X)
    steps = skbw.ButterworthBaseline(), skbw.Resample(to=50), skbw.LowPass(cutoff=15)
    estimators["ecg pipeline"] = skbw.make_ecg_pipeline(*steps, fs=FS).fit(X)
    arrays = {"X": X, "y": y}
    arrays |= {name: each.transform(X)[0].astype(np.float32) for name, each in estimators.items()}
    streams = {}
    for name in "live", "SMABaseline", "ButterworthBaseline", "CubicSplineBaseline":
        streams[name] = Stream(estimators[name])
        arrays[f"{name} pushed"] = streams[name].push(X[0, :PUSHED])
    folder = Path(sys.argv[1])
    folder.mkdir()
    (folder / "objects.pickle").write_bytes(pickle.dumps((estimators, streams)))
    parts = skbw.decompose(X, FS)
    arrays["st"], arrays["baseline"] = parts.st_levels()["st"], parts.baseline
    arrays["intervals"] = parts.intervals()[["rr", "pr", "qrs", "qt"]].to_numpy()
    (folder / "decomposition.pickle").write_bytes(pickle.dumps(skbw.decompose(X, FS)))
    np.savez_compressed(folder / "results.npz", **arrays)
