"""Forced alignment with an HMM: the words are located, and then their phones are timed."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mixphone import ragged
from mixphone.decode.hmm.lattice import PathWord
from mixphone.decode.long_alignment import locate
from mixphone.decode.text_chain import ScoredRecording, Sentences, WordPlace, phrases
from mixphone.gmm.alignment import phones_on
from mixphone.gmm.model import AcousticModel
from mixphone.kernels.tree import BEGIN, END, INSIDE, POSITIONS, Tree, states_of
from mixphone.kernels.trellis import Pronunciations, transcript_hmm, viterbi
from mixphone.lang.lexicon.lexicon import SILENCE, UNKNOWN_WORD


def locate_words(
    model: AcousticModel,
    lexicon: Pronunciations,
    features: np.ndarray,
    sentences: Sentences,
    detected: np.ndarray | None = None,
) -> list[WordPlace | None]:
    """Find each word of the text in a recording's features, or None where it is not said."""
    others = np.arange(len(model.tree.root))  # joined systems keep a silence for each language
    contexts = [(p, SILENCE, p, k, INSIDE) for p in others for k in range(POSITIONS)]
    silent = np.unique(states_of(model.tree, np.array(contexts))).tolist()
    sound = ScoredRecording(
        len(features), lambda frames: model.score(features[frames]), silent, detected
    )
    spell = partial(states_of_words, model.tree, lexicon)
    return locate(sound, sentences, spell, len(lexicon.of_word) - 1)


def states_of_words(tree: Tree, lexicon: Pronunciations, words: Sequence[int]) -> list[np.ndarray]:
    """Return the tied states of each word's first pronunciation, and none for unknown speech."""
    if not len(words):  # a line may hold only a note
        return []
    word, items = ragged.members(lexicon.first, lexicon.of_word[np.array(words, int)])
    phones = np.pad(lexicon.phones[items], 1, constant_values=SILENCE)
    changes = np.diff(word, prepend=-1, append=-1) != 0
    place = BEGIN * changes[:-1] + END * changes[1:]
    n, position = np.divmod(np.arange(POSITIONS * len(word)), POSITIONS)
    contexts = np.column_stack([phones[n], phones[n + 1], phones[n + 2], position, place[n]])
    each = np.split(states_of(tree, contexts), POSITIONS * np.flatnonzero(changes)[1:-1])
    return [run[:0] if w == UNKNOWN_WORD else run for w, run in zip(words, each, strict=True)]


def force_align(
    model: AcousticModel,
    lexicon: Pronunciations,
    features: np.ndarray,
    sentences: Sentences,
    detected: np.ndarray | None = None,
) -> list[PathWord | None]:
    """Time each word's phones, or give None where it is not said. `posterior` is the confidence."""
    words = np.array([word for sentence in sentences for word in sentence], np.int32)
    places = locate_words(model, lexicon, features, sentences, detected)
    timed: list[PathWord | None] = [None] * len(words)
    # The model may never have heard unknown speech, so that is kept where it was located.
    for found, span in phrases(places, alone=words == UNKNOWN_WORD):
        exact = align_exactly(model, lexicon, features[span], words[[*found]].tolist())
        for (n, place), word in zip(found.items(), exact, strict=True):
            timed[n] = word._replace(frames=span.start + word.frames, posterior=place.confidence)
    return timed


def align_exactly(
    model: AcousticModel, lexicon: Pronunciations, features: np.ndarray, words: Sequence[int]
) -> list[PathWord]:
    """Time every word's phones, with only silence between words. Too few frames give no words."""
    hmm, labels = transcript_hmm(np.array(words, np.int32), lexicon, model.tree, SILENCE)
    _, path = viterbi(hmm, model.scorer, model.transitions, features, np.inf)
    phones, frames = phones_on(path, labels)
    return [
        PathWord(word, phones[rows, 0], frames[rows[0] : rows[-1] + 2])
        for index, word in enumerate(words)
        if len(rows := np.flatnonzero(phones[:, 2] == index))
    ]
