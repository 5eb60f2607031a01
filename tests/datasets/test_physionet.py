"""PhysioNet records, from a local folder and from a server on loopback."""

import shutil
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_array_equal

from skbw.datasets import _download, load_annotations, load_challenge2017, load_record
from tests.io.samples import millivolts

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
MV = millivolts()


def make_record(folder, name="7"):
    folder.mkdir(parents=True, exist_ok=True)
    wfdb.wrsamp(
        name, 360, ["mV"] * 2, ["a", "b"], MV.T, fmt=["16"] * 2, adc_gain=[200] * 2,
        baseline=[0] * 2, write_dir=str(folder),
    )  # fmt: skip
    for extension in ("atr", "qrs"):
        wfdb.wrann(
            name, extension, np.array([70, 220]), ["N", "+"], aux_note=["", "(AFIB"],
            write_dir=str(folder),
        )  # fmt: skip


@pytest.fixture
def site(server):
    """The folder of the records of the database `toydb`."""
    make_record(folder := server.database("toydb") / "data")
    return folder


def cached(tmp_path):
    return {file.name for file in (tmp_path / "cache").rglob("*") if file.is_file()}


@pytest.mark.parametrize("name", ["toydb/data/7", "toydb/7", "toydb/1.0.0/7"])
def test_download_is_cached(site, server, capsys, name):
    server.publish_hashes("toydb")
    assert load_annotations(name, "qrs").notes.tolist() == ["", "(AFIB"]
    assert_array_equal(load_record(name).signals, MV)
    server.requests.clear()
    assert load_record(name, leads="b").leads == ["b"]
    labels = load_annotations(name)
    assert (labels.samples.tolist(), labels.symbols.tolist()) == ([70, 220], ["N", "+"])
    assert not server.requests and not any(capsys.readouterr())


def test_damaged_download_is_not_cached(site, tmp_path):
    (site / "7.dat").write_bytes(bytes(100))
    with pytest.raises(ValueError, match="cut off"):
        load_record("toydb/7")
    assert "7.dat" not in cached(tmp_path)


def test_a_download_must_have_the_published_hash(site, server, tmp_path):
    server.publish_hashes("toydb")
    whole = (site / "7.dat").read_bytes()
    (site / "7.dat").write_bytes(whole[:400] + bytes(400) + whole[800:])
    with pytest.raises(ValueError, match=r"7\.dat.*hash"):
        load_record("toydb/7")
    assert "7.dat" not in cached(tmp_path)
    (site / "7.dat").write_bytes(whole)
    assert_array_equal(load_record("toydb/7").signals, MV)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_flaw_in_the_published_header_does_not_stop_a_download(server):
    for database in ("ecgiddb", "toydb"):
        make_record(folder := server.database(database) / "Person_01")
        (folder / "7.hea").write_text("7 2 360 600\n" + "7.dat 16 200 16 0 11 22 0 ECG\n" * 2)
        server.publish_hashes(database)
    assert_array_equal(load_record("ecgiddb/Person_01/7").signals, MV)
    with pytest.warns(UserWarning, match="checksum"):
        assert_array_equal(load_record("toydb/Person_01/7").signals, MV)


@pytest.mark.parametrize("source", ["server", "mirror", "wget", "flat"])
@pytest.mark.parametrize(
    ("database", "folder", "record"),
    [
        ("challenge-2017", "training/A03", "A03011"),
        ("cpsc2021", "Training_set_I", "data_8_2"),
        ("cpsc2021", "Training_set_II", "data_101_6"),
        ("physiozoo", "wfdb_format/dog/Dog_01", "Dog_01"),
        ("ludb", "data", "1"),
    ],
)
def test_folders_may_be_left_out(server, tmp_path, monkeypatch, source, database, folder, record):
    data = tmp_path / "data"
    monkeypatch.setenv("SKBW_DATA", str(data))
    place = {
        "server": server.database(database) / folder,
        "mirror": data / database / "1.0.0" / folder,
        "wget": data / "physionet.org/files" / database / "1.0.0" / folder,
        "flat": data / database,
    }
    make_record(place[source], record)
    for name in (f"{database}/{record}", f"{database}/{folder}/{record}"):
        assert_array_equal(load_record(name).signals, MV)
        assert load_annotations(name, "qrs").samples.tolist() == [70, 220]
    assert bool(server.requests) == (source == "server")


def test_the_latest_version_in_a_mirror_is_read(tmp_path, monkeypatch):
    monkeypatch.setenv("SKBW_DATA", str(tmp_path))
    for version in ("1.0.9", "1.0.10"):
        make_record(tmp_path / "toydb" / version)
    (tmp_path / "toydb/1.0.9/7.atr").unlink()
    assert "atr" in load_record("toydb/7").annotations
    assert "atr" not in load_record("toydb/1.0.9/7").annotations


def make_challenge(folder, inner=""):
    for name in ("A00001", "A00002"):
        make_record(folder / inner, name)
    (folder / "REFERENCE.csv").write_text(f"{inner}A00001,N\n{inner}A00002,O\n")


def test_challenge_2017_comes_as_one_archive(server, tmp_path, monkeypatch):
    monkeypatch.delenv("SKBW_DATA", raising=False)
    folder = server.database("challenge-2017")
    make_challenge(tmp_path / "packed/training2017")
    archive = folder / "training2017.zip"
    (folder / "REFERENCE-v3.csv").write_text("A00001,N\nA00002,~\n")
    archive.write_bytes(b"PK, and no more")
    with pytest.raises(ValueError, match=r"training2017\.zip is damaged"):
        load_challenge2017()
    shutil.make_archive(archive.with_suffix(""), "zip", tmp_path / "packed")
    for _ in range(2):
        X, y = load_challenge2017(return_X_y=True)
        assert_array_equal(X, [MV[0].astype("f4")] * 2)
        assert y.tolist() == ["N", "~"]
    assert not [path for path, _ in server.requests if "A0000" in path]
    assert sum(path.endswith(".zip") for path, _ in server.requests) == 2


def test_challenge_2017_from_a_mirror(tmp_path, monkeypatch):
    monkeypatch.setenv("SKBW_DATA", str(tmp_path))
    make_challenge(tmp_path / "challenge-2017/1.0.0/training", "A00/")
    found = load_challenge2017()
    assert found.records.tolist() == ["challenge-2017/A00001", "challenge-2017/A00002"]
    assert found.target.tolist() == ["N", "O"]


@pytest.mark.parametrize(
    ("fault", "error", "message"),
    [
        (403, PermissionError, "403.*credentials"),
        (503, ConnectionError, "HTTP 503"),
        ("stall", ConnectionError, "timed out"),
        ("hang up", ConnectionError, "try again"),
    ],
)
def test_a_server_that_fails_midway(site, server, tmp_path, monkeypatch, fault, error, message):
    def serve(handler, usual=server.RequestHandlerClass.do_GET):
        if not handler.path.endswith(".dat"):
            return usual(handler)
        handler.send_response(fault if isinstance(fault, int) else 200)
        handler.send_header("Content-Length", "2400")
        handler.end_headers()
        handler.wfile.write(bytes(100))
        handler.close_connection = True
        return over.wait(60 if fault == "stall" else 0)

    over = threading.Event()
    monkeypatch.setattr(server.RequestHandlerClass, "do_GET", serve)
    monkeypatch.setattr(_download, "_PATIENCE", 0.4 if fault == "stall" else 5)
    with pytest.raises(error, match=message):
        load_record("toydb/7")
    over.set()
    assert cached(tmp_path) <= {"7.hea", "7.atr"}


def test_downloads_in_threads_leave_standard_output_alone(site):
    before = sys.stdout
    with ThreadPoolExecutor(4) as threads:
        for recording in threads.map(load_record, ["toydb/7"] * 4):
            assert_array_equal(recording.signals, MV)
    assert sys.stdout is before


def test_annotations_count_the_samples_of_the_leads(site):
    (site / "7.hea").write_text("7 1 90\n7.dat 16x4 200/mV 16 0 0 0 0 II\n")
    labels = load_annotations("toydb/7")
    assert (labels.fs, labels.samples.tolist()) == (360, [280, 880])
    assert_array_equal(load_record("toydb/7").annotations["atr"].samples, labels.samples)


@pytest.mark.parametrize("name", ["toydb/8", "otherdb/7", "toydb/2.0.0/7"])
def test_unknown_record(site, name):
    with pytest.raises(FileNotFoundError, match=name):
        load_record(name)


@pytest.mark.parametrize("silent", [False, True])
def test_offline_says_what_to_do(offline, monkeypatch, silent):
    if silent:
        offline.listen()
        monkeypatch.setattr(_download, "_PATIENCE", 0.1)
    with pytest.raises(ConnectionError, match=r"toydb/7.*SKBW_DATA"):
        load_record("toydb/7")


def test_local_folder_comes_first(tmp_path, monkeypatch):
    make_record(tmp_path / "local/toydb")
    monkeypatch.setenv("SKBW_DATA", str(tmp_path / "local"))
    assert_array_equal(load_record("toydb/7").signals, MV)
    with pytest.warns(UserWarning, match="version 1.0.0"):
        assert_array_equal(load_record("toydb/1.0.0/7").signals, MV)


@pytest.mark.parametrize("name", ["100", "mitdb/../100", "/mitdb/100", 100])
def test_bad_name(name):
    with pytest.raises(ValueError, match="mitdb/203"):
        load_record(name)


@pytest.mark.parametrize(
    ("name", "extension"), [("mitdb/203", "atr"), ("ludb/data/1", "ii"), ("qtdb/sel16272", "q1c")]
)
def test_real_records_equal_wfdb(physionet, name, extension):
    path = str(physionet / name)
    assert_array_equal(load_record(name).signals, wfdb.rdrecord(path).p_signal.T)
    ours, theirs = load_annotations(name, extension), wfdb.rdann(path, extension)
    assert (ours.samples.tolist(), ours.symbols.tolist()) == (theirs.sample.tolist(), theirs.symbol)
