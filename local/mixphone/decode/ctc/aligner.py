"""The times of known words, from a network's posteriors of letters."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mixphone.decode.alignment.chain import Place, Sentences, Sound, phrases
from mixphone.decode.alignment.locator import locate
from mixphone.decode.ctc.search import timed, word_edges
from mixphone.decode.hypotheses import DecodedWord
from mixphone.kernels.ctc_alignment import ctc_viterbi
from mixphone.kernels.ctc_search import BLANK, SPACE
from mixphone.lang.lexicon.alphabet import LACKING, Alphabet
from mixphone.lang.lexicon.lexicon import Lexicon

# In log posteriors. A network leaves many letters of fast speech to the blank, so a right text
# would lose to no text at all.
PRIOR = 2.0  # taken from the blank's
FLOOR = -3.0  # of a letter's
VAGUE = 1.0  # by which an unknown letter falls short of the likeliest


def align_letters(
    alphabet: Alphabet,
    heard: np.ndarray,
    detected: np.ndarray,
    sentences: Sentences,
    lexicon: Lexicon,
) -> list[DecodedWord | None]:
    """`heard` has the network's log posteriors. A letter that the alphabet lacks, or a word with
    none, fits any letter."""
    symbols = (*alphabet.symbols, "?")
    words = [word for sentence in sentences for word in sentence]
    if not len(heard):
        return [None] * len(words)
    heard = np.column_stack([heard, heard[:, SPACE:].max(axis=1) - VAGUE])

    def labels(word: int) -> np.ndarray:
        return np.array(alphabet.word(lexicon, word) or [LACKING]) % len(symbols)

    places = _located(heard, detected, sentences, labels, len(lexicon.words))
    order, spelt, peaks = dict[int, Place](), list[int](), list[int]()
    for found, span in phrases(places):
        own = [n for index in found for n in (*labels(words[index]), SPACE)]
        order |= found
        spelt += own
        peaks += _peaks(heard, np.array(own[:-1]), found.values(), span)
    decoded: list[DecodedWord | None] = [None] * len(words)
    each = word_edges(np.array(spelt[:-1]), np.array(peaks[:-1], int), len(heard))
    for (index, place), (letters, edges) in zip(order.items(), each, strict=True):
        word = timed(lexicon.words[words[index]], [symbols[n] for n in spelt[letters]], edges)
        decoded[index] = word._replace(posterior=place.confidence)
    return decoded


def _located(
    heard: np.ndarray,
    detected: np.ndarray,
    sentences: Sentences,
    labels: Callable[[int], np.ndarray],
    vocabulary: int,
) -> list[Place | None]:
    """Each of the network's frames counts as two, and a letter is two nodes: itself, and then
    itself or the blank."""

    def scores(frames: slice) -> np.ndarray:
        own = heard[frames.start // 2 : frames.stop // 2].copy()
        own[:, BLANK] -= PRIOR
        own[:, SPACE + 1 :] = np.logaddexp(own[:, SPACE + 1 :], FLOOR)
        return np.hstack([own, np.maximum(own, own[:, [BLANK]])]).repeat(2, axis=0)

    def spell(sentence: Sequence[int]) -> list[np.ndarray]:
        return [np.add.outer(labels(word), [0, heard.shape[1]]).ravel() for word in sentence]

    sound = Sound(2 * len(heard), scores, [BLANK, SPACE], detected)
    return locate(sound, sentences, spell, vocabulary)


def _peaks(
    heard: np.ndarray, labels: np.ndarray, places: Iterable[Place], span: slice
) -> list[int]:
    """The frame of each of a phrase's labels, and of a space after it. If it is too fast for CTC's
    rules, its letters stay where they were located."""
    score, path = ctc_viterbi(heard[(start := span.start // 2) : span.stop // 2], labels)
    if score == -np.inf:
        return [t // 2 for place in places for t in (*place.frames[:-1:2], place.frames[-3])]
    peaks = start + np.searchsorted(path, 2 * np.arange(len(labels)) + 1)
    return [*peaks, peaks[-1] + 1]
