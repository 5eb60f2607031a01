"""Steps and pops of an electrode: an abrupt edge, after which the level does not come back.

Every wave of the heart comes back within half a second, which is what tells the two apart.
"""

import numpy as np

from skbw._kernels import kernel
from skbw.beat_model.grid import QRS, bridge_complexes
from skbw.beat_model.parameters import Parameters
from skbw.beat_model.windows import median, medians_of_five

_EDGE_REACH = 6  # bins from an edge's steepest point to either end


@kernel
def find_steps(
    levels: np.ndarray,
    raw: np.ndarray,
    seen: np.ndarray,
    height: float,
    least: tuple[float, float],
    p: Parameters,
) -> np.ndarray:
    """Rows of the last bin before each step and the first after it.

    `least` holds the least height of a plain edge, and of one that may be part of a QRS complex.
    """
    y, n = medians_of_five(levels), len(levels)  # a narrow QRS complex is no edge
    side = round(p.plateau / p.bin_width)
    steps, count, free = np.empty((n // 2, 2), np.int64), 0, 0
    for i in range(3, n - 4):
        slope = y[i + 1] - y[i]
        if abs(slope) * 3 <= min(least[0], 1.0) * height or i < free:
            continue
        if abs(slope) <= abs(y[i] - y[i - 1]) or abs(slope) < abs(y[i + 2] - y[i + 1]):
            continue
        a, b = i, i + 1
        while a > max(i - _EDGE_REACH, free, 2) and (y[a] - y[a - 1]) / slope > p.edge_flank:
            a -= 1
        while b < min(i + _EDGE_REACH, n - 3) and (y[b + 1] - y[b]) / slope > p.edge_flank:
            b += 1
        # A gap's line is no level: the edge may be half a QRS complex, unless it is far too tall.
        is_gross = abs(y[b] - y[a]) > p.gross * height and _share(seen[a : b + 1]) == 1
        shown = min(_share(seen[max(0, a - side) : a + 1]), _share(seen[b : b + side]))
        if shown < p.least_seen and not is_gross:
            continue
        is_abrupt = slope / (y[b] - y[a]) > p.abrupt_edge
        # An edge in a QRS complex may be the start of an ST shift, so it must be taller.
        overshoot, middle = 0.0, (raw[a - 2] + raw[b + 2]) / 2
        for j in range(a - 2, b + 3):
            overshoot = max(overshoot, abs(raw[j] - middle))
        is_plain = overshoot < p.plain_edge * abs(y[b] - y[a]) and b - a <= 4
        needed = (least[0] if is_plain else least[1]) * height
        if _is_plateau(y, a, b, height, p) or (is_abrupt and _lasts(y, a, b, needed, height, p)):
            # A tall edge has rounded corners, which would be left as waves.
            gentle = np.sign(slope) * p.least_step * height / 3
            while a > max(i - 2 * _EDGE_REACH, free, 2) and (y[a] - y[a - 1]) / gentle > 1:
                a -= 1
            while b < min(i + 2 * _EDGE_REACH, n - 3) and (y[b + 1] - y[b]) / gentle > 1:
                b += 1
            steps[count, 0], steps[count, 1], count, free = a, b, count + 1, b
    return steps[:count]


@kernel
def _share(seen: np.ndarray) -> float:
    total = 0.0
    for value in seen:
        total += value
    return total / len(seen)


@kernel
def may_have_steps(
    levels: np.ndarray, seen: np.ndarray, largest: np.ndarray, heights: np.ndarray, p: Parameters
) -> np.ndarray:
    """For each lead, whether it has a step or any change that could be a plateau's edge."""
    result = np.empty(len(levels), np.bool_)
    for lead in range(len(levels)):
        y, height = levels[lead], heights[lead]
        least = p.least_raw_step, p.least_raw_step_in_qrs
        result[lead] = len(find_steps(y, y, seen[lead], height, least, p)) > 0
        for swing in largest[lead]:
            result[lead] |= swing > p.plateau_height * height
    return result


@kernel
def _is_plateau(y: np.ndarray, a: int, b: int, height: float, p: Parameters) -> bool:
    """An edge much taller than the beats need only stand for longer than the top of a wave."""
    jump, side = y[b] - y[a], round(p.plateau / p.bin_width)
    if abs(jump) < p.plateau_height * height:
        return False
    for i in range(max(0, a - side), min(len(y), b + side)):
        rise = (y[i] - y[a]) / jump
        if not a < i < b and abs(rise - (i >= b)) > p.plateau_ripple:
            return False
    return min(a, len(y) - b) >= side


@kernel
def _lasts(y: np.ndarray, a: int, b: int, least: float, height: float, p: Parameters) -> bool:
    """Whether the edge dwarfs all others near it, and the level stays away after it."""
    side = round(p.step_side / p.bin_width)
    first, last, sign = max(0, a - side), min(len(y) - 1, b + side), np.sign(y[b] - y[a])
    if min(a - first, last - b) < side * 0.7:
        return False
    before, after = (y[a] - y[first]) / (a - first), (y[last] - y[b]) / (last - b)
    jump = sign * (y[b] - y[a] - (b - a) * (before + after) / 2)
    # The level may come back as a pop settles, but not as fast as a wave does.
    is_tall = jump > p.plateau_height * height
    settling = p.step_settling * jump * (1.5 if is_tall else 1.0)
    if jump < least or min(sign * after, sign * (after - before)) * side < -settling:
        return False
    if sign * before * side < -p.step_settling * jump / 2 or (
        sign * (y[last] - y[first]) < 0 and not is_tall
    ):
        return False
    if sign * (median(y[b : last + 1]) - median(y[first : a + 1])) < jump - settling * 2 / 3:
        return False
    # An edge that starts or ends on the top of a wide QRS complex is one of its flanks.
    near = median(y[b : b + 11]) - median(y[max(0, a - 10) : a + 1]) - 5 * (before + after)
    if sign * near < 0.7 * jump:
        return False
    rival = max(_tallest_edge(y[first : a + 1], before), _tallest_edge(y[b : last + 1], after))
    return jump > p.step_contrast * rival


@kernel
def _tallest_edge(y: np.ndarray, slope: float) -> float:
    """The largest change in three bins, less the slope, of a median that even a wide QRS leaves."""
    medians, tallest = np.empty(len(y)), 0.0
    for i in range(len(y)):
        medians[i] = median(y[max(0, i - 5) : i + 6])
    for i in range(len(y) - 3):
        tallest = max(tallest, abs(medians[i + 3] - medians[i] - 3 * slope))
    return tallest


@kernel
def allow_jumps_in_gaps(y: np.ndarray, seen: np.ndarray, jumps: np.ndarray, p: Parameters) -> None:
    """Let the level jump within each gap that it leaves much higher or lower than it entered."""
    side, last = round(p.plateau / p.bin_width), -1
    for i in range(len(y)):
        if seen[i] > 0:
            if last >= 0 and i - last > 1:
                change = (median(y[i : i + side]) - median(y[max(0, last - side) : last + 1])) ** 2
                jumps[(last + i) // 2] += change * (change / (1 + change)) ** 4
            last = i


@kernel
def allow_edge(
    times: np.ndarray, start: float, stop: float, height: float, seen: np.ndarray, jumps: np.ndarray
) -> None:
    """Let the level jump where a step was taken off, since its height was only a guess."""
    first = last = 0
    for i in range(len(times)):
        first, last = first + (times[i] < start), last + (times[i] < stop)
        seen[i] *= not start <= times[i] < stop
    jumps[max(first + last - 1, 0) // 2] += height**2


@kernel
def allow_jumps_at_steps(
    rest: np.ndarray,
    y: np.ndarray,
    seen: np.ndarray,
    kinds: np.ndarray,
    jumps: np.ndarray,
    marks: np.ndarray,
    p: Parameters,
) -> None:
    """Let the level jump at each step that shows once the templates are off, and mark its bins."""
    in_view = find_steps(rest, y, seen, 1.0, (p.least_step, p.least_step_in_qrs), p)
    for edges in (in_view, steps_under_complexes(rest, seen, kinds, p)):
        for k in range(len(edges)):
            a, b = edges[k, 0], edges[k, 1]
            for i in range(a, b if _share(marks[a:b]) == 0 else a):
                jumps[i], marks[i] = jumps[i] + (rest[b] - rest[a]) ** 2, 1.0


@kernel
def steps_under_complexes(
    rest: np.ndarray, seen: np.ndarray, kinds: np.ndarray, p: Parameters
) -> np.ndarray:
    """As `find_steps`, for edges that a QRS complex hides: only the levels beside it tell."""
    n, side = len(rest), round(p.step_side / p.bin_width)
    steps, count, a, y = np.empty((n // 2, 2), np.int64), 0, -1, bridge_complexes(rest, kinds)
    for b in range(1, n):
        if kinds[b - 1] != QRS and kinds[b] == QRS:
            a = b - 2
        elif kinds[b - 1] == QRS and kinds[b] != QRS and a >= 0:
            first, last, jump = max(0, a - side), min(n - 1, b + side), y[b] - y[a]
            # The T waves before and after an odd beat can make an edge too, but no lasting one.
            is_far = abs(jump) > p.least_step_in_qrs and (y[last] - y[first]) / jump > 0.5
            is_seen = is_far and _share(seen[first:last]) > p.least_seen
            if is_seen and _lasts(y, a, b, p.least_step_in_qrs, 1.0, p):
                steps[count, 0], steps[count, 1], count = a, b, count + 1
    return steps[:count]
