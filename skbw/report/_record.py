"""The page of one record. Its words are in templates/record.html."""

import json
import re
from collections.abc import Sequence
from functools import partial
from html import unescape
from pathlib import Path
from typing import Any

import numpy as np

from skbw import plot
from skbw.plot._labels import shortened
from skbw.plot._morphology import GROUP_COLOURS
from skbw.report._findings import REASONS, Findings
from skbw.report._html import page
from skbw.report._pictures import drawable, picture

# These keep a page small, whatever its file holds.
_MOST_LISTED, _MOST_GROUPS = 50, 24
_MOST_PANELS = 600  # of median beats
_COMMON = 0.02  # the least share of the beats that puts a group in the first picture
_LARGE = 0.15  # the least that gives it an ST trend
_RESTING = 15  # s: a record up to so long is also shown on ECG paper
_ROW = re.compile(r'<meta name="skbw-row" content="([^"]*)">')


def record_page(
    title: str, findings: Findings, row: dict[str, Any], comments: Sequence[str]
) -> str:
    """`row` is the record's in an archive's table. The page keeps it, for a run that resumes."""
    parts, leads = findings.parts, findings.leads
    names = drawable(leads["name"], "#{}")
    labels = {"leads": names, "unit": drawable(leads["unit"], "")}
    has_rr = findings.beats["rr"].notna().any()
    return page(
        "record.html",
        title=title,
        row=row,
        stored_row=json.dumps(row),
        time_scale=parts.time_scale,
        tachogram=has_rr and picture(partial(plot.plot_tachogram, parts)),
        usable=picture(partial(plot.plot_usable, parts, leads=names)),
        reasons=REASONS,
        leads=zip(names, leads.to_dict("records"), strict=True),
        longest=_longest(findings),
        n_unusable=len(findings.unusable),
        paper=_paper(findings, labels),
        stretches=_stretches(findings, labels),
        comments=comments,
        **(_beats(findings, labels) if len(parts.beats) else {}),
    )


def stored_row(path: Path) -> dict[str, Any]:
    """The row that `record_page` kept."""
    with path.open(encoding="utf-8", errors="replace") as file:
        found = _ROW.search(file.read(2**20))
    if not found or not isinstance(row := json.loads(unescape(found[1])), dict):
        raise ValueError(f"{path} exists, but is no report. Move it, or pass overwrite=True.")
    return row


def _longest(findings: Findings) -> list[tuple[str, float, float, str]]:
    fs, found, names = findings.parts.fs, findings.unusable, findings.leads["name"]
    longest = found.loc[(found["stop"] - found["start"]).nlargest(_MOST_LISTED).index]
    return [
        (names[lead], start / fs, (stop - start) / fs, why)
        for lead, start, stop, why in longest.sort_values(["start", "lead"]).itertuples(index=False)
    ]


def _paper(findings: Findings, labels: dict[str, Any]) -> str | None:
    parts, count = findings.parts, len(findings.leads)
    is_resting = 1 <= findings.seconds <= _RESTING and parts.time_scale == 1 and count <= 12
    if not (is_resting and findings.is_in_mv and findings.leads["gap"].min() < 1):
        return None
    names = [shortened(name) for name in labels["leads"]]
    return picture(partial(plot.plot_leads, parts.cleaned, parts.fs, leads=names))


def _beats(findings: Findings, labels: dict[str, Any]) -> dict[str, Any]:
    parts, count, step = findings.parts, len(findings.leads), len(GROUP_COLOURS)
    sizes, episodes = np.bincount(parts.groups), findings.episodes()
    drawn = range(len(sizes))[: min(_MOST_GROUPS, step * max(1, _MOST_PANELS // count))]
    # Rare groups are often noise, which would hide the common ones and set their scale.
    common = np.clip(np.count_nonzero(sizes >= _COMMON * sizes.sum()), 1, step)
    batches = [drawn[:common], *(drawn[first : first + step] for first in drawn[common::step])]
    st_trend = partial(plot.plot_st_trend, parts, **labels)
    median_beats = partial(plot.plot_median_beats, parts, marks=True, **labels)
    return {
        "sizes": sizes.tolist(),
        "n_common": common,
        "n_drawn": len(drawn),
        "n_episodes": 0 if episodes is None else len(episodes),
        # A change of posture or conduction moves hours of beats into another group.
        "st_trends": [
            picture(partial(st_trend, group=k, episodes=None if k else episodes))
            for k in range(max(1, int(np.sum(sizes >= _LARGE * sizes.sum()))))
        ],
        "median_beats": [picture(partial(median_beats, each)) for each in batches],
    }


def _stretches(findings: Findings, labels: dict[str, Any]) -> dict[str, str]:
    n_live = findings.leads["wander"].count()
    count = 3 if findings.seconds * findings.parts.time_scale >= 25 else min(3, n_live)
    draw = partial(plot.plot_stretches, findings.parts, count=count, **labels)
    kinds = ("wander", "uncertainty") if n_live else ()
    return {by: picture(partial(draw, by)) for by in kinds}
