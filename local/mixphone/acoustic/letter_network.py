"""The weights of a convolutional network from an encoder's frames to letters."""

from typing import NamedTuple

import numpy as np

STRIDE = 2  # frames of the encoder that one step takes in, and that it labels
KERNEL = 7  # steps that a block's filters span
GROWTH = 3  # of the width, inside a block


class LetterNetwork(NamedTuple):
    """Each matrix's last row is its bias. The three in the middle have a row for each block."""

    entry: np.ndarray
    filters: np.ndarray
    up: np.ndarray
    down: np.ndarray
    exit: np.ndarray


def shapes(inputs: int, width: int, blocks: int, labels: int) -> list[tuple[int, ...]]:
    return [
        (STRIDE * inputs + 1, width),
        (blocks, width, KERNEL),
        (blocks, width + 1, GROWTH * width),
        (blocks, GROWTH * width + 1, width),
        (width + 1, STRIDE * labels),
    ]
