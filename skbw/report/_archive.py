"""The table of an archive, a row a record: as CSV, and as a page that sorts."""

import csv
from io import StringIO
from itertools import takewhile
from pathlib import Path
from typing import Any
from urllib.parse import quote

from skbw.io._spelling import printable
from skbw.io._text.cells import escape
from skbw.plot._labels import counted, percent
from skbw.report._findings import REASONS
from skbw.report._html import GENERATOR, Markup, page, share_cell, table, tag
from skbw.report._record import duration, rounded

Row = dict[str, Any]
_SHARES = {
    "usable": "Usable",
    "usable_worst_three": "Worst three leads",
    "usable_worst": "Worst lead",
    "gap": "Gap",
    "flat": "Flat",
    "dead_lead": "Dead lead",
    "artefact": "Artefact",
    "noise": "Noise",
}
_SIZES = {"wander": "Wander", "baseline_std": "Standard error"}
_COUNTS = {"beats": "Beats", "leads": "Leads", "seconds": "Length"}
COLUMNS = [
    *["record", "report", *_SHARES, "worst_lead", *_SIZES, "unit"],
    *["beats", "groups", "leads", "seconds", "fs", "warnings", "error"],
]


def as_csv(rows: list[Row]) -> str:
    def cell(value: Any) -> Any:
        value = " ".join(value) if isinstance(value, list) else value
        if isinstance(value, str):
            return escape(printable(value))
        return f"{value:.8g}" if isinstance(value, float) else value

    writer = csv.writer(text := StringIO(), lineterminator="\n")
    writer.writerows([COLUMNS, *([cell(row.get(key)) for key in COLUMNS] for row in rows)])
    return text.getvalue()


def as_page(rows: list[Row], csv_name: str) -> str:
    rows = sorted(rows, key=lambda row: row.get("usable_worst_three", -1))
    titles = ["Record", *(_SHARES | _SIZES | _COUNTS).values(), "Notes"]
    failed = sum("error" in row for row in rows)
    introduction = tag(
        "p",
        f"{failed:,} could not be reported. " * bool(failed),
        "The least usable come first. Click a title to sort by it, or open ",
        _link(csv_name, csv_name),
        ".",
    )
    levels = zip(*(Path(row["record"]).parent.parts for row in rows), strict=False)
    folder = list(takewhile(lambda names: len(set(names)) == 1, levels))  # which all records share
    cells = [_cells(row, Path(*Path(row["record"]).parts[len(folder) :])) for row in rows]
    body = table([tag("button", title) for title in titles], cells)
    title = f"Signal quality of {counted(len(rows), 'record')}"
    return page(title, [introduction, body], script="sort.js")


def is_own_table(path: Path) -> bool:
    """Whether `as_csv` or `as_page` wrote this file."""
    if not path.is_file():
        return False
    with path.open(encoding="utf-8", errors="replace") as file:
        head = file.read(400)
    return head.startswith(",".join(COLUMNS[:4])) or (GENERATOR in head and "skbw-row" not in head)


def _cells(row: Row, name: Path) -> list[Markup]:
    cells = [tag("td", _link(str(name), row["report"]) if "report" in row else name, class_="text")]
    for key in _SHARES | _SIZES | _COUNTS:
        if (value := row.get(key)) is None:
            cells.append(tag("td"))
            continue
        if key in _SHARES:
            text = percent(value)
        elif key in _SIZES:
            text = f"{rounded(value)} {row['unit']}"
        else:
            text = duration(value) if key == "seconds" else f"{value:,}"
        is_dim = not value and key.replace("_", " ") in REASONS
        if key == "usable_worst_three":
            cells.append(share_cell(text, value, data_number=value))
        else:
            cells.append(tag("td", text, data_number=value, class_="none" if is_dim else None))
    warnings = row.get("warnings", [])
    note = row.get("error") or (counted(len(warnings), "warning") if warnings else "")
    return [*cells, tag("td", note, class_="text", title=" ".join(warnings) or None)]


def _link(text: str, path: str) -> Markup:
    return tag("a", text, href=quote(path, errors="surrogateescape"))
