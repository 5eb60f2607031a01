"""Which leads share their beats, and where those are."""

from typing import NamedTuple

import numpy as np

from skbw._kernels import summing_kernel
from skbw._kernels.boxes import seen_at
from skbw.beats._kernels.qrs import Detection

ERROR, DISTURBANCE, TEMPLATE, CLEANED = range(4)  # the rows of `LeadGroup.bins`
_CLEAR = 0.08  # the trust in a lead that shows its beats well
_SAME_HEART = (0.2, 0.72)  # the correlation of two leads' QRS power: in noise, and if clear


class LeadGroup(NamedTuple):
    """Leads that share their beats. Times are in samples of the screened copy."""

    leads: np.ndarray
    heights: np.ndarray  # (lead): of its usual complex
    trust: np.ndarray  # (lead): how clearly it shows the beats, from 0 to 1
    centres: np.ndarray  # (beat)
    sizes: np.ndarray  # (lead, beat): of each complex
    start: float  # the middle of the first bin
    width: float  # of a bin
    bins: np.ndarray  # (lead, row, bin), in QRS heights

    def nearest(self, times: np.ndarray) -> np.ndarray:
        """The bin of each time."""
        places = ((times - self.start) / self.width + 0.5).astype(np.intp)
        return np.minimum(np.maximum(places, 0), self.bins.shape[2] - 1)

    def at(self, row: int, times: np.ndarray) -> np.ndarray:
        """(lead, time)."""
        return self.bins[:, row, self.nearest(times)]


@summing_kernel
def label_groups(signals: np.ndarray, found: Detection) -> np.ndarray:
    """A label for each lead. The clearest lead left takes those whose peaks go with its own.

    There is one group, unless some leads show peaks of their own: pulses, noise, another heart.
    """
    envelopes, trust, (n_leads, n) = found.envelopes, found.trust, found.envelopes.shape
    seen = seen_at(signals, np.arange(0.0, n * found.step, found.step))
    labels, label = np.full(n_leads, -1), 0
    while True:
        first = -1
        for lead in range(n_leads):
            if labels[lead] < 0 and (first < 0 or trust[lead] > trust[first]):
                first = lead
        if first < 0:
            return labels
        for lead in range(n_leads):
            count = a = b = aa = bb = ab = 0.0
            for i in range(n if labels[lead] < 0 and lead != first else 0):
                both = seen[first, i] * seen[lead, i]  # in a printed layout, they may never meet
                x, y, count = both * envelopes[first, i], both * envelopes[lead, i], count + both
                a, b, aa, bb, ab = a + x, b + y, aa + x * x, bb + y * y, ab + x * y
            spreads = np.sqrt(max((count * aa - a * a) * (count * bb - b * b), 0.0))
            # Noise loosens the tie, and it is a noisy lead that gains most from the others.
            needed = _SAME_HEART[int(trust[lead] > _CLEAR)]
            is_silent = trust[lead] <= 1e-6 * trust[first]
            if labels[lead] < 0 and (is_silent or count * ab - a * b >= needed * spreads):
                labels[lead] = label
        label += 1
