"""A Pipeline that tells each step the rate of what it receives."""

from copy import copy
from typing import Any, Self

from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline
from sklearn.utils.metaestimators import available_if

from skbw._rate import check_fs
from skbw.preprocessing._filtering import Resample


def make_ecg_pipeline(
    *steps: Any, fs: float | None = None, memory: Any = None, verbose: bool = False
) -> Pipeline:
    """Make a Pipeline in which the sampling rate is said once.

    Each step with a parameter `fs` gets the rate of what it receives, also inside a union or
    another Pipeline, and again whenever `set_params` or a search changes a rate or swaps a step.
    The Pipeline holds copies of those steps, so yours stay as they are.

    Parameters
    ----------
    *steps : estimators
        As for `sklearn.pipeline.make_pipeline`, which also names them.
    fs : float, default=None
        The rate of the input in Hz. It is not needed if the first step has one, as `ReadRecords`.
    memory, verbose
        As for `sklearn.pipeline.Pipeline`.

    Returns
    -------
    Pipeline
        With the further parameter `fs`.

    Raises
    ------
    ValueError
        If a step's own `fs` is not the rate that it receives.

    Examples
    --------
    >>> import skbw
    >>> steps = skbw.BeatModelBaseline(), skbw.Resample(to=100), skbw.MedianBeat()
    >>> pipeline = make_ecg_pipeline(*steps, fs=300)
    >>> pipeline["medianbeat"].fs, pipeline.set_params(resample__to=150)["medianbeat"].fs
    (100, 150)
    """
    return ECGPipeline(
        make_pipeline(*steps).steps, fs=fs, memory=memory, verbose=verbose
    ).set_params()


class ECGPipeline(Pipeline):
    """What `make_ecg_pipeline` returns."""

    _parameter_constraints = {**Pipeline._parameter_constraints, "fs": "no_validation"}
    steps: list[Any]
    _given: dict[str, float] = {}  # the rates that it has set, by their place among the steps

    def __init__(
        self,
        steps: Any,
        *,
        fs: float | None = None,
        transform_input: Any = None,
        memory: Any = None,
        verbose: bool = False,
    ) -> None:
        super().__init__(steps, transform_input=transform_input, memory=memory, verbose=verbose)
        self.fs = fs

    def set_params(self, **params: Any) -> Self:
        """Set the parameters, and then the rates that follow from them."""
        super().set_params(**params)
        self._given = {place: rate for place, rate in self._given.items() if place not in params}
        self._pass_rates()
        return self

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """As for any Pipeline."""
        self._pass_rates(must_know=True)
        return super().fit(X, y, **params)

    @available_if(lambda self: hasattr(super(), "fit_transform"))
    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """As for any Pipeline."""
        self._pass_rates(must_know=True)
        return super().fit_transform(X, y, **params)

    def __sklearn_clone__(self) -> Self:
        clone = super().__sklearn_clone__()
        clone._given = self._given
        return clone

    def _pass_rates(self, must_know: bool = False) -> None:
        if self.fs is not None:
            check_fs(self.fs, "make_ecg_pipeline")
        walk = _Walk(self._given, must_know)
        self.steps, _ = walk.in_turn(self.steps, self.fs, "")
        self._given = walk.given


class _Walk:
    """Each method returns its steps with their rates, and the rate that comes out of them."""

    def __init__(self, earlier: dict[str, float], must_know: bool) -> None:
        self.earlier, self.must_know = earlier, must_know
        self.given: dict[str, float] = {}

    def in_turn(self, steps: Any, rate: Any, place: str) -> tuple[list[Any], Any]:
        result = []
        for name, step in steps:
            step, rate = self.one(step, rate, f"{place}{name}__")
            result.append((name, step))
        return result, rate

    def one(self, step: Any, rate: Any, place: str) -> tuple[Any, Any]:
        params, changes = step.get_params(deep=False) if hasattr(step, "get_params") else {}, {}
        if "fs" in params:
            changes["fs"] = rate = self._rate_of(step, rate, f"{place}fs")
        if isinstance(step, Pipeline):
            changes["steps"], rate = self.in_turn(step.steps, rate, place)
        elif isinstance(step, FeatureUnion):
            parts = {
                name: self.one(each, rate, f"{place}{name}__")
                for name, each in step.transformer_list
            }
            changes["transformer_list"] = [(name, each) for name, (each, _) in parts.items()]
            rates = {rate for _, rate in parts.values()}
            rate = rates.pop() if len(rates) == 1 else None
        elif "estimator" in params:  # a search, or another wrapper
            changes["estimator"], rate = self.one(params["estimator"], rate, f"{place}estimator__")
        if any(params[name] != value for name, value in changes.items()):
            step = copy(step)
            vars(step).update(changes)
        return step, step.to if isinstance(step, Resample) else rate

    def _rate_of(self, step: Any, received: Any, place: str) -> Any:
        own = None if step.fs == self.earlier.get(place) else step.fs
        name = type(step).__name__
        if own is None and received is not None:
            self.given[place] = received
        elif own is None and self.must_know and getattr(step, "_needs_fs", False):
            raise ValueError(
                f"{name} needs the sampling rate. Pass fs to make_ecg_pipeline, or start with "
                "ReadRecords(fs=...)."
            )
        elif received is not None and own != received:
            raise ValueError(
                f"{name} has fs={own}, but receives {received} Hz here. Leave its fs out."
            )
        return received if own is None else own
