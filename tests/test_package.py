"""The shape of the package: its layers, its lazy imports and its public names."""

import ast
import inspect
import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import skbw

PACKAGE = Path(skbw.__file__).parent
LAYERS = [
    "__main__",
    "cli",
    "report",
    "plot",
    "comparison benchmark testing",
    "streaming datasets functional",
    "preprocessing",
    "decomposition",
    "io removers",
    "base",
    "metrics beat_model",
    "beats",
    "_arrays _artefacts",
    "_kernels",
    "_axis _blas _compat _extras _rate __version__",
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            for alias in node.names:
                parts = [*getattr(node, "module", "").split("."), *alias.name.split(".")]
                parts = [part for part in parts if part]
                if parts[0] == "skbw" and len(parts) > 1:
                    yield (
                        parts[1]
                        if parts[1] in DEPTH
                        else getattr(skbw, parts[1]).__module__.split(".")[1]
                    )


def test_imports_run_one_way():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for other in set(imported_parts(path)) - {own}:
            assert DEPTH[other] > DEPTH[own], f"{path} imports {other}"


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import skbw", "numpy sklearn"),
        ("import skbw; skbw.all_removers()", "numba pywt statsmodels PyEMD wfdb matplotlib dask"),
    ],
)
def test_slow_imports_wait(code, unwanted):
    output = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    )
    assert not set(unwanted.split()) & set(output.decode().split())


def public_names():
    """For each public name: the module by which a pickle finds it, and its arguments."""
    found = {}
    for module in ["skbw", *(f"skbw.{name}" for name in skbw._SUBMODULES)]:
        for name in import_module(module).__all__:
            each = getattr(import_module(module), name)
            place = [each.__module__, *inspect.signature(each).parameters] if callable(each) else []
            found[f"{module}.{name}"] = place
    return found


def test_public_names_stay_for_good():
    lines = map(str.split, Path(__file__).with_name("public_names.txt").read_text().splitlines())
    assert public_names() == {name: rest for name, *rest in lines}


def test_a_stored_remover_opens():
    stored = (
        b"ccopy_reg\n_reconstructor\n(cskbw.removers._averages\nSMABaseline\nc__builtin__\nobject\n"
        b"NtR(dVfs\nI500\nsVwindow\nF0.4\nsVM\nI40\nsVn_features_in_\nI5000\nsb."
    )
    opened = pickle.loads(stored)
    assert opened.get_params() == skbw.SMABaseline(fs=500, window=0.4, M=40).get_params()
    assert opened.n_features_in_ == 5000
