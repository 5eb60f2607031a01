"""Score what `skbw.decompose` tells. docs/decompose.md gives the method.

    SKBW_DATA=folder python -m benchmarks.decompose [TABLE...]

With no argument it prints every table. The tables usable and groups take the records of ptb-xl,
challenge-2011, vfdb and mitdb that are in that folder.
"""

import os
import tracemalloc
from pathlib import Path

import numpy as np
from scipy.signal import windows
from sklearn.metrics import roc_auc_score

import skbw
from benchmarks.records import names
from benchmarks.speed import by_turns
from benchmarks.tables import print_tables, row, table
from skbw.benchmark import all_conditions, make_trials
from skbw.datasets import load_annotations, load_record


def parts_of(name, **options):
    recording = load_record(name)
    return skbw.decompose(recording.signals, recording.fs, **options)


def calibration(trials):
    """The share of errors that two standard errors and 10 µV cover; the mean of those; the RMSE."""
    rows = []
    for trial in trials:
        parts = skbw.decompose(trial.recorded, trial.fs)
        error, std = np.atleast_2d(1000 * trial.error(parts.cleaned), 1000 * parts.baseline_std)
        scored = ~np.isnan(error)
        means = np.nansum(error, axis=1) / np.maximum(scored.sum(axis=1), 1)
        error, std = (error - means[:, np.newaxis])[scored], std[scored]
        rows.append(
            [np.mean(np.abs(error) <= 2 * std + 10), std.mean(), np.sqrt(np.mean(error**2))]
        )
    return np.mean(rows, axis=0)


def errors():
    table("Condition", "Share covered", "Mean standard error, µV", "RMSE, µV")
    trials = make_trials()
    rows = {
        name: calibration([each for each in trials if each.condition == name])
        for name in all_conditions()
    }
    least = min(rows, key=lambda name: rows[name][0])
    for name in dict.fromkeys(["none", "recorded", "handheld", "running", least]):
        row(name + ", the least covered" * (name == least), *rows[name])


def challenge_auc():
    folder = Path(os.environ["SKBW_DATA"], "challenge-2011/set-a")
    good, bad = (
        (folder / f"RECORDS-{each}").read_text().split() for each in ("acceptable", "unacceptable")
    )
    rated = [name for name in names("challenge-2011/set-a/*") if Path(name).name in good + bad]
    shares = [np.sort(parts_of(name).usable.mean(axis=1))[:3].mean() for name in rated]
    return roc_auc_score([Path(name).name in good for name in rated], shares)


def noise_stress():
    """The usable shares of 118e06, whose noise is on for two minutes in four from the fifth on."""
    usable = parts_of("nstdb/118e06").usable
    seconds = np.arange(usable.shape[1]) / 360
    noisy = (seconds > 300) & ((seconds - 300) % 240 < 120)
    return usable[:, noisy].mean(), usable[:, ~noisy].mean()


def in_ventricular_rhythms(name):
    usable, labels = parts_of(name).usable, load_annotations(name)
    is_fast = np.array([note.startswith(("(VT", "(VF")) for note in labels.notes])
    return usable[:, is_fast[labels.samples.searchsorted(np.arange(usable.shape[1]), "right") - 1]]


def usable():
    table("Usable", "Figure")
    row("challenge-2011: AUC of the three worst leads' share", challenge_auc())
    row(
        "ptb-xl at 100 Hz",
        np.mean([parts_of(name).usable for name in names("ptb-xl/records100/*/*")[::3]]),
    )
    for label, share in zip(("noisy", "clean"), noise_stress(), strict=True):
        row(f"nstdb/118e06, its {label} stretches", share)
    each = {name: in_ventricular_rhythms(name) for name in names("vfdb/*")}
    row("vfdb's tachycardia, flutter and fibrillation", np.hstack(list(each.values())).mean())
    row("The same, in its worst record", min(mask.mean() for mask in each.values()))
    row("mitdb", np.mean([parts_of(name).usable.mean() for name in names("mitdb/*")]))


def grouping(name):
    """Beats of the commonest label, and those in group 0; ventricular ones, and those not."""
    parts, labels = parts_of(name), load_annotations(name)
    is_beat = np.isin(labels.symbols, list("NLRAaJSVFejE/fQ"))
    samples, symbols = labels.samples[is_beat], np.asarray(labels.symbols)[is_beat]
    nearest = ((samples[1:] + samples[:-1]) / 2).searchsorted(parts.beats)
    matched = np.abs(samples[nearest] - parts.beats) < 0.15 * parts.fs
    symbols, groups = symbols[nearest][matched], parts.groups[matched]
    kinds, counts = np.unique(symbols, return_counts=True)
    common, ventricular = symbols == kinds[counts.argmax()], symbols == "V"
    return np.array(
        [
            common.sum(),
            np.sum(groups[common] == 0),
            ventricular.sum(),
            np.sum(groups[ventricular] > 0),
        ]
    )


def groups():
    table("Beats of mitdb", "All records", "Worst records")
    counts = {Path(name).name: grouping(name) for name in names("mitdb/*")}
    for label, k in ("Of the commonest label, in group 0", 0), ("Ventricular, outside it", 2):
        shares = {name: each[k + 1] / each[k] for name, each in counts.items() if each[k] > 30}
        total = sum(counts.values())
        worst = ", ".join(
            f"{name}: {shares[name]:.2f}" for name in sorted(shares, key=shares.get)[:3]
        )
        row(label, total[k + 1] / total[k], worst)


def st_shift_errors(trial, lead):
    """For each lead, the error in µV of the median ST level's change, when one gains 200 µV."""
    plateau = np.zeros(trial.clean.shape[1])
    plateau[np.minimum(trial.j_points - round(0.02 * trial.fs), len(plateau) - 1)] = 0.2
    shift = np.zeros(trial.clean.shape)
    shift[lead] = np.convolve(plateau, windows.tukey(round(0.24 * trial.fs), 0.25))[: len(plateau)]
    before, after = (
        skbw.decompose(signals, trial.fs).st_levels().groupby("lead")["st"].median()
        for signals in (trial.clean, trial.recorded + shift)
    )
    return 1000 * (after - before - 0.2 * (before.index == lead)).to_numpy()


def st():
    table("ST", "RMS", "Largest")
    trials = make_trials("12 recorded")
    shifted = np.array(
        [np.roll(st_shift_errors(each, k % 12), -(k % 12)) for k, each in enumerate(trials)]
    )
    for label, values in {
        "Error of a shift of 200 µV in its own lead, µV": shifted[:, 0],
        "In the other leads, µV": shifted[:, 1:],
    }.items():
        row(label, np.sqrt(np.mean(values**2)), np.abs(values).max())


def cost():
    table("Record", "Time over `remove_baseline`'s", "Extra memory, MB")
    holter, resting = load_record("mitdb/203").signals, make_trials("12 recorded")[0].recorded
    for label, signals, fs in [
        ("10 s of 12 leads", resting, 500),
        ("10 s of one lead", resting[1:2], 500),
        ("Two hours of 2 leads", np.tile(holter, 4), 360),
    ]:

        def whole(x, fs=fs):
            return skbw.decompose(x, fs).cleaned

        ours, plain = by_turns(
            (whole, signals), (lambda x, fs=fs: skbw.remove_baseline(x, fs), signals)
        )
        tracemalloc.start()
        parts = skbw.decompose(signals, fs)
        parts.st_levels(), parts.median_beat()
        row(label, ours / plain, tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()


if __name__ == "__main__":
    print_tables(__doc__, errors, usable, groups, st, cost)
