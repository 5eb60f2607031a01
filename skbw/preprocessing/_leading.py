"""The leading steps of a Pipeline that learn nothing, run once for each record."""

import json
from collections.abc import Iterator
from copy import deepcopy
from itertools import takewhile
from numbers import Integral
from typing import Any
from uuid import uuid4

import numpy as np
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import _safe_indexing

from skbw._compat import get_container_adapter
from skbw.base._fingerprints import code_fingerprint, fingerprint
from skbw.base._inputs import Records, pack_records
from skbw.base._names import record_name, records_named
from skbw.base._transformer import SignalTransformer, as_configured
from skbw.base._warnings import warn
from skbw.preprocessing._cache import Store, count_samples, from_bytes, record_key, to_bytes
from skbw.preprocessing._median_beat import MedianBeat
from skbw.preprocessing._overlapping import OverlappingWindows
from skbw.preprocessing._reading import ReadRecords, as_sources, is_path
from skbw.preprocessing._shapes import CenterCrop, FlattenLeads

_BATCH_SAMPLES = 2**23
_FITTED = ("n_features_in_", "feature_names_in_", "leads_", "_record_shape", "_lead_shape")


def single_steps(steps: list[Any], only_first: bool = False) -> Iterator[Any]:
    """The steps, with Pipelines and unions opened; or only those that receive X itself."""
    for step in _active(steps)[: 1 if only_first else None]:
        if isinstance(step, Pipeline):
            yield from single_steps([each for _, each in step.steps], only_first)
        elif isinstance(step, FeatureUnion):
            for _, branch in step.transformer_list:
                yield from single_steps([branch], only_first)
        else:
            yield step


def free_widths(steps: list[Any]) -> None:
    """Only a first step can tell whether the records came as a list, which fixes no width."""
    first = list(single_steps(steps, only_first=True))
    for step in single_steps(steps):
        if isinstance(step, SignalTransformer) and not any(step is each for each in first):
            step._takes_any_width = True


def count_leading(steps: list[Any]) -> int:
    """How many of the first steps give results that depend only on a record and parameters."""
    count = len(list(takewhile(_is_repeatable, steps)))
    return count if any(True for _ in single_steps(steps[:count])) else 0


class LeadingSteps:
    """Runs such steps on the records of X that are not in the store, a batch at a time."""

    def __init__(self, steps: list[Any], store: Store | None, X: Any) -> None:
        self.steps, self.store = _active(steps), store
        self.first = list(single_steps(steps, only_first=True))
        self.X, self.is_frame, self.width = X, False, None
        self.can_write = True
        self.records: Any
        if any(isinstance(step, ReadRecords) for step in self.first):
            self.records = as_sources(X)
        elif isinstance(X, OverlappingWindows):
            self.records = X
        else:
            parsed = Records.parse(X)
            self.is_frame, self.width = hasattr(X, "columns"), parsed.width
            self.records = [x[0] for x in parsed.batches] if parsed.listed else parsed.batches[0]
            # Dask is not run here, and among mixed types a result's type depends on the others.
            if parsed.lazy or len({each.dtype for each in parsed.batches}) > 1:
                self.records = None

    def fit_transform(self) -> Any:
        """A fit only notes the first record's shape and leads, which the store keeps too."""
        if self.records is None:
            return self._through(self.X, "fit_transform")
        singles, key = list(single_steps(self.steps)), self._key(0)
        framed = [get_container_adapter("transform", step) is not None for step in singles]
        about = repr((self.width, self.is_frame and list(self.X.columns), framed))
        place = _steps_key(self.steps, is_fitted=False), fingerprint([key, about])
        if stored := self.store and self.store.get(*place):
            for step, state in zip(singles, json.loads(stored), strict=True):
                _set_fitted(step, state)
            done = {}
        else:
            done = self._compute({0: key}, "fit_transform")
            states = [{k: x for k, x in vars(step).items() if k in _FITTED} for step in singles]
            self._put(*place, json.dumps(states, default=list).encode())
        free_widths(self.steps)
        return self._complete(done)

    def transform(self) -> Any:
        if self.records is None:
            return self._through(self.X, "transform")
        for step in self.first:
            step._check_table(self.X, self.width)
        if any(map(_lacks_leads, self.first)):  # every batch must take those of the first record
            self.steps = deepcopy(self.steps)
            for step in filter(_lacks_leads, single_steps(self.steps)):
                step.fit(self.records)
        return self._complete({})

    def _complete(self, done: dict[int, Any]) -> Any:
        group, n_records = _steps_key(self.steps, is_fitted=True), len(self.records)
        batch, size = {}, 0
        for number in range(len(done), n_records):
            key = self._key(number)
            if stored := self.store and self.store.get(group, key):
                done[number] = from_bytes(stored)
            else:
                batch[number], size = key, size + self._size(number)
            if batch and (size >= _BATCH_SAMPLES or number == n_records - 1):
                done |= self._compute(batch, "transform")
                batch, size = {}, 0
        result = pack_records([done[number] for number in range(n_records)])
        if isinstance(result, list) and any(map(_wants_one_shape, single_steps(self.steps))):
            return self._through(self.X, "transform")  # for the step's own refusal
        last = self.steps[-1]
        while isinstance(last, Pipeline):
            last = _active([step for _, step in last.steps])[-1]
        return as_configured(last, self.X if self.is_frame else None, result)

    def _compute(self, keys: dict[int, str], method: str) -> dict[int, Any]:
        batch = _safe_indexing(self.X if self.is_frame else self.records, list(keys))
        with records_named([record_name(number) for number in keys]):
            results = self._through(batch, method)
        results = results if isinstance(results, list) else np.asarray(results)
        done, group = dict(zip(keys, results, strict=True)), _steps_key(self.steps, is_fitted=True)
        for number, key in keys.items():
            is_unchanged = not is_path(self.records[number]) or self._key(number) == key
            if self.store and is_unchanged:
                self._put(group, key, to_bytes(done[number]))
        return done

    def _through(self, X: Any, method: str) -> Any:
        for step in self.steps:
            X = getattr(step, method)(X)
        return X

    def _key(self, number: int) -> str:
        try:
            return record_key(self.records[number]) if self.store else ""
        except (OSError, ValueError):  # it matches nothing, so ReadRecords says what is wrong
            return uuid4().hex

    def _size(self, number: int) -> int:
        try:
            return count_samples(self.records[number])
        except (OSError, ValueError):
            return _BATCH_SAMPLES

    def _put(self, group: str, key: str, value: bytes) -> None:
        if not (self.store and self.can_write):
            return
        try:
            self.store.put(group, key, value)
        except OSError as error:
            warn(
                f"The cache {self.store.folder} cannot be written ({error.strerror}), so the "
                "results of this call are right but are not all kept. Make room, choose another "
                "folder, or set cache=None."
            )
            self.can_write = False


def _active(steps: list[Any]) -> list[Any]:
    return [step for step in steps if step is not None and not isinstance(step, str)]


def _is_repeatable(step: Any) -> bool:
    """A class from elsewhere is not, since its code is no part of the key."""
    if not _active([step]):
        return True
    if type(step) is FeatureUnion:
        return all(
            each != "passthrough" and _is_repeatable(each) for _, each in step.transformer_list
        )
    if type(step) is Pipeline or (_is_ours(step) and isinstance(step, Pipeline)):
        inner = [each for _, each in step.steps]
        return bool(_active(inner)) and all(map(_is_repeatable, inner))
    return (
        _is_ours(step)
        and isinstance(step, SignalTransformer)
        and not step._draws_anew
        and isinstance(getattr(step, "random_state", 0), Integral)
    )


def _is_ours(step: Any) -> bool:
    return type(step).__module__.startswith("skbw.")


def _lacks_leads(step: Any) -> bool:
    return isinstance(step, ReadRecords) and step.leads is None and not hasattr(step, "leads_")


def _wants_one_shape(step: Any) -> bool:
    return isinstance(step, CenterCrop | FlattenLeads | MedianBeat)


def _steps_key(steps: list[Any], is_fitted: bool) -> str:
    def described(step: Any) -> Any:
        if isinstance(step, Pipeline):
            return [described(each) for each in _active([each for _, each in step.steps])]
        if isinstance(step, FeatureUnion):
            weights = step.transformer_weights or {}
            kept = [(name, each) for name, each in step.transformer_list if _active([each])]
            return {"union": [(described(each), weights.get(name)) for name, each in kept]}
        params = step.get_params(deep=False) | {"n_jobs": None}
        if is_fitted and isinstance(step, ReadRecords) and step.leads is None:
            params["leads"] = step.leads_
        if is_fitted and isinstance(step, FlattenLeads):  # it refuses any other shape
            params["shape"] = getattr(step, "_record_shape", None)
        return {type(step).__qualname__: params}

    text = json.dumps([described(step) for step in steps], default=_spelt_out)
    return fingerprint([code_fingerprint(), text])


def _spelt_out(value: Any) -> Any:
    """A parameter that JSON does not know, with all its digits."""
    if isinstance(value, type | np.dtype):
        return str(value)
    array = np.asarray(value)
    return [array.dtype.str, repr(array.tolist())]


def _set_fitted(step: Any, state: dict[str, Any]) -> None:
    for name in (*_FITTED, "_takes_any_width"):
        vars(step).pop(name, None)
    for name, value in state.items():
        if name == "feature_names_in_":
            value = np.array(value, dtype=object)
        setattr(step, name, tuple(value) if name.endswith("_shape") else value)
