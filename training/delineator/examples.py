"""Median beats with cardiologists' marks, bent into the many shapes that few records show."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks.experts import expert_marks
from skbw._kernels.boxes import running_sums
from skbw.beats._delineator import HOP, LAGS, LONGEST_RR, cut_rows, describe, median_of
from skbw.beats._kernels.qrs import find_centres, search
from skbw.datasets import load_record
from training.draws import Draws

ABSENT = np.inf  # a mark whose wave is not there; one that nobody looked for is NaN


class Marked(NamedTuple):
    """The marked beats of one record."""

    rows: np.ndarray  # (lead, beat, lag)
    marks: np.ndarray  # (beat, mark), in seconds from its centre
    rr: np.ndarray  # (beat, 2): before and after


def load_marked(name: str) -> Marked:
    recording, marks = load_record(name), expert_marks(name)
    signals, fs = np.ascontiguousarray(recording.signals), float(recording.fs)
    found = search(signals, fs)
    centres = find_centres(found.peaks, found.power, found.step, fs)
    marks = marks.groupby(
        np.abs(centres[:, np.newaxis] - marks["peak"].to_numpy()).argmin(axis=0)
    ).median()
    marks = marks[np.abs(centres[marks.index] - marks["peak"]) < 0.15 * fs]
    beats, rr = marks.index.to_numpy(), np.diff(centres, prepend=np.nan, append=np.nan) / fs
    rr = np.minimum(np.nan_to_num(rr, nan=np.nanmedian(rr)), LONGEST_RR)
    lags = (
        marks[["p_onset", "qrs_onset", "j_point", "t_end"]].to_numpy() - centres[beats, np.newaxis]
    ) / fs
    if np.isnan(lags[:, 0]).all():
        lags[:, 0] = ABSENT
    rows = cut_rows(running_sums(signals), np.isnan(signals), centres[beats], fs)
    return Marked(rows, lags, np.column_stack([rr[beats], rr[beats + 1]]))


def make_example(draw: Draws, records: list[Marked]) -> tuple[np.ndarray, np.ndarray]:
    """The network's input, and the four marks in seconds."""
    beat, marks, rr = (
        _real_beat(draw, draw.pick(records)) if draw.chance(0.87) else _drawn_beat(draw)
    )
    beat, marks = _with_other_waves(draw, beat, marks)
    beat, marks, rr = _at_another_pace(draw, beat, marks, rr)
    beat = _as_recorded(draw, beat, marks)
    return describe(beat, np.ones(len(beat)), *rr), marks


def _real_beat(draw: Draws, record: Marked) -> tuple[np.ndarray, ...]:
    (n_leads, n_beats, _), one = record.rows.shape, draw.integers(len(record.marks))
    complexes = (
        np.nan_to_num(np.diff(record.rows[..., 85:150:3])).transpose(1, 0, 2).reshape(n_beats, -1)
    )
    like = np.flatnonzero(
        complexes @ complexes[one]
        >= 0.8 * np.linalg.norm(complexes, axis=1) * np.linalg.norm(complexes[one])
    )
    beats = draw.permutation(like)[: draw.pick((1, 3, 8, 24, 24))]
    leads = draw.permutation(n_leads)[: draw.pick((1, 2, 2, 3, 12, 12))]
    marks = record.marks[like if record.rr[like].std(axis=0).max() < 0.1 else beats]
    marks = np.array(
        [np.nan if np.isnan(each).all() else np.median(each[~np.isnan(each)]) for each in marks.T]
    )
    return (
        np.nan_to_num(median_of(record.rows[leads][:, beats])),
        marks,
        record.rr[beats].mean(axis=0),
    )


def _drawn_beat(draw: Draws) -> tuple[np.ndarray, ...]:
    """Free of noise, as a simulator's is, and with marks that are beyond doubt."""
    width, pr, p_width = draw.between(0.06, 0.2), draw.uniform(0.12, 0.24), draw.uniform(0.07, 0.11)
    onset = -width * draw.uniform(0.25, 0.6)
    j_point = onset + width
    t_start = j_point + draw.uniform(0, 0.14)
    t_end = t_start + draw.uniform(0.14, 0.28)
    leads = []
    for _ in range(draw.pick((1, 1, 2, 3))):
        inner = np.sort(draw.uniform(0.15, 0.85, draw.integers(1, 5)))
        heights = draw.uniform(0.15, 0.5, len(inner)) * draw.choice([-1, 1], len(inner))
        heights[np.abs(onset + width * inner).argmin()] = 1
        lead = np.interp(LAGS, [onset, *onset + width * inner, j_point], [0, *heights, 0])
        for size, start, stop in (0.2, onset - pr, onset - pr + p_width), (0.5, t_start, t_end):
            phase = np.clip((LAGS - start) / (stop - start), 0, 1)
            arch = (
                np.sin(np.pi * phase) ** draw.uniform(1, 2)
                if draw.chance(0.7)
                else 1 - abs(2 * phase - 1)
            )
            lead += size * draw.signed(0.3, 1) * arch
        leads.append(lead)
    return (
        np.array(leads),
        np.array([onset - pr, onset, j_point, t_end]),
        np.full(2, draw.uniform(1.3, 2)),
    )


def _between(start: float, stop: float, edge: float) -> np.ndarray:
    return np.sin(np.pi / 2 * np.clip(np.minimum(LAGS - start, stop - LAGS) / edge, 0, 1)) ** 2


def _with_other_waves(
    draw: Draws, beat: np.ndarray, marks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Taller, flatter or missing P and T waves; ST shifts; a wide complex's discordant T."""
    (p_onset, onset, j_point, t_end), heights = (
        marks,
        np.ptp(beat[:, 85:140], axis=1, keepdims=True),
    )
    if np.isfinite(t_end):
        ends = np.searchsorted(LAGS, np.minimum([j_point, t_end + 0.04], LAGS[-1]))
        line = np.array([np.interp(LAGS, LAGS[ends], each[ends]) for each in beat])
        gain = draw.pick((1, 1, draw.between(0.4, 2.2))) * draw.chance(0.98)
        beat = beat + (gain - 1) * (beat - line) * _between(j_point, t_end + 0.04, 0.02)
        marks[3] = t_end if gain else ABSENT
        if gain and draw.chance(0.3):
            shift = np.interp(
                LAGS,
                [j_point - 0.04, j_point, (j_point + t_end) / 2, t_end],
                [0, 1, draw.uniform(0.3, 2.2), 0],
            )
            area = np.sign(beat[:, 95:135].sum(axis=1, keepdims=True))
            signs = (
                -area * draw.random(heights.shape)
                if draw.chance(0.5)
                else draw.normal(size=heights.shape) / 2
            )
            beat = beat + draw.between(0.05, 0.4) * heights * signs * gaussian_filter1d(shift, 2)
    if np.isfinite(p_onset) and draw.chance(0.1):
        ends = np.searchsorted(LAGS, [p_onset - 0.02, onset - 0.008])
        line = np.array([np.interp(LAGS, LAGS[ends], each[ends]) for each in beat])
        beat, marks[0] = (
            beat - (beat - line) * _between(p_onset - 0.02, onset - 0.004, 0.008),
            ABSENT,
        )
    return beat, marks


def _at_another_pace(
    draw: Draws, beat: np.ndarray, marks: np.ndarray, rr: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Each part is stretched on its own. The beat may be repeated, so that P rides on T."""
    is_fast = np.isfinite(marks[3]) and draw.chance(0.3)
    new_rr = draw.between(0.27, 1.0)
    wide = (
        draw.between(1, min(2, max(1, 0.23 / (marks[2] - marks[1]))))
        if draw.chance(0.3)
        else draw.between(0.85, 1.15)
    )
    late = draw.between(0.85, 1.2) * ((new_rr / min(rr[1], 1)) ** 0.55 if is_fast else 1)
    early = draw.between(0.8, 1.25) * (min(1, new_rr / 0.7) ** 0.35 if is_fast else 1)
    old = np.array([marks[1] - 2, marks[1], marks[2], marks[2] + 2])
    new = np.array(
        [marks[1] * wide - 2 * early, marks[1] * wide, marks[2] * wide, marks[2] * wide + 2 * late]
    ) + draw.normal(0, 0.012)
    moved = np.where(np.isfinite(marks), np.interp(marks, old, new), marks)
    if is_fast and moved[3] - moved[1] < new_rr + 0.02:
        first = marks[1] - 0.25 if np.isnan(marks[0]) else min(marks[0], marks[1] - 0.03) - 0.02
        ends = np.searchsorted(LAGS, np.minimum([first, marks[3] + 0.04], LAGS[-1]))
        line = np.array([np.interp(LAGS, LAGS[ends], each[ends]) for each in beat])
        beat = (beat - line) * _between(*LAGS[ends], 0.01)
        shifts, rr = new_rr * np.arange(-3, 5), np.full(2, new_rr)
    else:
        shifts, rr = np.zeros(1), np.minimum(rr * [early, late], LONGEST_RR)
    places = np.interp(LAGS - shifts[:, np.newaxis], new, old)
    return np.array([np.interp(places, LAGS, lead).sum(axis=0) for lead in beat]), moved, rr


def _as_recorded(draw: Draws, beat: np.ndarray, marks: np.ndarray) -> np.ndarray:
    heights = np.ptp(beat[:, 85:140], axis=1, keepdims=True)
    if draw.chance(0.06):  # a pacing spike
        beat[:, LAGS.searchsorted(marks[1])] += heights[:, 0] * draw.signed(0.1, 1.5)
    if draw.chance(0.06):  # clipped
        limits = draw.uniform(0.5, 0.9) * np.abs(beat).max(axis=1, keepdims=True)
        beat = np.clip(beat, -limits, limits)
    if draw.chance(0.25):
        beat = beat + heights * draw.between(0.002, 0.04) * gaussian_filter1d(
            draw.normal(size=beat.shape), draw.between(0.3, 3)
        )
    if draw.chance(0.3):  # wander
        beat = beat + heights * draw.between(0.03, 0.8) * np.sin(
            draw.between(2, 9) * LAGS + 6.3 * draw.random(heights.shape)
        )
    if draw.chance(0.2):  # a low rate
        period = draw.uniform(0.007, 0.01)
        coarse = np.arange(LAGS[0] - period * draw.random(), LAGS[-1] + period, period)
        held = (
            ((np.repeat(LAGS, 2) + np.tile([-HOP, HOP], len(LAGS)) / 4 - coarse[0]) / period + 0.5)
            .astype(int)
            .clip(0, len(coarse) - 1)
        )
        beat = np.array(
            [
                np.interp(coarse, LAGS, lead)[held].reshape(-1, 2).mean(axis=1)
                for lead in gaussian_filter1d(beat, 0.6)
            ]
        )
    if draw.chance(0.08):  # an end of the record
        cut = draw.uniform(LAGS[0], LAGS[-1])
        beat[:, cut > LAGS if cut < 0 else cut < LAGS] = np.nan
    return beat
