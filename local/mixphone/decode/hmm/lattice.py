"""Lattices of phones, with each word on its last phone."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mixphone import ragged
from mixphone.kernels.paths import best_path, link_posteriors
from mixphone.lang.lexicon.lexicon import SILENCE, Lexicon, Word

NOISE = 4.0  # the spread of the noise that `random_paths` adds to log P(word)


class Weights(NamedTuple):
    """A path scores acoustic + lm_weight × (log P(words) - word_penalty × their number)."""

    lm_weight: float
    word_penalty: float = 0.0


@dataclass(frozen=True)
class Lattice:
    """Points in time, joined by links that are phones.

    Paths run from point 0 to the last point. Each link comes after all the links into its source.
    """

    frame: np.ndarray  # of each point; the other arrays are by link
    source: np.ndarray
    target: np.ndarray
    phone: np.ndarray  # -1 between words, where a link takes no time
    word: np.ndarray  # -1 unless the link finishes a word
    acoustic: np.ndarray  # the log-likelihood, with the transitions
    lm: np.ndarray  # pushed forward by look-ahead, so only a whole path's sum is a probability

    def scores(self, weights: Weights) -> np.ndarray:
        words = self.lm - np.float32(weights.word_penalty) * (self.word >= 0)
        return self.acoustic + np.float32(weights.lm_weight) * words

    def best_path(self, weights: Weights) -> np.ndarray:
        """Return the links of the best path, in order."""
        return best_path(self.source, self.target, self.scores(weights), len(self.frame))

    def random_paths(self, weights: Weights, count: int) -> list[np.ndarray]:
        """Return the best path under each of `count` draws of noise on the words, best first."""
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
        """Return the best path's phone in each frame."""
        path = self.best_path(weights)
        return self.phone[path].repeat(
            self.frame[self.target[path]] - self.frame[self.source[path]]
        )

    def posteriors(self, weights: Weights) -> np.ndarray:
        """Return each link's posterior, with scores scaled so that the LM's weight is one."""
        scaled = self.scores(weights) / np.float32(weights.lm_weight)
        return link_posteriors(self.source, self.target, scaled, len(self.frame))

    def posteriorgram(self, weights: Weights, phones: int) -> np.ndarray:
        """Return P(phone | frame) as (frames, phones), exactly 0 where no link has the phone."""
        spoken = self.phone >= 0
        posterior, phone = self.posteriors(weights)[spoken], self.phone[spoken]
        changes = np.zeros((self.frame[-1] + 1, phones))
        np.add.at(changes, (self.frame[self.source[spoken]], phone), posterior)
        np.add.at(changes, (self.frame[self.target[spoken]], phone), -posterior)
        sums = changes.cumsum(axis=0)[:-1]
        return np.where(sums > 1e-9, sums, 0)  # less is rounding, which a boost would magnify


@dataclass(frozen=True)
class LatticeArchive:
    """Many lattices, joined into one set of arrays for storing."""

    utterances: np.ndarray
    first_point: np.ndarray
    first_link: np.ndarray
    joined: Lattice

    @classmethod
    def of(cls, lattices: Mapping[str, Lattice]) -> "LatticeArchive":
        each = lattices.values()
        joined = {
            name: np.concatenate([vars(lattice)[name] for lattice in each] or [[]])
            for name in Lattice.__annotations__
        }
        points = ragged.offsets([len(lattice.frame) for lattice in each])
        links = ragged.offsets([len(lattice.source) for lattice in each])
        return cls(np.array(list(lattices), str), points, links, Lattice(**joined))

    def unpacked(self) -> dict[str, Lattice]:
        parts = [
            np.split(array, (self.first_point if name == "frame" else self.first_link)[1:])[:-1]
            for name, array in vars(self.joined).items()
        ]
        return dict(zip(self.utterances.tolist(), map(Lattice, *parts), strict=True))


class PathWord(NamedTuple):
    """A word on a path, with its phones and their times."""

    word: int
    phones: np.ndarray
    frames: np.ndarray  # where each phone begins, and where the last one ends
    posterior: float = 1.0


def path_words(lattice: Lattice, weights: Weights) -> list[PathWord]:
    """Return the best path's words. A posterior is the share of all paths that end the same word
    at about the same time."""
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
    """Return the best path's words with subword pieces joined, each with its least posterior."""
    pieces = path_words(lattice, weights)
    starts = lexicon.word_starts([piece.word for piece in pieces])
    paths = [
        PathWord(
            parts[0].word,
            np.concatenate([piece.phones for piece in parts]),
            np.concatenate([*(piece.frames[:-1] for piece in parts), parts[-1].frames[-1:]]),
            min(piece.posterior for piece in parts),
        )
        for parts in (pieces[start:end] for start, end in pairwise([*starts, len(pieces)]))
    ]
    return lexicon.joined([piece.word for piece in pieces]), paths
