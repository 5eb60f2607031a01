"""The one set of beats that a record's leads share, and what is known of each."""

from typing import NamedTuple

import numpy as np

from skbw._kernels import kernel, summing_kernel
from skbw._kernels.gaps import join_gaps
from skbw.beat_model.bins import seen_at
from skbw.beat_model.flutter import find_flutter
from skbw.beat_model.grid import Grid, find_traits, lay_out
from skbw.beat_model.parameters import Parameters
from skbw.beat_model.screening import Screened
from skbw.beat_model.shapes import (
    complexes,
    cut_shapes,
    find_centres,
    lead_shares,
    likeness_of,
    mean_slopes,
    pq_points,
    qrs_heights,
    shape_distances,
    shape_times,
    template_weights,
    with_unseen_beats,
)
from skbw.beats._kernels.qrs import QRS_BLURS, Detection, detect


class Heartbeats(NamedTuple):
    """The first and the last beat are unseen ones, beyond the record's ends."""

    centres: np.ndarray  # (beat), in samples
    pq: np.ndarray  # (beat), in seconds from its centre
    oddness: np.ndarray  # (beat)
    weights: np.ndarray  # (side, beat, neighbour): how much a template draws on each
    heights: np.ndarray  # (lead): of the usual QRS complex
    trust: np.ndarray  # (lead): how clearly it shows the beats, from 0 to 1
    complexes: np.ndarray  # (lead, beat, hop): what is compared of each
    flutter: np.ndarray  # (even bin)
    grid: Grid


def search_for_beats(
    record: Screened, given: np.ndarray | None, p: Parameters
) -> list[tuple[np.ndarray | slice, Detection]]:
    """Each party of leads with its beats, unless their samples are `given`.

    There is one party, unless some leads show peaks of their own: spikes, pulses, another heart.
    """
    searched = record.signals
    if record.has_gaps:
        searched = join_gaps(searched, round(p.bin_width * record.fs))
    found = _detect(searched, record.fs, p)
    if given is not None:
        found = found._replace(peaks=given // found.step, trust=found.trust + 1e-6)
    elif len(searched) > 1 and (labels := parties(found.envelopes, found.trust, tuple(p))).any():
        members = [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]
        return [(leads, _detect(searched[leads], record.fs, p)) for leads in members]
    return [(slice(None), found)]


def _detect(signals: np.ndarray, fs: float, p: Parameters) -> Detection:
    found = detect(signals, fs, QRS_BLURS)
    # Muscle noise is weaker in a lower band. But there noise alone looks more like beats, so that
    # band may only mend a search, and not stand in for one that found few.
    if found.noise > p.noisy and len(found.peaks) > 2:
        lower = detect(signals, fs, (p.narrow_blur, p.wide_blur))
        if lower.noise < found.noise and len(lower.peaks) <= 1.5 * len(found.peaks):
            return lower
    return found


@summing_kernel
def parties(envelopes: np.ndarray, trust: np.ndarray, constants: tuple) -> np.ndarray:
    """A label for each lead. The clearest lead left takes those whose peaks go with its own."""
    p, (n_leads, n) = Parameters(*constants), envelopes.shape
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
            for i in range(n if labels[lead] < 0 else 0):
                x, y = envelopes[first, i], envelopes[lead, i]
                a, b, aa, bb, ab = a + x, b + y, aa + x * x, bb + y * y, ab + x * y
            spreads = np.sqrt(max((n * aa - a * a) * (n * bb - b * b), 0.0))
            # Noise loosens the tie, and it is a noisy lead that gains most from the others.
            needed = p.same_heart if trust[lead] > p.clear_lead else p.same_heart_in_noise
            is_silent = trust[lead] <= 1e-6 * trust[first]
            if labels[lead] < 0 and (
                lead == first or is_silent or n * ab - a * b >= needed * spreads
            ):
                labels[lead] = label
        label += 1


@kernel
def _without_padding(signals: np.ndarray) -> tuple[int, int]:
    """The first sample that any lead has, and the one after the last."""
    n = signals.shape[1]
    start, stop = n, 0
    for x in signals:
        first, last = 0, n
        while first < start and np.isnan(x[first]):
            first += 1
        while last > stop and np.isnan(x[last - 1]):
            last -= 1
        start, stop = first, last
    return (start, stop) if stop else (0, n)


@summing_kernel
def compare_beats(
    signals: np.ndarray,
    sums: np.ndarray,
    levels: np.ndarray,
    swings: np.ndarray,
    peaks: np.ndarray,
    power: np.ndarray,
    step: int,
    trust: np.ndarray,
    fs: float,
    p: Parameters,
) -> Heartbeats:
    flutter, (start, stop) = find_flutter(levels, trust, p), _without_padding(signals)
    centres = with_unseen_beats(
        find_centres(peaks, power, step, fs, flutter, p), fs, start, stop, p
    )
    times = shape_times(centres, fs, start, stop)
    shapes, seen = cut_shapes(sums, times, fs), seen_at(signals, times)
    heights = qrs_heights(shapes, seen, swings)
    say = lead_shares(trust, seen)
    features, energy = complexes(shapes)
    distances = shape_distances(features, energy, say, p.neighbours)
    likeness, sameness = likeness_of(distances, p.same_shape), likeness_of(distances, p.odd_shape)
    slopes, sizes = mean_slopes(shapes, energy, heights, say, likeness)
    traits = find_traits(centres, fs, pq_points(slopes, p), likeness, sameness, sizes, slopes, p)
    grid = lay_out(traits, fs, signals.shape[1], flutter, p)
    return Heartbeats(
        centres,
        traits.pq,
        traits.oddness,
        template_weights(likeness),
        heights,
        trust,
        features,
        flutter,
        grid,
    )
