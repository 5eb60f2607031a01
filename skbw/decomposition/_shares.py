"""The features of `QualityFeatures`."""

import numpy as np

from skbw.decomposition._intervals import are_placed
from skbw.decomposition._quality import DEAD, GAP, REASONS
from skbw.decomposition._result import Decomposition


class _Quiet(Decomposition):
    _warns = False  # what a warning would say of a record is in its row


def quality_features(signals: np.ndarray, fs: float) -> dict[str, float]:
    parts = _Quiet(signals, fs)
    parts._clean_and_measure()
    summary, cleaned = parts._summary, parts.cleaned
    counts = sum(
        np.array([np.bincount(each, minlength=len(REASONS)) for each in parts._reasons(at)])
        for at in parts._places()
    )
    shares = np.asarray(counts) / signals.shape[1]
    names = ["usable", *(each.replace(" ", "_") for each in REASONS[1:])]
    found = dict(zip(names, shares.mean(axis=0), strict=True))
    found["usable_worst_lead"] = shares[:, 0].min()
    ranges = np.fmax.reduce(cleaned, axis=1) - np.fmin.reduce(cleaned, axis=1)
    heights = np.median(summary.heights, axis=1) if len(summary.beats) else ranges
    is_live = (heights > 0) & (shares[:, GAP:DEAD].sum(axis=1) < 1)
    if is_live.any():
        found["marked_beats"] = are_placed(summary, fs).sum() / max(len(summary.beats), 1)
        found["wander"] = np.median(
            np.nanstd((signals - cleaned)[is_live], axis=1) / heights[is_live]
        )
        for name, values in ("baseline_std", summary.errors), ("noise_size", summary.noise):
            sizes = values[is_live] / heights[is_live, np.newaxis]
            found[name], found[f"{name}_high"] = np.quantile(sizes, [0.5, 0.9])
    return found
