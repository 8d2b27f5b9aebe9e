"""Against a server on loopback that fails as it is told to."""

import random
import shutil
import ssl
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from mixphone.download import advice, download
from mixphone.prepare import an4, github
from mixphone.problems import InputError

DATA = random.Random(0).randbytes(1000)


class Handler(BaseHTTPRequestHandler):
    """Each of the server's `faults` spoils one answer: a status, or "cut" after 100 bytes."""

    def do_GET(self):
        if isinstance(fault := self.server.faults.pop(0) if self.server.faults else None, int):
            return self.send_error(fault)
        self.send_response(200)
        self.send_header("Content-Length", str(len(DATA)))
        self.end_headers()
        self.wfile.write(DATA[: 100 if fault else None])


@contextmanager
def serving(*faults, tls=None):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.faults = list(faults)
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda _: None))
    return tmp_path / "downloads/file"


def test_a_broken_download_is_tried_again_and_replaces_an_older_file(path):
    path.parent.mkdir()
    path.write_bytes(b"older")
    with serving(503, "cut", 429) as server:
        download(server.url, path)
    assert path.read_bytes() == DATA and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("fault", [404, "cut"])
def test_it_gives_up_and_leaves_nothing(path, fault):
    with serving(*[fault] * 9) as server, pytest.raises(OSError) as caught:
        download(server.url, path)
    assert "check the network" in advice(caught.value) and not list(path.parent.iterdir())


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_an_untrusted_certificate_gets_advice_that_works(path, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext"
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), "subjectAltName=IP:127.0.0.1", *files], check=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    monkeypatch.setattr(github, "cache_folder", lambda _: tmp_path)
    with serving(tls=tls) as server:
        monkeypatch.setattr(github, "HOST", server.url)
        with pytest.raises(InputError, match=r"not trusted.*SSL_CERT_FILE"):
            github.fetch(an4.REPOSITORY)
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        download(server.url, path)
    assert path.read_bytes() == DATA
