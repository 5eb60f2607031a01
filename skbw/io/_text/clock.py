"""The columns that count time or rows, and the rate and gaps that follow from them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, time, timedelta

import numpy as np

from skbw.io._errors import Report
from skbw.io._leads import VOLTS, fold, is_ecg
from skbw.io._samples import Floats
from skbw.io._text.cells import SECONDS, names_counter, names_marker, names_time, time_unit
from skbw.io._text.grid import Grid, fit_grid, round_rate
from skbw.io._text.heading import Heading
from skbw.io._text.rates import StatedRate
from skbw.io._text.rows import Table
from skbw.io._text.uneven import Placement, place_rows

EPOCH = datetime(1970, 1, 1)
_GUESSABLE = (50, 10_000)  # Hz; less than a factor of 1000, so at most one unit fits
_POSSIBLE = (20, 50_000)
_AGREEMENT = 0.01  # real clocks differ from their nominal rate
_UNITS = (1.0, 1e-3, 1e-6, 1e-9)


@dataclass
class Timing:
    """`samples` holds the sample number of each row, if rows were lost or are `uneven`."""

    fs: float
    samples: Floats | None = None
    start: datetime | time | None = None
    origin: float = 0.0  # the first stamp in seconds, if it is no clock time
    uneven: Placement | None = None


def find_clocks(
    table: Table, heading: Heading, time_column: str | int | None
) -> tuple[list[int], list[int]]:
    """Return the places of the time columns, best first, and of the counters."""
    if time_column is False:
        for place in table.starts:  # clock times, which can be no channel
            del table.numbers[place]
        table.starts.clear()
        return [], []
    times, counters = _guess_clocks(table, heading)
    if time_column is None:
        return times, counters
    for place in table.numbers:
        name, unit = heading.names[place], heading.units[place]
        spellings = {fold(name), fold(f"{name} {unit}")} - {""}
        if time_column == place or (
            isinstance(time_column, str) and fold(time_column) in spellings
        ):
            return [place, *(table.starts.keys() - {place})], [p for p in counters if p != place]
    listing = ", ".join(
        f"{p} ({heading.names[p] or 'no title'})" for p in sorted(table.numbers)[:40]
    )
    raise ValueError(f"it has no column {time_column!r}. Choose with time_column= from {listing}.")


def _guess_clocks(table: Table, heading: Heading) -> tuple[list[int], list[int]]:
    times = list(table.starts)
    counters: list[int] = []
    for place, values in table.numbers.items():
        name, unit = heading.names[place], heading.units[place]
        if place in times or unit in VOLTS or names_marker(name) or place in heading.ecg:
            continue
        known = values[:100_000][~np.isnan(values[:100_000])]
        steps = np.diff(known)
        rises = len(steps) > 1 and np.mean(steps < 0) < 0.02 and _is_ramp(known)
        whole = bool(np.all(known == np.rint(known)))
        counts = whole and len(steps) > 1 and _counts(known)
        first = place == min(table.numbers) and len(known) > 50
        # Leads' names, but also a usual index and what R calls a first column.
        if is_ecg(name, unit) and not (counts if name == "i" else name == "V1" and first and rises):
            continue
        if names_time(name) and (not times or rises or time_unit(name) not in ("s", "min", "h")):
            times.append(place)
        elif len(table.numbers) == 1:
            continue
        elif rises and _stated_unit(name, unit):
            times.append(place)
        elif times and name and not whole:
            continue  # a temperature may rise as evenly as a clock
        elif whole and (
            counts or (rises and (names_counter(name) or (heading.titled and not name)))
        ):
            (times if rises and known[0] > 1e12 else counters).append(place)
        elif rises and (place == 0 or (len(known) > 50 and np.mean(steps > 0) > 0.9)):
            times.append(place)
        elif first and np.all(steps < 0) and np.ptp(steps) < -0.5 * steps.mean():
            times.append(place)  # the rows are in reverse
    if len(times) > 1:
        times.sort(key=lambda place: _merit(place, table, heading), reverse=True)
    return times, counters


def find_timing(
    table: Table,
    heading: Heading,
    clocks: tuple[list[int], list[int]],
    fs: float | None,
    warn: Report,
) -> Timing:
    """Settle the rate among the caller, the heading and the stamps, and place the rows."""
    times, counters = clocks
    place = times[0] if times else None
    stamps = None if place is None else _stamps(table, place)
    counted = _counted(table, counters, warn, strict=stamps is None)
    if place is None or stamps is None:
        stated = _stated_rate(heading.rates, fs)
        return Timing(fs or stated or _uncertain_rate(heading.rates, warn), counted, heading.start)
    name = heading.names[place]
    what = f"the column {name!r}" if name else f"column {place + 1}"
    first = float(stamps[0])
    grid = fit_grid(stamps - first, counted)
    seconds = 1.0 if place in table.starts else _stated_unit(name, heading.units[place])
    overruled = fs and seconds and abs(grid.period * seconds * fs - 1) <= _AGREEMENT
    stated = None if overruled else _stated_rate(heading.rates, fs)
    known = fs or stated
    hint = known or (heading.rates[0].hertz if len(heading.rates) == 1 else None)
    is_inferred = not seconds
    ticks = "tick" in fold(f"{name} {heading.units[place]}")
    seconds = seconds or _infer_unit(grid, stamps, hint, ticks)
    uneven = place_rows(stamps - first, grid, seconds) if seconds else None
    if uneven and known and not 0.99 * uneven.slowest <= known <= 1.01 * uneven.fastest:
        uneven = None  # these stamps are not of the sampling clock
    if not (grid.steady or uneven):
        if not fs:
            raise ValueError(f"the times in {what} fit no single rate. Pass fs to ignore them.")
        warn(f"the times in {what} fit no single rate, so they are ignored.")
        return Timing(fs, counted, heading.start)
    if not seconds:
        if not hint:
            raise ValueError(f"the unit of time in {what} cannot be told. Pass fs, in Hz.")
        return Timing(known or _uncertain_rate(heading.rates, warn), grid.samples, heading.start)
    rate = round_rate(grid, seconds)
    if uneven:
        rate = known or (rate if grid.steady else float(f"{uneven.fastest:.3g}"))
    if is_inferred and not hint and not names_time(name) and seconds < 1 and first < 1e12:
        warn(f"{what} is taken for time, at {rate:g} Hz.")
    slack = _AGREEMENT + min(grid.scatter / (grid.period * grid.samples[-1]), 0.2)
    if known and abs(rate / known - 1) > slack:
        conflict = f"the times in {what} give {rate:g} Hz, but"
        if not fs:
            raise ValueError(f"{conflict} the heading says {known:g} Hz. Pass fs to choose.")
        if not stated:
            raise ValueError(f"{conflict} fs={fs:g}. Leave fs out, or correct the file.")
        warn(f"{conflict} fs and the heading agree on {fs:g} Hz, so the times are ignored.")
        return Timing(fs, counted, heading.start)
    if not known and not _POSSIBLE[0] <= rate <= _POSSIBLE[1]:
        raise ValueError(
            f"the times in {what} give {rate:g} Hz, which is no rate of an ECG. A table must have "
            "one row for each sample. If it has, correct the unit of time or pass fs."
        )
    rate = known or next((r.hertz for r in heading.rates if abs(r.hertz / rate - 1) < 1e-3), rate)
    start = next(filter(None, (table.starts.get(place) for place in times)), None)
    if place not in table.starts:
        start = start or _numeric_start(first * seconds, name)
    if not isinstance(start, datetime):
        start = heading.start or start
    origin = 0.0 if start or place in table.starts else first * seconds
    if uneven:
        warn(f"the times in {what} are uneven, so the samples are interpolated to {rate:g} Hz.")
        return Timing(rate, np.rint(uneven.times * rate), start, origin, uneven)
    return Timing(rate, grid.samples, start, origin)


def _is_ramp(values: Floats) -> bool:
    """Tell whether values rise from end to end at about one pace, as no signal does."""
    steps = np.diff(values[:: max(len(values) // 20, 1)])
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < 0.3 * usual) > 0.6) or bool(
        np.mean(np.diff(values) > 0) > 0.98 and len(values) > 50
    )


def _counts(values: Floats) -> bool:
    """Tell whether whole numbers go up by one, row by row or packet by packet, perhaps in laps."""
    lap = np.ptp(values) + 1
    steps = np.diff(values) % lap
    moves = steps[steps != 0]
    if lap < 3 or len(moves) < (2 if len(moves) == len(steps) else 8):
        return False
    return bool(np.mean(moves == 1) > 0.85 and len(moves) > len(steps) / 100)


def _stated_unit(name: str, unit: str) -> float | None:
    words = re.sub(r"\b(milli|mi[ck]ro|nano) (?=s)", r"\1", fold(name)).split()
    words = [unit, *words[-1:], *words[1:]]
    return next((SECONDS[found] for word in words if (found := time_unit(word))), None)


def _merit(place: int, table: Table, heading: Heading) -> tuple[bool, float, bool, bool]:
    steps = np.diff(table.numbers[place][:100_000])
    steps = steps[~np.isnan(steps)]
    usual = np.median(steps) if len(steps) else 0
    even = float(np.mean(np.abs(steps - usual) < 0.45 * usual)) if len(steps) else 0.0
    has_unit = place in table.starts or _stated_unit(heading.names[place], heading.units[place])
    cycles = np.sum(steps < 0) > 1  # as the ms within each second do
    return not cycles, round(even, 1), bool(has_unit), place not in table.starts


def _stamps(table: Table, place: int) -> Floats | None:
    """Return a time column filled and unwrapped; None if it stands still."""
    stamps = table.numbers[place]
    if (missing := np.isnan(stamps)).any():  # as when only the first row of a packet has a time
        rows = np.where(missing, missing.argmin(), np.arange(len(stamps)))
        stamps = stamps[np.maximum.accumulate(rows)]
    falls = np.flatnonzero(stamps[1:] < stamps[:-1])
    if len(falls):
        laps = (3600, 43200, 86400) if place in table.starts else (2**16, 2**24, 2**32)
        usual = max(float(np.median(np.diff(stamps))), 0)
        added = np.zeros(len(stamps))
        for row in falls:
            drop = stamps[row] - stamps[row + 1]
            near = 2 if place in table.starts else 20 * usual
            lap = next((lap for lap in laps if 0 <= lap - drop <= min(near, lap / 50)), None)
            if lap is None:
                raise ValueError(
                    f"time runs backwards in line {table.line_of(int(row) + 1)}. "
                    "Sort the rows, split the file there, or choose another time_column=."
                )
            added[row + 1] = lap
        stamps = stamps + np.cumsum(added)
    return stamps if 1e-100 < stamps[-1] - stamps[0] < 1e100 else None


def _counted(table: Table, counters: list[int], warn: Report, *, strict: bool) -> Floats | None:
    """Return the sample numbers according to a counter of rows, if one skips."""
    for place in counters:
        values = table.numbers[place]
        steps = np.diff(values)
        if np.isnan(steps).any() or np.mean(steps == 0) > 0.1:
            continue
        lap = int(np.ptp(values)) + 1
        falls = np.flatnonzero(steps <= 0)
        round_lap = lap & (lap - 1) == 0 or str(lap).strip("0") == "1"
        if len(falls) and not (round_lap and steps.all()) and np.any(steps[falls] % lap != 1):
            if strict:
                row = falls[np.argmax(steps[falls] % lap != 1)] + 1
                raise ValueError(
                    f"the row counter repeats or runs backwards in line {table.line_of(row)}. "
                    "Sort the rows, split the file there, or remove that column."
                )
            continue
        steps %= lap
        steps = np.rint(steps / np.median(steps)).clip(1)
        if steps.max() > 1:
            if strict and len(falls):
                warn("rows are lost, and the counter wraps, so gaps may be longer than shown.")
            return np.r_[0, np.cumsum(steps)]
    return None


def _infer_unit(grid: Grid, stamps: Floats, hint: float | None, ticks: bool) -> float | None:
    """Return the seconds in the stamps' unit, if only one unit is credible."""
    for unit in _UNITS:
        if hint and abs(grid.period * unit * hint - 1) < 0.02:
            return unit
    for unit in _UNITS:
        unix = 1e9 < stamps[0] * unit < 4e9
        if unix and _POSSIBLE[0] <= 1 / (grid.period * unit) <= _POSSIBLE[1]:
            return unit
    ticks |= bool(hint and abs(grid.period * hint / 32768 - 1) < 0.002)  # of a watch crystal
    if ticks or abs(grid.period - 1) < 0.005:  # sample numbers, or ms at 1000 Hz
        return None
    low, high = _GUESSABLE
    return next((u for u in _UNITS if low * 0.999 <= 1 / (grid.period * u) <= high * 1.001), None)


def _stated_rate(rates: list[StatedRate], fs: float | None) -> float | None:
    """Return the heading's rate if it is certain, having checked it against `fs`."""
    if fs and rates:
        if any(abs(rate.hertz / fs - 1) <= _AGREEMENT for rate in rates):
            return fs
        if rates[0].certain or (len(rates) == 1 and rates[0].hertz >= 200):
            raise ValueError(
                f"the heading says {rates[0].hertz:g} Hz, but fs={fs:g}. "
                "Leave fs out, or correct the file."
            )
    return rates[0].hertz if len(rates) == 1 and rates[0].certain else None


def _uncertain_rate(rates: list[StatedRate], warn: Report) -> float:
    if len(rates) != 1:
        found = " and ".join(f"{rate.hertz:g} Hz" for rate in rates[:5])
        raise ValueError(
            f"its heading names {found}. Pass fs to say which is the sampling rate."
            if rates
            else "it does not tell its sampling rate. Pass fs, in Hz."
        )
    if rates[0].hertz < 200:  # could be the cutoff of a filter
        warn(f"the {rates[0].hertz:g} Hz in the heading is taken for the sampling rate.")
    return rates[0].hertz


def _numeric_start(seconds: float, name: str) -> datetime | time | None:
    with suppress(OverflowError):
        if "time of day" in fold(name):
            return (EPOCH + timedelta(seconds=seconds)).time()
        if 1e9 < seconds < 4e9 or ("unix" in fold(name) and seconds):
            return EPOCH + timedelta(seconds=seconds)
    return None
