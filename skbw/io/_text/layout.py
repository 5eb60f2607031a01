"""The shape of a table: its delimiter, its decimal mark, and where the numbers begin."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import mode

import numpy as np

from skbw.io._leads import is_ecg
from skbw.io._limits import MAX_CHANNELS, MAX_HEADER_LINES
from skbw.io._text.cells import (
    DATE,
    EMPTY,
    NUMBER,
    SPACES,
    STAMP,
    TEXT,
    count_known,
    groups_thousands,
    is_unit,
    kind_of,
    names_time,
    split,
    split_unit,
)

SAMPLE_LINES = 2 * MAX_HEADER_LINES + 500
COMMENT = re.compile(r"(?:#(?![A-ZÜ/0]+[!?]|N/?[AV]\b|#+(?:[,;\t]|$))|%|//)")  # not Excel's #REF!
_VALUES = (NUMBER, STAMP, DATE)
_ONE_COLUMN = "\x1f"  # a delimiter that does not occur
_SAMPLE_CELLS = 12_000
# In order of preference, with the share of the best delimiter's digits that each must reach.
_DELIMITERS = {"\t": 0.6, ";": 0.6, "|": 0.6, ",": 0.95, SPACES: 0.95}
_OTHER_MARK = {".": ",", ",": "."}


@dataclass
class Layout:
    """How to parse the rows of a table."""

    delimiter: str
    quote: str
    decimal: str
    grouped: bool  # the other mark separates thousands
    first: int  # how many lines stand above the data
    kinds: list[str]  # of each column
    needed: int  # the cells that a whole row has
    doubts: list[str] = field(default_factory=list)  # guesses to warn of


def find_layout(lines: list[str], decimal: str | None, given: str | None = None) -> Layout:
    """Infer the layout from the first lines of a file, and the delimiter if none is `given`."""
    quoted = sum(bool(re.search(r"(?:^|[,;|\t ])'[^']*'(?:[,;|\t ]|$)", line)) for line in lines)
    quote = "'" if quoted > sum('"' in line for line in lines) else '"'
    sample = _sample(lines)
    delimiter = given or _delimiter(sample, quote)
    if not given and delimiter in (",", _ONE_COLUMN) and _is_decimal_comma(lines, sample, decimal):
        delimiter = _ONE_COLUMN
    rows = _commonest([split(line, delimiter, quote) for line in sample])
    if not rows:
        raise ValueError(
            f"no table of numbers begins in lines 1 to {min(len(lines), MAX_HEADER_LINES) or 1}."
        )
    kinds = [_column_kind(column) for column in zip(*rows, strict=True)]
    needed = 1 + max(place for place, kind in enumerate(kinds) if kind in _VALUES)
    first = _first_row(lines, delimiter, quote, kinds, needed)
    if len(kinds) > MAX_CHANNELS:
        raise ValueError(
            f"line {first + 1} has {len(kinds)} columns, and the limit is {MAX_CHANNELS}. "
            "A table must have one row for each sample."
        )
    rows = [split(line, delimiter, quote) for line in lines[first:][: _SAMPLE_CELLS // needed + 2]]
    if _is_numbered_header(rows):
        first, rows = first + 1, rows[1:]
    columns = [
        [row[place] for row in rows if place < len(row) and kind_of(row[place]) == NUMBER]
        for place, kind in enumerate(kinds)
        if kind == NUMBER
    ]
    mark, grouped = number_format(columns, delimiter, decimal, first + 1)
    layout = Layout(delimiter, quote, mark, grouped, first, kinds, needed)
    other = _OTHER_MARK[mark]
    if grouped and not decimal and not _proves_grouping(columns, other):
        layout.doubts.append(
            f"{other!r} is taken to separate thousands. If it marks decimals, "
            f"pass decimal={other!r}."
        )
    if (
        delimiter == ","
        and not (decimal or given)
        and any(map(_is_split_number, pairwise(columns)))
    ):
        raise ValueError(
            f"from line {first + 1} on, commas seem to mark both decimals and columns. "
            "Save the table with another delimiter, or pass decimal='.' to split at every comma."
        )
    return layout


def _is_split_number(pair: tuple[list[str], list[str]]) -> bool:
    wholes, fractions = pair
    padded = any(re.match(r"0\d", cell) for cell in fractions)
    return padded and "-0" in wholes and all(map(str.isdigit, fractions))


def _proves_grouping(columns: list[list[str]], mark: str) -> bool:
    """995 beside 1,011, or two marks in one number, leave no doubt."""
    marked = [column for column in columns if any(mark in cell for cell in column)]
    return any(
        re.fullmatch(r"-?\d{3}", cell) or (mark in cell and len(re.findall("[.,]", cell)) > 1)
        for column in marked
        for cell in column
    )


def number_format(
    columns: list[list[str]], delimiter: str, decimal: str | None, line: int
) -> tuple[str, bool]:
    """Return the decimal mark of these numbers, and whether the other mark groups thousands."""
    cells = [cell for column in columns for cell in column]
    could_group = {mark: groups_thousands(cells, mark) for mark in ".,"}
    certain = [m for m in ".," if not could_group[m] and any(m in cell for cell in cells)]
    if decimal or certain:
        mark = decimal or certain[0]
        return mark, could_group[_OTHER_MARK[mark]]
    for mark in ".,":
        if could_group[mark]:
            if _proves_grouping(columns, mark):
                return _OTHER_MARK[mark], True
            if mark == "," and delimiter != ";":
                example = next(cell for cell in cells if mark in cell)
                raise ValueError(
                    f"from line {line} on, the comma in numbers like {example} may mark decimals "
                    "or thousands. Pass decimal=',' or decimal='.'."
                )
            return mark, False
    return ".", False


def _sample(lines: list[str]) -> list[str]:
    """Return lines that are most likely data: the last that have digits, and are not too many."""
    sample, size = [], 0
    for line in reversed(lines):
        if re.search(r"\d", line) and not COMMENT.match(line):
            sample.append(line)
            size += len(line)
            if len(sample) == 500 or size > 8 * _SAMPLE_CELLS:
                break
    if len(sample) < 500:  # a short file, in which keys and values may outnumber the rows
        return ([line for line in sample if not line.lstrip("\"'")[:1].isalpha()] or sample)[::-1]
    return sample[::-1]


def _commonest(rows: list[list[str]]) -> list[list[str]]:
    """Keep the rows that hold a value and have the commonest width."""
    rows = [row for row in rows if any(kind_of(cell) in (NUMBER, STAMP) for cell in row)]
    width = mode(map(len, rows)) if rows else 0
    return [row for row in rows if len(row) == width]


def _delimiter(sample: list[str], quote: str) -> str:
    """Choose the delimiter under which the most digits are in well-formed cells."""
    text, digits, several = "".join(sample), {}, []
    for delimiter in [*(x for x in _DELIMITERS if x in text or x == SPACES), _ONE_COLUMN]:
        rows = _commonest([split(line, delimiter, quote) for line in sample])
        values = "".join(cell for row in rows for cell in row if kind_of(cell) in _VALUES)
        digits[delimiter] = sum(map(str.isdigit, values))
        if rows and len(rows[0]) > 1:
            several.append(delimiter)
    best = max(digits.values())
    return next((x for x in several if digits[x] >= _DELIMITERS.get(x, 0) * best), _ONE_COLUMN)


def _is_decimal_comma(lines: list[str], sample: list[str], decimal: str | None) -> bool:
    """Tell whether rows like ``-12,5`` are one number or two."""
    pattern = re.compile(r"\s*([-+−]?\d+)(?:,(\d+(?:[eE][-+]?\d+)?))?\s*")
    pairs = [match.groups("") for line in sample if (match := pattern.fullmatch(line))]
    fractions = [fraction for _, fraction in pairs if fraction]
    if len(pairs) < 0.9 * len(sample) or not fractions:
        return False
    if decimal:
        return decimal == ","
    first = next(place for place, line in enumerate(lines) if pattern.fullmatch(line))
    above = next((split(line, ",") for line in reversed(lines[:first]) if line.strip()), [])
    titles = [split_unit(cell.lstrip("#% "))[0] for cell in above]
    if len(above) == 2 and is_unit(above[1]) and not is_unit(above[0]):
        return True  # the key and value of the unit
    if len(above) == 2 and kind_of(above[1]) == TEXT and lines[first - 1].strip():
        padded = any(re.match(r"0\d", fraction) for fraction in fractions)
        if not padded or names_time(titles[0]) or all(map(is_ecg, titles)):
            return False
    if len(above) == 1 and is_ecg(titles[0]) and len(titles[0].split()) < 3:
        return True
    wholes = [float(whole.replace("−", "-")) for whole, _ in pairs]
    if len(pairs) > 2 and all(a < b for a, b in pairwise(wholes)):
        return False  # a counter or a clock
    if (
        any(whole[1:] == "0" for whole, _ in pairs if whole[0] in "-−")
        or any(re.match(r"0\d|\d+[eE]", fraction) for fraction in fractions)
        or len(fractions) < len(pairs) - 2
        or set(fractions) == {"0"}
    ):
        return True
    if _is_smooth(wholes) and _is_smooth(list(map(float, fractions))) and len(set(wholes)) > 9:
        return False
    raise ValueError(
        f"line {first + 1}, {lines[first].strip()!r}, may be one number or two. "
        "Pass decimal=',' for one, or decimal='.' for two."
    )


def _is_smooth(values: list[float]) -> bool:
    if len(values) < 3 or max(map(abs, values)) > 1e100:
        return False
    return bool(np.abs(np.diff(values)).mean() < 0.6 * np.std(values))


def _column_kind(cells: tuple[str, ...]) -> str:
    counts = Counter(map(kind_of, cells))
    kind = max(_VALUES, key=counts.__getitem__)
    if counts[kind] >= max(counts[TEXT], 1) or counts[kind] > len(cells) / 10:
        return kind
    return TEXT if counts[TEXT] else EMPTY


def _first_row(lines: list[str], delimiter: str, quote: str, kinds: list[str], needed: int) -> int:
    """Find the first line that is a row of data, even a damaged one."""
    valued = [place for place, kind in enumerate(kinds) if kind in _VALUES]
    first, run = None, 0
    for number, line in enumerate(lines):
        cells = split(line, delimiter, quote)
        if COMMENT.match(line) or len(cells) < needed or (first is None and not line.strip()):
            continue
        found = [kind_of(cells[place]) for place in valued]
        fits = all(f in (kinds[place], EMPTY) for f, place in zip(found, valued, strict=True))
        keyed = any(
            kind == EMPTY and kind_of(cell) == TEXT
            for kind, cell in zip(kinds[: valued[0]], cells, strict=False)
        )
        holds = set(found) != {EMPTY} or any(cells[place].isalpha() for place in valued)
        if not keyed and ((fits and holds) or found[0] == kinds[valued[0]]):
            first, run = (number if first is None else first), run + 1
        elif len(found) > 1 and set(found) == {TEXT} and count_known(cells):
            first, run = None, 0  # the numbers so far were part of the heading
        if run > 3:
            break
    if first is None or first > MAX_HEADER_LINES:
        raise ValueError(f"no table of numbers begins in lines 1 to {MAX_HEADER_LINES}.")
    return first


def _is_numbered_header(rows: list[list[str]]) -> bool:
    """Recognise the titles 0, 1, 2 or 1, 2, 3 of columns that have no names."""
    titles = rows[0][1:] if rows[0][0] == "" else rows[0]
    first = int(len(titles) > 1 and titles[0] == "1")
    if len(rows) < 3 or not titles or titles != [str(first + n) for n in range(len(titles))]:
        return False
    below = [cell for row in rows[1:] for cell in row if kind_of(cell) == NUMBER]
    if first:
        return all(re.search(r"[.,eE]", cell) for cell in below)
    return (
        rows[0][0] == ""
        or len(titles) > 2
        or all(re.search(r"[.,eE]", cell) for cell in below)
        or (len(titles) == 2 and all(len(cell) > 2 for cell in below))
    )
