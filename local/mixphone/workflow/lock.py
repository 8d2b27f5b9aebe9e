"""One run at a time in an output folder, with nothing to clear away after a kill."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mixphone.portability.locks import Busy, locked
from mixphone.problems import InputError


@contextmanager
def held(out: Path) -> Iterator[None]:
    """Snakemake's own lock would outlive a kill. It is kept only where there is no other."""
    (out / ".snakemake").mkdir(parents=True, exist_ok=True)
    try:
        with locked(out / ".snakemake/mixphone.lock") as sure:
            if sure:
                shutil.rmtree(out / ".snakemake/locks", ignore_errors=True)
            yield
    except Busy:
        advice = "wait for it to end, or choose another `--out`"
        raise InputError(f"{out}: another run is using this folder; {advice}") from None
