"""What users run today, beyond `skbw.benchmark.peers`.

Each takes one lead and its rate, and returns the cleaned lead.
"""

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from skbw.benchmark._peers import medians


def neurokit(x, fs):
    import neurokit2

    return neurokit2.ecg_clean(x, sampling_rate=fs)


def irsqr(x, fs):
    """A spline through the median at about 60 Hz: the best setting known for these cases."""
    from pybaselines import Baseline

    step = int(fs // 60)
    coarse = signal.resample_poly(x, 1, step, padtype="line")
    options = {"lam": 2000, "quantile": 0.5, "diff_order": 2, "num_knots": int(15 * len(x) / fs)}
    baseline, _ = Baseline().irsqr(coarse, **options)
    return x - np.interp(np.arange(len(x)) / step, np.arange(len(coarse)), baseline)


def numpy_sma(x, fs, M=20, k=3):
    half = round(0.182 * fs) // 2
    windows = sliding_window_view(np.pad(x, half, "edge"), 2 * half + 1)
    low, high = windows.min(axis=1, keepdims=True), windows.max(axis=1, keepdims=True)
    bins = np.minimum(((windows - low) * (M / (high - low + 1e-300))).astype(np.intp), M - 1)
    counts = np.bincount((bins + M * np.arange(len(x))[:, None]).ravel(), minlength=M * len(x))
    fullest = np.argpartition(counts.reshape(-1, M), -k, axis=1)[:, -k:]
    taken = (bins >= fullest.min(axis=1)[:, None]) & (bins <= fullest.max(axis=1)[:, None])
    return x - (windows * taken).sum(axis=1) / taken.sum(axis=1)


def wavelets(x, fs):
    """It takes a batch too."""
    bands = pywt.wavedec(x, "db6", level=round(np.log2(fs / 2)))
    bands[0][:] = 0
    return pywt.waverec(bands, "db6")


def statsmodels_lowess(x, fs, rounds=0):
    from statsmodels.nonparametric.smoothers_lowess import lowess

    baseline = x - medians(x, fs, (1.0, 0.5))
    return x - lowess(baseline, np.arange(len(x)), 251 / len(x), rounds, return_sorted=False)


def pyemd(x, fs):
    from PyEMD import EMD

    modes = EMD()(x)
    crossings = np.count_nonzero(np.diff(modes > 0), axis=1)
    return modes[crossings >= 2 * 0.8 * len(x) / fs].sum(axis=0)
