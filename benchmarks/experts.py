"""Hold what `decompose` measures against the cardiologists of qtdb and ludb.

    SKBW_DATA=folder python -m benchmarks.experts

docs/measuring.md gives the method. Each record is scored by a delineator that never saw it: one of
those that `python -m training.delineator` leaves in training/delineator/folds.
"""

import zlib
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import skbw
from benchmarks.tables import print_tables, row, table
from skbw.beats import _delineator
from skbw.datasets import load_annotations, load_record

TRAINING = Path(__file__).parents[1] / "training/delineator"
FOLDS = [TRAINING / f"folds/{k}.npz" for k in range(3)]
FAR = {"ST, µV": 100, "PR, ms": 30, "QRS, ms": 30, "QT, ms": 40}


def marked_records():
    """Each is of another person, so that a fold by record is a fold by person."""
    return pd.read_csv(TRAINING / "manifest.csv")["record"].tolist()


def fold_of(name):
    return zlib.crc32(name.encode()) % len(FOLDS)


def expert_marks(name):
    """In samples, a row for each complex and, in ludb, each lead."""
    rows = []
    for annotator in ["q1c"] if name.startswith("qtdb") else load_record(name).leads:
        notes = load_annotations(name, annotator)
        samples = notes.samples
        text = "".join(each if each in "()ptu" else "N" for each in notes.symbols)
        for k in (k for k in range(1, len(text)) if text[k - 1 : k + 2] == "(N)"):
            t_wave = next(
                (k + 1 + len(each) for each in ("t)", "(t)") if text.startswith(each, k + 2)), None
            )
            p_onset = samples[k - 4] if text[: k - 1].endswith("(p)") else np.nan
            rows.append(
                [
                    samples[k],
                    p_onset,
                    *samples[[k - 1, k + 1]],
                    samples[t_wave] if t_wave else np.nan,
                ]
            )
    return pd.DataFrame(
        rows, columns=["peak", "p_onset", "qrs_onset", "j_point", "t_end"], dtype=float
    )


def by_beat(marks, beats, fs):
    """The median mark for each of our beats that the experts marked."""
    marks = marks.groupby(
        beats[np.abs(beats[:, np.newaxis] - marks["peak"].to_numpy()).argmin(axis=0)]
    ).median()
    return marks[
        (np.abs(marks.index - marks["peak"]) < 0.15 * fs) & (marks["qrs_onset"] > 0.03 * fs)
    ]


def interval_misses(ours, marks, fs):
    theirs = (
        marks[["p_onset", "j_point", "t_end"]].sub(marks["qrs_onset"], axis=0).abs() / fs
    ).set_axis(["pr", "qrs", "qt"], axis=1)
    errors = 1000 * (ours[list(theirs)].reindex(marks.index) - theirs).median().abs()
    return {f"{name.upper()}, ms": error for name, error in errors.items()}


def misses(name):
    """A record's median over its usable, marked beats, less the same at the experts' marks."""
    recording = load_record(name)
    fs, marks = recording.fs, expert_marks(name)
    first = max(0, int(marks["peak"].min() // (60 * fs) - 1) * int(60 * fs))  # whole frames
    signals, marks = recording.signals[:, first : int(marks["peak"].max() + 65 * fs)], marks - first
    with patch.object(
        _delineator, "_load_weights", lambda: list(np.load(FOLDS[fold_of(name)]).values())
    ):
        parts = skbw.decompose(signals, fs)
        marks = by_beat(marks, parts.beats, fs)  # the delineator runs only now
    marks = marks[marks["j_point"] < parts.cleaned.shape[1] - 0.1 * fs]

    def level(samples):
        return (
            parts.cleaned[:, samples.to_numpy(int)[:, np.newaxis] + np.arange(round(0.02 * fs))]
            .mean(axis=2)
            .T
        )

    theirs = pd.DataFrame(
        level(marks["j_point"] + 0.05 * fs) - level(marks["qrs_onset"] - 0.025 * fs), marks.index
    )
    ours = parts.st_levels().query("usable").pivot(index="sample", columns="lead", values="st")
    st = 1000 * (ours.reindex_like(theirs) - theirs).median().abs().max()
    return {"ST, µV": st} | interval_misses(
        parts.intervals().query("usable").set_index("sample"), marks, fs
    )


def neurokit_misses(name):
    """Of its wavelet delineator, in lead II or the first, after its own cleaning."""
    import neurokit2 as nk

    recording, marks = load_record(name), expert_marks(name)
    fs, first = recording.fs, max(0, int(marks["peak"].min() - 10 * recording.fs))
    signal = nk.ecg_clean(
        recording.signals[int(name.startswith("ludb")), first : int(marks["peak"].max() + 10 * fs)],
        fs,
    )
    try:
        beats = nk.ecg_peaks(signal, fs)[1]["ECG_R_Peaks"]
        found = (
            pd.DataFrame(nk.ecg_delineate(signal, beats, fs, method="dwt")[1], beats + first) / fs
        )
        marks = by_beat(marks, beats + first, fs)
    except (ValueError, IndexError, ZeroDivisionError):  # it found too few beats
        return {}
    ours = (
        found[["ECG_P_Onsets", "ECG_R_Offsets", "ECG_T_Offsets"]]
        .sub(found["ECG_R_Onsets"], axis=0)
        .abs()
    )
    return interval_misses(ours.set_axis(["pr", "qrs", "qt"], axis=1), marks, fs)


def marks():
    table(
        "Against the experts",
        "Median miss",
        "Far off",
        "Measured",
        "NeuroKit2: median",
        "Far off",
        "Measured",
    )
    ours, theirs = (
        pd.DataFrame(map(each, marked_records()), columns=list(FAR))
        for each in (misses, neurokit_misses)
    )
    for name, far in FAR.items():
        cells = [
            [f"{each.median():.0f}", f"{(each > far).sum()}", f"{each.count()} of {len(each)}"]
            if each.count()
            else ["", "", ""]
            for each in (ours[name], theirs[name])
        ]
        row(f"{name}; far is over {far}", *cells[0], *cells[1])


if __name__ == "__main__":
    print_tables(__doc__, marks)
