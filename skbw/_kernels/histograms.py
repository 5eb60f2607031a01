"""The moving average of the samples in a histogram's fullest bins.

Windows are taken a tile at a time, a column each: a loop across windows vectorises, and one
across the few bins of a window does not.
"""

from typing import Any

import numpy as np
from numpy import int32, int64, uint64

from skbw._kernels import kernel
from skbw._kernels.lanes import across, choose, lanes

BETWEEN, CHOSEN, MERGED = range(3)

# A sample this near a bin's edge, in bins, is on it. Quantised samples lie at simple fractions
# of a bin, so the margin is irrational: rounding cannot carry one across.
EDGE = np.pi * 1e-5
_TILE = 160
_UNROLL = 8  # samples of a window that are summed between two stores
_VECTOR = 32  # a window is padded to a multiple of this, so that its loops have no scalar tail


@kernel
def histogram_average(
    signals: np.ndarray, half: int, n_bins: int, k: int, reading: int
) -> np.ndarray:
    """The mean of the samples in and between the `k` fullest bins of each window."""
    n = signals.shape[1]
    half, means = min(half, n), np.empty(signals.shape)
    weights, words = _rows(n_bins), np.zeros(n_bins, np.int64)
    for row in range(len(signals)):
        x = signals[row]
        lows, highs = _extremes(x, half)
        scales, padded = np.empty(n), np.full(n + 2 * half + _VECTOR, np.nan)
        for i in range(n):
            padded[uint64(i + half)] = x[i]
            scale = n_bins / (highs[i] - lows[i])
            scales[i] = scale if scale < 1e300 else 0.0  # 0 for a flat window
        for at in range(0, n, _TILE):
            size = min(_TILE, n - at)
            _histograms(padded, half, at, size, lows, scales, words, weights)
            spans = _merged_spans(weights, k) if reading == MERGED else _fullest_spans(weights, k)
            sums = _rows(2)
            if reading == CHOSEN:
                _sum_chosen(padded, half, at, size, lows, scales, spans, weights, sums)
            else:
                _sum_between(padded, half, at, size, lows, scales, spans, sums)
            for i in range(size):
                mean = sums[0, i] / max(1.0, sums[1, i])
                means[row, at + i] = lows[at + i] + (mean if scales[at + i] else 0.0)
    return means


@kernel
def _rows(count: int) -> np.ndarray:
    """Rows of zeros, a tile wide, that start on a cache line. A store across two is slow."""
    block = np.zeros(count * _TILE + 8)
    start = -np.int64(block.ctypes.data // 8) % 8
    return block[start : start + count * _TILE].reshape(count, _TILE)


@kernel
def _extremes(x: np.ndarray, half: int) -> tuple[np.ndarray, np.ndarray]:
    """Each window's least and greatest value, with no branch on the data (van Herk, 1992)."""
    n, width = len(x), 2 * half + 1
    lows, highs = np.empty(n + width), np.empty(n + width)
    for block in range(0, n, width):
        low, high = np.inf, -np.inf
        for i in range(block + width - 1, block - 1, -1):
            value = x[min(max(i - half, 0), n - 1)]
            low, high = min(low, value), max(high, value)
            lows[i], highs[i] = low, high
        low, high = np.inf, -np.inf
        for i in range(block + 1, block + width):
            value = x[min(i + half, n - 1)]
            low, high = min(low, value), max(high, value)
            lows[i], highs[i] = min(low, lows[i]), max(high, highs[i])
    return lows, highs


@kernel
def _histograms(
    padded: np.ndarray,
    half: int,
    at: int,
    size: int,
    lows: np.ndarray,
    scales: np.ndarray,
    words: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Twice each bin's count, a column a window. A sample on an edge is half in each bin.

    The counts are packed several to a word, and `words` goes from one window to the next. They
    are counted anew only when the least or the greatest value changes.
    """
    n_bins, width, bits = len(weights), 2 * half + 1, 1
    while 2 * width >> bits:
        bits += 1
    per_word = 64 // bits - 1  # a word's last field takes the halves of the next word's first bin
    n_words, used = -(-n_bins // per_word), per_word * bits
    whole = -(-width // _VECTOR) * _VECTOR
    fields, counts = np.empty(whole, np.int64), np.empty(whole, np.int64)
    packed = np.zeros((n_words + 1, size), np.int64)
    for column in range(size):
        i = at + column
        low, scale = lows[uint64(i)], scales[uint64(i)]
        if i == 0 or low != lows[uint64(i - 1)] or scale != scales[uint64(i - 1)]:
            for j in lanes(whole):
                place = (padded[uint64(i + j)] - low) * scale
                fields[j], counts[j] = _field(choose(j < width, place, np.nan), n_bins, bits)
            for word in range(n_words):
                total = 0
                for j in lanes(whole):
                    total += _shifted(fields[j] - word * used, counts[j], used)
                words[word] = packed[word + 1, column] = across(total)
        else:
            old, lost = _field((padded[uint64(i - 1)] - low) * scale, n_bins, bits)
            new, won = _field((padded[uint64(i + width - 1)] - low) * scale, n_bins, bits)
            for word in range(n_words):
                words[word] += _shifted(new - word * used, won, used)
                words[word] -= _shifted(old - word * used, lost, used)
                packed[word + 1, column] = words[word]
    mask = (1 << bits) - 1
    for b in range(n_bins):
        before, own, shift = packed[b // per_word], packed[b // per_word + 1], b % per_word * bits
        weight, carried = weights[b], 0 if shift else mask
        for column in lanes(size):
            weight[column] = int32(
                (own[column] >> shift & mask) + (before[column] >> used & carried)
            )


@kernel
def _field(place: Any, n_bins: int, bits: int) -> tuple[Any, Any]:
    """The first bit of a sample's bin, and what it adds there: 2, or 1 to it and to the next."""
    present, top = place == place, n_bins - 0.5
    place = choose(present, place, 0.0)
    below, above = int32(place - EDGE), int32(choose(place + EDGE < top, place + EDGE, top))
    return int64(choose(present, below * bits, -1)), choose(below == above, 2, 1 + (1 << bits))


@kernel
def _shifted(field: Any, count: Any, used: int) -> Any:
    return choose((field >= 0) & (field < used), count << field, 0)


@kernel
def _fullest_spans(weights: np.ndarray, k: int) -> np.ndarray:
    """Three rows: the first and the last of the `k` fullest bins, and the least rank among them.

    A weight becomes a rank: of two equal bins, the one nearer the histogram's mean is ahead.
    """
    n_bins, size = weights.shape
    spans, leading = _rows(3), _rows(k)
    total, moment, rank = _rows(1)[0], _rows(1)[0], _rows(1)[0]
    for b in range(n_bins):
        weight = weights[b]
        for i in lanes(size):
            total[i] += weight[i]
            moment[i] += b * weight[i]
    for b in range(n_bins):
        weight = weights[b]
        for i in lanes(size):
            rank[i] = weight[i] = weight[i] * n_bins * total[i] - abs(b * total[i] - moment[i])
        for place in range(k):  # an insertion sort, with no branch
            held = leading[place]
            for i in lanes(size):
                excess = choose(rank[i] > held[i], rank[i] - held[i], 0.0)
                held[i], rank[i] = held[i] + excess, rank[i] - excess
    first, last, least, passed = spans[0], spans[1], spans[2], _rows(1)[0]
    for i in lanes(size):
        least[i] = choose(leading[k - 1, i] > 0.5, leading[k - 1, i], 0.5)  # never an empty bin
    for b in range(n_bins):
        weight = weights[b]
        for i in lanes(size):
            taken = choose(weight[i] >= least[i], 1.0, 0.0)
            passed[i] += taken
            last[i] += taken * (b - last[i])
            first[i] += choose(passed[i] == 0, 1.0, 0.0)
    return spans


@kernel
def _merged_spans(weights: np.ndarray, k: int) -> np.ndarray:
    """The span of the `k` fullest regions, once no two of the leading ones are equal."""
    n_bins, size = weights.shape
    spans, weight, highest = _rows(3), np.empty(n_bins, np.int64), np.empty(n_bins, np.int64)
    for i in range(size):
        for b in range(n_bins):
            weight[b], highest[b] = weights[b, i], b
        first, last, least, taken = n_bins, 0, 2**62, 0
        while taken < k:
            best, at = 0, 0
            for b in range(n_bins):
                if best < weight[b] < least:
                    best, at = weight[b], b
            if best == 0:
                break
            for b in range(at + 1, n_bins):
                if weight[b] == best:
                    weight[at], weight[b] = weight[at] + best, 0
                    highest[at] = max(highest[at], highest[b])
            if weight[at] > best:  # queue them again
                first, last, least, taken = n_bins, 0, 2**62, 0
            else:
                first, last = min(first, at), max(last, highest[at])
                least, taken = best, taken + 1
        spans[0, i], spans[1, i] = first, last
    return spans


@kernel
def _sum_between(
    padded: np.ndarray,
    half: int,
    at: int,
    size: int,
    lows: np.ndarray,
    scales: np.ndarray,
    spans: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add up each window's heights above its least, within its span of bins; and count them."""
    width, limits = 2 * half + 1, _rows(3)
    low, bottom, top, total, count = limits[0], limits[1], limits[2], sums[0], sums[1]
    for i in lanes(size):
        low[i] = lows[uint64(at + i)]
        bottom[i] = (spans[0, i] - EDGE) / scales[uint64(at + i)]
        top[i] = (spans[1, i] + 1 + EDGE) / scales[uint64(at + i)]
    for first in range(0, width, _UNROLL):
        for i in lanes(size):
            part = number = 0.0
            for j in range(_UNROLL):
                height = padded[uint64(at + first + i + j)] - low[i]
                inside = (height >= bottom[i]) & (height <= top[i]) & (first + j < width)
                part, number = (
                    choose(inside, part + height, part),
                    choose(inside, number + 1, number),
                )
            total[i] += part
            count[i] += number


@kernel
def _sum_chosen(
    padded: np.ndarray,
    half: int,
    at: int,
    size: int,
    lows: np.ndarray,
    scales: np.ndarray,
    spans: np.ndarray,
    ranks: np.ndarray,
    sums: np.ndarray,
) -> None:
    """As `_sum_between`, over each run of chosen bins in turn."""
    runs, left = np.empty((2, size)), True
    while left:
        left = False
        for i in range(size):
            first = last = int(spans[0, i])
            while last < spans[1, i] and ranks[last + 1, i] >= spans[2, i]:
                last += 1
            runs[0, i], runs[1, i] = first, last if first <= spans[1, i] else -2
            last += 1
            while last < spans[1, i] and ranks[last, i] < spans[2, i]:
                last += 1
            spans[0, i], left = last, left or last <= spans[1, i]
        _sum_between(padded, half, at, size, lows, scales, runs, sums)
