"""The rounds of the fit. Each predicts the heart, has the network weigh each bin, and smooths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skbw.beat_model.arrays import lerp, shifted
from skbw.beat_model.bins import Bins, Cycles
from skbw.beat_model.network import State, Weights, compress, run_network
from skbw.beat_model.other_leads import predict
from skbw.beat_model.repeats import keep_repeated_waves
from skbw.beat_model.smoother import Candidates, Estimate, filter_estimate, next_estimate
from skbw.beat_model.templates import Templates, precisions


class Inputs(NamedTuple):
    """For the network, (frame, lead, channel, bin); and what it chooses among."""

    signed: np.ndarray
    even: np.ndarray
    candidates: Candidates


def fit_bins(bins: Bins, cycles: Cycles, weights: Sequence[Weights]) -> Estimate:
    templates, estimate = Templates(cycles), filter_estimate(bins)
    state: State = 0, 0, 0
    for layers in weights:
        signed, even, candidates = network_inputs(bins, templates, estimate)
        outputs, state = run_network(layers, signed, even, state)
        estimate = next_estimate(bins, candidates, outputs)
    return keep_repeated_waves(bins, cycles, estimate)


def network_inputs(bins: Bins, templates: Templates, last: Estimate) -> Inputs:
    wander, seen = last.wander.astype(np.float32), bins.seen
    cleaned = bins.levels - wander
    pooled = templates.pool(
        bins.levels, wander, precisions(np.abs(cleaned - last.heart) + last.error, seen)
    )
    after, before = np.unstack(pooled.residual, axis=2)
    confidence = pooled.weight / (pooled.weight + 2)

    # Until the network has chosen, the nearer and better template serves.
    for_after, for_before = np.unstack(bins.nearness * confidence + 1e-6, axis=2)
    side = for_before / (for_after + for_before)
    residual, weights = (
        lerp(after, before, side),
        lerp(confidence[:, :, 0], confidence[:, :, 1], side),
    )
    others = predict(cleaned, cleaned - residual, wander + residual, weights, seen)

    earlier, later = shifted(wander, (-1, 1))
    slope = 3 * np.minimum(*shifted(seen, (-1, 1))) * (later - earlier)
    signed = _channels(seen, pooled.residual, cleaned, slope, others.excess)
    sizes = map(compress, (np.sqrt(pooled.variance), bins.details, others.doubt, others.unrest))
    rhythm = bins.nearness, bins.support, bins.pq, bins.mid_cycle, bins.bound
    even = _channels(seen, *rhythm, *sizes, confidence, others.gain, np.ones_like(seen))
    candidates = Candidates(
        cleaned - after, cleaned - before, others.gain * cleaned - others.excess, others.gain
    )
    return Inputs(signed, even, Candidates(*(seen * each for each in candidates)))


def _channels(seen: np.ndarray, *parts: np.ndarray) -> np.ndarray:
    """One channel for each part, or two if it has sides. All are zero in a gap."""
    wide = [each if each.ndim == 4 else each[:, :, None] for each in parts]
    ends = np.cumsum([each.shape[2] for each in wide]).tolist()
    channels = np.empty((*seen.shape[:2], ends[-1], seen.shape[2]), np.float32)
    for each, end in zip(wide, ends, strict=True):
        np.multiply(seen[:, :, None], each, out=channels[:, :, end - each.shape[2] : end])
    return channels
