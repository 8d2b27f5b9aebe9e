"""A copy of all that a job prints, in the file that is its rule's `log`."""

import faulthandler
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from mixphone.workflow import layout

DONE = ": done in "  # in the last line of a job that succeeds


class _Tee:
    def __init__(self, stream: TextIO, copy: BinaryIO) -> None:
        self._stream, self._copy, self._in_bar = stream, copy, False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        # A progress bar draws itself after a carriage return, and ends with a bare newline.
        self._in_bar = text.startswith("\r") or (self._in_bar and not text.strip())
        if not self._in_bar:
            with suppress(OSError, ValueError):  # the disk is full, or the job is over
                self._copy.write(text.encode(errors="backslashreplace"))
        return self._stream.write(text)


@contextmanager
def copied_to(path: Path, mode: str = "wb") -> Iterator[None]:
    """Unbuffered, so that a kill loses nothing. A crash in compiled code leaves its traceback."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        copy: Any = path.open(mode, buffering=0)
    except OSError:  # the job itself will say that the disk is full
        yield
        return
    out: Any = _Tee(sys.stdout, copy)
    err: Any = _Tee(sys.stderr, copy)
    # Windows would also report the exceptions that libraries raise and handle.
    watching = sys.platform != "win32" and not faulthandler.is_enabled()
    with copy, redirect_stdout(out), redirect_stderr(err):
        if watching:
            faulthandler.enable(copy)
        try:
            yield
        finally:
            if watching:
                faulthandler.disable()


def failed(out: Path, since: float) -> list[Path]:
    """The files of the jobs that began since then, and did not succeed."""
    found = {*out.glob("logs/*.log"), *out.glob("*/logs/*.log")} - {out / layout.SNAKEMAKE_LOG}
    recent = (path for path in sorted(found) if path.stat().st_mtime >= since)
    return [path for path in recent if DONE.encode() not in path.read_bytes()]
