"""From a channel's values to EDF's integers, through ranges that must fit 8 characters."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import NamedTuple

import numpy as np

from skbw.io._edf.header import field
from skbw.io._frames import Extent
from skbw.io._recording import Channel
from skbw.io._samples import Floats

LEAST, GREATEST = -9_999_998, 99_999_998


class Scale(NamedTuple):
    """The physical range and the digital range of a signal."""

    bottom: float
    top: float
    low: float
    high: float

    @classmethod
    def of_counts(cls, bits: int) -> "Scale":
        """Return the scale on which each integer stands for itself."""
        low, high = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
        return cls(low, high, low, high)

    @property
    def step(self) -> float:
        return (self.top - self.bottom) / (self.high - self.low)

    def counts(self, values: Floats) -> Floats:
        return np.rint((values - self.bottom) / self.step + self.low)

    def fields(self) -> list[bytes]:
        return [field(_eight(end)) for end in self]


def choose_scale(channel: Channel, extent: Extent, bits: int, is_lead: bool) -> Scale:
    """Return the source's scale if the values fit it, or else one as fine as can be."""
    integers = Scale.of_counts(bits)
    low, high = integers.low, integers.high
    own = _source_scale(channel, low, high, is_lead)
    if own and low <= own.low < own.high <= high and own.bottom != own.top:
        # A channel that is not cleaned keeps its integers, even those outside its stated range.
        least, most = (own.low, own.high) if is_lead else (low, high)
        if all(least <= n <= most for n in own.counts(np.array([extent.low, extent.high]))):
            return own
    if extent.decimals == 0 and not is_lead and low <= extent.low <= extent.high <= high:
        return integers  # trigger codes, which programs read as integers
    if extent.decimals == 0 and (span := max(round(extent.high - extent.low), 1)) <= high - low:
        least = round(extent.low)  # counts stay exact
        return Scale(least, least + span, low, low + (high - low) // span * span)
    bottom, top = _rounded(extent.low, ROUND_FLOOR), _rounded(extent.high, ROUND_CEILING)
    return Scale(bottom, top if top > bottom else _rounded(bottom + 1, ROUND_CEILING), low, high)


def _source_scale(channel: Channel, low: float, high: float, is_lead: bool) -> Scale | None:
    source = channel.header
    if "digital_range" in source:
        ends = source["physical_range"]
        low, high = map(int, source["digital_range"])
    elif "gain" in source and not is_lead:
        low, high = max(low, -(2**15)), min(high, 2**15 - 1)
        ends = [(count - source["baseline"]) / source["gain"] for count in (low, high)]
    else:
        return None
    if all(LEAST <= end <= GREATEST for end in ends):
        bottom, top = map(_rounded, ends)
        if max(abs(bottom - ends[0]), abs(top - ends[1])) < (channel.step or 0) / 10:
            return Scale(bottom, top, low, high)
    return None


def _rounded(value: float, rounding: str = ROUND_HALF_EVEN) -> float:
    return float(_eight(value, rounding))


def _eight(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Write a number in at most 8 characters; in an unusual way only if that makes it exact."""
    exact = Decimal(repr(float(value)))
    for digits in range(6, -1, -1):
        text = f"{exact.quantize(Decimal(10) ** -digits, rounding):f}"
        text = text.rstrip("0").rstrip(".") if "." in text else text
        if len(text) <= 8:
            break
    if rounding != ROUND_HALF_EVEN:  # a bound, which need not be exact
        return text
    others = f"{exact:f}".replace("0.", ".", abs(exact) < 1), f"{exact.normalize():E}"
    return next((x for x in (text, *others) if len(x) <= 8 and float(x) == value), text)
