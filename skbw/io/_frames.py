"""What the writers of the two formats with integer samples share."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from skbw.io._recording import Channel
from skbw.io._samples import Floats, frames_per_chunk, stretches

_MAX_DECIMALS = 6


@dataclass
class Extent:
    """What must be known of a channel before its first sample can be written."""

    low: float = math.nan
    high: float = math.nan
    decimals: int | None = 0  # that spell every value, if a few do
    edges: list[int] = field(default_factory=list)  # where gaps start and stop, in turn


def survey(channels: Sequence[Channel]) -> list[Extent]:
    """Go through the channels once, and return the extent of each."""
    extents = [Extent() for _ in channels]
    for place, start, values in stretches([channel.values for channel in channels]):
        extent = extents[place]
        extent.low = float(np.fmin.reduce(values, initial=extent.low))
        extent.high = float(np.fmax.reduce(values, initial=extent.high))
        if extent.decimals is not None:
            tried = range(extent.decimals, _MAX_DECIMALS + 1)
            extent.decimals = next((n for n in tried if _spells(values, n)), None)
        in_gap = len(extent.edges) % 2 == 1
        extent.edges += (start + np.flatnonzero(np.diff(np.isnan(values), prepend=in_gap))).tolist()
    for extent, channel in zip(extents, channels, strict=True):
        extent.edges += [len(channel.values)] * (len(extent.edges) % 2)
        if math.isnan(extent.low):
            extent.low = extent.high = 0.0
    return extents


def _spells(values: Floats, decimals: int) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = (part * 10.0**decimals for part in (values[:999], values))
        return not any(np.any(np.abs(x - np.rint(x)) > 1e-12 * np.abs(x)) for x in scaled)


def in_frames(
    channels: Sequence[Channel], counts: Sequence[int], frames: int
) -> Iterator[Iterator[Floats]]:
    """Yield runs of frames, as the values of each channel. Past its end, a channel is a gap."""

    def run(start: int, stop: int) -> Iterator[Floats]:
        for channel, count in zip(channels, counts, strict=True):
            values = channel.values[start * count : stop * count]
            missing = (stop - start) * count - len(values)
            yield np.r_[values, np.full(missing, np.nan)] if missing else values

    step = frames_per_chunk(sum(counts))
    return (run(start, min(start + step, frames)) for start in range(0, frames, step))


def common_frame(
    channels: Sequence[Channel], usual_rate: float | None = None
) -> tuple[float, list[int], int]:
    """Return a frame with whole samples of every channel: the usual one, or else the shortest.

    That is its rate, each channel's samples in it, and the frames that hold all samples.
    """
    fastest = max(channel.fs for channel in channels)
    shares = [Fraction(channel.fs / fastest).limit_denominator(10**7) for channel in channels]
    scale = math.lcm(*(share.denominator for share in shares))
    counts = [int(share * scale) for share in shares]
    if not all(counts) or scale > 10**8:
        raise ValueError("the channels' rates are not multiples of any one rate.")
    if not 1e-9 < (rate := fastest / scale) <= fastest < 1e9:
        raise ValueError(f"{fastest:g} Hz is no rate that this format holds. Check fs.")
    frames = max(-(-len(c.values) // count) for c, count in zip(channels, counts, strict=True))
    times = round(rate / (usual_rate or rate))
    if usual_rate and math.isclose(times * usual_rate, rate) and frames % times == 0:
        return usual_rate, [count * times for count in counts], frames // times
    return rate, counts, frames


def extremes(values: Floats) -> tuple[float, float]:
    """Return the least and greatest value beside gaps; zeros if there is none."""
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    return (0.0, 0.0) if math.isnan(low) else (low, high)


def spell_apart(channels: Sequence[Channel], names: list[str], width: int) -> list[str]:
    """Number the written names that have come to stand for different channels."""
    meaning: dict[str, tuple[str, str]] = {}
    apart = []
    for number, (channel, name) in enumerate(zip(channels, names, strict=True), 1):
        source = channel.name, channel.unit
        if not name or meaning.get(name, source) != source:
            name = f"{name[: width - 5]}_{number}"
        meaning[name] = source
        apart.append(name)
    return apart
