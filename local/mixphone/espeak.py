"""Where eSpeak NG's library and data are. Both come from the `espeakng_loader` wheel."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from mixphone.portability.platforms import TEMPORARY, cache_folder, is_plain, plain_temporary_folder
from mixphone.problems import InputError

# eSpeak cuts the data's path at 160 bytes, and then ends the process. Its voices lie deeper still.
_LONGEST = 128


class Files(NamedTuple):
    library: Path
    data: Path


def locate(purpose: str) -> Files:
    """Return eSpeak's files. If it is not installed, the error names `purpose`, such as "G2P"."""
    try:
        import espeakng_loader
    except ImportError:
        raise InputError(
            f"{purpose} needs eSpeak NG, which is not installed; install mixphone with its `g2p` "
            'extra: in its folder, run `pip install ".[g2p]"`'
        ) from None
    data = Path(espeakng_loader.get_data_path())
    return Files(Path(espeakng_loader.get_library_path()), data if _fits(data) else _copy(data))


def _fits(path: Path) -> bool:
    return len(os.fsencode(path.resolve())) <= _LONGEST and is_plain(path.resolve())


@cache
def _copy(data: Path) -> Path:
    """Copy the data to a path that eSpeak can read. phonemizer would see through a link."""
    copy = cache_folder("espeak") / version("espeakng-loader")
    if not _fits(copy):
        copy = plain_temporary_folder() / "data"
        atexit.register(shutil.rmtree, copy.parent, ignore_errors=True)
    if not _fits(copy):
        raise InputError(
            f"{data}: eSpeak NG cannot read from a long path, nor on Windows from one outside "
            f"ASCII; install mixphone elsewhere, or set {TEMPORARY} to a short, plain folder"
        )
    if not copy.exists():
        with tempfile.TemporaryDirectory(dir=copy.parent) as folder:
            whole = shutil.copytree(data, Path(folder, "data"), copy_function=shutil.copyfile)
            try:
                whole.rename(copy)
            except OSError:
                if not copy.exists():  # else another process was first
                    raise
    return copy
