"""What towers over a lead's beats for a moment: a tall step's edge, a pulse, a fill value."""

import numpy as np
from numpy import uint64

from skbw._kernels import kernel
from skbw._kernels.windows import median, medians_of_five
from skbw.beat_model.bins import BIN

_WINDOW = 1.5  # s: holds a beat
_TOWERING = 6.0  # usual bends
_ONE_ARTEFACT = 0.14  # s: two bends this near belong together


@kernel
def largest_bends(x: np.ndarray, lag: int, fs: float) -> np.ndarray:
    """The largest second difference in each window. Smooth wander of any size adds little to it."""
    n = len(x) - 2 * lag
    largest = np.zeros(max(1, int(n / (_WINDOW * fs))))
    for w in range(len(largest) if n > 0 else 0):
        first, top = w * n // len(largest), 0.0
        a, b, c = x[first:], x[first + lag :], x[first + 2 * lag :]
        for i in range((w + 1) * n // len(largest) - first):
            bend = abs(a[i] - 2 * b[i] + c[i])
            top = bend if bend > top else top
        largest[w] = top
    return largest


@kernel
def usual_bend(largest: np.ndarray) -> float:
    """The median over the windows that are neither flat nor lost."""
    return median(largest[largest > 0])


@kernel
def hide_towering(x: np.ndarray, fs: float) -> float:
    """Make a gap of all that towers in one lead, and return its usual bend."""
    lag, n = max(1, round(BIN * fs)), len(x)
    largest = largest_bends(x, lag, fs)
    usual = usual_bend(largest)
    if not largest.max() > _TOWERING * usual:
        return usual
    # Beats tower over a long pause too, but they go on.
    lasting, given = medians_of_five(largest), x.copy()
    lasting[:2], lasting[-2:] = lasting[min(2, len(lasting) - 1)], lasting[-min(3, len(lasting))]
    last = -n - fs
    for i in range(lag, n - lag):
        height = lasting[(i - lag) * len(lasting) // (n - 2 * lag)] if len(lasting) > 4 else usual
        before, after = given[uint64(i - lag)], given[uint64(i + lag)]
        if abs(before - 2 * given[i] + after) > _TOWERING * max(height, usual):
            # Beside a gap or an end, the fault may lie where no bend can be taken.
            first = i - lag * (i < 2 * lag or np.isnan(given[i - 2 * lag]))
            stop = i + 1 + lag * (i >= n - 2 * lag or np.isnan(given[i + 2 * lag]))
            x[int(last) if i - last < _ONE_ARTEFACT * fs else first : stop] = np.nan
            last = i
    return usual
