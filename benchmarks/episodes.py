"""ST episodes, as `decompose` finds them and after a filter. docs/measuring.md gives the method.

SKBW_DATA=folder python -m benchmarks.episodes
"""

import re

import numpy as np

import skbw
from benchmarks.tables import print_tables, row, table
from skbw.benchmark import peers
from skbw.datasets import load_annotations, load_record
from skbw.datasets._devices import DEVICES, scored_stretches, wander_of
from skbw.datasets._lifting import WANDER_FS, change_rate

RECORDS = "edb/e0103", "edb/e0808"
QUIET = "qtdb/sel16420", "qtdb/sel16539", "qtdb/sel16786", "qtdb/sel17152"  # of normal sinus rhythm


def expert_episodes(name):
    """Each one's lead, start, stop, and peak in µV."""
    labels, begun, found = load_annotations(name), {}, []
    for sample, note in zip(labels.samples, labels.notes, strict=True):
        if match := re.match(r"(\(|A|)ST(\d)([+-])(\d*)", note):
            if match[1] == "(":
                found.append(episode := [int(match[2]), sample, np.inf, np.nan])
                begun[match[2], match[3]] = episode
            elif match[1] == "A":
                begun[match[2], match[3]][3] = int(match[3] + match[4])
            else:
                begun[match[2], match[3]][2] = sample
    return found


def held_against_experts(name, first):
    """The miss in µV of each of their peaks, or NaN; and how many of our episodes match none."""
    recording = load_record(name)
    ours = skbw.decompose(first(recording.signals, recording.fs), recording.fs).st_episodes()
    misses, is_matched = [], np.zeros(len(ours), bool)
    for lead, start, stop, peak in expert_episodes(name):
        same = (
            (ours["lead"] == lead)
            & (ours["start"] < stop)
            & (ours["stop"] > start)
            & ~(ours["deviation"] * peak < 0)
        )
        is_matched |= same.to_numpy()
        if not np.isnan(peak):  # or the record is cut before it
            misses.append(1000 * ours["deviation"][same].abs().max() - abs(peak))
    return np.array(misses), int((~is_matched).sum())


def under_wander(name, device):
    """Five minutes of a quiet record, with the device's wander joined end to end in each lead."""
    recording, rng = load_record(name), np.random.default_rng(0)
    signals, pieces = recording.signals[:, : round(300 * recording.fs)].copy(), []
    stretches = scored_stretches(device)
    while sum(map(len, pieces)) < 300 * WANDER_FS * len(signals):
        piece = wander_of(stretches[rng.integers(len(stretches))])
        pieces.append(piece - np.linspace(piece[0], piece[-1], len(piece)))
    wander = change_rate(np.concatenate(pieces), WANDER_FS, recording.fs)
    return signals + wander[: signals.size].reshape(signals.shape), recording.fs


def episodes():
    table(
        "Cleaned by",
        "Experts' episodes found",
        "Largest miss of a peak, µV",
        "Other episodes",
        "In quiet records under wander",
    )
    quiet = [under_wander(name, device) for name in QUIET for device in DEVICES]
    firsts = {
        "The beat model alone": lambda signals, fs: signals,
        "Butterworth 0.67 Hz first": peers()["Butterworth 0.67 Hz"],
    }
    for label, first in firsts.items():
        misses, others = zip(*(held_against_experts(name, first) for name in RECORDS), strict=True)
        misses = np.concatenate(misses)
        false = sum(len(skbw.decompose(first(x, fs), fs).st_episodes()) for x, fs in quiet)
        row(
            label,
            f"{np.isfinite(misses).sum()} of {len(misses)}",
            np.nanmax(np.abs(misses)),
            sum(others),
            f"{false} in {len(quiet)} records",
        )


if __name__ == "__main__":
    print_tables(__doc__, episodes)
