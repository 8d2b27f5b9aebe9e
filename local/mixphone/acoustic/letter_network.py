"""The weights of a convolutional network from an encoder's frames to letters."""

from typing import NamedTuple

import numpy as np

STRIDE = 2  # frames of the encoder that one step takes in, and that it labels
KERNEL = 7  # steps that a block's filters span
GROWTH = 2  # of the width, inside a block; as many channels again are their gates
UNGATED_GROWTH = 3  # in a stored network whose blocks have ReLUs in place of gates


class LetterNetwork(NamedTuple):
    """Each matrix's last row is its bias. The three in the middle have a row for each block."""

    entry: np.ndarray
    filters: np.ndarray
    up: np.ndarray
    down: np.ndarray
    exit: np.ndarray

    @property
    def gated(self) -> bool:
        return self.up.shape[-1] != self.down.shape[-2] - 1


def shapes(
    inputs: int, width: int, blocks: int, labels: int, gated: bool = True
) -> list[tuple[int, ...]]:
    inner = width * (GROWTH if gated else UNGATED_GROWTH)
    return [
        (STRIDE * inputs + 1, width),
        (blocks, width, KERNEL),
        (blocks, width + 1, 2 * inner if gated else inner),
        (blocks, inner + 1, width),
        (width + 1, STRIDE * labels),
    ]
