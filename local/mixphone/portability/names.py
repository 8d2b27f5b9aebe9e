"""Names that cannot each have a file of their own on this system."""

import re
import sys
from collections.abc import Iterable, Iterator

_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[1-9¹²³]", re.IGNORECASE)


def as_compared(name: str, system: str = sys.platform) -> str:
    """Two files are one if this is the same for their names."""
    return name.casefold() if system in ("win32", "darwin") else name


def unfit(names: Iterable[str], system: str = sys.platform) -> Iterator[tuple[str, str]]:
    """Each such name, and why."""
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(as_compared(name, system), name)) != name:
            yield name, f"would share its files with `{other}`, as letter case is ignored here"
        elif system == "win32" and _DEVICE.fullmatch(name):
            yield name, "has the name of a Windows device"
