"""A row of named features for each record, of any length."""

from abc import abstractmethod
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from skbw._arrays import check_no_infinity, result_dtype
from skbw._kernels import job_of
from skbw.base._inputs import Records
from skbw.base._threads import run_in_threads
from skbw.base._transformer import SignalTransformer
from skbw.base._types import Signals
from skbw.decomposition._rhythm import rhythm_features
from skbw.decomposition._shares import quality_features


class _Features(SignalTransformer):
    _names: ClassVar[tuple[str, ...]]
    _takes_any_width = True
    _uses_weights = True

    def __init__(self, *, fs: float | None = None, n_jobs: int | None = None) -> None:
        self.fs = fs
        self.n_jobs = n_jobs

    @abstractmethod
    def _of_record(self, signals: Signals) -> dict[str, float]:
        """The features that can be had. The rest, and any that are not finite, are 0."""

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """The names of the features."""
        return np.array(self._names, dtype=object)

    def _transform_records(self, records: Records) -> list[Any]:
        leads = [record for batch in records.batches for record in batch]
        rows: NDArray[Any] = np.zeros(
            (len(leads), len(self._names)), result_dtype(records.batches[0])
        )

        def fill(number: int) -> None:
            signals = np.array(leads[number], np.float64, order="C", ndmin=2)
            check_no_infinity(signals[np.newaxis], number)
            with np.errstate(all="ignore"):
                found = self._of_record(signals)
                rows[number] = [found.get(name, 0) for name in self._names]

        with job_of(sum(each.size for each in records.batches)):
            run_in_threads([partial(fill, number) for number in range(len(rows))], self.n_jobs)
        return [np.nan_to_num(rows, posinf=0, neginf=0)]


class RhythmFeatures(_Features):
    """Describe each record's rhythm in one row, for a classifier of arrhythmia.

    The features tell the rate, how variable and how irregular the RR intervals are, how many beats
    are premature or odd, the intervals of the dominant beat, and the atrial activity that is left
    once the templates are off. The manual's page on classifiers defines each, with its source.

    The intervals are those of all beats, ectopic ones too, so `rmssd` and `pnn50` are not the Task
    Force's measures of normal beats: `Decomposition.trend` gives those. No interval spans a gap or
    a run of zeros, and all times are in real seconds, for a small heart too.

    The features are always finite, and do not depend on the unit. One that cannot be measured is 0,
    as are all for a record with under three beats or with no sign of a heart. A classifier knows
    that only if it was trained on such records, so add `QualityFeatures` and a class for noise. Put
    a remover first.

    Parameters
    ----------
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> from skbw.datasets import make_ecg
    >>> X = make_ecg(2, fs=250, heart_rate=60, ectopic=0, random_state=0)
    >>> rows = RhythmFeatures(fs=250).set_output(transform="pandas").fit_transform(X)
    >>> bool(abs(rows["heart_rate"] - 60).max() < 3)
    True
    """

    _names = (
        *("heart_rate", "slowest_rate", "fastest_rate", "beat_coverage"),
        *("rr_variation", "rmssd", "pnn50", "median_rr_change", "least_rr_change", "rr_entropy"),
        *("rr_scatter", "rr_correlation", "regular_share", "normal_rr_change"),
        *("premature_share", "most_premature", "clearest_premature", "longest_pause"),
        *("odd_share", "second_group_share", "odd_size", "beat_similarity"),
        *("pr", "qrs", "qtc", "p_size", "t_size", "p_consistency"),
        *("atrial_size", "atrial_frequency", "atrial_concentration"),
    )

    def _of_record(self, signals: Signals) -> dict[str, float]:
        return rhythm_features(signals, self._fs)


class QualityFeatures(_Features):
    """Say in one row how far each record can be read, as `skbw.decompose` sees it.

    The features are the usable share, of all leads and of the worst; the share lost for each
    reason; the share of the beats whose complex could be marked; and the wander, the baseline's
    standard error and the noise, in QRS heights. They are always finite, and do not depend on the
    unit. After a remover they describe what it left; to describe the recording, put this step
    beside it.

    Parameters
    ----------
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> from skbw.datasets import make_noisy_ecg
    >>> X, _ = make_noisy_ecg(2, fs=250, random_state=0)
    >>> X[1] = 0
    >>> rows = QualityFeatures(fs=250).set_output(transform="pandas").fit_transform(X)
    >>> rows["usable"].tolist(), rows["flat"].tolist()
    ([1.0, 0.0], [0.0, 1.0])
    """

    _names = (
        *("usable", "usable_worst_lead", "gap", "flat", "dead_lead", "artefact", "noise"),
        *("marked_beats", "wander", "baseline_std", "baseline_std_high"),
        *("noise_size", "noise_size_high"),
    )

    def _of_record(self, signals: Signals) -> dict[str, float]:
        return quality_features(signals, self._fs)
