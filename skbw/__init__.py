"""Removers of baseline wander from ECG, as scikit-learn transformers.

Names are imported on first use, so that ``import skbw`` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # for editors and type checkers
    from skbw.datasets._augmentation import RandomWander as RandomWander
    from skbw.decomposition import *  # noqa: F403
    from skbw.functional import *  # noqa: F403
    from skbw.preprocessing import *  # noqa: F403
    from skbw.removers import *  # noqa: F403

__version__ = "0.4.0"

_SUBMODULES = (
    "base",
    "beats",
    "benchmark",
    "comparison",
    "datasets",
    "io",
    "metrics",
    "plot",
    "streaming",
    "testing",
)
_HOMES = (
    "removers",
    "functional",
    "decomposition",
    "preprocessing",
)  # modules whose public names are also ours
_GUESTS = {"RandomWander": "datasets._augmentation"}  # single names from other modules


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES or name in _HOMES:
        return import_module(f"skbw.{name}")
    if name in _GUESTS:
        return getattr(import_module(f"skbw.{_GUESTS[name]}"), name)
    if name == "__all__":
        return [*(each for home in _HOMES for each in __getattr__(home).__all__), *_GUESTS]
    if not name.startswith("_"):
        for home in map(__getattr__, _HOMES):
            if name in home.__all__:
                globals()[name] = getattr(home, name)
                return globals()[name]
    raise AttributeError(f"module 'skbw' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_SUBMODULES, *_HOMES, *__getattr__("__all__"), "__version__"])
