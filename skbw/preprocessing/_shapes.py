"""Steps that only pick and move samples."""

from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import result_dtype
from skbw.base._inputs import Records
from skbw.base._names import record_name
from skbw.base._params import POSITIVE, StrOptions, window_samples
from skbw.base._transformer import SignalTransformer
from skbw.base._types import Signals
from skbw.base._warnings import warn
from skbw.preprocessing._step import RecordStep

_LONGEST = 10**8  # samples: more than a day at 1000 Hz
_SHARE_BEFORE = {"start": 0, "center": 0.5, "end": 1}  # of what is cut off or added


class FixedLength(RecordStep):
    """Crop or pad each record to exactly one length, so that a list becomes an array.

    Put it after the remover and the filters, which would take the padding for signal.

    Parameters
    ----------
    length : int or float
        Samples if an int, seconds if a float.
    align : {"center", "start", "end"}, default="center"
        The part of the record that stays in place. With "start", the end is cropped or padded.
    fill : float or "edge", default=0.0
        The value of the padding, which may be NaN. "edge" repeats the outer samples.
    fs : float, default=None
        The sampling rate in Hz, needed for a length in seconds.

    Examples
    --------
    >>> FixedLength(4).fit_transform([[1.0, 2.0], [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]])
    array([[0., 1., 2., 0.],
           [2., 3., 4., 5.]])
    """

    _parameter_constraints = {
        "length": POSITIVE,
        "align": [StrOptions(set(_SHARE_BEFORE))],
        "fill": [Real, StrOptions({"edge"})],
    }
    _needs_fs = False
    _takes_any_width = True

    def __init__(
        self,
        length: float,
        *,
        align: str = "center",
        fill: float | str = 0.0,
        fs: float | None = None,
    ) -> None:
        self.length = length
        self.align = align
        self.fill = fill
        self.fs = fs

    def _check_parameters(self) -> None:
        rule = "An int is a number of samples and a float is seconds"
        if not isinstance(self.length, Integral) and self.fs is None:
            raise ValueError(f"length={self.length} needs the sampling rate. {rule}: pass fs.")
        if not 1 <= self._length(0) <= _LONGEST:
            raise ValueError(f"length={self.length} must be 1 to {_LONGEST:,} samples. {rule}.")
        if self.fill in (np.inf, -np.inf):
            raise ValueError("fill must be finite, NaN or 'edge'.")

    def _length(self, n_samples: int) -> int:
        in_samples = isinstance(self.length, Integral)
        return int(self.length) if in_samples else round(self.length * self._fs)

    def _transform_records(self, records: Records) -> list[Any]:
        longest = max(X.shape[-1] for X in records.batches)
        if not isinstance(self.length, Integral) and self._length(0) > 20 * longest:
            warn(
                f"length={self.length} is in seconds, so the result is nearly all padding. "
                "For a number of samples, pass an int."
            )
        return super()._transform_records(records)

    def _apply(self, records: Signals) -> Signals:
        length = self._length(0)
        spare = records.shape[-1] - length
        before = int(abs(spare) * _SHARE_BEFORE[self.align])
        if spare >= 0:
            return records[..., before : before + length]
        widths = (0, 0), (0, 0), (before, -spare - before)
        if isinstance(self.fill, str):
            return np.pad(records, widths, mode="edge")
        return np.pad(records, widths, constant_values=self.fill)


class _Reshaper(SignalTransformer):
    """A step that gives one array, and so needs records of one shape."""

    _needs_fs = False

    def _kept(self, array: NDArray[Any]) -> NDArray[Any]:
        """The part of the last axis that goes into the result."""
        return array

    def _joined(self, records: Records) -> NDArray[Any]:
        batches = [self._kept(X) for X in records.batches]
        self._check_shapes([X.shape[1:] for X in batches])
        return batches[0] if len(batches) == 1 else np.concatenate(batches)

    def _check_shapes(self, shapes: list[tuple[int, ...]]) -> None:
        for number, shape in enumerate(shapes):
            if shape != shapes[0]:
                cure = "Bring them to one length with FixedLength or CenterCrop"
                raise ValueError(
                    f"Record {record_name(number)} has shape {shape}, but record {record_name(0)} "
                    f"has {shapes[0]}. "
                    f"{cure if shape[:-1] == shapes[0][:-1] else 'Pick the same leads'}."
                )

    def _remember_shape(self, X: Any, records: Records) -> None:
        shapes = [self._kept(batch).shape[1:] for batch in records.batches]
        self._check_shapes(shapes)
        super()._remember_shape(X, records)
        self._record_shape = shapes[0]


class CenterCrop(_Reshaper):
    """Keep an odd number of samples around the middle one.

    One beat is too short to tell wander from waves. So cut wide windows with
    `skbw.beats.cut_beats`, clean them in the Pipeline, and crop them to the beat afterwards.
    A list of records of unequal length becomes one array. For an exact length, or for padding,
    use `FixedLength`: ``CenterCrop(4096)`` keeps 4097 samples.

    Parameters
    ----------
    window : int or float
        What to keep: samples if an int, seconds if a float. An even number of samples is
        rounded up to odd, so that the middle sample stays in the middle. A shorter record is
        kept whole, with a warning.
    fs : float, default=None
        The sampling rate in Hz, needed for a window in seconds.

    Examples
    --------
    >>> CenterCrop(3).fit_transform([[1.0, 2.0, 3.0, 4.0, 5.0]])
    array([[2., 3., 4.]])
    """

    _fixes_width = False

    def __init__(self, window: float, *, fs: float | None = None) -> None:
        self.window = window
        self.fs = fs

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """The names of the columns that are kept; for 3-D input, those of the leads."""
        names = super().get_feature_names_out(input_features)
        return names if self._has_leads else self._kept(names)

    def _check_parameters(self) -> None:
        if not isinstance(self.window, Real):
            raise ValueError(f"window must be samples or seconds, got {self.window!r}.")
        self._samples()

    def _samples(self) -> int:
        return window_samples(self.window, self.fs)

    def _kept(self, array: NDArray[Any]) -> NDArray[Any]:
        samples = self._samples()
        start = max(array.shape[-1] - samples, 0) // 2
        return array[..., start : start + samples]

    def _check_shapes(self, shapes: list[tuple[int, ...]]) -> None:
        lengths = [shape[-1] for shape in shapes]
        if min(lengths) < max(lengths):
            raise ValueError(
                f"Record {record_name(int(np.argmin(lengths)))} has only {min(lengths)} samples, "
                f"{self._shortfall()}"
            )
        super()._check_shapes(shapes)

    def _shortfall(self) -> str:
        return (
            f"fewer than the {self._samples()} of window={self.window}, which CenterCrop makes "
            "odd. To crop or pad to an exact length, use FixedLength."
        )

    def _transform_records(self, records: Records) -> list[Any]:
        batch = self._joined(records)
        if batch.shape[-1] < self._samples():
            warn(
                f"The records have {batch.shape[-1]} samples, {self._shortfall()} Here nothing "
                "was cropped; check that time is on the last axis."
            )
        return [batch.astype(result_dtype(batch))]


class FlattenLeads(_Reshaper):
    """Lay each record's leads end to end, as the one row that a classifier takes.

    (n_records, n_leads, n_samples) becomes (n_records, n_leads * n_samples), and 2-D input
    passes as it is. Put it after the remover, which needs the leads apart.

    Examples
    --------
    >>> FlattenLeads().fit_transform(np.zeros((4, 12, 500))).shape
    (4, 6000)
    """

    _other_widths = "Bring the records to one length with FixedLength."

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """Names such as ``lead2_x17``; for 2-D input, those of its columns."""
        if not self._has_leads:
            return super().get_feature_names_out(input_features)
        places = np.ndindex(self._record_shape)
        return np.array([f"lead{lead}_x{i}" for lead, i in places], dtype=object)

    def _transform_records(self, records: Records) -> list[Any]:
        batch = self._joined(records)
        if batch.shape[1:] != getattr(self, "_record_shape", batch.shape[1:]):
            raise ValueError(
                f"The records have shape {batch.shape[1:]}, but had {self._record_shape} at fit, "
                "so the columns would change their meaning. Pass the same leads and length."
            )
        return [batch.astype(result_dtype(batch), order="C").reshape(len(batch), -1)]
