"""Transcribed speech, in the arrays that training reads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mixphone import ragged
from mixphone.features.store import Features
from mixphone.kernels.transcript import Pronunciations, transcript_hmm
from mixphone.kernels.tree import POSITIONS, Tree
from mixphone.kernels.trellis import Hmm
from mixphone.lang.lexicon import SILENCE, Lexicon


def pronunciation_arrays(lexicon: Lexicon) -> Pronunciations:
    every = [one for of_word in lexicon.pronunciations for one in of_word]
    return Pronunciations(
        of_word=ragged.offsets([len(of_word) for of_word in lexicon.pronunciations]),
        first=ragged.offsets([len(one.phones) for one in every]),
        phones=np.array([phone for one in every for phone in one.phones], np.int32),
        logprob=np.log([one.probability for one in every]).astype(np.float32),
    )


def phone_languages(lexicon: Lexicon) -> np.ndarray:
    """Each phone's language, counted from 1; 0 for silence and unknown speech."""
    return np.array([("", *lexicon.languages).index(phone.language) for phone in lexicon.phones])


def least_frames(lexicon: Lexicon, words: Sequence[int]) -> int:
    """No path through these words' HMM is shorter."""
    phones = sum(min(len(one.phones) for one in lexicon.pronunciations[word]) for word in words)
    return POSITIONS * max(phones, 1)


@dataclass(frozen=True)
class Speech:
    features: Features
    lexicon: Lexicon
    transcripts: Mapping[str, Sequence[int]]  # word indices by utterance
    speakers: Mapping[str, str] = field(default_factory=dict)  # where they are known

    @cached_property
    def frames(self) -> int:
        return sum(len(self.features[utterance]) for utterance in self.transcripts)

    @cached_property
    def mean(self) -> np.ndarray:
        total = sum(self.features[u].sum(axis=0, dtype=np.float64) for u in self.transcripts)
        return np.asarray(total) / self.frames

    @cached_property
    def variance(self) -> np.ndarray:
        total = sum(np.square(self.features[u] - self.mean).sum(axis=0) for u in self.transcripts)
        return np.maximum(np.asarray(total) / self.frames, 1e-6)  # frames may all be the same

    @cached_property
    def phone_counts(self) -> np.ndarray:
        """How often each phone occurs, counting every pronunciation of a word."""
        lexicon = pronunciation_arrays(self.lexicon)
        words = np.array([word for said in self.transcripts.values() for word in said], int)
        _, items = ragged.members(lexicon.first, ragged.members(lexicon.of_word, words)[1])
        return np.bincount(lexicon.phones[items], minlength=len(self.lexicon.phones))

    def hmms(self, tree: Tree) -> dict[str, tuple[Hmm, np.ndarray]]:
        """Each utterance's HMM and its labels. They last as long as the tree does."""
        lexicon = pronunciation_arrays(self.lexicon)
        return {
            utterance: transcript_hmm(np.array(words, np.int32), lexicon, tree, SILENCE)
            for utterance, words in self.transcripts.items()
        }
