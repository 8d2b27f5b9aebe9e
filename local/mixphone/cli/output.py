"""What the commands share: pipes, checks of where they write, and the listing of problems."""

import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from mixphone.formats import BINARY
from mixphone.problems import InputError, Problems


@contextmanager
def as_files(*paths: Path) -> Iterator[list[Path]]:
    """Give each pipe's content as a file, since a transcript is read more than once."""
    with tempfile.TemporaryDirectory(prefix="mixphone-") as folder:
        files = list(paths)
        for n, path in enumerate(paths):
            if path.is_fifo():
                files[n] = Path(folder, str(n), path.name)
                files[n].parent.mkdir()
                files[n].write_bytes(path.read_bytes())
        yield files


def list_problems(problems: Problems) -> None:
    if listed := problems.render():
        print(listed, file=sys.stderr)


def list_decisions(lines: Sequence[str]) -> None:
    """Tell the user how the transcripts were read."""
    for line in lines:
        print(line, file=sys.stderr)


def refuse_to_overwrite(path: Path) -> None:
    """It may be a transcript that someone has corrected."""
    if os.path.lexists(path):
        raise InputError(f"{path}: it exists already; remove it, or choose another `--out`")


def check_printable(format: str) -> None:
    if format in BINARY:
        raise InputError(f"a {format} file cannot be printed; add `--out DIR`")


def check_folder(out: Path) -> None:
    """Refuse a folder that can be neither made nor written in, before any work is done."""
    nearest = next(path for path in [out, *out.absolute().parents] if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest}: not a folder; choose another `--out`")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest}: you may not write in this folder; choose another `--out`")


def guarded(command: Callable[[], int], out: object) -> int:
    """Run a command that writes to `out`, and return its status. Faults become messages."""
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        return int(command())
    except InputError as error:
        print(error, file=sys.stderr)
    except OSError as error:
        print(_explained(error, out), file=sys.stderr)
    return 2


def _explained(error: OSError, out: object) -> str:
    from mixphone.files import no_room, says_full

    if says_full(str(error)):
        return no_room(str(out))
    if not (error.filename and error.strerror):
        return str(error)
    advice = "check the path and its permissions; `--out` names another place for the output"
    return f"{error.filename}: {error.strerror.lower()}; {advice}"
