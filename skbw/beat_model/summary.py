"""A stored `Decomposition` of format version 2 looks for its summary's class here."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    return getattr(import_module("skbw.decomposition._summary"), name)
