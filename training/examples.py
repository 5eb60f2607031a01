"""A heart, a change of it and a disturbance, as the beat model sees their sum."""

from typing import NamedTuple

import numpy as np

from skbw._artefacts.towering import hide_towering
from skbw._kernels.boxes import cut_boxes, running_sums
from skbw.beat_model.bins import Bins, Cycles, describe_bins, qrs_heights
from skbw.beat_model.frame import BIN, NOWHERE, Frame, cut_frame, stacked
from skbw.beat_model.heartbeats import compare_beats
from skbw.beats._kernels.qrs import find_centres, search
from training.disturbances import KINDS, LOOSE_KINDS, at_electrodes, disturbance
from training.draws import Draws
from training.hearts import draw_heart
from training.sources import FS, Sources

# The odds of a batch's seconds and number of leads.
_SHAPES = {(2.5, 1): 7, (5, 1): 4, (9.5, 1): 38, (22, 1): 24, (9.5, 2): 3, (22, 2): 3}
_SHAPES |= {(9.5, 3): 1.5, (5, 6): 1, (9.5, 6): 5, (9.5, 8): 5, (9.5, 12): 4}
_BATCH_SECONDS = 240  # of all leads


class Batch(NamedTuple):
    bins: Bins
    cycles: Cycles
    heights: np.ndarray  # (example, lead), in mV
    truth: np.ndarray  # (3, example, lead, bin), in mV: the wander, the change, the noise's size
    kinds: tuple[str, ...]  # of wander


def make_batch(draw: Draws, sources: Sources) -> Batch:
    seconds, n_leads = draw.choose(_SHAPES)
    count = min(40, round(_BATCH_SECONDS / seconds / n_leads))
    examples = (_example(draw, seconds, n_leads, sources) for _ in range(count))
    singles, truths, kinds = zip(*examples, strict=True)
    n_places = max(len(each.places) for each in singles)
    frames = stacked([_with_places(each, n_places) for each in singles])
    beats = compare_beats(frames)
    heights = qrs_heights(frames, beats)
    return Batch(*describe_bins(frames, beats, heights), heights, np.stack(truths, axis=1), kinds)


def _with_places(frame: Frame, n_places: int) -> Frame:
    """With room for so many beats."""
    if not (more := n_places - len(frame.places)):
        return frame
    return frame._replace(
        places=np.pad(frame.places, (0, more), constant_values=NOWHERE),
        cycles=np.pad(frame.cycles, [(0, 0), (0, 0), (0, more), (0, 0)]),
        shapes=np.pad(frame.shapes, [(0, 0), (0, more), (0, 0)]),
        shown=np.pad(frame.shown, [(0, 0), (0, more)]),
    )


def _example(
    draw: Draws, seconds: float, n_leads: int, sources: Sources
) -> tuple[Frame, np.ndarray, str]:
    # Taken at another rate, a record is that of a faster or slower heart.
    paces = 1.0, draw.between(0.8, 1.25), draw.between(0.5, 0.8), draw.between(1.25, 2.3)
    pace = paces[draw.weighted(4, 4.2, 0.8, 1 if n_leads < 3 else 0.2)]
    fs, n = FS * pace, round(seconds * FS * pace)
    t, kind = np.arange(n) / fs, draw.choose(KINDS if n_leads < 3 else LOOSE_KINDS)
    is_calm = kind in ("none", "slow", "breathing")
    clean, change, beats, montage = draw_heart(draw, t, n_leads, sources, is_calm)
    kind = "none" if not len(beats) and draw.chance(0.3) else kind
    own_time = t * (pace if pace > 1.4 and draw.chance(0.6) else 1)
    if n_leads > 1:
        goes, stays = at_electrodes(draw, kind, own_time, sources.wander, montage)
    else:
        goes, stays = (each[None] for each in disturbance(draw, kind, own_time, sources.wander))
    if not np.nanmax(np.abs(clean)):  # a lead that is off
        stays += draw.between(0.003, 1) * draw.coloured(t, draw.between(5, 60), 1.5)
    rows = np.array([clean + change + goes + stays, goes, change, np.abs(stays)])
    if draw.chance(0.15):
        first, stop = _gap(draw, n, beats, seconds, fs)
        leads = slice(1 if draw.chance(0.5) else None)
        rows[0, leads, first:stop] = np.nan
        rows[:2, leads, stop:] += draw.signed(0.1, 10) * draw.chance(0.3)
    if pace > 0.95 and draw.chance(0.3):
        rows, fs = (rows[..., : n - 1 : 2] + rows[..., 1::2]) / 2, fs / 2
    return *_as_seen(np.ascontiguousarray(rows), fs), kind


def _gap(draw: Draws, n: int, beats: np.ndarray, seconds: float, fs: float) -> tuple[int, int]:
    """Its first sample and its stop. Some cut a complex, whose other half is no step."""
    first = draw.integers(n) * draw.chance(0.7)
    length = int(min(draw.between(0.04, 4), seconds / 3) * fs)
    if len(beats) and draw.chance(0.35):
        first = int((draw.pick(beats) + draw.normal(0, 0.015)) * fs) - draw.pick((0, length))
    return max(first, 0), max(first + length, 0)


def _as_seen(rows: np.ndarray, fs: float) -> tuple[Frame, np.ndarray]:
    x, bends = rows[0], hide_towering(rows[0], fs)
    found = search(x, fs)
    centres = find_centres(found.peaks, found.power, found.step, fs)
    frame = cut_frame(x, centres, found.trust, bends, fs)
    start, n, sums = frame.start, frame.seen.shape[1], running_sums(np.vstack(rows[1:]))
    truth = (cut_boxes(sums, np.array([start]), BIN * fs, n)[:, 0] + sums[:, -1:]).reshape(3, -1, n)
    truth[0] -= frame.offsets[:, None]
    return frame, truth
