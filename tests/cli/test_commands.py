import json
import re
import sys
from pathlib import Path

import matplotlib.image
import pytest

from skbw import MedianBaseline, all_removers, io
from skbw.comparison import compare_removers


def test_demo(skbw):
    output = skbw("demo --plot demo.png").output
    assert re.search(r"window = 0\.\d s, M = \d0", output)
    before, paper, tuned, default = map(float, re.findall(r"\d\.\d{3}", output))
    assert default < tuned < paper < before / 2
    assert matplotlib.image.imread("demo.png").std() > 0.1
    assert "--overwrite" in skbw("demo --plot demo.png").stderr


def test_a_missing_extra_is_named_before_the_work(skbw, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    result = skbw("demo --plot demo.png")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "skbw[plot]" in result.stderr


def test_methods(skbw):
    output = skbw("methods").output
    assert set(all_removers()) <= set(output.splitlines())
    assert "M=20" in output
    assert "Parameters" in skbw("methods sma").output


def test_compare(skbw, ecg_csv):
    expected = compare_removers(io.read(ecg_csv).signals, 250, [MedianBaseline()]).iloc[0]
    result = skbw("compare ecg.csv -m median -m 'butterworth(cutoff=300)' --json --plot c.svg")
    (row,) = json.loads(result.stdout)
    assert row["method"] == "MedianBaseline" and row["seconds_per_hour"] > 0
    assert row["wander_left"] == pytest.approx(expected.wander_left)
    assert "ButterworthBaseline(cutoff=300) was left out" in result.stderr
    assert "Wander left" in Path("c.svg").read_text()
    table = skbw("compare ecg.csv -m median").stdout
    assert re.search(f"MedianBaseline +{expected.wander_left:.1%} +{expected.st_kept:.0%}", table)
