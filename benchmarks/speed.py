"""Time the removers, each beside its peer in the same run.

    python -m benchmarks.speed [TABLE...]

With no argument it prints every table. A time is the median of five runs of the public
`fit_transform`, on one thread, for 400 records of 5000 samples at 500 Hz. The records are cut
from the real ECG that ships with sleepecg, with synthetic wander added.
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from functools import cache, partial
from timeit import repeat

import numpy as np
from scipy.signal import resample_poly
from sleepecg import get_toy_ecg
from threadpoolctl import threadpool_limits

import skbw
from benchmarks import peers
from benchmarks.records import names
from benchmarks.tables import print_tables, row, table
from skbw.benchmark._peers import butterworth, medians
from skbw.datasets import load_ptbxl, load_record, make_noisy_ecg, make_wander

FS = 500


@cache
def records():
    signal, fs = get_toy_ecg()
    signal = resample_poly(signal, FS, int(fs))
    starts = np.linspace(0, len(signal) - 5000, 400, dtype=int)
    wander = make_wander(400, duration=10, fs=FS, random_state=0)
    return signal[starts[:, None] + np.arange(5000)] + wander


@threadpool_limits.wrap(1)
def seconds(run, X, runs=5):
    run(X[:1, ..., :5000])  # compiles
    return np.median(repeat(partial(run, X), number=1, repeat=runs))


def ns(run, X, **options):
    return 1e9 * seconds(run, X, **options) / X.size


def by_turns(*runs):
    """The median time of each pair of a run and its input. Turns even out a busy machine."""
    return np.median([[ns(run, X, runs=1) for run, X in runs] for _ in range(5)], axis=0)


@cache
def real_pieces():
    """Both leads of mitdb/101, of which one has hum, in pieces of 10 s at 500 Hz."""
    leads = load_record("mitdb/101").signals[:, : 1800 * 360]
    return resample_poly(leads, FS, 360, axis=1).reshape(-1, 10 * FS)


def mixed_records():
    """Ten seconds of single leads from five kinds of device, poor ones among them."""
    sources = {
        "mitdb/*": 24,
        "qtdb/*": 20,
        "challenge-2017/*": 50,
        "challenge-2011/*/*": 20,
        "ecgiddb/*/*": 10,
    }
    recordings = [
        load_record(name) for each, count in sources.items() for name in names(each)[:count]
    ]
    return [
        (lead[: round(10 * each.fs)].copy(), each.fs)
        for each in recordings
        for lead in each.signals[:2]
    ]


def jobs():
    def neurokit(fs):
        return lambda X: [peers.neurokit(x, fs) for x in X.reshape(-1, X.shape[-1])]

    def two_medians(X):
        return medians(X[0], 360)

    holter, resting = load_record("mitdb/101").signals, load_ptbxl(folds=[1]).data[:40]
    table("The beat model on", "ns a sample", "Peer", "ns a sample", "Times faster")
    for job, X, fs, name, peer in [
        ("Both leads of mitdb/101 in pieces of 10 s", real_pieces(), FS, "NeuroKit2", neurokit(FS)),
        ("Half an hour of its calm lead", holter[:1], 360, "SciPy's two medians", two_medians),
        ("The same", holter[:1], 360, "NeuroKit2", neurokit(360)),
        ("Half an hour of its lead with hum", holter[1:], 360, "SciPy's two medians", two_medians),
        ("ptb-xl at 100 Hz, 12 leads", resting, 100, "NeuroKit2, lead by lead", neurokit(100)),
    ]:
        ours, theirs = by_turns((skbw.BeatModelBaseline(fs=fs).transform, X), (peer, X))
        row(job, ours, name, theirs, theirs / ours)
    mix, by_rate = mixed_records(), {}
    for lead, fs in mix:
        by_rate.setdefault(fs, []).append(lead)
    size = np.empty((1, sum(len(lead) for lead, _ in mix)))
    ours, theirs = by_turns(
        (lambda _: [skbw.BeatModelBaseline(fs=fs).transform(X) for fs, X in by_rate.items()], size),
        (lambda _: [peers.neurokit(*each) for each in mix], size),
    )
    row(f"{len(mix)} real leads of 10 s, poor ones too", ours, "NeuroKit2", theirs, theirs / ours)


def beside_peers():
    def each(peer, **options):
        return lambda X: [peer(x, FS, **options) for x in X]

    lowess = partial(skbw.MedianLowessBaseline, span=251)
    pairs = [  # a slow peer gets fewer records
        (skbw.ButterworthBaseline(), "`sosfiltfilt`", partial(butterworth, fs=FS), 400),
        (skbw.MedianBaseline(), "SciPy's two medians", each(medians), 400),
        (skbw.WhittakerBaseline(), "pybaselines' `irsqr`", each(peers.irsqr), 100),
        (skbw.SMABaseline(), "vectorised NumPy", each(peers.numpy_sma), 100),
        (skbw.WPTBaseline(), "`wavedec` and `waverec`", partial(peers.wavelets, fs=FS), 400),
        (lowess(), "SciPy and statsmodels", each(peers.statsmodels_lowess), 8),
        (lowess(method="rlowess"), "the same", each(peers.statsmodels_lowess, rounds=5), 2),
        (skbw.EMDBaseline(), "PyEMD at the full rate", each(peers.pyemd), 8),
    ]
    table("Remover", "ns a sample", "Peer", "ns a sample", "Times faster")
    for remover, name, peer, n_records in pairs:
        label = f"`{remover}`"
        run = remover.set_params(fs=FS).fit_transform
        ours, theirs = by_turns((run, records()), (peer, records()[:: 400 // n_records]))
        row(label, ours, name, theirs, theirs / ours)


def all_twenty():
    table("Remover", "ns a sample", "Times a copy", "One record, ms")
    limit = ns(np.copy, records())
    row("A plain copy", limit, 1, "")
    for name, remover in skbw.all_removers().items():
        run = remover(fs=FS).fit_transform
        batch = ns(run, records())
        row(f"`{name}`", batch, batch / limit, 1e3 * seconds(run, records()[:1]))


def threads():
    table("Remover", "Times faster with `n_jobs=2`")
    for remover in skbw.SMABaseline, skbw.BeatModelBaseline:
        one, two = by_turns(
            *((remover(fs=FS, n_jobs=n).fit_transform, real_pieces()) for n in (1, 2))
        )
        row(f"`{remover.__name__}`", one / two)


def in_new_process(code, cache=None):
    """The seconds that `code` takes after the line `begun = now()`, or else in all."""
    timed = f"from time import perf_counter as now; begun = now(); {code}; print(now() - begun)"
    with tempfile.TemporaryDirectory() as empty:
        settings = {"NUMBA_CACHE_DIR": cache or empty, "SKBW_COMPILE": "auto"}
        command = [sys.executable, "-W", "ignore", "-c", timed]
        return float(subprocess.check_output(command, env=os.environ | settings).split()[-1])


def start():
    with tempfile.TemporaryDirectory() as folder:
        path, cache = f"{folder}/record.hea", f"{folder}/cache"
        (twelve,), _ = make_noisy_ecg(1, fs=FS, n_leads=12, random_state=0)
        skbw.io.write(path, skbw.io.Recording(twelve, FS, units="mV"))
        read = f"import skbw; x = skbw.io.read({path!r}, leads=range(12)).signals"
        clean = f"{read}; skbw.remove_baseline(x, {FS})"
        imports = min(in_new_process("import sklearn.base, wfdb") for _ in range(3))
        compile_all = "from skbw.cli import main; main(['compile', '-q'], standalone_mode=False)"
        table("In a new process", "Seconds", "Times the imports")
        for label, taken in {
            "`import sklearn.base, wfdb`": imports,
            "Read and clean 10 s of 12 leads, nothing compiled": in_new_process(clean),
            "`skbw compile`": in_new_process(compile_all, cache),
            "Read and clean them after that": in_new_process(clean, cache),
        }.items():
            row(label, taken, taken / imports)


def extra_megabytes(run, X):
    """The peak of what NumPy and Numba allocate, less the result."""
    tracemalloc.start()
    run(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return round((peak - X.nbytes) / 1e6)


def long():
    signal, fs = get_toy_ecg()
    day = np.tile(signal, (1, 288))
    table("Remover", "24 h at 360 Hz, s", "Time a sample, over a tenth's", "Extra memory, MB")
    for name in "BeatModelBaseline", "ButterworthBaseline", "MedianBaseline":
        run = getattr(skbw, name)(fs=fs).fit_transform
        whole, tenth = (
            ns(run, day[:, : day.size // part], runs=n) for part, n in ((1, 1), (10, 5))
        )
        row(f"`{name}`", whole * day.size / 1e9, whole / tenth, extra_megabytes(run, day))


if __name__ == "__main__":
    os.environ["SKBW_COMPILE"] = "always"
    print_tables(__doc__, jobs, beside_peers, all_twenty, threads, start, long)
