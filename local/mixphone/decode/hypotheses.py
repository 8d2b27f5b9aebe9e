"""What a decoder makes of one utterance, in terms that hold for any recogniser, and how far its
words can be trusted."""

from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from mixphone.decode.hmm.lattice import Weights
from mixphone.kernels.chain import free_loop
from mixphone.lang.lexicon.lexicon import Lexicon, Word
from mixphone.lang.text.labelling import Heard, Label, Labeller
from mixphone.transcript import TimedPhone, TimedWord

Arrays = Mapping[str, np.ndarray]
ALTERNATIVES = 5  # the most that a word is given
SLACK = 0.15  # seconds by which an alternative may outlast its word

# The weights of the evidence for a recognised word's language. docs/language.md has their fit.
SPELLING = 0.1, 0.45  # of its spelling and neighbours, at a posterior of 0 and of 1
SOUND, PEAK = 0.45, 1.5  # of the detector's highest log odds in the word, less their neutral height
MOST_SOUND = 2.5  # in log odds; a detector is too sure of a new voice

STATE_CHANGE = 14.0  # the log likelihood that the free loop of `state_fit` pays to change its state
# Confidence is halved at a misfit of twice dev's, kept within MISFIT_LIMITS. That limit is never
# less than OVER_DEV times dev's, or a weak model would doubt its own language.
MISFIT_LIMITS, OVER_DEV = (0.85, 1.05), 1.3
STEEPNESS = 14  # so the odds of fitting halve with each further 5% of misfit
# Short speech says little. So an utterance's misfit is drawn towards its neighbours', and theirs
# towards a usual one, with the weight of so many seconds of words.
NEIGHBOURS, USUAL = 6.0, 1.5


class Fit(NamedTuple):
    """How badly a recogniser fits an utterance. The fields add up over utterances.

    The misfit, `loss / scale`, is under 1 for most speech that the recogniser knows, and over 1 for
    another language. A word's posterior cannot tell that: it compares the word with the search's
    other candidates, and in foreign speech all of them are wrong.
    """

    loss: float
    scale: float
    seconds: float  # of the words that it was measured on


UNMEASURED = Fit(0.0, 0.0, 0.0)


def state_fit(scores: np.ndarray, path_score: float, seconds: float) -> Fit:
    """Measure what an HMM's best path loses against each frame's best state, in multiples of what
    a free loop through all the states loses.

    `scores` are the log likelihoods of the words' frames, as (frames, states).
    """
    best = scores.max(axis=1, keepdims=True)
    loop = free_loop(np.subtract(scores, best, dtype=np.float32), STATE_CHANGE)
    return Fit(float(best.sum(dtype=float) - path_score), -float(loop.sum(dtype=float)), seconds)


def letter_fit(entropy: float, letters: int, seconds: float) -> Fit:
    """Measure the entropy of a CTC network's outputs for each letter that it writes.

    Averaging it with 1 brings it to the scale of `state_fit`, and damps changes near zero.
    """
    return Fit((entropy + letters) / 2, letters, seconds) if letters else UNMEASURED


def misfit(fits: Iterable[Fit]) -> float | None:
    """Return the misfit of some utterances together, or None if nothing was measured."""
    loss, scale, _ = np.sum([UNMEASURED, *fits], axis=0)
    return round(float(loss / scale), 4) if scale > 0 else None


def chances_of_fitting(fits: Sequence[Fit], dev_misfit: float) -> np.ndarray:
    """Return, for each of some neighbouring utterances, the chance that it is speech that the
    recogniser knows. Its words' calibrated confidences hold only if it is."""
    limit = max(np.clip(2 * dev_misfit, *MISFIT_LIMITS), OVER_DEV * dev_misfit)
    loss, scale, seconds = np.reshape(fits, (-1, 3)).T
    # In multiples of the limit, and bounded so that one odd sound does not spoil its neighbours.
    usual = 1 / OVER_DEV
    alone = np.divide(loss / limit, scale, out=np.full(len(fits), usual), where=scale > 0)
    weighted = alone.clip(0, 2) * seconds
    shared = (weighted.sum() + USUAL * usual) / (seconds.sum() + USUAL)
    evened = (weighted + NEIGHBOURS * shared) / (seconds + NEIGHBOURS)
    return np.asarray(1 / (1 + evened**STEEPNESS))


class DecodedWord(NamedTuple):
    """A word that a decoder or an aligner found."""

    word: Word
    start: float  # seconds from the start of the utterance
    end: float
    posterior: float = 1.0  # the recogniser's own estimate that it is right
    phones: Sequence[TimedPhone] = ()
    alternatives: tuple[str, ...] = ()
    sound: Sequence[float] = ()  # a detector's highest log odds of each language against the main

    @staticmethod
    def of_row(row: list) -> "DecodedWord":
        """Read one from JSON, in which each phone is a mapping."""
        word, start, end, posterior, phones, _, *sound = row
        timed = [TimedPhone(**phone) for phone in phones]
        return DecodedWord(Word(*word), start, end, posterior, timed, (), *sound)


def timed_word(
    words: Sequence[DecodedWord], offset: float, text: str, confidence: float | None
) -> TimedWord:
    """Return these words as one word of a transcript, `offset` seconds later."""

    def seconds(*times: float) -> list[float]:
        return list(np.round(np.add(times, offset), 3).tolist())

    phones = tuple(TimedPhone(p.symbol, *seconds(p.start, p.end)) for w in words for p in w.phones)
    first, (start, end) = words[0], seconds(words[0].start, words[-1].end)
    language = first.word.language
    return TimedWord(text, language, start, end, confidence, phones, False, first.alternatives)


def labels_of(
    words: Sequence[DecodedWord], labeller: Labeller, believed: bool = False
) -> list[Label]:
    """Return the languages of an utterance's recognised words, by their spelling, their neighbours
    and their sound. The search's language for a word holds if it is settled, or `believed`."""
    is_kept = (believed or d.word.language in labeller.languages_of(d.word.spelling) for d in words)
    spelt = [
        Word(d.word.spelling, d.word.language * k) for d, k in zip(words, is_kept, strict=True)
    ]
    odds = np.zeros((len(words), len(labeller.languages)))
    for row, decoded in zip(odds, words, strict=True):
        row[1 : len(decoded.sound)] = SOUND * (np.array(decoded.sound[1:]) - PEAK)
    trust = np.interp([decoded.posterior for decoded in words], (0, 1), SPELLING)
    return labeller.label(spelt, heard=Heard(trust, odds.clip(-MOST_SOUND, MOST_SOUND)))


class Hypotheses(Protocol):
    """An utterance's candidate sentences, such as a lattice or an n-best list.

    The weights, which dev chooses, pick the best of them.
    """

    # The errors on dev that each step away from the usual weights must save.
    step_cost: ClassVar[float] = 0

    @property
    def finished(self) -> bool:
        """Whether the search reached a place where a sentence may end."""
        return True

    @property
    def fit(self) -> Fit:
        """How well the recogniser fits the utterance. By default it is not measured."""
        return UNMEASURED

    def best(self, weights: Weights) -> list[DecodedWord]: ...

    def words(self, weights: Weights) -> Sequence[Word]:
        """Return only the words of `best`, which may be quicker when many weights are tried."""
        return [decoded.word for decoded in self.best(weights)]

    def rivals(self, weights: Weights) -> Iterable[Sequence[DecodedWord]]:
        """Return some of the other sentences, the likeliest first."""
        return ()

    def best_with_alternatives(self, weights: Weights) -> list[DecodedWord]:
        """Return `best`, each word with what the other sentences have within its time."""
        best = self.best(weights)
        # Ordered sets, which begin with the two texts that are no alternatives.
        texts = [dict.fromkeys([decoded.word.spelling, ""]) for decoded in best]
        edges = [(decoded.start, decoded.end) for decoded in best]
        for rival in self.rivals(weights) if best else ():
            places = np.searchsorted([(w.start + w.end) / 2 for w in rival], edges).tolist()
            for seen, (start, end), (first, last) in zip(texts, edges, places, strict=True):
                there = rival[first:last]
                if all(start - SLACK < w.start and w.end < end + SLACK for w in there):
                    seen.setdefault(" ".join(w.word.spelling for w in there))
        return [
            decoded._replace(alternatives=tuple(seen)[2:][:ALTERNATIVES])
            for decoded, seen in zip(best, texts, strict=True)
        ]

    @classmethod
    def pack(cls, found: Mapping[str, Self]) -> Arrays:
        """Return the hypotheses of many utterances as arrays, for `unpack` to read back."""

    @classmethod
    def unpack(cls, arrays: Arrays, lexicon: Lexicon, frame_seconds: float) -> dict[str, Self]: ...


@runtime_checkable
class FrameLanguages(Protocol):
    """Hypotheses that know each frame's language: 0 for none, and then the lexicon's in order."""

    @property
    def detected(self) -> np.ndarray | None:
        """The frames' languages by a language detector, if one took part."""

    def languages(self, weights: Weights) -> np.ndarray:
        """Return the frames' languages by the best sentence."""


class Calibration(NamedTuple):
    """The logistic regression, fitted on dev, that gives the chance that a word is right:

    logit P(right) = bias + posterior × logit(the word's posterior) + length × log(its phones)
    """

    bias: float = 0.0
    posterior: float = 0.5
    length: float = 0.0

    def confidences(self, words: Sequence[DecodedWord]) -> np.ndarray:
        return np.asarray(1 / (1 + np.exp(-evidence(words) @ self)))


def evidence(words: Sequence[DecodedWord]) -> np.ndarray:
    """Return the inputs of `Calibration`, as (words, 3)."""
    p = np.clip([word.posterior for word in words], 1e-3, 1 - 1e-3)  # the lattice beam's reach
    lengths = np.log([max(len(word.phones), 1) for word in words])
    return np.column_stack([np.ones(len(words)), np.log(p / (1 - p)), lengths])
