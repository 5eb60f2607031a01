"""The labels of beats and rhythms in WFDB's annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw.io import Annotations, Recording

# As in de Chazal et al. (2004), with the symbols that MIT-BIH does not use.
AAMI = {"N": "NLRejBn", "S": "AaJS", "V": "VEr", "F": "F", "Q": "/fQ?"}
CLASS_OF = {symbol: name for name, symbols in AAMI.items() for symbol in symbols}
_MATCH_SECONDS = 0.15  # the match window of ANSI/AAMI EC57


def choose_annotations(recording: Recording, annotator: str | None) -> Annotations | None:
    """By default "atr", or else the first that labels beats or rhythms."""
    found = recording.annotations
    if annotator is None:
        labelled = (x for x in found.values() if is_beat(x).any() or x._is_rhythm().any())
        return found["atr"] if "atr" in found else next(labelled, None)
    if annotator not in found:
        raise ValueError(f"it has no annotations {annotator!r}, only {list(found)}.")
    return found[annotator]


def is_beat(annotations: Annotations) -> NDArray[np.bool_]:
    return np.isin(annotations.symbols, list(CLASS_OF))


def main_rhythms(annotations: Annotations | None, spans: NDArray[Any]) -> NDArray[Any]:
    """The rhythm that fills most of each span, (start, stop) in seconds; else ""."""
    if annotations is None:
        return np.full(len(spans), "")
    marks = np.flatnonzero(annotations._is_rhythm())
    marks = marks[np.argsort(annotations.times[marks], kind="stable")]
    named = np.array(["", *(annotations.notes[k].strip("(\0 ") for k in marks)])
    end = spans.max(initial=0)
    edges = np.r_[0, annotations.times[marks].clip(0, end), end]
    rhythms = np.unique(named)[::-1]  # so that a named one wins a tie
    # The time in a rhythm since the start is linear between the marks.
    so_far = (np.r_[0, np.cumsum(np.diff(edges) * (named == each))] for each in rhythms)
    seconds = [np.diff(np.interp(spans, edges, each))[:, 0] for each in so_far]
    return rhythms[np.argmax(seconds, axis=0)]


def nearest_symbols(annotations: Annotations, times: NDArray[Any]) -> NDArray[Any]:
    """The label of the annotated beat at each time; "" if there is none."""
    beats = np.flatnonzero(is_beat(annotations))
    beats = beats[np.argsort(annotations.times[beats], kind="stable")]
    at = annotations.times[beats]
    nearest = np.searchsorted((at[:-1] + at[1:]) / 2, times)
    is_near = np.abs(at[nearest] - times) <= _MATCH_SECONDS
    return np.where(is_near, annotations.symbols[beats[nearest]], "")
