"""A recogniser with no HMM. It answers with the words of the nearest training utterance."""

import json
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mixphone.audio.encoder import Encoder
from mixphone.decode.hypotheses import DecodedWord, Hypotheses
from mixphone.decode.recogniser import Recogniser, register
from mixphone.ragged import offsets


def shape(features, frames):
    return features[np.linspace(0, len(features) - 1, frames).astype(int), :13]


@dataclass(frozen=True)
class OneBest(Hypotheses):
    decoded: list

    def best(self, weights):
        return self.decoded

    @classmethod
    def pack(cls, found):
        return {"words": np.array(json.dumps({name: found[name].decoded for name in found}))}

    @classmethod
    def unpack(cls, arrays, lexicon, frame_seconds):
        rows = json.loads(str(arrays["words"]))
        return {name: cls(list(map(DecodedWord.of_row, rows[name]))) for name in rows}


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
