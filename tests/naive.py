"""Slow, plain twins of the kernels, to be checked against the papers by eye."""

from fractions import Fraction

import numpy as np


def moving_average(x, window):
    reaches = [min(window // 2, i, len(x) - 1 - i) for i in range(len(x))]
    return np.array([np.mean(x[i - r : i + r + 1]) for i, r in enumerate(reaches)])


def sma(x, window, M, k, reading):
    """Hu, Xiao and Zhang (2011), section 2.3, for whole numbers and in exact arithmetic."""
    x, half = [int(value) for value in x], window // 2
    windows = (x[max(0, i - half) : i + half + 1] for i in range(len(x)))
    return np.array([_statistical_mean(values, M, k, reading) for values in windows])


def _statistical_mean(values, M, k, reading):
    low, high = min(values), max(values)
    if low == high:
        return low
    homes = [
        {b for b in range(M) if b * (high - low) <= M * (v - low) <= (b + 1) * (high - low)}
        for v in values
    ]
    counts = [sum(Fraction(1, len(home)) for home in homes if b in home) for b in range(M)]
    taken = _merged_bins(counts, k) if reading == "merged" else _fullest_bins(counts, k)
    if reading != "chosen":
        taken = set(range(min(taken), max(taken) + 1))
    return np.mean([v for v, home in zip(values, homes, strict=True) if home & taken])


def _fullest_bins(counts, k):
    mean = sum(b * count for b, count in enumerate(counts)) / sum(counts)
    ranks = {b: (count, -abs(b - mean)) for b, count in enumerate(counts) if count}
    least = sorted(ranks.values(), reverse=True)[:k][-1]
    return {b for b, rank in ranks.items() if rank >= least}


def _merged_bins(counts, k):
    regions = [(count, {b}) for b, count in enumerate(counts) if count]
    while True:
        regions.sort(key=lambda region: -region[0])
        sizes = [size for size, _ in regions]
        tied = next((size for size in sizes[:k] if sizes.count(size) > 1), None)
        if tied is None:
            return set().union(*(bins for _, bins in regions[:k]))
        joined = set().union(*(bins for size, bins in regions if size == tied))
        regions = [region for region in regions if region[0] != tied]
        regions.append((tied * sizes.count(tied), joined))


def local_regression(y, span, degree, rounds=0):
    """Cleveland (1979), with a least-squares fit at every sample."""
    n, robust = len(y), np.ones(len(y))
    for done in range(rounds + 1):
        fitted = np.array(y, float)
        for i in range(n):
            near = np.argsort(np.abs(np.arange(n) - i), kind="stable")[:span]
            distance = (near - i) / np.abs(near - i).max()
            weights = (1 - np.abs(distance) ** 3) ** 3 * robust[near]
            if np.count_nonzero(weights > 1e-12) > degree:
                fitted[i] = np.polyfit(distance, y[near], degree, w=np.sqrt(weights))[-1]
        if done < rounds:
            scaled = np.abs(y - fitted) / (6 * np.median(np.abs(y - fitted)))
            robust = np.where(scaled < 1, (1 - scaled**2) ** 2, 0)
    return fitted


def lms(x, gain, weight):
    """The weight that each sample meets."""
    weights = []
    for value in x:
        weights.append(weight)
        weight += gain * (value - weight)
    return np.array(weights)


def mirror(x, margin, trend):
    """Take an end's slope off, mirror, and put it back."""
    at, wide = np.arange(len(x)), np.arange(-margin, len(x) + margin)

    def along(part):
        slope = (
            np.polyfit(at[part], x[part], 1)[0] if len(at[part]) > 1 and 2 * len(x) >= trend else 0
        )
        return np.pad(x - slope * at, margin, "symmetric") + slope * wide

    return np.where(wide < 0, along(slice(trend)), along(slice(max(0, len(x) - trend), None)))


def whittaker(y, weights, penalty):
    differences = np.diff(np.eye(len(y)), 2, axis=0)
    return np.linalg.solve(np.diag(weights) + penalty * differences.T @ differences, weights * y)
