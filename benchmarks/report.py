"""The size of a long record's report, and the time and memory that it takes.

    python -m benchmarks.report [HOURS]

Two records: twelve synthetic leads, and two real ones that run through MIT-BIH records with
arrhythmia and noise again and again.
"""

import os
import subprocess
import sys
import tempfile
from multiprocessing import Process
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.files import make_holter
from skbw import io
from skbw.datasets import load_record

RECORDS = ["mitdb/105", "mitdb/203", "mitdb/207", "mitdb/208", "mitdb/233", "nstdb/118e00"]


def make_real(path, hours):
    signals = np.hstack([load_record(name).signals for name in RECORDS])
    samples = np.arange(round(hours * 3600 * 360)) % signals.shape[1]
    io.write(path, io.Recording(signals[:, samples], 360, ["ECG1", "ECG2"], "mV"))


def main(hours):
    for name, make in [("2 real leads, 360 Hz", make_real), ("12 leads, 250 Hz", make_holter)]:
        with tempfile.TemporaryDirectory() as folder:
            path, page = Path(folder, "holter.hea"), Path(folder, "report.html")
            maker = Process(target=make, args=(path, hours))  # or the command inherits its peak
            maker.start()
            maker.join()
            command = [sys.executable, "-m", "skbw", "report", "-q", path, "-o", page]
            start = perf_counter()
            _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
            seconds, peak = perf_counter() - start, usage.ru_maxrss / 1024
            if status:
                sys.exit(f"The report on {name} failed.")
            size = page.stat().st_size / 1e6
            print(f"{name:22}{size:6.2f} MB{seconds:7.0f} s{peak:7.0f} MB at peak", flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 24)
