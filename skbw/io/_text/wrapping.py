"""What surrounds the values of a table: labels, units of time, quotes, and a footer."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from skbw.io._text.cells import NUMBER, STAMP, kind_of, time_unit

LINE_BREAK = "\v"  # stands for one within a quoted cell
_MOST_LINES = 50  # of one cell
_TIMED = re.compile(r"""(?<=\d)[ \xa0]?([^\W\d]{1,12})(?=["']?(?:[,;|\t ]|$))""", re.MULTILINE)
_EXPONENTS = {"s": "", "ms": "e-3", "us": "e-6", "ns": "e-9", "min": "", "h": ""}
_LABEL = re.compile(r"(?:^>?|(?<=[,;|\t ]))([^\W\d][\w+-]{0,30}) ?[:=] ?(?=[-+.]?\d)")
_QUOTED_ROW = re.compile(r'^"((?:[^"\n]|"")*)"$', re.MULTILINE)
_NOTE = re.compile(r"""(?i)["'*=<\[ -]*(?!(?:nan?|n/a|null|none)\b)[^\W\d](?!.*\d:\d\d[.,]\d)""")


@dataclass(frozen=True)
class Wrapping:
    """`example` is a row in which each labelled value is replaced by its label."""

    quoted: bool = False
    labels: tuple[str, ...] = ()
    example: str = ""
    timed: str = ""  # a row whose time ends in the unit that `bare_times` leaves

    def bare_times(self, text: str) -> str:
        """Turn each time such as ``4 ms`` in some rows into a bare number."""
        return _TIMED.sub(lambda found: _exponent(found[1], found[0]), text) if self.timed else text

    def remove(self, text: str) -> str:
        """Leave the bare values, and as many lines."""
        if self.quoted:
            text = _QUOTED_ROW.sub(r"\1", text).replace('""', '"')
        if self.labels:
            known = "|".join(map(re.escape, self.labels))
            text = re.sub(rf"(?m)(?:^>?|(?<=[,;|\t ]))(?:{known}) ?[:=] ?", "", text)
        return text


def find_wrapping(lines: list[str]) -> Wrapping:
    """Recognise rows like ``ecg:512``, and a table that a spreadsheet saved as one column."""
    rows = [line for line in lines[-500:] if re.search(r"\d", line) and len(line) < 2000]
    inner = [match[1] for row in rows if (match := _QUOTED_ROW.fullmatch(row))]
    several = [row for row in inner if re.search(r"[,;\t]", row) and kind_of(row) != NUMBER]
    if len(several) > len(rows) / 2:
        return Wrapping(quoted=True)
    found = [tuple(_LABEL.findall(row)) for row in rows]
    for labels, count in Counter(found).most_common(1):
        if labels and count > max(0.6 * len(rows), 2):
            example = re.sub(_LABEL.pattern + r"[-+.\deE]+", r"\1", rows[found.index(labels)])
            return Wrapping(labels=labels, example=example)
    timed = [[m for m in _TIMED.finditer(row) if _exponent(m[1], "?") != "?"] for row in rows]
    if sum(len(found) == 1 for found in timed) > max(0.9 * len(rows) - 10, len(rows) / 2):
        match = next(found[0] for found in reversed(timed) if len(found) == 1)
        unit = "s" if _exponent(match[1], "") else time_unit(match[1])
        return Wrapping(timed=f"{match.string[: match.start()]}{unit}{match.string[match.end() :]}")
    return Wrapping()


@lru_cache(256)
def _exponent(unit: str, otherwise: str) -> str:
    return _EXPONENTS.get(time_unit(unit) or "", otherwise)


def join_quoted(lines: list[str]) -> list[str]:
    """Join the lines of a quoted cell that has line breaks, and leave the later ones empty."""
    lines, done = lines.copy(), -1
    for first, last in pairwise(n for n, line in enumerate(lines) if line.count('"') % 2):
        opens = re.search(r'(?:^|[,;|\t]) *+"(?:[^"]|"")*+$', lines[first])
        closes = re.match(r'(?:[^"]|"")*+"(?: *+(?:[,;|\t]|$))', lines[last])
        if opens and closes and done < first and last - first < _MOST_LINES:
            cell, done = LINE_BREAK.join(lines[first : last + 1]), last
            lines[first : last + 1] = [cell] + [""] * (last - first)
    return lines


def cut_footer(text: str, kinds: list[str]) -> tuple[str, list[str]]:
    """Split off empty rows at the end, and notes that an empty row parts from the data."""
    lines = text[:-1].split("\n")
    end = len(lines)
    for place in reversed(range(len(lines))):
        bare = lines[place].strip(" \t,;|")
        if not bare:
            end = place
        elif kinds[0] not in (NUMBER, STAMP) or not _NOTE.match(bare):
            break
    notes = [bare for line in lines[end:] if (bare := line.strip(" \t,;|"))]
    return "".join(line + "\n" for line in lines[:end]), notes
