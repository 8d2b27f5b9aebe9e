"""Even samples of an alignment that is read a block at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mixphone import ragged
from mixphone.acoustic.alignment_store import Block, Paths
from mixphone.kernels.tree import PHONE, POSITION, POSITIONS

TOKENS = 50  # of each phone, as in Harju et al.
LEAST_TOKENS = 5  # with fewer, a phone is too rare to measure


@dataclass(frozen=True)
class Tokens:
    """Stretches of aligned speech that are one phone, up to TOKENS of each."""

    phone: np.ndarray
    start: np.ndarray  # rows of the feature matrix
    length: np.ndarray
    seen: np.ndarray  # how many each phone has in all the speech

    @classmethod
    def of(cls, paths: Paths, phones: int) -> "Tokens":
        def rows(block: Block) -> np.ndarray:
            contexts, frames = block.contexts, block.occupancy.frame
            begins = np.flatnonzero(np.diff(contexts[:, POSITION], prepend=POSITIONS) < 0)
            lengths = np.diff(begins, append=len(frames))
            return np.column_stack([contexts[begins, PHONE], frames[begins], lengths])

        sample, seen = even_sample(paths, rows, phones, TOKENS)
        return cls(sample[:, 0], sample[:, 1], sample[:, 2], seen)


def even_sample(
    paths: Paths, rows: Callable[[Block], np.ndarray], classes: int, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """Up to `most` evenly spaced rows of each class, and how many each has in all. A row begins
    with its class."""
    each = (rows(paths.load(n))[:, 0] for n in range(paths.blocks))
    counts = np.array([np.bincount(own, minlength=classes) for own in each])
    seen = counts.sum(axis=0)
    # Rows are numbered as they would stand if all were sorted by class.
    first = np.cumsum(seen) - seen
    wanted = [n + spaced(total, most) for n, total in zip(first, seen, strict=True) if total]
    sample = []
    for n, before in enumerate(first + counts.cumsum(axis=0) - counts):
        own = rows(paths.load(n))
        order = np.argsort(own[:, 0], kind="stable")
        number = np.arange(len(own)) + (before - ragged.offsets(counts[n])[:-1])[own[order, 0]]
        sample.append(own[np.sort(order[np.isin(number, np.concatenate(wanted))])])
    return np.concatenate(sample), seen


def spaced(total: int, count: int) -> np.ndarray:
    """`count` evenly spaced indices below `total`, which repeat if it is less."""
    return np.linspace(0, total - 1, count).astype(int)
