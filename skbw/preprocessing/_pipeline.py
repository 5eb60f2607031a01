"""A Pipeline that tells each step its sampling rate, and can keep each record's result."""

import os
from collections.abc import Sequence
from copy import copy
from functools import wraps
from typing import Any, Self

from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.utils.metaestimators import available_if

from skbw._rate import check_fs
from skbw.base import BaseRemover
from skbw.base._names import current_names, record_name, records_named
from skbw.base._transformer import SignalTransformer, warn_of_new_weights
from skbw.preprocessing._cache import Store
from skbw.preprocessing._leading import LeadingSteps, count_leading, free_widths, single_steps
from skbw.preprocessing._overlapping import OverlappingWindows
from skbw.preprocessing._rates import RateWalk, known
from skbw.preprocessing._reading import ReadRecords, as_sources, is_path

Folder = str | os.PathLike[str]


def make_ecg_pipeline(
    *steps: Any,
    fs: float | None = None,
    cache: Folder | None = None,
    memory: Any = None,
    verbose: bool = False,
) -> Pipeline:
    """Make a Pipeline that gives each step its sampling rate, and can clean each record only once.

    Each step with a parameter `fs` gets the rate of what it receives, also inside a union, an
    ensemble or a search, and again whenever a rate changes or a step is swapped. The Pipeline
    holds copies of those steps, so yours stay as they are.

    Parameters
    ----------
    *steps : estimators
        As for `sklearn.pipeline.make_pipeline`, which also names them. If exactly one is a remover,
        it also answers to the name "remover".
    fs : float, default=None
        The rate of the input in Hz. It is not needed if the first step has one, as `ReadRecords`.
    cache : str or path, default=None
        A folder that keeps each record's result of the leading steps that learn nothing, so that
        folds, candidates and epochs share it. These are skbw's own steps and unions of them, up to
        the first other step or `RandomWander`. Their warnings come only when a record is computed.
    memory, verbose
        As for `sklearn.pipeline.Pipeline`.

    Returns
    -------
    Pipeline
        With the further parameters `fs` and `cache`, and the methods ``cache_size()``, in bytes,
        and ``clear_cache()``.

    Raises
    ------
    ValueError
        If a step's own `fs` is not the rate that it receives, or that rate cannot be known.

    Examples
    --------
    >>> import skbw
    >>> steps = skbw.BeatModelBaseline(), skbw.Resample(to=100), skbw.MedianBeat()
    >>> pipeline = make_ecg_pipeline(*steps, fs=300)
    >>> pipeline["medianbeat"].fs, pipeline.set_params(resample__to=150)["medianbeat"].fs
    (100, 150)
    """
    named = make_pipeline(*steps).steps
    return ECGPipeline(named, fs=fs, cache=cache, memory=memory, verbose=verbose).set_params()


def _method(name: str) -> Any:
    """Pipeline's method of this name, by way of `ECGPipeline._run`."""

    @wraps(getattr(Pipeline, name))
    def method(self: "ECGPipeline", X: Any, *args: Any, **params: Any) -> Any:
        return self._run(name, X, *args, **params)

    return available_if(lambda self: hasattr(super(ECGPipeline, self), name))(method)


class ECGPipeline(Pipeline):
    """What `make_ecg_pipeline` returns."""

    _parameter_constraints = {
        **Pipeline._parameter_constraints,
        "fs": "no_validation",
        "cache": "no_validation",
    }
    steps: list[Any]
    _given: dict[str, float] = {}  # the rates that it has set, by their place among the steps
    _whole: "ECGPipeline | None" = None  # what it is a slice of, and shares its steps with

    def __init__(
        self,
        steps: Any,
        *,
        fs: float | None = None,
        cache: Folder | None = None,
        transform_input: Any = None,
        memory: Any = None,
        verbose: bool = False,
    ) -> None:
        super().__init__(steps, transform_input=transform_input, memory=memory, verbose=verbose)
        self.fs = fs
        self.cache = cache

    fit = _method("fit")
    fit_transform = _method("fit_transform")
    fit_predict = _method("fit_predict")
    transform = _method("transform")
    predict = _method("predict")
    predict_proba = _method("predict_proba")
    predict_log_proba = _method("predict_log_proba")
    decision_function = _method("decision_function")
    score = _method("score")
    score_samples = _method("score_samples")

    def set_params(self, **params: Any) -> Self:
        """Set the parameters, and then the rates that follow from them."""
        params = {self._spelt_out(key): value for key, value in params.items()}
        super().set_params(**params)
        self._given = {place: rate for place, rate in self._given.items() if place not in params}
        self._pass_rates()
        self._store()
        if self._whole is not None:
            self._whole.set_params()
        return self

    def cache_size(self) -> int:
        """The bytes in the cache, with those of other Pipelines that share its folder."""
        return store.size() if (store := self._store()) else 0

    def clear_cache(self) -> None:
        """Delete every result in the cache. Other files in its folder stay."""
        if store := self._store():
            store.clear()

    def __getitem__(self, ind: Any) -> Any:
        if not isinstance(ind, slice):
            return super().__getitem__(self._spelt_out(ind) if isinstance(ind, str) else ind)
        part = super().__getitem__(ind)
        _, rate = RateWalk(self).in_turn(self.steps[: ind.indices(len(self))[0]], self.fs)
        part.fs, part.cache, part._given, part._whole = known(rate), self.cache, self._given, self
        return part

    def __sklearn_clone__(self) -> Self:
        clone = super().__sklearn_clone__()
        clone._given = self._given
        return clone

    def __getstate__(self) -> dict[str, Any]:
        return {name: x for name, x in super().__getstate__().items() if name != "_whole"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"cache": None} | state)
        if "cache" not in state:  # nor did its steps note their weights
            *_, last = steps = [None, *single_steps([step for _, step in self.steps])]
            is_model = not isinstance(last, SignalTransformer) and hasattr(last, "n_features_in_")
            if is_model and any(getattr(step, "_uses_weights", False) for step in steps):
                warn_of_new_weights("an earlier release of skbw")

    def _run(self, method: str, X: Any, *args: Any, **params: Any) -> Any:
        is_fit = method.startswith("fit")
        self._pass_rates(must_know=is_fit)
        steps, store = [step for _, step in self.steps], self._store()
        # Only a transformer's methods end with the last step's `transform`.
        transforms = "transform" in method or (method == "fit" and hasattr(self, "transform"))
        count, records = 0, X
        if (store or isinstance(X, OverlappingWindows)) and not (is_fit and self.transform_input):
            count = count_leading(steps if transforms else steps[:-1])
        rest = copy(self) if count else self
        with records_named(_names_of_records(steps, X)):
            if count:
                leading = LeadingSteps(steps[:count], store, X)
                records = leading.fit_transform() if is_fit else leading.transform()
                rest.steps = [(name, "passthrough") for name, _ in self.steps[:count]]
                rest.steps += self.steps[count:]
            result = getattr(super(ECGPipeline, rest), method)(records, *args, **params)
        if is_fit:
            self.steps = [*self.steps[:count], *rest.steps[count:]]  # `memory` fits clones
            free_widths([step for _, step in self.steps])
        if hasattr(result, "iloc") and hasattr(X, "iloc") and len(result) == len(X):
            result = result.set_axis(X.index)  # a ColumnTransformer joins its parts by it
        return self if method == "fit" else result

    def _store(self) -> Store | None:
        if not isinstance(self.cache, str | os.PathLike | None):
            raise ValueError(f"cache must be the path of a folder, or None; got {self.cache!r}.")
        return None if self.cache is None else Store(self.cache)

    def _spelt_out(self, key: str) -> str:
        """A parameter's name, with "remover" replaced by the name of the only such step."""
        first, joint, rest = key.partition("__")
        if first != "remover" or first in dict(self.steps):
            return key
        removers = [name for name, step in self.steps if isinstance(step, BaseRemover)]
        return removers[0] + joint + rest if len(removers) == 1 else key

    def _pass_rates(self, must_know: bool = False) -> Any:
        """Give the steps their rates, and return the rate that comes out."""
        if self.fs is not None:
            check_fs(self.fs, "make_ecg_pipeline")
        walk = RateWalk(self, must_know)
        self.steps, rate = walk.in_turn(self.steps, self.fs)
        self._given = walk.given
        return rate


def _names_of_records(steps: list[Any], X: Any) -> Sequence[str] | None:
    """Their files, unless a search or an ensemble passes them to a step in an order of its own."""
    for step in single_steps(steps):
        is_other = hasattr(step, "get_params") and not isinstance(step, SignalTransformer)
        if is_other and any(isinstance(x, SignalTransformer) for x in step.get_params().values()):
            return None
    if not isinstance(next(single_steps(steps), None), ReadRecords):
        return current_names()
    return [os.fspath(x) if is_path(x) else record_name(k) for k, x in enumerate(as_sources(X))]
