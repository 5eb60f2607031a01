"""What a researcher takes away: a row for each record, each window of time, or each beat."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from skbw.plot._digest import shares
from skbw.preprocessing._lead_names import lead_key
from skbw.report._findings import Findings

QTC = {
    "fridericia": lambda qt, rr: qt / rr ** (1 / 3),
    "bazett": lambda qt, rr: qt / rr**0.5,
    "framingham": lambda qt, rr: qt + 0.154 * (1 - rr),
    "hodges": lambda qt, rr: qt + 0.00175 * (60 / rr - 60),
}
_TREND = {  # each measure's title and factor
    "heart_rate": ("heart_rate_bpm", 1),
    "sdnn": ("sdnn_ms", 1e3),
    "rmssd": ("rmssd_ms", 1e3),
    "pnn50": ("pnn50_share", 1),
    "lf": ("lf_ms2", 1e6),
    "hf": ("hf_ms2", 1e6),
}
_FEWEST, _LEAST_SHARE = 3, 1 / 3  # of the beats that could have a figure, for a median
_SPAN, _LEAST_SEARCHED = 10, 60  # s: an episode needs 30 for its reference and 30 of its own


def beat_rows(findings: Findings, formula: str) -> pd.DataFrame:
    """A figure that is not usable is left empty."""
    levels, _ = _st_levels(findings)
    beats = findings.beats[["sample", "time", "group", "usable"]].rename(columns={"time": "time_s"})
    return pd.concat([beats, _intervals(findings, formula), levels], axis=1)


def window_rows(findings: Findings, formula: str, every: float | None) -> pd.DataFrame:
    """A row for each window, or with None for the whole record. `notes` explains empty cells."""
    parts, beats, names = findings.parts, findings.beats, _names(findings)
    trend = parts.trend(every or findings.seconds)
    edges, (levels, is_recorded) = np.r_[0, trend["stop"]], _st_levels(findings)
    windows = pd.cut(beats["time"], edges, right=False, labels=False).where(beats["group"] == 0)
    times = {"start_s": trend["start"], "stop_s": trend["stop"]}
    rhythm = pd.DataFrame({title: factor * trend[name] for name, (title, factor) in _TREND.items()})
    if not every:
        times = {"duration_s": findings.seconds}
        rhythm["heart_rate_bpm"] = findings.heart_rate()

    def medians(figures: pd.DataFrame, could: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The medians over the commonest shape, and the count of beats behind each."""
        counts, most = (
            each.groupby(windows).sum().reindex(trend.index, fill_value=0)
            for each in (figures.notna(), figures.notna() | could)
        )
        is_enough = counts >= np.maximum(_LEAST_SHARE * most, np.minimum(most, _FEWEST))
        return figures.groupby(windows).median().reindex(trend.index).where(is_enough), counts

    is_usable = beats[["usable"]].to_numpy()
    intervals, interval_counts = medians(_intervals(findings, formula), is_usable)
    st, st_counts = medians(levels, is_recorded)
    episodes, no_episodes = _episodes(findings, levels[beats["group"] == 0], edges)
    counted = [*(title.removesuffix("_ms") for title in intervals), *(f"st_{x}" for x in names)]
    usable = 1 - shares(findings.unusable, len(names), edges * parts.fs).T
    table = [
        pd.DataFrame(times | {"beats": trend["beats"]}),
        *(rhythm, intervals, episodes, st),
        pd.DataFrame(usable, columns=[f"usable_{name}_share" for name in names]),
        pd.concat([interval_counts, st_counts], axis=1).set_axis(
            [f"n_{x}_beats" for x in counted], axis=1
        ),
    ]
    reasons = {
        "Too few RR intervals for a heart rate.": rhythm["heart_rate_bpm"].isna(),
        "Too few NN intervals for HRV.": rhythm["rmssd_ms"].isna(),
        "Too little time of NN intervals for LF.": rhythm["rmssd_ms"].notna()
        & rhythm["lf_ms2"].isna(),
        **{
            f"Too few beats with a sure {x.upper()}.": intervals[f"{x}_ms"].isna()
            for x in ("pr", "qrs", "qt")
        },
        findings.false_unit or "Too few usable ST levels in a lead.": st.isna().any(axis=1),
        no_episodes: episodes["st_episodes"].isna(),
    }
    notes = [" ".join(np.compress(row, list(reasons))) for row in np.transpose([*reasons.values()])]
    return pd.concat(table, axis=1).assign(notes=notes)


def _intervals(findings: Findings, formula: str) -> pd.DataFrame:
    beats = findings.beats
    seconds = beats[["rr"]].join(beats[["pr", "qrs", "qt"]].where(beats["usable"], axis=0))
    # QT follows the rate slowly, and is read off like beats nearby.
    usual = beats["rr"].rolling(25, center=True, min_periods=1).mean()
    seconds[f"qtc_{formula}"] = QTC[formula](seconds["qt"], usual)
    return (1000 * seconds).add_suffix("_ms")


def _st_levels(findings: Findings) -> tuple[pd.DataFrame, np.ndarray]:
    """Both are (beat, lead): the usable levels, and whether the beat has a level at all."""
    levels, shape = findings.parts.st_levels(), (len(findings.beats), len(findings.leads))
    st = levels["st"].where(levels["usable"] & (not findings.false_unit)).to_numpy().reshape(shape)
    titles = [
        f"st_{name}_{unit or 'unknown_unit'}"
        for name, unit in zip(_names(findings), findings.leads["unit"], strict=True)
    ]
    is_flat = findings.unusable["reason"] == "flat"  # such as the padding of a printed layout
    spans = np.stack([findings.beats["sample"], findings.beats["sample"] + 0.5], axis=1).ravel()
    flat = shares(findings.unusable[is_flat], shape[1], spans)[:, ::2].T if shape[0] else 0
    has_level = levels["st"].notna().to_numpy().reshape(shape) & (flat == 0)
    return pd.DataFrame(st, columns=titles), has_level


def _episodes(
    findings: Findings, levels: pd.DataFrame, edges: np.ndarray
) -> tuple[pd.DataFrame, str]:
    """The count and the minutes in each window, and the reason for those that are left empty."""
    table = pd.DataFrame(np.nan, range(len(edges) - 1), ["st_episodes", "st_episode_minutes"])
    if (episodes := findings.episodes()) is None:
        return table, "ST episodes need leads in a true unit of voltage."
    spans = episodes.sort_values("start")[["start", "stop"]] / findings.parts.fs
    starts, stops = (np.clip(spans[[each]].to_numpy(), edges[:-1], edges[1:]) for each in spans)
    # A time counts once, in however many leads.
    unseen = stops - np.maximum(starts, np.maximum.accumulate(np.vstack([edges[:-1], stops]))[:-1])
    table["st_episodes"] = pd.array((stops > starts).sum(axis=0), "Int64")
    table["st_episode_minutes"] = unseen.clip(0).sum(axis=0) / 60
    # That none was found tells something only if some lead could be read for most of the time.
    slots = np.arange(findings.seconds // _SPAN + 1)
    counts = levels.groupby(findings.beats["time"] // _SPAN).count().reindex(slots, fill_value=0)
    totals = _SPAN * np.cumsum(np.r_[0, counts.max(axis=1) >= _FEWEST])
    searched = np.diff(np.interp(edges, _SPAN * np.arange(len(totals)), totals))
    is_searched = (searched >= np.diff(edges) / 2) & (totals[-1] >= _LEAST_SEARCHED)
    table = table.where((stops > starts).any(axis=0) | pd.Series(is_searched), axis=0)
    return table, "Too little time of usable ST levels to rule out episodes."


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
