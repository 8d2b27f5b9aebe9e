"""Child processes that end with the one that started them, even if that one is killed.

The parent's id is passed in the environment, so it reaches through a shell between the two.
"""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

VARIABLE = "MIXPHONE_LIFELINE"


@contextmanager
def offered() -> Iterator[None]:
    """Let the processes that start within the block end with this one."""
    os.environ[VARIABLE] = str(os.getpid())
    try:
        yield
    finally:
        os.environ.pop(VARIABLE, None)


def end_with_the_parent() -> None:
    """End this process as soon as the parent that offered a lifeline has ended."""

    def watch(pid: int) -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.1)
        os._exit(1)

    if pid := os.environ.pop(VARIABLE, ""):
        threading.Thread(target=watch, args=[int(pid)], daemon=True).start()
