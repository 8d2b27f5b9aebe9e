"""Finding the modules that fill a registry, so that a new one needs no edit elsewhere."""

import importlib
import pkgutil
from functools import cache


@cache
def import_all(package: str, but: tuple[str, ...] = ()) -> None:
    """Import every module in a package and its subpackages, but those with the names in `but`."""
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        if module.name not in but:
            importlib.import_module(name := f"{package}.{module.name}")
            if module.ispkg:
                import_all(name, but)
