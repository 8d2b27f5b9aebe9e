"""How kernels are compiled and cached, and the small routines that several of them share."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

from mixphone.portability.platforms import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache() -> str:
    """Name the cache's folder after all the kernels, as numba misses changes in other files."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    name = hashlib.sha256(sources + repr(_CONFIG.BOUNDSCHECK).encode()).hexdigest()[:16]
    return str(Path(_CONFIG.CACHE_DIR or cache_folder("kernels")) / name)


_CONFIG: Any = numba.config
_CACHE = _cache()


def kernel(function: Function) -> Function:
    """Compile an entry point. It is cached on disk and frees the interpreter lock, for threads."""
    theirs, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, _CACHE
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        _CONFIG.CACHE_DIR = theirs


def inner(function: Function) -> Function:
    """Inline a part of a hot loop. It counts no references to arrays, so it must not allocate."""
    options: dict[str, Any] = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


_REACH, _STEPS = 20, 32  # of the table below: its last gap, and its rows for each unit
_GAPS = np.arange(_REACH * _STEPS + 1) / _STEPS
_SHARES = 1 / (1 + np.exp(_GAPS))
# The first three terms of Taylor's series for log(1 + e^-gap).
_SERIES = np.column_stack([-np.log1p(-_SHARES), -_SHARES, _SHARES * (1 - _SHARES) / 2])
_SERIES[-1] = 0


@inner
def log_add(a: float, b: float) -> float:
    """Return log(e^a + e^b), to within 1e-7."""
    gap = abs(a - b) if abs(a - b) < _REACH else _REACH  # also for NaN, from two infinities
    row = np.uint32(gap * _STEPS + 0.5)
    rest = gap - float(row) / _STEPS
    return max(a, b) + (_SERIES[row, 0] + rest * (_SERIES[row, 1] + rest * _SERIES[row, 2]))


@inner
def lower_bound(ascending: np.ndarray, value: int, low: int, high: int) -> int:
    """Return the first place in low:high that holds no less than `value`, or else `high`."""
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def grown(array: np.ndarray, size: int) -> np.ndarray:
    """Return `array`, or a longer copy if it has fewer than `size` places."""
    if size <= len(array):
        return array
    longer = np.empty(2 * size, array.dtype)
    for i in range(len(array)):
        longer[i] = array[i]
    return longer


@kernel
def group(keys: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Sort by counting, stably. order[first[k]:first[k + 1]] are the places of key k < count."""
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
