"""Heart rate variability against the experts' normal beats. docs/measuring.md gives the method.

SKBW_DATA=folder python -m benchmarks.variability
"""

import numpy as np
import pandas as pd

import skbw
from benchmarks.tables import print_tables, row, table
from skbw.datasets import load_annotations, load_record

# The records of mitdb at hand whose underlying rhythm is sinus. The first set the rules' constants.
FITTED = 101, 106, 109, 116, 118, 119, 208, 209, 223
OTHERS = 100, 105, 113, 200, 213, 214, 233
WINDOW, STARTS = 300, np.arange(0, 1800, 300)
FEW = 0.02  # of a window's beats are ectopic


def by_window(times, intervals):
    """SDNN and RMSSD of the intervals that end in each window. NaN marks one that is left out."""
    windows = pd.Series(intervals).groupby(times // WINDOW)
    found = {"sdnn": windows.std(), "rmssd": windows.agg(lambda x: x.diff().pow(2).mean() ** 0.5)}
    return pd.DataFrame(found).reindex(range(len(STARTS)))


def of_experts(name):
    labels = load_annotations(name)
    is_beat = np.isin(labels.symbols, list("NLRAaJSVFejE/fQ"))
    times, is_normal = labels.times[is_beat], np.isin(labels.symbols[is_beat], list("NLR"))
    found = by_window(times[1:], np.where(is_normal[1:] & is_normal[:-1], np.diff(times), np.nan))
    return found.assign(ectopic=pd.Series(~is_normal).groupby(times // WINDOW).mean())


def of_skbw(recording):
    return skbw.decompose(recording).trend(WINDOW)


def of_neurokit(recording):
    """In the first lead: with its correction of artefacts, and with suspect intervals left out."""
    import neurokit2 as nk

    fs = round(recording.fs)
    peaks = nk.ecg_peaks(nk.ecg_clean(recording.signals[0], fs), fs)[1]["ECG_R_Peaks"]
    corrected = nk.signal_fixpeaks(peaks, fs, iterative=True, method="Kubios")[1]
    faults = nk.signal_fixpeaks(peaks, fs, iterative=False, method="Kubios")[0]
    kinds = "ectopic", "missed", "extra", "longshort"
    is_suspect = np.isin(np.arange(len(peaks)), np.concatenate([faults[each] for each in kinds]))
    kept = np.where(is_suspect[1:] | is_suspect[:-1], np.nan, np.diff(peaks) / fs)
    return by_window(corrected[1:] / fs, np.diff(corrected) / fs), by_window(peaks[1:] / fs, kept)


def within_a_tenth():
    methods = "skbw", "NeuroKit2, corrected", "NeuroKit2, suspect beats left out"
    records = []
    for number in FITTED + OTHERS:
        recording, truth = load_record(f"mitdb/{number}"), of_experts(f"mitdb/{number}")
        found = zip(methods, (of_skbw(recording), *of_neurokit(recording)), strict=True)
        ratios = {name: (each / truth)[["sdnn", "rmssd"]] for name, each in found}
        hits = {name: ((each - 1).abs() <= 0.1).all(axis=1) for name, each in ratios.items()}
        records.append(truth.assign(number=number, **hits))
    windows = pd.concat(records)
    table("SDNN and RMSSD both within 10%", "Windows", *methods)
    for label, chosen in {
        "All": windows,
        "With under 2% of ectopic beats": windows[windows["ectopic"] < FEW],
        "With more": windows[windows["ectopic"] >= FEW],
        "In the records that set no constant": windows[windows["number"].isin(OTHERS)],
    }.items():
        row(label, len(chosen), *(f"{chosen[name].mean():.0%}" for name in methods))


if __name__ == "__main__":
    print_tables(__doc__, within_a_tenth)
