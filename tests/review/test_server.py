"""The guards, on a server that the test starts on a free loopback port."""

import json
import re
import signal
import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import mixphone.review
from folders import ask
from mixphone.problems import InputError
from mixphone.review.server import ReviewServer
from reviewing import MODEL, SAID, Review, record, serving

DELETE = json.dumps({"edit": "delete", "id": 0, "was": SAID})


def test_only_its_own_page_is_let_in(server, review):
    host, port = server.socket.getsockname()
    path, before = f"/{server.token}/{review.key}/segments", review.entries()
    assert host == "127.0.0.1"
    for body in (None, DELETE):
        for token in ("", "/", "/wrong", "/%C3%B1", f"/{server.token[:-1]}"):
            assert ask(server, f"{token}/{review.key}/segments", body).status == 403
        for name in (f"elsewhere.invalid:{port}", f"{host}:{port + 1}", ""):
            assert ask(server, path, body, Host=name).status == 403
        for origin in ("http://elsewhere.invalid", f"http://{host}:{port + 1}", "null"):
            assert ask(server, path, body, Origin=origin).status == 403
    assert review.entries() == before
    assert ask(server, path, Host=f"localhost:{port}").status == 200
    assert ask(server, path, DELETE, Origin=f"http://{host}:{port}").status == 200
    assert 0 not in review.entries()


def test_only_the_page_and_the_given_recordings_are_served(server, review, tmp_path):
    other = Review(review.folder.path, record(tmp_path / "other.wav", 1), 1).key
    for path in (f"{other}/sound", "checked.tsv", "../server.py", "..%2Fserver.py", "audio/a"):
        assert ask(server, f"/{server.token}/{path}").status == 404
    assert ask(server, f"/{server.token}/{other}/segments", DELETE).status == 404
    policy = ask(server, f"/{server.token}/").headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'") and not re.search("unsafe|http|[*]", policy)


def test_a_malformed_request_changes_nothing(server, review):
    base, before = f"/{server.token}/{review.key}", review.entries()
    bodies = ["{", "[]", '{"edit": "add", "start": NaN, "end": 1}', DELETE.replace("of", r"\ud800")]
    assert {ask(server, f"{base}/segments", body).status for body in bodies} == {400}
    for query in ("sound?start=nan", "peaks?end=1&columns=0", "segments?since=x"):
        assert ask(server, f"{base}/{query}").status == 400
    assert review.entries() == before


def test_a_long_request_is_refused_whether_or_not_it_says_its_length(server, review):
    path, padded = f"/{server.token}/{review.key}/segments", (DELETE + " " * 2**20).encode()
    assert ask(server, path, padded).status == ask(server, path, iter([padded])).status == 413
    assert 0 in review.entries()


def test_every_reply_has_the_security_headers_and_a_fault_is_explained(server, review):
    review.folder.audio(review.key).write_text("no sound")
    paths = "main.js", "nothing", f"{review.key}/sound?end=x", f"{review.key}/sound?end=1"
    replies = [ask(server, "/"), *(ask(server, f"/{server.token}/{path}") for path in paths)]
    assert [reply.status for reply in replies] == [403, 200, 404, 400, 500]
    assert "remove it" in replies[-1].text
    for reply in replies:
        assert "frame-ancestors 'none'" in reply.headers["Content-Security-Policy"]
        assert reply.headers["X-Content-Type-Options"] == "nosniff"
        assert reply.headers["Cache-Control"] == "no-store"


@pytest.mark.skipif(sys.platform == "win32", reason="it cannot send Ctrl+C to one process")
def test_ctrl_c_stops_it_quietly_while_a_tab_is_connected(review, audio, cache, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))
    command = [
        sys.executable,
        "-m",
        "mixphone",
        "review",
        MODEL,
        audio,
        "--out",
        review.folder.path,
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell may ignore it
    ) as process:
        try:
            address = urlsplit(process.stdout.readline().strip())
            (tab := HTTPConnection(address.netloc)).request("GET", address.path)
            assert tab.getresponse().status == 200
            process.send_signal(signal.SIGINT)
            _, said = process.communicate(timeout=60)
        finally:
            process.kill()
    tab.close()
    assert process.returncode == 0 and said.endswith("Open:\n")


def test_a_port_in_use_is_named(server, review):
    with pytest.raises(InputError, match="choose another"):
        ReviewServer(review.session, server.port)


def test_a_restart_keeps_the_port_and_the_secret_but_not_the_token(review, tmp_path):
    with serving(review) as first, serving(review) as beside:
        assert beside.port != first.port
    with serving(review) as second, serving(review) as third:
        assert {second.port, third.port} == {first.port, beside.port}
        assert third.secret == first.secret and third.token != first.token
        for path in (f"/{first.token}/secret", f"/{first.secret}/secret", "/secret"):
            assert (reply := ask(third, path)).status == 403
            assert reply.headers["Mixphone-Nonce"] == third.nonce
        for headers in ({"Host": "elsewhere.invalid"}, {"Origin": "http://elsewhere.invalid"}):
            reply = ask(third, f"/{third.token}/secret", **headers)
            assert reply.status == 403 and "Mixphone-Nonce" not in reply.headers
    files = (path for path in review.folder.path.rglob("*") if path.is_file())
    assert not any(first.secret.encode() in path.read_bytes() for path in files)
    review.folder.path = review.folder.path.rename(tmp_path / "sent")
    with (elsewhere := ReviewServer(review.session)).socket:
        assert elsewhere.secret != first.secret


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such permissions")
@pytest.mark.parametrize(
    "spoil", [lambda path: path.chmod(0o644), lambda path: path.write_text("[")]
)
def test_a_secret_that_others_could_read_or_that_is_damaged_is_replaced(review, cache, spoil):
    with (first := ReviewServer(review.session)).socket:
        spoil(*cache.iterdir())
    with (second := ReviewServer(review.session)).socket:
        assert second.secret != first.secret
    assert [path.stat().st_mode & 0o777 for path in cache.iterdir()] == [0o600]


def test_the_page_names_no_other_host_and_parses_no_markup():
    for file in Path(mixphone.review.__file__).with_name("page").iterdir():
        text = file.read_text("utf-8").replace("http://www.w3.org/2000/svg", "")
        assert not re.search(r"https?:|innerHTML|insertAdjacentHTML", text), file.name
