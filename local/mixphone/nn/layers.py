"""The layers of a network over frames, with their derivatives. They need no torch, so that a CTC
network trains with no `neural` extra."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixphone.kernels.channels import filtered, filtered_slope, gated, gated_slope

Back = Callable[[np.ndarray], np.ndarray]  # from the loss's slope by the output to that by x
Layer = Callable[[np.ndarray], tuple[np.ndarray, Back]]  # x has a row for each frame

EPSILON = 1e-5  # added to a variance


class Weight(NamedTuple):
    value: np.ndarray
    slope: np.ndarray  # which the pass back fills


def chain(*layers: Layer) -> Layer:
    def layer(x: np.ndarray) -> tuple[np.ndarray, Back]:
        backs = []
        for one in layers:
            x, own = one(x)
            backs.append(own)

        def back(slope: np.ndarray) -> np.ndarray:
            while backs:  # so each layer's frames are freed as soon as they have served
                slope = backs.pop()(slope)
            return slope

        return x, back

    return layer


def residual(inner: Layer) -> Layer:
    def layer(x: np.ndarray) -> tuple[np.ndarray, Back]:
        y, back = inner(x)
        return x + y, lambda slope: slope + back(slope)

    return layer


def auxiliary(head: Layer, loss_slope: Callable[[np.ndarray], np.ndarray]) -> Layer:
    """It passes x on as it is, and adds a further loss, of what `head` makes of x."""

    def layer(x: np.ndarray) -> tuple[np.ndarray, Back]:
        scores, back = head(x)
        return x, lambda slope: slope + back(loss_slope(scores))

    return layer


def affine(matrix: Weight, first: bool = False) -> Layer:
    """The last row is the bias. Nothing needs a slope from the `first` layer, so it gives none."""

    def layer(x: np.ndarray) -> tuple[np.ndarray, Back]:
        def back(slope: np.ndarray) -> np.ndarray:
            np.matmul(x.T, slope, out=matrix.slope[:-1])
            matrix.slope[-1] = slope.sum(axis=0)
            return slope[:0] if first else slope @ matrix.value[:-1].T

        y = x @ matrix.value[:-1]
        return np.add(y, matrix.value[-1], out=y), back

    return layer


def depthwise(filters: Weight) -> Layer:
    """Each channel by its own filter along time, with zeros beyond the ends."""
    taps = np.ascontiguousarray(filters.value.T)

    def layer(x: np.ndarray) -> tuple[np.ndarray, Back]:
        def back(slope: np.ndarray) -> np.ndarray:
            filters.slope[:] = filtered_slope(x, taps, slope).T
            return filtered(slope, taps[::-1].copy())

        return filtered(x, taps), back

    return layer


def layer_norm(x: np.ndarray) -> tuple[np.ndarray, Back]:
    y = x - x.mean(axis=1, keepdims=True)
    y *= (scale := (_mean_product(y, y) + EPSILON) ** -0.5)

    def back(slope: np.ndarray) -> np.ndarray:
        return scale * (slope - slope.mean(axis=1, keepdims=True) - y * _mean_product(slope, y))

    return y, back


def swiglu(x: np.ndarray) -> tuple[np.ndarray, Back]:
    """Half of the channels gate the others: y = v g σ(g) (Shazeer, 2020)."""
    gates = np.hsplit(x, 2)[1]
    sigmoid = 1 / (1 + np.exp(-np.maximum(gates, -30)))  # SciPy's is slower, and numba's too
    return gated(x, sigmoid), lambda slope: gated_slope(x, sigmoid, slope)


def relu(x: np.ndarray) -> tuple[np.ndarray, Back]:
    return np.maximum(x, 0), lambda slope: slope * (x > 0)


def dropout(share: float, random: np.random.Generator) -> Layer:
    dropped = round(256 * share)

    def layer(x: np.ndarray) -> tuple[np.ndarray, Back]:
        bits = random.bit_generator.random_raw(x.size // 8 + 1).view(np.uint8)[: x.size]
        kept = (bits.reshape(x.shape) >= dropped) * np.float32(256 / (256 - dropped))
        return x * kept, lambda slope: slope * kept

    return layer


def _mean_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.asarray(np.vecdot(a, b)[:, None] / a.shape[1])
