"""Which leads share their beats, and where those are."""

from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel, summing_kernel
from skbw._kernels.boxes import seen_at
from skbw.beats._kernels.qrs import Detection

ERROR, DISTURBANCE, TEMPLATE, CLEANED = range(4)  # the rows of `LeadGroup.bins`
_CLEAR = 0.08  # the trust in a lead that shows its beats well
_SAME_HEART = (0.2, 0.55)  # the correlation of two leads' QRS power: in noise, and if clear
_MANY = 4  # leads: if so many share their beats, those are the heart's
_BURIED = 0.008  # the median power of a lead in heavy noise, over that of its peaks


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


@kernel
def label_groups(signals: np.ndarray, found: Detection) -> np.ndarray:
    """A label for each lead. The clearest lead left takes those whose peaks go with its own.

    There is one group, unless some leads show peaks of their own: pulses, noise, another heart.
    A lead that is buried in noise stays with a group of many leads, since it needs their beats.
    """
    envelopes, trust, (n_leads, n) = found.envelopes, found.trust, found.envelopes.shape
    seen = seen_at(signals, np.arange(0.0, n * found.step, found.step))
    labels, ties = np.full(n_leads, -1), np.zeros(n_leads)
    for label in range(n_leads):
        first, size = -1, 1
        for lead in range(n_leads):
            if labels[lead] < 0 and (first < 0 or trust[lead] > trust[first]):
                first = lead
        if first < 0:
            break
        for lead in range(n_leads):
            if labels[lead] < 0 and lead != first:
                ties[lead] = _tie(envelopes[first], envelopes[lead], seen[first], seen[lead])
                size += ties[lead] >= _SAME_HEART[1]
        labels[first], is_many = label, size >= _MANY
        for lead in range(n_leads):
            # Noise loosens the tie, and it is a noisy lead that gains most from the others.
            needed = _SAME_HEART[int(trust[lead] > _CLEAR and not is_many)]
            is_tied = not ties[lead] < needed or trust[lead] <= 1e-6 * trust[first]
            if labels[lead] < 0 and (is_tied or (is_many and _is_buried(envelopes[lead]))):
                labels[lead] = label
    return labels


@summing_kernel
def _tie(clear: np.ndarray, other: np.ndarray, seen: np.ndarray, also_seen: np.ndarray) -> float:
    """The correlation of one envelope with the fourth root of another; NaN if they never meet.

    The root lets small beats count beside tall artefacts.
    """
    count = a = b = aa = bb = ab = 0.0
    for i in range(len(clear)):
        both = seen[i] * also_seen[i]
        x, y, count = both * clear[i], both * np.sqrt(np.sqrt(other[i])), count + both
        a, b, aa, bb, ab = a + x, b + y, aa + x * x, bb + y * y, ab + x * y
    return (count * ab - a * b) / np.sqrt((count * aa - a * a) * (count * bb - b * b))


@kernel
def _is_buried(envelope: np.ndarray) -> bool:
    restless = shown = 0
    for power in envelope:
        restless, shown = restless + (power > _BURIED), shown + (power > 0)
    return 2 * restless > shown
