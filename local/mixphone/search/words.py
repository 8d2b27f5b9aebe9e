"""The best path's words, with their times and how sure the lattice is of each."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mixphone.lang.lexicon import SILENCE, Lexicon, Word
from mixphone.search.lattice import Lattice, Weights


class PathWord(NamedTuple):
    word: int
    phones: np.ndarray
    frames: np.ndarray  # where each phone begins, and where the last one ends
    posterior: float = 1.0


class Calibration(NamedTuple):
    """logit P(right) = bias + posterior × logit(the lattice's posterior) + length × log(phones)"""

    bias: float = 0.0
    posterior: float = 0.5
    length: float = 0.0

    def confidences(self, words: Sequence[PathWord]) -> np.ndarray:
        return np.asarray(1 / (1 + np.exp(-evidence(words) @ self)))


def evidence(words: Sequence[PathWord]) -> np.ndarray:
    """What a calibration weighs, a row for each word."""
    p = np.clip([word.posterior for word in words], 1e-3, 1 - 1e-3)  # the lattice beam's reach
    lengths = np.log([len(word.phones) for word in words])
    return np.column_stack([np.ones(len(words)), np.log(p / (1 - p)), lengths])


def path_words(lattice: Lattice, weights: Weights) -> list[PathWord]:
    """A word's posterior is the share of all paths that end that word at about the same time."""
    path = lattice.best_path(weights)
    path = path[lattice.phone[path] >= 0]
    ends = np.flatnonzero(lattice.word >= 0)
    posterior, end_frame = lattice.posteriors(weights)[ends], lattice.frame[lattice.target[ends]]
    words = []
    for links in np.split(path, np.flatnonzero(lattice.word[path] >= 0) + 1)[:-1]:
        links = links[np.argmax(lattice.phone[links] != SILENCE) :]
        frames = lattice.frame[[*lattice.source[links], lattice.target[links[-1]]]]
        word, reach = int(lattice.word[links[-1]]), (frames[-1] - frames[0]) / 2
        agree = (lattice.word[ends] == word) & (np.abs(end_frame - frames[-1]) <= reach)
        words.append(PathWord(word, lattice.phone[links], frames, min(posterior[agree].sum(), 1.0)))
    return words


def whole_words(
    lattice: Lattice, weights: Weights, lexicon: Lexicon
) -> tuple[list[Word], list[PathWord]]:
    """The best path with its pieces joined. A word is as sure as its least sure piece."""
    pieces = path_words(lattice, weights)
    starts = lexicon.word_starts([piece.word for piece in pieces])
    paths = [
        PathWord(
            own[0].word,
            np.concatenate([piece.phones for piece in own]),
            np.concatenate([*(piece.frames[:-1] for piece in own), own[-1].frames[-1:]]),
            min(piece.posterior for piece in own),
        )
        for own in (pieces[start:end] for start, end in pairwise([*starts, len(pieces)]))
    ]
    return lexicon.joined([piece.word for piece in pieces]), paths
