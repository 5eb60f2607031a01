"""Score any way of removing wander on real ECG, under the conditions of real recordings."""

from skbw.benchmark._changes import shares_retained
from skbw.benchmark._conditions import all_conditions
from skbw.benchmark._drawing import make_trials
from skbw.benchmark._evaluation import evaluate, summarize
from skbw.benchmark._peers import peers
from skbw.benchmark._trial import Errors, Trial

__all__ = [
    "Errors",
    "Trial",
    "all_conditions",
    "evaluate",
    "make_trials",
    "peers",
    "shares_retained",
    "summarize",
]
