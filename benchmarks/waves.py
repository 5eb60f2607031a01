"""Score `find_beats` and `find_waves` against the experts' annotations of qtdb and ludb.

    SKBW_DATA=folder python -m benchmarks.waves

Every record of the two databases in that folder is scored, each lead on its own. A mark counts as
found if ours lies within 150 ms of it, and the errors are those of the marks found. The experts
of qtdb marked both leads at once; those of ludb marked each lead. The constants of `find_waves`
were chosen on the first, third, fifth... of the 23 records of each database then at hand.
"""

import os
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb

from skbw.beats import Waves, find_beats, find_waves

TOLERANCE = 0.15
BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ")


class Lead(NamedTuple):
    record: str
    signal: np.ndarray
    fs: float
    marks: dict  # sample numbers by field of Waves


def read_marks(path, extension):
    annotation = wfdb.rdann(str(path), extension)
    symbols = ["N" if each in BEAT_SYMBOLS else each for each in annotation.symbol]
    meaning = {"(p": "p_onset", "(N": "qrs_onset", "N)": "qrs_offset", "t)": "t_offset"}
    marks = {name: [] for name in Waves._fields}
    padded = [" ", *symbols, " "]
    for sample, before, symbol, after in zip(
        annotation.sample, padded, symbols, padded[2:], strict=False
    ):
        name = "r_peak" if symbol == "N" else meaning.get("(" + after if symbol == "(" else None)
        name = meaning.get(before + ")") if symbol == ")" else name
        if name:
            marks[name].append(sample)
    return {name: np.array(samples, int) for name, samples in marks.items()}


def qtdb_leads(folder):
    """The stretch that the experts marked, with 20 s around it."""
    for path in sorted(each.with_suffix("") for each in folder.glob("qtdb/*.q1c")):
        record, marks = wfdb.rdrecord(str(path)), read_marks(path, "q1c")
        start = max(0, marks["r_peak"][0] - 20 * record.fs)
        stop = marks["r_peak"][-1] + 20 * record.fs
        marks = {name: samples - start for name, samples in marks.items()}
        for signal in record.p_signal[start:stop].T:
            yield Lead(path.name, signal, record.fs, marks)


def ludb_leads(folder):
    for path in sorted(each.with_suffix("") for each in folder.glob("ludb/data/*.hea")):
        record = wfdb.rdrecord(str(path))
        for name, signal in zip(record.sig_name, record.p_signal.T, strict=True):
            yield Lead(path.name, signal, record.fs, read_marks(path, name))


def distances(marks, ours, fs):
    """Seconds from each mark to the nearest of ours."""
    apart = (np.append(ours[ours >= 0], np.inf) - marks[:, np.newaxis]) / fs
    return apart[np.arange(len(marks)), np.abs(apart).argmin(axis=1)]


def score(leads):
    """For each field of Waves: the marks, the share found, and the error's mean and SD in ms."""
    errors = defaultdict(list)
    for lead in leads:
        for name, ours in find_waves(lead.signal, lead.fs)._asdict().items():
            errors[name].extend(distances(lead.marks[name], ours, lead.fs))
    result = {}
    for name, each in errors.items():
        found = 1000 * np.array(each)[np.abs(each) <= TOLERANCE]
        result[name] = (len(each), len(found) / len(each), found.mean(), found.std())
    return result


def true_share(leads):
    """The share of our beats that are marked, among those between a lead's first and last mark."""
    true = []
    for lead in leads:
        marks, ours = lead.marks["r_peak"], find_beats(lead.signal, lead.fs)
        if len(marks):
            ours = ours[(ours >= marks[0]) & (ours <= marks[-1])]
            true.extend(np.abs(distances(ours, marks, lead.fs)) <= TOLERANCE)
    return np.mean(true)


def halves(leads):
    tuned = sorted({lead.record for lead in leads})[::2]
    return {
        "tuning records": [lead for lead in leads if lead.record in tuned],
        "other records": [lead for lead in leads if lead.record not in tuned],
    }


def main(folder):
    databases = {"qtdb": list(qtdb_leads(folder)), "ludb": list(ludb_leads(folder))}
    for database, leads in databases.items():
        for half, chosen in halves(leads).items():
            print(f"\n{database + ', ' + half:22}  marks   found  mean ms  SD ms")
            for name, (n, share, mean, sd) in score(chosen).items():
                print(f"{name:22}{n:7}{share:8.1%}{mean:9.1f}{sd:7.1f}")
    # In qtdb the experts passed over beats, so a beat without a mark need not be false.
    print(f"\nBeats found in ludb that the experts marked: {true_share(databases['ludb']):.1%}")


if __name__ == "__main__":
    if "SKBW_DATA" not in os.environ:
        sys.exit("Set SKBW_DATA to a folder that holds PhysioNet's qtdb and ludb.")
    main(Path(os.environ["SKBW_DATA"]))
