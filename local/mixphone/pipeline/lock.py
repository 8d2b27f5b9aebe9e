"""One run at a time in an output folder, with nothing to clear away after a kill."""

import fcntl
import os
import shutil
from pathlib import Path

from mixphone.problems import InputError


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
