"""Each record's typical beat, as features."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import NotFittedError

from skbw.base._inputs import Records
from skbw.base._names import record_name
from skbw.base._params import Interval
from skbw.base._transformer import numbered_columns
from skbw.base._types import Signals
from skbw.base._warnings import _listed, warn
from skbw.decomposition._beats import median_of
from skbw.decomposition._locating import locate_beats
from skbw.preprocessing._step import RecordStep

_SECONDS = [Interval(Real, 0, 5, closed="both")]
_MOST_BEATS = 1000  # of a long record, taken evenly


class MedianBeat(RecordStep):
    """Reduce each record to the median of its dominant beats, as a row for a classifier.

    The beats are found and grouped by shape as in `skbw.decompose`, so ectopic beats stay out. The
    samples are those of the input: no wander is taken off, so put a remover first. Records of any
    length give the same columns, with the centre of the QRS complex `before` seconds in.

    The result is always finite. Gaps and padding are left out of the median. A dead lead, or a
    record with no beats, gives zeros, and one warning names those records.

    Parameters
    ----------
    before, after : float, default=0.3 and 0.5
        Seconds to keep on either side of that centre. Shorten them for a small animal.
    center : bool, default=False
        Take each lead's mean off its median beat. A forest is steadier under wander with this,
        but the isoelectric level is then no longer zero.
    flatten : bool, default=True
        Lay the leads end to end. If False, the result is (n_records, n_leads, n_samples).
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> from skbw.datasets import make_ecg
    >>> X = make_ecg(3, fs=100, n_leads=12, random_state=0)
    >>> MedianBeat(fs=100).fit_transform(X).shape
    (3, 972)
    >>> MedianBeat(fs=100, flatten=False).fit_transform(X).shape
    (3, 12, 81)
    """

    _parameter_constraints = {
        "before": _SECONDS,
        "after": _SECONDS,
        "center": ["boolean"],
        "flatten": ["boolean"],
    }
    _takes_any_width = True

    def __init__(
        self,
        *,
        before: float = 0.3,
        after: float = 0.5,
        center: bool = False,
        flatten: bool = True,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.before = before
        self.after = after
        self.center = center
        self.flatten = flatten
        self.fs = fs
        self.n_jobs = n_jobs

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """Names such as ``lead2_x17``; for records of one lead, ``x17``."""
        if hasattr(self, "n_features_in_"):
            super().get_feature_names_out(input_features)  # checks them
        if not hasattr(self, "_lead_shape"):
            raise NotFittedError("MedianBeat has column names only after a fit.")
        if self._lead_shape and not self.flatten:
            return super().get_feature_names_out(input_features)
        names = numbered_columns(self._length(0))
        if not self._lead_shape:
            return names
        leads = range(self._lead_shape[0])
        return np.array([f"lead{lead}_{name}" for lead in leads for name in names], dtype=object)

    def _remember_shape(self, X: Any, records: Records) -> None:
        super()._remember_shape(X, records)
        self._lead_shape: tuple[int, ...] = records.batches[0].shape[1:-1]

    def _offsets(self) -> NDArray[Any]:
        return np.arange(-round(self.before * self._fs), round(self.after * self._fs) + 1)

    def _length(self, n_samples: int) -> int:
        return len(self._offsets())

    def _transform_records(self, records: Records) -> list[Any]:
        counts = [X.shape[1] if X.ndim == 3 else 1 for X in records.batches]
        for number, count in enumerate(counts):
            if self.flatten and count != counts[0]:
                raise ValueError(
                    f"Record {record_name(number)} has {count} lead(s), but record "
                    f"{record_name(0)} has {counts[0]}, so the columns would change their "
                    "meaning. Pick the same leads, as ReadRecords does."
                )
        results = super()._transform_records(records)
        if not records.lazy:
            _warn_of_zeros([record for batch in results for record in batch])
        return [batch.reshape(len(batch), -1) for batch in results] if self.flatten else results

    def _run_chunk(
        self, first_records: NDArray[Any], chunk: NDArray[Any], block_id: Any = None
    ) -> NDArray[Any]:
        result = super()._run_chunk(first_records, chunk, block_id)
        if result.size:
            _warn_of_zeros(list(result), first_records[block_id[0]])
        return result

    def _apply(self, records: Signals) -> Signals:
        result = np.zeros((*records.shape[:2], self._length(0)))
        for record, median in zip(records, result, strict=True):
            found = locate_beats(record, self._fs)
            # The main peak is R in one patient and S in the next, so it would move the columns.
            centres = found.centres[found.groups == 0].round().astype(np.int64)
            if len(centres) and record.shape[1] >= self._fs:
                record[np.isnan(found.signals)] = np.nan
                median[:] = _median_around(
                    record, centres[:: 1 + len(centres) // _MOST_BEATS], self._offsets()
                )
        return result - result.mean(axis=-1, keepdims=True) if self.center else result


def _median_around(record: Signals, centres: NDArray[Any], offsets: NDArray[Any]) -> Signals:
    """(lead, offset). What no beat covers is bridged, and a lead with no waves is zero."""
    median = median_of([(slice(0, record.shape[1]), record)], centres, offsets, len(record))
    for lead in median:
        known = ~np.isnan(lead)
        is_live = known.any() and np.ptp(lead[known]) > 0
        lead[:] = np.interp(offsets, offsets[known], lead[known]) if is_live else 0
    return median


def _warn_of_zeros(medians: list[NDArray[Any]], first_record: int = 0) -> None:
    live = [np.atleast_2d(median).any(axis=1) for median in medians]
    empty = [record_name(k) for k, leads in enumerate(live, first_record) if not leads.any()]
    partial = [record_name(k) for k, leads in enumerate(live, first_record) if 0 < leads.mean() < 1]
    findings = [
        f"{what} {_listed(numbers)}. "
        for what, numbers in [("No beats were found in", empty), ("A lead is dead in", partial)]
        if numbers
    ]
    if findings:
        warn(
            f"{''.join(findings)}The median beat is zero there. Check fs, and look at the signals: "
            "flutter has no beats, nor has a record shorter than a second."
        )
