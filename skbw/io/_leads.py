"""Which channels of a file are ECG."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skbw.io._recording import Channel, Contents, Recording, recording_of
from skbw.io._spelling import MISREAD_MICRO

Leads = str | int | Sequence[str | int] | None

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
_SPELLINGS = {
    "V": "v|volts?|в",
    "mV": "mv|mill?ivolts?|мв|毫伏",
    "uV": "[uμ]v|mi[ck]ro ?v(?:olts?)?|мкв|微伏",
    "nV": "nv|nanovolts?",
}
_ECG = re.compile(r"e[ck]g|экг|екг|ηκγ|心电|心電|심전도|ele[ck]tro[ck]ardio")
_LEAD_WORD = (
    r"lead|einthoven|goldberger|wilson|ableitung|abl|derivation|derivacion|derivazione|derivacao|afleiding|avledning"
    r"|odprowadzenie|отведение|导联|導程|誘導|リード|유도"
)
_STANDARD = (
    r"(?:ml|d|l)?i{1,3}|-?av[rlf]|(?:m|mod )?v(?:[1-9]r?)?|v[xyz]|(?:mcl|ml|cm|cc|cs)[1-6]"
    r"|mcl|d[1-3]|[ae] s|a i|(?:la|ll|ra) (?:la|ll|ra)"
)
_LEAD = re.compile(
    rf"(?:(?:{_LEAD_WORD}) ?)?(?:{_STANDARD})(?: (?:{_STANDARD}|ref|raw|filtered|clean(?:ed)?))?"
    rf"(?: ?(?:{_LEAD_WORD}))?|(?:{_LEAD_WORD}) ?(?:\d+|[a-z])?"
)
_DERIVED = re.compile(
    r"status|quality|qualit|\b(?:sqi|hr|hrv|rr|rri|bpm|rate|peaks?|r ?peaks?|beats?|off|loff"
    r"|flags?|valid|contact|impedance|resp\w*|edr|phase|onsets?|offsets?|markers?|events?"
    r"|annotations?|labels?|gain|id|time|timestamps?|index|idx|counter|n?seq)\b"
)
_OTHER_SIGNAL = re.compile(
    r"e[emod]g|eda|gsr|ppg|pleth|pres|abp|flow|therm|temp|acc|gyr|mag|leg|chin|thor|abd|snor|aux"
)
_NO_ECG = re.compile(
    r"\b(?:e[emo]g|eda|gsr|ppg|pleth|puls|spo2|resp|breath|pressure|abp|nibp|flow|therm|temp|acc"
    r"|gyr|magn|digital|unix|epoch|batter|volt?bat|rssi|not used)"
    r"|\b(?:[agm] ?[xyz]|mag|pins?|gpio|d?io|[io]\d|other|hr|bpm"
    r"|rate|sqi|quality|time|timestamp)\d*\b"
)
_GLANCE = 200_000  # samples that show what kind of signal a channel is
_OTHER_UNIT = re.compile(r"(?i)mmhg|cmh2o|k?pa|%|bpm|/min|hz|m?s|m?g|m/s.*|.?c|degc|k?ohms?|[uµμ]s")


def fold(name: str) -> str:
    """Reduce a name to lower-case words without accents: ``ECG_LL-RA`` to ``ecg ll ra``."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    return " ".join(re.sub(r"[\W_]+", " ", unicodedata.normalize("NFC", plain)).split())


def tidy_unit(unit: str) -> str:
    """Write a unit of voltage as V, mV, uV or nV; leave any other as it is."""
    unit = MISREAD_MICRO.sub("µ", unit.strip())
    for tidy, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, unit.casefold()):
            return tidy
    return unit


def names_ecg(text: str) -> bool:
    """Tell whether a text has the word ECG in it, in some language."""
    return bool(_ECG.search(fold(text)))


def is_ecg(name: str, unit: str = "") -> bool:
    """Tell an ECG lead by its name. A unit can only speak against it."""
    words = fold(name)
    if _DERIVED.search(words) or _OTHER_UNIT.fullmatch(unit):
        return False
    return bool(_ECG.search(words) or _LEAD.fullmatch(words))


def find_ecg(channels: Sequence[Channel]) -> list[int]:
    """Return the places of the channels that their names show to be ECG.

    Beside a sure lead of the same rate and unit, a name like "Brustwand V1" is one too.
    """
    sure = {p for p, c in enumerate(channels) if is_ecg(c.name, c.unit)} - _digital_inputs(channels)
    scales = {(channels[place].fs, channels[place].unit) for place in sure}
    return [
        place
        for place, c in enumerate(channels)
        if place in sure or ((c.fs, c.unit) in scales and _has_lead_word(c.name))
    ]


def _has_lead_word(name: str) -> bool:
    words = fold(name)
    other = _DERIVED.search(words) or _OTHER_SIGNAL.search(words)
    return bool(re.search(r"\b(?:i{1,3}|av[rlf]|v[1-9])\b", words)) and not other


def _digital_inputs(channels: Sequence[Channel]) -> set[int]:
    """DI and D1 are leads in some languages, but also digital inputs and electrodes of a cap."""
    named = {p: c for p, c in enumerate(channels) if re.fullmatch(r"(?i)d(?:i{1,3}|[1-3])", c.name)}
    if any(re.fullmatch(r"D(?:[4-9]|\d\d)", channel.name) for channel in channels):
        return {place for place, c in named.items() if c.name[1].isdigit() or len(c.name) == 2}
    binary = {
        place: head
        for place, c in named.items()
        if c.unit not in VOLTS and np.isin(head := c.values[:_GLANCE], (0, 1)).all()
    }
    # Among live leads, one that is all zeros is a dead lead.
    return {place for place, head in binary.items() if head.any() or len(binary) == len(named)}


def guess_leads(channels: Sequence[Channel], named: bool = True) -> list[int]:
    """Return the channels of a table in which no name tells; none if they are unlike each other."""
    if len(channels) == 1:
        return [0]
    words = {place: fold(channel.name) if named else "" for place, channel in enumerate(channels)}
    places = [
        place
        for place, channel in enumerate(channels)
        if not (_NO_ECG.search(words[place]) or _OTHER_UNIT.fullmatch(channel.unit))
    ]
    places = [place for place in places if "exg" in words[place]] or places
    heads = {place: channels[place].values[:_GLANCE] for place in places}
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
    sizes = [np.ptp(x / 2) for x in live] or [1]
    if max(sizes) / (30 if named_apart else 3000) > min(sizes):
        return True
    slopes = (np.diff(x / np.abs(x).max()) for x in live if named_apart)
    return len({bool(np.mean(x**4) > 6 * np.mean(x**2) ** 2) for x in slopes}) > 1  # noise gives 3


def pick_leads(contents: Contents, leads: Leads) -> Contents:
    """Settle the leads: the channels asked for, or else those that are ECG."""
    channels = contents.channels
    listing = ", ".join(f"{c.name!r} ({c.fs:g} Hz)" for c in channels[:40])
    if leads is not None:
        asked = [leads] if isinstance(leads, str | int | np.integer) else list(leads)
        places = [place for lead in asked for place in _find(lead, channels, listing)]
        places = list(dict.fromkeys(places))
    else:
        places = list(contents.leads) or find_ecg(channels)
    if not places:
        raise ValueError(f"no channel can be told to be ECG. Choose with leads= from {listing}.")
    if len({(channels[place].fs, len(channels[place].values)) for place in places}) > 1:
        raise ValueError(f"the leads differ in rate. Choose with leads= from {listing}.")
    fs = channels[places[0]].fs
    annotations = {key: replace(found, fs=fs) for key, found in contents.annotations.items()}
    return replace(contents, leads=places, annotations=annotations)


def choose_leads(contents: Contents, leads: Leads) -> Recording:
    """Make a Recording of the channels asked for, or else of those that are ECG."""
    return recording_of(pick_leads(contents, leads))


def _find(lead: str | int, channels: list[Channel], listing: str) -> list[int]:
    if isinstance(lead, str):
        found = [i for i, c in enumerate(channels) if c.name == lead] or [
            i for i, c in enumerate(channels) if c.name.casefold() == lead.strip().casefold()
        ]
    else:
        found = [i for i in range(len(channels)) if i == lead]
    if not found:
        raise ValueError(f"it has no channel {lead!r}. Choose with leads= from {listing}.")
    return found
