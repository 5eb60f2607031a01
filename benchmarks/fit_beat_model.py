"""Refit the constants of the beat model that are marked as fitted.

    python -m benchmarks.fit_beat_model [--sweeps N] [--write]
    python -m benchmarks.fit_beat_model --report | --ablate

Patients: those of TRAINING. All others are kept for testing, and so is the benchmark's own draw of
noise, since each condition is drawn here with other seeds.

Objective: the mean of (figure / goal)^4, so that the worst figures count most, over
  - the offset-corrected and the ST error in each of the 23 conditions, and under faint wander;
  - the plain RMSE under recorded wander, which holds the isoelectric level;
  - the plain RMSE of synthetic hearts at 120 to 200 a minute, where P runs into T;
  - the share lost of each cardiac change;
  - how much of the recorded wander is left in real records with many shapes of beat;
  - how far the baseline bends under real ventricular runs, and swings in ventricular rhythms;
  - how far it shifts under the pulses of the impulse test.

Search: from the present values, each constant in turn is tried a step higher and a step lower, and
the step shrinks with each sweep. A move must gain 0.1%, so a constant that the data do not hold
stays where it is. --ablate shows what each of them earns.
"""

import argparse
import os
import re
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import get_type_hints

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from skbw.beat_model import parameters
from skbw.beat_model.model import fit_record
from skbw.beat_model.parameters import FITTED, PARAMETERS, Parameters
from skbw.benchmark import make_trials, shares_retained
from skbw.datasets import add_wander, load_annotations, load_record, make_ecg

TRAINING = """
    1 11 15 166 21 30 45 51 56 61 66 81 101 106 109 116 118 119 201 203 207 208 209 223 sel16272
    sel16539 sel17152 sel306 sel41 sel811 sel847 sele0110 sele0129 sele0203 sele0509 sele0607
    00024_hr 00052_hr 00061_hr 00097_hr 00148_hr 00226_hr 00255_hr 00291_hr 00344_hr 00389_hr
""".split()  # noqa: SIM905

# µV: the offset-corrected error, and that of ST against PQ.
GOALS = {
    "none": (10, 4), "recorded": (18, 14), "recorded x3": (27, 24), "100 Hz": (18, 14),
    "strip": (27, 23), "hum 50": (20, 15), "hum 60": (20, 15), "muscle": (23, 18),
    "steps": (45, 45), "rail": (23, 16), "padded": (23, 16),
    "running": (100, 100), "slow motion": (110, 110), "whole motion": (160, 200),
    "infant": (22, 17), "rat": (22, 17), "mouse": (22, 17),
    "12 quiet": (10, 4), "12 recorded": (24, 22), "12 one loose": (26, 30), "12 one pop": (20, 21),
    "2 one bad": (15, 15), "2 one dead": (14, 13),
}  # fmt: skip
FAINT, FAINT_GOALS = 0.25, (14, 8)  # of the recorded wander's size
RMSE_GOAL, FAST_GOAL, HARD_GOAL, RUN_GOAL = 19, 30, 32, 105
RHYTHM_GOAL, IMPULSE_GOAL = 55, 70
LOST_GOALS = {"blocked_p": 0.09, "st_3_beats": 0.08, "tall_odd_st": 0.06, "flutter_4hz": 0.06}
LOST_GOAL = 0.045
N_DRAWS = 4
REPEATS = {"strip": 3, "recorded": 2, "infant": 2}  # within a draw, for cheap or weighty conditions

HINTS = get_type_hints(Parameters, include_extras=True)
FREE = [name for name, hint in HINTS.items() if FITTED in hint.__metadata__]


def is_training(record):
    return Path(record).name in TRAINING


@cache
def trials(training, draw):
    def drawn(name, seeds):
        return [
            trial
            for seed in seeds
            for trial in make_trials(
                name,
                records=lambda record: is_training(record) == training,
                random_state=1000 * draw + seed,
            )
        ]

    found = {
        name: drawn(name, range(100 + 10 * k, 100 + 10 * k + REPEATS.get(name, 1)))
        for k, name in enumerate(GOALS)
    }
    found["faint"] = [replace(each, wander=FAINT * each.wander) for each in drawn("recorded", [1])]
    found["changes"] = [each for each in drawn("recorded", [2]) if each.set == "holter"]
    return found


@cache
def ventricular_runs(training):
    """Up to six runs of each patient: 16 s of both leads, and the samples that bound the run."""
    runs = []
    for name in (
        ["106", "203", "207", "208", "223"]
        if training
        else ["200", "210", "213", "214", "221", "233"]
    ):
        signals, labels = load_record(f"mitdb/{name}").signals, load_annotations(f"mitdb/{name}")
        is_beat = np.isin(labels.symbols, list("NLRAaJSVFejE!"))
        beats, symbols = labels.samples[is_beat], "".join(np.asarray(labels.symbols)[is_beat])
        found = [
            (beats[m.start() - 1], beats[m.end()])
            for m in re.finditer("(?<=.)V{3,8}(?=[^V])", symbols)
        ]
        found = [(a, b) for a, b in found if 2500 < a < signals.shape[1] - 3260 and b - a < 1500]
        for a, b in found[:: -(-len(found) // 6) or 1]:
            runs.append((signals[:, a - 2500 : a + 3260], 2500, 2500 + b - a))
    return runs


@cache
def hard_rhythms(training, draw):
    """Six stretches of 15 s from each patient, as they are and with recorded wander added."""
    names = ["106", "203", "207", "208", "223"] if training else ["200", "210", "217", "232", "233"]
    wander = [t.wander for t in trials(training, draw)["recorded"] if len(t.wander) == 5400]
    pairs = []
    for name in names:
        lead = load_record(f"mitdb/{name}", leads=0).signals[0]
        for start in range(9000 + 20_000 * draw, len(lead) - 5400, 108_000):
            stretch = lead[start : start + 5400]
            pairs.append((stretch, stretch + wander[len(pairs) % len(wander)]))
    return pairs


@cache
def fast_hearts(training, draw):
    """The real cases hold none this fast."""
    pairs = []
    for seed, rate in enumerate((120, 160, 200), 1000 * draw + (50 if training else 60)):
        clean = make_ecg(8, duration=15, fs=250, heart_rate=rate, ectopic=0.2, random_state=seed)
        pairs += zip(add_wander(clean, 250, random_state=seed), clean, strict=True)
    return pairs


@cache
def ventricular_rhythms(training, draw):
    """Minutes of a patient who goes in and out of tachycardia, flutter or fibrillation."""
    signals = load_record("vfdb/418" if training else "vfdb/607").signals
    return [signals[:, 15_000 * minute :][:, :15_000] for minute in range(draw, 35, N_DRAWS)]


def impulse_trains():
    """Pulses of 3 mV and 100 ms, one and two seconds apart, at 250 Hz."""
    return [3.0 * ((np.arange(2500) - period // 2) % period < 25) for period in (250, 500)]


def figures_of_draw(p, training, draw):
    warnings.simplefilter("ignore")

    def baseline(signals, fs):
        leads = np.atleast_2d(signals)
        level = leads[:, :1]
        return (fit_record(leads - level, float(fs), p=p).baseline + level).reshape(signals.shape)

    def clean(signals, fs):
        return signals - baseline(signals, fs)

    rows, drawn = {}, trials(training, draw)
    for name, goals in (GOALS | {"faint": FAINT_GOALS}).items():
        errors = np.nanmean([each.score(clean(each.recorded, each.fs)) for each in drawn[name]], 0)
        rows[name, "offset-corrected"], rows[name, "ST"] = zip(errors, goals, strict=False)
        if name in ("recorded", "100 Hz", "hum 50", "hum 60"):
            rows[name, "RMSE"] = errors[2], RMSE_GOAL
    shares = pd.DataFrame([shares_retained(clean, each) for each in drawn["changes"]])
    for name, share in shares.mean().items():
        rows[name, "lost"] = abs(1 - share), LOST_GOALS.get(name, LOST_GOAL)
    errors = [np.sqrt(np.mean((clean(x, 250) - y) ** 2)) for x, y in fast_hearts(training, draw)]
    rows["fast hearts", "RMSE"] = 1000 * np.mean(errors), FAST_GOAL
    left = [np.std(clean(y, 360) - clean(x, 360)) for x, y in hard_rhythms(training, draw)]
    rows["hard rhythms", "wander left"] = 1000 * np.mean(left), HARD_GOAL
    shifts = [np.abs(baseline(x, 250)).max() for x in impulse_trains()]
    rows["impulses", "shift"] = 1000 * max(shifts), IMPULSE_GOAL
    under = np.vstack([baseline(x, 250) for x in ventricular_rhythms(training, draw)])
    fast = under - uniform_filter1d(under, 250)
    rows["ventricular rhythms", "swing"] = 1000 * np.std(fast), RHYTHM_GOAL
    bends = []
    for signals, start, stop in ventricular_runs(training):
        under = baseline(signals, 360)[:, start:stop]
        bends.append(np.abs(under - np.linspace(under[:, 0], under[:, -1], stop - start).T).max(1))
    rows["ventricular runs", "bend"] = 1000 * np.mean(bends), RUN_GOAL
    return pd.DataFrame(rows, index=["figure", "goal"]).T


def figures(p, training=True):
    """Each figure as a mean over the draws of noise, and its goal."""
    tables = workers().map(partial(figures_of_draw, p, training), range(N_DRAWS))
    return sum(tables) / N_DRAWS


@cache
def workers():
    return ProcessPoolExecutor(min(N_DRAWS, os.cpu_count()))


def objective(p, training=True):
    table = figures(p, training)
    return np.mean((table["figure"] / table["goal"]) ** 4, axis=0)


def scaled(p, name, factor):
    most = 1.0 if HINTS[name].__metadata__[0] in ("weight", "share") else np.inf
    return p._replace(**{name: min(float(f"{getattr(p, name) * factor:.2g}"), most)})


def search(p, sweeps, first_step):
    least = objective(p)
    for sweep in range(sweeps):
        for name in FREE:
            unit = HINTS[name].__metadata__[0]
            # A variance moves as a square does, and a time by less than a size.
            power = 2 if "²" in unit else 0.4 if unit in ("s", "√s", "Hz", "share") else 1
            step = first_step ** (power * 0.7**sweep)
            for factor in step, 1 / step:
                start = least
                while (value := objective(tried := scaled(p, name, factor))) < 0.999 * least:
                    p, least = tried, value
                if least < start:
                    print(f"{sweep} {name} = {getattr(p, name)}: {least:.4f}", flush=True)
                    yield p
                    break


def write(p):
    path = Path(parameters.__file__)
    text = path.read_text("utf-8")
    for name in FREE:
        text = re.sub(rf"( {name}: .*\] = )\S+", rf"\g<1>{getattr(p, name)}", text)
    path.write_text(text, "utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--sweeps", type=int, default=3)
    parser.add_argument("--step", type=float, default=1.4, help="the first sweep's factor")
    parser.add_argument("--write", action="store_true", help="put the result in parameters.py")
    parser.add_argument("--report", action="store_true", help="only score the present values")
    parser.add_argument(
        "--ablate", action="store_true", help="only try each at nothing, half and twice"
    )
    options, best = parser.parse_args(), PARAMETERS
    if options.ablate:
        present = objective(best)
        for name in FREE:
            rises = (
                objective(scaled(best, name, factor)) / present - 1 for factor in (1e-3, 1 / 2, 2)
            )
            print(f"{name:24}", *(f"{rise:+8.1%}" for rise in rises), flush=True)
    else:
        for best in search(PARAMETERS, 0 if options.report else options.sweeps, options.step):
            if options.write:
                write(best)
        table = figures(best).rename(columns={"figure": "training"})
        table.insert(1, "testing", figures(best, training=False)["figure"])
        print(table.round(3).to_string())
