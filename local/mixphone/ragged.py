"""Lists of lists kept in flat arrays, where list i is items[first[i]:first[i + 1]]."""

import numpy as np
from numpy.typing import ArrayLike


def offsets(sizes: ArrayLike) -> np.ndarray:
    """`first`, from the lists' sizes."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)


def owners(first: np.ndarray) -> np.ndarray:
    """The list that each item is in."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))


def members(first: np.ndarray, lists: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The items of `lists`, one list after another: (place in `lists`, item) for each."""
    starts = offsets(first[lists + 1] - first[lists])
    place = owners(starts)
    return place, np.arange(starts[-1]) - starts[place] + first[lists[place]]
