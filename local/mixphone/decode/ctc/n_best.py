"""The hypotheses of a CTC prefix search: a list of its best sentences."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hypotheses import UNMEASURED, Arrays, DecodedWord, Fit, Hypotheses
from mixphone.lang.lexicon.lexicon import Lexicon, Word

SCALE = 14.0  # divides `lm_weight`, which is set for an HMM's far larger acoustic scores


@dataclass(frozen=True)
class NBest(Hypotheses):
    """Sentences that share a stock of timed words, with two log probabilities for each sentence."""

    stock: Sequence[DecodedWord]  # a word's `posterior` here is the network's alone
    sentences: Sequence[Sequence[int]]  # indices into the stock
    acoustic: Sequence[float]
    lm: Sequence[float]
    fit: Fit = UNMEASURED

    def words(self, weights: Weights) -> Sequence[Word]:
        return [self.stock[n].word for n in self.sentences[int(self._scores(weights).argmax())]]

    def best(self, weights: Weights) -> list[DecodedWord]:
        """Return the best sentence. A word's confidence is that of its letters, times the posterior
        of the sentences that have the word at that time."""
        scores = self._scores(weights)
        shares = np.exp(scores - np.logaddexp.reduce(scores))

        def weighed(word: DecodedWord) -> DecodedWord:
            same = {
                n
                for n, other in enumerate(self.stock)
                if other.word == word.word and other.start < word.end and word.start < other.end
            }
            agreement = shares @ [not same.isdisjoint(sentence) for sentence in self.sentences]
            return word._replace(posterior=word.posterior * min(float(agreement), 1.0))

        return [weighed(self.stock[n]) for n in self.sentences[int(scores.argmax())]]

    def rivals(self, weights: Weights) -> Iterator[list[DecodedWord]]:
        order = np.argsort(-self._scores(weights))
        return ([self.stock[n] for n in self.sentences[rank]] for rank in order)

    def _scores(self, weights: Weights) -> np.ndarray:
        acoustic, lm, lengths = self._columns
        return np.asarray(
            acoustic + weights.lm_weight / SCALE * (lm - weights.word_penalty * lengths)
        )

    @cached_property
    def _columns(self) -> np.ndarray:
        return np.array([self.acoustic, self.lm, list(map(len, self.sentences))])

    @classmethod
    def pack(cls, found: Mapping[str, Self]) -> Arrays:
        rows = {name: (o.stock, o.sentences, o.acoustic, o.lm, o.fit) for name, o in found.items()}
        return {"lists": np.frombuffer(json.dumps(rows, default=vars).encode(), np.uint8)}

    @classmethod
    def unpack(cls, arrays: Arrays, lexicon: Lexicon, frame_seconds: float) -> dict[str, Self]:
        rows = json.loads(arrays["lists"].tobytes())
        return {
            name: cls(list(map(DecodedWord.of_row, stock)), sentences, acoustic, lm, Fit(*fit))
            for name, (stock, sentences, acoustic, lm, fit) in rows.items()
        }
