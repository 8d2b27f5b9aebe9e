"""A recogniser with no HMM. It answers with the words of the nearest training utterance."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mixphone.audio.encoder import Encoder
from mixphone.decode.hypotheses import DecodedWord, OneBest
from mixphone.decode.recogniser import Recogniser, register
from mixphone.ragged import offsets


def shape(features, frames):
    return features[np.linspace(0, len(features) - 1, frames).astype(int), :13]


@register
@dataclass(frozen=True)
class Templates(Recogniser):
    kind: ClassVar = "templates"
    hypotheses: ClassVar = OneBest

    shapes: np.ndarray
    first: np.ndarray  # where each one's words begin
    words: np.ndarray
    encoder: Encoder | None = None

    @classmethod
    def of(cls, speech, frames):
        shapes = [shape(speech.features[name], frames) for name in speech.transcripts]
        words = list(speech.transcripts.values())
        return cls(np.array(shapes), offsets(list(map(len, words))), np.concatenate(words))

    def decoder(self, search):
        def nearest(features):
            differences = self.shapes - shape(features, self.shapes.shape[1])
            n = differences.var(axis=1).sum(axis=1).argmin()
            words = [search.lexicon.words[w] for w in self.words[self.first[n] : self.first[n + 1]]]
            times = np.linspace(0, len(features) * search.frame_seconds, len(words) + 1).tolist()
            return OneBest(list(map(DecodedWord, words, times, times[1:])))

        return lambda inputs: ((name, nearest(one.features)) for name, one in inputs.items())
