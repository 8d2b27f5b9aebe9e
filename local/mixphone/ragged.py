"""Lists of lists kept in flat arrays, where list i is items[first[i]:first[i + 1]]."""

import numpy as np
from numpy.typing import ArrayLike


def offsets(sizes: ArrayLike) -> np.ndarray:
    """Return `first`, as int32 (lists + 1,), from the lists' sizes."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)


def owners(first: np.ndarray) -> np.ndarray:
    """Return the index of the list that each item is in."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def members(first: np.ndarray, lists: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the items of `lists` in order, as two arrays: places in `lists`, and item indices."""
    starts = offsets(first[lists + 1] - first[lists])
    place = owners(starts)
    return place, np.arange(starts[-1]) - starts[place] + first[lists[place]]
