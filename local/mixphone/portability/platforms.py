"""Folders, file names, shells and streams, in so far as they differ between systems."""

import glob
import io
import os
import re
import shlex
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import platformdirs

TEMPORARY = "TEMP" if sys.platform == "win32" else "TMPDIR"  # the variable that users know
# Seconds between tries to rename. A virus scanner or a syncing program opens each new file briefly.
WAITS = (0.05, 0.1, 0.2, 0.5, 1, 2, 4) if sys.platform == "win32" else ()
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[1-9¹²³]", re.IGNORECASE)


def cache_folder(name: str) -> Path:
    """Return a writable folder for what can be made again, even if the home folder is read-only."""
    folder = platformdirs.user_cache_path("mixphone") / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = _private_temporary_folder() / name
        folder.mkdir(parents=True, exist_ok=True)
    return folder


def is_private(path: Path) -> bool:
    """Return whether only this user can read it. On Windows, the user's folders see to that."""
    if sys.platform != "win32" and hasattr(os, "getuid"):
        status = path.lstat()
        return status.st_uid == os.getuid() and not status.st_mode & 0o077
    return True


def is_plain(path: Path) -> bool:
    """Return whether a C library can open it. Windows reads its UTF-8 in the local code page."""
    return sys.platform != "win32" or str(path).isascii()


def plain_temporary_folder() -> Path:
    """Make a folder that C libraries can open. On Windows the usual one has the user's name."""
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


def cores() -> int:
    """Return how many cores this process may use, heeding a container's or a cluster's limit."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def multiplies_bytes() -> bool:
    """Return whether the processor has an instruction for the dot products of 8-bit integers."""
    from llvmlite.binding import get_host_cpu_features

    with suppress(RuntimeError):  # not every system tells
        return any(map(get_host_cpu_features().get, ("avx512vnni", "avxvnni", "dotprod")))
    return False


def has_screen() -> bool:
    """Return whether there is a screen. Without one, `webbrowser` would start a text browser."""
    return sys.platform in ("darwin", "win32") or bool(
        {"DISPLAY", "WAYLAND_DISPLAY"} & {*os.environ}
    )


def peak_mb() -> int:
    """Return this process's peak resident memory in megabytes, or 0 if that is unknown."""
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset >> 20
    with suppress(ImportError):
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak >> (20 if sys.platform == "darwin" else 10)
    with suppress(OSError):
        if found := re.search(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes()):
            return int(found[1]) >> 10
    return 0


def as_compared(name: str, system: str = sys.platform) -> str:
    """Return a file's name in the form in which the system compares names."""
    return name.casefold() if system in ("win32", "darwin") else name


def unfit(names: Iterable[str], system: str = sys.platform) -> Iterator[tuple[str, str]]:
    """Yield each name that cannot have a file of its own on this system, with the reason."""
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(as_compared(name, system), name)) != name:
            yield name, f"would share its files with `{other}`, as letter case is ignored here"
        elif system == "win32" and _DEVICE.fullmatch(name):
            yield name, "has the name of a Windows device"


def rename(source: Path, target: Path) -> None:
    """Replace `target`, waiting a little on Windows, which refuses while either file is open."""
    for wait in WAITS:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait)
    source.replace(target)


def quote(word: str) -> str:
    """Quote a word as one argument for the system's shell, which on Windows is cmd.exe."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", word) + '"'


def expand(words: list[str]) -> list[str]:
    """Replace patterns such as `*.wav` by their files, which Windows leaves to each program."""
    if sys.platform != "win32":
        return words
    return [name for w in words for name in sorted(glob.glob(w.replace("[", "[[]"))) or [w]]


def in_folder(folder: str, command: str) -> str:
    """Make a command run in a folder. cmd.exe's `cd` would not enter another drive or a share."""
    return f"{'pushd' if sys.platform == 'win32' else 'cd'} {quote(folder)} && {command}"


def use_utf8() -> None:
    """Print results in UTF-8 whatever the locale, and on Windows messages too."""
    for stream in (sys.stdout, sys.stderr) if sys.platform == "win32" else (sys.stdout,):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
