"""Search for smooth cardiac waves that the beat model erases, and list those least retained.

    python -m benchmarks.holes [--count 2000] [--seed 0]

A wave has a random shape, width, size and timing. Its figure is the share retained over that of a
Butterworth filter at 0.5 Hz. When the list shows a family, mend it and search again.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import skbw
from benchmarks.sweeps import FS, T, asystole, butterworth, hosts, hump, paused, share_retained
from benchmarks.tables import row, table

TIMINGS = {
    "in one beat": slice(10, 11),
    "in three beats": slice(10, 13),
    "in every other beat": slice(0, -1, 2),
    "from the middle on": slice(14, -1),
    "atrial, out of step": None,
    "in a pause": None,
    "with no other beats": None,
}


def random_case(rng):
    """A recording, a wave for it, the part of that which must stay, and the wave's traits."""
    (x, beats), timing = hosts()[rng.integers(len(hosts()))], rng.choice(list(TIMINGS))
    size, lobes, window = 0.1 * 15 ** rng.random(), rng.integers(1, 4), 1
    if TIMINGS[timing]:  # anywhere from the complex to the next PQ segment
        period = np.median(np.diff(beats))
        width = rng.uniform(0.12, 0.9 * period)
        delay = rng.uniform(0, 0.9 * period - width)
        starts = beats[TIMINGS[timing]] + delay
    else:
        is_atrial = timing.startswith("atrial")
        period = 60 / rng.uniform(130, 400) if is_atrial else 60 / (20 * 10 ** rng.random())
        width, delay = min(period * rng.uniform(0.3, 1), 1.2), np.nan
        starts, size = np.arange(-rng.random(), T[-1], period), size / (5 if is_atrial else 1)
    if timing == "in a pause":
        x, _, window = paused(x, beats, rng.uniform(1.5, 8))
    elif timing == "with no other beats":
        x = asystole()
    lags, middles = np.linspace(0, width, 100), np.linspace(0, width, lobes + 2)
    shape = sum(rng.normal() * hump(lags, *middles[[k, k + 2]]) for k in range(lobes))
    wave = window * sum(np.interp(T - at, lags, size * shape / abs(shape).max()) for at in starts)
    about = {"timing": timing, "period": period, "delay": delay, "width": width, "lobes": lobes}
    # Waves that do not come with the beats have no isoelectric level of their own.
    level = 0 if TIMINGS[timing] else window * wave.mean() / np.mean(window)
    return x, wave, wave - level, about | {"mV": size}


def search(count, seed):
    rng, rows = np.random.default_rng(seed), []
    while len(rows) < count:
        x, wave, counted, about = random_case(rng)
        if np.abs(counted[FS:-FS]).max() > 0.01:
            ours, theirs = (
                share_retained(each, x, wave, FS, counted)
                for each in (skbw.remove_baseline, butterworth)
            )
            rows.append(about | {"retained": ours, "filter": theirs, "ratio": ours / theirs})
    return pd.DataFrame(rows).sort_values("ratio")


def summary(found=None):
    found = search(1400, seed=1) if found is None else found
    table("Random waves", "Cases", "Under 0.9 of the filter's share", "5th percentile", "Least")
    for timing in TIMINGS:
        ratios = found["ratio"][found["timing"] == timing]
        figures = (f"{each:.2f}" for each in ratios.quantile([0.05, 0]))
        row(timing.capitalize(), len(ratios), (ratios < 0.9).sum(), *figures)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    warnings.simplefilter("ignore")
    found = search(**vars(parser.parse_args()))
    print(found.head(30).round(2).to_string(index=False))
    summary(found)
