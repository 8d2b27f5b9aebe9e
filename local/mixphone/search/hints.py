"""What an HMM's lattice tells the search over letters: which words end when, and how surely."""

from typing import NamedTuple

import numpy as np

from mixphone.kernels.letter_search import Hints, Speller
from mixphone.search.lattice import Lattice, Weights

TRUST = 0.2  # a word's probability gains so much of its posterior in the lattice
FAINT = 1e-3  # a lower posterior is no hint
# In frames of the letters, which are two of the lattice's.
GRAIN = 4  # a word's ends within so many are one
EARLY, LATE = 15, 10  # how far from a word's end its last letter may be
LONGEST = 7  # how much earlier each letter before that may be


class WordEnds(NamedTuple):
    word: np.ndarray = np.zeros(0, np.int64)
    frame: np.ndarray = np.zeros(0, np.int64)
    posterior: np.ndarray = np.zeros(0)


def word_ends(lattice: Lattice, weights: Weights) -> WordEnds:
    links = np.flatnonzero(lattice.word >= 0)
    grains = lattice.frame[lattice.target[links]] // (2 * GRAIN)
    ends, which = np.unique([lattice.word[links], grains], axis=1, return_inverse=True)
    posterior = np.bincount(which.ravel(), lattice.posteriors(weights)[links])
    word, grain = ends[:, posterior > FAINT].astype(np.int64)
    return WordEnds(word, GRAIN * grain + GRAIN // 2, posterior[posterior > FAINT])


def hints_of(ends: WordEnds, speller: Speller) -> Hints:
    """For each word and each of its beginnings, so that the search sees it coming."""
    levels = [speller.leaf[ends.word]]  # the word, all its letters, all but the last, and so on
    while (levels[-1] >= 0).any():
        levels.append(np.where(levels[-1] >= 0, speller.parent[levels[-1]], -1))
    nodes = np.array(levels)
    level, end = np.nonzero(nodes >= 0)
    order = np.argsort(nodes[level, end], kind="stable")
    level, end = level[order], end[order]
    first = ends.frame[end] - EARLY - LONGEST * (level - 1).clip(0)
    return Hints(nodes[level, end], first, ends.frame[end] + LATE, TRUST * ends.posterior[end])
