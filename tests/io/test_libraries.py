"""Why skbw keeps parts of WFDB and EDF to itself: each test shows the format's library failing.

When a library is mended, its test fails here, and that part of skbw.io can go.
"""

import tracemalloc

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from skbw.io import Annotations, Recording, _samples, read, write
from tests.io.test_formats import COUNTS, MV, edit, make_edf, make_wfdb
from tests.io.test_wfdb import SIGNALS, by_hand

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_wfdb_reads_microvolts_as_volts(tmp_path):
    path = by_hand(tmp_path, f"a 2 300 600\n{SIGNALS}".replace("mV", "µV"))
    assert wfdb.rdheader(str(tmp_path / "a")).units == ["V", "V"]
    assert read(path).units == ["uV", "uV"]


def test_wfdb_takes_a_word_for_a_gain_of_200(tmp_path):
    path = edit(make_wfdb(tmp_path), b"212 200", b"212 high")
    assert wfdb.rdheader(str(tmp_path / "rec")).adc_gain == [200, 200]
    with pytest.raises(ValueError, match="line 2"):
        read(path)


def test_wfdb_checks_no_checksum(tmp_path):
    path = make_wfdb(tmp_path, fmt="16")
    (tmp_path / "rec.dat").write_bytes(bytes(2400))
    assert not wfdb.rdrecord(str(tmp_path / "rec")).p_signal.any()
    with pytest.warns(UserWarning, match="checksum"):
        read(path)


def test_wfdb_joins_segments_of_different_units_unconverted(tmp_path):
    make_wfdb(tmp_path, "one", ["II"], COUNTS[:1])
    edit(make_wfdb(tmp_path, "two", ["II"], COUNTS[:1]), b"/mV", b"/uV")
    (tmp_path / "all.hea").write_text("all/2 1 300 1200\none 600\ntwo 600\n")
    theirs = wfdb.rdrecord(str(tmp_path / "all"))
    assert theirs.units == ["mV"] and np.array_equal(theirs.p_signal[600:, 0], MV[0])
    assert_allclose(read(tmp_path / "all").signals[0, 600:], MV[0] / 1000)


def test_wfdb_drops_a_note_at_sample_0(tmp_path):
    path = make_wfdb(tmp_path)
    notes = ["lying down", ""]
    wfdb.wrann("rec", "atr", np.r_[0, 9], ['"', "N"], aux_note=notes, write_dir=str(tmp_path))
    assert wfdb.rdann(str(tmp_path / "rec"), "atr").symbol == ["N"]
    assert read(path).annotations["atr"].texts == ["lying down", "N"]


def test_wfdb_drops_the_last_annotation_of_a_file_with_no_end_mark(tmp_path):
    path = make_wfdb(tmp_path)
    wfdb.wrann("rec", "atr", np.r_[70, 220], ["N", "V"], write_dir=str(tmp_path))
    edit(tmp_path / "rec.atr", b"\0\0", b"")
    assert wfdb.rdann(str(tmp_path / "rec"), "atr").symbol == ["N"]
    with pytest.warns(UserWarning, match="no end mark"):
        assert read(path).annotations["atr"].texts == ["N", "V"]


@pytest.mark.parametrize("name", ["a.hea", "a.edf"])
def test_both_write_only_what_is_in_memory_at_once(tmp_path, monkeypatch, name):
    monkeypatch.setattr(_samples, "CHUNK_VALUES", 10_000)
    signals = np.tile(MV, 500)
    make_wfdb(tmp_path)  # imports are not counted

    def by_library():
        if name == "a.hea":
            scale = {"fmt": ["16"] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2}
            wfdb.wrsamp("b", 300, ["mV"] * 2, ["I", "II"], signals.T, **scale, write_dir=tmp_path)
        else:
            edfio.Edf([edfio.EdfSignal(lead, 300) for lead in signals]).write(tmp_path / "b.edf")

    write(tmp_path / name, Recording(MV, 300))
    ours = peak_of(lambda: write(tmp_path / name, Recording(signals, 300), overwrite=True))
    assert ours < signals.nbytes / 4 < signals.nbytes / 2 < peak_of(by_library)


def test_edfio_reads_bdf_only_whole(tmp_path):
    write(path := tmp_path / "a.bdf", Recording(np.tile(MV, 200), 300))
    assert peak_of(lambda: edfio.read_bdf(path)) > 4 * path.stat().st_size


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"Lights off", b"R\xe9veil 123"),
        (b"2       1   ", b"        1   "),
        (b"2       1   ", b"2\0\0\0\0\0\0\0" + b"1   "),
    ],
    ids=["Latin-1", "no count", "padded with zeros"],
)
def test_edfio_refuses_an_odd_field(tmp_path, old, new):
    path = edit(make_edf(tmp_path), old, new)
    with pytest.raises(ValueError):
        edfio.read_edf(path).get_annotations()
    assert len(read(path).annotations["atr"]) == 1


def test_edfio_gives_counts_for_a_range_with_a_decimal_comma(tmp_path):
    path = edit(make_edf(tmp_path), b"-2      ", b"-2,0    ")
    assert edfio.read_edf(path).signals[1].data.max() > 1000
    assert_allclose(read(path).signals, MV[:1], atol=1e-4)


def test_edfio_closes_the_pauses_of_a_discontinuous_file(tmp_path):
    path = edit(edit(make_edf(tmp_path), b"EDF+C", b"EDF+D"), b"+1\x14\x14", b"+3\x14\x14")
    assert len(edfio.read_edf(path).signals[1].data) == 600
    assert_array_equal(np.isnan(read(path).signals[0]), np.repeat([0, 1, 1, 0], 300))


def test_edfio_drops_an_annotation_with_a_line_break(tmp_path):
    path = edit(make_edf(tmp_path), b"Lights off", b"Lights\noff")
    assert not edfio.read_edf(path).annotations
    assert read(path).annotations["atr"].texts == ["Lights\noff"]


def test_edfio_moves_a_range_that_it_could_spell(tmp_path):
    assert edfio.EdfSignal(MV[0], 300, physical_range=(-2, 2.007)).physical_max > 2.007
    signal = edfio.EdfSignal(MV[0], 300, label="ECG", physical_range=(-2, 2.125))
    edfio.Edf([signal]).write(tmp_path / "a.edf")
    write(tmp_path / "b.edf", read(edit(tmp_path / "a.edf", b"2.125", b"2.007")))
    assert edfio.read_edf(tmp_path / "b.edf").signals[0].physical_max == 2.007


def test_edfio_writes_inexact_times_of_data_records(tmp_path):
    signal = edfio.EdfSignal(MV[0], 300, label="ECG")
    assert (
        b"+0.30000000000000004"
        in edfio.Edf([signal], data_record_duration=0.1, annotations=()).to_bytes()
    )
    write(path := tmp_path / "a.edf", Recording(MV, 300, header={"record_duration": 0.1}))
    assert b"+0.3\x14" in path.read_bytes()


def test_edfio_lets_a_crowd_of_annotations_swell_every_record(tmp_path):
    lead, texts = np.tile(MV[0], 50), [f"note {n}" for n in range(200)]
    crowd = [edfio.EdfAnnotation(1.5, None, text) for text in texts]
    theirs = edfio.Edf([edfio.EdfSignal(lead, 300)], annotations=crowd).to_bytes()
    events = {"atr": Annotations.from_texts([1.5] * 200, 300, texts)}
    write(path := tmp_path / "a.edf", Recording(lead, 300, annotations=events))
    assert len(theirs) > 4 * path.stat().st_size
