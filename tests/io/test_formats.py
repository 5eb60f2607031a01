"""WFDB, EDF, NumPy and MATLAB files that other libraries wrote."""

import warnings
from contextlib import suppress
from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from skbw.io import read, write
from skbw.io._folders import sort_folder
from tests.io.samples import counts, millivolts

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
COUNTS, MV = counts(), millivolts()


def make_wfdb(folder, name="rec", names=("II", "Resp"), digital=COUNTS, fmt="212"):
    each = len(names)
    wfdb.wrsamp(
        name, 300, ["mV"] * each, list(names), d_signal=digital.T, fmt=[fmt] * each,
        adc_gain=[200] * each, baseline=[0] * each, comments=["age 50"],
        base_datetime=datetime(2001, 2, 3, 4, 5, 6), write_dir=str(folder),
    )  # fmt: skip
    return folder / f"{name}.hea"


def edit(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))
    return path


def make_edf(folder):
    signals = [
        edfio.EdfSignal(MV[1, :200], 100, label="EEG Fpz", physical_dimension="uV"),
        edfio.EdfSignal(MV[0], 300, label="EKG", physical_dimension="mV", physical_range=(-2, 2)),
    ]
    edfio.Edf(
        signals,
        patient=edfio.Patient(code="P7"),
        recording=edfio.Recording(startdate=date(2001, 2, 3)),
        starttime=time(4, 5, 6),
        annotations=[edfio.EdfAnnotation(0.5, 1.0, "Lights off")],
    ).write(folder / "rec.edf")
    return folder / "rec.edf"


@pytest.mark.parametrize("fmt", ["16", "212", "24", "516"])
@pytest.mark.parametrize("name", ["rec", "rec.hea", "rec.dat"])
def test_wfdb(tmp_path, name, fmt):
    make_wfdb(tmp_path, fmt=fmt)
    recording = read(tmp_path / name)
    assert (recording.fs, recording.leads, recording.units) == (300, ["II"], ["mV"])
    assert_array_equal(recording.signals, MV[:1])


@pytest.mark.parametrize("scale", [1.01, 1000])
def test_cleaned_wfdb_keeps_the_rest_and_does_not_clip(tmp_path, scale):
    path = make_wfdb(tmp_path, names=("Resp", "II"))
    wfdb.wrann(
        "rec",
        "qrs",
        np.array([70, 220]),
        ["N", "V"],
        chan=np.array([1, 1]),
        write_dir=str(tmp_path),
    )
    recording = read(path)
    write(tmp_path / "out.hea", recording.with_signals(recording.signals * scale), note="by SMA")
    back = wfdb.rdrecord(str(tmp_path / "out"))
    assert (back.sig_name, back.adc_gain) == (["Resp", "II"], [200, 200])
    assert (back.comments, back.base_datetime) == (["age 50", "by SMA"], recording.start)
    assert_array_equal(back.p_signal[:, 0], MV[0])
    assert_allclose(back.p_signal[:, 1], MV[1] * scale, rtol=0, atol=0.50001 / 200)
    assert (tmp_path / "out.qrs").read_bytes() == (tmp_path / "rec.qrs").read_bytes()


def test_wfdb_with_mixed_rates(tmp_path):
    frames = np.c_[COUNTS[0].reshape(-1, 4), COUNTS[1, :150]]
    frames.astype("<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text(
        "a 2 125\na.dat 16x4 2E2/µV 12 0 0 0 0 V1\na.dat 16 1/mmHg 12 0 0 0 0 ABP\n", "utf-8"
    )
    recording = read(tmp_path / "a.hea")
    assert (recording.fs, recording.units, recording.others[0].fs) == (500, ["uV"], 125)
    assert_array_equal(recording.signals, MV[:1])
    with pytest.raises(ValueError, match=r"differ in rate.*leads="):
        read(tmp_path / "a.hea", leads=["V1", "ABP"])
    with pytest.raises(ValueError, match="500 Hz, but fs=125"):
        read(tmp_path / "a.hea", fs=125)


def test_wfdb_segments(tmp_path):
    make_wfdb(tmp_path, "one", ["V", "II"])
    make_wfdb(tmp_path, "two", ["II"], COUNTS[:1])
    (tmp_path / "layout.hea").write_text(
        "layout 2 300 0\n~ 0 200/mV 12 0 0 0 0 II\n~ 0 200/mV 12 0 0 0 0 V\n"
    )
    (tmp_path / "all.hea").write_text("all/4 2 300 1300\nlayout 0\none 600\n~ 100\ntwo 600\n")
    assert_array_equal(
        read(tmp_path / "all").signals, wfdb.rdrecord(str(tmp_path / "all")).p_signal.T
    )
    assert sort_folder(tmp_path)[0] == [tmp_path / "all.hea"]


def test_wfdb_asks_if_no_name_tells(tmp_path):
    path = make_wfdb(tmp_path, names=["a", "b"])
    with pytest.raises(ValueError, match=r"leads=.*'a'"):
        read(path)
    assert_array_equal(read(path, leads="b").signals, MV[1:])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"300 600", b"300 601", "claims 601"),
        (b"300 600", b"300 99999999999999", "claims"),
        (b"rec 2", b"rec 3", "3 signals"),
        (b"rec 2", b"rec 999999999", "1 to 4096"),
        (b"300 600", b"fast 600", "line 1"),
        (b"212 200", b"212 high", "line 2"),
        (b"212 200", b"212:99999999999 200", "claims"),
        (b"212 200", b"7 200", "format 7"),
        (b"rec.dat", b"gone.dat", "gone.dat is missing"),
        (b"rec.dat", b"../rec.dat", "not beside"),
    ],
)
def test_wfdb_header_that_lies(tmp_path, old, new, message):
    with pytest.raises(ValueError, match=rf"rec\.hea: .*{message}"):
        read(edit(make_wfdb(tmp_path), old, new))


@pytest.mark.parametrize(
    ("segments", "message"),
    [
        ("rec 600\n~ 99999999999", "gaps"),
        ("all 5\nrec 600", "no segments"),
        ("rec 600\nx 5", "x.hea"),
    ],
)
def test_wfdb_segments_that_lie(tmp_path, segments, message):
    make_wfdb(tmp_path)
    (tmp_path / "all.hea").write_text(f"all/2 2 300\n{segments}\n")
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "all.hea")


def test_only_whole_annotation_files_are_taken(tmp_path):
    path = make_wfdb(tmp_path)
    (tmp_path / "rec.xws").write_text("settings\n\n")
    (tmp_path / "rec.atr").write_bytes(b"\x46\x04\x46")
    (tmp_path / "rec.odd").write_bytes(b"\x00\x58\x04\xfc## x\x46\x04\x00\x00")
    with pytest.warns(UserWarning, match=r"rec\.atr"):
        annotations = read(path).annotations
    assert {key: found.samples.tolist() for key, found in annotations.items()} == {"odd": [70]}


@pytest.mark.parametrize("first", ["A1 2 500 600 05-Feb-2020 11:39:16", "A1.mat 2 500 600"])
def test_challenge_mat_with_header(tmp_path, first):
    savemat(tmp_path / "A1.mat", {"val": COUNTS.astype(np.int16)}, format="4")
    lines = [f"A1.mat 16+24 200/mv 16 0 0 0 0 {name}" for name in ("I", "II")]
    (tmp_path / "A1.hea").write_text("\n".join([first, *lines]))
    recording = read(tmp_path / "A1.mat")
    assert (recording.fs, recording.units) == (500, ["mV", "mV"])
    assert_array_equal(recording.signals, MV)
    assert sort_folder(tmp_path)[0] == [tmp_path / "A1.hea"]


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_mat_without_header(tmp_path, options):
    savemat(path := tmp_path / "a.mat", {"val": COUNTS.astype(np.int16)}, **options)
    with pytest.raises(ValueError, match="Pass fs"):
        read(path)
    assert_array_equal(read(path, 300).signals, COUNTS)
    path.write_bytes(path.read_bytes()[:400])
    with pytest.raises(ValueError, match=r"a\.mat: it is cut off"):
        read(path, 300)


def test_mat_with_a_struct_and_a_rate(tmp_path):
    savemat(tmp_path / "a.mat", {"ECG": {"sex": "Male", "age": 50, "data": MV.T}, "Fs": 300})
    recording = read(tmp_path / "a.mat")
    assert recording.fs == 300
    assert_array_equal(recording.signals, MV)


@pytest.mark.parametrize("array", [MV, MV.T, MV[0], COUNTS.astype(">i2")], ids=range(4))
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    expected = np.atleast_2d(array.T if len(array) > 2 else array)
    assert_array_equal(read(tmp_path / "a.npy", 300).signals, expected)


@pytest.mark.parametrize(
    "array", [np.array([{}, []], object), MV[None], MV + 0j, MV[:0], MV + np.inf], ids=range(5)
)
def test_npy_that_is_no_recording(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match=r"a\.npy"):
        read(tmp_path / "a.npy", 300)


def test_npy_header_that_lies(tmp_path):
    np.save(tmp_path / "a.npy", MV)
    with pytest.raises(ValueError, match="cut off"):
        read(edit(tmp_path / "a.npy", b"600), }        ", b"60000000000), }"), 300)


@pytest.mark.parametrize("offset", [0.01, 2.5])
def test_cleaned_edf_keeps_the_rest_and_does_not_clip(tmp_path, offset):
    source = edfio.read_edf(path := make_edf(tmp_path))
    recording = read(path)
    assert (recording.fs, recording.leads) == (300, ["EKG"])
    write(tmp_path / "out.edf", recording.with_signals(recording.signals + offset))
    back = edfio.read_edf(tmp_path / "out.edf")
    assert (back.labels, back.annotations, back.patient.code) == (
        source.labels,
        source.annotations,
        "P7",
    )
    assert (back.startdate, back.starttime) == (source.startdate, source.starttime)
    assert_array_equal(back.signals[0].data, source.signals[0].data)
    assert_allclose(back.signals[1].data, source.signals[1].data + offset, rtol=0, atol=2 / 65535)


def test_edf_warns_when_16_bits_are_too_few(tmp_path):
    recording = read(make_edf(tmp_path))
    wider = recording.with_signals(recording.signals * 10)
    with pytest.warns(UserWarning, match="resolution.*BDF"):
        write(tmp_path / "out.edf", wider)
    write(tmp_path / "out.bdf", wider)
    assert_allclose(read(tmp_path / "out.bdf").signals, wider.signals, rtol=0, atol=2 / 65535)


def test_interrupted_edf_has_a_gap(tmp_path):
    path = edit(edit(make_edf(tmp_path), b"EDF+C", b"EDF+D"), b"+1\x14\x14", b"+3\x14\x14")
    expected = np.r_[MV[0, :300], np.full(600, np.nan), MV[0, 300:]]
    assert_allclose(read(path).signals[0], expected, atol=1e-4)


def test_edf_with_a_latin_unit_and_an_open_count(tmp_path):
    path = edit(edit(make_edf(tmp_path), b"mV  ", b"\xb5V  "), b"2       1   ", b"-1      1   ")
    recording = read(path)
    assert (recording.units, recording.signals.shape) == (["uV"], (1, 600))


@pytest.mark.parametrize(
    ("length", "message"), [(0, "does not start"), (400, "cut off"), (-1, "claims 2")]
)
def test_edf_that_is_cut_off(tmp_path, length, message):
    path = make_edf(tmp_path)
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(ValueError, match=rf"rec\.edf: .*{message}"):
        read(path)


@pytest.mark.parametrize("make", [make_wfdb, make_edf])
def test_damaged_header_raises_nothing_but_value_error(tmp_path, make):
    path, rng = make(tmp_path), np.random.default_rng(0)
    whole = path.read_bytes()
    for _ in range(150):
        damaged = bytearray(whole)
        damaged[rng.integers(min(len(whole), 1024))] = rng.choice(list(b"09-.e x\0\xff"))
        path.write_bytes(damaged)
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            assert read(path).signals.size


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"gone\.csv"):
        read(tmp_path / "gone.csv")
    with pytest.raises(IsADirectoryError):
        read(tmp_path)


@pytest.mark.parametrize(
    ("dtype", "options"),
    [("i2", {}), ("i2", {"do_compression": True}), ("f8", {"format": "4"})],
)
def test_mat_that_was_saved_again_under_its_old_header(tmp_path, dtype, options):
    savemat(tmp_path / "a.mat", {"val": counts().astype(dtype)}, **options)
    lines = [f"a.mat 16+24 200/mV 16 0 0 0 0 {name}\n" for name in ("I", "II")]
    (tmp_path / "a.hea").write_text("".join(["a 2 500 600\n", *lines]))
    assert_array_equal(read(tmp_path / "a.hea").signals, counts() / 200)
    savemat(tmp_path / "a.mat", {"val": counts() / 200})
    with pytest.raises(ValueError, match="no ADC counts"):
        read(tmp_path / "a.hea")


def test_signal_file_of_another_record_is_pointed_out(tmp_path):
    (tmp_path / "a.dat").write_bytes(np.full(600, 7, "<i2").tobytes())
    (tmp_path / "a.hea").write_text("a 1 500 600\na.dat 16 200/mV 16 0 995 0 0 II\n")
    with pytest.warns(UserWarning, match="right file"):
        read(tmp_path / "a.hea")


def test_time_in_an_array_is_no_lead(tmp_path):
    np.save(tmp_path / "a.npy", np.c_[np.arange(600) / 250, counts().T])
    assert_array_equal(read(tmp_path / "a.npy", fs=250).signals, counts())
