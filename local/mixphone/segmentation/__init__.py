"""Segmentation: finding the speech in a recording, and who speaks it."""

import pkgutil
from importlib import import_module

from mixphone.problems import InputError
from mixphone.segmentation.region import Region, Segmenter

__all__ = ["SEGMENTERS", "Region", "Segmenter", "find_segmenter"]

# Each other module here has a `segment`, and is imported only when it is used.
SEGMENTERS = tuple(one.name for one in pkgutil.iter_modules(__path__) if one.name != "region")


def find_segmenter(name: str) -> Segmenter:
    if name not in SEGMENTERS:
        raise InputError(f"no segmenter is called {name!r}; choose from {', '.join(SEGMENTERS)}")
    return import_module(f"{__name__}.{name}").segment
