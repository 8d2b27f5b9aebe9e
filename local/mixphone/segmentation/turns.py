"""Regions from times that are already known."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from mixphone.segmentation.region import Region


class Turn(NamedTuple):
    start: int  # in samples
    stop: int
    speaker: str


def excerpts(blocks: Iterable[np.ndarray], turns: Iterable[Turn]) -> Iterator[Region]:
    """What the stream has of each turn, in order. It is read to its end."""
    waiting, held, first, read = deque(sorted(turns)), list[np.ndarray](), 0, 0
    for block in chain(blocks, [None]):
        if block is not None:
            held.append(block)
            read += len(block)
        while waiting and waiting[0].start < read and (block is None or waiting[0].stop <= read):
            start, stop, speaker = waiting.popleft()
            held = [np.concatenate(held)[start - first :]]
            first = start
            yield Region(start, held[0][: stop - start], slice(None), speaker)
        if not waiting or waiting[0].start >= read:
            held, first = [], read
