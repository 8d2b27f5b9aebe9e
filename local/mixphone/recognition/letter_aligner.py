"""The times of known words, from a network's posteriors of letters."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mixphone.kernels.letter_alignment import ctc_viterbi
from mixphone.kernels.letter_search import SPACE
from mixphone.lang.alphabet import LACKING, Alphabet
from mixphone.lang.lexicon import Lexicon
from mixphone.recognition.hypotheses import DecodedWord
from mixphone.recognition.letter_decoder import timed, word_edges

BAND = 1024  # states that an alignment keeps, or half a minute of speech


def align_letters(
    alphabet: Alphabet,
    network: Callable[[np.ndarray], np.ndarray],
    features: Iterable[tuple[int, np.ndarray]],
    words: Sequence[int],
    lexicon: Lexicon,
) -> list[DecodedWord] | None:
    """A letter that the alphabet lacks, or a word with none, fits any letter."""
    symbols = (*alphabet.symbols, "?")
    parts, end = [np.zeros((0, len(symbols) - 1), np.float32)], 0
    for start, part in features:
        parts += [parts[-1][-1:]] * (start // 2 - end) + [network(part)]
        end = max(end, start // 2) + len(parts[-1])
    scores = np.concatenate(parts)
    scores = np.column_stack([scores, scores[:, SPACE:].max(axis=1)])
    spelt = [alphabet.word(lexicon, word) or [LACKING] for word in words]
    labels = np.array([n for own in spelt for n in (SPACE, *own)][1:]) % len(symbols)
    score, path = ctc_viterbi(scores, labels, BAND)
    if score == -np.inf:
        return None
    frames = np.searchsorted(path, 2 * np.arange(len(labels)) + 1)
    return [
        timed(lexicon.words[word], [symbols[n] for n in labels[own]], edges)
        for word, (own, edges) in zip(words, word_edges(labels, frames, len(scores)), strict=True)
    ]
