"""A server on loopback with PhysioNet's layout. No test here can reach any other."""

import socket
import threading
from hashlib import sha256
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from wfdb.io import download


class Handler(SimpleHTTPRequestHandler):
    protocol_version = "HTTP/1.1"  # keeps connections open
    disable_nagle_algorithm = True

    def __init__(self, request, client, server):
        super().__init__(request, client, server, directory=server.root)

    def log_message(self, *args):
        self.server.requests.append((self.path, self.client_address[1]))


class PhysioNet(ThreadingHTTPServer):
    def __init__(self, root):
        super().__init__(("127.0.0.1", 0), Handler)
        self.root, self.requests = root, []

    def database(self, name, version="1.0.0"):
        """Publish an empty database, and return the folder for its files."""
        page, folder = self.root / "content" / name, self.root / "files" / name / version
        page.mkdir(parents=True)
        folder.mkdir(parents=True)
        (page / "index.html").write_text(f"<p>Published: 2020. Version: {version}</p>")
        return folder

    def publish_hashes(self, name):
        (folder,) = (self.root / "files" / name).iterdir()
        files = {file.relative_to(folder).as_posix(): file for file in folder.rglob("*.*")}
        lines = [f"{sha256(file.read_bytes()).hexdigest()} {key}\n" for key, file in files.items()]
        (folder / "SHA256SUMS.txt").write_text("".join(lines))


def point_at(port, monkeypatch):
    monkeypatch.setattr(download, "PN_CONTENT_URL", f"http://127.0.0.1:{port}/content/")
    monkeypatch.setattr(download.config, "db_index_url", f"http://127.0.0.1:{port}/files/")


@pytest.fixture(autouse=True)
def offline(tmp_path, monkeypatch):
    """An empty cache, and a port on loopback that refuses."""
    monkeypatch.setenv("SKBW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        point_at(closed.getsockname()[1], monkeypatch)
        yield closed


@pytest.fixture
def server(tmp_path, monkeypatch, offline):
    with PhysioNet(tmp_path / "site") as running:
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        point_at(running.server_port, monkeypatch)
        yield running
        running.shutdown()
