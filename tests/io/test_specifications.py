"""What the formats' specifications say, where a reader once said otherwise."""

from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat, wavfile

import skbw
from skbw.datasets import load_annotations, load_record
from skbw.io import Recording, read
from skbw.io._folders import sort_folder
from tests.io.test_hospital import COUNTS, make_ishne

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def hospital(physionet):
    if not (folder := physionet.parent / "hospital").is_dir():
        pytest.skip("there are no hospital files beside SKBW_DATA")
    return folder


@pytest.mark.parametrize("name", ["sierra.xml", "sierra_104.xml"])
def test_philips_calibration_pulse_is_a_gap(hospital, name):
    gaps = np.isnan(read(hospital / name).signals)
    assert_array_equal(gaps, np.tile(np.arange(5500) >= 5300, (12, 1)))


def test_dicom_groups_follow_one_another(hospital):
    recording, whole = read(hospital / "dicom_4x3.dcm"), read(hospital / "dicom_median_first.dcm")
    shown = np.arange(12)[:, np.newaxis] // 3 == np.arange(2500) // 625
    shown[1] = True
    assert recording.leads == whole.leads
    assert_allclose(recording.signals, np.where(shown, whole.signals, np.nan))


def test_aecg_sequence_sets_start_at_their_heads(hospital):
    recording = read(hospital / "aecg_two_sets.xml")
    assert list(recording.leads) == ["II", "V1"]
    assert np.isfinite(recording.signals).argmax(axis=1).tolist() == [0, 1250]
    assert read(hospital / "aecg_center.xml").start == datetime(2002, 11, 22, 9, 10)


def test_ishne_data_start_at_their_offset(tmp_path):
    make_ishne(tmp_path / "a.ecg")
    data = bytearray((tmp_path / "a.ecg").read_bytes())
    start = len(data) - 2 * COUNTS.size
    data[22:26] = (start + 2).to_bytes(4, "little")
    (tmp_path / "b.ecg").write_bytes(data[:start] + b"xx" + data[start:])
    assert_array_equal(read(tmp_path / "b.ecg").signals, read(tmp_path / "a.ecg").signals)


@pytest.mark.parametrize(("skew", "first"), [(4, 4), (5, 4), (7, 8)])
def test_wfdb_skew_counts_samples(tmp_path, skew, first):
    np.arange(40, dtype="<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text(f"a 1 125 10\na.dat 16x4:{skew} 1/mV 16 0 0 0 0 II\n")
    assert read(tmp_path / "a.hea").signals[0, 0] == first


def test_wfdb_leads_called_d3_and_d4(tmp_path):
    skbw.io.write(
        tmp_path / "a.hea",
        Recording(np.random.default_rng(0).normal(size=(2, 99)), 250, ["D3", "D4"], "mV"),
    )
    assert list(read(tmp_path / "a.hea").leads) == ["D3", "D4"]


def test_a_record_of_annotations_alone_and_a_version_that_is_not_told(tmp_path, monkeypatch):
    import wfdb

    (folder := tmp_path / "db").mkdir()
    (folder / "a.hea").write_text("a 0 128 0\n")
    wfdb.wrann("a", "ecg", np.array([5, 90]), ["N", "V"], write_dir=str(folder))
    skbw.io.write(folder / "b.hea", Recording(np.ones(9), 250, ["II"], "mV"))
    monkeypatch.setenv("SKBW_DATA", str(tmp_path))
    labels = load_annotations("db/a", "ecg")
    assert (labels.samples.tolist(), labels.fs) == ([5, 90], 128)
    with pytest.raises(ValueError, match="no signals"):
        load_record("db/a")
    with pytest.warns(UserWarning, match="version 9.9.9"):
        load_record("db/9.9.9/b")


def test_shimmers_name_for_lead_one():
    recording = Recording(np.ones(9), 250, ["Shimmer_0A1F_ECG_LA-RA_24BIT_CAL"], "mV")
    assert skbw.ReadRecords(fs=250, leads=["I"]).fit_transform([recording]).shape == (1, 1, 9)


def test_biopac_gives_its_period(tmp_path):
    variables = {
        "data": np.ones((99, 2)),
        "labels": ["ECG100C", "RSP100C"],
        "isi": 0.5,
        "isi_units": "ms",
    }
    savemat(tmp_path / "a.mat", variables)
    assert read(tmp_path / "a.mat").fs == 2000


def test_wav_and_kardia_are_refused_by_name(tmp_path):
    wavfile.write(tmp_path / "a.wav", 500, np.zeros(99, np.int16))
    (tmp_path / "a.atc").write_bytes(b"ALIVE\0\0\0\4\0\0\0info")
    for name, kind in ("a.wav", "WAV"), ("a.atc", "Kardia"):
        with pytest.raises(ValueError, match=f"{kind}.*does not read"):
            read(tmp_path / name)


@pytest.mark.parametrize("bad", ["{t}", "{t},oops,1", "{t},1,2.04,3,4", "12:xx,1,2"])
@pytest.mark.parametrize("clock", ["{:.3f}", "10:00:{:06.3f}"])
def test_bad_lines_become_gaps_on_request(tmp_path, bad, clock):
    x = np.sin(np.arange(6000) / 9).round(3)
    rows = [f"{clock.format(k / 250)},{each},{-each}" for k, each in enumerate(x)]
    for k in 3000, 4000, 4001:
        rows[k] = bad.format(t=clock.format(k / 250))
    (path := tmp_path / "a.csv").write_text("\n".join(["time,I,II", *rows]))
    with pytest.raises(ValueError, match=r'line 3002.*bad_lines="gap"'):
        read(path, 250)
    x[[3000, 4000, 4001]] = np.nan
    with pytest.warns(UserWarning, match="3 bad line.*first being 3002"):
        X = skbw.ReadRecords(fs=250, file_fs=250, file_unit="mV", bad_lines="gap").fit_transform(
            [path]
        )
    assert_array_equal(X[0], [x, -x])


def test_a_broken_link_is_not_passed_over(tmp_path):
    (tmp_path / "a.edf").symlink_to(tmp_path / "gone.edf")
    assert sort_folder(tmp_path)[0] == [tmp_path / "a.edf"]
