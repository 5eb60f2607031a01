"""Which channels of a file are ECG."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from skbw.io._recording import Channel, Contents

Leads = str | int | Sequence[str | int] | None

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
_SPELLINGS = {
    "V": "v|volts?|в",
    "mV": "mv|mill?ivolts?|мв|毫伏",
    "uV": "[uμ]v|mi[ck]ro ?v(?:olts?)?|мкв|微伏",
    "nV": "nv|nanovolts?",
}
# µ in Shift JIS, GBK, EUC-KR, Big5, DOS and UTF-8, as Windows-1252 shows those bytes
_MISREAD_MICRO = re.compile(r"^(?:ƒÊ|¦Ì|¥ì|£g|æ|Âµ|Î¼)(?=[A-Za-z]{1,3}$)")
_ECG = re.compile(r"e[ck]g|экг|екг|ηκγ|心电|心電|심전도|ele[ck]tro[ck]ardio")
_LEAD_WORD = (
    r"lead|einthoven|goldberger|wilson|ableitung|abl|derivation|derivacion|derivazione|derivacao|afleiding|avledning"
    r"|odprowadzenie|отведение|导联|導程|誘導|リード|유도"
)
_STANDARD = (
    r"(?:ml|d|l)?i{1,3}|-?av[rlf]|(?:m|mod )?v(?:[1-9]r?)?|v[xyz]|(?:mcl|ml|cm|cc|cs)[1-6]"
    r"|mcl|d[1-4]|[ae] s|a i|(?:la|ll|ra) (?:la|ll|ra)"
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
GLANCE = 200_000  # samples that show what kind of signal a channel is
OTHER_UNIT = re.compile(r"(?i)mmhg|cmh2o|k?pa|%|bpm|/min|hz|m?s|m?g|m/s.*|.?c|degc|k?ohms?|[uµμ]s")


def fold(name: str) -> str:
    """Reduce a name to lower-case words without accents: ``ECG_LL-RA`` to ``ecg ll ra``."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    return " ".join(re.sub(r"[\W_]+", " ", unicodedata.normalize("NFC", plain)).split())


def tidy_unit(unit: str) -> str:
    """Write a unit of voltage as V, mV, uV or nV; leave any other as it is."""
    unit = _MISREAD_MICRO.sub("µ", unit.strip())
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
    if _DERIVED.search(words) or OTHER_UNIT.fullmatch(unit):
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
    named = {p: c for p, c in enumerate(channels) if re.fullmatch(r"(?i)d(?:i{1,3}|[1-4])", c.name)}
    is_all = len(named) == len(channels) < 4
    if not is_all and any(re.fullmatch(r"D(?:[4-9]|\d\d)", c.name) for c in channels):
        return {place for place, c in named.items() if c.name[1].isdigit() or len(c.name) == 2}
    binary = {
        place: head
        for place, c in named.items()
        if c.unit not in VOLTS and np.isin(head := c.values[:GLANCE], (0, 1)).all()
    }
    # Among live leads, one that is all zeros is a dead lead.
    return {place for place, head in binary.items() if head.any() or len(binary) == len(named)}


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
        cure = f"Choose with leads= from {listing}, by name or position."
        raise ValueError(f"the leads differ in rate. {cure}")
    fs = channels[places[0]].fs
    annotations = {key: replace(found, fs=fs) for key, found in contents.annotations.items()}
    return replace(contents, leads=places, annotations=annotations)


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
