"""Reading a table: from its columns to channels and annotations."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from skbw.io import _errors
from skbw.io._errors import Report
from skbw.io._frames import extremes
from skbw.io._guessing import guess_leads
from skbw.io._leads import find_ecg, is_ecg
from skbw.io._limits import check_gaps
from skbw.io._recording import Annotations, Channel, Contents, default_names
from skbw.io._text.cells import (
    EMPTY,
    NUMBER,
    TEXT,
    kind_of,
    names_marker,
    split,
    split_unit,
    unescape,
)
from skbw.io._text.clock import Timing, find_clocks, find_timing
from skbw.io._text.heading import Heading, read_heading
from skbw.io._text.layout import SAMPLE_LINES, Layout, find_layout
from skbw.io._text.options import TextOptions
from skbw.io._text.rates import StatedRate, names_rate
from skbw.io._text.rows import Table, read_rows, to_numbers
from skbw.io._text.series import as_table
from skbw.io._text.several import block_starts, take_block
from skbw.io._text.source import Source, source_of
from skbw.io._text.wrapping import LINE_BREAK, find_wrapping, join_quoted

ANNOTATIONS = " annotations"  # ends the title of a column of written annotations
JOINER = " ¦ "  # between the annotations of one row


def read_text(path: Path, fs: float | None, options: TextOptions) -> Contents:
    """Read a delimited text file."""
    source = source_of(path, options.skip_rows or 0)
    if series := as_table(source, options):
        return _read_source(series, fs, replace(options, delimiter=None))
    if options.block is not None:
        return _read_source(take_block(source, block_starts(source), options.block), fs, options)
    try:
        return _read_source(source, fs, options)
    except ValueError as error:
        try:
            take_block(source, block_starts(source), None)
        except ValueError as several:
            raise ValueError(f"{several} As one table, {error}") from error
        raise


def _read_source(source: Source, fs: float | None, options: TextOptions) -> Contents:
    try:
        return _read_table(source, fs, options)
    except ValueError as error:
        raise ValueError(source.placed(error)) from error


def _read_table(source: Source, fs: float | None, options: TextOptions) -> Contents:
    def warn(message: str) -> None:
        _errors.warn(source.path, source.placed(message))

    decimal = options.decimal
    lines = join_quoted(source.head(SAMPLE_LINES))
    wrapping = find_wrapping(lines)
    lines = [wrapping.remove(line) for line in lines]
    layout = find_layout([wrapping.bare_times(line) for line in lines], decimal, options.delimiter)
    heading = read_heading(lines[: layout.first], layout)
    for doubt in layout.doubts:
        warn(doubt)
    for place, cell in enumerate(split(wrapping.example, layout.delimiter)[: len(heading.names)]):
        if cell in wrapping.labels:
            heading.names[place], heading.units[place] = split_unit(cell)
    for place, cell in enumerate(split(wrapping.timed, layout.delimiter)[: len(heading.units)]):
        if unit := re.search(r"(?<=\d)(?:s|min|h)$", cell):
            heading.units[place] = unit[0]
    _apply_names(layout, heading)
    table = read_rows(source, layout, wrapping, options)
    if bad := table.bad_lines:
        warn(f"{len(bad)} bad line(s), the first being {min(bad)}, are read as gaps.")
    if len(table.skipped) > layout.first and len(starts := block_starts(source)) > 1:
        warn(f"line {starts[1] + 1} seems to start another recording. Pick one with block=.")
    _check_upright(table, heading)
    _settle_texts(table, layout, heading, decimal)
    _drop_count_row(table)
    clocks = find_clocks(table, heading, options.time_column)
    _drop_empty_rows(table, [*clocks[0], *clocks[1]], warn)
    places = sorted(set(table.numbers).difference(*clocks))
    if not places or not table.length:
        raise ValueError("it has no column of samples.")
    if len(table.numbers) == 1 and _starts_far_off(table.numbers[places[0]]):
        warn(
            f"line {table.line_of(0)} is far from the other values. If it is no sample, remove it."
        )
    heading.use_listed(places)
    _read_rate_column(table, heading, places)
    timing = find_timing(table, heading, clocks, fs, warn)
    channels = _channels(table, heading, places, timing)
    leads = _find_leads(channels, heading, places)
    for row in leads:
        channels[row] = replace(channels[row], unit=channels[row].unit or heading.unit)
    return Contents(
        channels,
        _annotations(table, heading, timing),
        timing.start,
        [*heading.comments, *table.footer],
        {"origin": timing.origin},
        leads,
    )


def _find_leads(channels: list[Channel], heading: Heading, places: list[int]) -> list[int]:
    """Return the channels that are ECG, and name those that have no name."""
    signals = [
        row
        for row, (place, channel) in enumerate(zip(places, channels, strict=True))
        if place in (heading.signals or places)
        and not (names_marker(channel.name) or names_rate(channel.name))
    ]
    told = {row for row, place in enumerate(places) if place in heading.ecg}
    told |= {row for row in find_ecg(channels) if not heading.signals or row in signals}
    signals = signals or list(range(len(channels)))
    named = len(signals) > 1 or not heading.titled  # people give a lone column any title
    leads = sorted(told) or [signals[n] for n in guess_leads([channels[k] for k in signals], named)]
    if not any(heading.names[place] for place in places):
        lone = [heading.lead] if len(places) == 1 and heading.lead else []
        for row, name in zip(leads, lone or default_names(len(leads)), strict=True):
            channels[row] = replace(channels[row], name=name)
    return leads


def _check_upright(table: Table, heading: Heading) -> None:
    """Refuse a wide table whose time runs along the rows."""
    if len(table.numbers) <= 32 or any(map(is_ecg, heading.names)):
        return
    corner = np.nan_to_num([values[:1000] for values in table.numbers.values()])
    corner = corner.clip(-1e100, 1e100)
    along_rows, down_columns = (np.abs(np.diff(corner[1:-1], axis=axis)).sum() for axis in (0, 1))
    if (
        table.length < 3
        or along_rows < down_columns
        or (len(corner) > table.length and not heading.titled)
    ):
        raise ValueError(
            f"time seems to run along its {table.length} rows of {len(corner)} columns. "
            "A table must have one row for each sample; transpose it."
        )


def _starts_far_off(values: np.ndarray) -> bool:
    """Notice a bare rate or start time above a lone column."""
    low, high = extremes(values[5:]) if len(values) > 100 else (0, 0)
    return bool(abs(values[0] - low) > 20 * (high - low) > 0)


def _read_rate_column(table: Table, heading: Heading, places: list[int]) -> None:
    for place in places:
        if names_rate(heading.names[place]) and not heading.rates:
            low, high = extremes(table.numbers[place])
            if low == high > 0:
                heading.rates = [StatedRate(low, certain=True, of_ecg=False)]


def _apply_names(layout: Layout, heading: Heading) -> None:
    """Let a column's name overrule what its first cells suggest."""
    layout.kinds += [EMPTY] * (len(heading.names) - len(layout.kinds))
    for place, name in enumerate(heading.names):
        if name.endswith(ANNOTATIONS) or (names_marker(name) and layout.kinds[place] == NUMBER):
            layout.kinds[place] = TEXT
        elif is_ecg(name) and layout.kinds[place] in (TEXT, EMPTY):
            layout.kinds[place] = NUMBER
            layout.needed = max(layout.needed, place + 1)


def _settle_texts(table: Table, layout: Layout, heading: Heading, decimal: str | None) -> None:
    """Make numbers of the columns that began empty, or hold numeric markers."""
    import pandas as pd

    for place, (rows, texts) in list(table.texts.items()):
        name = heading.names[place] if place < len(heading.names) else ""
        kinds = [kind_of(text.strip()) for text in pd.unique(texts)]
        if name.endswith(ANNOTATIONS):
            continue
        blank = set(kinds) <= {EMPTY}
        remarks = names_marker(name) or (not name and len(rows) < table.length / 10)
        numeric = TEXT not in kinds if remarks else kinds.count(NUMBER) > len(kinds) / 2
        if (NUMBER in kinds and numeric) or (blank and name and not names_marker(name)):
            values = np.full(table.length, np.nan)
            lines = table.line_of(rows)
            values[rows] = to_numbers(pd.Series(texts, dtype=object), lines, layout, decimal)
            table.numbers[place] = values
            del table.texts[place]
        elif blank and not name:
            del table.texts[place]


def _drop_count_row(table: Table) -> None:
    """Drop a first row that gives the count of samples."""
    count = table.length - 1
    firsts = [values[:50] for values in table.numbers.values() if not np.isnan(values[:1]).all()]
    if count > 1 and firsts and all(values[0] == count for values in firsts):
        low, high = extremes(np.concatenate([values[1:] for values in firsts]))
        if len(firsts) < len(table.numbers) or not 2 * low - high <= count <= 2 * high - low:
            table.drop(np.array([0]))


def _drop_empty_rows(table: Table, clocks: list[int], warn: Report) -> None:
    empty = np.ones(table.length, bool)
    for values in table.numbers.values():
        empty &= np.isnan(values)
    if not clocks:
        # Nothing says whether time passed in an empty row, so within the data it is a gap.
        empty &= empty.all()
        lines = table.skipped[table.skipped > table.line_of(0)]
        lines = lines[lines < table.line_of(table.length - 1)]
        if len(table.numbers) == 1 and 0 < len(lines) < table.length - 1:
            warn(f"lines with no value, the first being {lines[0]}, are skipped. NaN marks a gap.")
    table.drop(np.flatnonzero(empty))


def _channels(table: Table, heading: Heading, places: list[int], timing: Timing) -> list[Channel]:
    length, samples = table.length, None
    if timing.samples is not None and (last := timing.samples[-1]) >= length:
        widest = table.line_of(int(np.diff(timing.samples).argmax()) + 1)
        check_gaps((last + 1) * len(places), length * len(places), f"with line {widest}, ")
        length, samples = int(last) + 1, timing.samples.astype(np.int64)
    channels = []
    for place in places:
        values = table.numbers.pop(place)
        if timing.uneven:
            values = timing.uneven.resample(values, timing.fs)
        elif samples is not None:
            values, present = np.full(length, np.nan), values
            values[samples] = present
        name = heading.names[place] or f"column {place + 1}"
        channels.append(Channel(name, values, timing.fs, heading.units[place]))
    return channels


def _annotations(table: Table, heading: Heading, timing: Timing) -> dict[str, Annotations]:
    annotations = {}
    for place, (rows, texts) in table.texts.items():
        name = heading.names[place] if place < len(heading.names) else ""
        if len(rows) == table.length and not name.endswith(ANNOTATIONS):
            changes = np.r_[True, texts[1:] != texts[:-1]]  # a state, repeated in every row
            rows, texts = rows[changes], texts[changes]
        samples = rows if timing.samples is None else timing.samples[rows]
        events = [
            (sample / timing.fs, part)
            for sample, text in zip(samples, texts, strict=True)
            for part in map(unescape, text.strip().replace(LINE_BREAK, "\n").split(JOINER))
            if part
        ]
        key = name.removesuffix(ANNOTATIONS) or "marker"
        if events:
            times, parts = zip(*events, strict=True)
            key = f"{key}{place + 1}" if key in annotations else key
            annotations[key] = Annotations.from_texts(times, timing.fs, parts)
    return annotations
