"""When a kernel runs as Python and when as machine code, and what becomes of its cache."""

import importlib.util
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_array_equal

import skbw
from skbw import _kernels
from skbw._kernels import BIG, _machine_code, job_of
from skbw.cli import _compile, main

TOYS = """
from typing import NamedTuple
import numpy as np
from skbw._kernels import kernel, summing_kernel
from skbw._kernels import compiled_as

class Pair(NamedTuple):
    gain: float
    values: np.ndarray

@compiled_as(lambda: True)
def is_compiled():
    return False

@summing_kernel
def _add_once(pair):
    for i in range(len(pair.values)):
        pair.values[i] += pair.gain
    return is_compiled()

@kernel
def add(values, times=1):
    pair = Pair(1.0, values)
    compiled = False
    for _ in range(times):
        compiled = _add_once(pair)
    return compiled, pair

@kernel
def inverse(x):
    return 1.0 / x

@kernel
def pick(values, i):
    return values[i]
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Load the toy kernels as a new process would. Their cache lasts for the test."""
    monkeypatch.delenv("SKBW_COMPILE")
    monkeypatch.delenv("SKBW_QUIET")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    monkeypatch.setattr(_machine_code, "failed_saves", [])
    (tmp_path / "toys.py").write_text(TOYS)

    def load():
        monkeypatch.setattr(_kernels, "_seen", 0)
        monkeypatch.setattr(_machine_code, "has_told", False)
        spec = importlib.util.spec_from_file_location("toys", tmp_path / "toys.py")
        monkeypatch.setitem(sys.modules, "toys", toys := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(toys)
        return toys

    return load


def runs_compiled(toys, size=10, times=1):
    compiled, pair = toys.add(np.zeros(size), times=times)
    assert_array_equal(pair.values, times)
    return compiled


def test_small_work_is_not_compiled_and_big_work_is(start, caplog, monkeypatch):
    toys = start()
    assert not runs_compiled(toys) and not caplog.messages
    assert runs_compiled(toys, size=BIG)
    assert toys.inverse(4.0) == 0.25 and toys.inverse._compiled.signatures  # it joins the wait
    (line,) = caplog.messages
    assert "compiling" in line and "\n" not in line
    assert runs_compiled(start()) and len(caplog.messages) == 1  # from the cache
    monkeypatch.setenv("SKBW_COMPILE", "never")
    assert not runs_compiled(toys, size=BIG)
    monkeypatch.setenv("SKBW_COMPILE", "yes")
    with pytest.raises(ValueError, match="auto, always or never"):
        runs_compiled(toys)


def test_many_small_calls_add_up(start):
    toys = start()
    ways = [runs_compiled(toys, 1000) for _ in range(300)]
    assert not ways[0] and ways[-1] and ways == sorted(ways)


def test_a_big_job_compiles_its_first_small_piece_in_any_thread(start):
    toys = start()
    with job_of(BIG - 1):
        assert not any(runs_compiled(toys, 1000) for _ in range(3))
    with job_of(BIG), ThreadPoolExecutor(1) as thread:
        assert thread.submit(runs_compiled, toys).result()


def test_a_remover_tells_the_size_of_its_whole_batch(start):
    toys, ways = start(), []

    class Toy(skbw.MovingAverageBaseline):
        def _estimate(self, signals):
            ways.append(runs_compiled(toys))
            return signals

    Toy(fs=500).transform(np.zeros((BIG // 5000, 5000)))
    assert len(ways) > 1 and all(ways)


def test_python_checks_bounds(start):
    with pytest.raises(IndexError):
        start().pick(np.zeros(3), 3)


def test_a_numba_that_lacks_a_private_name_costs_only_the_cache(start, monkeypatch):
    monkeypatch.delattr("numba.core.compiler.CompileResult._reduce")
    assert not runs_compiled(start())
    assert [compiles(start()), compiles(start())] == [True, True]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_that_is_forked_during_a_compile_does_not_hang(tmp_path):
    code = """
import os, signal, threading, numpy as np
from numba.core import event
from skbw._kernels.rates import block_means, interpolate
begun = threading.Event()
class Watch(event.Listener):
    on_start = on_end = lambda self, news: begun.set()
event.register("numba:compile", Watch())
threading.Thread(target=block_means, args=(np.ones((1, 4)), 2)).start()
begun.wait()
if os.fork() == 0:
    signal.alarm(60)
    os._exit(int(interpolate(np.ones((1, 2)), 2, 4).sum() != 4))
assert os.wait()[1] == 0
"""
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "SKBW_COMPILE": "always"}
    subprocess.run(
        [sys.executable, "-W", "ignore", "-c", code], env=os.environ | settings, check=True
    )


def test_numbas_own_switch_is_obeyed(start, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert not runs_compiled(start(), size=BIG)


def compiles(toys, value=2.0):
    with job_of(BIG):
        assert toys.inverse(value) == 1 / value
    return bool(toys.inverse._compiled.stats.cache_misses)


def test_a_damaged_cache_is_mended(start, tmp_path):
    assert compiles(start())
    (file,) = tmp_path.rglob("*.nbc")
    whole = file.read_bytes()
    for damaged in b"", whole[: len(whole) // 2], whole[:-99] + bytes(9) + whole[-90:]:
        file.write_bytes(damaged)
        assert [compiles(start()), compiles(start())] == [True, False]


def test_each_type_has_its_own_code(start):
    assert compiles(start(), 2) and compiles(start(), 0.5)
    assert not compiles(start(), 2) and not compiles(start(), 0.5)


def test_a_cache_that_cannot_be_written_is_still_read(start, monkeypatch, tmp_path):
    def write(path, content):
        if tmp_path / "cache" in path.parents:
            raise OSError(30, "Read-only file system")
        return write_bytes(path, content)

    assert compiles(start())
    write_bytes = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", write)
    assert not compiles(start())
    assert compiles(start(), 2) and not compiles(start(), 2)
    assert len(list((tmp_path / "user").rglob("*.nbc"))) == 1


def test_a_full_disk_ends_no_run_but_the_compile_command(start, monkeypatch, tmp_path):
    def refuse(*args):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "replace", refuse)
    assert compiles(start())
    assert not list(tmp_path.glob("cache/*/*"))
    monkeypatch.setattr(_compile, "every_call", lambda: [lambda: compiles(start())])
    result = CliRunner().invoke(main, ["compile"])
    assert result.exit_code == 1 and "No space" in result.stderr


def test_compiled_code_is_kept_until_any_kernel_changes(tmp_path):
    package = Path(skbw.__file__).parent
    shutil.copytree(package, tmp_path / "skbw", ignore=shutil.ignore_patterns("__pycache__"))
    code = "import numpy, skbw._kernels.rates as k; k.block_means(numpy.ones((1, 4)), 2)"
    settings = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "SKBW_COMPILE": "always"}

    def lines_said():
        environment = os.environ | settings | {"SKBW_QUIET": ""}
        said = subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, env=environment, stderr=subprocess.STDOUT
        )
        return said.count(b"compiling")

    assert [lines_said(), lines_said()] == [1, 0]
    (tmp_path / "skbw/_kernels/gaps.py").write_text("")
    assert lines_said() == 1
