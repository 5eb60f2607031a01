import shutil
from dataclasses import replace
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
import wfdb

from skbw import ButterworthBaseline, SMABaseline, __version__, io, remove_baseline
from tests.io.test_hospital import make_ishne

pytestmark = pytest.mark.usefixtures("ecg_csv")


def files(folder):
    return sorted(p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file())


def test_the_default_method_cleans_the_leads_and_keeps_the_rest(skbw, recording):
    result = skbw("clean ecg.csv -o out.hea")
    assert (result.exit_code, result.output) == (0, "Wrote out.hea (I, II; 10 s at 250 Hz)\n")
    record = wfdb.rdrecord("out")
    expected = [*remove_baseline(io.read("ecg.csv").signals, 250), recording.others[0].values]
    np.testing.assert_allclose(record.p_signal.T, expected, atol=1e-3)
    assert f"skbw {__version__} with BeatModelBaseline()" in " ".join(record.comments)


@pytest.mark.parametrize(
    ("options", "remover"),
    [
        ("-m sma -p window=0.4 -p M=40", SMABaseline(window=0.4, M=40)),
        ("-m 'SMABaseline(window=51)'", SMABaseline(window=51)),
        ("-m Butterworth -p zero_phase=false", ButterworthBaseline(zero_phase=False)),
    ],
)
def test_methods_and_parameters(skbw, options, remover):
    assert skbw(f"clean ecg.csv -q -o out.csv --lead '#1' {options}").output == ""
    before, after = pd.read_csv("ecg.csv"), pd.read_csv("out.csv")
    expected = remove_baseline(before["II (mV)"], 250, remover)
    np.testing.assert_allclose(after["II (mV)"], expected, atol=1e-4)
    np.testing.assert_allclose(after["I (mV)"], before["I (mV)"])


def test_nothing_is_overwritten_unasked(skbw, ecg_csv):
    original = ecg_csv.read_bytes()
    Path("out.csv").write_text("mine")
    for target in ("out.csv", "ecg.csv", ".", ". --skip-existing"):
        result = skbw(f"clean ecg.csv -m butterworth -o {target}")
        assert result.exit_code == 1 and "--overwrite" in result.stderr
    assert (ecg_csv.read_bytes(), Path("out.csv").read_text()) == (original, "mine")
    assert skbw("clean ecg.csv -m butterworth -o out.csv --overwrite").exit_code == 0
    assert len(pd.read_csv("out.csv")) == 2500


def test_a_bad_file_stops_nothing_and_a_rerun_skips_what_is_done(skbw, recording):
    Path("in/ward").mkdir(parents=True)
    for name in ("a.hea", "ward/a.edf"):
        io.write(f"in/{name}", recording)
    Path("in/bad.csv").write_text("not an ECG")
    line = "clean in -o in/out -m butterworth -j 1"
    result = skbw(line)
    assert (result.exit_code, result.stdout) == (1, "Cleaned 2 of 3, 1 failed.\n")
    assert "bad.csv" in result.stderr
    assert files("in/out") == ["a.dat", "a.hea", "ward/a.edf"]
    assert edfio.read_edf("in/out/ward/a.edf").labels == ("I", "II", "Resp")

    shutil.copy("ecg.csv", "in/bad.csv")
    result = skbw(f"{line} --skip-existing")
    assert (result.exit_code, result.stdout) == (0, "Cleaned 1 of 3, 2 skipped.\n")


def test_inputs_never_share_an_output(skbw, recording):
    for name in ("ecg.edf", "other.hea"):
        io.write(name, recording)
    inputs = "ecg.csv ecg.edf other.hea other.dat other"
    result = skbw(f"clean {inputs} -o out --format bdf --overwrite -m butterworth")
    assert (result.exit_code, result.stderr.count("would both become")) == (1, 2)
    assert files("out") == ["other.bdf"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("clean ecg.csv -o o.csv -m buterworth", "Did you mean ButterworthBaseline?"),
        ("clean ecg.csv -o o.csv -m sma -p windw=3", "Did you mean window?"),
        ("clean ecg.csv -o o.csv -m sma -p window", "NAME=VALUE"),
        ("clean ecg.csv -o o.csv -m 'sma(3'", "NAME(PARAMETER=VALUE)"),
        ("clean ecg.csv -o o.csv -m sma -p M=many", "'M'"),
        ("clean ecg.csv -o o.csv -m sma -p window=91.0", "seconds"),
        ("clean ecg.csv -o o.csv -p fs=250", "--fs"),
        ("clean ecg.csv -o o.csv --fs 500", "--fs 500"),
        ("clean ecg.csv -o o.csv --fs nan", "sampling rate"),
        ("clean ecg.csv -o o.csv --lead V9", "--lead"),
        ("clean ecg.csv -o o.csv --overwrit", "--overwrite"),
        ("clean ecg.csv -o o.xlsx", "Cannot write .xlsx"),
        ("clean ecg.csv -o o.csv --format edf", "contradicts"),
        ("clean ecg.csv ecg.csv -o o.csv", "must be a folder"),
        ("clean ecg.csv", "--output"),
        ("clean 'no\x1b[2Jsuch.csv' -o o.csv", r"no\x1b[2Jsuch.csv: No such file"),
        ("claen", "Did you mean clean?"),
        ("compare nosuch.csv", "No such file"),
        ("demo --plot demo.doc", ".png"),
        ("methods smaa", "Did you mean SMABaseline?"),
    ],
)
def test_a_mistake_gets_one_line(skbw, line, words):
    result = skbw(line)
    assert result.exit_code != 0
    assert len(result.output.splitlines()) == 1 and words in result.stderr
    assert files(".") == ["ecg.csv"]


def test_identity_is_copied_with_a_word_unless_it_is_dropped(skbw, recording):
    header = {"identification": {"patient": "P7 F 02-MAY-1951 X"}}
    io.write("a.edf", replace(recording, comments=["Name: P7"], header=header))
    for suffix in ("hea", "edf", "npy"):
        assert "--drop-identity" in skbw(f"clean a.edf -m median -o kept.{suffix}").stderr
        assert b"P7" in Path(f"kept.{suffix}").read_bytes()
        assert "Note" not in skbw(f"clean a.edf -m median -o b.{suffix} --drop-identity").stderr
        back = io.read(f"b.{suffix}")
        assert "P7" not in f"{back.comments} {back.header}" and "Median" in f"{vars(back)}"


def test_a_folder_run_reads_hospital_files_and_lists_what_it_skips(skbw, recording):
    Path("in").mkdir()
    make_ishne(Path("in/holter.ecg"))
    io.write(
        "in/a.hea",
        replace(recording, annotations={"atr": io.Annotations.from_texts([1], 250, ["N"])}),
    )
    for name in ("notes.xlsx", "RECORDS"):
        Path("in", name).write_text("x")
    result = skbw("clean in -o out -m median")
    assert (result.exit_code, result.stdout) == (0, "Cleaned 2 of 2.\n")
    assert "recording: in/RECORDS, in/notes.xlsx.\n" in result.stderr
    assert files("out") == ["a.atr", "a.dat", "a.hea", "holter.dat", "holter.hea"]
    Path("in/rest.scp").write_text("x")
    result = skbw("clean in -o out -m median --skip-existing")
    assert result.exit_code == 1 and "SCP-ECG" in result.stderr


def test_options_for_text(skbw):
    rows = "".join(f"{n / 250}\t{2 * n}\t{np.sin(n / 9)}\n" for n in range(600))
    Path("a.txt").write_text("9\t9\t9\n" + f"t\tdevice (ms)\tII\n{rows}" * 2)
    line = "clean a.txt -m median -o b.csv --overwrite --delimiter tab --skip-rows 1"
    assert "--block 1 (line 603)" in skbw(line).stderr
    assert "500 Hz" in skbw(f"{line} --block 1 --time-column '#1' --digits 3").stdout
    assert pd.read_csv("b.csv")["II"].astype(str).str.len().max() == len("-0.123")
    assert "360 Hz" in skbw(f"{line} --block 0 --time-column none --fs 360").stdout
    assert "with --time-column from 0 (t)" in skbw(f"{line} --block 0 --time-column x").stderr
