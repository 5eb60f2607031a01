"""What towers over a lead's beats for a moment: a tall step's edge, a pulse, a fill value."""

import numpy as np
from numpy import uint64

from skbw._artefacts.spikes import BEND_LAG, largest_bends, usual_bend
from skbw._kernels import kernel
from skbw._kernels.windows import medians_of_five

_TOWERING = 6.0  # usual bends
_ONE_ARTEFACT = 0.14  # s: two bends this near belong together


@kernel
def hide_towering(signals: np.ndarray, fs: float) -> np.ndarray:
    """Make a gap of all that is far sharper than a lead's beats. Returns each lead's usual bend."""
    bends = np.empty(len(signals))
    for lead in range(len(signals)):
        bends[lead] = _hide_in_lead(signals[lead], fs)
    return bends


@kernel
def _hide_in_lead(x: np.ndarray, fs: float) -> float:
    lag, n = max(1, round(BEND_LAG * fs)), len(x)
    largest = largest_bends(x, fs)
    usual = usual_bend(largest)
    if not largest.max() > _TOWERING * usual:
        return usual
    # Beats tower over a long pause too, but they go on.
    lasting, given = medians_of_five(largest), x.copy()
    last = -n - fs
    for i in range(lag, n - lag):
        window = min(max((i - lag) * len(lasting) // (n - 2 * lag), 2), len(lasting) - 3)
        height = lasting[window] if len(lasting) > 4 else usual
        before, after = given[uint64(i - lag)], given[uint64(i + lag)]
        if abs(before - 2 * given[i] + after) > _TOWERING * max(height, usual):
            # Beside a gap or an end, the fault may lie where no bend can be taken.
            first = i - lag * (i < 2 * lag or np.isnan(given[i - 2 * lag]))
            stop = i + 1 + lag * (i >= n - 2 * lag or np.isnan(given[i + 2 * lag]))
            x[int(last) if i - last < _ONE_ARTEFACT * fs else first : stop] = np.nan
            last = i
    return usual
