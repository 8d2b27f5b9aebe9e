"""Segmentation: finding the speech in a recording."""

from importlib import import_module
from typing import TYPE_CHECKING

from mixphone.problems import InputError

if TYPE_CHECKING:
    from mixphone.segmentation.region import Segmenter

# Modules here that have a `segment`, the default first. Each is imported only when it is used.
SEGMENTERS = ("silero", "energy")


def find_segmenter(name: str) -> "Segmenter":
    if name not in SEGMENTERS:
        raise InputError(f"no segmenter is called {name!r}; choose from {', '.join(SEGMENTERS)}")
    return import_module(f"{__name__}.{name}").segment
