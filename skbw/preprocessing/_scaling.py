"""Records brought to one size."""

from typing import Any

import numpy as np

from skbw.base._inputs import Records
from skbw.base._params import StrOptions
from skbw.base._types import Signals
from skbw.base._warnings import warn
from skbw.preprocessing._step import RecordStep

_ROUNDING = 1e-12  # a spread below this share of a lead's largest value is not signal


class ScaleLeads(RecordStep):
    """Give each record's leads a mean of 0 and a standard deviation of 1.

    Each record is scaled by its own values, so nothing is learned at `fit`. Gaps are left out,
    and a flat lead gives zeros. Voltages are lost, and with them a diagnosis that rests on one,
    such as hypertrophy. Runs of exact zeros, such as padding or a dropout, are gaps and stay zero.

    Parameters
    ----------
    by : {"lead", "record"}, default="lead"
        "record" divides all the leads of a record by one number, which keeps their relative
        sizes and the heart's axis. Each lead is still centred on its own.
    robust : bool, default=False
        Use the median and the interquartile range, which a spike does not move. Where that range
        is zero, as in a record that is mostly padding, the standard deviation stands in.
    center : bool, default=True
        If False only divide, which keeps at zero the isoelectric level that a remover found.

    Examples
    --------
    >>> ScaleLeads().fit_transform([[[1.0, 5.0], [3.0, 3.0]]])
    array([[[-1.,  1.],
            [ 0.,  0.]]])
    """

    _parameter_constraints = {
        "by": [StrOptions({"lead", "record"})],
        "robust": ["boolean"],
        "center": ["boolean"],
    }
    _needs_fs = False
    _finds_zero_gaps = True

    def __init__(self, *, by: str = "lead", robust: bool = False, center: bool = True) -> None:
        self.by = by
        self.robust = robust
        self.center = center

    def _transform_records(self, records: Records) -> list[Any]:
        if not records.lazy and any(map(_is_padded, records.batches)):
            warn(
                "A tenth or more of a record is padding, which ScaleLeads counts as signal. "
                "Put it before FixedLength, or pad with zeros or NaN."
            )
        return super()._transform_records(records)

    def _apply(self, records: Signals) -> Signals:
        for record in records:
            for leads in record[:, np.newaxis] if self.by == "lead" else [record]:
                self._scale(leads)
        return records

    def _scale(self, leads: Signals) -> None:
        """Scale leads by one number, in place. Flat ones have no say in it."""
        deviations = []
        for lead in leads:
            present = ~np.isnan(lead)
            values = lead[present]
            if not len(values) or np.ptp(values) <= _ROUNDING * np.abs(values).max():
                lead[present] = 0
                continue
            middle = np.median(values) if self.robust else values.mean()
            deviations.append(values - middle)
            if self.center:
                lead -= middle
        if deviations:
            leads /= self._spread(np.concatenate(deviations))

    def _spread(self, deviations: Signals) -> float:
        if self.robust:
            spread = np.ptp(np.percentile(deviations, [25, 75]))
            if spread > _ROUNDING * np.ptp(deviations):
                return spread
        return float(deviations.std())


def _is_padded(batch: Any) -> bool:
    """Whether a record that is not flat stands still off zero at its ends, for a tenth."""
    records = batch.reshape(len(batch), -1, batch.shape[-1])
    tenth, n = records.shape[-1] // 10, records.shape[-1]
    is_still = (records[..., 1:] == records[..., :-1]).all(axis=1) & records[..., 1:].any(axis=1)
    moving = is_still[~is_still.all(axis=1)]
    return n >= 100 and bool(
        (moving.argmin(axis=1) + moving[:, ::-1].argmin(axis=1) >= tenth).any()
    )
