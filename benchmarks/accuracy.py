"""Score the removers on real ECG with recorded noise. docs/accuracy.md gives the method.

    python -m benchmarks.accuracy [TABLE...]

The figures of every case go to CSV files in build/accuracy. Records come from the folder in
SKBW_DATA, or else from PhysioNet.
"""

from functools import cache
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from sklearn.base import clone

import skbw
from benchmarks import peers as more_peers
from benchmarks.tables import print_frame, print_tables, row, table
from skbw.benchmark import evaluate, peers, summarize
from skbw.benchmark._noise import WANDER, load_noise
from skbw.datasets import load_record
from skbw.datasets._devices import DEVICES
from skbw.streaming import Stream

FOLDER = Path("build/accuracy")
FLAGSHIP = "`BeatModelBaseline`"
FIGURES = {"ST": "st_error", "Offset-corrected": "shape_error", "RMSE": "rms_error"}
# Their marks in a table. Restoring the level changes neither figure of the conditions.
FILTERS = {"Butterworth 0.5 Hz": "b", "Butterworth 0.67 Hz": "B", "Two medians": "M"}

# The most error allowed, in µV: offset-corrected, and of ST against PQ.
GOALS = {
    "none": (8, 2), "recorded": (19, 15), "recorded x3": (26, 26), "100 Hz": (19, 15),
    "strip": (22, 21), "hum 50": (19, 15), "hum 60": (19, 15), "muscle": (21, 17),
    "steps": (27, 22), "rail": (20, 15), "padded": (19, 15),
    "running": (48, 60), "slow motion": (62, 80), "whole motion": (155, 195),
    "infant": (22, 18), "rat": (20, 16), "mouse": (20, 16),
    "12 quiet": (10, 4), "12 recorded": (21, 23), "12 one loose": (21, 25), "12 one pop": (12, 7),
    "2 one bad": (13, 13), "2 one dead": (13, 12),
    "exercise test": (23, 22), "bedside": (20, 19), "handheld": (29, 34), "limb clamps": (19, 17),
    "resting cart": (23, 26), "12 one moving": (42, 52), "12 two moving": (80, 105),
}  # fmt: skip


def scored(name, methods, conditions=None, **options):
    rows = evaluate(methods, conditions, n_jobs=-1, **options)
    FOLDER.mkdir(parents=True, exist_ok=True)
    rows.to_csv(FOLDER / f"{name}.csv", index=False)
    return rows


@cache
def beside_filters():
    return scored("conditions", {FLAGSHIP: skbw.BeatModelBaseline()} | peers())


def errors(rows, condition="recorded"):
    """A row for each method, the least ST error first."""
    means = {name: summarize(rows, figure).loc[condition] for name, figure in FIGURES.items()}
    return pd.DataFrame(means).sort_values("ST")


def headline():
    means = summarize(beside_filters(), "st_error")
    filters = means[["Butterworth 0.5 Hz", "Butterworth 0.67 Hz"]].min(axis=1)
    table("ST error, µV", FLAGSHIP, "Butterworth, the better of 0.5 and 0.67 Hz", "Two medians")
    labels = {name: f"Wander of the device: {name}" for name in DEVICES}
    for name, label in (
        labels
        | {"none": "No wander", "steps": "Electrode pops", "whole motion": "Electrode motion"}
        | {"12 one moving": "Motion of one electrode, worst of twelve leads"}
    ).items():
        row(
            label,
            *(f"{each[name]:.0f}" for each in (means[FLAGSHIP], filters, means["Two medians"])),
        )


def conditions():
    """The flagship beside whichever filter is best in that condition and figure."""
    figures, rows = ("Offset-corrected", "ST"), beside_filters()
    table("Condition", *figures, *(f"{each}, best filter" for each in figures), "Cases lost")
    means = [summarize(rows, FIGURES[figure]) for figure in figures]
    by_case = rows.pivot_table("st_error", ["condition", "case"], "method")
    for name in means[0].index:
        ours = [f"{each.loc[name, FLAGSHIP]:.1f}" for each in means]
        filters = [each.loc[name, list(FILTERS)] for each in means]
        best = [f"{each.min():.1f} {FILTERS[each.idxmin()]}" for each in filters]
        lost = by_case.loc[name, FLAGSHIP] > by_case.loc[name, filters[1].idxmin()]
        row(name, *ours, *best, f"{lost.sum()} of {len(lost)}")


def retained():
    shares = summarize(beside_filters(), "retained")
    print_frame("Share retained", shares[[FLAGSHIP, *FILTERS]], "{:.2f}")


def streams():
    """Delay against error and cost."""
    live = {
        f"`{each}`": each
        for each in [
            *(skbw.BeatModelBaseline(lookahead=s) for s in (0.5, 1.0, 3.0)),
            skbw.MedianBaseline(),
            skbw.ButterworthBaseline(),
        ]
    }
    errors = summarize(
        scored("streams", live, ["recorded", "handheld"], retained=False), "st_error"
    )
    signal = load_record("mitdb/100", leads=0).signals[0, : 60 * 360]
    table(
        "Stream", "Delay, s", "ST error: recorded", "handheld", "Time for a second of one lead, ms"
    )
    for label, remover in live.items():
        stream = Stream(clone(remover).set_params(fs=360))
        for _ in range(2):
            begun = process_time()
            for chunk in signal.reshape(-1, 36):
                stream.push(chunk)
        row(label, stream.delay, *errors[label], 1000 * (process_time() - begun) / 60)


def removers():
    ours = {f"`{name}`": remover() for name, remover in skbw.all_removers().items()}
    others = {"NeuroKit2 `ecg_clean`": more_peers.neurokit, "pybaselines `irsqr`": more_peers.irsqr}
    methods = ours | others
    rows = scored("removers", methods, ["none", "recorded", "handheld"], retained=False)
    more = summarize(rows, "st_error").loc[["none", "handheld"]].T.add_prefix("ST, ")
    print_frame("Recorded wander", errors(rows).join(more), "{:.1f}")


def rhythms():
    """Whole hard records. They have no truth, so the figure is what added wander changes."""
    filters = {name: peers()[name] for name in ("Butterworth 0.67 Hz", "Two medians")}
    removers = {FLAGSHIP: skbw.remove_baseline} | filters
    table("Wander left in 10 s: mean, worst", *removers)
    recordings = {f"mitdb/{n}": load_record(f"mitdb/{n}") for n in (203, 207, 217, 232)}
    for label, recording in recordings.items():
        x, fs, cells = recording.signals[0], recording.fs, []
        wander, window = load_noise(WANDER, fs, lead=0)[: len(x)], round(10 * fs)
        for remove in removers.values():
            left = 1000 * (remove(x + wander, fs) - remove(x, fs))
            left = np.sqrt(np.mean(left[: len(x) // window * window].reshape(-1, window) ** 2, 1))
            cells.append(f"{left.mean():.0f}, {left.max():.0f}")
        row(label, *cells)


if __name__ == "__main__":
    print_tables(__doc__, headline, conditions, retained, streams, removers, rhythms)
