"""Score the removers on real ECG with recorded wander. docs/accuracy.md gives the method.

    python -m benchmarks.accuracy [errors] [retained] [spread] [conditions] [unseen] [rhythms]

With no argument it prints every table. Records come from the folder in SKBW_DATA, or else from
PhysioNet. SKBW_MORE_RECORDS may name files to add to the last table. For the figures of every
case, use `skbw benchmark -o scores.csv`.
"""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import skbw
from benchmarks import peers as more_peers
from benchmarks.tables import print_frame, print_tables, row, table
from skbw.benchmark import evaluate, peers, summarize
from skbw.benchmark._noise import WANDER, load_noise
from skbw.datasets import load_record

SETS = ("holter", "arrhythmia", "resting")
FLAGSHIP, LIVE = "`BeatModelBaseline`", "`BeatModelBaseline(lookahead=3.0)`"
# Each column of the errors: its condition and its figure.
COLUMNS = {
    "No wander": ("none", "rms_error"),
    "Wander": ("recorded", "rms_error"),
    "Offset-corrected": ("recorded", "shape_error"),
    "Wander × 3": ("recorded x3", "rms_error"),
    "ST against zero": ("recorded", "absolute_st_error"),
    "ST against PQ": ("recorded", "st_error"),
}
PLAIN = [condition for condition, _ in COLUMNS.values()]
# The constants of BeatModelBaseline were fitted to these patients only.
FITTED_ON = """
    1 11 15 166 21 30 45 51 56 61 66 81 101 106 109 116 118 119 201 203 207 208 209 223 sel16272
    sel16539 sel17152 sel306 sel41 sel811 sel847 sele0110 sele0129 sele0203 sele0509 sele0607
""".split()  # noqa: SIM905


def methods():
    ours = {f"`{name}`": remover() for name, remover in skbw.all_removers().items()}
    others = {"NeuroKit2 `ecg_clean`": more_peers.neurokit, "pybaselines `irsqr`": more_peers.irsqr}
    return ours | {LIVE: skbw.BeatModelBaseline(lookahead=3.0)} | peers() | others


@cache
def scores():
    return evaluate(methods(), PLAIN, n_jobs=-1)


def mean_errors(rows):
    """A row for each method, the least error under wander first."""
    means = {name: summarize(rows, figure).loc[of] for name, (of, figure) in COLUMNS.items()}
    return pd.DataFrame(means).sort_values("Wander")


def errors():
    for name in SETS:
        print_frame(name.capitalize(), mean_errors(scores().query("set == @name")), "{:.1f}")


def retained():
    shares = summarize(scores(), "retained").T
    print_frame("Share retained", shares.loc[mean_errors(scores()).index], "{:.2f}")


def spread():
    table("RMSE by patient: median (quartiles), worst", *SETS)
    recorded = scores().query("condition == 'recorded'")
    by_patient = recorded.groupby(["method", "set", "record"])["rms_error"].mean()
    for method in mean_errors(scores()).index:
        quantiles = (by_patient[method, name].quantile([0.5, 0.25, 0.75, 1]) for name in SETS)
        row(method, *("{:.0f} ({:.0f}–{:.0f}), {:.0f}".format(*each) for each in quantiles))


def conditions():
    rows = evaluate({FLAGSHIP: skbw.BeatModelBaseline()} | peers(), retained=False, n_jobs=-1)
    print_frame("ST against PQ", summarize(rows, "st_error"), "{:.1f}")
    print_frame("Offset-corrected RMSE", summarize(rows, "shape_error"), "{:.1f}")


def unseen():
    """The flagship on five other draws of wander, and on patients that it was not fitted to."""
    flagship = {FLAGSHIP: skbw.BeatModelBaseline()}
    rows = pd.concat(evaluate(flagship, PLAIN, random_state=seed) for seed in range(10, 15))
    fitted = rows["record"].map(lambda record: Path(record).name in FITTED_ON)
    rows["method"] = np.where(fitted, "Patients fitted to", "Other patients")
    for name in SETS:
        print_frame(name.capitalize(), mean_errors(rows.query("set == @name")), "{:.1f}")
    print_frame("Share retained", summarize(rows, "retained").T, "{:.2f}")


def rhythms():
    """Whole hard records. They have no truth, so the figure is what added wander changes."""
    filters = {name: peers()[name] for name in ("Butterworth 0.67 Hz", "Two medians")}
    removers = {FLAGSHIP: skbw.remove_baseline} | filters
    table("Wander left in 10 s: mean, worst", *removers)
    others = os.environ.get("SKBW_MORE_RECORDS", "").split(os.pathsep)
    recordings = {f"mitdb/{n}": load_record(f"mitdb/{n}") for n in (203, 207, 217, 232)}
    recordings |= {Path(path).stem: skbw.io.read(path) for path in filter(None, others)}
    for label, recording in recordings.items():
        x, fs, cells = recording.signals[0], recording.fs, []
        wander, window = load_noise(WANDER, fs, lead=0)[: len(x)], round(10 * fs)
        for remove in removers.values():
            left = 1000 * (remove(x + wander, fs) - remove(x, fs))
            left = np.sqrt(np.mean(left[: len(x) // window * window].reshape(-1, window) ** 2, 1))
            cells.append(f"{left.mean():.0f}, {left.max():.0f}")
        row(label, *cells)


if __name__ == "__main__":
    tables = errors, retained, spread, conditions, unseen, rhythms
    print_tables({each.__name__: each for each in tables}, __doc__)
