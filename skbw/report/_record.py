"""The page of one record."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import partial
from html import unescape
from pathlib import Path
from typing import Any

import numpy as np

from skbw import plot
from skbw.decomposition import Decomposition
from skbw.plot._labels import clock, counted, percent, shortened
from skbw.plot._morphology import GROUP_COLOURS, beats_size, trend_size
from skbw.plot._quality import stretches_size, usable_size
from skbw.report._findings import REASONS, Findings
from skbw.report._html import Markup, page, share_cell, table, tag
from skbw.report._measures import find_episodes
from skbw.report._pictures import drawable, picture

# These keep a page small, whatever its file holds.
_MOST_LISTED, _MOST_GROUPS, _MOST_COMMENTS, _LONGEST_COMMENT = 50, 24, 200, 1000
_MOST_PANELS = 600  # of median beats
_COMMON = 0.02  # the least share of the beats that puts a group in the first picture
_LARGE = 0.15  # the least that gives it an ST trend
_RESTING = 15  # s: a record up to so long is also shown on ECG paper
_ROW = re.compile(r'<meta name="skbw-row" content="([^"]*)">')


def record_page(
    title: str, findings: Findings, row: dict[str, Any], comments: Sequence[str]
) -> str:
    """`row` is the record's in an archive's table. The page keeps it, for a run that resumes."""
    labels = {
        "leads": drawable(findings.leads["name"], "#{}"),
        "unit": drawable(findings.leads["unit"], ""),
    }
    body = [
        *_overview(findings, row),
        *_usable(findings, labels["leads"]),
        *_paper(findings, labels),
        *_beats(findings, labels),
        *_stretches(findings, labels),
        *_comments(comments),
    ]
    return page(title, body, head=tag("meta", name="skbw-row", content=json.dumps(row)))


def stored_row(path: Path) -> dict[str, Any]:
    """The row that `record_page` kept."""
    with path.open(encoding="utf-8", errors="replace") as file:
        found = _ROW.search(file.read(2**20))
    if not found or not isinstance(row := json.loads(unescape(found[1])), dict):
        raise ValueError(f"{path} exists, but is no report. Move it, or pass overwrite=True.")
    return row


def duration(seconds: float) -> str:
    return clock(round(seconds)) if seconds >= 60 else f"{seconds:.3g} s"


def _overview(findings: Findings, row: dict[str, Any]) -> Iterator[Markup]:
    text = f"{counted(row['leads'], 'lead')}, {duration(row['seconds'])} at {row['fs']:g} Hz."
    if (scale := findings.parts.time_scale) != 1:
        text += f" Its beats are fast and narrow, so the heart was taken to run {scale:.2g} times "
        text += "as fast as a human adult's."
    yield tag("p", text, " Times count from the start of the recording.")
    cards = {"Usable": percent(row["usable"])}
    if row["leads"] > 1 and row["worst_lead"] is not None:
        cards[f"Worst lead: {shortened(row['worst_lead'])}"] = percent(row["usable_worst"])
    cards["Beats found"] = f"{row['beats']:,}"
    for key, title in [("wander", "Wander"), ("baseline_std", "Baseline's standard error")]:
        if key in row:
            cards[title] = f"{rounded(row[key])} {shortened(row['unit'])}"
    yield tag("dl", *(tag("div", tag("dt", key), tag("dd", each)) for key, each in cards.items()))
    for warning in row["warnings"]:
        yield tag("p", warning, class_="warning")


def _usable(findings: Findings, names: list[str]) -> Iterator[Markup]:
    yield tag("h2", "What is usable")
    yield tag(
        "p",
        "A gap has no samples. Flat is a rail, a dropout or padding. A dead lead shows no beats. "
        "An artefact is a step, a pop or a wild value. Noise overwhelms the beats. "
        "The height of a bar is the share of its time that is lost.",
    )
    draw = partial(plot.plot_usable, findings.parts, leads=names)
    yield picture(draw, usable_size(len(names)), "A timeline of what is not usable in each lead")
    rows = [
        [
            tag("td", lead["name"] if shown == lead["name"] else f"{shown} {lead['name']}"),
            share_cell(percent(lead["usable"]), lead["usable"]),
            *(tag("td", percent(lead[r]), class_=None if lead[r] else "none") for r in REASONS),
            *(
                tag("td", "" if np.isnan(value) else f"{rounded(value)} {lead['unit']}")
                for value in (lead["wander"], lead["baseline_std"])
            ),
        ]
        for shown, lead in zip(names, findings.leads.to_dict("records"), strict=True)
    ]
    titles = ["Lead", "Usable", *map(str.capitalize, REASONS), "Wander", "Standard error"]
    yield table(titles, rows)
    if len(findings.unusable):
        yield _longest(findings)


def _longest(findings: Findings) -> Markup:
    fs, found, names = findings.parts.fs, findings.unusable, findings.leads["name"]
    longest = found.loc[(found["stop"] - found["start"]).nlargest(_MOST_LISTED).index]
    rows = [
        [tag("td", x) for x in (names[lead], clock(start / fs), duration((stop - start) / fs), why)]
        for lead, start, stop, why in longest.sort_values(["start", "lead"]).itertuples(index=False)
    ]
    which = f"The {len(rows)} longest of {len(found):,}" if len(rows) < len(found) else "The"
    return tag(
        "details",
        tag("summary", f"{which} stretches that are not usable"),
        table(["Lead", "From", "Length", "Reason"], rows),
    )


def _paper(findings: Findings, labels: dict[str, Any]) -> Iterator[Markup]:
    parts, count = findings.parts, len(findings.leads)
    is_resting = 1 <= findings.seconds <= _RESTING and parts.time_scale == 1 and count <= 12
    if is_resting and set(labels["unit"]) == {"mV"} and findings.leads["gap"].min() < 1:
        yield tag("h2", "The cleaned ECG")
        names = [shortened(name) for name in labels["leads"]]
        draw = partial(plot.plot_leads, parts.cleaned, parts.fs, leads=names)
        size = 11, 0.6 + 1.25 * (4 if count == 12 else count)
        yield picture(draw, size, "The cleaned leads on ECG paper")


def _beats(findings: Findings, labels: dict[str, Any]) -> Iterator[Markup]:
    parts = findings.parts
    if len(parts.beats) == 0:
        yield tag("h2", "ST level and median beats")
        yield tag("p", "No beats were found, so there are none to show.")
        return
    episodes = find_episodes(findings)
    yield from _st_trends(parts, labels, episodes)
    yield from _median_beats(parts, labels)


def _st_trends(parts: Decomposition, labels: dict[str, Any], episodes: Any) -> Iterator[Markup]:
    shares = np.bincount(parts.groups) / len(parts.groups)
    yield tag("h2", "ST level")
    yield tag(
        "p",
        f"The level {60 / parts.time_scale:.2g} ms after the J point against the PQ segment, in "
        f"the usable beats of the commonest shape: group 0, with {percent(shares[0])} of all "
        "beats. Where there are many, a point is the median of several. The band is two standard "
        "errors of one beat to either side.",
    )
    if episodes is not None and len(episodes):
        yield tag(
            "p",
            f"Shaded: {counted(len(episodes), 'episode')} in which the level stays 0.1 mV or more "
            "from that of the first 30 s, for 30 s. A change of posture can do that too.",
        )
    # A change of posture or conduction moves hours of beats into another group.
    for group in range(max(1, int(np.sum(shares >= _LARGE)))):
        draw = partial(
            plot.plot_st_trend, parts, group=group, episodes=None if group else episodes, **labels
        )
        trend = picture(draw, trend_size(len(labels["leads"])), f"The ST level of group {group}")
        title = f"Group {group}, with {percent(shares[group])} of all beats"
        yield tag("details", tag("summary", title), trend) if group else trend


def _median_beats(parts: Decomposition, labels: dict[str, Any]) -> Iterator[Markup]:
    sizes, step, count = np.bincount(parts.groups), len(GROUP_COLOURS), len(labels["leads"])
    shown = range(len(sizes))[: min(_MOST_GROUPS, step * max(1, _MOST_PANELS // count))]
    # Rare groups are often noise, which would hide the common ones and set their scale.
    common = np.clip(np.count_nonzero(sizes >= _COMMON * sizes.sum()), 1, step)
    batches = [shown[:common], *(shown[first : first + step] for first in shown[common::step])]
    pictures = [
        picture(
            partial(plot.plot_median_beats, parts, groups, marks=True, **labels),
            beats_size(count),
            f"The median beats of groups {groups[0]} to {groups[-1]}",
        )
        for groups in batches
    ]
    yield tag("h2", "Median beats")
    yield tag(
        "p",
        f"Beats are grouped by the shape of their QRS complex: {counted(len(sizes), 'group')}. "
        "A group is only a shape: a small one may be noise. Each line is the median of a group's "
        "usable beats, after cleaning. Ticks mark where P and QRS begin, and QRS and T end.",
    )
    yield pictures[0]
    if len(pictures) > 1:
        title = f"Rarer groups, with {counted(sizes[common : len(shown)].sum(), 'beat')}"
        yield tag("details", tag("summary", title), *pictures[1:])
    if len(rest := sizes[len(shown) :]):
        text = f"{counted(len(rest), 'group')} with {counted(rest.sum(), 'beat')} in all"
        yield tag("p", f"Too rare to be drawn: {text}.")


def _stretches(findings: Findings, labels: dict[str, Any]) -> Iterator[Markup]:
    n_live = findings.leads["wander"].count()
    if not n_live:
        yield tag("h2", "Before and after")
        yield tag("p", "No stretch holds a signal, so there is none to show.")
        return
    count = 3 if findings.seconds * findings.parts.time_scale >= 25 else min(3, n_live)
    for by, title, text in [
        (
            "wander",
            "The most wander",
            "On the left, the recording in grey and the baseline in orange, with a band of two "
            "standard errors. On the right, what is left, on the same scale. Wander is the RMS of "
            "the baseline about its mean in a stretch.",
        ),
        (
            "uncertainty",
            "The least certainty",
            "Here the baseline's standard error is greatest, so trust slow waves the least.",
        ),
    ]:
        yield tag("h2", title)
        yield tag("p", text)
        draw = partial(plot.plot_stretches, findings.parts, by, count=count, **labels)
        yield picture(draw, stretches_size(count), f"{title}, before and after cleaning")


def _comments(comments: Sequence[str]) -> Iterator[Markup]:
    if comments:
        lines = [c[:_LONGEST_COMMENT] + "…" * (len(c) > _LONGEST_COMMENT) for c in comments]
        if len(lines) > _MOST_COMMENTS:
            lines[_MOST_COMMENTS:] = [f"… and {len(lines) - _MOST_COMMENTS:,} more"]
        yield tag("h2", "Comments in the file")
        yield tag("p", "These are the file's own words, and no finding of this report.")
        yield tag("ul", *(tag("li", line) for line in lines))


def rounded(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")
