"""Progress on standard error."""

import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], label: str, total: int, unit: str) -> Iterable[Item]:
    """A bar that appears once the work proves slow, and updates seldom in a log file."""
    interval = 0.5 if sys.stderr.isatty() else 10
    return tqdm(items, label, total, unit=unit, delay=2, mininterval=interval, ncols=80)
