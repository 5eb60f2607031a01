"""Long recordings are cleaned in blocks, and a killed run leaves nothing for good."""

import os
import subprocess
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from skbw import io
from skbw.cli import _long, _workers
from skbw.datasets import make_noisy_ecg
from skbw.io import _samples
from skbw.io._atomic import clear_leftovers, staged


def snapshot(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


@pytest.fixture(scope="module")
def holter():
    signals = make_noisy_ecg(1, duration=400, fs=100, n_leads=2, random_state=0)[0][0].round(3)
    signals[1, 9000:13_000] = signals[:, 20_010:20_013] = np.nan
    breath = io.Channel("Resp", np.sin(np.arange(10_000) / 20).round(2), 25, "ohm")
    events = {"atr": io.Annotations.from_texts([1, 390], 100, ["N", "V"])}
    return io.Recording(signals, 100, ["I", "II"], "mV", others=[breath], annotations=events)


@pytest.fixture
def in_blocks(monkeypatch):
    def switch():
        monkeypatch.setattr(_long, "LONG", 0)
        monkeypatch.setattr(_long, "_IN_WORK", 30_000)
        monkeypatch.setattr(_samples, "CHUNK_VALUES", 5000)

    return switch


@pytest.mark.filterwarnings("ignore:.*resolution")
@pytest.mark.parametrize(
    ("source", "target", "method"),
    [
        ("hea", "hea", "beatmodel"),
        ("edf", "edf", "beatmodel"),
        ("hea", "edf", "median"),
        ("bdf", "bdf", "movingaverage"),
        ("edf", "hea", "median"),
    ],
)
def test_blocks_give_the_same_files_as_memory(skbw, holter, in_blocks, source, target, method):
    io.write(f"a.{source}", holter)
    line = f"clean a.{source} -m {method} --format {target} -j 3 -o"
    whole = skbw(f"{line} whole/")
    in_blocks()
    blocks = skbw(f"{line} blocks/")
    assert (blocks.exit_code, blocks.output) == (0, whole.output.replace("whole", "blocks"))
    assert snapshot("blocks") == snapshot("whole")


def test_beats_are_warned_of_once_and_progress_moves(skbw, holter, in_blocks, monkeypatch):
    io.write("a.hea", replace(holter, signals=np.sin([np.arange(40_000) / 300] * 2)))
    whole, shares = skbw("clean a.hea -o whole.hea"), []
    in_blocks()
    monkeypatch.setattr(_workers, "report", shares.append)
    assert skbw("clean a.hea -o blocks.hea").stderr == whole.stderr
    assert whole.stderr.count("beats") == 1
    assert len(shares) > 5 and shares == sorted(shares) and shares[-1] == pytest.approx(1)


@pytest.mark.parametrize("suffix", ["hea", "edf"])
def test_memory_is_less_than_one_lead(skbw, in_blocks, suffix):
    signals = np.sin(np.arange(500_000) / 9).round(2)
    io.write(f"a.{suffix}", io.Recording([signals, signals], 500, ["I", "II"], "mV"))
    io.write(f"short.{suffix}", io.Recording(signals[:1000], 500))
    in_blocks()
    skbw(f"clean short.{suffix} -m movingaverage -o out/")  # imports are not counted
    tracemalloc.start()
    try:
        assert skbw(f"clean a.{suffix} -m movingaverage -j 1 -o out/").exit_code == 0
        assert tracemalloc.get_traced_memory()[1] < signals.nbytes / 2
    finally:
        tracemalloc.stop()


KILLED = """
import os, sys
from pathlib import Path
from skbw.io import _atomic

def move(file, target, overwrite, usual=_atomic._move):
    if file.name == sys.argv[1]:
        os._exit(9)
    usual(file, target, overwrite)

_atomic._move = move
with _atomic.staged(Path("out/a.hea"), overwrite=Path("out/a.hea").exists()) as stand_in:
    for name in "a.dat", "a.hea":
        stand_in.with_name(name).write_text("half")
    if sys.argv[1] == "writing":
        os._exit(9)
"""


@pytest.mark.parametrize(
    ("moment", "existed"), [("writing", False), ("a.hea", False), ("a.hea", True)]
)
def test_a_resumed_run_clears_what_a_killed_one_left(skbw, recording, moment, existed):
    io.write("a.hea", recording)
    assert skbw("clean a.hea -m median -o out/").exit_code == 0
    expected = snapshot("out")
    for name in [] if existed else expected:
        Path("out", name).unlink()
    environment = os.environ | {"PYTHONPATH": str(Path(io.__file__).parents[2])}
    assert subprocess.run([sys.executable, "-c", KILLED, moment], env=environment).returncode == 9
    assert list(Path("out").glob(".skbw-*")) and not Path("out/a.hea").exists()
    method = "butterworth" if existed else "median"  # the old output must come back
    assert skbw(f"clean a.hea -m {method} -o out/ --skip-existing").exit_code == 0
    assert snapshot("out") == expected


def test_a_running_write_is_no_leftover(tmp_path):
    with staged(tmp_path / "a.txt", overwrite=False) as stand_in:
        stand_in.write_text("whole")
        clear_leftovers(tmp_path)
    assert snapshot(tmp_path) == {"a.txt": b"whole"}
