"""What a decoder makes of one utterance, in terms that hold for any recogniser."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from mixphone.lang.lexicon import Lexicon, Word
from mixphone.recognition.fit import UNMEASURED, Fit
from mixphone.search.lattice import Weights
from mixphone.transcript import TimedPhone

Arrays = Mapping[str, np.ndarray]
ALTERNATIVES = 5  # the most for a word
SLACK = 0.15  # seconds by which one may outlast it


class DecodedWord(NamedTuple):
    word: Word
    start: float  # seconds
    end: float
    posterior: float = 1.0  # the recogniser's own estimate that it is right
    phones: Sequence[TimedPhone] = ()
    alternatives: tuple[str, ...] = ()

    @staticmethod
    def of_row(row: list) -> "DecodedWord":
        """From JSON, in which each phone is a mapping."""
        word, start, end, posterior, phones = row[:5]
        return DecodedWord(Word(*word), start, end, posterior, [TimedPhone(**p) for p in phones])


class Hypotheses(Protocol):
    """The weights that dev chooses pick one of them."""

    @property
    def finished(self) -> bool:
        """Whether they end where a sentence may."""
        return True

    @property
    def fit(self) -> Fit:
        """Of the recogniser to the utterance. By default it is not measured."""
        return UNMEASURED

    def best(self, weights: Weights) -> list[DecodedWord]: ...

    def words(self, weights: Weights) -> Sequence[Word]:
        """Those of `best`, for a search over many weights."""
        return [one.word for one in self.best(weights)]

    def rivals(self, weights: Weights) -> Iterable[Sequence[DecodedWord]]:
        """Some of its other sentences, the likeliest first."""
        return ()

    def best_with_alternatives(self, weights: Weights) -> list[DecodedWord]:
        """A word's alternatives are what the rivals have in its place, and nowhere else."""
        best = self.best(weights)
        found: list[dict[str, None]] = [{one.word.spelling: None, "": None} for one in best]
        edges = [(one.start, one.end) for one in best]
        for rival in self.rivals(weights) if best else ():
            places = np.searchsorted([(one.start + one.end) / 2 for one in rival], edges).tolist()
            for own, (start, end), (first, last) in zip(found, edges, places, strict=True):
                there = rival[first:last]
                if all(start - SLACK < one.start and one.end < end + SLACK for one in there):
                    own.setdefault(" ".join(one.word.spelling for one in there))
        return [
            one._replace(alternatives=tuple(own)[2:][:ALTERNATIVES])
            for one, own in zip(best, found, strict=True)
        ]

    @classmethod
    def pack(cls, found: Mapping[str, Self]) -> Arrays: ...

    @classmethod
    def unpack(cls, arrays: Arrays, lexicon: Lexicon, frame_seconds: float) -> dict[str, Self]: ...


@runtime_checkable
class FrameLanguages(Protocol):
    """Hypotheses that know each frame's language: 0 for none, and then the lexicon's in order."""

    @property
    def detected(self) -> np.ndarray | None:
        """By a language detector, if one took part."""

    def languages(self, weights: Weights) -> np.ndarray: ...


@dataclass(frozen=True)
class OneBest(Hypotheses):
    """For a decoder that settles on its words by itself, whatever the weights."""

    decoded: list[DecodedWord]

    def best(self, weights: Weights) -> list[DecodedWord]:
        return self.decoded

    @classmethod
    def pack(cls, found: Mapping[str, Self]) -> Arrays:
        rows = {name: one.decoded for name, one in found.items()}
        return {"words": np.array(json.dumps(rows, default=vars))}

    @classmethod
    def unpack(cls, arrays: Arrays, lexicon: Lexicon, frame_seconds: float) -> dict[str, Self]:
        rows = json.loads(str(arrays["words"]))
        return {name: cls(list(map(DecodedWord.of_row, own))) for name, own in rows.items()}


class Calibration(NamedTuple):
    """logit P(right) = bias + posterior × logit(the word's posterior) + length × log(phones)"""

    bias: float = 0.0
    posterior: float = 0.5
    length: float = 0.0

    def confidences(self, words: Sequence[DecodedWord]) -> np.ndarray:
        return np.asarray(1 / (1 + np.exp(-evidence(words) @ self)))


def evidence(words: Sequence[DecodedWord]) -> np.ndarray:
    """What a calibration weighs, a row for each word."""
    p = np.clip([word.posterior for word in words], 1e-3, 1 - 1e-3)  # the lattice beam's reach
    lengths = np.log([max(len(word.phones), 1) for word in words])
    return np.column_stack([np.ones(len(words)), np.log(p / (1 - p)), lengths])
