"""A network from frames to letters: ConvNeXt blocks (Liu et al., 2022) along time."""

from typing import NamedTuple

import numpy as np

from mixphone.nn.layers import (
    Layer,
    Weight,
    affine,
    chain,
    depthwise,
    layer_norm,
    relu,
    residual,
    swiglu,
)

STRIDE = 2  # frames, of 50 a second, that one step takes in, and that it labels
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

    def log_posteriors(self, frames: np.ndarray) -> np.ndarray:
        """log P(label | frame)."""
        from scipy.special import log_softmax  # slow to import, and every model loads this module

        padded = np.pad(frames, ((0, -len(frames) % STRIDE), (0, 0)), "edge")
        x = padded.reshape(len(padded) // STRIDE, -1)
        for layer in self.layers(slopes=self):  # with no pass back, nothing is kept or filled
            x = layer(x)[0]
        return np.asarray(log_softmax(x.reshape(len(padded), -1)[: len(frames)], axis=1))

    def layers(self, slopes: "LetterNetwork", drop: Layer | None = None) -> list[Layer]:
        """From STRIDE frames in a row to their labels' scores. The pass back fills `slopes`."""
        dropped, activation = [drop] if drop else [], swiglu if self.gated else relu

        def block(filters: Weight, up: Weight, down: Weight) -> Layer:
            inner = depthwise(filters), layer_norm, affine(up), activation, affine(down)
            return residual(chain(*inner, *dropped))

        entry, *middle, exit = map(Weight, self, slopes)
        blocks = map(block, *(map(Weight, *one) for one in middle))
        return [affine(entry, first=True), *blocks, layer_norm, *dropped, affine(exit)]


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
