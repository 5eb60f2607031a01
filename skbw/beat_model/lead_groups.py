"""Which leads share their beats, and where those are."""

import numpy as np

from skbw._kernels import kernel, summing_kernel
from skbw.beats._kernels.qrs import QRS_BLURS, Detection, detect

_LOWER_BLURS = (0.01, 0.028)  # s: a band of about 6 to 18 Hz
_NOISY = 0.005  # the power between the beats, over theirs
_CLEAR = 0.08  # the trust in a lead that shows its beats well
_SAME_HEART = (0.2, 0.72)  # the correlation of two leads' QRS power: in noise, and if clear


@kernel
def search(signals: np.ndarray, fs: float) -> Detection:
    found = detect(signals, fs, QRS_BLURS)
    # Muscle noise is weaker in a lower band. But there noise alone looks more like beats, so that
    # band may only mend a search, and not stand in for one that found few.
    if found.noise > _NOISY and len(found.peaks) > 2:
        lower = detect(signals, fs, _LOWER_BLURS)
        if lower.noise < found.noise and len(lower.peaks) <= 1.5 * len(found.peaks):
            return lower
    return found


@summing_kernel
def label_groups(envelopes: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """A label for each lead. The clearest lead left takes those whose peaks go with its own.

    There is one group, unless some leads show peaks of their own: pulses, noise, another heart.
    """
    n_leads, n = envelopes.shape
    labels, label = np.full(n_leads, -1), 0
    while True:
        first = -1
        for lead in range(n_leads):
            if labels[lead] < 0 and (first < 0 or trust[lead] > trust[first]):
                first = lead
        if first < 0:
            return labels
        for lead in range(n_leads):
            a = b = aa = bb = ab = 0.0
            for i in range(n if labels[lead] < 0 and lead != first else 0):
                x, y = envelopes[first, i], envelopes[lead, i]
                a, b, aa, bb, ab = a + x, b + y, aa + x * x, bb + y * y, ab + x * y
            spreads = np.sqrt(max((n * aa - a * a) * (n * bb - b * b), 0.0))
            # Noise loosens the tie, and it is a noisy lead that gains most from the others.
            needed = _SAME_HEART[int(trust[lead] > _CLEAR)]
            is_silent = trust[lead] <= 1e-6 * trust[first]
            if labels[lead] < 0 and (is_silent or n * ab - a * b >= needed * spreads):
                labels[lead] = label
        label += 1
