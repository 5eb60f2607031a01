"""What a single cell holds, and what a column's name says."""

import csv
import re
from collections.abc import Iterable
from functools import lru_cache

from skbw.io._leads import VOLTS, fold, is_ecg, tidy_unit
from skbw.io._spelling import one_line

SPACES = " "  # as a delimiter: any run of spaces and tabs
NUMBER, STAMP, DATE, EMPTY, TEXT = "number", "stamp", "date", "empty", "text"
MISSING = ["", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "-"]
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
CLOCK = (
    r"(\d+:\d\d?(?::\d\d?(?::\d{3})?)?(?:[.,]\d+)?|\b\d\d?\.\d\d\.\d\d[.,]\d+)"
    r"\s*([AaPp]\.?[Mm])?"
)

ROW_START = re.compile(r"""[\s"'\[]*+[-+.]?\d""")  # of a line that may be data

_MONTH = r"[^\W\d]{3,9}\.?"
_DAY = (
    rf"(?:\d{{1,4}}[-/.](?:\d\d?|{_MONTH})[-/.]\d{{1,4}}|\d+ days?"
    rf"|(?:\d\d?\.? {_MONTH}|{_MONTH} \d\d?,?) \d{{4}})"
)
_STAMP = re.compile(
    rf"\[?(?:{_DAY}[T_, ]+)?{CLOCK}(?: ?(?:Z|[A-Z]{{3,4}}|[-+]\d\d:?\d*)| {_DAY})?\]?"
)
_NUMBER = re.compile(
    r"[-+−]?(?:\d+(?:[.,]\d*)?|[.,]\d+|[1-9]\d{0,2}(?:[.,'’\s]\d{3})+(?:[.,]\d+)?)(?:[eE][-+−]?\d+)?"
)
_EMPTY = re.compile(r"(?i)[^\w{}\[\]`]*|_+|[-+]?nan|#?n/?[av]|<na>|null|none|nat")
_TIME_UNITS = {
    "s": "s|secs?|seconds?|sn|seg|sek|sekunden?|sekundy?|secondes|segundos|secondi|с|сек|秒",
    "ms": "ms|msecs?|millis|millise[ck]\\w*|мс|毫秒|ミリ秒",
    "us": "[uμ]s|[uμ]secs?|micros|mi[ck]rose[ck]\\w*|мкс",
    "ns": "ns|nanos|nanose[ck]\\w*",
    "min": "min|mins|minute[sn]?",
    "h": "h|hrs|hours?",
}
_OTHER_UNITS = re.compile(
    r"(?i)mmhg|bpm|%|hz|m?g|a\.?u\.?|adu|adc|lsb|counts?|raw|nu|no[_ ]units?|ticks|samples?|°?c"
    r"|k?ohms?|[uµμn]s|k?pa|deg/s|m/\(?s\^?[2²]\)?|[hms:.]*:[hms:.]+|[ymd]+[-/][ymd].*"
)
_TIME = re.compile(
    r"^t$|\b(?:time|times|timestamps?|datetime|ts|elapsed|ticks|zeit|uhrzeit|zeitstempel|temps"
    r"|horodatage|tiempo|tempo|tijd|tid|aika|czas|cas|ido|zaman|sure|aeg|timp|waktu|время|час|χρονος)\b|时间|時間|時刻|시간"
)
_COUNTER = re.compile(
    r"^(?:n|i|no|nr|num|id|sample|samples|unnamed \d+)$"
    r"|\b(?:index|idx|counter|n?seq|sequence|packet|row|frame|sample (?:n[or]|num\w*|count|id))\b"
)
_MARKER = re.compile(
    r"\b(?:markers?|marks?|events?|annotations?|labels?|comments?|notes?|triggers?|status|flags?"
    r"|ereignis|kommentar|bemerkung)\b"
)


def split(line: str, delimiter: str, quote: str = '"') -> list[str]:
    """Split a line into stripped cells."""
    if delimiter == SPACES:
        line = line.strip().replace("\t", " ")
    if quote not in line:
        cells = re.split(" +", line) if delimiter == SPACES else line.split(delimiter)
    else:
        try:
            cells = next(
                csv.reader([line], delimiter=delimiter, quotechar=quote, skipinitialspace=True)
            )
        except csv.Error:
            cells = [line]
    return [cell.strip() for cell in cells]


@lru_cache(maxsize=4096)
def _kind_of_short(cell: str) -> str:
    if _NUMBER.fullmatch(cell):
        return NUMBER
    if _EMPTY.fullmatch(cell):
        return EMPTY
    if _STAMP.fullmatch(cell):
        return STAMP
    return DATE if re.fullmatch(_DAY, cell) else TEXT


def kind_of(cell: str) -> str:
    """Classify a cell. Mere punctuation, such as - or !, stands for a missing value."""
    return _kind_of_short(cell) if len(cell) < 400 else TEXT


def groups_thousands(cells: Iterable[str], mark: str) -> bool:
    """Tell whether `mark` could be a separator of thousands wherever it occurs, and it does."""
    pattern = re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:[^\d\{mark}eE]\d+)?")
    marked = [cell for cell in cells if mark in cell]
    return bool(marked) and all(map(pattern.fullmatch, marked))


def time_unit(text: str) -> str | None:
    """Return the key of SECONDS that a word spells."""
    if re.fullmatch("[uµμn]S", text.strip()):  # siemens, of skin conductance
        return None
    text = text.strip().casefold()
    return next((unit for unit, forms in _TIME_UNITS.items() if re.fullmatch(forms, text)), None)


def is_unit(text: str) -> bool:
    """Tell whether a cell is a unit, bare or in brackets."""
    text = text.strip("()[] ")
    return tidy_unit(text) in VOLTS or bool(time_unit(text) or _OTHER_UNITS.fullmatch(text))


def split_unit(title: str) -> tuple[str, str]:
    """Split a column's title, such as ``II (mV)`` or ``ecg_uV``, into name and unit."""
    if len(title) > 400:
        return title, ""
    if match := re.fullmatch(r"(.*?\S)\s*[(\[（]((?:[^()\[\]]|\([^()]*\))*)[)\]）]", title):
        return match[1], tidy_unit(match[2])
    if match := re.fullmatch(r"(.+?)(?: in |\s*[/,]\s*|[ _])(\w+)", title):
        unit = tidy_unit(match[2])
        if unit in VOLTS and (unit != "V" or "/" in title):  # V is a lead as well
            return match[1], unit
    return title, ""


def names_time(name: str) -> bool:
    """Tell whether a column's name is a word for time."""
    words = fold(name)
    duration = re.search(r"\b(?:rri?|ibi|qt|delta|transit)\b", words)
    return bool(_TIME.search(words) or time_unit(name.replace(" ", ""))) and not duration


def count_known(titles: Iterable[str]) -> int:
    """Count the titles that name a time or an ECG lead."""
    return sum(names_time(name) or is_ecg(name) for name, _ in map(split_unit, titles))


def names_counter(name: str) -> bool:
    """Tell whether a column's name is a word for a running number."""
    return "#" in name or bool(_COUNTER.search(fold(name)))


def names_marker(name: str) -> bool:
    """Tell whether a column's name is a word for events."""
    return bool(_MARKER.search(fold(name)))


def escape(text: str) -> str:
    """Keep a spreadsheet from running a text as a formula, at whichever delimiter it splits.

    The control characters above ASCII, on which a terminal may act, are spelled out.
    """
    text = re.sub(r"[\x80-\x9f]", lambda found: ascii(found[0])[1:-1], text)
    return re.sub(r"""((?:^|[,;\t])"*+)(?='*+[-=+@])""", r"\1'", one_line(text))


def unescape(text: str) -> str:
    """Undo `escape`."""
    text = re.sub(r"""((?:^|[,;\t])"*+)'(?='*+[-=+@])""", r"\1", text)
    return re.sub(r"\\x([89][\da-f])", lambda found: chr(int(found[1], 16)), text)
