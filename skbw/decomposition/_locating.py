"""A record's beats and their groups, found as `decompose` finds them, but with no fit."""

from typing import NamedTuple

import numpy as np

from skbw._kernels.boxes import cut_boxes, running_sums, seen_at
from skbw.beat_model.frame import BIN
from skbw.beats._detection import frames
from skbw.beats._groups import Groups
from skbw.beats._kernels.qrs import find_centres, search
from skbw.decomposition._flutter import find_flutter


class Located(NamedTuple):
    centres: np.ndarray  # (beat), in samples
    groups: np.ndarray  # (beat), from 0 for the commonest
    signals: np.ndarray  # (lead, sample): less hum and spikes, and NaN where no heart can be seen
    clarity: np.ndarray  # (lead): how clearly it shows the beats
    time_scale: float


def steady_centres(signals: np.ndarray, centres: np.ndarray, fs: float) -> np.ndarray:
    """All from one band. The model takes a lower one in noise, which shifts a frame's beats."""
    found = search(signals, fs)
    return find_centres((centres / found.step).astype(np.int64), found.qrs_power, found.step, fs)


def locate_beats(signals: np.ndarray, fs: float) -> Located:
    n_leads = len(signals)
    groups, screened, clarity = Groups(n_leads), np.full(signals.shape, np.nan), np.zeros(n_leads)
    centres, labels, scales = [], [], []
    for x, start, own, trust, scale in frames(signals, fs, None):
        rate, sums = fs / scale, running_sums(x)
        levels = cut_boxes(sums, np.zeros(1), BIN * rate, int(x.shape[1] / (BIN * rate)) + 1)
        own = own[~find_flutter(levels[:, 0].copy(), trust)[(own / (BIN * rate)).astype(int)]]
        weights = seen_at(x, own) * (trust + 1e-6)[:, np.newaxis]
        labels.append(groups.add(sums, own, weights, rate))
        centres.append(own + start)
        scales.append(scale)
        screened[:, start : start + x.shape[1]], clarity = x, clarity + trust
    ranked = groups.ranked(np.concatenate(labels))
    return Located(np.concatenate(centres), ranked, screened, clarity, float(np.median(scales)))
