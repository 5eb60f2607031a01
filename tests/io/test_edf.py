"""EDF with odd fields is read, and what is written opens in pyedflib and MNE."""

from dataclasses import replace
from datetime import UTC, date, datetime, time

import edfio
import mne
import numpy as np
import pyedflib
import pytest
import wfdb
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skbw.io import Annotations, Channel, Recording, _samples, read, write
from tests.io.samples import millivolts
from tests.io.test_formats import COUNTS, MV, edit, make_edf, make_wfdb
from tests.io.test_wfdb import annotate

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")


def put(path, at, field):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(field)
    return path


@given(
    suffix=st.sampled_from([".edf", ".bdf"]),
    fs=st.sampled_from([100, 128, 250, 360, 500, 513.625, 1000 / 3, 977, 2000]),
    length=st.integers(1, 70_000),
    start=st.none() | st.datetimes(datetime(1985, 1, 1), datetime(2084, 12, 31)),
    comment=st.sampled_from(["", "Größe 180, " * 60]),
)
@example(suffix=".edf", fs=500, length=59_840, start=None, comment="")  # records of 0.88 s
def test_other_programs_open_it(tmp_path_factory, suffix, fs, length, start, comment):
    signals, path = millivolts(length), tmp_path_factory.mktemp("edf") / f"a{suffix}"
    times = np.arange(0, length, 197) / fs
    events = {"atr": Annotations.from_texts(times, fs, ["N"] * len(times))}
    given = Recording(signals, fs, ["I", "II"], "mV", start=start, annotations=events)
    write(path, replace(given, comments=[comment]))
    with pyedflib.EdfReader(str(path)) as file:
        assert file.getSampleFrequency(1) == pytest.approx(fs, rel=1e-9)
        assert_allclose(file.readSignal(1)[:length], signals[1], atol=2e-5)
        onsets, _, texts = file.readAnnotations()
        assert_allclose(onsets[texts == "N"], times, atol=2e-7)
        if start:
            assert file.getStartdatetime().replace(microsecond=0) == start.replace(microsecond=0)
    raw = mne.io.read_raw(path, verbose="error")
    assert raw.info["sfreq"] == pytest.approx(fs, rel=1e-9)
    assert_allclose(raw.get_data()[:, :length] * 1000, signals, atol=2e-5)
    assert_allclose(raw.annotations.onset[raw.annotations.description == "N"], times, atol=2e-6)
    if start:
        assert abs((raw.info["meas_date"] - start.replace(tzinfo=UTC)).total_seconds()) < 1
    back = read(path)
    assert (back.start, back.comments, back.signals.shape) == (start, (comment,), signals.shape)


@pytest.mark.parametrize("length", [30_000, 30_011, 60_022, 100_003])
@pytest.mark.parametrize("leads", [1, 12])
def test_any_length_takes_about_the_space_of_its_samples(tmp_path, length, leads):
    signals = millivolts(length, leads)
    write(path := tmp_path / "a.edf", Recording(signals, 500, comments=["at rest. " * 200]))
    assert path.stat().st_size < 1.3 * 2 * signals.size
    assert_allclose(read(path).signals, signals, atol=2e-5)


def test_a_crowd_of_annotations_does_not_swell_every_record(tmp_path):
    events = {"atr": Annotations.from_texts([1.5] * 500, 500, [f"note {n}" for n in range(500)])}
    write(path := tmp_path / "a.edf", Recording(millivolts(100_000, 1), 500, annotations=events))
    assert path.stat().st_size < 230_000
    assert {event.text for event in edfio.read_edf(path).annotations} == set(events["atr"].texts)


@pytest.mark.parametrize("patient", ["Bed 4, born 1950", "P7 F 02-MAY-1951 X"])
def test_free_text_identification_becomes_valid(tmp_path, patient):
    signal = edfio.EdfSignal(MV[0], 300, label="ECG", physical_dimension="mV")
    edfio.Edf([signal]).write(path := tmp_path / "a.edf")
    put(path, 8, patient.encode().ljust(80) + b"Ward 9".ljust(80) + b"03.02.0104.05.06")
    write(tmp_path / "b.edf", read(path))
    with pyedflib.EdfReader(str(tmp_path / "b.edf")) as file:
        assert file.getStartdatetime() == datetime(2001, 2, 3, 4, 5, 6)
        assert file.getRecordingAdditional() == "Ward 9"
    assert patient in edfio.read_edf(tmp_path / "b.edf").local_patient_identification
    with pytest.warns(UserWarning, match="end of the patient field"):
        write(tmp_path / "c.edf", read(put(path, 8, b"x" * 80)))


def test_one_annotator_is_written(tmp_path):
    path = make_wfdb(tmp_path)
    annotate(tmp_path)
    wfdb.wrann("rec", "abc", np.array([3, 71]), ["N", "N"], write_dir=str(tmp_path))
    with pytest.warns(UserWarning, match="annotators than 'atr'.*'abc'.*subtype"):
        write(tmp_path / "a.edf", read(path))
    back = edfio.read_edf(tmp_path / "a.edf")
    assert [x.text for x in back.annotations if "skbw" not in x.text] == ["N", "Z odd", "+ (AFIB"]
    assert_array_equal(back.signals[1].digital, COUNTS[1])


@pytest.mark.parametrize(
    "ranges", ["-8388608 8388607 -8388608 8388607", "-262144 262143 -8388608 8388607", "0 1 0 255"]
)
def test_status_keeps_its_trigger_codes(tmp_path, ranges):
    codes = np.resize([0, 1, 255, 1_835_008, -6_815_744 + 7], 600).astype(np.int32)
    signals = [edfio.BdfSignal(MV[0], 300, label="ECG")]
    signals.append(edfio.BdfSignal.from_digital(codes, 300, label="Status"))
    edfio.Bdf(signals).write(path := tmp_path / "a.bdf")
    for number, end in enumerate(ranges.split()):
        put(path, 256 + 2 * 104 + 16 * number + 8, end.encode().ljust(8))
    recording = read(path)
    write(tmp_path / "b.bdf", recording.with_signals(recording.signals / 2))
    before, after = (edfio.read_bdf(tmp_path / x).signals[1] for x in ("a.bdf", "b.bdf"))
    assert_array_equal(after.digital, codes)
    assert (after.physical_range, after.digital_range) == (
        before.physical_range,
        before.digital_range,
    )


def test_markers_are_written_as_their_own_integers(tmp_path):
    codes = np.resize([0.0, 1, 200], 600)
    write(tmp_path / "a.edf", Recording(MV, 300, others=[Channel("Status", codes, 300)]))
    assert_array_equal(edfio.read_edf(tmp_path / "a.edf").signals[2].digital, codes)


@pytest.mark.parametrize(
    ("raw", "text"), [(b"Lights\noff", "Lights\noff"), (b"R\xe9veil 123", "Réveil 123")]
)
def test_odd_annotations_are_kept(tmp_path, raw, text):
    write(tmp_path / "b.edf", read(edit(make_edf(tmp_path), b"Lights off", raw)))
    assert read(tmp_path / "b.edf").annotations["atr"].texts == [text]
    with pyedflib.EdfReader(str(tmp_path / "b.edf")) as file:
        assert file.readAnnotations()[2].tolist() == [text]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        (b"04.05.06", b"25:61:xx", None),
        (b"03-FEB-2001", b"31-FEB-2001", None),
        (b"-2      ", b"-2,0\0\0\0\0", None),
        (b"1024    ", b"0       ", None),
        (b"2       1   ", b"        1   ", None),
        (b"2       1   ", b"1       1   ", "all 2 are read"),
        (b"+0.5", b"+0x5", "1 of its annotations"),
        (b"-32768  -32768  -32768", b"none    -32768  -32768", "range of 'EEG Fpz'"),
    ],
)
def test_an_odd_field_blocks_nothing(tmp_path, recwarn, old, new, warning):
    recording = read(edit(make_edf(tmp_path), old, new))
    assert_allclose(recording.signals, MV[:1], atol=1e-4)
    assert [warning in str(each.message) for each in recwarn] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"03-FEB-2001", b"03-FEB-01  "), (b"03.02.01", b"03.02.yy"), (b"04.05.06", b"04h05m06")],
)
def test_an_oddly_spelled_start(tmp_path, old, new):
    assert read(edit(make_edf(tmp_path), old, new)).start == datetime(2001, 2, 3, 4, 5, 6)


def test_a_signal_with_no_samples_is_left_out(tmp_path):
    signals = [edfio.EdfSignal(x, 300, label="ECG", physical_range=(-2, 2)) for x in MV]
    edfio.Edf(signals, data_record_duration=2).write(path := tmp_path / "a.edf")
    path.write_bytes(path.read_bytes().replace(b"600     600", b"600     0  ")[:-1200])
    assert_allclose(read(path).signals, MV[:1], atol=1e-4)


def test_micro_in_shift_jis(tmp_path):
    write(tmp_path / "b.edf", read(edit(make_edf(tmp_path), b"mV ", "μV".encode("shift_jis"))))
    assert edfio.read_edf(tmp_path / "b.edf").signals[1].physical_dimension == "uV"


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("padding", [b" ", b"\0", b"\x01"])
def test_micro_in_a_header_that_is_padded_with_anything(tmp_path, encoding, padding):
    path = edit(make_edf(tmp_path), b"mV      ", "µV".encode(encoding).ljust(8, padding))
    assert read(edit(path, b"EKG".ljust(16), b"EKG".ljust(16, padding))).units == ["uV"]


def test_a_fraction_of_a_second_moves_the_start_and_not_the_events(tmp_path):
    edfio.Edf(
        [edfio.EdfSignal(MV[0], 300, label="ECG")],
        recording=edfio.Recording(startdate=date(2001, 2, 3)),
        starttime=time(4, 5, 6, 250_000),
        annotations=[edfio.EdfAnnotation(1.5, None, "cough")],
    ).write(tmp_path / "a.edf")
    recording = read(tmp_path / "a.edf")
    assert recording.start == datetime(2001, 2, 3, 4, 5, 6, 250_000)
    assert recording.annotations["atr"].samples.tolist() == [450]


def test_pauses_and_gaps_in_small_stretches(tmp_path, monkeypatch):
    monkeypatch.setattr(_samples, "CHUNK_VALUES", 70)
    path = edit(edit(make_edf(tmp_path), b"EDF+C", b"EDF+D"), b"+1\x14\x14", b"+3\x14\x14")
    write(tmp_path / "b.edf", read(path))
    expected = np.r_[MV[0, :300], np.full(600, np.nan), MV[0, 300:]]
    assert_allclose(read(tmp_path / "b.edf").signals[0], expected, atol=1e-4)


def test_values_too_large_get_a_cure(tmp_path):
    with pytest.raises(ValueError, match=r"digits.*WFDB.*larger unit"):
        write(tmp_path / "a.edf", Recording(MV * 1e9, 300))
