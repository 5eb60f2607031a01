"""The features of `RhythmFeatures`. docs/classifiers.md defines each."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from skbw._kernels.boxes import cut_boxes, running_sums, seen_at
from skbw.beats._delineator import delineate
from skbw.decomposition._locating import locate_beats

_HOP = 0.01  # s
_LAGS = _HOP * np.arange(-36, 56)
_QRS, _P_WAVE, _T_WAVE = (
    np.abs(_LAGS) < 0.085,
    (_LAGS > -0.285) & (_LAGS < -0.075),
    (_LAGS > 0.12) & (_LAGS < 0.42),
)
_PREMATURE = 0.85  # of the usual interval nearby
_MOST_MARKED = 240  # beats


def rhythm_features(signals: np.ndarray, fs: float) -> dict[str, float]:
    found = locate_beats(signals, fs)
    centres, is_usual, scale = found.centres, found.groups == 0, found.time_scale
    if is_usual.sum() < 2 or len(centres) < 3:
        return {}
    fs, x = fs / scale, found.signals[found.clarity.argmax()][np.newaxis]
    rows = cut_boxes(running_sums(x), centres + _LAGS[0] * fs, _HOP * fs, len(_LAGS))[0]
    rows -= np.median(rows, axis=1, keepdims=True)
    template = np.median(rows[is_usual], axis=0)
    height = np.ptp(template[_QRS])
    rows, template = rows / height, template / height

    # Noise makes and hides beats, so an interval counts only if all is calm around its ends.
    unrest = np.abs(np.diff(rows - template, 2))[:, ~_QRS[1:-1]].mean(axis=1)
    is_calm = unrest < 2.2 * np.median(unrest) + 0.004
    lost = np.cumsum(np.isnan(found.signals).all(axis=0))[centres.astype(np.intp)]
    counts = is_calm[1:] & is_calm[:-1] & (np.diff(lost) < 0.1 * fs)
    rr = np.diff(centres) / fs
    counts = counts if (counts[1:] & counts[:-1]).sum() > 3 else np.ones(len(rr), bool)
    features = _of_intervals(rr, counts, is_usual, _similarity(rows[:, _QRS], template[_QRS]))
    for name in "heart_rate", "slowest_rate", "fastest_rate":
        features[name] *= scale

    sizes = np.ptp(rows[:, _QRS], axis=1)
    marked = np.flatnonzero(is_usual)[:_MOST_MARKED]
    shown = found.signals[:, : int(centres[marked[-1]] + fs)].copy()
    marks = delineate(
        shown,
        centres,
        np.where(np.isin(np.arange(len(centres)), marked), 0, -1),
        seen_at(shown, centres),
        fs,
    ).places
    pr, qrs, qt = (
        np.median(np.nan_to_num(marks[b, marked] - marks[a, marked])) / fs
        for a, b in ((0, 1), (1, 2), (1, 3))
    )
    return (
        features
        | _of_atria(rows[is_usual], template, np.r_[rr[0], rr][is_usual])
        | {
            "beat_coverage": rr[counts].sum() * fs / signals.shape[1],
            "odd_share": 1 - is_usual[is_calm].mean(),
            "second_group_share": np.mean(found.groups == 1),
            "odd_size": np.log(sizes[is_calm & ~is_usual].max(initial=1)),
            "pr": pr,
            "qrs": qrs,
            "qtc": qt / np.median(rr) ** (1 / 3),
            "t_size": np.ptp(template[_T_WAVE]),
        }
    )


def _similarity(rows: np.ndarray, template: np.ndarray) -> np.ndarray:
    """The correlation of each row with the template, once both have lost their straight line."""
    line = np.linalg.qr(np.vander(np.arange(len(template)), 2))[0]
    rows, template = (each - each @ line @ line.T for each in (rows, template))
    return rows @ template / (np.linalg.norm(rows, axis=1) * np.linalg.norm(template) + 1e-12)


def _of_intervals(
    every: np.ndarray, counts: np.ndarray, is_usual: np.ndarray, similarity: np.ndarray
) -> dict[str, float]:
    rr, pairs = every[counts], counts[1:] & counts[:-1]
    ratios = every / median_filter(every, 7, mode="mirror")
    usual, changes = np.median(rr), np.diff(every)[pairs]
    steps, rates = np.abs(changes) / usual, 60 / median_filter(rr, 5, mode="mirror")
    is_early = ratios < _PREMATURE
    is_normal = (np.abs(ratios - 1) < 1 - _PREMATURE) & is_usual[1:] & is_usual[:-1]
    normal_steps = steps[(is_normal[1:] & is_normal[:-1])[pairs]]
    # Unlike a false beat, a premature one is followed by a pause, and is like its neighbours.
    jumps = (np.minimum(np.r_[1, ratios[:-2]], ratios[1:]) - ratios[:-1])[pairs]
    cells = np.unique(np.round(np.array([every[1:][pairs], changes]) / 0.025), axis=1)
    near = np.abs(rr[:500, np.newaxis] - rr[:500]) < 0.03
    np.fill_diagonal(near, False)
    return {
        "heart_rate": 60 / usual,
        "slowest_rate": rates.min(),
        "fastest_rate": rates.max(),
        "rr_variation": rr.std() / rr.mean(),
        "rmssd": np.sqrt(np.mean(changes**2)),
        "pnn50": np.mean(np.abs(changes) > 0.05),
        "median_rr_change": np.median(steps),
        "least_rr_change": uniform_filter1d(steps, 6).min(),
        "rr_entropy": np.log(
            (near[:-1, :-1].sum() + 1)
            / ((near[:-1, :-1] & near[1:, 1:]).sum() + 0.5)
            * 0.06
            / rr.mean()
        ),
        "rr_scatter": cells.shape[1] / len(changes),
        "rr_correlation": np.corrcoef(every[1:][pairs], every[:-1][pairs])[0, 1],
        "regular_share": np.mean(np.abs(ratios[counts] - 1) < 0.03),
        "normal_rr_change": np.median(normal_steps) if len(normal_steps) else np.median(steps),
        "premature_share": is_early[counts].mean(),
        "most_premature": 1 - ratios[counts].min(),
        "clearest_premature": jumps.max(),
        "longest_pause": ratios[counts].max(),
        "beat_similarity": np.quantile(similarity, 0.25),
    }


def _of_atria(rows: np.ndarray, template: np.ndarray, rr_before: np.ndarray) -> dict[str, float]:
    """What the usual beats hold before their complex, with the template and without."""
    rested = rows[rr_before >= np.quantile(rr_before, 0.3)]  # their P wave is clear of the last T
    smooth = uniform_filter1d(rested, 3)[:, _P_WAVE]
    p_wave = np.median(smooth, axis=0)
    rests = (rows - template) * ~_QRS
    rests = (rests - uniform_filter1d(rests, 25)) * ~_QRS
    spectrum = np.median(np.abs(np.fft.rfft(rests * np.hanning(len(_LAGS)), 200)) ** 2, axis=0)
    frequencies = np.fft.rfftfreq(200, _HOP)
    band = (frequencies >= 4) & (frequencies <= 10)
    return {
        "p_size": np.ptp(p_wave - np.linspace(p_wave[0], p_wave[-1], len(p_wave))),
        "p_consistency": np.median(_similarity(smooth, p_wave)),
        "atrial_size": np.sqrt(spectrum[band].mean() / len(_LAGS)),
        "atrial_frequency": frequencies[band][spectrum[band].argmax()],
        "atrial_concentration": spectrum[band].sum()
        / spectrum[(frequencies >= 2) & (frequencies <= 30)].sum(),
    }
