"""What the lines above a table say: names, units, the rate and the start."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from typing import Any

from skbw.io._leads import VOLTS, fold, is_ecg, names_ecg, tidy_unit
from skbw.io._text.cells import (
    EMPTY,
    NUMBER,
    SPACES,
    TEXT,
    count_known,
    is_unit,
    kind_of,
    names_marker,
    names_time,
    split,
    split_unit,
    unescape,
)
from skbw.io._text.layout import COMMENT, Layout
from skbw.io._text.lists import find_lists, key_of_list
from skbw.io._text.rates import StatedRate, stated_rates
from skbw.io._text.wrapping import LINE_BREAK

LEAD_MARK = " [ECG]"  # in the title of a lead whose name does not tell
_KEY_VALUE = re.compile(r"([^,;:=\t]+)[,;:=\t]+\s*(.+)")
_LEAD_KEY = re.compile(r"(?i)lead|label|channel|signal|kanal|canal|abl|d[eé]riv")
_CHANNEL_KEY = re.compile(
    r"(?i)(?:unit|label|lead|channel|signal)s?(?:[ _]?(?:name|label|unit)s?)?:?"
)
_NUMBERED_KEY = re.compile(r"(?i)^((?:ch|channel|kanal|lead|signal) ?#?\d+)[,;\t]")
_RANGE = "0123456789.,±+-/ \xa0"  # what stands before the unit in "±2.000 mV"
_MOMENT = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?)")
_ROMAN = re.compile(r"(?<![A-Za-z])I{1,3}(?![A-Za-z])")
_NOT_START = re.compile(r"(?i)birth|geburt|naiss|nac|nasc|export|creat|print|saved|\bend|stop")


@dataclass
class Heading:
    """Names and units have one entry for each column; either may be empty."""

    names: list[str]
    units: list[str]
    titled: bool = False  # there is a row of names
    unit: str = ""  # of the columns that have none
    listed: dict[str, list[str]] = field(default_factory=dict)  # names and units, apart from rows
    lead: str = ""  # the name of a lone column that has none
    signals: list[int] = field(default_factory=list)  # the columns that are called signals
    ecg: list[int] = field(default_factory=list)  # the columns that are called ECG
    rates: list[StatedRate] = field(default_factory=list)
    start: datetime | None = None
    comments: list[str] = field(default_factory=list)

    def use_listed(self, places: Sequence[int]) -> None:
        """Give these columns the names and units that are listed, if there is one for each."""
        for key, values in self.listed.items():
            are_units = "unit" in key
            target = self.units if are_units else self.names
            if len(values) == len(places) > 1 and not any(target[place] for place in places):
                for place, value in zip(places, values, strict=True):
                    name, unit = ("", tidy_unit(value)) if are_units else split_unit(value)
                    self.names[place] = self.names[place] or name
                    self.units[place] = self.units[place] or unit


def read_heading(lines: list[str], layout: Layout) -> Heading:
    """Interpret the lines above the data."""
    remarks = {number for number, line in enumerate(lines) if COMMENT.match(line)}
    lines = [re.sub(r"^(?:#+(?![,;\t])|%+|//)\s*", "", x).replace(LINE_BREAK, " ") for x in lines]
    if len({found[1] for found in map(_NUMBERED_KEY.match, lines) if found}) > 1:
        lines = [_NUMBERED_KEY.sub(r"\1: ", line) for line in lines]  # keys, and no titles
    rows = {
        number: _titles(line, layout)
        for number, line in enumerate(lines)
        if line.strip(" \t,;|\"'-") and not re.match(r'"?sep=', line)
    }
    width = len(layout.kinds)
    heading = Heading([""] * width, [""] * width)
    keyed = layout.needed == 1 < width and any(map(_is_key_and_value, rows.values()))
    used = set() if keyed else _read_title_rows(heading, rows, remarks, layout)
    texts = {
        number: "\t".join(filter(None, cells)) if width > 1 else lines[number].replace('"', "")
        for number, cells in rows.items()
    }
    if layout.delimiter == SPACES:
        texts = {number: lines[number] for number in rows}
    for number in rows:
        if "{" in lines[number]:
            texts[number] = lines[number]
            _read_json(heading, lines[number], layout.needed, width)
    free = [text.strip(" \t,;") for number, text in texts.items() if number not in used]
    heading.comments = free
    heading.rates = stated_rates(texts.values()) or stated_rates(_keys_above_values(rows))
    unused = {number: cells for number, cells in rows.items() if number not in used}
    _read_keys(heading, [*free, *_keys_above_values(unused)])
    _read_channel_list(heading, free, layout.needed)
    heading.listed = find_lists(free)
    for count in (layout.needed, width):
        heading.use_listed(range(count))
    return heading


def _is_key_and_value(cells: list[str]) -> bool:
    """Recognise rows like ``Unit,mV`` above a lone column, which are no titles."""
    key, value = [*cells, ""][:2]
    unit = tidy_unit(value) in VOLTS and not is_unit(key)
    return bool(key) and (unit or (key in value and is_ecg(value) and not names_ecg(key)))


def _keys_above_values(rows: dict[int, list[str]]) -> list[str]:
    """Return as "key, tab, value" the cells of any row of words and those of the row below."""
    return [
        f"{key}\t{value}"
        for (above, keys), (below, values) in pairwise(rows.items())
        if below == above + 1 and len(keys) == len(values) > 1
        if not any(cell[:1].isdigit() for cell in keys) and any(c[:1].isdigit() for c in values)
        for key, value in zip(keys, values, strict=True)
    ]


def _titles(line: str, layout: Layout) -> list[str]:
    if len(layout.kinds) == 1 and "=\t" in line:
        return split(line, "\t")
    if layout.delimiter != SPACES:
        cells = split(line, layout.delimiter, layout.quote)
        is_requoted = all(re.fullmatch("'.+'", cell) for cell in cells)  # saved by a spreadsheet
        return [cell[1:-1] for cell in cells] if is_requoted else cells
    # Titles may have spaces in them, so try ways to split until one fits.
    glued = re.sub(r"(?<=[^\s)\]]) (?=[(\[])", "\xa0", line)
    ways = [
        split(glued, SPACES, layout.quote),
        re.split(r"\s{2,}|\t", line.strip()),
        split(re.sub(r"(?i)\b(lead|elapsed|sample|channel) ", "\\1\xa0", glued), SPACES),
        split(line, ","),
    ]
    cells = next((cells for cells in ways if len(cells) == len(layout.kinds)), ways[0])
    return [cell.replace("\xa0", " ") for cell in cells]


def _read_title_rows(
    heading: Heading, rows: dict[int, list[str]], remarks: set[int], layout: Layout
) -> set[int]:
    """Take names and units from the rows just above the data, and return those rows' numbers."""
    used: set[int] = set()
    candidates: list[tuple[int, int]] = []
    for rank, number in enumerate(sorted(rows, reverse=True)[:8]):
        cells = rows[number]
        if _read_keyed_row(heading, cells, layout):
            used.add(number)
        elif cells[0].endswith("=") or (layout.needed > 1 and key_of_list(cells[0])):
            continue
        elif _is_unit_row(cells, layout) and not any(heading.units):
            if candidates and len(cells) == 2 and _is_key_and_value(cells):
                break  # the unit of all columns
            units = [tidy_unit(re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell)) for cell in cells]
            heading.units[: len(cells)] = [unit if unit.strip("-") else "" for unit in units]
            used.add(number)
            if cells[0] and all(cells[1:]) and not is_unit(cells[0]):
                heading.units[0] = ""
        elif _is_name_row(cells, layout):
            known = count_known(cells)
            if rank == len(used) or known > (len(cells) > 1 and not names_time(cells[0])):
                candidates.append((known, number))
        elif candidates or layout.needed == 1:
            break
        elif rank == len(used):
            _check_misfit(cells, number, layout)
    if candidates and not any(heading.names):
        _, number = max(candidates)
        if len(candidates) > 1 and len(rows[number]) == 2:  # keys and values look the same
            _, number = max(candidates, key=lambda c: (c[0] > 0, c[1]))
        _check_below(rows, number, used | remarks, layout)
        _take_names(heading, rows[number], layout)
        used.add(number)
    width = max(len(layout.kinds), len(heading.names), len(heading.units))
    heading.names += [""] * (width - len(heading.names))
    heading.units += [""] * (width - len(heading.units))
    return used


def _read_keyed_row(heading: Heading, cells: list[str], layout: Layout) -> bool:
    """Read a key and then a name or unit for each column; the time may have none."""
    key, *values = cells
    while values and not values[-1]:
        values.pop()
    if layout.kinds[-1] == TEXT and len(values) + 1 == len(layout.kinds) > 2:
        values.pop()  # of a column of remarks
    first = layout.needed - len(values)
    wider = len(values) == len(layout.kinds) > 1 and _CHANNEL_KEY.fullmatch(key)
    if not values or first not in (0, 1) or not (key.endswith("=") or wider):
        return False
    if re.search(r"(?i)unit", key):
        for place, unit in enumerate(values, first):  # a star: the unit of the range holds
            heading.units[place] = tidy_unit(unit.strip("*")) or heading.units[place]
    elif re.search(r"(?i)title|name|label|lead|channel|signal", key):
        heading.names[first : layout.needed] = values
    elif key == "Range=":
        for place, extent in enumerate(values, first):
            heading.units[place] = heading.units[place] or tidy_unit(extent.lstrip(_RANGE))
    else:
        return False
    return True


def _is_unit_row(cells: list[str], layout: Layout) -> bool:
    filled = [cell for cell in cells if kind_of(cell) != EMPTY or cell == "%"]
    if not filled or not layout.needed <= len(cells) <= len(layout.kinds) + 1:
        return False
    if "V" in cells and any(is_ecg(cell) and cell != "V" for cell in cells):
        return False
    if len(cells) == 2 and cells[1] == "V" and names_time(cells[0]) and not is_unit(cells[0]):
        return False
    units = sum(map(is_unit, filled))
    voltage = any(tidy_unit(cell.strip("()[] ")) in VOLTS for cell in cells)
    titled = count_known(cell for cell in cells if not is_unit(cell))
    return units == len(filled) or (voltage and units >= len(filled) / 2 and not titled)


def _is_name_row(cells: list[str], layout: Layout) -> bool:
    kinds = [kind_of(cell) for cell in cells]
    if len(layout.kinds) == 1:
        name = split_unit(cells[0])[0]
        name = name if is_ecg(name) or cells[0][-1:] in ")]" else cells[0]
        return kinds == [TEXT] and not re.search(r"[,;:\t]|.=", name) and not stated_rates([name])
    if stated_rates(["\t".join(cells)]) and not names_time(split_unit(cells[0])[0]):
        return count_known(cells) > 0 and len(cells) >= layout.needed and "Hz" in cells[-1][-4:]
    if len(cells) == layout.needed - 1 > 0 and layout.kinds[0] == NUMBER:
        return (
            set(kinds) == {TEXT} and len(cells) > 1 and layout.delimiter in " \t"
        )  # R's row names
    filled = sum(map(bool, cells[: layout.needed]))
    return (
        len(cells) >= layout.needed
        and TEXT in kinds
        and (filled > 1 or not cells[0] or layout.needed == 1)
        and (NUMBER not in kinds or (len(cells) > 2 and names_time(cells[0])) or not cells[0])
        and not cells[0].endswith(":")
        and (
            layout.delimiter != SPACES or len(cells) <= len(layout.kinds) + names_marker(cells[-1])
        )
    )


def _check_misfit(cells: list[str], number: int, layout: Layout) -> None:
    """Speak up if the last line is nearly a row, or is titles of another width than the rows."""
    numbers = [kind_of(cell) == NUMBER for cell in cells[1 : layout.needed]]
    if len(numbers) == layout.needed - 1 > 1 and all(numbers):
        layout.doubts.append(
            f"line {number + 1} starts with {cells[0][:40]!r}, so it is not taken for samples."
        )
    if len(cells) > 1 and count_known(cells) > 1 and len(cells) != len(layout.kinds):
        problem = f"line {number + 1} has {len(cells)} titles, but rows have {layout.needed} values"
        if layout.delimiter != SPACES:
            raise ValueError(f"{problem}. Give each column a title, and quote decimal commas.")
        layout.doubts.append(f"{problem}, so the titles are not used.")


def _check_below(rows: dict[int, list[str]], titles: int, used: set[int], layout: Layout) -> None:
    """Refuse a first row that was taken for heading because it is short or starts with a word."""
    if layout.needed == 1 and re.fullmatch(r"[-+]?\d+[.,]\d\S*", rows[titles][0]):
        raise ValueError(
            f"line {titles + 1} has {rows[titles][0][:40]!r} where a number should be."
        )
    for number, cells in rows.items():
        if number <= titles or number in used or stated_rates(["\t".join(cells)]):
            continue
        short = len(cells) < layout.needed
        if short and cells[0][:1].isalnum() and not re.search("[:=]", cells[0]):
            raise ValueError(
                f"line {number + 1} has {len(cells)} of {layout.needed} cells. "
                "Correct or remove that line."
            )
        if not short and NUMBER in map(kind_of, cells):
            raise ValueError(f"line {number + 1} has {cells[0][:40]!r} where a number should be.")


def _take_names(heading: Heading, cells: list[str], layout: Layout) -> None:
    cells = [""] * (layout.needed - len(cells)) + cells
    heading.titled = True
    heading.names = []
    heading.units += [""] * (len(cells) - len(heading.units))
    for place, cell in enumerate(cells):
        marked = LEAD_MARK in cell
        name, unit = split_unit(unescape(cell).replace(LEAD_MARK, ""))
        heading.ecg += [place] * marked
        if unit and not is_unit(unit) and (is_ecg(unit) or stated_rates([unit])):
            name, unit = cell, ""  # as in "ECG (Lead II)"
        heading.names.append(name)
        heading.units[place] = heading.units[place] or unit


def _read_keys(heading: Heading, lines: list[str]) -> None:
    """Find the unit, the lead and the start by the look of the value, in any language."""
    units = set()
    for line in lines:
        if not heading.start and (moment := _MOMENT.search(line)) and not _NOT_START.search(line):
            with suppress(ValueError):
                heading.start = datetime.fromisoformat("{}-{}-{}T{}".format(*moment.groups()))
        pair = _KEY_VALUE.fullmatch(line[:400])
        key, value = (pair[1].strip(), pair[2].partition("\t")[0].strip()) if pair else ("", "")
        names_lead = bool(_LEAD_KEY.search(key)) and not re.search(r"(?i)unit", key)
        if tidy_unit(value) in VOLTS and not (value == "V" and names_lead):
            units.add(tidy_unit(value))
        elif (names_lead and is_ecg(value)) or (key in value and _ROMAN.search(value)):
            heading.lead = value
        elif is_ecg(value) and not names_ecg(value) and len(fold(value)) > 3:
            heading.lead = heading.lead or value
        for unit in re.findall(r"(?i)\bunits?\W{1,5}([mµμun]?V)\b", line):
            units.add(tidy_unit(unit))
    heading.unit = units.pop() if len(units) == 1 else ""


def _read_channel_list(heading: Heading, lines: list[str], needed: int) -> None:
    """Read a count of channels that is followed by a name and a unit for each, a line apiece."""
    for place, line in enumerate(lines):
        if match := re.fullmatch(r"(?i)(\d{1,4}) channels?", line):
            count = int(match[1])
            pairs = lines[place + 1 :][: 2 * count]
            if 0 < count <= needed and len(pairs) == 2 * count and any(map(is_unit, pairs[1::2])):
                heading.names[needed - count : needed] = pairs[::2]
                heading.units[needed - count : needed] = map(tidy_unit, pairs[1::2])


def _read_json(heading: Heading, line: str, needed: int, width: int) -> None:
    """Find a list that names the columns, and shorter ones that say which are signals or ECG."""
    lists: dict[str, list[str]] = {}  # joined by key, since several devices may share a file
    try:
        for key, texts in _text_lists("", json.loads(line[line.index("{") :])):
            lists.setdefault(key, []).extend(texts)
    except (ValueError, RecursionError):
        return
    fitting = [x for x in lists.values() if needed <= len(x) <= width and len(set(x)) > len(x) / 9]
    if heading.titled or not fitting:
        return
    names = max(fitting, key=lambda names: len(set(names)))
    heading.names[: len(names)] = names
    signals = next((x for x in lists.values() if set(x) < set(names)), names)
    heading.signals = [place for place, name in enumerate(names) if name in signals]
    for sensors in lists.values():
        if len(sensors) == len(heading.signals):
            heading.ecg += [p for p, s in zip(heading.signals, sensors, strict=True) if is_ecg(s)]


def _text_lists(key: str, node: Any) -> Iterator[tuple[str, list[str]]]:
    if isinstance(node, list) and node and all(isinstance(item, str) for item in node):
        yield key, node
    elif isinstance(node, dict | list):
        for name, child in node.items() if isinstance(node, dict) else ((key, x) for x in node):
            yield from _text_lists(name, child)
