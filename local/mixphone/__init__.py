"""Speech recognition for people who mix languages. docs/using.md describes this API."""

import os
from typing import TYPE_CHECKING, Any

from mixphone.problems import InputError
from mixphone.transcript import Segment, TimedPhone, TimedWord, Transcript
from mixphone.version import __version__ as __version__

if TYPE_CHECKING:
    from mixphone.model.model import Model

__all__ = ["InputError", "Model", "Segment", "TimedPhone", "TimedWord", "Transcript", "load"]


def load(path: str | os.PathLike[str], encoder: str | os.PathLike[str] | None = None) -> "Model":
    """Open a `model.mixphone` file. `encoder` is a copy of its pretrained encoder, if any."""
    from mixphone.model.model import Model

    return Model(path, encoder)


def __getattr__(name: str) -> Any:
    """`Model` brings in numba, which `mixphone --help` should not wait for."""
    if name != "Model":
        raise AttributeError(f"module 'mixphone' has no attribute {name!r}")
    from mixphone.model.model import Model

    return Model
