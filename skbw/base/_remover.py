"""The scikit-learn face of every remover."""

import inspect
from abc import ABCMeta, abstractmethod
from copy import copy, deepcopy
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags
from sklearn.utils._param_validation import validate_parameter_constraints
from sklearn.utils.validation import validate_data

from skbw._rate import check_fs
from skbw.base import _inputs
from skbw.base._blocks import Reach
from skbw.base._gaps import BRIDGE_SECONDS
from skbw.base._lazy import run_lazily
from skbw.base._plan import Plan
from skbw.base._types import Estimate, Signals
from skbw.base._warnings import warn, warn_beat_free

# Without `fs`, lengths of the base class's own choosing are counted at this rate.
_NOMINAL_FS = 500.0
# A method with no reach takes a long record in cross-faded blocks.
_BLOCK_SECONDS = 300
_MARGIN_SECONDS = 15


class BaseRemover(OneToOneFeatureMixin, TransformerMixin, BaseEstimator, metaclass=ABCMeta):
    """Base class of every remover.

    It does all that removers share: checks, shapes and containers, gaps, dtype, threads, blocks
    of a long record, streams and Dask. A subclass declares its parameters in ``__init__``,
    `fs` and `n_jobs` among them, and writes two methods:

    ``_reach()``
        How far it looks to either side of a sample, as a `Reach`; or None if it has no bound.
    ``_estimate(signals)``
        From finite float64 signals, (n_signals, n_samples), to their baseline. The signals
        may be as short as one sample and have had an offset taken off. It must not change them.

    It may also set ``_parameter_constraints``, ``_grid``, ``_needs_fs``, ``_leads_together``
    and ``_takes_gaps``, and write ``_longest_window()``.
    """

    _parameter_constraints: ClassVar[dict[str, Any]] = {}
    _grid: ClassVar[dict[str, list[Any]]] = {}
    _needs_fs: ClassVar[bool] = True  # if False, `_fs` asks for it when it is used
    _leads_together: ClassVar[bool] = False  # if True, `signals` are the leads of one record
    _takes_gaps: ClassVar[bool] = False  # if True, `signals` keep their NaN

    def __init__(self, *, fs: float | None = None, n_jobs: int | None = None) -> None:
        self.fs = fs
        self.n_jobs = n_jobs

    @abstractmethod
    def _reach(self) -> Reach | None:
        """How far the method looks. It also runs at `fit`, so it may refuse parameters."""

    @abstractmethod
    def _estimate(self, signals: Signals) -> Signals | Estimate:
        """The baseline of each signal."""

    def _longest_window(self) -> int:
        """The length in samples below which a record earns a warning."""
        return 0

    @property
    def _fs(self) -> float:
        """The sampling rate, or an error that asks for it."""
        return check_fs(self.fs, type(self).__name__)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and X. Nothing is learned from the signals.

        Parameters
        ----------
        X : array-like of shape (n_records, n_samples) or (n_records, n_leads, n_samples)
            The records, or a list of records of any lengths. A 2-D array fixes the width that
            `transform` accepts.
        y : ignored
            Accepted so that the remover works in a Pipeline.

        Returns
        -------
        self
            The remover.
        """
        self._plan()
        batches = _checked_batches(X)
        for name in ("n_features_in_", "feature_names_in_"):
            self.__dict__.pop(name, None)
        if _is_table(X, batches):
            validate_data(self, X, skip_check_array=True)
        return self

    def transform(self, X: Any) -> Any:
        """Take the baseline off each record.

        Parameters
        ----------
        X : array-like of shape (n_records, n_samples) or (n_records, n_leads, n_samples)
            The records, in any unit, or a list of records of any lengths. NaN marks a gap.

        Returns
        -------
        ndarray, list or Dask array
            The cleaned records, shaped like X, with NaN where X has it. float32 stays float32.
        """
        plan = self._plan()
        batches = _checked_batches(X)
        if _is_table(X, batches):
            width = batches[0].shape[1]
            if getattr(self, "n_features_in_", width) != width:
                raise ValueError(
                    f"X has {width} features, but {type(self).__name__} is expecting "
                    f"{self.n_features_in_} features as input: a fit on a 2-D array fixes the "
                    "number of samples. For a record of another length, call "
                    "skbw.remove_baseline(signal, fs, remover=remover)."
                )
            if hasattr(self, "n_features_in_"):
                validate_data(self, X, skip_check_array=True, reset=False)
        return _like(X, self._run(plan, batches, subtract=True))

    def baseline(self, X: Any) -> Any:
        """The wander that `transform` takes off.

        Parameters
        ----------
        X : array-like
            Whatever `transform` takes, of any width, or one lead as a 1-D array.

        Returns
        -------
        ndarray, list or Dask array
            The baseline, shaped like X.
        """
        if not _inputs.is_record_list(X):
            X = _inputs.as_numbers(X)
            if X.ndim == 1:
                return self._run_record(X, subtract=False)
        return _like(X, self._run(self._plan(), _checked_batches(X), subtract=False))

    def score(self, X: Any, y: Any) -> float:
        """Minus the NRMSE of the cleaned records, so that greater is better.

        Parameters
        ----------
        X : array-like
            Records with wander.
        y : array-like shaped like X
            The same records without it.

        Returns
        -------
        float
            The score; NaN, with a warning, if `y` is not shaped like X.
        """
        from skbw.metrics import nrmse

        cleaned = self.transform(X)
        try:
            return -nrmse(y, cleaned)
        except ValueError as error:
            warn(f"The score is NaN, since y must be the clean records, shaped like X. {error}")
            return np.nan

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """The names of the columns, which cleaning leaves as they are.

        Parameters
        ----------
        input_features : array-like of str, optional
            The names that went in, if `fit` did not see them.

        Returns
        -------
        ndarray of str
            The same names.
        """
        if not hasattr(self, "n_features_in_"):
            raise NotFittedError(
                f"{type(self).__name__} has column names only after a fit on a 2-D array or a "
                "frame. For records of several leads or in a list, leave set_output off this step."
            )
        return super().get_feature_names_out(input_features)

    @classmethod
    def param_grid(cls) -> dict[str, list[Any]]:
        """A sensible grid for a search, in seconds and Hz so that it suits any rate.

        Returns
        -------
        dict
            Lists of values by parameter name, as `GridSearchCV` takes them.
        """
        return deepcopy(cls._grid)

    def _plan(self) -> Plan:
        """Check the parameters, and settle how the remover is run."""
        constraints = {"n_jobs": [Integral, None], **self._parameter_constraints}
        validate_parameter_constraints(
            constraints, self.get_params(deep=False), caller_name=type(self).__name__
        )
        if self.n_jobs == 0:
            raise ValueError("n_jobs=0 has no meaning. Use None for one thread, or -1 for all.")
        fs = self._fs if self._needs_fs or self.fs is not None else _NOMINAL_FS
        reach = self._reach()
        margin = max(round(_MARGIN_SECONDS * fs), self._longest_window())
        lent = Reach(margin, margin, max(round(_BLOCK_SECONDS * fs), margin), fade=margin // 2)
        return Plan(
            method=copy(self)._estimate,  # a stream or a lazy array may outlive `set_params`
            method_reach=reach or lent,
            bounded=reach is not None,
            leads_together=self._leads_together,
            bridge=None if self._takes_gaps else round(BRIDGE_SECONDS * fs),
        )

    def _run_record(self, signals: Any, *, subtract: bool) -> Any:
        """Run on one record: 1-D is a lead, and 2-D is its leads."""
        batches = _checked_batches(_inputs.as_record(signals)[np.newaxis])
        return self._run(self._plan(), batches, subtract=subtract)[0][0]

    def _run(self, plan: Plan, batches: list[Any], *, subtract: bool) -> list[Any]:
        shortest = min(X.shape[-1] for X in batches)
        enough = max(self._longest_window(), int(self.fs or 0))
        if shortest < enough:
            warn(
                f"A record of {shortest} samples is too short for {type(self).__name__} to tell "
                f"wander from waves: it needs at least {enough}. Pass longer records and crop "
                "them afterwards, and check that time is on the last axis."
            )
        if any(map(_inputs.is_lazy, batches)):
            return [self._run_lazily(plan, X, subtract) for X in batches]
        results, beat_free = plan.run(batches, subtract=subtract, n_jobs=self.n_jobs)
        if shortest >= enough:
            warn_beat_free(beat_free)
        return results

    def _run_lazily(self, plan: Plan, X: Any, subtract: bool) -> Any:
        if not _inputs.is_lazy(X):
            raise ValueError("The list mixes Dask arrays with others. Pass one kind.")
        if not plan.bounded and X.numblocks[-1] > 1:
            raise ValueError(
                f"{self!r} draws on the whole record, so it cannot take an array chunked in time. "
                "Chunk by records with X.rechunk({-1: -1}), or use BeatModelBaseline."
            )
        return run_lazily(plan, X, subtract=subtract, warn=warn_beat_free)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle from before a parameter existed takes that parameter's default.
        parameters = inspect.signature(type(self)).parameters.values()
        defaults = {
            each.name: each.default for each in parameters if each.default is not each.empty
        }
        super().__setstate__(defaults | state)

    def __sklearn_tags__(self) -> Tags:
        return _inputs.with_signal_tags(super().__sklearn_tags__())


def _checked_batches(X: Any) -> list[Any]:
    """X as arrays of records: one array, or one for each item of a list."""
    if _inputs.is_record_list(X):
        batches = [_inputs.as_batch(_inputs.as_record(item)[np.newaxis]) for item in X]
    else:
        batches = [_inputs.as_batch(X)]
    for index, batch in enumerate(batches):
        if not _inputs.is_lazy(batch):
            _inputs.check_no_infinity(batch, first_record=index)
    return batches


def _is_table(X: Any, batches: list[Any]) -> bool:
    """Whether X is what scikit-learn calls samples by features."""
    return batches[0].ndim == 2 and not _inputs.is_record_list(X)


def _like(X: Any, results: list[Any]) -> Any:
    """The results in the container that X calls for: a list only if the shapes differ."""
    if not _inputs.is_record_list(X):
        return results[0]
    if len({result.shape for result in results}) == 1:
        return np.concatenate(results)
    return [result[0] for result in results]
