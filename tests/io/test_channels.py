"""Only ECG is taken for a lead, in tables and arrays; and in doubt the reader asks."""

import struct
import tracemalloc
import zlib
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from skbw.io import read, write
from tests.io.samples import counts, millivolts, save, table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
A, B = MV = millivolts()
N = np.arange(600)
T, SLOW, PIN, UNIX = N / 250, np.sin(N / 50).round(4), N // 70 % 2, 1.7e9 + N // 10 / 25


@pytest.mark.parametrize(
    ("top", "columns", "leads"),
    [
        (["EXG 0,Accel X,Analog 1,EXG 1"], [A, SLOW, SLOW, B], ["EXG 0", "EXG 1"]),
        (["ch1,ax,gyro_y,D13,Unix,ch2"], [A, SLOW, SLOW, PIN, UNIX, B], ["ch1", "ch2"]),
        (["upper,lower,belt (ohm)"], [A, B, SLOW], ["upper", "lower"]),
        ([], [A, PIN, B], ["ECG1", "ECG2"]),
        (["Label: I", "Label: HIS d", "Label: V1", "[Data]"], [A, SLOW, B], ["I", "V1"]),
        (["Channel 1: Resp", "Channel 2: II", "Channel 3: V5"], [T, SLOW, A, B], ["II", "V5"]),
        (["# Columns: time, II, ABP, V5"], [T, A, SLOW, B], ["II", "V5"]),
        (["# Labels= II Resp V5", ""], [A, SLOW, B], ["II", "V5"]),
        (["Channel names,II,Resp,V5"], [A, SLOW, B], ["II", "V5"]),
        (["Channel 1,II", "Channel 2,V5"], [A, B], ["II", "V5"]),
        (["D1,D2,pin"], [A, B, PIN], ["D1", "D2"]),
    ],
)
def test_table(tmp_path, top, columns, leads):
    recording = read(save(tmp_path, table(*columns, top=top)), 250)
    assert recording.leads == leads
    assert_array_equal(recording.signals, MV)


def test_a_dead_lead_called_d1_is_no_digital_input(tmp_path):
    path = save(tmp_path, table(T, 0 * N, A, B, top=["t,D1,D2,D3"]))
    assert read(path).leads == ["D1", "D2", "D3"]


def test_dead_leads_of_a_plain_table_stay_leads(tmp_path):
    dead = [0 * N, np.where(N < 50, 0, 9.9), np.random.default_rng(0).integers(0, 2, 600)]
    assert_array_equal(read(save(tmp_path, table(A, *dead)), 250).signals, [A, *dead])


def test_one_wild_sample_does_not_make_leads_unlike(tmp_path):
    path = save(tmp_path, table(T, np.where(N == 9, -9999, A), B, top=["t,upper,lower"]))
    assert read(path).leads == ["upper", "lower"]


def test_units_in_a_row_of_ranges(tmp_path):
    top = ["ChannelTitle=\tECG\tSkin", "Range=\t2.000 mV\t40.00 µS"]
    skin = (5 + T).round(3)  # pandas 2 may misread a 17th digit
    recording = read(save(tmp_path, table(T, A, skin, sep="\t", top=top)))
    assert (recording.fs, recording.units, recording.others[0].unit) == (250, ["mV"], "µS")
    assert_array_equal(recording.others[0].values, skin)


@pytest.mark.parametrize(("extent", "unit"), [("2.000 mV", "mV"), ("10.000 V", "V")])
def test_a_star_leaves_the_unit_of_the_range(tmp_path, extent, unit):
    top = ["ChannelTitle=\tECG\tBP", f"Range=\t{extent}\t10.000 V", "UnitName=\t*\tmmHg"]
    recording = read(save(tmp_path, table(T, A, SLOW, sep="\t", top=top)))
    assert (recording.units, recording.others[0].unit) == ([unit], "mmHg")


@pytest.mark.parametrize(
    "top",
    [
        ["ChannelTitle=\tChannel 1", "Range=\t10.000 V", "UnitName=\tL"],
        ["ChannelTitle=\tVolume", "Range=\t10.000 V"],
        ["ChannelTitle=\tChannel 2", "Range=\t500.0 mL/s"],
        ["time\tvalue (mmHg)"],
    ],
)
def test_a_lone_channel_of_another_quantity_is_no_lead(tmp_path, top):
    path = save(tmp_path, table(T, SLOW, sep="\t", top=top))
    with pytest.raises(ValueError, match="leads="):
        read(path)
    write(tmp_path / "b.csv", replace(read(path, leads=0), comments=()))
    assert_array_equal(read(tmp_path / "b.csv").signals, [SLOW])


@pytest.mark.parametrize(
    ("titles", "other"),
    [
        ("chest,belt", SLOW),
        ("left,right", B * 1000),
        ("a (mV),b (V)", B),
        ("EEG,Resp", B),
        (",", SLOW / 1e4),
    ],
)
def test_it_asks_among_unlike_channels(tmp_path, titles, other):
    path = save(tmp_path, table(T, A, other, top=[f"time,{titles}"]))
    with pytest.raises(ValueError, match="leads="):
        read(path)
    assert_array_equal(read(path, leads=0).signals, [A])


def test_a_clock_or_switch_in_an_array_is_kept_aside(tmp_path):
    np.save(tmp_path / "a.npy", [A, UNIX, B, PIN])
    recording = read(tmp_path / "a.npy", 250)
    assert_array_equal(recording.signals, MV)
    assert_array_equal([other.values for other in recording.others], [UNIX, PIN])


@pytest.mark.parametrize(
    "variables",
    [
        {"data": np.c_[SLOW, A], "labels": ["Resp", "II  "], "units": ["V ", "mV"]},
        {"x": np.c_[SLOW, A], "info": {"ch_names": np.array(["Resp", "II"], object), "unit": "mV"}},
        {"data": [SLOW, A], "chanlocs": np.array([("Resp",), ("II",)], [("labels", "O")])},
        {"Resp": SLOW, "II": A},
        {
            "val": [N % 9, counts()[0] + 5],
            "desc": ["ABP", "II "],
            "gain": [1, 200],
            "adczero": [0, 5],
        },
    ],
    ids=["characters", "cells", "structs", "variables", "counts"],
)
def test_names_in_a_mat(tmp_path, variables):
    savemat(tmp_path / "a.mat", {**variables, "fs": 250})
    recording = read(tmp_path / "a.mat")
    assert (recording.fs, recording.leads, len(recording.others)) == (250, ["II"], 1)
    assert_allclose(recording.signals, [A])


def test_mat_of_several_recordings(tmp_path):
    savemat(tmp_path / "a.mat", {"rest": {"data": A, "fs": 250}, "walk": {"data": B, "fs": 500}})
    with pytest.raises(ValueError, match=r"block=0 \(rest\.data\), block=1 \(walk\.data\)"):
        read(tmp_path / "a.mat")
    for block, fs in enumerate([250, 500]):
        recording = read(tmp_path / "a.mat", block=block)
        assert recording.fs == fs
        assert_array_equal(recording.signals, [MV[block]])


def test_packed_mat_that_understates_its_size(tmp_path):
    savemat(path := tmp_path / "a.mat", {"val": np.zeros(10**6)})
    whole = path.read_bytes()
    packed = zlib.compress(struct.pack("<2I", 14, 100) + whole[136:], 1)
    path.write_bytes(whole[:128] + struct.pack("<2I", 15, len(packed)) + packed)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="more than the 100 bytes"):
            read(path, 250)
        assert tracemalloc.get_traced_memory()[1] < 4e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("at", "word"), [(176, 14), (176, 200), (160, 2**30), (144, 0x806)])
def test_malformed_mat_does_not_crash_scipy(tmp_path, at, word):
    savemat(path := tmp_path / "a.mat", {"val": A, "fs": 250})
    whole = path.read_bytes()
    path.write_bytes(whole[:at] + struct.pack("<I", word) + whole[at + 4 :])
    with pytest.raises(ValueError, match="a variable"):
        read(path)
