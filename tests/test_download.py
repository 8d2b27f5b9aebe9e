"""Against a server on loopback that fails as it is told to."""

import random
import shutil
import ssl
import subprocess
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from mixphone import download as module
from mixphone.download import advice, download
from mixphone.prepare import an4, github
from mixphone.problems import InputError

DATA = random.Random(0).randbytes(1000)


class Handler(BaseHTTPRequestHandler):
    """Each of the server's `faults` spoils one answer: a status, or "cut" after 100 bytes."""

    def do_GET(self):
        server, start = self.server, 0
        fault = server.faults.pop(0) if server.faults else None
        if server.resumes and self.headers["If-Range"] == server.version:
            start = int(self.headers["Range"].removeprefix("bytes=").removesuffix("-"))
        server.starts.append(start)
        if isinstance(fault, int):
            return self.send_error(fault)
        self.send_response(206 if start else 200)
        self.send_header("ETag", server.version)
        self.send_header("Content-Length", str(len(server.data) - start))
        self.end_headers()
        self.wfile.write(server.data[start:][: 100 if fault else None])


@contextmanager
def serving(*faults, resumes=True, tls=None):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.faults, server.resumes, server.starts = list(faults), resumes, []
        server.data, server.version = DATA, '"1"'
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
    monkeypatch.setattr(module, "WAITS", (0, 0))
    return tmp_path / "file"


@pytest.mark.parametrize(
    ("faults", "resumes", "starts"),
    [
        ([503, 429], True, [0, 0, 0]),
        (["cut"] * 4, True, [0, 100, 200, 300, 400]),
        (["cut", "cut"], False, [0, 0, 0]),
        (["cut", 416], True, [0, 100, 0]),
    ],
)
def test_a_broken_download_goes_on(path, faults, resumes, starts):
    with serving(*faults, resumes=resumes) as server:
        download(server.url, path)
    assert path.read_bytes() == DATA and server.starts == starts
    assert {one.suffix for one in path.parent.iterdir()} <= {"", ".lock"}


@pytest.mark.parametrize("changed", [False, True])
def test_the_next_run_resumes_unless_the_file_has_changed(path, changed):
    with serving("cut", 503, 503) as server:
        with pytest.raises(OSError, match="503"):
            download(server.url, path)
        assert not path.exists()
        if changed:
            server.data, server.version = DATA[::-1], '"2"'
        download(server.url, path)
    assert path.read_bytes() == server.data and server.starts[-1] == (0 if changed else 100)


@pytest.mark.parametrize(("faults", "tries"), [([404], 1), (["cut"] * 9, 3)])
def test_it_gives_up_on_what_cannot_succeed(path, faults, tries):
    with serving(*faults, resumes=False) as server, pytest.raises(OSError) as caught:
        download(server.url, path)
    assert len(server.starts) == tries and "check the network" in advice(caught.value)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_an_untrusted_certificate_gets_advice_that_works(path, tmp_path, monkeypatch, capsys):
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
        assert "trying again" not in capsys.readouterr().err
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        monkeypatch.setattr("urllib.request._opener", None)  # as in a new process
        download(server.url, path)
    assert path.read_bytes() == DATA
