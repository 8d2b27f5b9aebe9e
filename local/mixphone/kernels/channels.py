"""The parts of a network's layers that work on each channel alone. NumPy would pass over the
frames once for each operation."""

import numpy as np

from mixphone.kernels.jit import kernel


@kernel
def filtered(x: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """y[t, c] = Σ_k taps[k, c] x[t + k - middle, c], with zeros beyond the ends."""
    y, middle = np.zeros_like(x), len(taps) // 2
    for t in range(len(x)):
        for k in range(max(middle - t, 0), min(len(taps), len(x) + middle - t)):
            own, tap, row = y[t], taps[k], x[t + k - middle]
            for c in range(len(own)):
                own[c] += tap[c] * row[c]
    return y


@kernel
def filtered_slope(x: np.ndarray, taps: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """By the taps, given the slope by y."""
    by_taps, middle = np.zeros_like(taps), len(taps) // 2
    for t in range(len(x)):
        for k in range(max(middle - t, 0), min(len(taps), len(x) + middle - t)):
            own, above, row = by_taps[k], slope[t], x[t + k - middle]
            for c in range(len(own)):
                own[c] += above[c] * row[c]
    return by_taps


@kernel
def gated(x: np.ndarray, sigmoid: np.ndarray) -> np.ndarray:
    """y = v g σ(g), where a row of x is the values v and then the gates g."""
    y, half = np.empty_like(sigmoid), sigmoid.shape[1]
    for t in range(len(x)):
        own, v, g, s = y[t], x[t, :half], x[t, half:], sigmoid[t]
        for c in range(half):
            own[c] = v[c] * (g[c] * s[c])
    return y


@kernel
def gated_slope(x: np.ndarray, sigmoid: np.ndarray, slope: np.ndarray) -> np.ndarray:
    """By x, given the slope by y."""
    by_x, half, one = np.empty_like(x), sigmoid.shape[1], np.float32(1)
    for t in range(len(x)):
        v, g, s, above = x[t, :half], x[t, half:], sigmoid[t], slope[t]
        by_v, by_g = by_x[t, :half], by_x[t, half:]
        for c in range(half):
            by_v[c] = above[c] * (g[c] * s[c])
        for c in range(half):
            by_g[c] = above[c] * v[c] * ((one - s[c]) * (g[c] * s[c]) + s[c])
    return by_x
