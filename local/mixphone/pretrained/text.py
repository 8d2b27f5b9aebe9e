"""The text that a published checkpoint writes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np


class Piece(NamedTuple):
    """One or a few letters of what a checkpoint wrote. Times are seconds from the sound's start."""

    text: str  # with its spaces and marks
    start: float
    end: float
    chance: float
    language: str = ""  # that the checkpoint took its stretch of speech to be in


# From stretches of speech at 16 kHz, each of at most 30 s, to what was said in each.
Listener = Callable[[Sequence[np.ndarray]], list[list[Piece]]]
