import gzip
import hashlib
import shutil

import pytest

from mixphone.prepare import asterisk
from mixphone.prepare.asterisk import Sounds, fetch
from mixphone.problems import InputError

SOUNDS = Sounds(b"digits/1: uno\n", {"digits/1": b"RIFF"})
ARCHIVE = "asterisk-core-sounds-it-wav-1.6.1.tar.gz"


@pytest.fixture(autouse=True)
def machine(server, tmp_path, monkeypatch):
    """No apt, an empty cache, and a loopback server with nothing on it."""
    for name in ("bin", "cache", "pool"):
        (tmp_path / name).mkdir()
    for tool in ("cp", "cat"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setattr(asterisk, "RELEASES", server)
    monkeypatch.setattr(asterisk, "cache_folder", lambda _: tmp_path / "cache")
    monkeypatch.setitem(asterisk.CONTENT_SHA256, "it", SOUNDS.digest())


@pytest.fixture
def package(tar, tmp_path):
    """The audio package of an apt whose update fails, as it does with one broken source."""
    pool = tmp_path / "pool"
    programs = {
        "apt-get": f'[ "$3" = download ] && cp "{pool}"/*.deb .',
        "dpkg-deb": 'cat "$2"',
    }
    for name, script in programs.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    text = {"./usr/share/doc/it/core-sounds-it.txt.gz": gzip.compress(SOUNDS.transcripts)}
    (pool / "asterisk-core-sounds-it_1_all.deb").write_bytes(tar(text))
    path = pool / "asterisk-core-sounds-it-wav_1_all.deb"
    path.write_bytes(tar({"./usr/share/asterisk/sounds/it_IT/digits/1.wav": b"RIFF"}))
    return path


@pytest.fixture
def archive(tar, tmp_path, monkeypatch):
    data = tar({"core-sounds-it.txt": SOUNDS.transcripts, "digits/1.wav": b"RIFF", "CREDITS": b""})
    monkeypatch.setitem(asterisk.ARCHIVE_SHA512, "it", hashlib.sha512(data).hexdigest())
    path = tmp_path / "served" / ARCHIVE
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("source", ["package", "archive"])
def test_either_source_serves_and_is_then_cached(source, request):
    original = request.getfixturevalue(source)
    assert fetch("it") == SOUNDS
    original.unlink()
    assert fetch("it") == SOUNDS


@pytest.mark.parametrize("source", ["package", "archive"])
def test_a_damaged_cache_is_fetched_again(source, request, tmp_path):
    request.getfixturevalue(source)
    fetch("it")
    intact = {path: path.read_bytes() for path in (tmp_path / "cache").iterdir()}
    for path, data in intact.items():
        path.write_bytes(data[: len(data) // 2])
    assert fetch("it") == SOUNDS
    assert intact == {path: path.read_bytes() for path in intact}


def test_a_package_with_other_content_gives_way_to_the_archive(tar, package, archive):
    package.write_bytes(tar({"digits/1.wav": b"other"}))
    assert fetch("it") == SOUNDS


def test_an_archive_with_other_content_is_refused(archive):
    archive.write_bytes(b"<html>Sign in to this network</html>")
    with pytest.raises(InputError, match="checksum"):
        fetch("it")


def test_when_neither_answers_both_causes_and_the_offline_recipe_are_named():
    with pytest.raises(InputError, match=r"(?s)apt-get is not.*404.*mixphone run synthetic"):
        fetch("it")
