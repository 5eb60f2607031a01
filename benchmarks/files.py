"""Time and memory to read, write, draw and clean a long record.

    python -m benchmarks.files

Each step runs in a process of its own, so that its peak memory is its own.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.tables import print_tables, row, table
from skbw import io

FS = 250
ITSELF = sys.executable, "-m", "benchmarks.files"
HEADS = "File, MB", "Time, s", "Peak memory, MB"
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
    # Linux's own count. That of `resource` would begin at the parent's peak.
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    size = (path.with_suffix(".dat") if path.suffix == ".hea" else path).stat().st_size
    row(f"{step.capitalize()} {path.name}", size / 2**20, seconds, peak)
    if path.name == FILES[0]:
        io.write(path.with_name("start.npy"), recording)


def steps(hours=6):
    steps = [("read", name) for name in FILES[:3]]
    steps += [(step, name) for name in FILES[3:] for step in ("write", "read")]
    with tempfile.TemporaryDirectory() as folder:
        make_tables(Path(folder), hours)
        table(f"{hours} h of two leads at {FS} Hz", *HEADS)
        for step, name in [*steps, ("write", "out.csv"), ("draw", "lead.png")]:
            print(subprocess.check_output([*ITSELF, step, Path(folder, name)], text=True), end="")


def make_holter(path, hours):
    """Twelve leads with wander and a label each second. Every ten minutes hold the same samples."""
    from skbw.datasets import make_noisy_ecg
    from skbw.io._files import write_contents
    from skbw.io._recording import Contents, lazy_channel

    leads = make_noisy_ecg(1, duration=600, fs=FS, n_leads=12, random_state=0)[0][0].round(3)
    seconds = round(3600 * hours)
    scale = {"physical_range": (-32.768, 32.767), "digital_range": (-32768, 32767)}
    channels = [
        lazy_channel(
            f"ECG{number}",
            seconds * FS,
            lambda start, stop, lead=lead: lead[np.arange(start, stop) % len(lead)],
            FS,
            "mV",
            0.001,
            scale,
        )
        for number, lead in enumerate(leads, 1)
    ]
    labels = {"atr": io.Annotations.from_texts(np.arange(seconds) + 0.5, FS, ["N"] * seconds)}
    contents = Contents(channels, labels, leads=range(12))
    write_contents(path, contents, overwrite=False, note=None, digits=None, drop_identity=False)


def commands(hours=6):
    table(f"{hours} h of twelve leads at {FS} Hz", *HEADS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "holter.hea")
        subprocess.run([*ITSELF, "make", path, str(hours)], check=True)
        size = sum(file.stat().st_size for file in path.parent.iterdir()) / 2**20
        for name, out in {"clean": "out.edf", "report": "out.html", "measure": "out.csv"}.items():
            command = [sys.executable, "-m", "skbw", name, "-q", path, "-o", Path(folder, out)]
            row(
                f"`skbw {name}`",
                size,
                *map(float, subprocess.check_output([*ITSELF, "time", *command]).split()),
            )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["make", path, hours]:
            make_holter(Path(path), float(hours))
        case ["time", *command]:  # from a small process, whose peak the command inherits
            begun = perf_counter()
            subprocess.run(command, check=True)
            print(
                perf_counter() - begun,
                resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024,
            )
        case ["read" | "write" | "draw" as step, path]:
            measure(step, Path(path))
        case _:
            print_tables(__doc__, steps, commands)
