"""A GMM-HMM and a CTC network together. The HMM finds known words by their pronunciations, and
its lattice then guides the search over letters, which can spell new ones. With no encoder, the
network reads the MFCCs after the HMM's LDA+MLLT and fMLLR."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

from mixphone.decode.ctc.n_best import NBest
from mixphone.decode.ctc.recogniser import Ctc
from mixphone.decode.ctc.search import LetterDecoder, word_ends
from mixphone.decode.hmm.engine import Engine
from mixphone.decode.hmm.lattice import Weights
from mixphone.decode.hmm.recogniser import Gmm
from mixphone.decode.hmm.validation import require
from mixphone.decode.hypotheses import Hypotheses
from mixphone.decode.recogniser import DecodeInput, Decoder, Search, register
from mixphone.gmm.em import Trainer
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.parallel import ordered_map

# The n-grams' weight in the hints and in the search over letters, in multiples of `lm_weight`.
WITH_ENCODER = 0.6, 1.0  # that search applies them again
WITHOUT = 1.0, 1.4  # both models are weaker, so the n-grams count for more


@register
@dataclass(frozen=True)
class Combined(Gmm):
    kind: ClassVar[str] = "combined"
    hypotheses: ClassVar[type[Hypotheses]] = NBest

    ctc: Ctc = field(kw_only=True)

    def decoder(self, search: Search) -> Decoder:
        options, shares = search.options, WITH_ENCODER if self.encoder else WITHOUT
        in_hints, in_letters = (share * options.lm_weight for share in shares)
        engine, weights = Engine(self, search), Weights(in_hints)
        spelling = search._replace(options=options._replace(lm_weight=in_letters))
        letters = LetterDecoder(self.ctc.alphabet, self.ctc.log_posteriors, spelling)

        def decode(inputs: Mapping[str, DecodeInput]) -> Iterator[tuple[str, NBest]]:
            def spelt(name: str) -> tuple[str, NBest]:
                utterance, own = inputs[name], transformed(name)
                (found,) = engine.passes(utterance, own, [self])
                heard = utterance if self.encoder else utterance._replace(features=own)
                n_best = letters.n_best(heard, word_ends(found.lattice, weights))
                return name, replace(n_best, fit=found.fit)

            transformed = engine.adapt_features(inputs)
            return ordered_map(spelt, inputs, search.threads)

        return decode

    def adapted(self, trainer: Trainer, prior: float = 10.0, iterations: int = 2) -> Self:
        plain = replace(trainer)
        gaussians = super().adapted(trainer, prior, iterations)  # which transforms its features
        return replace(gaussians, ctc=self.ctc.adapted(plain if self.encoder else replace(trainer)))

    @property
    def parameters(self) -> int:
        return super().parameters + self.ctc.parameters

    @property
    def sizes(self) -> dict[str, int]:
        return super().sizes | self.ctc.sizes

    @property
    def format(self) -> int:
        return self.ctc.format

    def validate(self, lexicon: Lexicon) -> None:
        super().validate(lexicon)
        self.ctc.check_network()
        require(self.encoder == self.ctc.encoder, "encoder")
        require(self.encoder or self.ctc.fits(self.acoustic.mean.shape[1]), "network")

    def fits(self, width: int) -> bool:
        return super().fits(width) and self.ctc.fits(width)
