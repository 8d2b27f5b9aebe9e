"""Locks between processes. The system frees each when its holder ends, however it ends."""

from pathlib import Path

from filelock import BaseFileLock, FileLock


def locked(path: Path, wait: bool = True) -> BaseFileLock:
    """Return a lock to hold in a `with` block."""
    return FileLock(path, timeout=-1 if wait else 0, thread_local=False)
