"""What a decoder makes of one utterance, in terms that hold for any recogniser."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from mixphone.decode.hmm.lattice import Weights
from mixphone.kernels.chain import free_loop
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.transcript import TimedPhone

# MERGED from fit
# How well a recogniser fits an utterance. A word's posterior cannot tell that: it compares the
# word with the search's other candidates, and in foreign speech all of them are wrong.
# Each kind of recogniser measures a misfit, which is under 1 for most speech that it
# knows, and over
# 1 for speech in another language.

CHANGE = 14.0  # what the free loop pays to change its state, in log likelihood
# The misfit at which confidence is halved is twice dev's, kept within LIMITS. It is never less
# than OVER_DEV times dev's, or a weak model would doubt its own speech.
LIMITS, OVER_DEV = (0.85, 1.05), 1.3
STEEPNESS = 14  # so the odds of fitting halve with each further 5% of misfit
# Short speech says little. So an utterance's misfit is drawn towards its neighbours', and theirs
# towards a usual one, as if by so many seconds of words.
NEIGHBOURS, USUAL = 6.0, 1.5


class Fit(NamedTuple):
    """The misfit is `loss / scale`. The fields add up over utterances."""

    loss: float
    scale: float
    seconds: float  # of the words that it was measured on


UNMEASURED = Fit(0.0, 0.0, 0.0)


def state_fit(scores: np.ndarray, path_score: float, seconds: float) -> Fit:
    """What an HMM's words lose against each frame's best state, in multiples of what a free loop
    through all the states loses. `scores` are of the words' frames, as (frames, states)."""
    best = scores.max(axis=1, keepdims=True)
    loop = free_loop(np.subtract(scores, best, dtype=np.float32), CHANGE)
    return Fit(float(best.sum(dtype=float) - path_score), -float(loop.sum(dtype=float)), seconds)


def letter_fit(entropy: float, letters: int, seconds: float) -> Fit:
    """The entropy of a network's outputs for each letter that it writes, averaged with 1. That
    brings it to the scale of `state_fit`, and keeps a small rise from a very low one small."""
    return Fit((entropy + letters) / 2, letters, seconds) if letters else UNMEASURED


def misfit(fits: Iterable[Fit]) -> float | None:
    """Of some utterances together, or None if nothing was measured."""
    loss, scale, _ = np.sum([UNMEASURED, *fits], axis=0)
    return round(float(loss / scale), 4) if scale > 0 else None


def chances_of_fitting(fits: Sequence[Fit], dev_misfit: float) -> np.ndarray:
    """For each of some neighbouring utterances, the chance that it is speech that the recogniser
    knows. Its words' calibrated confidences hold only if it is."""
    limit = max(np.clip(2 * dev_misfit, *LIMITS), OVER_DEV * dev_misfit)
    loss, scale, seconds = np.reshape(fits, (-1, 3)).T
    # In multiples of the limit, and bounded so that one odd sound does not spoil its neighbours.
    usual = 1 / OVER_DEV
    own = np.divide(loss / limit, scale, out=np.full(len(fits), usual), where=scale > 0).clip(0, 2)
    shared = (own @ seconds + USUAL * usual) / (seconds.sum() + USUAL)
    evened = (own * seconds + NEIGHBOURS * shared) / (seconds + NEIGHBOURS)
    return np.asarray(1 / (1 + evened**STEEPNESS))


# MERGED from hypotheses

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
