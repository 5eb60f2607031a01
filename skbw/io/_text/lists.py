"""Names and units that a heading lists after a key, and not above their columns."""

import re

from skbw.io._leads import fold
from skbw.io._text.cells import NUMBER, kind_of

_LIST_KEY = re.compile(
    r"(?:(?:channel|ch|chan|signal|column|col|lead|kanal) ?)?(?:labels?|units?|titles?)"
    r"|(?:channel|ch|chan|signal|column|col|lead|sensor)s? ?(?:names?)?|kanal|ableitung(?:en)?"
)


def key_of_list(text: str) -> str:
    """Return the key of a line such as ``Label: II`` or ``Units: mV, mmHg``, less any number."""
    key, colon, _ = re.sub("=", ":", text[:400]).partition(":")
    key = " ".join(re.sub(r"\d", "", fold(key)).split())
    return key if colon and _LIST_KEY.fullmatch(key) else ""


def find_lists(lines: list[str]) -> dict[str, list[str]]:
    """Gather the names and units that one line lists, or that a key gives a line apiece."""
    found: dict[str, list[str]] = {}
    for line in lines:
        if key := key_of_list(line):
            found.setdefault(key, []).append(re.split("[:=]", line, maxsplit=1)[1].strip(" \t[]"))
    for key, values in found.items():
        if len(values) == 1:
            parts = re.split(r"[,;|\t]" if re.search(r"[,;|\t]", values[0]) else " +", values[0])
            found[key] = [part.strip(" '\"") for part in parts]
    return {key: x for key, x in found.items() if NUMBER not in map(kind_of, x) and all(x)}
