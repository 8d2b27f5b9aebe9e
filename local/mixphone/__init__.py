"""Speech recognition for people who mix languages. docs/using.md describes this API."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from mixphone.problems import InputError
from mixphone.transcript import Segment, TimedPhone, TimedWord, Transcript
from mixphone.version import __version__ as __version__

if TYPE_CHECKING:
    from mixphone.model.model import Model
    from mixphone.progress import (
        Event,
        Failed,
        Finished,
        JobsDone,
        Printed,
        Progress,
        Started,
        Warned,
    )
    from mixphone.recipe.init import Scan
    from mixphone.workflow.project import Project, Training
    from mixphone.workflow.summary import Results

# These are imported on first use, so that a program that only transcribes loads no training.
_LAZY = {
    "model.model": ["Model"],
    "progress": [
        "Event",
        "Failed",
        "Finished",
        "JobsDone",
        "Printed",
        "Progress",
        "Started",
        "Warned",
    ],
    "recipe.init": ["Scan"],
    "workflow.project": ["Project", "Training"],
    "workflow.summary": ["Results"],
}
__all__ = ["InputError", "Segment", "TimedPhone", "TimedWord", "Transcript", "load"]
__all__ += [name for names in _LAZY.values() for name in names]


def load(
    path: str | os.PathLike[str],
    encoder: str | os.PathLike[str] | None = None,
    *,
    cores: int | None = None,
) -> "Model":
    """Open a `model.mixphone` file. `encoder` is a copy of its pretrained encoder, if any. Each
    call of the model uses so many `cores`, or else all."""
    from mixphone.model.model import Model

    return Model(path, encoder, cores)


def __getattr__(name: str) -> Any:
    for module, names in _LAZY.items():
        if name in names:
            return getattr(importlib.import_module(f"mixphone.{module}"), name)
    raise AttributeError(f"module 'mixphone' has no attribute {name!r}")
