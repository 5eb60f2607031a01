"""A line of JSON in which a written file keeps what its format would lose."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from skbw.io._errors import warn
from skbw.io._leads import find_ecg
from skbw.io._recording import Channel, Contents

PREFIX = "skbw:{"


def dump_memo(**fields: Any) -> str:
    """Return the fields as one line of ASCII."""
    return PREFIX[:-1] + json.dumps(fields, separators=(",", ":"))


def load_memo(line: str) -> dict[str, Any]:
    """Return the fields of a line that starts with PREFIX."""
    try:
        return dict(json.loads(line[len(PREFIX) - 1 :]))
    except (ValueError, TypeError, RecursionError):
        raise ValueError(f"its note {line[:40]!r} is damaged.") from None


def describe(
    channels: Sequence[Channel],
    names: Sequence[str],
    units: Sequence[str],
    leads: Sequence[int],
    **extra: Any,
) -> str | None:
    """Return a memo of what the written `names` and `units` lose; None if there is nothing."""
    written = list(zip(channels, names, units, strict=True))
    found = find_ecg(channels)
    is_told = set(leads) <= set(found) and len({channels[place].fs for place in found}) == 1
    fields = {
        "names": {name: c.name for c, name, _ in written if c.name != name},
        "units": {name: c.unit for c, name, unit in written if c.unit != unit},
        "leads": [] if is_told else [names[p] for p in sorted(leads)],
        **extra,
    }
    fields = {key: value for key, value in fields.items() if value}
    return dump_memo(**fields) if fields else None


def apply_memo(path: Path, contents: Contents, line: str) -> None:
    """Give back the names, units, comments and start that the format could not spell.

    The memo goes by the written spelling, so it holds after a tool drops or reorders channels.
    """
    try:
        memo = load_memo(line)
        names, units = memo.get("names", {}), memo.get("units", {})
        leads = [p for p, c in enumerate(contents.channels) if c.name in memo.get("leads", ())]
        channels = [
            replace(c, name=str(names.get(c.name, c.name)), unit=str(units.get(c.name, c.unit)))
            for c in contents.channels
        ]
        comments = [*contents.comments, *map(str, memo.get("comments", ()))]
        start = datetime.fromisoformat(memo["start"]) if "start" in memo else contents.start
    except (ValueError, TypeError, AttributeError):
        warn(path, f"its note {line[:40]!r} is damaged, so names and comments may be lost.")
        return
    contents.channels, contents.leads = channels, leads
    contents.comments, contents.start = comments, start
