import hashlib
import shutil
import sys
import zipfile

import pytest

from mixphone.pretrained import fetch

WHEEL = {
    "net/model.pt": "<weights>",
    "net-1.dist-info/LICENSE": "free",
    "net-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: net\nVersion: 1\nRequires-Dist: big",
    "net-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any",
    "net-1.dist-info/RECORD": "",
}


@pytest.fixture
def downloads(monkeypatch):
    """What was asked of an index that has one wheel."""

    def unpack(requirement, folder):
        asked.append(requirement)
        for name, content in WHEEL.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(content)

    asked = []
    monkeypatch.setattr(fetch, "_unpack", unpack)
    return asked


def wanted(monkeypatch, requirement, content=b"<weights>"):
    digest = hashlib.sha256(content).hexdigest()
    source = fetch.MakersWheel(requirement, "net/model.pt", digest, slice(1, -1))
    monkeypatch.setattr(fetch, "SOURCES", {"net.bin": source})


def test_weights_are_fetched_once_for_each_version(downloads, monkeypatch, tmp_path):
    for requirement in ("net==1", "net==1", "net==2"):
        wanted(monkeypatch, requirement)
        assert fetch.fetch(tmp_path) == []
    assert downloads == ["net==1", "net==2"] and (tmp_path / "net.bin").read_bytes() == b"weights"
    assert (tmp_path / "net.txt").read_text().endswith("free")


def test_other_weights_are_not_kept(downloads, monkeypatch, tmp_path):
    wanted(monkeypatch, "net==1", b"others")
    assert "checksum is wrong" in fetch.fetch(tmp_path)[0] and not list(tmp_path.iterdir())


@pytest.mark.parametrize("tool", ["pip", "uv"])
def test_either_installer_fetches_them(tool, monkeypatch, tmp_path):
    if tool == "pip":
        pytest.importorskip("pip")
    elif shutil.which("uv"):
        monkeypatch.setitem(sys.modules, "pip", None)
    else:
        pytest.skip("uv is not installed")
    with zipfile.ZipFile(path := tmp_path / "net-1-py3-none-any.whl", "w") as wheel:
        for name, content in WHEEL.items():
            wheel.writestr(name, content)
    for name in ("PIP_NO_INDEX", "UV_OFFLINE", "UV_NO_CACHE"):
        monkeypatch.setenv(name, "1")
    wanted(monkeypatch, str(path))
    assert fetch.fetch(tmp_path) == [] and (tmp_path / "net.bin").read_bytes() == b"weights"
    assert (tmp_path / "net.txt").read_text().endswith("free")


def test_with_no_installer_it_says_how_to_get_one(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pip", None)
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert all("python -m ensurepip" in failure for failure in fetch.fetch(tmp_path))
    assert len(fetch.fetch(tmp_path)) == len(fetch.SOURCES)
