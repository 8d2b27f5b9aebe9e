"""One run at a time in an output folder, with nothing to clear away after a kill."""

import fcntl
import os
import shutil
import subprocess
import threading
from pathlib import Path
from typing import Any

from mixphone.problems import InputError

LIFELINE = "MIXPHONE_LIFELINE"  # names a descriptor that closes when the launcher dies


def hold(out: Path) -> int:
    """Until the returned descriptor is closed or the process ends, however it ends. Snakemake's
    own lock would outlive a kill."""
    (out / ".snakemake").mkdir(parents=True, exist_ok=True)
    descriptor = os.open(out / ".snakemake/mixphone.lock", os.O_CREAT | os.O_RDWR)
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        advice = "wait for it to end, or choose another `--out`"
        raise InputError(f"{out}: another run is using this folder; {advice}") from None
    except OSError:  # the file system has no locks, so Snakemake's will have to do
        return descriptor
    shutil.rmtree(out / ".snakemake/locks", ignore_errors=True)
    return descriptor


def call(command: list[str], **streams: Any) -> int:
    """Run a command that calls `end_with_the_launcher`. An orphan would keep the folder locked."""
    theirs, ours = os.pipe()
    try:
        environment = os.environ | {LIFELINE: str(theirs)}
        return subprocess.call(command, env=environment, pass_fds=[theirs], **streams)
    finally:
        os.close(theirs)
        os.close(ours)


def end_with_the_launcher() -> None:
    def watch(descriptor: int) -> None:
        os.read(descriptor, 1)
        os._exit(1)

    if descriptor := os.environ.pop(LIFELINE, None):
        threading.Thread(target=watch, args=[int(descriptor)], daemon=True).start()
