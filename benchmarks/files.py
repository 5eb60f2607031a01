"""Time and memory to read, write and draw a long record.

    python -m tests.benchmarks.files [HOURS]

Each step runs in a process of its own, so that its peak memory is its own.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from skbw import io

FS = 250
FILES = ("seconds.csv", "clock.csv", "iso.csv", "copy.hea", "copy.edf")


def make_tables(folder, hours):
    """Two leads, with three kinds of time column. Every minute holds the same samples."""
    from skbw.datasets import make_ecg

    leads = make_ecg(1, duration=60, fs=FS, n_leads=2, random_state=0)[0]
    tails = [(n // FS, f".{n % FS * 4:03},{a:.3f},{b:.3f}\n") for n, (a, b) in enumerate(leads.T)]
    minute = "".join(f"@{second:02}{tail}" for second, tail in tails)
    for name, day in (("clock.csv", "14/03/2024 "), ("iso.csv", "2024-03-14T")):
        with (folder / name).open("w") as file:
            file.write("time,I (mV),II (mV)\n")
            for m in range(round(60 * hours)):
                file.write(minute.replace("@", f"{day}{m // 60:02}:{m % 60:02}:"))
    seconds = ["".join(f"@{tail}" for _, tail in tails[s * FS :][:FS]) for s in range(60)]
    with (folder / "seconds.csv").open("w") as file:
        file.write("time,I (mV),II (mV)\n")
        for second in range(round(3600 * hours)):
            file.write(seconds[second % 60].replace("@", str(second)))


def measure(step, path):
    recording = None if step == "read" else io.read(path.with_name("start.npy"))
    start = perf_counter()
    if step == "read":
        recording = io.read(path)
    elif step == "write":
        io.write(path, recording)
    else:
        from skbw.plot import plot_baseline

        signal = recording.signals[0]
        plot_baseline(signal, FS, cleaned=signal - np.mean(signal)).figure_.savefig(path)
    seconds = perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    size = (path.with_suffix(".dat") if path.suffix == ".hea" else path).stat().st_size
    print(f"{step:6}{path.name:13}{size / 2**20:6.0f} MB{seconds:7.1f} s{peak:7.0f} MB at peak")
    if path.name == FILES[0]:
        io.write(path.with_name("start.npy"), recording)


def main(hours):
    steps = [("read", name) for name in FILES[:3]]
    steps += [(step, name) for name in FILES[3:] for step in ("write", "read")]
    with tempfile.TemporaryDirectory() as folder:
        make_tables(Path(folder), hours)
        print(f"{hours:g} h of two leads at {FS} Hz", flush=True)
        for step, name in [*steps, ("write", "out.csv"), ("draw", "lead.png")]:
            subprocess.run([sys.executable, __file__, step, Path(folder, name)], check=True)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        measure(sys.argv[1], Path(sys.argv[2]))
    else:
        main(float(sys.argv[1]) if sys.argv[1:] else 24)
