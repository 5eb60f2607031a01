"""One recording whose truth is known, and the errors of a cleaned version of it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skbw.datasets._common import Signal, filtered


class Errors(NamedTuple):
    """How far a cleaned signal is from the truth, in µV. Of several leads the worst counts.

    Attributes
    ----------
    shape_error : float
        The offset-corrected RMSE, which does not charge a filter for the isoelectric level.
    st_error : float
        The RMS error of each beat's ST level, read against its own PQ segment as a clinician
        reads it. NaN if no whole beat is scored.
    rms_error : float
        The plain RMSE, offset included.
    absolute_st_error : float
        The RMS error of the ST levels, read against zero.
    """

    shape_error: float
    st_error: float
    rms_error: float
    absolute_st_error: float


@dataclass(frozen=True, eq=False)
class Trial:
    """Real ECG under one condition, as `make_trials` builds it. Signals are in mV.

    Attributes
    ----------
    condition : str
    case : int
        The number of the stretch of ECG, which is the same under every condition.
    record : str
        The PhysioNet record that it is from, such as ``"mitdb/119"``.
    set : {"holter", "arrhythmia", "resting", "twelve"}
    fs : float
    clean : ndarray of shape (n_samples,) or (n_leads, n_samples)
        The ECG.
    wander : ndarray, shaped like `clean`
        What a remover should take off.
    pq_points, j_points, st_points : ndarray of int
        For each beat, the sample 70 ms before R, the J point, and the sample 60 ms after that,
        at a human heart's pace. In a "strip" some lie outside the signal.
    interference : ndarray or float
        Hum or muscle noise, which a remover should leave as it is.
    margin : float
        The seconds at each end that are not scored.
    unscored : ndarray of bool, or bool
        What else is not scored. It broadcasts to the shape of `clean`.
    scored_below : float or None
        Error above this frequency in Hz is not scored.
    """

    condition: str
    case: int
    record: str
    set: str
    fs: float
    clean: Signal = field(repr=False)
    wander: Signal = field(repr=False)
    pq_points: NDArray[np.intp] = field(repr=False)
    j_points: NDArray[np.intp] = field(repr=False)
    st_points: NDArray[np.intp] = field(repr=False)
    interference: Signal | float = field(default=0.0, repr=False)
    margin: float = field(default=0.5, repr=False)
    unscored: NDArray[np.bool_] | bool = field(default=False, repr=False)
    scored_below: float | None = field(default=None, repr=False)

    @property
    def times(self) -> Signal:
        """The time of each sample, in seconds."""
        return np.arange(self.clean.shape[-1]) / self.fs

    @property
    def recorded(self) -> Signal:
        """What a method is given. It is a new array each time."""
        return self.clean + self.interference + self.wander

    @property
    def scored(self) -> NDArray[np.bool_]:
        """Which samples count, shaped like `clean`."""
        times = self.times
        inside = (times >= self.margin) & (times <= times[-1] - self.margin)
        return np.broadcast_to(inside & np.logical_not(self.unscored), self.clean.shape)

    def error(self, cleaned: Any) -> Signal:
        """The error in mV of each sample of a cleaned `recorded`, with NaN where not scored.

        Raises
        ------
        ValueError
            If `cleaned` has another shape, or is not a finite number where it is scored.
        """
        error = self._checked(cleaned) - self.clean - self.interference
        if self.scored_below:
            error = np.where(np.isfinite(error), error, 0)
            error = filtered(error, 4, self.scored_below, "lowpass", self.fs)
        return np.where(self.scored, error, np.nan)

    def score(self, cleaned: Any) -> Errors:
        """The errors in µV of a cleaned `recorded`. It raises as `error` does."""
        error = 1000 * np.atleast_2d(self.error(cleaned))
        error = error[~np.isnan(error).all(axis=1)]
        whole = (self.pq_points >= 0) & (self.st_points < error.shape[1])
        st, pq = error[:, self.st_points[whole]], error[:, self.pq_points[whole]]
        centred = error - np.nanmean(error, axis=1, keepdims=True)
        return Errors(*map(_worst_rms, (centred, st - pq, error, st)))

    def _checked(self, cleaned: Any) -> Signal:
        values = np.ma.asarray(cleaned)
        if values.dtype.kind not in "fiu":
            what = getattr(cleaned, "dtype", type(cleaned).__name__)
            raise ValueError(f"The result must be an array of real numbers, not {what}.")
        if values.shape != self.clean.shape:
            raise ValueError(
                f"The result has the shape {values.shape}, and must have that of the signals, "
                f"{self.clean.shape}."
            )
        signals: Signal = np.ma.filled(values.astype(np.float64), np.nan)
        if not np.isfinite(signals[self.scored]).all():
            raise ValueError("The result holds NaN or infinity where it is scored.")
        return signals


def _worst_rms(leads: Signal) -> float:
    present = [lead[~np.isnan(lead)] for lead in leads]
    return max((float(np.sqrt(np.mean(x**2))) for x in present if x.size), default=np.nan)
