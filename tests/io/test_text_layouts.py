"""Tables as devices, programs and people write them."""

import json
from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skbw.io import read
from tests.io.samples import counts, millivolts, save, table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
A, B = MV = millivolts()
C, D = counts() + 512
N = np.arange(600)
T = N / 250
NOON = datetime(2024, 3, 14, 12)


def moments(form, start=NOON, fs=250):
    return [f"{start + timedelta(seconds=n / fs):{form}}" for n in range(600)]


def commas(values):
    return [str(value).replace(".", ",") for value in values]


STAMPS = {
    "seconds": ("time", lambda fs: [f"{t:.6f}" for t in N / fs]),
    "rounded": ("Zeit [s]", lambda fs: [f"{t:.4f}" for t in N / fs]),
    "ms": ("Temps (ms)", lambda fs: [f"{t:.2f}" for t in 1000 * N / fs]),
    "foreign": ("Wakati", lambda fs: [f"{t:.6f}" for t in N / fs]),
    "unix": ("timestamp", lambda fs: [f"{1.7e9 + t:.6f}" for t in N / fs]),
    "unix ns": ("timestamp", lambda fs: [17 * 10**17 + round(t) for t in 1e9 * N / fs]),
    "clock": ("Uhrzeit", lambda fs: moments("%H:%M:%S.%f", fs=fs)),
    "iso": ("date", lambda fs: moments("%Y-%m-%dT%H:%M:%S.%f+01:00", fs=fs)),
}


@settings(max_examples=100)
@given(
    sep=st.sampled_from([",", ";", "\t", " ", "   ", ", ", "|"]),
    decimal=st.sampled_from(".,"),
    quote=st.sampled_from(["", "", '"', "'"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    top=st.sampled_from(
        [[], ["Électrocardiogramme", ""], ["# made in 2024"], ["Name: X", "Age: 45", "", ""]]
    ),
    stamp=st.sampled_from(sorted(STAMPS)),
    fs=st.sampled_from([128, 250, 360, 500, 1000]),
    unit_row=st.booleans(),
    index=st.booleans(),
    trailing=st.booleans(),
    blank=st.booleans(),
)
def test_any_layout_reads_the_same(
    tmp_path_factory,
    sep,
    decimal,
    quote,
    end,
    encoding,
    top,
    stamp,
    fs,
    unit_row,
    index,
    trailing,
    blank,
):
    quote = '"' if decimal in sep else quote
    title, make = STAMPS[stamp]
    rows = [[title, "II", "V5"], ["-", "µV", "µV"]] if unit_row else [[title, "II (µV)", "V5 (µV)"]]
    heads = len(rows)
    rows += [
        [str(c).replace(".", decimal) for c in row] for row in zip(make(fs), A, B, strict=True)
    ]
    if index:
        rows = [
            [first, *row] for first, row in zip(["Nr", "-"][:heads] + list(N), rows, strict=True)
        ]
    lines = [sep.join(f"{quote}{cell}{quote}" for cell in row) + sep * trailing for row in rows]
    lines[300:300] = [""] * blank
    text = end.join([*top, *lines, ""])
    recording = read(save(tmp_path_factory.mktemp("layout"), text, encoding=encoding))
    assert (recording.fs, recording.leads, recording.units) == (fs, ["II", "V5"], ["uV", "uV"])
    assert_array_equal(recording.signals, MV)
    assert not recording.others


def watch(rate, lead, unit, values):
    top = ["Name,X", 'Date,"1. Jan 1970"', "Version,1.90", rate, "", "", lead, unit, ""]
    return table(values, top=top)


BITALINO = {
    "20:16": {
        "sensor": ["EDA", "ECG"],
        "column": ["nSeq", "I1", "A1", "A2"],
        "label": ["A1", "A2"],
        "resolution": [4, 1, 10, 10],
        "sampling rate": 250,
    }
}
BURSTS = [f"{1.7e9 + (n // 10 * 10 + 9) / 250 + n % 10 * 1e-5:.6f}" for n in N]
# name: the text, and the leads, unit and signals that it holds at 250 Hz
DEVICES = {
    "German watch": (
        watch("Messrate,250 Hertz", "Ableitung,Ableitung I", "Einheit,µV", commas(A)),
        ["Ableitung I"], "uV", [A],
    ),
    "French watch": (
        watch('Fréquence d’échantillonnage,"250,000\xa0hertz"', "Dérivation,Dérivation I",
              "Unité,µV", [f'"{value}"' for value in commas(A)]),
        ["Dérivation I"], "uV", [A],
    ),
    "Japanese watch": (
        watch("サンプルレート,250ヘルツ", "リード,リードI", "単位,µV", A), ["リードI"], "uV", [A]
    ),
    "watch in an unknown language": (
        watch("Kiwango,250 Hz", "Risasi,Risasi I", "Kipimo,mV", A), ["Risasi I"], "mV", [A]
    ),
    "three clocks": (
        table(np.array(moments("%Y-%m-%dT%H:%M:%S.%f"))[N // 73 * 73], 6 * 10**17 + 4_000_000 * N,
              4.0 * N, C, sep=";",
              top=["Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"]),
        ["ecg"], "uV", [C],
    ),
    "four rows of titles": (
        table(1.7e12 + 4 * N, 0 * N + 128, A, B, sep="\t", top=[
            "Unit_1\tUnit_1\tUnit_1\tUnit_1", "Timestamp\tECG_Status1\tECG_LL-RA\tAccel_X",
            "CAL\tCAL\tCAL\tCAL", "ms\tno_units\tmV\tm/(s^2)"]),
        ["ECG_LL-RA"], "mV", [A],
    ),
    "JSON and a wrapping counter": (
        table(N % 16, 0 * N, C, D, sep="\t", top=["# Text", f"# {json.dumps(BITALINO)}", "# End"]),
        ["A2"], "", [D],
    ),
    "bursts": (
        table(N % 256, A, B, BURSTS, sep=", ", top=[
            "%Raw Data", "%Number of channels = 2", "%Sample Rate = 250 Hz",
            "Sample Index, EXG Channel 0, EXG Channel 1, Timestamp"]),
        ["EXG Channel 0", "EXG Channel 1"], "", MV,
    ),
    "serial monitor": (
        table([m[:-3] for m in moments("%H:%M:%S.%f")], C, sep=" -> "), ["ECG1"], "", [C]
    ),
    "millis": (table(7013 + 4 * N, C, top=["millis,value"]), ["value"], "", [C]),
    "keys with a value for each column": (
        table(T, A, B, sep="\t", top=[
            "Interval=\t0.004 s", "ExcelDateTime=\t4.5e+04\t14/03/2024 12:00:00",
            "TimeFormat=\tStartOfBlock",
            "ChannelTitle=\tECG\tPulse", "Range=\t10.000 mV\t2.000 V", "UnitName=\tmV\tV",
            "TopValue=\t10.000\t2.000", "BottomValue=\t-10.000\t-2.000"]),
        ["ECG"], "mV", [A],
    ),
    "list of channels": (
        table([f"{t:.6g}" for t in T / 60], B, A, sep="\t", top=[
            "trial.acq", "4 msec/sample", "2 channels", "RSP100C", "Volts", "ECG100C", "mV",
            "min\tCH1\tCH2", "\t600\t600"]),
        ["ECG100C"], "mV", [A],
    ),
    "pandas index": (pd.DataFrame({"t": T, "a": A, "b": B}).to_csv(), ["a", "b"], "", MV),
    "pandas time index": (
        pd.DataFrame({"II": A}, pd.date_range(NOON, periods=600, freq="4ms")).to_csv(),
        ["II"], "", [A],
    ),
    "pandas timedelta": (
        pd.DataFrame({"II": A}, pd.to_timedelta(4 * N, unit="ms")).to_csv(), ["II"], "", [A]
    ),
    "pandas without names": (pd.DataFrame(np.c_[T, A]).to_csv(index=False), ["ECG1"], "", [A]),
    "R's row names": (table(N + 1, T, A, sep=" ", top=['"time" "ecg"']), ["ecg"], "", [A]),
    "savetxt": (
        table(*[[f"{v:.18e}" for v in x] for x in (T, A)], sep=" ", top=["# time ecg_mV"]),
        ["ecg"], "mV", [A],
    ),
    "no titles": (table(T, A, B), ["ECG1", "ECG2"], "", MV),
    "date and time apart": (
        table(["14.03.2024"] * 600, moments("%H:%M:%S,%f"), commas(A), sep=";",
              top=["Datum;Zeit;EKG"]),
        ["EKG"], "", [A],
    ),
    "twelve hours": (
        table(moments("%m/%d/%Y %I:%M:%S.%f %p", NOON - timedelta(seconds=1)), A, top=["Time,I"]),
        ["I"], "", [A],
    ),
    "midnight": (
        table(moments("%H:%M:%S.%f", NOON + timedelta(seconds=43199)), A, top=["Time,I"]),
        ["I"], "", [A],
    ),
    "wrapping timer": (table((65000 + 4 * N) % 2**16, A, top=["time_ms,ECG"]), ["ECG"], "", [A]),
    "a time for each packet": (
        table([t if n % 20 == 0 else "" for n, t in enumerate(T)], A, top=["time,ECG"]),
        ["ECG"], "", [A],
    ),
    "thousands": (
        table(T, [f'"{v:,}"' for v in C + 480], top=["time,ECG"]), ["ECG"], "", [C + 480]
    ),
    "German thousands": (
        table(commas(T), [f"{v:,}".replace(",", ".") + ",5" for v in C + 480], sep=";",
              top=["t;EKG"]),
        ["EKG"], "", [C + 480.5],
    ),
    "filters beside the rate": (
        table(A, top=["Low-pass filter: 150 Hz", "Heart rate: 120", "Samples: 600",
                      "fs = 0.25 kHz", "II"]),
        ["II"], "", [A],
    ),
    "rate in a column": (table(A, 0 * N + 250, top=["ECG,sampling_rate"]), ["ECG"], "", [A]),
    "derived columns": (
        table(T, A, 0 * N + 60, 800 + N // 200, N % 150 // 149,
              top=["t,ECG,ECG_Rate,RR (ms),ECG_R_Peaks"]),
        ["ECG"], "", [A],
    ),
    "minus signs": (table(T, [str(v).replace("-", "−") for v in A], top=["t,V"]), ["V"], "", [A]),
    "labelled values": (
        table([f"time:{4 * n}" for n in N], [f"ECG:{v}" for v in C]), ["ECG"], "", [C]
    ),
    "footer": (table(T, A, top=["time,II"]) + "\nEnd of recording\n", ["II"], "", [A]),
    "rows quoted whole": (
        table([f'"{t},{a}"' for t, a in zip(T, A, strict=True)], top=['"time,II"']), ["II"], "", [A]
    ),
    "watch saved by a spreadsheet": (
        table(A, [""] * 600, top=["Sample Rate,250 hertz", ",", "Lead,Lead I", "Unit,µV", ","]),
        ["Lead I"], "uV", [A],
    ),
    "Chinese watch": (watch("采样率,250赫兹", "导联,导联I", "单位,µV", A), ["导联I"], "uV", [A]),
    "keys with a value for each column, and no time": (
        table(A, B, sep="\t", top=["Interval=\t4 ms", "ChannelTitle=\tPulse\tECG"]),
        ["ECG"], "", [B],
    ),
    "list of channels, and no time": (
        table(A, top=["4 msec/sample", "1 channels", "ECG", "mV", "CH1", "600"]), ["ECG"], "mV", [A]
    ),
    "keys with a value for each column, and remarks": (
        table(T, B, A, ["seen"] * 600, sep="\t", top=["ChannelTitle=\tBelt\tECG\tRemarks"]),
        ["ECG"], "", [A],
    ),
    "dashes for units": (table(T, A, top=["time,II", "-,-"]), ["II"], "", [A]),
    "a dash for a unit that the title gives": (
        table(4 * N, A, top=["Temps,II (mV)", "ms,-"]), ["II"], "mV", [A]
    ),
    "milliSec": (table(4 * N, A, top=["milliSec,CH1"]), ["CH1"], "", [A]),
    "interval among the units": (
        table(N, A, B, top=["'sample interval','i','ii'", "'0.004 sec','mV','mV'"]),
        ["i", "ii"], "mV", MV,
    ),
    "keys above values": (
        table(A, B, top=["Patient,SampleRate,Unit", "X,250,mV", "", "a,b"]), ["a", "b"], "mV", MV
    ),
    "JSON of two devices": (
        table(N, 0 * N, C, D, N, 0 * N, D, C, sep="\t", top=["# " + json.dumps({
            device: {"sampling rate": 250, "sensor": sensors, "label": ["CH1", "CH2"],
                     "column": ["nSeq", "DI", "CH1", "CH2"]}
            for device, sensors in {"a": ["EMG", "EDA"], "b": ["ECG", "RESP"]}.items()})]),
        ["CH1"], "", [D],
    ),
    "digital input": (table(T, N // 300, A, top=["t,DI,ECG"]), ["ECG"], "", [A]),
    "leads named in two ways": (
        table(T, A, B, A, top=["t,Brustwand V1 (mV),II (mV),EMG I (mV)"]),
        ["Brustwand V1", "II"], "mV", MV,
    ),
    "R's column names": (table(T, A, top=["V1,V2"]), ["V2"], "", [A]),
    "numbered columns": (table(T, A, top=["1,2"]), ["ECG1"], "", [A]),
    "wrapped titles": (table(T, A, top=['"time\n(s)","II\n(mV)"']), ["II"], "mV", [A]),
    "remarks beside the table": (
        table(T, A, ["X", 45, 250] + [""] * 597, top=["time,value,"]), ["value"], "", [A]
    ),
    "seconds and ms apart": (
        table(moments("%H:%M:%S"), N % 250 * 4, A, top=["time,ms,value"]), ["value"], "", [A]
    ),
    "clock with points": (
        table(moments("%H.%M.%S,%f"), commas(A), sep=";", top=["Aika;EKG"]), ["EKG"], "", [A]
    ),
    "names of months": (
        table(moments("%d %b %Y %H:%M:%S.%f CET"), A, top=["time,II"]), ["II"], "", [A]
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", DEVICES)
def test_device(tmp_path, name):
    text, leads, unit, signals = DEVICES[name]
    recording = read(save(tmp_path, text))
    assert (recording.fs, recording.leads, set(recording.units)) == (250, leads, {unit})
    assert_allclose(recording.signals, signals, rtol=1e-13)


@pytest.mark.parametrize(
    ("text", "signals"),
    [
        (table(A), [A]),
        (table(commas(A)), [A]),
        (table(C, D), [C, D]),
        (table(N, C), [C]),
        (table(N, C, top=["time,ECG"]), [C]),
        (table(N // 8 % 256, C, top=["packet,value"]), [C]),
        (table(["1,7E+12"] * 600, C, sep=";", top=["time;ECG"]), [C]),
        (pd.Series(A).to_csv(), [A]),
        (pd.Series(A).to_csv(index=False), [A]),
        (pd.DataFrame(np.c_[C, D]).to_csv(index=False), [C, D]),
        (table(A, B, N % 100 // 99, top=["a,b,marker"]), MV),
        (table(A, B, top=["Resting ECG,", ","]) + ",\n,\n", MV),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_table_that_needs_a_rate(tmp_path, text, signals):
    path = save(tmp_path, text)
    with pytest.raises(ValueError, match="Pass fs"):
        read(path)
    assert_array_equal(read(path, fs=360).signals, signals)


def test_markers_become_annotations(tmp_path):
    events = [{70: "felt dizzy", 400: "sat down"}.get(n, "") for n in N]
    recording = read(
        save(tmp_path, table(T, A, events, ["rest"] * 300 + ["walk"] * 300, top=["t,x,what,state"]))
    )
    assert recording.leads == ["x"]
    found = {key: (a.samples.tolist(), a.texts) for key, a in recording.annotations.items()}
    assert found == {
        "what": ([70, 400], ["felt dizzy", "sat down"]),
        "state": ([0, 300], ["rest", "walk"]),
    }


@pytest.mark.parametrize("missing", ["", "NaN", "-", "!", "#N/A", "null"])
def test_missing_values_are_gaps(tmp_path, missing):
    cells = [missing if n in (0, 1, 300) else value for n, value in enumerate(A)]
    expected = np.where(np.isin(N, [0, 1, 300]), np.nan, A)
    assert_array_equal(
        read(save(tmp_path, table(T, cells, B, top=["t,a,b"]))).signals, [expected, B]
    )
    if missing:
        assert_array_equal(read(save(tmp_path, table(cells[2:])), fs=250).signals, [expected[2:]])


def test_lead_that_starts_late_in_a_file_of_many_blocks(tmp_path):
    signals = millivolts(90_000)
    signals[1, :70_000] = np.nan
    frame = pd.DataFrame({"t": np.arange(90_000) / 500, "a": signals[0], "b": signals[1]})
    text = frame.to_csv(index=False)
    assert_array_equal(read(save(tmp_path, text)).signals, signals)
    with pytest.raises(ValueError, match="line 90003 has 'oops'"):
        read(save(tmp_path, text + "\n180.0,oops,1\n"))


@pytest.mark.parametrize(
    ("stamps", "start"),
    [
        (moments("%Y-%m-%d %H:%M:%S.%f"), NOON),
        (moments("%H:%M:%S.%f"), time(12)),
        (moments("%d/%m/%Y %H:%M:%S.%f"), NOON),
        (moments("01/02/2024 %H:%M:%S.%f"), time(12)),  # January or February
        (1710417600 + T, NOON),
        (T, None),
    ],
    ids=range(6),
)
def test_start(tmp_path, stamps, start):
    assert read(save(tmp_path, table(stamps, A, top=["time,II"]))).start == start


def test_leads_override_the_choice(tmp_path):
    path = save(tmp_path, table(T, A, B, top=["time,II,Resp"]))
    assert read(path).leads == ["II"]
    assert_array_equal(read(path, leads=["resp", 0]).signals, [B, A])
    with pytest.raises(ValueError, match=r"no channel 'V1'.*'II'"):
        read(path, leads="V1")
