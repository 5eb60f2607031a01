"""Score `find_beats` against the experts' labels of mitdb, beside the detector of sleepecg.

    SKBW_DATA=folder python -m benchmarks.beats

It takes the first lead of every mitdb record in that folder, whole, less its flutter episodes.
A beat is found if a detection lies within 150 ms of it.
"""

import os
from pathlib import Path

import numpy as np
import wfdb
from sleepecg import detect_heartbeats
from wfdb.processing import compare_annotations

from benchmarks.tables import print_tables, row, table
from skbw.beats import find_beats

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ")


def counts(path, detector):
    """The beats found, the false detections and the beats missed."""
    record, labels = wfdb.rdrecord(path, channels=[0]), wfdb.rdann(path, "atr")
    symbols = np.array(labels.symbol)
    scored = np.ones(record.sig_len, bool)
    for start, stop in labels.sample[np.isin(symbols, ["[", "]"])].reshape(-1, 2):
        scored[start:stop] = False
    true = labels.sample[np.isin(symbols, BEAT_SYMBOLS)]
    found = detector(record.p_signal[:, 0], record.fs)
    match = compare_annotations(true[scored[true]], found[scored[found]], round(0.15 * record.fs))
    return np.array([match.tp, match.fp, match.fn])


def f1(found, false, missed):
    return 2 * found / (2 * found + false + missed)


def records(folder):
    return sorted(str(path.with_suffix("")) for path in (Path(folder) / "mitdb").glob("*.atr"))


def detectors():
    paths = records(os.environ["SKBW_DATA"])
    table("Detector", "F1", "False", "Missed", "Worst records")
    for name, detector in {"`find_beats`": find_beats, "sleepecg": detect_heartbeats}.items():
        each = {Path(path).name: counts(path, detector) for path in paths}
        total = sum(each.values())
        worst = sorted(each, key=lambda record: f1(*each[record]))[:3]
        listed = ", ".join(f"{record}: {f1(*each[record]):.3f}" for record in worst)
        row(name, f"{f1(*total):.4f}", total[1], total[2], listed)


if __name__ == "__main__":
    print_tables(__doc__, detectors)
