"""What a user is told when a result is less sure than usual."""

import sys
import warnings
from typing import Any

from numpy.typing import NDArray

from skbw.base._names import record_name
from skbw.base._types import Shares

_NOTABLE = 0.05  # the least share of a record that is worth a word


def warn_of(shares: Shares, first_record: int = 0, held_as: float = 0.0) -> None:
    """One warning for all the records that were held, or that lack beats in a good part."""
    findings = _of_held(shares.held, first_record, held_as)
    findings += _of_beats(shares.beat_free, first_record)
    if findings:
        warn(" ".join(findings))


def _of_held(shares: NDArray[Any], first_record: int, held_as: float) -> list[str]:
    parts = [
        f"{record_name(first_record + int(k))} ({_percent(shares[k])} of its samples)"
        for k in shares.nonzero()[0]
    ]
    if not parts:
        return []
    result = "exact zeros, which skbw takes for a gap" if held_as == 0 else "a gap"
    return [
        f"A rail, a dropout or padding hides the heart in {_listed(parts)}. Those samples come "
        f"out as {result}. They are no pause of the heart."
    ]


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def _of_beats(shares: NDArray[Any], first_record: int) -> list[str]:
    is_whole = shares > 1 - 1e-9
    none, some = is_whole.nonzero()[0], ((shares >= _NOTABLE) & ~is_whole).nonzero()[0]
    findings = []
    if len(none):
        findings.append(
            f"No beats were found in {_listed([record_name(first_record + int(k)) for k in none])}"
        )
    if len(some):
        parts = [
            f"{record_name(first_record + int(k))} (none in {min(shares[k], 0.99):.0%} of it)"
            for k in some
        ]
        opening = "and beats" if findings else "Beats were found"
        findings.append(f"{opening} in only part of {_listed(parts)}")
    if not findings:
        return []
    return [
        f"{', '.join(findings)}, so a beat-free estimate of the baseline was used there. "
        "That is as it should be in a pause, flutter, fibrillation or a fast, wide "
        "tachycardia, and where the leads are off. Otherwise check fs, and look at the signal."
    ]


def _listed(records: list[str]) -> str:
    more = f" and {len(records) - 20} more" if len(records) > 20 else ""
    return f"record{'s' * (len(records) > 1)} {', '.join(records[:20])}{more}"


def warn(message: str) -> None:
    """Warn, pointing at the user's line and not at ours or scikit-learn's."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("skbw", "sklearn")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
