"""Folders for what can be made again, and paths that C libraries can open."""

import ctypes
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

# MERGED from folders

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


# MERGED from machine
# What this process may use, and what it has used.

M_TOP_PAD, M_MMAP_THRESHOLD = -2, -3  # glibc's numbers for these settings of malloc


def cores() -> int:
    """Those that a container or a cluster leaves to it, where the system tells."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in the terminal."""
    return sys.platform in ("darwin", "win32") or bool(
        {"DISPLAY", "WAYLAND_DISPLAY"} & {*os.environ}
    )


def reuse_memory() -> bool:
    """glibc hands freed memory back at once, so each step of a network's training would wait for
    the system to zero it again. Now each thread keeps 64 MB. False with any other C library."""
    with suppress(AttributeError, OSError, ValueError):
        if os.confstr("CS_GNU_LIBC_VERSION"):
            mallopt = ctypes.CDLL(None).mallopt
            return bool(mallopt(M_MMAP_THRESHOLD, 32 << 20) and mallopt(M_TOP_PAD, 64 << 20))
    return False


def peak_mb() -> int:
    """The most resident memory so far; 0 if the system does not tell."""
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


# MERGED from names
# Names that cannot each have a file of their own on this system.

_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[1-9¹²³]", re.IGNORECASE)


def as_compared(name: str, system: str = sys.platform) -> str:
    """Two files are one if this is the same for their names."""
    return name.casefold() if system in ("win32", "darwin") else name


def unfit(names: Iterable[str], system: str = sys.platform) -> Iterator[tuple[str, str]]:
    """Each such name, and why."""
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(as_compared(name, system), name)) != name:
            yield name, f"would share its files with `{other}`, as letter case is ignored here"
        elif system == "win32" and _DEVICE.fullmatch(name):
            yield name, "has the name of a Windows device"


# MERGED from renaming
# Renaming, which Windows refuses while any program has either file open.

# Seconds. A virus scanner or a syncing program opens each new file for a moment.
WAITS = (0.05, 0.1, 0.2, 0.5, 1, 2, 4) if sys.platform == "win32" else ()


def rename(source: Path, target: Path) -> None:
    for wait in WAITS:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(wait)
    source.replace(target)


# MERGED from shells
# Commands for the system's shell, which on Windows is cmd.exe.


def quote(word: str) -> str:
    """As one argument. On Windows, PowerShell reads the same double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:/\\+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", word) + '"'


def expand(words: list[str]) -> list[str]:
    """`*.wav` as the files that it means, which Windows leaves to each program to find."""
    if sys.platform != "win32":
        return words
    return [one for word in words for one in sorted(glob.glob(word.replace("[", "[[]"))) or [word]]


def in_folder(folder: str, command: str) -> str:
    """`pushd`, since cmd.exe's `cd` neither changes the drive nor enters a network share."""
    return f"{'pushd' if sys.platform == 'win32' else 'cd'} {quote(folder)} && {command}"


# MERGED from streams
# UTF-8 for what is printed. Windows gives pipes and files a code page that lacks most letters.


def use_utf8() -> None:
    """Results are UTF-8 whatever the locale; messages follow it, except on Windows."""
    for stream in (sys.stdout, sys.stderr) if sys.platform == "win32" else (sys.stdout,):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def use_utf8_in_children() -> None:
    """Snakemake opens its own files in the default encoding."""
    if sys.platform == "win32":
        os.environ["PYTHONUTF8"] = "1"
