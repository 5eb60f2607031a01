"""The leads of a table or an array in which no name tells which they are."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from skbw.io._leads import GLANCE, OTHER_UNIT, fold
from skbw.io._recording import Channel

_NO_ECG = re.compile(
    r"\b(?:e[emo]g|eda|gsr|ppg|pleth|puls|spo2|resp|breath|pressure|abp|nibp|flow|therm|temp|acc"
    r"|gyr|magn|digital|unix|epoch|batter|volt?bat|rssi|not used|volume|spiro|force)"
    r"|\b(?:[agm] ?[xyz]|mag|pins?|gpio|d?io|[io]\d|other|hr|bpm"
    r"|rate|sqi|quality|time|timestamp)\d*\b"
)
# Too short to overrule a name such as "ECG (L)", but enough where no name tells.
_PHYSICAL_UNIT = re.compile(
    r"(?:(?i:[mdcuμ]?l|(?:mill?i|micro)?lit(?:re|er|ro|ri)[sn]?|[kmcμ]?m[23]?|[kmμ]?g|grams?|lbs?"
    r"|m?bar|psi|torr|atm|[hk]?pa|(?:mm|cm|in)(?:hg|h2o)|rpm|deg\w*|rad|lux|db|[mμ]?mol|ph|ppm"
    r"|breaths|beats)|[mk]?[NWJ]|Nm|[mμunp]A|°\w?|[kM]?Ω)(?:[/*·]\w+|\W?[AB]TPS\)?|\W?STPD\)?)*"
)


def has_other_unit(channel: Channel) -> bool:
    """Tell whether a channel's unit is that of a quantity other than voltage."""
    unit = unicodedata.normalize("NFKC", channel.unit).replace(" ", "")
    return bool(OTHER_UNIT.fullmatch(unit) or _PHYSICAL_UNIT.fullmatch(unit))


def guess_leads(channels: Sequence[Channel], named: bool = True) -> list[int]:
    """Return the channels of a table in which no name tells; none if they are unlike each other."""
    words = {place: fold(channel.name) if named else "" for place, channel in enumerate(channels)}
    places = [
        place
        for place, channel in enumerate(channels)
        if not (_NO_ECG.search(words[place]) or has_other_unit(channel))
    ]
    if len(places) < 2:
        return places
    places = [place for place in places if "exg" in words[place]] or places
    heads = {place: channels[place].values[:GLANCE] for place in places}
    heads = {place: head[~np.isnan(head)] for place, head in heads.items()}
    places = [place for place in places if not _is_clock_or_switch(heads[place])] or places
    if len({channels[place].unit for place in places}) > 1:
        return []
    stems = {re.sub(r"[\d ]", "", words[place]) for place in places}
    return [] if _are_unlike([heads[place] for place in places], len(stems) > 1) else places


def _is_clock_or_switch(values: np.ndarray) -> bool:
    if len(values) < 50 or values.min() == values.max():
        return False
    # A dead lead differs from both: it steps to a rail and stays, or flickers all the time.
    if np.isin(values, (0, 1)).all():
        return bool(np.mean(values[1:] != values[:-1]) < 0.1)
    tenths = values[:: len(values) // 10]
    return bool(np.all(values[1:] >= values[:-1]) and np.mean(tenths[1:] > tenths[:-1]) > 0.5)


def _are_unlike(signals: Sequence[np.ndarray], named_apart: bool) -> bool:
    """Tell whether signals differ widely in size, or only some have spikes as an ECG has.

    One lead may be all noise or drift, so among like names only a vast difference counts.
    """
    live = [x for x in signals if len(x) >= 50 and len(np.unique(x[:5000])) > 9]
    sizes = [size for x in live if (size := np.ptp(np.percentile(x / 2, [2, 98])))] or [1]
    if max(sizes) / (30 if named_apart else 3000) > min(sizes):
        return True
    slopes = (np.diff(x / np.abs(x).max()) for x in live if named_apart)
    return len({bool(np.mean(x**4) > 6 * np.mean(x**2) ** 2) for x in slopes}) > 1  # noise gives 3
