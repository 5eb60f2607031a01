"""The features of `RhythmFeatures`. docs/classifiers.md defines each."""

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from skbw._kernels.boxes import cut_boxes, running_sums, seen_at
from skbw.beats._delineator import delineate
from skbw.decomposition._artefacts import find_lines, find_lost_contact
from skbw.decomposition._evidence import are_p_waves, complex_similarity, shows_a_heart
from skbw.decomposition._intervals import are_whole
from skbw.decomposition._locating import locate_beats
from skbw.decomposition._quality import LONGEST_PAUSE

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
    if len(found.centres) < 3:
        return {}
    scale, best = found.time_scale, [found.clarity.argmax()]
    fs, x = fs / scale, found.signals[best]
    sums = running_sums(x)
    is_beat = _are_ventricular(x, sums, found.centres, fs)
    centres, groups = found.centres[is_beat], found.groups[is_beat]
    if len(centres) < 3 or (is_usual := groups == np.bincount(groups).argmax()).sum() < 2:
        return {}
    rows = cut_boxes(sums, centres + _LAGS[0] * fs, _HOP * fs, len(_LAGS))[0]
    rows -= np.median(rows, axis=1, keepdims=True)
    template = np.median(rows[is_usual], axis=0)
    height = np.ptp(template[_QRS])
    rows, template = rows / height, template / height

    # Noise makes and hides beats, so an interval counts only if it is low around both ends. Its
    # measure is a median, which the waves of an ectopic beat do not raise.
    noise = np.median(np.abs(np.diff(rows, 2))[:, ~_QRS[1:-1]], axis=1)
    is_calm = noise < 2.5 * np.median(noise) + 0.008
    is_lost = np.isnan(found.signals + signals) | find_lines(signals, centres, fs)
    is_lost |= find_lost_contact(signals, found.signals, centres, fs)
    lost, samples = np.cumsum(is_lost.all(axis=0)), centres.astype(np.intp)
    lost = lost.take(samples[1:] + int(0.04 * fs), mode="clip") - lost.take(
        samples[:-1] - int(0.04 * fs), mode="clip"
    )
    rr = np.diff(centres) / fs
    is_whole = are_whole(rr, lost / fs) & (rr < LONGEST_PAUSE * scale)
    counts = is_whole & is_calm[1:] & is_calm[:-1]
    counts = counts if (counts[1:] & counts[:-1]).sum() > 3 else is_whole
    if not counts.any():
        return {}
    rr = np.where(is_whole, rr, np.median(rr[counts]))  # so that no neighbour seems premature
    features = _of_intervals(rr, counts, is_usual, scale)

    sizes = np.ptp(rows[:, _QRS], axis=1)
    marked = np.flatnonzero(is_usual)[:_MOST_MARKED]
    shown = found.signals[:, : int(centres[marked[-1]] + fs)].copy()
    labels = np.where(np.isin(np.arange(len(centres)), marked), 0, -1)
    marks = delineate(shown, centres, labels, seen_at(shown, centres), fs).places[:, marked] / (
        fs * scale
    )
    pr, qrs, qt = (
        np.median(np.nan_to_num(marks[b] - marks[a])) for a, b in ((0, 1), (1, 2), (1, 3))
    )
    return (
        features
        | _of_atria(rows[is_usual], template, np.r_[rr[0], rr][is_usual], scale)
        | {
            "beat_coverage": rr[counts].sum() * fs / signals.shape[1],
            "odd_share": 1 - is_usual[is_calm].mean(),
            "second_group_share": np.sort(np.bincount(groups, minlength=2))[-2] / len(groups),
            "odd_size": np.log(sizes[is_calm & ~is_usual].max(initial=1)),
            "beat_similarity": np.quantile(_similarity(rows[:, _QRS], template[_QRS]), 0.25),
            "pr": pr,
            "qrs": qrs,
            "qtc": qt / (np.median(rr) / scale) ** (1 / 3),
            "t_size": np.ptp(template[_T_WAVE]),
        }
    )


def _are_ventricular(x: np.ndarray, sums: np.ndarray, centres: np.ndarray, fs: float) -> np.ndarray:
    """For each beat, whether it is a heart's and no P wave, as `decompose` judges a frame's."""
    verdicts = []
    for piece in np.array_split(centres, 1 + len(centres) // _MOST_MARKED):
        seen, span = seen_at(x, piece), slice(max(0, int(piece[0] - fs)), int(piece[-1] + fs))
        has_heart = shows_a_heart(x[:, span], complex_similarity(sums, seen, piece, fs), fs)
        verdicts.append(has_heart & ~are_p_waves(sums, piece, seen, fs))
    return np.concatenate(verdicts)


def _similarity(rows: np.ndarray, template: np.ndarray) -> np.ndarray:
    """The correlation of each row with the template, once both have lost their straight line."""
    line = np.linalg.qr(np.vander(np.arange(len(template)), 2))[0]
    rows, template = (each - each @ line @ line.T for each in (rows, template))
    return rows @ template / (np.linalg.norm(rows, axis=1) * np.linalg.norm(template) + 1e-12)


def _of_intervals(
    every: np.ndarray, counts: np.ndarray, is_usual: np.ndarray, scale: float
) -> dict[str, float]:
    """`every` is on an adult's time scale, which is `scale` times as slow as the real one."""
    rr, pairs = every[counts], counts[1:] & counts[:-1]
    ratios = every / median_filter(every, 7, mode="mirror")
    usual, changes = np.median(rr), np.diff(every)[pairs]
    steps, rates = np.abs(changes) / usual, 60 * scale / median_filter(rr, 5, mode="mirror")
    features = {
        "heart_rate": 60 * scale / usual,
        "slowest_rate": rates.min(),
        "fastest_rate": rates.max(),
    }
    if not pairs.any():
        return features
    is_early = ratios < _PREMATURE
    is_normal = (np.abs(ratios - 1) < 1 - _PREMATURE) & is_usual[1:] & is_usual[:-1]
    normal_steps = steps[(is_normal[1:] & is_normal[:-1])[pairs]]
    # Unlike a false beat, a premature one is followed by a pause, and is like its neighbours.
    jumps = (np.minimum(np.r_[1, ratios[:-2]], ratios[1:]) - ratios[:-1])[pairs]
    cells = np.unique(np.round(np.array([every[1:][pairs], changes]) / 0.025), axis=1)
    near = np.abs(rr[:500, np.newaxis] - rr[:500]) < 0.03
    np.fill_diagonal(near, False)
    earlier, later = (each[pairs] - each[pairs].mean() for each in (every[:-1], every[1:]))
    return features | {
        "rr_variation": rr.std() / rr.mean(),
        "rmssd": np.sqrt(np.mean(changes**2)) / scale,
        "pnn50": np.mean(np.abs(changes) > 0.05 * scale),
        "median_rr_change": np.median(steps),
        "least_rr_change": uniform_filter1d(steps, 6).min(),
        "rr_entropy": np.log(
            (near[:-1, :-1].sum() + 1)
            / ((near[:-1, :-1] & near[1:, 1:]).sum() + 0.5)
            * 0.06
            / rr.mean()
        ),
        "rr_scatter": cells.shape[1] / len(changes),
        "rr_correlation": earlier @ later / np.sqrt((earlier @ earlier) * (later @ later)),
        "regular_share": np.mean(np.abs(ratios[counts] - 1) < 0.03),
        "normal_rr_change": np.median(normal_steps) if len(normal_steps) else np.median(steps),
        "premature_share": is_early[counts].mean(),
        "most_premature": 1 - ratios[counts].min(),
        "clearest_premature": jumps.max(),
        "longest_pause": ratios[counts].max(),
    }


def _of_atria(
    rows: np.ndarray, template: np.ndarray, rr_before: np.ndarray, scale: float
) -> dict[str, float]:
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
        "atrial_frequency": scale * frequencies[band][spectrum[band].argmax()],
        "atrial_concentration": spectrum[band].sum()
        / spectrum[(frequencies >= 2) & (frequencies <= 30)].sum(),
    }
