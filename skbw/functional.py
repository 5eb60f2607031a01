"""One record, in one call."""

from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skbw._rate import check_fs
from skbw.base import BaseRemover

__all__ = ["remove_baseline"]


def remove_baseline(signals: Any, fs: float | None = None, remover: Any = None) -> Any:
    """Take the baseline wander off one record.

    Parameters
    ----------
    signals : array-like of shape (n_samples,) or (n_leads, n_samples), or Recording
        One lead, or the leads of one record, in any unit. NaN marks a gap.
    fs : float
        The sampling rate in Hz. A Recording knows its own.
    remover : remover, default=None
        `BeatModelBaseline` if None. It is cloned and given this `fs`, so one that was tuned on
        other lengths and rates will do. So will a fitted search, or a Pipeline of removers.

    Returns
    -------
    ndarray or Recording
        The cleaned record, shaped like `signals`. A Recording keeps all else that it held.

    See Also
    --------
    decompose : Gives the baseline of this record too. ``remover.baseline`` takes a 2-D array for
        separate records, so its result and this one do not add up to `signals`.

    Examples
    --------
    >>> import skbw
    >>> from skbw.datasets import make_noisy_ecg
    >>> noisy, clean = make_noisy_ecg(n_records=1, duration=10, fs=500, random_state=0)
    >>> skbw.remove_baseline(noisy[0], fs=500).shape
    (5000,)
    """
    if hasattr(signals, "with_signals"):
        if fs is not None and check_fs(fs, "remove_baseline") != signals.fs:
            raise ValueError(f"fs={fs}, but the Recording is at {signals.fs:g} Hz. Leave fs out.")
        return signals.with_signals(remove_baseline(signals.signals, signals.fs, remover))
    if remover is None:
        from skbw import BeatModelBaseline

        remover = BeatModelBaseline()
    remover = getattr(remover, "best_estimator_", remover)
    steps = [step for _, step in remover.steps] if isinstance(remover, Pipeline) else [remover]
    for step in steps:
        if not isinstance(step, BaseRemover):
            raise TypeError(
                f"remover must be one of skbw's removers, such as SMABaseline(), not {step!r}. "
                "From a longer Pipeline, pass the remover's step alone."
            )
        signals = clone(step).set_params(fs=fs)._run_record(signals, subtract=True)
    return signals
