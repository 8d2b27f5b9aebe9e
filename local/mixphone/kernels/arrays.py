"""Small tools that several kernels share."""

import numpy as np

from mixphone.kernels.jit import inner, kernel

_REACH, _STEPS = 20, 32  # of the table below: its last gap, and its rows for each unit
_GAPS = np.arange(_REACH * _STEPS + 1) / _STEPS
_SHARES = 1 / (1 + np.exp(_GAPS))
# The first three terms of Taylor's series for log(1 + e^-gap).
_SERIES = np.column_stack([-np.log1p(-_SHARES), -_SHARES, _SHARES * (1 - _SHARES) / 2])
_SERIES[-1] = 0


@inner
def log_add(a: float, b: float) -> float:
    """log(e^a + e^b), to within 1e-7."""
    gap = abs(a - b) if abs(a - b) < _REACH else _REACH  # also for NaN, from two infinities
    row = np.uint32(gap * _STEPS + 0.5)
    rest = gap - float(row) / _STEPS
    return max(a, b) + (_SERIES[row, 0] + rest * (_SERIES[row, 1] + rest * _SERIES[row, 2]))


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
