"""Hospital formats, against pydicom, sierraecg and the bytes of the files."""

import base64
import copy
import struct
import sys
import xml.etree.ElementTree as ET
from datetime import datetime, timedelta

import numpy as np
import pydicom
import pytest
import sierraecg
from numpy.testing import assert_allclose
from pydicom.examples import get_path

from skbw.io import read, write
from tests.io.samples import counts

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
COUNTS = counts()


def make_ishne(path, values=COUNTS):
    header = bytearray(522)
    struct.pack_into("<8sH4i", header, 0, b"ISHNE1.0", 0, 0, values.shape[1], 522, 522)
    struct.pack_into("<3h6x3h3h", header, 138, 3, 2, 2001, 4, 5, 6, 2, 6, 15)  # leads II and V5
    struct.pack_into("<2h", header, 206, 5000, 2500)
    struct.pack_into("<h", header, 272, 200)
    header[108:110] = b"P7"
    path.write_bytes(header + values.T.astype("<i2").tobytes())
    return path


def dicom(path, padding=None, change=lambda values: None, **attributes):
    """The sample that pydicom ships, perhaps changed. Returns its values in mV."""
    dataset = pydicom.dcmread(get_path("waveform"))
    group = dataset.WaveformSequence[0]
    values = np.frombuffer(group.WaveformData, "<i2").reshape(-1, 12).copy()
    change(values)
    group.WaveformData = values.tobytes()
    if padding is not None:
        group.add_new("WaveformPaddingValue", "OW", struct.pack("<h", padding))
    group.update(attributes)
    dataset.save_as(path)
    return dataset.waveform_array(0).T / 1000


@pytest.mark.parametrize("name", ["a.dcm", "1.2.840.7"])
def test_dicom(tmp_path, name):
    expected = dicom(tmp_path / name, SamplingFrequency="999.5")
    recording = read(tmp_path / name)
    assert (recording.fs, recording.leads[:4]) == (999.5, ["I", "II", "III", "aVR"])
    assert set(recording.units) == {"mV"}
    assert_allclose(recording.signals, expected, atol=1e-12)
    with pytest.warns(UserWarning, match="median beats"):
        write(tmp_path / "a.hea", recording)


@pytest.mark.parametrize("padding", [0, -32768])
def test_only_true_padding_is_a_gap(tmp_path, padding):
    expected = dicom(tmp_path / "a.dcm", padding, lambda x: x[7500:, 2].fill(padding))
    assert np.sum(expected[0] == 0) > 10
    expected[2, 7500:] = np.nan
    assert_allclose(read(tmp_path / "a.dcm").signals, expected, atol=1e-12)


@pytest.mark.parametrize("second_rate", [1000, 500])
def test_dicom_groups_keep_their_rates_and_times(tmp_path, second_rate):
    expected = dicom(path := tmp_path / "a.dcm")
    start = read(path).start
    dicom(path, MultiplexGroupTimeOffset="1500")
    assert read(path).start == start + timedelta(seconds=1.5)
    dataset = pydicom.dcmread(path)
    groups = [copy.deepcopy(dataset.WaveformSequence[0]) for _ in range(2)]
    for group, leads, fs in zip(groups, [slice(8), slice(8, 12)], [1000, second_rate], strict=True):
        values = np.frombuffer(group.WaveformData, "<i2").reshape(-1, 12)[:: 1000 // fs, leads]
        group.WaveformData, group.SamplingFrequency = values.tobytes(), fs
        group.NumberOfWaveformSamples, group.NumberOfWaveformChannels = values.shape
        group.ChannelDefinitionSequence = group.ChannelDefinitionSequence[leads]
    dataset.WaveformSequence = groups
    dataset.save_as(path)
    second = read(path, leads=["V3", "V4", "V5", "V6"])
    assert (second.fs, second.start) == (second_rate, start + timedelta(seconds=1.5))
    assert_allclose(second.signals, expected[8:, :: 1000 // second_rate], atol=1e-12)
    if second_rate != 1000:
        with pytest.warns(UserWarning, match="V3, V4, V5, V6 have another rate"):
            first = read(path)
        assert_allclose(first.signals, expected[:8], atol=1e-12)
        assert_allclose([other.values for other in first.others], second.signals)


@pytest.mark.parametrize("length", [200, 3000, 15_000, 18_000, 100_000, 259_000, 280_000])
def test_a_cut_dicom_file_is_refused(tmp_path, length):
    (tmp_path / "a.dcm").write_bytes(get_path("waveform").read_bytes()[:length])
    with pytest.raises(ValueError, match=r"a\.dcm: it is DICOM, but is damaged"):
        read(tmp_path / "a.dcm")


@pytest.mark.parametrize(
    "filling", ["<a/>" * 600_000, "<sequenceSet></sequenceSet>" * 5000], ids=[0, 1]
)
def test_xml_of_too_many_tags_is_refused_unparsed(tmp_path, filling):
    (tmp_path / "a.xml").write_text(f"<AnnotatedECG>{filling}")
    with pytest.raises(ValueError, match="limit of 500000"):
        read(tmp_path / "a.xml")


def test_ishne(tmp_path):
    values, expected = COUNTS.copy(), COUNTS * [[0.005], [0.0025]]
    values[1, 50:60], expected[1, 50:60] = -32768, np.nan
    recording = read(path := make_ishne(tmp_path / "a.ecg", values))
    assert (recording.fs, recording.leads) == (200, ["II", "V5"])
    assert recording.start == datetime(2001, 2, 3, 4, 5, 6)
    assert_allclose(recording.signals, expected)
    path.write_bytes(path.read_bytes()[:-400])
    with pytest.warns(UserWarning, match="claims 600.*cut off"):
        read(path)


def test_muse(tmp_path):
    leads = "".join(
        f"<LeadData><LeadSampleCountTotal>600</LeadSampleCountTotal><LeadID>{name}</LeadID>"
        "<LeadAmplitudeUnitsPerBit>4.88</LeadAmplitudeUnitsPerBit>"
        "<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
        f"<WaveFormData>{base64.b64encode(x.astype('<i2').tobytes()).decode()}</WaveFormData>"
        "</LeadData>"
        for name, x in zip(["I", "V1"], COUNTS, strict=True)
    )
    (tmp_path / "a.xml").write_text(
        '<?xml version="1.0"?><!DOCTYPE RestingECG SYSTEM "restecg.dtd"><RestingECG><Waveform>'
        f"<WaveformType>Rhythm</WaveformType><SampleBase>500</SampleBase>{leads}</Waveform>"
        "</RestingECG>",
        "utf-16",
    )
    recording = read(tmp_path / "a.xml")
    assert (recording.fs, recording.leads) == (500, ["I", "V1"])
    assert_allclose(recording.signals, COUNTS * 0.00488)


def test_public_samples_of_the_xml_formats(physionet):
    folder = physionet.parent / "hospital"
    if not folder.is_dir():
        pytest.skip("needs the folder hospital beside SKBW_DATA")
    theirs = sierraecg.read_file(str(folder / "sierra.xml")).leads
    ours = read(folder / "sierra.xml").signals[:, :-200]  # the rest is a calibration pulse
    assert_allclose(ours, [x.samples[:-200] * 0.005 for x in theirs])
    digits = list(ET.parse(folder / "aecg.xml").iter("{urn:hl7-org:v3}digits"))[:12]
    expected = np.array([each.text.split() for each in digits], float) * 0.0025
    assert_allclose(read(folder / "aecg.xml").signals, expected)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.dcm", bytes(128) + b"DICM", "DICOM, but is damaged or holds no ECG"),
        ("a.xml", b"<AnnotatedECG><id", "HL7 aECG, but is damaged"),
        ("a.xml", b"<?xml version='1.0'?><ECG/>", r"Mortara.*Recording\("),
        ("a.xml", b"<html/>", r"XML.*Recording\("),
        ("a.dat", b"\x89HDF\r\n\x1a\n", r"HDF5.*Recording\("),
        ("a.acq", b"\0\0", r"AcqKnowledge.*Recording\("),
        ("a.xlsx", b"PK\3\4\x14", r"Excel.*Recording\("),
        ("a.scp", bytes(16) + b"SCPECG", r"SCP-ECG.*Recording\("),
        ("a.csv.gz", b"\x1f\x8b", "Unpack"),
    ],
)
def test_refused_by_name(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / name)


def test_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ecgdatakit", None)
    with pytest.raises(ImportError, match=r"skbw\[hospital\]"):
        read(make_ishne(tmp_path / "a.ecg"))
