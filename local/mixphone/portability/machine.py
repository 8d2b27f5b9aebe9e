"""What this process may use, and what it has used."""

import ctypes
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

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
