import sys

from mixphone.portability.platforms import cache_folder


def test_caches_go_elsewhere_when_home_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "home").touch()  # a file, so that not even root can make folders in it
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "home/cache")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = cache_folder("kernels")
    assert folder.is_dir() and folder.parent.parent == tmp_path
    assert cache_folder("kernels") == folder
    if sys.platform != "win32":
        folder.parent.chmod(0o777)  # others could now plant code in it
        assert cache_folder("kernels") != folder
