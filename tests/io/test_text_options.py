"""Tables of unusual shape, the options that overrule a guess, and what is written as text."""

import csv
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skbw.io import Annotations, Recording, read, write
from skbw.io._text import source
from tests.io.samples import counts, millivolts, save, table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
A, B = MV = millivolts()
N = np.arange(600)
T = N / 250


def row(values, sep=","):
    return sep.join(map(str, values))


@pytest.mark.parametrize(
    "text",
    [
        row(A),
        row(A, " ") + "\r\n\r\n",
        row(A, "\t") + "\t",
        row(A, ";").replace(".", ","),
        row(A, " ").replace(".", ","),
        f"[{row(A, ', ')}]",
        f'"{row(A)}"',
        f"Sample rate: 250 Hz\nII,{row(A)}",
        f"2024-02-01\n{row(A)}",
        pd.DataFrame([A]).to_csv(index=False),
    ],
    ids=range(10),
)
def test_one_long_row_is_one_lead(tmp_path, text):
    assert_array_equal(read(save(tmp_path, text), 250).signals, [A])


def test_a_row_longer_than_any_line_of_a_table(tmp_path):
    (values,) = millivolts(200_000, 1)
    assert_array_equal(read(save(tmp_path, row(values)), 250).signals, [values])
    with pytest.raises(ValueError, match="line 2 has 'oops'"):
        read(save(tmp_path, "At rest\n" + row([*A, "oops", *A])), 250)


def test_recordings_in_cells(tmp_path):
    rows = [f'2024-02-0{day}T04:05:06,300,"{row(x)}",' for day, x in enumerate(counts(), 1)]
    text = "\n".join(["date,frequency,signal,remark", *rows])
    with pytest.raises(ValueError, match=r"2 recordings.*block=1 \(line 3\)"):
        read(save(tmp_path, text))
    recording = read(save(tmp_path, text), block=1)
    assert (recording.fs, recording.start) == (300, datetime(2024, 2, 2, 4, 5, 6))
    assert_array_equal(recording.signals, counts()[1:])
    resaved = save(tmp_path, f"frequency;signal\n300;{row(counts()[0])}\nTotal;\n")
    assert_array_equal(read(resaved).signals, counts()[:1])
    recording = read(save(tmp_path, f'fs,I,II\n250,"[{row(A, ", ")}]","[{row(B, ", ")}]"\n'))
    assert (recording.fs, recording.leads) == (250, ["I", "II"])
    assert_array_equal(recording.signals, MV)


@pytest.mark.parametrize("sep", ",;\t")
@pytest.mark.parametrize("form", ["[ ]", "[  ]", "[, ]", "{,}", "[;]", "(, )", "[|]", " "])
@pytest.mark.parametrize("when", ["Tue Mar 05 08:00:00 UTC 2024", '"March 5, 2024"'])
def test_a_list_needs_no_quotes(tmp_path, sep, form, when):
    (values,) = counts(3000, 1)
    cell = row(values, form) if form == " " else form[0] + row(values, form[1:-1]) + form[-1]
    text = table(["id", "a1"], ["when", when], ["samples", cell], ["end", 9], sep=sep)
    assert_array_equal(read(save(tmp_path, text), 250).signals, [values])
    if form != " ":
        with pytest.raises(ValueError, match="cut off"):
            read(save(tmp_path, text[:-500]), 250)


@pytest.mark.parametrize("form", ['"{}"', "[{}]"])
@pytest.mark.parametrize("length", [100, 3000, 400_000])
def test_a_list_may_be_the_first_cell(tmp_path, form, length):
    (values,) = counts(length, 1)
    recording = read(save(tmp_path, f"ecg,fs\n{form.format(row(values))},250\n"))
    assert recording.fs == 250
    assert_array_equal(recording.signals, [values])


def test_a_list_with_nulls_beside_a_note_of_two_lines(tmp_path):
    cells = ["null" if n in (3, 300) else value for n, value in enumerate(A)]
    recording = read(save(tmp_path, f'note,fs,ecg\n"felt\ndizzy",250,[{row(cells, ", ")}]\n'))
    assert recording.fs == 250 and "note: felt dizzy" in recording.comments
    assert_array_equal(recording.signals, [np.where(np.isin(N, [3, 300]), np.nan, A)])


def labchart(folder, title, extent, unit):
    top = ["Interval=\t0.004 s", f"ChannelTitle=\t{title}", f"Range=\t{extent}"]
    return save(folder, table(T, A, sep="\t", top=[*top, f"UnitName=\t{unit}"]), "a.txt")


@pytest.mark.parametrize("extent", ["2.000 mV", "2mV", "± 2,000 mV", "+/-2 mV"])
def test_the_unit_of_a_range(tmp_path, extent):
    assert read(labchart(tmp_path, "ECG", extent, "*")).units == ["mV"]


@pytest.mark.parametrize(
    "unit",
    ["L", "µL", "litros", "L (BTPS)", "m³", "ml/min/kg", "mm Hg", "cm H₂O", "pH", "Nm", "lbs"],
)
def test_a_lone_channel_of_another_quantity_is_no_lead(tmp_path, unit):
    path = labchart(tmp_path, "Channel 1", "10.000 V", unit)
    with pytest.raises(ValueError, match="leads="):
        read(path)
    assert read(path, leads=0).units == [unit]


def test_titles_that_a_spreadsheet_quoted_again(tmp_path):
    top = ["\"'Elapsed time'\",\"'MLII'\"", "\"'seconds'\",\"'mV'\""]
    recording = read(save(tmp_path, table([f'"{t}"' for t in T], A, top=top)))
    assert (recording.fs, recording.leads, recording.units) == (250, ["MLII"], ["mV"])


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-le", "utf-32"])
def test_the_first_letter_beyond_ascii_may_come_late(tmp_path, encoding):
    notes = [""] * 9999 + ["Übelkeit – 5 µg"]
    text = table(np.arange(10_000) / 250, *millivolts(10_000, 1), notes, top=["t,II,note"])
    assert read(save(tmp_path, text, encoding=encoding)).annotations["note"].texts == notes[-1:]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be"])
def test_wide_text_with_no_letter_beyond_ascii(tmp_path, encoding):
    path = save(tmp_path, table(T[:5], A[:5], top=["t,II"]), encoding=encoding)
    assert_array_equal(read(path).signals, [A[:5]])


def test_blocks(tmp_path):
    parts = [table(T, x, top=[f"Run: {n}", "time,II"]) for n, x in enumerate([A, B, -A])]
    path = save(tmp_path, "Unit: mV\n" + "".join(parts))
    with pytest.raises(ValueError, match=r"3 blocks.*block=1 \(line 604\)"):
        read(path)
    for block, expected in enumerate([A, B, -A]):
        recording = read(path, block=block)
        assert (recording.units, recording.comments[-1]) == (["mV"], f"Run: {block}")
        assert_array_equal(recording.signals, [expected])
    with pytest.raises(ValueError, match="3 blocks"):
        read(path, block=3)
    with pytest.raises(ValueError, match="line 1807 has 'oops'"):
        read(save(tmp_path, path.read_text().replace(f"2.396,{-A[-1]}", "2.396,oops")), block=2)


def test_blocks_under_comments_are_pointed_out(tmp_path):
    path = save(tmp_path, table(A, B, top=["# run 1"]) + table(B, A, top=["# run 2"]))
    with pytest.warns(UserWarning, match="line 602.*block="):
        read(path, 250)
    assert_array_equal(read(path, 250, block=1).signals, [B, A])


@pytest.mark.parametrize(
    "stamps",
    [
        [f"{t} sec" for t in T],
        [f"{4 * n}ms" for n in N],
        [f'"{4 * n} ms"' if n < 250 else f'"{n / 250} s"' for n in N],
        [f"{t / 60:.9f} min" for t in T],
    ],
    ids=range(4),
)
@pytest.mark.parametrize("sep", [",", " "])
@pytest.mark.parametrize("top", [[], ["Time", "II"]])
def test_time_cells_with_a_unit(tmp_path, stamps, sep, top):
    recording = read(save(tmp_path, table(stamps, A, sep=sep, top=[sep.join(top)])))
    assert recording.fs == 250
    assert_array_equal(recording.signals, [A])


@pytest.mark.parametrize("block", [10**6, 3700])
def test_a_quoted_note_with_line_breaks(tmp_path, monkeypatch, block):
    monkeypatch.setattr(source, "_BLOCK", block)
    notes = dict.fromkeys(range(0, 600, 2), 'felt "dizzy",\n\nsat down')
    text = pd.DataFrame({"t": T, "II": A, "note": map(notes.get, N)}).to_csv(index=False)
    monkeypatch.setattr("skbw.io._text.rows._FOOTER_CHARACTERS", 100)
    recording = read(save(tmp_path, text))
    found = recording.annotations["note"]
    assert dict(zip(found.samples, found.texts, strict=True)) == notes
    assert_array_equal(recording.signals, [A])
    with pytest.raises(ValueError, match="line 1202 has 'oops'"):
        read(save(tmp_path, text + "2.4,oops,\n"))


def test_blank_lines_between_rows_start_no_block(tmp_path):
    text = table([f"{4 * n}\xa0ms" for n in N], A, top=["time,II"]).replace("\n", "\n\n", 2)
    assert_array_equal(read(save(tmp_path, text)).signals, [A])


def test_a_damaged_first_row_is_not_dropped_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="line 1 starts with .*DIV"):
        read(save(tmp_path, table(["#DIV/0!", *A[1:]], B, A)), 250)


def test_delimiter(tmp_path):
    assert read(save(tmp_path, table(T, A, sep="$", top=["t$II"])), delimiter="$").leads == ["II"]
    wholes, tenths = counts()[0] + 500, np.random.default_rng(0).integers(1, 10, 600)
    path = save(tmp_path, table(wholes, tenths))
    assert_array_equal(read(path, 250, delimiter=",").signals, [wholes, tenths])
    assert_allclose(read(path, 250, delimiter=";").signals, [wholes + tenths / 10])


def test_skip_rows(tmp_path):
    text = table(T, A, top=[*(f"{n},{n}" for n in range(3000)), "time,II"])
    assert_array_equal(read(save(tmp_path, text), skip_rows=3000).signals, [A])
    with pytest.raises(ValueError, match="line 3602 has 'oops'"):
        read(save(tmp_path, text + "2.4,oops\n"), skip_rows=3000)


def test_time_column(tmp_path):
    path = save(tmp_path, table(T, N * 2, A, top=["time (s),device (ms),II"]))
    assert [read(path, time_column=x).fs for x in ("time", 1, "device (ms)")] == [250, 500, 500]
    recording = read(path, 360, time_column=False)
    assert (recording.fs, [c.name for c in recording.others]) == (360, ["time", "device"])
    with pytest.raises(ValueError, match=r"no column 'x'.*1 \(device\)"):
        read(path, time_column="x")


@pytest.mark.parametrize(
    "option", [{"delimiter": ", "}, {"skip_rows": -1}, {"time_column": True}, {"block": 0.5}]
)
def test_bad_option(tmp_path, option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} must"):
        read(save(tmp_path, table(T, A)), **option)


def test_fewer_digits(tmp_path):
    recording = Recording(MV * np.e / 2, 360, ["I", "II"], "mV")
    write(tmp_path / "all.csv", recording)
    write(tmp_path / "few.csv", recording, digits=3)
    assert (tmp_path / "few.csv").stat().st_size < (tmp_path / "all.csv").stat().st_size / 2
    back = read(tmp_path / "few.csv")
    assert back.fs == 360
    assert_allclose(back.signals, recording.signals, rtol=0, atol=5e-4)
    with pytest.warns(UserWarning, match="shape of 'I' with digits=3"):
        write(tmp_path / "volts.csv", recording.with_signals(MV / 1000), digits=3)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".hea", ".edf"])
def test_names_stay_text(tmp_path, suffix):
    names, texts = ["x;=1+1", "y,@A1\x9b2J"], ["a;-1+1", "=1"]
    events = {"atr": Annotations.from_texts([1, 1], 250, texts)}
    write(path := tmp_path / f"a{suffix}", Recording(MV, 250, names, annotations=events))
    back = read(path)
    assert (back.leads, back.annotations["atr"].texts) == (names, texts)
    assert "\x9b" not in repr(back)
    if suffix in (".csv", ".tsv"):
        lines = path.read_text("utf-8").splitlines()
        for delimiter in ";,\t":
            cells = [cell for cells in csv.reader(lines, delimiter=delimiter) for cell in cells]
            assert not [
                cell for cell in cells if cell.startswith(("=", "@", "-1+")) or "\x9b" in cell
            ]
