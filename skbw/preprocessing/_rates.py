"""The sampling rate that each step of a Pipeline receives."""

from copy import copy
from typing import Any, NamedTuple

from sklearn.pipeline import FeatureUnion, Pipeline

from skbw.preprocessing._filtering import Resample
from skbw.preprocessing._reading import ReadRecords


class _Unknown(NamedTuple):
    """Stands for a rate that does not follow from the parameters."""

    reason: str
    may_be_stated: bool


_SEARCHED = _Unknown(
    "a search ahead of it chooses the rate. Put the whole Pipeline inside the search.", False
)
_MIXED = _Unknown(
    "the branches ahead of it end at different rates. Move it into a branch, or give it its fs.",
    True,
)


class RateWalk:
    """Gives each step its rate. A step is copied if it must change, and otherwise kept.

    Each method returns the steps, and the rate that comes out of them. A place is the prefix that
    a step's parameters have in `set_params`.
    """

    def __init__(self, pipeline: Any, must_know: bool = False) -> None:
        self.rated_pipeline, self.earlier = type(pipeline), pipeline._given
        self.must_know = must_know
        self.given: dict[str, float] = {}
        self.moved = 0  # steps that had another rate

    def in_turn(self, steps: Any, rate: Any, place: str = "", searched: bool = False) -> Any:
        """For the steps of a Pipeline. `searched` says that a search may change their rates."""
        result = []
        for name, step in steps:
            step, rate = self._one(step, rate, f"{place}{name}__", searched)
            result.append((name, step))
        return _unless_same(steps, result), rate

    def _one(self, step: Any, rate: Any, place: str, searched: bool) -> tuple[Any, Any]:
        if not _is_estimator(step):
            return step, rate
        # It must follow each candidate by itself, or keep the names and the index of its files.
        if type(step) is Pipeline and (searched or isinstance(step[0], ReadRecords)):
            step = self.rated_pipeline(**step.get_params(deep=False))
        params, changes = step.get_params(deep=False), {}
        if "fs" in params:
            rate = self._rate_of(step, rate, f"{place}fs")
            if (fs := known(rate)) != step.fs:
                changes["fs"], self.moved = fs, self.moved + (step.fs is not None)
        if isinstance(step, self.rated_pipeline):
            inner = _changed(step, changes, always=True)
            rate = inner._pass_rates(self.must_know) or rate
            return inner if changes or inner.steps is not step.steps else step, rate
        if isinstance(step, Pipeline):
            changes["steps"], rate = self.in_turn(step.steps, rate, place, searched)
        elif isinstance(step, Resample):
            rate = _SEARCHED if searched else step.to
        else:
            is_search, moved = _searches_rates(params), self.moved
            inside, rate = self._side_by_side(params, rate, place, searched or is_search)
            changes, rate = changes | inside, _SEARCHED if is_search else rate
            if self.moved > moved and not isinstance(step, FeatureUnion):
                step = _unfitted(step)  # it has fitted copies of its steps, which keep the old rate
        return _changed(step, {k: x for k, x in changes.items() if x is not params[k]}), rate

    def _side_by_side(self, params: dict[str, Any], rate: Any, place: str, searched: bool) -> Any:
        """For what a union, a ColumnTransformer, an ensemble or a search holds."""
        changes, rates = {}, set()

        def branch(step: Any, name: str) -> Any:
            if _is_estimator(step) or step == "passthrough":
                step, out = self._one(step, rate, f"{place}{name}__", searched)
                rates.add(out)
            return step

        for key, value in params.items():
            if _is_estimator(value) or (key == "remainder" and isinstance(value, str)):
                changes[key] = branch(value, key)
            elif _is_named_steps(value):
                walked = [(name, branch(step, name), *rest) for name, step, *rest in value]
                changes[key] = _unless_same(value, walked)
        if len(rates) > 1:
            return changes, _SEARCHED if _SEARCHED in rates else _MIXED
        return changes, rates.pop() if rates else rate

    def _rate_of(self, step: Any, received: Any, place: str) -> Any:
        own = None if step.fs == self.earlier.get(place) else step.fs
        name, needs_fs = type(step).__name__, getattr(step, "_needs_fs", False)
        if isinstance(received, _Unknown):
            if needs_fs if own is None else not received.may_be_stated:
                raise ValueError(f"{name} cannot know its sampling rate, since {received.reason}")
        elif own is None and received is not None:
            self.given[place] = received
        elif own is None and self.must_know and needs_fs:
            raise ValueError(
                f"{name} needs the sampling rate. Pass fs to make_ecg_pipeline, or start with "
                "ReadRecords(fs=...)."
            )
        elif received is not None and own != received:
            raise ValueError(
                f"{name} has fs={own}, but receives {received} Hz here. Leave its fs out."
            )
        return received if own is None else own


def known(rate: Any) -> Any:
    """The rate, or None if it is not known."""
    return None if isinstance(rate, _Unknown) else rate


def _searches_rates(params: dict[str, Any]) -> bool:
    """Whether these are the parameters of a search whose candidates may differ in a rate."""
    grids = params.get("param_grid") or params.get("param_distributions")
    if not (grids and _is_estimator(params.get("estimator"))):
        return False
    present = params["estimator"].get_params()
    return any(
        key.rpartition("__")[2] in ("to", "fs") or _holds_resample([present.get(key), values])
        for grid in (grids if isinstance(grids, list | tuple) else [grids])
        for key, values in grid.items()
    )


def _holds_resample(value: Any) -> bool:
    if _is_estimator(value):
        return isinstance(value, Resample) or _holds_resample([*value.get_params(False).values()])
    return isinstance(value, list | tuple) and any(map(_holds_resample, value))


def _is_estimator(value: Any) -> bool:
    return hasattr(value, "get_params") and not isinstance(value, type)


def _is_named_steps(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(
        isinstance(item, list | tuple)
        and len(item) > 1
        and isinstance(item[0], str)
        and (_is_estimator(item[1]) or isinstance(item[1], str))
        for item in value
    )


def _unless_same(old: Any, new: list[Any]) -> Any:
    return old if all(a[1] is b[1] for a, b in zip(old, new, strict=True)) else new


def _unfitted(step: Any) -> Any:
    step = copy(step)
    for name in [name for name in vars(step) if name.endswith("_")]:
        delattr(step, name)
    return step


def _changed(step: Any, changes: dict[str, Any], always: bool = False) -> Any:
    if changes or always:
        step = copy(step)
        vars(step).update(changes)
    return step
