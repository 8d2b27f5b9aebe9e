"""Rows of floats as 8-bit integers, for quick matrix products.

A transformer's activations have a few huge values, which would leave the others no bits. So each
row is first rotated, which spreads them out (Ashkboos et al., "QuaRot", 2024). Rotating both
sides of a product leaves it as it was: (x H) · (w H) = x · w.
"""

import numpy as np

from mixphone.kernels.jit import inner, kernel

ZERO = 128  # the byte that stands for 0
PASSES = 8  # of the Hadamard transform, so that each value is spread over 256


@inner
def _butterflies(x: np.ndarray, sums: np.ndarray, differences: np.ndarray) -> None:
    for i in range(len(sums)):
        a, b = x[np.uint64(2 * i)], x[np.uint64(2 * i + 1)]
        sums[i], differences[i] = a + b, a - b


@inner
def _largest(bits: np.ndarray) -> int:
    """Floats without their sign are ordered as their bits are, and that loop is vectorised."""
    top = np.int32(0)
    for i in range(len(bits)):
        top = max(top, np.int32(bits[i] & 0x7FFFFFFF))
    return int(top)


@kernel
def quantise(rows: np.ndarray, largest: int) -> tuple[np.ndarray, np.ndarray]:
    """Bytes and a column of scales, with rows H ≈ (bytes - ZERO) × scales. The width is even."""
    width, half = rows.shape[1], rows.shape[1] // 2
    codes, scales = np.empty(rows.shape, np.uint8), np.empty((len(rows), 1), np.float32)
    work, top = np.empty((2, width), np.float32), np.empty(1, np.float32)
    bits, top_bits = work.view(np.int32), top.view(np.int32)
    last = (PASSES - 1) % 2
    for r in range(len(rows)):
        _butterflies(rows[r], work[0, :half], work[0, half:])
        for n in range(1, PASSES):
            _butterflies(work[1 - n % 2], work[n % 2, :half], work[n % 2, half:])
        top_bits[0] = _largest(bits[last])
        step = max(top[0], 1e-30) / largest
        scales[r, 0], inverse = step / 2 ** (PASSES / 2), np.float32(1 / step)
        rotated, own = work[last], codes[r]
        for i in range(width):
            own[i] = np.int32(rotated[i] * inverse + np.float32(ZERO + 0.5))
    return codes, scales
