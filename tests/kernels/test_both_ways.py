"""skbw's own kernels, as Python and as machine code."""

import gc
import os
import pkgutil
import subprocess
import sys
from importlib import import_module

import numba
import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import skbw
from skbw._kernels import Kernel
from skbw.cli import _compile, main

REMOVERS = [remover() for remover in skbw.all_removers().values()] + [
    skbw.SMABaseline(reading="chosen", M=40),
    skbw.SMABaseline(reading="merged"),
    skbw.MedianLowessBaseline(method="rloess"),
]


@pytest.mark.kernel
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("remover", REMOVERS, ids=repr)
def test_results_agree_to_rounding(remover, real_ecg, monkeypatch):
    signal, fs = real_ecg
    signal = signal[:4320:3].copy()
    signal[[400, *range(700, 790)]] = np.nan
    results = []
    for way in "never", "always":
        monkeypatch.setenv("SKBW_COMPILE", way)
        results.append(skbw.remove_baseline(signal, fs / 3, remover))
    is_single = isinstance(remover, skbw.BeatModelBaseline)  # its network has single precision
    assert_allclose(*results, rtol=0, atol=1e-5 if is_single else 1e-9)


def test_a_first_record_compiles_nothing(tmp_path):
    code = (
        "import skbw; X, _ = skbw.datasets.make_noisy_ecg(1, n_leads=12, random_state=0);"
        "skbw.remove_baseline(X[0], 500); skbw.remove_baseline(X[0, 1], 500, skbw.SMABaseline())"
    )
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "SKBW_COMPILE": "", "SKBW_QUIET": ""}
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | settings, stderr=-1)
    assert (done.returncode, done.stderr) == (0, b"")
    assert not list(tmp_path.rglob("*.nbc"))


def reach(function, reached):
    """Gather the kernels that it calls."""
    reached.add(function)
    for name in function.__code__.co_names:
        callee = getattr(function.__globals__.get(name), "py_func", function)
        if callee not in reached:
            reach(callee, reached)


@pytest.mark.filterwarnings("ignore")
def test_the_compile_command_leaves_nothing_to_compile(real_ecg, monkeypatch):
    calls, call = set(), Kernel.__call__

    def recorded(self, *args, **kwargs):
        calls.add((self, *map(numba.typeof, (*args, *kwargs.values()))))
        return call(self, *args, **kwargs)

    monkeypatch.setattr(Kernel, "__call__", recorded)
    assert "Everything is compiled" in CliRunner().invoke(main, ["compile"]).stdout
    prepared, reached = calls.copy(), set()
    for kernel, *_ in prepared:
        reach(kernel.py_func, reached)
    for module in pkgutil.walk_packages(skbw.__path__, "skbw."):
        if module.name != "skbw.__main__":
            import_module(module.name)
    kernels = [each for each in gc.get_objects() if type(each) is Kernel]
    ours = [each.py_func for each in kernels if each.__module__.startswith("skbw.")]
    assert [function.__name__ for function in ours if function not in reached] == []

    signal, fs = real_ecg
    leads = np.asfortranarray(signal[:21_600].reshape(3, -1), np.float32)
    leads[1, 900:1500] = np.nan
    for remover in REMOVERS:
        skbw.remove_baseline(leads, int(fs), remover)
        skbw.remove_baseline(signal[:3000], fs + 0.5, remover)
    skbw.beats.find_waves(signal, int(fs))
    assert calls == prepared


def test_the_compile_command_says_what_forbids_it(monkeypatch):
    monkeypatch.setenv("SKBW_COMPILE", "never")
    result = CliRunner().invoke(main, ["compile"])
    assert result.exit_code == 1 and "SKBW_COMPILE" in result.stderr


def test_a_quiet_command_hides_the_notice_while_it_runs(monkeypatch):
    seen = []
    monkeypatch.delenv("SKBW_QUIET")
    monkeypatch.setenv("SKBW_COMPILE", "auto")
    monkeypatch.setattr(
        _compile, "every_call", lambda: [lambda: seen.append(os.getenv("SKBW_QUIET"))]
    )
    assert CliRunner().invoke(main, ["compile", "-q"]).output == ""
    assert seen == ["1"] and "SKBW_QUIET" not in os.environ
