"""The hypotheses of a search over letters: a list of its best sentences."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hypotheses import UNMEASURED, Arrays, DecodedWord, Fit, Hypotheses
from mixphone.lang.lexicon.lexicon import Lexicon, Word

SCALE = 14.0  # CTC's scores are about so much smaller than an HMM's, whose weights these share


@dataclass(frozen=True)
class NBest(Hypotheses):
    """Sentences over one stock of words. A word's `posterior` is by the network alone."""

    stock: Sequence[DecodedWord]
    sentences: Sequence[Sequence[int]]
    acoustic: Sequence[float]
    lm: Sequence[float]
    fit: Fit = UNMEASURED

    def words(self, weights: Weights) -> Sequence[Word]:
        return [self.stock[n].word for n in self.sentences[int(self._scores(weights).argmax())]]

    def best(self, weights: Weights) -> list[DecodedWord]:
        """A word is as sure as its letters are, times the share of the list that has it there."""
        scores = self._scores(weights)
        shares = np.exp(scores - np.logaddexp.reduce(scores))

        def weighed(one: DecodedWord) -> DecodedWord:
            same = {
                n
                for n, other in enumerate(self.stock)
                if other.word == one.word and other.start < one.end and one.start < other.end
            }
            agreement = shares @ [not same.isdisjoint(own) for own in self.sentences]
            return one._replace(posterior=one.posterior * min(float(agreement), 1.0))

        return [weighed(self.stock[n]) for n in self.sentences[int(scores.argmax())]]

    def rivals(self, weights: Weights) -> Iterator[list[DecodedWord]]:
        order = np.argsort(-self._scores(weights))
        return ([self.stock[n] for n in self.sentences[one]] for one in order)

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
