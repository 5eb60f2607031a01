"""What scikit-learn asks of a remover and of every other step alike."""

import inspect
from abc import ABCMeta
from numbers import Integral
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from skbw import __version__
from skbw._arrays import result_dtype
from skbw._compat import get_container_adapter, validate_parameter_constraints
from skbw._rate import check_fs
from skbw.base._fingerprints import weights_fingerprint
from skbw.base._inputs import Records
from skbw.base._warnings import warn


# scikit-learn's wrapper would force every result into a frame, so `as_configured` stands in.
# It would wrap a subclass's own `transform` or `fit_transform` again: hence the hooks behind them.
class SignalTransformer(  # type: ignore[call-arg]
    OneToOneFeatureMixin,
    TransformerMixin,
    BaseEstimator,
    metaclass=ABCMeta,
    auto_wrap_output_keys=None,
):
    """A transformer of records that learns nothing from their values."""

    fs: float | None

    _parameter_constraints: ClassVar[dict[str, Any]] = {}
    _needs_fs: ClassVar[bool] = True  # if False, `_fs` asks for it when it is used
    _draws_anew: ClassVar[bool] = False  # if True, its results are never cached
    _uses_weights: ClassVar[bool] = False  # if True, a pickle notes which
    _fixes_width: ClassVar[bool] = True  # if False, only a frame's column names fix it
    _takes_any_width = False  # not even those; `make_ecg_pipeline` sets it for all but the first
    _other_widths: ClassVar[str] = "Pass records of other lengths as a list."

    def _transform_records(self, records: Records) -> list[Any]:
        """The result for each batch; here, a copy."""
        return [X.astype(result_dtype(X)) for X in records.batches]

    def _check_parameters(self) -> None:
        """Raise a ValueError for what `_parameter_constraints` cannot express."""

    @property
    def _fs(self) -> float:
        """The sampling rate, or an error that asks for it."""
        return check_fs(self.fs, type(self).__name__)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and X. Nothing is learned from the signals.

        Parameters
        ----------
        X : array-like of shape (n_records, n_samples) or (n_records, n_leads, n_samples)
            The records, or a list of records of any lengths. A 2-D array fixes the width that a
            remover's `transform` accepts.
        y : ignored
            Accepted so that it works in a Pipeline.

        Returns
        -------
        self
        """
        self._validate_all_parameters()
        self._remember_shape(X, Records.parse(X))
        return self

    def transform(self, X: Any) -> Any:
        """Transform each record on its own.

        Parameters
        ----------
        X : array-like of shape (n_records, n_samples) or (n_records, n_leads, n_samples)
            The records, in any unit, or a list of records of any lengths. NaN marks a gap.

        Returns
        -------
        ndarray, list or Dask array
            A list only if the results differ in shape. Gaps stay NaN, and float32 stays float32.
        """
        self._validate_all_parameters()
        return as_configured(self, X, self._transform_input(X))

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """`fit`, and then `transform`."""
        return self.fit(X, y, **fit_params)._transform_training_input(X)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """The names along the result's second axis: its columns, or its leads if it is 3-D.

        Parameters
        ----------
        input_features : array-like of str, optional
            The names that went in, if `fit` did not see them.

        Returns
        -------
        ndarray of str
        """
        if hasattr(self, "n_features_in_"):
            return super().get_feature_names_out(input_features)
        if input_features is not None:
            return np.asarray(input_features, dtype=object)
        if not hasattr(self, "_record_shape"):
            raise NotFittedError(f"{type(self).__name__} has column names only after a fit.")
        return numbered_columns(self._record_shape[0], "lead" if self._has_leads else "x")

    @property
    def _has_leads(self) -> bool:
        """Whether the records at `fit` had an axis of leads."""
        return len(getattr(self, "_record_shape", ())) > 1

    def _transform_input(self, X: Any) -> Any:
        records = Records.parse(X)
        self._check_table(X, records.width)
        return records.pack(self._transform_records(records))

    def _transform_training_input(self, X: Any) -> Any:
        return self.transform(X)

    def _validate_all_parameters(self) -> None:
        constraints = {"n_jobs": [Integral, None], **self._parameter_constraints}
        parameters = self.get_params(deep=False)
        validate_parameter_constraints(constraints, parameters, caller_name=type(self).__name__)
        if getattr(self, "n_jobs", None) == 0:
            raise ValueError("n_jobs=0 has no meaning. Use None for one core, or -1 for all.")
        if self._needs_fs or getattr(self, "fs", None) is not None:
            check_fs(self.fs, type(self).__name__)
        self._check_parameters()

    def _remember_shape(self, X: Any, records: Records) -> None:
        for name in ("n_features_in_", "feature_names_in_", "_takes_any_width"):
            self.__dict__.pop(name, None)
        self._record_shape: tuple[int, ...] = records.batches[0].shape[1:]
        if records.width:
            validate_data(self, X, skip_check_array=True)

    def _check_table(self, X: Any, width: int | None) -> None:
        if not (width and hasattr(self, "n_features_in_")):
            return
        is_named = hasattr(self, "feature_names_in_") and hasattr(X, "columns")
        is_free = self._takes_any_width or not (self._fixes_width or is_named)
        if is_free and width not in (1, self.n_features_in_):
            return
        try:
            validate_data(self, X, skip_check_array=True, reset=False)
        except ValueError as error:
            if width == self.n_features_in_:
                raise
            cure = f"A fit on a 2-D array fixes the number of samples. {self._other_widths}"
            if is_free:
                cure = "One column is no record. Pass X.T."
            raise ValueError(f"{error} {cure}") from None

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if self._uses_weights and hasattr(self, "_record_shape"):
            state["_stored_with"] = __version__, weights_fingerprint()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (note := state.pop("_stored_with", None)) and note[1] != weights_fingerprint():
            warn_of_new_weights(f"skbw {note[0]} (weights {note[1][:8]})")
        if state.pop("_was_listed", False):  # its name in pickles of format version 3
            state["_takes_any_width"] = True
        # A pickle from before a parameter existed takes that parameter's default.
        parameters = inspect.signature(type(self)).parameters.values()
        defaults = {
            each.name: each.default for each in parameters if each.default is not each.empty
        }
        super().__setstate__(defaults | state)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def numbered_columns(count: int, prefix: str = "x") -> NDArray[Any]:
    """scikit-learn's names for columns that have none."""
    return np.array([f"{prefix}{i}" for i in range(count)], dtype=object)


def as_configured(step: Any, X: Any, result: Any) -> Any:
    """The result, as a frame if it is a table and the step's `set_output` asks for one."""
    adapter = get_container_adapter("transform", step)
    if adapter is None or not isinstance(result, np.ndarray) or result.ndim != 2:
        return result
    try:
        names = step.get_feature_names_out()
    except NotFittedError:
        names = np.asarray(getattr(X, "columns", ()), dtype=object)
    if len(names) != result.shape[1]:
        names = numbered_columns(result.shape[1])
    return adapter.create_container(result, X, columns=names)


def warn_of_new_weights(release: str) -> None:
    """Say that a pickle is of a release with other trained networks."""
    warn(
        f"This pickle was made with {release}. The model has changed since, to skbw {__version__} "
        f"(weights {weights_fingerprint()[:8]}), so its steps now give other results. Fit again "
        "any classifier that was trained on them, or install the release that made the pickle."
    )
