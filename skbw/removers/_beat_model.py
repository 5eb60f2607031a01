"""The flagship: a model of the beats, so that their slow waves are not taken for wander."""

from copy import copy
from dataclasses import replace
from numbers import Real

from skbw.base import BaseRemover, Estimate, Reach
from skbw.base._params import Interval
from skbw.base._plan import Plan
from skbw.base._types import Signals
from skbw.beat_model.model import Fit, fit_records
from skbw.beats._detection import FRAME, MARGIN
from skbw.beats._time_scale import check_time_scale

_FADE = 3  # s from one frame of a long record to the next
_LIVE_HISTORY = 24  # s: with little to see ahead, the templates need more of the past


class BeatModelBaseline(BaseRemover):
    """Take off the wander, and leave the heart's own slow waves.

    Wander shares its frequencies with the ST segment and the T wave, so no filter can part them.
    But the waves come back with every beat. Each beat is predicted from those of its neighbours
    that have its shape, and a Kalman smoother finds the wander in what is left. A small trained
    network tells it how far to trust each part of a beat, so that alternans, ST episodes and odd
    beats stay in the ECG, and where to be flexible, as in a burst of wander. Where an electrode
    moves, the other leads of the record predict the heart too.

    Wherever no usual, sharp beats go on, as in a slow ventricular rhythm, it takes off no more than
    a high-pass filter at 0.5 Hz does, but for abrupt steps. That holds whatever the network says.

    The PQ segment comes out at zero. The leads of a record share one set of beats, and each has
    its own templates and variances, so a bad lead does not spoil the others. Sums of leads, such as
    III = II − I, still hold. Steps and pops go with the baseline, and hum stays. Rails, dropouts
    and padding come out as exact zeros with a warning, or as NaN in a stream.

    Wander that keeps step with the heart is taken for part of the beat, and left. A rare beat has
    no template, so fast wander under it is missed. In strong motion, changes from one beat to the
    next go with the wander. `skbw.decompose` says how sure the baseline is.

    Parameters
    ----------
    lookahead : float, default=None
        The most seconds, at least 0.5, that it looks ahead of a sample, which is the delay of a
        `skbw.streaming.Stream`. None is the most accurate and the fastest. Try 1.0 for live work.
    time_scale : "auto" or float, default="auto"
        How many times as fast as an adult's the heart runs: about 3 for a rabbit, 5 for a rat and
        8 for a mouse. "auto" takes 1 unless the beats are both fast and narrow.
    fs : float, default=None
        The sampling rate in Hz. It must be given.
    n_jobs : int, default=None
        The number of threads; -1 for one on each core.

    Examples
    --------
    >>> from skbw import BeatModelBaseline
    >>> from skbw.datasets import make_noisy_ecg
    >>> X, y = make_noisy_ecg(4, fs=500, kind="breathing", amplitude=1.0, random_state=0)
    >>> cleaned = BeatModelBaseline(fs=500).fit_transform(X)
    >>> bool((cleaned - y).std() < 0.1 * (X - y).std())
    True
    """

    _parameter_constraints = {"lookahead": [Interval(Real, 0.5, None, closed="left"), None]}
    _grid = {"lookahead": [None, 3.0]}
    _leads_together = True
    _uses_weights = True
    _takes_gaps = True
    _haste = 1

    def __init__(
        self,
        *,
        lookahead: float | None = None,
        time_scale: float | str = "auto",
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.lookahead = lookahead
        self.time_scale = time_scale

    def _check_parameters(self) -> None:
        check_time_scale(self.time_scale, self._fs)

    def _reach(self) -> Reach:
        fs = self._fs
        if self.lookahead is None or self.lookahead >= FRAME + MARGIN:
            margin, step, fade = (int(each * fs) for each in (MARGIN, FRAME, _FADE))
            return Reach(margin, margin, step, fade)
        ahead = int(self.lookahead * fs)
        after = min(2 * ahead // 3, int(MARGIN * fs))
        return Reach(int(_LIVE_HISTORY * fs), after, ahead - after, min(after, ahead - after) // 2)

    def _checked_plan(self) -> Plan:
        plan = super()._checked_plan()
        if type(self)._estimate is not BeatModelBaseline._estimate:  # a subclass has its own
            return plan
        return replace(plan, batch_method=copy(self)._estimate_records)

    def _estimate(self, signals: Signals) -> Estimate:
        return self._estimate_records([signals])[0]

    def _estimate_records(self, records: list[Signals]) -> list[Estimate]:
        fits = fit_records(records, self._fs, check_time_scale(self.time_scale, self._fs))
        return list(map(as_estimate, fits))


def as_estimate(fit: Fit) -> Estimate:
    return Estimate(fit.baseline, fit.beat_free, fit.record.held if len(fit.record.held) else None)
