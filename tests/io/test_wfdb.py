"""WFDB's formats, checksums, odd headers, segments and annotation files."""

import os
import tracemalloc
from dataclasses import replace
from datetime import datetime, time

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from skbw.io import Annotations, Recording, _samples, read, write
from tests.io.test_formats import COUNTS, MV, edit, make_wfdb

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(_samples, "CHUNK_VALUES", 100)


def by_hand(folder, header, counts=COUNTS, dtype="<i2"):
    np.asarray(counts).T.astype(dtype).tofile(folder / "a.dat")
    (folder / "a.hea").write_bytes(header.encode("latin-1"))
    return folder / "a.hea"


@pytest.mark.parametrize("fmt", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
@pytest.mark.parametrize("layout", [("", ""), ("x2", ""), ("", ":3")])
def test_any_bytes_decode_as_in_wfdb(tmp_path, fmt, layout):
    data = np.random.default_rng(fmt).integers(0, 256, 3000)
    data[3::4] &= 0x3F if fmt == 311 else 0xFF  # its two unused bits
    layout = layout if fmt != 8 else (layout[0], "")  # wfdb cannot skew differences
    lines = [f"a.dat {fmt}{x}+4 200(7)/mV 12 0 0 0 0 V{n + 1}\n" for n, x in enumerate(layout)]
    recording = read(by_hand(tmp_path, "".join(["a 2 250 201\n", *lines]), data, "u1"), leads=0)
    theirs = wfdb.rdrecord(str(tmp_path / "a"), smooth_frames=False).e_p_signal
    assert_array_equal(recording.signals[0], theirs[0])
    assert_array_equal(recording.others[0].values, theirs[1])


@pytest.mark.parametrize("fmt", ["508", "516", "524"])
def test_flac_with_constant_signals(tmp_path, fmt, monkeypatch):
    monkeypatch.setattr(_samples, "CHUNK_VALUES", 2**16)
    path = make_wfdb(tmp_path, names=["I", "II"], digital=np.full((2, 200_000), -7), fmt=fmt)
    assert_array_equal(read(path).signals, np.full((2, 200_000), -7 / 200))
    (tmp_path / "rec.dat").write_bytes((tmp_path / "rec.dat").read_bytes()[:-200])
    with pytest.raises(ValueError, match="cut off"):
        read(path)


@pytest.mark.parametrize("name", ["a [1]", "a*", "~ä %20"])
@pytest.mark.parametrize("fmt", ["16", "516"])
def test_any_folder_name(tmp_path, name, fmt):
    (tmp_path / "plain").mkdir()
    make_wfdb(tmp_path / "plain", fmt=fmt)
    assert_array_equal(read((tmp_path / "plain").rename(tmp_path / name) / "rec").signals, MV[:1])
    with pytest.raises(ValueError, match="Rename"):
        read((tmp_path / name).rename(tmp_path / "a::b") / "rec")


def test_an_annotator_that_is_added_to_an_old_folder_is_seen(tmp_path):
    path = make_wfdb(tmp_path)
    os.utime(tmp_path, (0, 0))
    assert not read(path).annotations
    annotate(tmp_path)
    assert list(read(path).annotations) == ["atr"]


def test_differences_start_at_the_adc_zero(tmp_path):
    path = by_hand(tmp_path, "a 1 250 3\na.dat 8 100/mV 12 1024\n", [1, 2, -5], "i1")
    assert_array_equal(read(path, leads=0).signals, [[0.01, 0.03, -0.02]])


@pytest.mark.parametrize("fmt", ["16", "212"])
def test_zeroed_bytes_fail_the_checksum(tmp_path, fmt):
    path = make_wfdb(tmp_path, fmt=fmt)
    with (tmp_path / "rec.dat").open("r+b") as file:
        file.seek(600)
        file.write(bytes(90))
    with pytest.warns(UserWarning, match=r"rec\.dat: .*checksum.*'II'"):
        read(path)
    (tmp_path / "all.hea").write_text("all/1 2 300\nrec 600\n")
    with pytest.warns(UserWarning, match="checksum"):
        read(tmp_path / "all.hea")


SIGNALS = "a.dat 16 200/mV 16 0 0 0 0 I\na.dat 16 200/mV 16 0 0 0 0 II\n"


@pytest.mark.parametrize(
    "header",
    [
        "old/a 2 300 600\n" + SIGNALS.replace("a.dat", "old/a.dat"),
        "a 2 300 600\n" + SIGNALS.replace("a.dat", r"C:\ecg\a.dat"),
        "a 2 300 600.0 at noon\n" + SIGNALS.replace("200/mV 16 0 0", "200(0.0)/mV 16.0 0 nan"),
        "a 2 300 600\n" + SIGNALS + "Age: 50\n# Gr\xf6\xdfe\n\x1a",
    ],
)
def test_an_odd_field_blocks_nothing(tmp_path, header):
    recording = read(by_hand(tmp_path, header))
    assert (recording.leads, recording.units) == (["I", "II"], ["mV", "mV"])
    assert_array_equal(recording.signals, MV)


def test_a_byte_order_mark_blocks_nothing(tmp_path):
    assert read(by_hand(tmp_path, f"\xef\xbb\xbf# by hand\na 2 300\n{SIGNALS}")).comments == (
        "by hand",
    )


def test_a_damaged_memo_blocks_nothing(tmp_path):
    with pytest.warns(UserWarning, match="note.*damaged"):
        assert_array_equal(read(by_hand(tmp_path, f"a 2 300\n{SIGNALS}# skbw:{{")).signals, MV)


@pytest.mark.parametrize("encoding", ["shift_jis", "gbk", "euc_kr", "big5", "utf-8"])
def test_micro_in_any_encoding(tmp_path, encoding):
    header = f"a 2 300\n{SIGNALS}".replace("mV", "μV").encode(encoding).decode("latin-1")
    assert read(by_hand(tmp_path, header)).units == ["uV", "uV"]


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ("31:25.894 10/08/2704", datetime(2704, 8, 10, 0, 31, 25, 894000)),
        ("5 1/2/2003", datetime(2003, 2, 1, 0, 0, 5)),
        ("1:2:3.1234567 0/0/0", time(1, 2, 3, 123456)),
    ],
)
def test_start_and_counter_survive(tmp_path, text, start):
    recording = read(by_hand(tmp_path, f"a 2 300/999.5(12) 600 {text}\n{SIGNALS}"))
    write(tmp_path / "b.hea", recording)
    assert recording.start == read(tmp_path / "b.hea").start == start
    back = wfdb.rdheader(str(tmp_path / "b"))
    assert (back.fs, back.counter_freq, back.base_counter) == (300, 999.5, 12)


def test_null_and_repeated_segments(tmp_path):
    make_wfdb(tmp_path, names=["I", "II"])
    (tmp_path / "null.hea").write_text("null 2 300 50\nnull.dat 0\nnull.dat 0\n")
    (tmp_path / "all.hea").write_text("all/4 2 300 1300\nnull 50\nrec 600\nnull 50\nrec 600\n")
    assert_array_equal(read(tmp_path / "all").signals, np.tile(np.c_[MV[:, :50] * np.nan, MV], 2))


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (f"a 2 {'9' * 50_000}x 600\n{SIGNALS}", "line 1"),
        (f"a 2 300 600\n{SIGNALS.replace('200/', '2' * 50_000 + 'x', 1)}", "line 2"),
        (f"a 2 300 600\n{SIGNALS.replace(' 0 I', ' ' + '2' * 50_000, 1)}", "line 2"),
        ("a/300000 2 300\n" + "rec 600\n" * 300_000, "100000 lines or segments"),
        ("a/900 2 300\n" + "rec 60000\n" * 900, "repeats"),
        (f"a 2 300 {10**15}\n~ 0\n~ 0\n", "gaps"),
    ],
    ids=["rate", "gain", "block size", "segments", "repeats", "null signals"],
)
def test_absurd_header_takes_little_memory(tmp_path, header, message):
    make_wfdb(tmp_path, digital=np.tile(COUNTS, 100), fmt="16")
    path = by_hand(tmp_path, header)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()


def annotate(folder, name="rec", **more):
    fields = {
        "sample": np.array([3, 70, 5000]),
        "symbol": ["N", "Z", "+"],
        "subtype": np.array([0, 3, 1]),
        "chan": np.array([1, 0, 1]),
        "num": np.array([2, 2, 5]),
        "aux_note": ["", "odd", "(AFIB"],
    }
    labels = [(42, "Z", "our own")]
    wfdb.wrann(name, "atr", **fields, custom_labels=labels, write_dir=str(folder), **more)
    return fields


@pytest.mark.parametrize("moved", [0, 8])
def test_annotations_of_frames_with_several_samples_keep_all_fields(tmp_path, moved):
    path = by_hand(tmp_path, "a 1 125\na.dat 16x4 200/mV 16 0 0 0 0 II\n", COUNTS[0])
    fields = annotate(tmp_path, "a")
    recording = read(path)
    found = recording.annotations["atr"]
    assert (found.samples.tolist(), found.fs) == ([12, 280, 20_000], 500)
    found = replace(found, times=found.times + moved / 500)
    write(tmp_path / "b.hea", replace(recording, annotations={"atr": found}))
    back = wfdb.rdann(str(tmp_path / "b"), "atr")
    assert (back.sample * 500 / back.fs).tolist() == [12 + moved, 280 + moved, 20_000 + moved]
    for field in set(fields) - {"sample"}:
        assert list(getattr(back, field)) == list(fields[field])
    assert back.custom_labels["description"].tolist() == ["our own"]


def test_relabelled_beats_are_written(tmp_path):
    path = make_wfdb(tmp_path)
    annotate(tmp_path)
    recording = read(path)
    found = replace(recording.annotations["atr"], symbols=np.array(["V", "Y", "+"]))
    write(tmp_path / "b.hea", replace(recording, annotations={"atr": found}))
    assert wfdb.rdann(str(tmp_path / "b"), "atr").symbol == ["V", "Y", "+"]


@given(st.lists(st.tuples(st.integers(1, 2**33), st.sampled_from(["N", "V", "+ (VT", "~ ab"]))))
def test_written_annotations_read_in_wfdb(tmp_path_factory, events):
    events = sorted([(1, "N"), *events])
    samples, texts = map(list, zip(*events, strict=True))
    found = Annotations.from_texts(np.array(samples) / 250, 250, texts)
    path = tmp_path_factory.mktemp("events") / "a.hea"
    write(path, Recording(MV, 250, annotations={"atr": found}))
    theirs, ours = wfdb.rdann(str(path)[:-4], "atr"), read(path).annotations["atr"]
    assert theirs.sample.tolist() == ours.samples.tolist() == samples
    assert theirs.symbol == [text[0] for text in texts] and ours.texts == texts


def test_edited_annotations_that_wfdb_would_refuse_are_written(tmp_path):
    sets = {
        "q1c": Annotations.from_texts([0.5, 0.1], 250, ["N", "+ (AFIB"]),
        "none": Annotations.from_texts([], 250, []),
        "long": replace(Annotations.from_texts([1], 250, ["N"]), symbols=np.array(["noise"])),
    }
    write(tmp_path / "a b.hea", Recording(MV, 250, annotations=sets))
    back = {key: found.texts for key, found in read(tmp_path / "a b.hea").annotations.items()}
    assert back == {"q1c": ["+ (AFIB", "N"], "none": [], "long": ["noise"]}


def test_annotator_with_no_end_mark(tmp_path):
    path = make_wfdb(tmp_path)
    wfdb.wrann("rec", "ecg", np.array([70, 220]), ["N", "V"], write_dir=str(tmp_path))
    edit(tmp_path / "rec.ecg", b"\0\0", b"")
    (tmp_path / "rec.log").write_text("ok", "utf-16")
    (tmp_path / "rec.bin").write_bytes(np.random.default_rng(0).bytes(600))
    with pytest.warns(UserWarning, match=r"rec\.ecg: .*no end mark"):
        recording = read(path)
    assert {key: found.texts for key, found in recording.annotations.items()} == {"ecg": ["N", "V"]}
    write(tmp_path / "b.hea", recording)
    assert wfdb.rdann(str(tmp_path / "b"), "ecg").sample.tolist() == [70, 220]


def test_a_part_keeps_all_fields_of_its_annotations(tmp_path):
    path = by_hand(tmp_path, "a 1 125\na.dat 16 200/mV 16 0 0 0 0 II\n", np.resize(COUNTS[0], 6000))
    fields = annotate(tmp_path, "a")
    write(tmp_path / "b.hea", read(path).between(0.2).between(0.2))
    back = wfdb.rdann(str(tmp_path / "b"), "atr")
    assert back.sample.tolist() == [20, 4950]
    for field in set(fields) - {"sample"}:
        assert list(getattr(back, field)) == list(fields[field][1:])
