"""The base class of every remover."""

from abc import abstractmethod
from copy import copy, deepcopy
from typing import Any, ClassVar

import numpy as np

from skbw._arrays import as_numbers, as_record, is_lazy, is_record_list
from skbw.base._blocks import Reach
from skbw.base._gaps import BRIDGE_SECONDS, NOMINAL_FS
from skbw.base._inputs import Records
from skbw.base._lazy import run_lazily
from skbw.base._plan import Plan
from skbw.base._transformer import SignalTransformer
from skbw.base._types import Estimate, Signals
from skbw.base._warnings import warn, warn_of

# A method with no reach takes a long record in cross-faded blocks.
_BLOCK_SECONDS = 300
_MARGIN_SECONDS = 15


class BaseRemover(SignalTransformer):
    """Base class of every remover. Its `transform` takes the baseline off each record.

    It does all that removers share: checks, shapes and containers, gaps, dtype, threads, blocks
    of a long record, streams and Dask. A subclass declares its parameters in ``__init__``,
    `fs` and `n_jobs` among them, and writes two methods:

    ``_reach()``
        How far it looks to either side of a sample, as a `Reach`; or None if it has no bound.
    ``_estimate(signals)``
        From finite float64 signals, (n_signals, n_samples), to their baseline. The signals
        may be as short as one sample and have had an offset taken off. It must not change them.

    It may also set ``_parameter_constraints``, ``_grid``, ``_needs_fs``, ``_leads_together``
    and ``_takes_gaps``, and write ``_check_parameters()`` and ``_longest_window()``.
    `skbw.testing.check_remover` tests the result.
    """

    _grid: ClassVar[dict[str, list[Any]]] = {}
    _leads_together: ClassVar[bool] = False  # if True, `signals` are the leads of one record
    _haste: ClassVar[int] = 4  # see `Plan.haste`
    _takes_gaps: ClassVar[bool] = False  # if True, `signals` keep their NaN
    _other_widths = (
        "For a record of another length, call skbw.remove_baseline(signal, fs, remover=remover)."
    )

    def __init__(self, *, fs: float | None = None, n_jobs: int | None = None) -> None:
        self.fs = fs
        self.n_jobs = n_jobs

    @abstractmethod
    def _reach(self) -> Reach | None:
        """How far the method looks. It runs at `fit` too, after `_check_parameters`."""

    @abstractmethod
    def _estimate(self, signals: Signals) -> Signals | Estimate:
        """The baseline of each signal."""

    def _longest_window(self) -> int:
        """The length in samples below which a record earns a warning."""
        return 0

    def baseline(self, X: Any) -> Any:
        """The wander that `transform` takes off.

        As there, the rows of a 2-D array are separate records. For the baseline of one record's
        leads, which `remove_baseline` takes off, use `skbw.decompose` or pass ``X[np.newaxis]``.

        Parameters
        ----------
        X : array-like
            Whatever `transform` takes, of any width, or one lead as a 1-D array.

        Returns
        -------
        ndarray, list or Dask array
            The baseline, shaped like X.
        """
        if not is_record_list(X):
            X = as_numbers(X, lazy=True)
            if X.ndim == 1:
                return self._run_record(X, subtract=False)
        plan, records = self._plan(), Records.parse(X)
        return records.pack(self._run(plan, records.batches, subtract=False))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Minus the NRMSE of the cleaned records, so that greater is better.

        Parameters
        ----------
        X : array-like
            Records with wander.
        y : array-like shaped like X
            The same records without it.
        sample_weight : array-like of shape (n_records,), optional
            How much each record counts in the mean.

        Returns
        -------
        float
            The score; NaN, with a warning, if `y` is not shaped like X.
        """
        from skbw.metrics import ShapeError, weighted_nrmse

        cleaned = self.transform(X)
        try:
            return -weighted_nrmse(y, cleaned, sample_weight)
        except ShapeError as error:
            warn(f"The score is NaN, since y must be the clean records, shaped like X. {error}")
            return np.nan

    @classmethod
    def param_grid(cls) -> dict[str, list[Any]]:
        """A sensible grid for a search, in seconds and Hz so that it suits any rate.

        Returns
        -------
        dict
            Lists of values by parameter name, as `GridSearchCV` takes them.
        """
        return deepcopy(cls._grid)

    def _validate_all_parameters(self) -> None:
        super()._validate_all_parameters()
        self._reach()  # a subclass may refuse its parameters in either of these
        self._longest_window()

    def _transform_records(self, records: Records) -> list[Any]:
        return self._run(self._checked_plan(), records.batches, subtract=True)

    def _plan(self) -> Plan:
        """Check the parameters, and settle how the remover is run."""
        self._validate_all_parameters()
        return self._checked_plan()

    def _checked_plan(self) -> Plan:
        """`_plan`, for parameters that have been checked."""
        fs = NOMINAL_FS if self.fs is None else self._fs
        reach = self._reach()
        margin = max(round(_MARGIN_SECONDS * fs), self._longest_window())
        lent = Reach(margin, margin, max(round(_BLOCK_SECONDS * fs), margin), fade=margin // 2)
        return Plan(
            method=copy(self)._estimate,  # a stream or a lazy array may outlive `set_params`
            method_reach=reach or lent,
            bounded=reach is not None,
            haste=self._haste,
            fs=fs,
            leads_together=self._leads_together,
            bridge=None if self._takes_gaps else round(BRIDGE_SECONDS * fs),
        )

    def _run_record(self, signals: Any, *, subtract: bool, held_as: float = 0.0) -> Any:
        """Run on one record: 1-D is a lead, and 2-D is its leads."""
        records = Records.parse(as_record(signals, lazy=True)[np.newaxis])
        return self._run(self._plan(), records.batches, subtract=subtract, held_as=held_as)[0][0]

    def _run(
        self, plan: Plan, batches: list[Any], *, subtract: bool, held_as: float = 0.0
    ) -> list[Any]:
        is_short = self._warn_if_short(min(X.shape[-1] for X in batches))
        if is_lazy(batches[0]):
            return [self._run_lazily(plan, X, subtract) for X in batches]
        results, shares = plan.run(batches, subtract=subtract, n_jobs=self.n_jobs, held_as=held_as)
        if not is_short:
            warn_of(shares, held_as=held_as)
        return results

    def _warn_if_short(self, n_samples: int) -> bool:
        enough = max(self._longest_window(), int(self.fs or 0))
        if n_samples < enough:
            warn(
                f"A record of {n_samples} samples is too short for {type(self).__name__} to tell "
                f"wander from waves: it needs at least {enough}. Pass longer records and crop "
                "them afterwards, and check that time is on the last axis."
            )
        return n_samples < enough

    def _run_lazily(self, plan: Plan, X: Any, subtract: bool) -> Any:
        if not plan.bounded and X.numblocks[-1] > 1:
            raise ValueError(
                f"{self!r} draws on the whole record, so it cannot take an array chunked in time. "
                "Chunk by records with X.rechunk({-1: -1}), or use BeatModelBaseline."
            )
        return run_lazily(plan, X, subtract=subtract, warn=warn_of)
