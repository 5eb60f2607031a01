"""The table of an archive, a row a record: as CSV, and as a page that sorts."""

import csv
from io import StringIO
from itertools import takewhile
from pathlib import Path
from typing import Any

from skbw.io._spelling import printable
from skbw.io._text.cells import escape
from skbw.plot._labels import counted
from skbw.report._html import GENERATOR, page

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
_COUNTS = {"heart_rate": "Heart rate", "beats": "Beats", "leads": "Leads", "seconds": "Length"}
COLUMNS = [
    *["record", "report", *_SHARES, "worst_lead", *_SIZES, "unit"],
    *["heart_rate", "beats", "groups", "leads", "seconds", "fs", "warnings", "error"],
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
    levels = zip(*(Path(row["record"]).parent.parts for row in rows), strict=False)
    folder = list(takewhile(lambda names: len(set(names)) == 1, levels))  # which all records share
    return page(
        "archive.html",
        title=f"Signal quality of {counted(len(rows), 'record')}",
        failed=sum("error" in row for row in rows),
        csv_name=csv_name,
        titles=_SHARES | _SIZES | _COUNTS,
        shares=_SHARES,
        sizes=_SIZES,
        rows=[(str(Path(*Path(row["record"]).parts[len(folder) :])), row) for row in rows],
    )


def is_own_table(path: Path) -> bool:
    """Whether `as_csv` or `as_page` wrote this file."""
    if not path.is_file():
        return False
    with path.open(encoding="utf-8", errors="replace") as file:
        head = file.read(400)
    return head.startswith(",".join(COLUMNS[:4])) or (GENERATOR in head and "skbw-row" not in head)
