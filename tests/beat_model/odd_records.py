"""Small records with everything wrong with them at once, each made from a seed."""

from functools import cache

import numpy as np

from skbw.datasets import make_ecg


def odd_record(seed, most=2500):
    """Signals of at most about `most` samples in all, their rate, and a `time_scale`."""
    rng = np.random.default_rng(seed)
    fs = float(rng.choice([20, 23.7, 50, 77, 100, 128, 181, 250, 360, 513.625, 1000, 8000]))
    n_leads = int(rng.choice([1, 1, 1, 2, 2, 3, 4, 12]))
    seconds = rng.choice([0.02, 0.3, 1.5, 4, 8, 14]) * rng.uniform(0.3, 1.3)
    n = max(1, min(round(seconds * fs), most // n_leads))
    x = _leads(rng, n_leads, n, fs)
    for _ in range(rng.integers(5)):
        _spoil(rng, x[rng.integers(n_leads)] if rng.random() < 0.7 else x, fs)
    if n_leads > 2 and rng.random() < 0.5:
        x[2] = x[1] - x[0]
    if rng.random() < 0.2:
        step = rng.choice([0.005, 0.2])
        x = np.round(x / step) * step
    x = (x + rng.choice([0, 0, 5, -3e4])) * rng.choice([1, 1, 1, -1e3, 1e-3, 1e-12, 1e12, 1e20])
    if rng.random() < 0.1:
        x[0] *= rng.choice([1e-6, 1e6])
    scales = [each for each in (0.25, 1, 2, 5, 12) if fs / each >= 20]
    return x, fs, "auto" if rng.random() < 0.6 else float(rng.choice(scales))


@cache
def _ecgs():
    return make_ecg(8, duration=20, fs=250, n_leads=12, random_state=0)


def _leads(rng, n_leads, n, fs):
    t, kind = np.arange(n) / fs, rng.random()
    if kind < 0.1:
        return rng.normal(size=(n_leads, n))
    if kind < 0.15:
        return np.zeros((n_leads, n))
    if kind < 0.25:
        return np.sin(2 * np.pi * rng.uniform(0.2, 8, (n_leads, 1)) * t)
    if kind < 0.3:
        return np.tile(1.0 * (t % rng.uniform(0.1, 2) < 0.03), (n_leads, 1))
    ecg = _ecgs()[rng.integers(8)]
    at = (t * rng.choice([0.5, 1, 1, 1, 2.5, 7]) + rng.random()) * 250 % 4999
    x = np.array([np.interp(at, np.arange(5000), lead) for lead in ecg[:n_leads]])
    return x + rng.choice([0, 1]) * np.sin(rng.uniform(0.5, 9, (n_leads, 1)) * t)


def _spoil(rng, x, fs):
    n = x.shape[-1]
    near = min(n - 1, int(rng.exponential(0.2) * fs))
    start = rng.choice([0, near, n - 1 - near, rng.integers(n)])
    span = slice(start, start + rng.choice([1, 2, 1 + int(rng.exponential(0.6) * fs), n]))
    size, t = rng.choice([0.7, -3, 10, -300]), np.arange(n - start) / fs
    match rng.integers(9):
        case 0 | 1:
            x[..., span] = np.nan
        case 2:
            x[..., span] = x[..., start, np.newaxis]
        case 3:
            x[..., span] = rng.choice([0, size])
        case 4:
            x[..., span] += size
        case 5:
            x[..., start:] += size * np.exp(-t / rng.choice([0.1, 1, 1e3]))
        case 6:
            x += size / 5 * np.sin(2 * np.pi * rng.choice([50, 60]) * np.arange(n) / fs + 1)
        case 7:
            x[..., rng.random(n) < rng.choice([0.02, 0.5, 0.95])] = np.nan
        case 8:
            x[..., span] += rng.normal(0, abs(size), x[..., span].shape)
