"""Writing files so that a reader never meets half of one, and naming them and their content."""

import errno
import hashlib
import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mixphone.portability.platforms import TEMPORARY, rename

PARTIAL = ".partial."  # in the name of a file that is being written


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary name beside `path`, and rename it to `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{secrets.token_hex(4)}{PARTIAL}{path.name}")
    try:
        yield temporary
        rename(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def through_memory(path: Path) -> Iterator[io.BytesIO]:
    """Give a buffer to write to `path`, for libraries whose errors do not name a full disk."""
    yield (held := io.BytesIO())
    with replacing(path) as temporary:
        temporary.write_bytes(held.getbuffer())


def relative_path(file: Path, folder: Path) -> str | None:
    """Return the path from a folder to a file, with forward slashes. None across Windows drives."""
    # `..` leads out of the folder that a link points to, and not out of the link's.
    real = os.path.join(os.path.realpath(file.parent), file.name)
    try:
        return Path(os.path.relpath(real, os.path.realpath(folder))).as_posix()
    except ValueError:
        return None


def says_full(message: str) -> bool:
    """Return whether an error's text is that of a full disk."""
    signs = [f"[Errno {code}]" for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)]
    return any(
        sign in message for sign in [*signs, "[WinError 112]", "No usable temporary directory"]
    )


def no_room(folder: Path | str) -> str:
    """Return the message for a full disk."""
    places = f"{folder} and {os.environ.get(TEMPORARY, '/tmp')}"
    return f"no room to write; free some space in {places}, and run the same command again"


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def sha256(path: Path | str) -> str:
    """Return the SHA-256 of a file's bytes, in hexadecimal."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
