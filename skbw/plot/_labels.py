"""Names, units and times, as the pictures of a whole record show them."""

from collections.abc import Sequence
from typing import Any

from skbw.io._spelling import printable

_LONGEST = 24  # characters; a longer label would leave its panel no room


def names_and_units(
    count: int, leads: Sequence[str] | None, unit: str | Sequence[str]
) -> tuple[list[str], list[str]]:
    names = [leads] if isinstance(leads, str) else leads
    names = [f"#{lead}" for lead in range(count)] if names is None else list(names)
    units = [unit] * count if isinstance(unit, str) else list(unit)
    if not len(names) == len(units) == count:
        raise ValueError(f"There are {count} leads, but {len(names)} names and {len(units)} units.")
    return [shortened(name) for name in names], [shortened(each) for each in units]


def shortened(text: str) -> str:
    text = printable(str(text))
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 1]}…"


def time_unit(seconds: float) -> tuple[int, str]:
    """The seconds in a unit that suits a record so long, and the label of its axis."""
    size, name = (3600, "h") if seconds > 10800 else (60, "min") if seconds > 180 else (1, "s")
    return size, f"Time ({name})"


def clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def percent(share: float) -> str:
    """Only all is 100%, and only nothing is 0%."""
    if share in (0, 1):
        return f"{share:.0%}"
    return "<0.1%" if share < 0.001 else ">99.9%" if share > 0.999 else f"{share:.1%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def say(ax: Any, text: str) -> None:
    """Say why a panel is empty."""
    ax.text(0.5, 0.6, text, transform=ax.transAxes, ha="center", va="center", color="0.4")
