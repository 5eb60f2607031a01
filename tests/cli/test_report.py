import base64
import csv
import hashlib
import re
import sys
from html.parser import HTMLParser
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from PIL import Image

from skbw import decompose, io
from skbw.datasets import make_ecg
from skbw.report import _archive, _findings, _record

MARKUP = "<script>alert(1)</script>$\\x{$"
ECG = make_ecg(1, n_leads=2, duration=20, fs=250, ectopic=0, random_state=0)[0]
ECG += np.random.default_rng(0).normal(0, 0.003, ECG.shape)  # with none, TP segments count as flat


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text.read_text("utf-8") if isinstance(text, Path) else text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    def values(self, attribute):
        return [each[attribute] for _, each in self.tags if attribute in each]


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing takes most of the time."""
    monkeypatch.setattr(_record, "picture", lambda *_: "data:,")


def save(path, signals=ECG, leads=None, units="mV", **more):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    io.write(path, io.Recording(signals, 250, leads, units, **more))


def test_a_report_needs_no_other_file_and_keeps_text_as_text(skbw):
    signals = ECG[:, :2500].copy()
    signals[1, 500:1000] = np.nan
    save("a.hea", signals, [f"ECG {MARKUP}", "ECG 心电"], comments=[MARKUP])
    result = skbw("report a.hea -o r.html")
    usable = decompose(signals, 250).usable
    assert (result.exit_code, result.stdout) == (0, f"Wrote r.html ({usable.mean():.1%} usable)\n")
    assert "Warning" not in result.stderr and "--drop-identity" in result.stderr
    page = Page(Path("r.html"))
    assert {MARKUP, f"ECG {MARKUP}", "#1 ECG 心电", "20.0%", "0:00:02"} <= {*page.texts}
    assert f"{usable[1].mean():.1%}" in page.texts
    assert "script" not in dict(page.tags) and not page.values("href")
    assert len(page.values("src")) == 7
    for source in page.values("src"):
        png = base64.b64decode(source.removeprefix("data:image/png;base64,"))
        assert np.std(Image.open(BytesIO(png)).convert("L")) > 10


@pytest.mark.parametrize(
    ("signals", "said"),
    [
        (np.sin(np.arange(5000) / 250), "No beats were found, so"),
        (ECG * np.nan, "No stretch holds a signal"),
        (ECG * [[1], [np.nan]], "50.0%"),
        (ECG[0, :150], "too short"),
        (ECG[0, :1], "too short"),
    ],
)
def test_odd_records_get_a_report_that_says_so(skbw, monkeypatch, signals, said):
    def unrendered(draw, *_):
        return str(draw(ax=Figure().add_subplot()).ax_)

    monkeypatch.setattr(_record, "picture", unrendered)
    save("a.hea", signals)
    assert skbw("report a.hea -o r.html").exit_code == 0
    text = " ".join(Page(Path("r.html")).texts)
    assert said in text and not re.search(r"\bnan\b|flutter|fibrillation|tachycardia", text)


def test_options_and_refusals(skbw, no_pictures, monkeypatch):
    np.savetxt("bare.txt", ECG[0])
    save("a.hea", comments=["Name: Some Patient"])
    assert "--fs" in skbw("report bare.txt -o r.html").stderr and not Path("r.html").exists()
    assert skbw("report bare.txt -o r.html --fs 250 -q").output == ""
    first = Path("r.html").read_bytes()
    refused = skbw("report a.hea -o r.html")
    assert refused.exit_code == 1 and "--overwrite" in refused.stderr
    assert Path("r.html").read_bytes() == first
    assert skbw("report a.hea -o r.html --overwrite --drop-identity --lead '#1'").stderr == ""
    text = Path("r.html").read_text("utf-8")
    assert "ECG2" in text and "ECG1" not in text and "Patient" not in text
    for wrong in ("r.pdf", "a.hea --overwrite", "r.html --overwrite --skip-existing"):
        assert skbw(f"report a.hea -o {wrong}").exit_code == 2
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "skbw[plot]" in skbw("report a.hea -o new.html").stderr


def test_a_folder_gets_tables_that_a_resumed_run_completes(skbw, no_pictures):
    save("in/index.hea")
    save("in/sub/a #1.edf", ECG * 1000, units="uV")
    save("in/sub/a #1.csv", np.where(np.arange(5000) // 1000 == 2, np.nan, ECG))
    Path("in/bad.edf").write_text("junk")
    assert skbw("report in -o out -j 1").exit_code == 1
    table = pd.read_csv("out/summary.csv", index_col="record")
    assert "EDF" in table.error["in/bad.edf"]
    assert table.gap.dropna().tolist() == [0, 0.2, 0]
    assert table.wander["in/sub/a #1.edf"] == pytest.approx(table.wander["in/index.hea"], rel=0.1)
    links = Page(Path("out/index.html")).values("href")
    assert links[:2] == ["summary.csv", "sub/a%20%231.csv.html"] and "index.hea.html" in links
    assert all(Path("out", each).is_file() for each in table.report.dropna())

    assert "--skip-existing" in skbw("report in -o out").stderr
    Path("in/bad.edf").unlink()
    save("in/new.hea")
    assert "Reported 1 of 4, 3 skipped." in skbw("report in -o out --skip-existing").stdout
    resumed = pd.read_csv("out/summary.csv", index_col="record")
    assert resumed.usable.drop("in/new.hea").equals(table.usable.dropna())

    Path("out/new.html").write_text("mine")
    assert "is no report" in skbw("report in -o out --skip-existing").stderr


def test_tables_replace_no_input_and_are_taken_for_none(skbw, no_pictures):
    save("in/a.hea")
    assert skbw("report in -o all.html").exit_code == 0
    assert pd.read_csv("all.csv").report.tolist() == ["all-records/a.html"]
    for _ in range(2):
        result = skbw("report in -o in --overwrite")
        assert (result.exit_code, result.stderr) == (0, "")
    save("other/summary.csv")
    assert "is an input" in skbw("report other -o other --overwrite").stderr
    assert skbw("report in -o other --skip-existing").exit_code == 1
    assert io.read("other/summary.csv").signals.shape == ECG.shape


@pytest.mark.parametrize("long", [0, 2**23])
def test_the_figures_are_those_of_the_decomposition(skbw, no_pictures, monkeypatch, long):
    monkeypatch.setattr(_findings, "_LONG", long)
    signals = ECG + 0.5 * np.sin(2 * np.pi * 0.2 * np.arange(5000) / 250)
    signals[0, 1000:1500] = 4
    save("in/a.csv", signals)
    skbw("report in -o out")
    row, parts = pd.read_csv("out/summary.csv").iloc[0], decompose(signals, 250)
    assert (row.usable, row.usable_worst) == pytest.approx(
        (parts.usable.mean(), parts.usable[0].mean()), abs=1e-3
    )
    assert row.flat == pytest.approx(0.05, abs=0.005) and row.worst_lead == "ECG1"
    assert row.baseline_std == pytest.approx(parts.baseline_std.mean(), rel=0.02)
    assert row.wander == pytest.approx(parts.baseline.reshape(2, 2, -1).std(2).mean(), rel=0.2)
    assert row.beats == len(parts.beats)


@given(st.text("=+-@<>&\"',;\t\r\n a/\udcff", min_size=1))
def test_no_name_becomes_a_formula_or_markup(name):
    rows = [{"record": name, "report": name, "worst_lead": name, "warnings": [name], "error": name}]
    for delimiter in ",;\t":
        lines = list(csv.reader(_archive.as_csv(rows).splitlines(), delimiter=delimiter))
        assert len(lines) == 2 and not any(cell.startswith((*"=+-@",)) for cell in lines[1])
    page = Page(_archive.as_page(rows, name).encode().decode())
    plain = Page(_archive.as_page([dict.fromkeys(rows[0], "a")], "a"))
    assert [(tag, *each) for tag, each in page.tags] == [(tag, *each) for tag, each in plain.tags]


def test_the_index_lets_its_own_script_run():
    text = _archive.as_page([{"record": "a", "error": "b"}], "c")
    digest = hashlib.sha256(re.search("<script>(.+)</script>", text, re.S)[1].encode()).digest()
    assert any(base64.b64encode(digest).decode() in each for each in Page(text).values("content"))
