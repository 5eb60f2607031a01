"""Score any way of removing wander on real ECG, under the conditions of real recordings."""

from skbw.benchmark._changes import shares_retained
from skbw.benchmark._conditions import all_conditions
from skbw.benchmark._drawing import make_trials
from skbw.benchmark._trial import Errors, Trial

__all__ = ["Errors", "Trial", "all_conditions", "make_trials", "shares_retained"]
