"""What a researcher takes away: a row for each record, or for each beat."""

import warnings
from collections import Counter
from contextlib import suppress

import numpy as np
import pandas as pd

from skbw.io._leads import VOLTS, tidy_unit
from skbw.preprocessing._lead_names import lead_key
from skbw.report._findings import Findings

QTC = {
    "fridericia": lambda qt, rr: qt / rr ** (1 / 3),
    "bazett": lambda qt, rr: qt / rr**0.5,
    "framingham": lambda qt, rr: qt + 0.154 * (1 - rr),
    "hodges": lambda qt, rr: qt + 0.00175 * (60 / rr - 60),
}


def beat_rows(findings: Findings, formula: str) -> pd.DataFrame:
    """A figure that is not usable is left empty."""
    beats, levels = findings.parts.intervals(), findings.parts.st_levels()
    # QT follows the rate slowly, and is read off like beats nearby.
    beats[f"qtc_{formula}"] = QTC[formula](
        beats["qt"], beats["rr"].rolling(25, center=True, min_periods=1).mean()
    )
    seconds = beats[["rr", "pr", "qrs", "qt", f"qtc_{formula}"]].copy()
    seconds.loc[~beats["usable"], seconds.columns[1:]] = np.nan
    st = levels["st"].where(levels["usable"]).to_numpy().reshape(len(beats), len(findings.leads))
    titles = [
        f"st_{name}_{unit or 'unknown_unit'}"
        for name, unit in zip(_names(findings), findings.leads["unit"], strict=True)
    ]
    parts = [
        beats[["sample", "time", "group", "usable"]].rename(columns={"time": "time_s"}),
        (1000 * seconds).add_suffix("_ms"),
        pd.DataFrame(st, columns=titles),
    ]
    return pd.concat(parts, axis=1)


def record_row(findings: Findings, formula: str) -> pd.DataFrame:
    """The medians over the beats of the commonest shape; the rate is that of all beats."""
    beats, episodes, fs = beat_rows(findings, formula), find_episodes(findings), findings.parts.fs
    usual = beats[beats["group"] == 0]
    row = {
        "duration_s": findings.seconds,
        "beats": len(beats),
        "heart_rate_bpm": 60_000 / beats["rr_ms"].mean(),
    }
    row |= usual.filter(regex="^[^s].*_ms$").median().to_dict() | {
        "st_episodes": np.nan,
        "st_episode_minutes": np.nan,
    }
    if episodes is None:
        warnings.warn(
            "The leads are in no known and likely unit of voltage, so no ST episodes were sought.",
            stacklevel=1,
        )
    else:
        spans = episodes.sort_values("start")  # a time counts once, in however many leads
        unseen = spans["stop"] - np.maximum(
            spans["start"], spans["stop"].cummax().shift(fill_value=0)
        )
        row |= {
            "st_episodes": len(episodes),
            "st_episode_minutes": unseen.clip(lower=0).sum() / fs / 60,
        }
    row |= usual.filter(regex="^st_").median().to_dict()
    row |= {
        f"usable_{name}_share": share
        for name, share in zip(_names(findings), findings.leads["usable"], strict=True)
    }
    return pd.DataFrame([row])


def find_episodes(findings: Findings) -> pd.DataFrame | None:
    """None unless the leads are voltages, since an episode is defined in mV."""
    if all(tidy_unit(unit) in VOLTS for unit in findings.leads["unit"]):
        with suppress(ValueError):  # the file's unit cannot be true
            return findings.parts.st_episodes()
    return None


def _names(findings: Findings) -> list[str]:
    """As in the file, but with one case for the standard leads, and a position if it is shared."""
    names = [
        lead_key(name)
        if lead_key(name).casefold() == name.casefold() and name[:1] in "iIaAvV"
        else name
        for name in findings.leads["name"]
    ]
    counts = Counter(names)
    return [name if name and counts[name] == 1 else f"{name}#{k}" for k, name in enumerate(names)]
