"""Forced alignment with a CTC network: the times of known words, from letters' posteriors."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mixphone.decode.alignment.chain import Place, Sentences, Sound, phrases
from mixphone.decode.alignment.locator import locate
from mixphone.decode.ctc.search import timed, word_edges
from mixphone.decode.hypotheses import DecodedWord
from mixphone.kernels.ctc_search import BLANK, SPACE, ctc_viterbi
from mixphone.lang.lexicon.alphabet import LACKING, Alphabet
from mixphone.lang.lexicon.lexicon import Lexicon

# These change the log posteriors. A network leaves many letters of fast speech to the blank, so
# without them the right text would lose to no text at all.
PRIOR = 2.0  # is subtracted from the blank's
FLOOR = -3.0  # is the least that a letter has
VAGUE = 1.0  # is how far an unknown letter falls short of the likeliest one


def align_letters(
    alphabet: Alphabet,
    logprobs: np.ndarray,
    detected: np.ndarray,
    sentences: Sentences,
    lexicon: Lexicon,
) -> list[DecodedWord | None]:
    """Return each word of `sentences` with its times, or None if it is not said.

    `logprobs` is (frames of 20 ms, labels), and `detected` marks speech in frames of 10 ms.
    A letter that the alphabet lacks, or a word with no letters, fits any letter.
    """
    symbols = (*alphabet.symbols, "?")
    words = [word for sentence in sentences for word in sentence]
    if not len(logprobs):
        return [None] * len(words)
    logprobs = np.column_stack([logprobs, logprobs[:, SPACE:].max(axis=1) - VAGUE])

    def labels(word: int) -> np.ndarray:
        return np.array(alphabet.word(lexicon, word) or [LACKING]) % len(symbols)

    places = _located(logprobs, detected, sentences, labels, len(lexicon.words))
    order, spelt, peaks = dict[int, Place](), list[int](), list[int]()
    for found, span in phrases(places):
        phrase = [n for index in found for n in (*labels(words[index]), SPACE)]
        order |= found
        spelt += phrase
        peaks += _peaks(logprobs, np.array(phrase[:-1]), found.values(), span)
    decoded: list[DecodedWord | None] = [None] * len(words)
    each = word_edges(np.array(spelt[:-1]), np.array(peaks[:-1], int), len(logprobs))
    for (index, place), (letters, edges) in zip(order.items(), each, strict=True):
        word = timed(lexicon.words[words[index]], [symbols[n] for n in spelt[letters]], edges)
        decoded[index] = word._replace(posterior=place.confidence)
    return decoded


def _located(
    logprobs: np.ndarray,
    detected: np.ndarray,
    sentences: Sentences,
    labels: Callable[[int], np.ndarray],
    vocabulary: int,
) -> list[Place | None]:
    """Find the words in a long recording, with the locator that HMMs use. For it, each frame counts
    as two, and each letter is two states: the letter, and then the letter or the blank."""

    def scores(frames: slice) -> np.ndarray:
        rows = logprobs[frames.start // 2 : frames.stop // 2].copy()
        rows[:, BLANK] -= PRIOR
        rows[:, SPACE + 1 :] = np.logaddexp(rows[:, SPACE + 1 :], FLOOR)
        return np.hstack([rows, np.maximum(rows, rows[:, [BLANK]])]).repeat(2, axis=0)

    def spell(sentence: Sequence[int]) -> list[np.ndarray]:
        return [np.add.outer(labels(word), [0, logprobs.shape[1]]).ravel() for word in sentence]

    sound = Sound(2 * len(logprobs), scores, [BLANK, SPACE], detected)
    return locate(sound, sentences, spell, vocabulary)


def _peaks(
    logprobs: np.ndarray, labels: np.ndarray, places: Iterable[Place], span: slice
) -> list[int]:
    """Return the frame of each of a phrase's labels, and of a space after it. If the phrase has too
    few frames for a CTC path, its letters stay where the locator put them."""
    score, path = ctc_viterbi(logprobs[(start := span.start // 2) : span.stop // 2], labels)
    if score == -np.inf:
        return [t // 2 for place in places for t in (*place.frames[:-1:2], place.frames[-3])]
    peaks = start + np.searchsorted(path, 2 * np.arange(len(labels)) + 1)
    return [*peaks, peaks[-1] + 1]
