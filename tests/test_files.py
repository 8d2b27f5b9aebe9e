import pytest

from mixphone import files


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path):
    files.write_text(tmp_path / "a", "old")
    with pytest.raises(OSError, match="disk full"), files.replacing(tmp_path / "a") as temporary:
        temporary.write_text("ne")
        raise OSError("disk full")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_caches_go_elsewhere_when_home_cannot_be_written(tmp_path, monkeypatch):
    (tmp_path / "home").touch()  # a file, so that not even root can make folders in it
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "home/cache")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    folder = files.cache_folder("kernels")
    assert folder.is_dir() and folder.parent.parent == tmp_path
    assert files.cache_folder("kernels") == folder
    folder.parent.chmod(0o777)  # others could now plant code in it
    assert files.cache_folder("kernels") != folder
