"""Folders for what can be made again, and paths that C libraries can open."""

import os
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import platformdirs

TEMPORARY = "TEMP" if sys.platform == "win32" else "TMPDIR"  # the variable that users know


def cache_folder(name: str) -> Path:
    """A writable one, even when the home folder is read-only."""
    folder = platformdirs.user_cache_path("mixphone") / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = _private_temporary_folder() / name
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def is_private(path: Path) -> bool:
    """Whether it is this user's alone. On Windows, the user's own folders see to that."""
    if sys.platform != "win32" and hasattr(os, "getuid"):
        status = path.lstat()
        return status.st_uid == os.getuid() and not status.st_mode & 0o077
    return True


def is_plain(path: Path) -> bool:
    """Whether `fopen` finds it from its UTF-8, which Windows reads in the local code page."""
    return sys.platform != "win32" or str(path).isascii()


def plain_temporary_folder() -> Path:
    """A new one. On Windows the usual place has the user's name in its path."""
    places = [tempfile.gettempdir(), *filter(None, map(os.environ.get, ("PROGRAMDATA", "PUBLIC")))]
    for place in filter(is_plain, map(Path, places)):
        with suppress(OSError):
            return Path(tempfile.mkdtemp(prefix="mixphone-", dir=place))
    return Path(tempfile.mkdtemp(prefix="mixphone-"))


def _private_temporary_folder() -> Path:
    """Caches hold code, so a folder that another user could have planted is not reused."""
    if sys.platform == "win32":  # where each user has a temporary folder
        return Path(tempfile.gettempdir(), "mixphone")
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"mixphone-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        if is_private(folder):
            return folder
    return Path(tempfile.mkdtemp(prefix="mixphone-"))
