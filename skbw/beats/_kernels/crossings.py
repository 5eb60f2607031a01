"""Wave boundaries, from the slope of each beat averaged with its like neighbours.

A flank is a peak of the slope, where the second derivative crosses zero. A wave ends beyond its
outermost true flank, where the slope has all but reached zero or the second derivative crosses
zero again. Only sizes of slopes are compared, so unit, offset and polarity do not matter.
"""

import numpy as np

from skbw._kernels import kernel

NEIGHBOURS = 4  # beats on each side that may be averaged with a beat
NEAR = 10.0  # s: and how far off they may be

_RATE = 250.0  # Hz: the work is done near this rate
_BEFORE = 0.5  # s of a beat's row ahead of its R peak
_AFTER = 0.8  # s after it
_UNLIKE = 0.25  # the most that like complexes differ, as a share of their joint energy

# Smoothing, as the standard deviation of a Gaussian in seconds.
_QRS_SIGMA = 0.004
_P_SIGMA = 0.012
_T_SIGMA = 0.015
# The least slope of a true flank, as a share of the wave's steepest.
_Q_FLANK = 0.06
_S_FLANK = 0.09
_WEAK_FLANK = 0.2  # of P and T, if the steepest flank has no other partner
_STRONG_FLANK = 0.45  # and if it has
# The least slope of a P or T wave.
_FAINTEST = 0.003  # as a share of the QRS complex's
_P_CONTRAST = 2.5  # over that of the noise
# The slope at a boundary, as a share of the outermost flank's.
_QRS_EDGE = 0.12
_P_EDGE = 0.4
_T_EDGE = 0.35
_BROAD_WAVE = 0.15  # of its height: a QRS complex that ends further off its onset may go on
# Durations in seconds. Those of T are from the R peak to a flank, at 60 beats a minute.
_LULL = 0.016  # the longest that the slope stays low within a QRS complex
_P_WIDTH = 0.125  # the most between a wave's flanks
_T_WIDTH = 0.16
_LONGEST_PR = 0.32
_T_EARLIEST = 0.17
_T_USUAL = 0.38
_T_LATEST = 0.58


@kernel
def _zeros(n: int) -> np.ndarray:
    """Quicker to compile than `np.zeros`."""
    x = np.empty(n)
    for i in range(n):
        x[i] = 0.0
    return x


@kernel
def _smooth(x: np.ndarray, sigma: float) -> np.ndarray:
    half = min(int(2.5 * sigma + 0.5), len(x))
    y, total = _zeros(len(x)), 0.0
    for k in range(-half, half + 1):
        tap = np.exp(-0.5 * (k / sigma) ** 2)
        source, target = x[max(k, 0) :], y[max(-k, 0) :]
        for i in range(len(x) - abs(k)):
            target[i] += tap * source[i]
        total += tap
    for i in range(len(y)):
        y[i] /= total
    return y


@kernel
def _level(x: np.ndarray, start: int, length: int) -> float:
    """The mean of a stretch; NaN if it meets a gap or an end."""
    if start < 0 or start + length > len(x):
        return np.nan
    total = 0.0
    for i in range(start, start + length):
        total += x[i]
    return total / length


@kernel
def _slope_rows(x: np.ndarray, beats: np.ndarray, fs: float, step: int) -> np.ndarray:
    """The slope around each beat, less the drift from one beat to the next. NaN where unknown."""
    centre = int(_BEFORE * fs / step)
    rows = np.empty((len(beats), centre + int(_AFTER * fs / step)))
    drift = np.empty(len(beats) + 1)
    drift[0] = drift[len(beats)] = np.nan
    lead, width = int(0.1 * fs), max(1, int(0.04 * fs))
    for b in range(1, len(beats)):
        rise = _level(x, beats[b] - lead, width) - _level(x, beats[b - 1] - lead, width)
        drift[b] = rise * step / (beats[b] - beats[b - 1])
    for b in range(len(beats)):
        before = drift[b + 1] if np.isnan(drift[b]) else drift[b]
        after = before if np.isnan(drift[b + 1]) else drift[b + 1]
        if np.isnan(before):
            before = after = 0.0
        first = beats[b] - centre * step - step // 2
        previous, current = _level(x, first - step, step), _level(x, first, step)
        for k in range(rows.shape[1]):
            following = _level(x, first + (k + 1) * step, step)
            rows[b, k] = (following - previous) / 2 - (before if k < centre else after)
            previous, current = current, following
    return rows


@kernel
def _alike(a: np.ndarray, b: np.ndarray) -> bool:
    difference = energy = 0.0
    for i in range(len(a)):
        if not np.isnan(a[i] + b[i]):
            difference += (a[i] - b[i]) ** 2
            energy += a[i] ** 2 + b[i] ** 2
    return difference < _UNLIKE * energy


@kernel
def _average(
    rows: np.ndarray, beats: np.ndarray, rr: np.ndarray, b: int, fs: float, rate: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean row of beat `b` and its like neighbours, its noise, and the beats in each sample."""
    n = rows.shape[1]
    mean, noise, count = _zeros(n), _zeros(n), _zeros(n)
    start, stop, sign = int((_BEFORE - 0.07) * rate), int((_BEFORE + 0.1) * rate) + 1, 1.0
    for other in range(max(0, b - NEIGHBOURS), min(len(rows), b + NEIGHBOURS + 1)):
        row = rows[other]
        # A beat with less room around it would bring in the waves of the beats beside it.
        if other == b or (
            abs(beats[other] - beats[b]) < NEAR * fs
            and rr[other] > 0.75 * min(rr[b], 1.0)
            and rr[other + 1] > 0.75 * min(rr[b + 1], 1.0)
            and _alike(row[start:stop], rows[b][start:stop])
        ):
            sign = -sign  # what the beats share cancels in a sum of alternating sign
            for k in range(n):
                known = not np.isnan(row[k])
                value = row[k] if known else 0.0
                mean[k] += value
                noise[k] += sign * value
                count[k] += 1.0 if known else 0.0
    for k in range(n):
        share = 1 / max(count[k], 1.0)
        mean[k] *= share
        noise[k] = (noise[k] - sign * mean[k] * (count[k] - 2 * np.floor(count[k] / 2))) * share
    return mean, noise, count


@kernel
def _is_flank(slope: np.ndarray, i: int) -> bool:
    """Whether the slope peaks here. At a low rate the next sample may be on another flank."""
    if slope[i] > 0:
        return slope[i - 1] <= slope[i] >= slope[i + 1]
    return slope[i - 1] >= slope[i] <= slope[i + 1]


@kernel
def _steepest(slope: np.ndarray, start: int, stop: int, sign: float) -> int:
    """The steepest flank from `start` up to `stop`, of the given sign unless 0; -1 if none."""
    best, size = -1, 0.0
    for i in range(max(start, 1), min(stop, len(slope) - 1)):
        here = abs(slope[i])
        if here > size and sign * slope[i] >= 0 and _is_flank(slope, i):
            best, size = i, here * (1 + 1e-6)  # so that rounding never settles a tie
    return best


@kernel
def _edge(slope: np.ndarray, flank: int, stop: int, share: float) -> int:
    """Where a flank has died out, on the way to `stop`."""
    at = flank
    while at < min(stop, len(slope) - 1):
        at += 1
        left = slope[at] / slope[flank]
        if left < share or (left < 0.7 and at + 1 < len(slope) and slope[at + 1] / slope[at] > 1):
            break
    return at


@kernel
def _median(x: np.ndarray) -> float:
    """By counting, which for so few values is quick to run and to compile."""
    lower, upper = -np.inf, np.inf
    for i in range(len(x)):
        below = above = 0
        for j in range(len(x)):
            below += x[j] < x[i]
            above += x[j] > x[i]
        lower = max(lower, x[i]) if 2 * below < len(x) else lower
        upper = min(upper, x[i]) if 2 * above < len(x) else upper
    return (lower + upper) / 2


@kernel
def _qrs_end(signal_slope: np.ndarray, centre: int, least: float, rate: float) -> int:
    """The end of the QRS complex, whose flanks are at least `least` steeper than the wander."""
    wander = _median(signal_slope[centre - int(0.03 * rate) : centre + int(0.24 * rate)])
    slope = np.empty(len(signal_slope))
    for i in range(len(slope)):
        slope[i] = signal_slope[i] - wander
    stop, flank, lull = centre + int(0.16 * rate), centre, 0
    for i in range(centre, stop):
        here = abs(slope[i])
        lull = 0 if here >= least else lull + 1
        if here >= least and _is_flank(slope, i):
            flank = i
        if lull > _LULL * rate and (flank > centre or i > centre + 0.04 * rate):
            break
    return _edge(slope, flank, stop + 1, _QRS_EDGE)


@kernel
def _past_slow_return(slope: np.ndarray, onset: int, offset: int, stop: int, rate: float) -> int:
    """`offset`, or if that is only the floor of a broad last wave, the end of that wave."""
    level = height = 0.0
    for i in range(onset, offset):
        level += slope[i]
        height = max(height, abs(level))
    if abs(level) <= _BROAD_WAVE * height:
        return offset
    flank = _steepest(slope, offset, min(stop, offset + int(0.07 * rate)), -level)
    # It must be steep enough to reach the baseline in 70 ms, as an ST segment is not.
    if flank < 0 or abs(slope[flank]) * 0.07 * rate < abs(level):
        return offset
    return _edge(slope, flank, stop, _T_EDGE)


@kernel
def _last_flank(slope: np.ndarray, start: int, stop: int, width: int, least: float) -> int:
    """The flank that ends a P or T wave, or -1 if none is `least` steep."""
    flank = _steepest(slope, start, stop, 0.0)
    if flank < 0 or abs(slope[flank]) <= least:
        return -1
    # The wave's other flank comes before or after this one. A two-phase wave has both.
    earlier = _steepest(slope, flank - width, flank, -slope[flank])
    later = _steepest(slope, flank + 1, min(stop, flank + width), -slope[flank])
    rival = abs(slope[earlier] / slope[flank]) if earlier >= 0 else 0.0
    needed = min(max(rival, _WEAK_FLANK), _STRONG_FLANK)
    return later if later >= 0 and abs(slope[later] / slope[flank]) > needed else flank


@kernel
def _mirrored(x: np.ndarray, centre: int) -> np.ndarray:
    """`x` backwards from `centre`."""
    y = np.empty(centre + 1)
    for i in range(len(y)):
        y[i] = x[centre - i]
    return y


@kernel
def _p_onset(
    mean: np.ndarray, noise: np.ndarray, onset: int, room: float, least: float, rate: float
) -> int:
    """The samples from the P onset to the QRS onset, at most `room` seconds; 0 if there is no P."""
    slope = _smooth(_mirrored(mean, onset), _P_SIGMA * rate)
    noise = _smooth(_mirrored(noise, onset), _P_SIGMA * rate)
    stop, power = min(int(room * rate), len(slope)), 0.0
    for i in range(stop):
        power += noise[i] ** 2 / stop
    least = max(least, _P_CONTRAST * np.sqrt(power))
    flank = _last_flank(slope, int(0.03 * rate), stop, int(_P_WIDTH * rate), least)
    return _edge(slope, flank, stop, _P_EDGE) if flank >= 0 else 0


@kernel
def _t_offset(mean: np.ndarray, lead: float, rr: np.ndarray, least: float, rate: float) -> int:
    """The samples from the QRS offset to the T offset; 0 if there is no T.

    `mean` starts at the QRS offset, `lead` seconds after the R peak. `rr` holds the intervals
    before and after the beat.
    """
    slope = _smooth(mean, _T_SIGMA * rate)
    pace = np.sqrt(min(rr[0], (rr[0] + rr[1]) / 2, 1.5))  # Bazett's rule
    latest = _T_LATEST * pace + max(0.0, lead - 0.06)  # a wide complex delays the T wave
    latest = min(latest, max(rr[1] - 0.22, 0.62 * rr[1]))  # short of the next P wave
    start, stop = max(0.04, _T_EARLIEST * pace - lead), latest - lead
    likely = np.empty(len(slope))  # a late flank may be a U or P wave's, so it counts for less
    for i in range(len(slope)):
        late = (i / rate + min(lead, 0.06)) / pace - _T_USUAL
        likely[i] = slope[i] / (1 + (max(0.0, late) / 0.08) ** 2)
    flank = _last_flank(likely, int(start * rate), int(stop * rate), int(_T_WIDTH * rate), least)
    last = int((min(latest + 0.12, rr[1] - 0.08) - lead) * rate)
    end = _edge(slope, flank, last, _T_EDGE) if flank >= 0 else 0
    return end if end < last else 0  # or else the next beat cuts the wave short


@kernel
def delineate(x: np.ndarray, beats: np.ndarray, fs: float, found: np.ndarray) -> None:
    """Write P onset, QRS onset, QRS offset and T offset to `found`, (4, n_beats), where found."""
    step = max(1, int(fs / _RATE + 0.5))
    rate, n = fs / step, len(beats)
    rows, centre = _slope_rows(x, beats, fs, step), int(_BEFORE * fs / step)
    rr = np.empty(n + 1)  # beat b lies between rr[b] and rr[b + 1]
    for b in range(n + 1):
        later = min(max(b, 1), n - 1)
        rr[b] = (beats[later] - beats[later - 1]) / fs if n > 1 else 1.0

    # Sample numbers are subtracted before any division, so rounding is the same in every block.
    delays, free_from = np.empty(4), -np.inf
    for b in range(n):
        mean, noise, count = _average(rows, beats, rr, b, fs, rate)
        slope, half = _smooth(mean, _QRS_SIGMA * rate), max(1, int(0.07 * rate))
        main = _steepest(slope, centre - half, centre + half + 1, 0.0)
        if main < 0:
            continue
        steepest = abs(slope[main])
        back, start = _mirrored(slope, centre + half), half + max(0, centre - main)
        onset = centre + half - _qrs_end(back, start, _Q_FLANK * steepest, rate)
        offset = _qrs_end(slope, max(main, centre), _S_FLANK * steepest, rate)
        offset = _past_slow_return(slope, onset, offset, centre + int(0.18 * rate), rate)
        room = min(_LONGEST_PR, (beats[b] + (onset - centre) * step - free_from) / fs, 0.45 * rr[b])
        least = _FAINTEST * steepest
        pr = _p_onset(mean, noise, onset, room, least, rate)
        jt = _t_offset(mean[offset:], (offset - centre) / rate, rr[b : b + 2], least, rate)
        delays[0], delays[1] = onset - pr - centre if pr else 0, onset - centre
        delays[2], delays[3] = offset - centre, offset + jt - centre if jt else 0
        free_from = beats[b] + (offset + jt - centre) * step

        for kind in range(4):
            at, k = beats[b] + int(delays[kind]) * step, centre + int(delays[kind])
            # Where no beat is known beyond it, a gap or an end made the boundary.
            beyond = min(max(k + (half if kind > 1 else -half) // 3, 0), len(count) - 1)
            if delays[kind] and 0 <= at < len(x) and not np.isnan(x[at]) and count[beyond]:
                found[kind, b] = at
