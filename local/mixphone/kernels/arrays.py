"""Small tools that several kernels share."""

import math

import numpy as np

from mixphone.kernels.jit import inner, kernel


@inner
def log_add(a: float, b: float) -> float:
    """log(e^a + e^b)"""
    high, low = max(a, b), min(a, b)
    return high + math.log1p(math.exp(low - high)) if low > high - 30 else high


@inner
def lower_bound(ascending: np.ndarray, value: int, low: int, high: int) -> int:
    """The first place in low:high that holds no less than `value`, or else `high`."""
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def grown(array: np.ndarray, size: int) -> np.ndarray:
    """`array`, or a longer copy if it has fewer than `size` places."""
    if size <= len(array):
        return array
    longer = np.empty(2 * size, array.dtype)
    for i in range(len(array)):
        longer[i] = array[i]
    return longer


@kernel
def group(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A stable counting sort: order[first[k]:first[k + 1]] are the places of key k."""
    first = np.zeros(count + 1, np.int64)
    for key in keys:
        first[key + 1] += 1
    for key in range(count):
        first[key + 1] += first[key]
    order, free = np.empty(len(keys), np.int64), first.copy()
    for i, key in enumerate(keys):
        order[free[key]] = i
        free[key] += 1
    return first, order
