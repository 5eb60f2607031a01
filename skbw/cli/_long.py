"""Cleaning a recording that is too long for memory, a block at a time."""

import shutil
import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skbw.base._blocks import round_up
from skbw.base._plan import Plan
from skbw.base._types import Shares
from skbw.base._warnings import warn_of
from skbw.io._recording import Contents, lazy_channel
from skbw.io._samples import Floats

LONG = 2**23  # values, over all channels; a recording with fewer is cleaned in memory
_IN_WORK = 2**22  # values that are read at once
_CLEANING = 0.8  # its share of the progress bar; the rest is writing


def is_long(contents: Contents) -> bool:
    return sum(len(channel.values) for channel in contents.channels) > LONG


@contextmanager
def cleaned_on_disk(
    contents: Contents, remover: Any, folder: Path, report: Callable[[float], None]
) -> Iterator[Contents]:
    """Give the contents with their leads cleaned, which wait in a nameless file in `folder`.

    A writer must know a lead's whole range before its first sample, so it reads each lead twice.
    """
    channels = list(contents.channels)
    leads = [channels[place].values for place in contents.leads]
    length, fetched = len(leads[0]), 0

    def load(row: int, start: int, stop: int) -> Floats:
        nonlocal fetched
        values = np.empty(stop - start)
        spool.seek(8 * (row * length + start))
        spool.readinto(values.data)
        fetched += len(values)
        report(_CLEANING + (1 - _CLEANING) * fetched / (2 * len(leads) * length))
        return values

    needed = 10 * len(leads) * length  # 8 bytes a value here, and at least 2 in the output
    if shutil.disk_usage(folder).free < needed:
        raise OSError(
            f"Cleaning it needs {needed / 1e9:.1f} GB free in {folder}. Choose another -o."
        )
    with tempfile.TemporaryFile(dir=folder) as spool:
        with closing(_cleaned_blocks(remover._plan(), leads, remover.n_jobs)) as blocks:
            for start, block in blocks:
                for row, values in enumerate(block):
                    spool.seek(8 * (row * length + start))
                    spool.write(values.data)
                report(_CLEANING * (start + block.shape[1]) / length)
        for row, place in enumerate(contents.leads):
            c = channels[place]
            fields = c.fs, c.unit, c.step, c.header
            channels[place] = lazy_channel(c.name, length, partial(load, row), *fields)
        yield replace(contents, channels=channels)


def _cleaned_blocks(
    plan: Plan, leads: Sequence[Floats], threads: int
) -> Generator[tuple[int, Floats], None, None]:
    """Yield where each block starts and its cleaned values, and at the end give one warning."""
    reach, length = plan.reach, len(leads[0])
    margins = reach.history + reach.after
    size = round_up(max(_IN_WORK // len(leads) - margins, margins, 1), reach.step)
    totals = np.zeros((2, 1))
    for start in range(0, length, size):
        first, stop = max(start - reach.history, 0), min(start + size, length)
        window = np.empty((1, len(leads), min(stop + reach.after, length) - first))
        for row, lead in zip(window[0], leads, strict=True):
            row[:] = lead[first : first + len(row)]
        span = range(start - first, stop - first)
        (cleaned,), shares = plan.run(
            [window], subtract=True, n_jobs=threads, span=span, held_as=np.nan
        )
        totals += np.array(shares) * (stop - start) / length
        yield start, cleaned[0, :, start - first : stop - first]
    warn_of(Shares(*totals), held_as=np.nan)
