"""What a user is told when a result is less sure than usual."""

import sys
import warnings
from typing import Any

from numpy.typing import NDArray


def warn_beat_free(records: NDArray[Any]) -> None:
    if len(records):
        named = ", ".join(map(str, records[:20]))
        more = f" and {len(records) - 20} more" if len(records) > 20 else ""
        warn(
            f"No beats were found in record{'s' * (len(records) > 1)} {named}{more}, so a "
            "beat-free estimate of the baseline was used there. Check that the signal is ECG "
            "and that fs is right."
        )


def warn(message: str) -> None:
    """Warn, pointing at the user's line and not at ours or scikit-learn's."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("skbw", "sklearn")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
