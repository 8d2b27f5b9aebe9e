"""Lattices of phones, with each word on its last phone."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mixphone import ragged
from mixphone.kernels.paths import best_path, link_posteriors
from mixphone.lang.lexicon.lexicon import SILENCE, Lexicon, Word

# MERGED from lattice

NOISE = 4.0  # in log probability


class Weights(NamedTuple):
    """A path scores acoustic + lm_weight × (log P(words) - word_penalty × their number)."""

    lm_weight: float
    word_penalty: float = 0.0


@dataclass(frozen=True)
class Lattice:
    """Paths run from point 0 to the last. Each link comes after all the links into its source."""

    frame: np.ndarray  # of each point; the other arrays are by link
    source: np.ndarray
    target: np.ndarray
    phone: np.ndarray  # -1 between words, where a link takes no time
    word: np.ndarray  # -1 unless the link finishes a word
    acoustic: np.ndarray
    lm: np.ndarray  # pushed forward by look-ahead, so only a whole path's sum is a probability

    def scores(self, weights: Weights) -> np.ndarray:
        words = self.lm - np.float32(weights.word_penalty) * (self.word >= 0)
        return self.acoustic + np.float32(weights.lm_weight) * words

    def best_path(self, weights: Weights) -> np.ndarray:
        return best_path(self.source, self.target, self.scores(weights), len(self.frame))

    def random_paths(self, weights: Weights, count: int) -> list[np.ndarray]:
        """The best under so many draws of noise on the words' scores; the likeliest first."""
        scores, ends = self.scores(weights), np.flatnonzero(self.word >= 0)
        # A word's draw is the same at any time, or the commonest in the lattice would win.
        words, which = np.unique(self.word[ends], return_inverse=True)
        draws = np.random.default_rng(0).normal(0, NOISE * weights.lm_weight, (count, len(words)))
        paths = []
        for draw in draws:
            noisy = scores.copy()
            noisy[ends] += draw[which]
            paths.append(best_path(self.source, self.target, noisy, len(self.frame)))
        return sorted(paths, key=lambda path: -scores[path].sum())

    def best_words(self, weights: Weights) -> list[int]:
        words = self.word[self.best_path(weights)]
        return words[words >= 0].tolist()

    def best_phones(self, weights: Weights) -> np.ndarray:
        """The phone of each frame."""
        path = self.best_path(weights)
        return self.phone[path].repeat(
            self.frame[self.target[path]] - self.frame[self.source[path]]
        )

    def posteriors(self, weights: Weights) -> np.ndarray:
        """Of each link, with scores scaled so that the language model's weight is one."""
        scaled = self.scores(weights) / np.float32(weights.lm_weight)
        return link_posteriors(self.source, self.target, scaled, len(self.frame))


@dataclass(frozen=True)
class Archive:
    """Many lattices in one set of arrays."""

    utterances: np.ndarray
    first_point: np.ndarray
    first_link: np.ndarray
    joined: Lattice

    @classmethod
    def of(cls, lattices: Mapping[str, Lattice]) -> "Archive":
        each = lattices.values()
        joined = {
            name: np.concatenate([vars(one)[name] for one in each] or [[]])
            for name in Lattice.__annotations__
        }
        points = ragged.offsets([len(one.frame) for one in each])
        links = ragged.offsets([len(one.source) for one in each])
        return cls(np.array(list(lattices), str), points, links, Lattice(**joined))

    def unpacked(self) -> dict[str, Lattice]:
        parts = [
            np.split(array, (self.first_point if name == "frame" else self.first_link)[1:])[:-1]
            for name, array in vars(self.joined).items()
        ]
        return dict(zip(self.utterances.tolist(), map(Lattice, *parts), strict=True))


# MERGED from words
# The best path's words, with their times and their posteriors in the lattice.


class PathWord(NamedTuple):
    word: int
    phones: np.ndarray
    frames: np.ndarray  # where each phone begins, and where the last one ends
    posterior: float = 1.0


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
    """The best path with its pieces joined. A word has the lowest posterior of its pieces."""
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
