"""Transcribed speech, in the arrays that training reads."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mixphone import ragged
from mixphone.audio.store import Features
from mixphone.kernels.tree import POSITIONS, Tree
from mixphone.kernels.trellis import Hmm, Pronunciations, transcript_hmm
from mixphone.lang.lexicon.lexicon import SILENCE, Lexicon

BLOCK = 250_000  # about the most frames in a block of utterances
LEAST_BLOCKS = 8
LONG = 9_000  # frames; samples avoid longer utterances


def pronunciation_arrays(lexicon: Lexicon) -> Pronunciations:
    """Flatten the lexicon's pronunciations into the arrays that kernels read."""
    variants = [variant for of_word in lexicon.pronunciations for variant in of_word]
    return Pronunciations(
        of_word=ragged.offsets([len(of_word) for of_word in lexicon.pronunciations]),
        first=ragged.offsets([len(variant.phones) for variant in variants]),
        phones=np.array([phone for variant in variants for phone in variant.phones], np.int32),
        logprob=np.log([variant.probability for variant in variants]).astype(np.float32),
    )


def phone_languages(lexicon: Lexicon) -> np.ndarray:
    """Return each phone's language, counted from 1. Silence and unknown speech get 0."""
    return np.array([("", *lexicon.languages).index(phone.language) for phone in lexicon.phones])


def least_frames(lexicon: Lexicon, words: Sequence[int]) -> int:
    """Return the length of the shortest path through these words' HMM."""
    phones = sum(min(len(way.phones) for way in lexicon.pronunciations[word]) for word in words)
    return POSITIONS * max(phones, 1)


@dataclass(frozen=True)
class Speech:
    """Transcribed utterances and their features."""

    features: Features
    lexicon: Lexicon
    transcripts: Mapping[str, Sequence[int]]  # word indices by utterance
    speakers: Mapping[str, str] = field(default_factory=dict)  # by utterance, where known

    @cached_property
    def frames(self) -> int:
        return sum(map(self.features.length, self.transcripts))

    @cached_property
    def blocks(self) -> list[list[str]]:
        """Runs of utterances for threads and machines to share out, whatever their number."""
        names = np.array(list(self.transcripts), object)
        starts = ragged.offsets(list(map(self.features.length, names)))[:-1].astype(np.int64)
        block = starts * max(-(-self.frames // BLOCK), LEAST_BLOCKS) // self.frames
        return [run.tolist() for run in np.split(names, np.flatnonzero(np.diff(block)) + 1)]

    def sample(self, frames: float) -> set[str]:
        """Choose evenly spread utterances with about so many frames in all.

        Samples serve models that are too flat to prune, for which a long utterance would take
        gigabytes. So they leave out the long ones, if the others are enough.
        """
        lengths = {name: self.features.length(name) for name in self.transcripts}
        short = {name: length for name, length in lengths.items() if length <= LONG}
        if frames < np.inf and sum(short.values()) >= min(frames, self.frames / 4):
            lengths = short
        return set(list(lengths)[:: max(int(sum(lengths.values()) / frames), 1)])

    @cached_property
    def _moments(self) -> np.ndarray:
        each = (self.features[name].astype(np.float64) for name in self.transcripts)
        sums = sum(np.stack([x.sum(axis=0), (x * x).sum(axis=0)]) for x in each)
        return np.asarray(sums) / self.frames

    @property
    def mean(self) -> np.ndarray:
        return np.asarray(self._moments[0])

    @property
    def variance(self) -> np.ndarray:
        return np.maximum(self._moments[1] - self.mean**2, 1e-6)  # the frames may all be the same

    @cached_property
    def pronunciations(self) -> Pronunciations:
        return pronunciation_arrays(self.lexicon)

    @cached_property
    def phone_counts(self) -> np.ndarray:
        """How often each phone occurs, counting every pronunciation of a word."""
        lexicon = self.pronunciations
        tokens = np.array([word for words in self.transcripts.values() for word in words], int)
        _, items = ragged.members(lexicon.first, ragged.members(lexicon.of_word, tokens)[1])
        return np.bincount(lexicon.phones[items], minlength=len(self.lexicon.phones))

    def hmms(
        self, tree: Tree, utterances: Iterable[str] | None = None
    ) -> dict[str, tuple[Hmm, np.ndarray]]:
        """Compile the HMM of each utterance, by default of all. They hold only for this tree."""
        transcripts, lexicon = self.transcripts, self.pronunciations
        return {
            name: transcript_hmm(np.array(transcripts[name], np.int32), lexicon, tree, SILENCE)
            for name in (transcripts if utterances is None else utterances)
        }
