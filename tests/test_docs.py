"""Every example of the manual runs: a page at a time, in an empty folder."""

import re
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from benchmarks import figures

ROOT = Path(__file__).parent.parent


def program(page):
    """The page's Python, and its `skbw` commands as calls."""
    parts = ["import subprocess, sys"]
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if language == "python":
            parts.append(code)
        for command in re.findall(r"^skbw .*", code if language == "sh" else "", re.M):
            words = shlex.split(command, comments=True)
            parts.append(f"subprocess.run([sys.executable, '-m', *{words}], check=True)")
    return "\n".join(parts)


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "skbw" in program(page)
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, request, monkeypatch):
    code = program(page)
    if re.search(
        r"(load_(record|annotations|mitdb_beats|clean_ecg|ptbxl|challenge2017)|evaluate|make_trials)\(",
        code,
    ):
        monkeypatch.setenv("SKBW_DATA", str(request.getfixturevalue("physionet").resolve()))
    if "neurokit2" in code and not find_spec("neurokit2"):
        pytest.skip("needs the extra dev")
    if "import torch" in code and not find_spec("torch"):
        pytest.skip("needs PyTorch")
    monkeypatch.delenv("SKBW_COMPILE")  # as users run them
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", figures.PAGES, ids=lambda page: page.name)
def test_the_tables_are_of_the_present_weights(page):
    blocks = figures.BLOCK.findall(page.read_text("utf-8"))
    stale = [
        name
        for name, weights, text in blocks
        if weights != figures.fingerprint() or "|" not in text
    ]
    assert not stale, f"Run python -m benchmarks.figures {' '.join(stale)}"
