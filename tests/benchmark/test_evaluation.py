"""Any method in, a table and a picture out."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skbw import MedianBaseline
from skbw.benchmark import evaluate, make_trials, peers, summarize
from skbw.cli import main
from skbw.plot import plot_benchmark

pytestmark = pytest.mark.usefixtures("loaded")
RECORD = "qtdb/sel306"  # it gives two cases


def run(methods, conditions=("none", "recorded"), **options):
    return evaluate(methods, conditions, records=RECORD, **options)


def halve_in_place(signals, fs):
    signals /= 2
    return signals


def test_a_row_for_each_method_condition_and_case(capsys):
    table = run([halve_in_place, MedianBaseline(fs=1000), make_pipeline(MedianBaseline())])
    assert "12/12" in capsys.readouterr().err
    assert table["method"].unique()[:2].tolist() == ["halve_in_place", "MedianBaseline(fs=1000)"]
    assert table["case"].tolist() == [7, 8] * 6
    assert table["retained_odd_t"][:4].tolist() == pytest.approx(
        [np.nan] * 2 + [0.5] * 2, nan_ok=True
    )
    trials = make_trials(["none", "recorded"], records=RECORD)
    assert table["shape_error"][0] == pytest.approx(500 * trials[0].clean[125:-125].std())
    by_scipy = [each.score(peers()["Two medians"](each.recorded, each.fs))[0] for each in trials]
    assert_allclose(table["shape_error"][4:], by_scipy * 2, rtol=1e-3)


@pytest.mark.parametrize(
    ("method", "problem"),
    [
        (lambda x, fs: 1 / 0, "ZeroDivisionError"),
        (lambda x, fs: x[1:], r"shape \(7499,\)"),
        (lambda x, fs: x[np.newaxis], r"shape \(1, 7500\)"),
        (lambda x, fs: (x, x[:5]), "ValueError"),
        (lambda x, fs: None, "NoneType"),
        (lambda x, fs: x * 1j, "complex"),
        (lambda x, fs: np.where(x > 2, np.nan, x), "NaN"),
        (lambda x, fs: np.ma.masked_greater(x, 2), "NaN"),
    ],
)
def test_a_method_that_fails_does_not_end_the_run(method, problem):
    with pytest.warns(UserWarning, match=f"bad failed on 2 of 2 trials.*{problem}"):
        table = run({"bad": method, "good": halve_in_place}, "none", progress=False)
    assert table["st_error"].isna().tolist() == [True, True, False, False]
    assert (table["problem"] != "").tolist() == [True, True, False, False]


@pytest.mark.filterwarnings("ignore:choosy failed")
def test_failing_on_a_case_does_not_pay():
    calls = iter(range(99))
    choosy = {"choosy": lambda x, fs: x if next(calls) else None, "half": halve_in_place}
    table = run(choosy)
    means = summarize(table, "shape_error")
    assert means.isna().to_numpy().tolist() == [[True, False], [False, False]]
    assert means.loc["none", "half"] == pytest.approx(table["shape_error"][4:6].mean())
    assert_allclose(summarize(table, "retained"), [[1, 0.5]] * 9)

    display = plot_benchmark(table, ax=Figure().subplots())
    errors, _, shares = ([text.get_text() for text in ax.texts] for ax in display.axes_)
    assert errors[:2] == ["×", f"{table['st_error'][4:6].mean():.0f}"]
    assert shares == ["100", "50"] * 9


def test_processes_give_the_same_table():
    here = os.getpid()
    elsewhere = {"half": lambda x, fs: x / 2 if os.getpid() != here else None}
    pd.testing.assert_frame_equal(run(elsewhere, n_jobs=2), run({"half": halve_in_place}))


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({}, "empty"),
        (MedianBaseline, "instance"),
        (StandardScaler(), "Wrap it"),
        ([lambda x, fs: x, lambda x, fs: -x], "names them"),
    ],
)
def test_what_is_no_method_is_refused_before_the_work(methods, message, loaded):
    with pytest.raises((TypeError, ValueError), match=message):
        run(methods)
    assert not loaded


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path / "restored afterwards")
    return lambda line: CliRunner().invoke(main, ["benchmark", *line.split()])


def test_the_command(command):
    Path("mine.py").write_text("def half(signals, fs):\n    return signals / 2\n")
    line = f"-m mine.py:half -m median -c none,recorded --records {RECORD} -j 1"
    result = command(f"{line} -o scores.csv --plot scores.svg")
    saved, expected = pd.read_csv("scores.csv"), run(halve_in_place)
    assert saved["method"].unique().tolist() == ["mine.py:half", "MedianBaseline", *peers()]
    assert_allclose(saved["st_error"][:4], expected["st_error"])
    assert f"{summarize(saved).loc['recorded', 'mine.py:half']:.1f}" in result.stdout
    assert "Two medians" in Path("scores.svg").read_text()
    assert "--overwrite" in command(f"{line} -o scores.csv").stderr
    assert len(command("--list").stdout.splitlines()) == 30


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-m absent.py:clean", "Cannot load absent.py:clean"),
        ("-m math:pi", "neither a remover nor a function"),
        ("-c hum50", "Did you mean 'hum 50'"),
        ("-o scores.txt", ".csv"),
        (f"-m math:sin --no-peers -c none --records {RECORD} -j 1 -q", "Every trial failed"),
    ],
)
def test_a_slip_is_one_line(command, line, message):
    result = command(line)
    assert result.exit_code and not result.stdout
    assert message in result.stderr and result.stderr.count("\n") == 1
