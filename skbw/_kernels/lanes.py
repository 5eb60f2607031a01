"""Loops whose turns are independent. Compiled they vectorise, and as Python they take one turn.

The body of ``for i in lanes(n)`` must hold for a number and for an array alike: no branch on a
value, but `choose`. A sum that it adds to is complete only after `across`.
"""

from typing import Any

import numpy as np

from skbw._kernels import compiled_as


@compiled_as(lambda n: range(n), inline="always")  # or the loop would not vectorise
def lanes(n: int) -> Any:
    return [np.arange(n)]


@compiled_as(lambda condition, yes, no: yes if condition else no)
def choose(condition: Any, yes: Any, no: Any) -> Any:
    if isinstance(condition, np.ndarray):
        return np.where(condition, yes, no)
    return yes if condition else no


@compiled_as(lambda total: total)
def across(total: Any) -> Any:
    return np.sum(total)
