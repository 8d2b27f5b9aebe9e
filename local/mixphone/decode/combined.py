"""A GMM-HMM and a CTC network together.

The HMM finds known words by their pronunciations. Its lattice then guides the CTC prefix search,
which can spell new words. With no encoder, the network reads the MFCCs after the HMM's LDA+MLLT and
fMLLR transforms. Alignment is the HMM's alone.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from mixphone.audio.encoder import Encoder
from mixphone.decode.ctc.recogniser import Ctc
from mixphone.decode.ctc.search import CtcDecoder, NBest, word_ends
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hmm.recogniser import Engine, Gmm
from mixphone.decode.hypotheses import Arrays, DecodedWord, Hypotheses
from mixphone.decode.recogniser import DecodeInput, Decoder, Part, Recogniser, Search, register
from mixphone.decode.validation import require
from mixphone.gmm.alignment import Suspect
from mixphone.gmm.training_set import Speech
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.lang.lm.ngram import NGramModel
from mixphone.parallel import ordered_map

# The language model's weight in the lattice and in the prefix search, as multiples of `lm_weight`.
WITH_ENCODER = 0.6, 1.0  # the prefix search applies the language model again
WITHOUT_ENCODER = 1.0, 1.4  # both acoustic models are weaker, so the language model counts for more


@register
@dataclass(frozen=True)
class Combined(Recogniser):
    kind: ClassVar[str] = "combined"
    hypotheses: ClassVar[type[Hypotheses]] = NBest

    hmm: Gmm
    ctc: Ctc

    @property
    def encoder(self) -> Encoder | None:  # type: ignore[override]
        return self.hmm.encoder

    def decoder(self, search: Search) -> Decoder:
        options, shares = search.options, WITH_ENCODER if self.encoder else WITHOUT_ENCODER
        in_lattice, in_search = (share * options.lm_weight for share in shares)
        engine = Engine(self.hmm, search)
        spelling = search._replace(options=options._replace(lm_weight=in_search))
        ctc = CtcDecoder(self.ctc.alphabet, spelling, self.ctc.detector)

        def decode(inputs: Mapping[str, DecodeInput]) -> Iterator[tuple[str, NBest]]:
            def n_best(name: str) -> tuple[str, NBest]:
                utterance, adapted = inputs[name], adapted_features(name)
                (first,) = engine.passes(utterance, adapted, [self.hmm])
                features = utterance.features if self.encoder else adapted
                scores = self.ctc.log_posteriors(features)
                hints = word_ends(first.lattice, Weights(in_lattice))
                found = ctc.n_best(scores, utterance.languages, hints, features)
                return name, replace(found, fit=first.fit)

            adapted_features = engine.adapt_features(inputs)
            return ordered_map(n_best, inputs, search.threads)

        return decode

    def graph(self, lexicon: Lexicon, ngrams: NGramModel) -> Arrays:
        return self.hmm.graph(lexicon, ngrams)

    def force_align(
        self, parts: Iterable[Part], sentences: Sequence[Sequence[int]], search: Search
    ) -> list[DecodedWord | None]:
        return self.hmm.force_align(parts, sentences, search)

    def align_exactly(
        self, features: np.ndarray, words: Sequence[int], search: Search
    ) -> list[DecodedWord]:
        return self.hmm.align_exactly(features, words, search)

    def true_phones(self, speech: Speech) -> dict[str, np.ndarray]:
        return self.hmm.true_phones(speech)

    def bad_utterances(self, speech: Speech, threads: int) -> list[Suspect]:
        return self.hmm.bad_utterances(speech, threads)

    @property
    def parameters(self) -> int:
        return self.hmm.parameters + self.ctc.parameters

    @property
    def sizes(self) -> dict[str, int]:
        return self.hmm.sizes | self.ctc.sizes

    def validate(self, lexicon: Lexicon) -> None:
        self.hmm.validate(lexicon)
        self.ctc.check_network()
        self.ctc.check_detector(lexicon)
        require(self.encoder == self.ctc.encoder, "encoder")
        require(self.encoder or self.ctc.fits(self.hmm.acoustic.mean.shape[1]), "network")

    def fits(self, width: int) -> bool:
        return self.hmm.fits(width) and self.ctc.fits(width)
