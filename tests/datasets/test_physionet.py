"""PhysioNet records, from a local folder and from a server on loopback."""

import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_array_equal

from skbw.datasets import _physionet, load_annotations, load_record
from tests.io.samples import millivolts

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
MV = millivolts()


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


def point_wfdb_at(port, monkeypatch):
    download = wfdb.io.download
    monkeypatch.setattr(download, "PN_CONTENT_URL", f"http://127.0.0.1:{port}/content/")
    monkeypatch.setattr(download, "PN_INDEX_URL", f"http://127.0.0.1:{port}/files/")
    monkeypatch.setattr(download.config, "db_index_url", f"http://127.0.0.1:{port}/files/")


def make_record(folder):
    folder.mkdir(parents=True)
    wfdb.wrsamp(
        "7", 360, ["mV"] * 2, ["a", "b"], MV.T, fmt=["16"] * 2, adc_gain=[200] * 2,
        baseline=[0] * 2, write_dir=str(folder),
    )  # fmt: skip
    for extension in ("atr", "qrs"):
        wfdb.wrann(
            "7", extension, np.array([70, 220]), ["N", "+"], aux_note=["", "(AFIB"],
            write_dir=str(folder),
        )  # fmt: skip


@pytest.fixture(autouse=True)
def offline(tmp_path, monkeypatch):
    """An empty cache, and a port on loopback that refuses."""
    monkeypatch.setenv("SKBW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        point_wfdb_at(closed.getsockname()[1], monkeypatch)
        yield closed


@pytest.fixture
def site(tmp_path, monkeypatch, offline):
    """The folder of the database `toydb` on a running server."""
    root = tmp_path / "site"
    make_record(root / "files/toydb/1.0.0/data")
    (root / "content/toydb/1.0.0").mkdir(parents=True)
    (root / "content/toydb/index.html").write_text("<p>Version: 1.0.0</p>")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=root)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        point_wfdb_at(server.server_port, monkeypatch)
        yield root / "files/toydb/1.0.0/data"
        server.shutdown()


@pytest.mark.parametrize("name", ["toydb/data/7", "toydb/7", "toydb/1.0.0/7"])
def test_download_is_cached(site, offline, monkeypatch, capsys, name):
    assert load_annotations(name, "qrs").notes.tolist() == ["", "(AFIB"]
    assert_array_equal(load_record(name).signals, MV)
    point_wfdb_at(offline.getsockname()[1], monkeypatch)
    assert load_record(name, leads="b").leads == ["b"]
    labels = load_annotations(name)
    assert (labels.samples.tolist(), labels.symbols.tolist()) == ([70, 220], ["N", "+"])
    assert not capsys.readouterr().out


def test_damaged_download_is_not_cached(site, tmp_path):
    (site / "7.dat").write_bytes(bytes(100))
    with pytest.raises(ValueError, match="cut off"):
        load_record("toydb/7")
    assert not list((tmp_path / "cache").iterdir())


def test_a_download_with_a_wrong_checksum_is_not_cached(site, tmp_path):
    whole = (site / "7.dat").read_bytes()
    (site / "7.dat").write_bytes(whole[:400] + bytes(400) + whole[800:])
    with pytest.raises(ValueError, match="checksum"):
        load_record("toydb/7")
    assert not list((tmp_path / "cache").iterdir())


@pytest.mark.parametrize(
    ("fault", "error", "message"),
    [
        (403, PermissionError, "403.*credentials"),
        (503, ConnectionError, "HTTP 503"),
        ("stall", ConnectionError, "timed out"),
        ("hang up", ConnectionError, "try again"),
    ],
)
def test_a_server_that_fails_midway(site, tmp_path, monkeypatch, fault, error, message):
    def serve(handler, usual=Quiet.do_GET):
        if not handler.path.endswith(".dat"):
            return usual(handler)
        handler.send_response(fault if isinstance(fault, int) else 200)
        handler.send_header("Content-Length", "2400")
        handler.end_headers()
        handler.wfile.write(bytes(100))
        return over.wait(60 if fault == "stall" else 0)

    over = threading.Event()
    monkeypatch.setattr(Quiet, "do_GET", serve)
    monkeypatch.setattr(_physionet, "_PATIENCE", 0.4 if fault == "stall" else 5)
    with pytest.raises(error, match=message):
        load_record("toydb/7")
    over.set()
    assert not list((tmp_path / "cache").iterdir())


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
        monkeypatch.setattr(_physionet, "_PATIENCE", 0.1)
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
