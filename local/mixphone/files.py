"""Writing files so that a reader never meets half of one."""

import errno
import io
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

PARTIAL = ".partial."  # in the name of a file that is being written


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name beside `path`, renamed to it if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{secrets.token_hex(4)}{PARTIAL}{path.name}")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def through_memory(path: Path) -> Iterator[io.BytesIO]:
    """For `np.save` and libsndfile, whose own errors do not say that the disk is full."""
    yield (held := io.BytesIO())
    with replacing(path) as temporary:
        temporary.write_bytes(held.getbuffer())


def says_full(message: str) -> bool:
    """Whether an error's text is that of a full disk, on which `tempfile` finds no folder."""
    signs = [f"[Errno {code}]" for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)]
    return any(sign in message for sign in [*signs, "No usable temporary directory"])


def no_room(folder: Path | str) -> str:
    places = f"{folder} and {os.environ.get('TMPDIR', '/tmp')}"
    return f"no room to write; free some space in {places}, and run the same command again"


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def cache_folder(name: str) -> Path:
    """A writable folder for what can be made again, even when the home folder is read-only."""
    folder = platformdirs.user_cache_path("mixphone") / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = _private_temporary_folder() / name
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def _private_temporary_folder() -> Path:
    """Caches hold code, so a folder that another user could have planted is not reused."""
    folder = Path(tempfile.gettempdir()) / f"mixphone-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid == os.getuid() and not status.st_mode & 0o077:
        return folder
    return Path(tempfile.mkdtemp(prefix="mixphone-"))
