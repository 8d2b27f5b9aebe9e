"""One run at a time in an output folder, with nothing to clear away after a kill."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from mixphone.problems import InputError

PATIENCE = 5  # seconds; a run that was just killed holds its lock until the system has ended it


@contextmanager
def held(out: Path) -> Iterator[None]:
    """Hold a lock that a kill frees, in place of Snakemake's own, which would outlive a kill."""
    (out / ".snakemake").mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(out / ".snakemake/mixphone.lock").acquire(PATIENCE)
    except filelock.Timeout:
        advice = "wait for it to end, or choose another `--out`"
        raise InputError(f"{out}: another run is using this folder; {advice}") from None
    with lock:
        shutil.rmtree(out / ".snakemake/locks", ignore_errors=True)
        yield
