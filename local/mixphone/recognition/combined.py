"""A GMM-HMM and a CTC network together. The HMM finds known words by their pronunciations, and
its lattice then guides the search over letters, which can spell new ones."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

from mixphone.acoustic.em import Trainer
from mixphone.lang.lexicon import Lexicon
from mixphone.parallel import ordered_map
from mixphone.recognition.ctc import Ctc
from mixphone.recognition.engine import Engine
from mixphone.recognition.gmm import Gmm
from mixphone.recognition.hypotheses import Hypotheses
from mixphone.recognition.lattices import LatticeHypotheses
from mixphone.recognition.letter_decoder import LetterDecoder
from mixphone.recognition.n_best import NBest
from mixphone.recognition.recogniser import DecodeInput, Decoder, Search, register
from mixphone.recognition.validation import require
from mixphone.search.hints import word_ends
from mixphone.search.lattice import Weights

LM_SHARE = 0.6  # of its weight, in the hints; the search over letters applies the n-grams again


@register
@dataclass(frozen=True)
class Combined(Gmm):
    kind: ClassVar[str] = "combined"
    hypotheses: ClassVar[type[Hypotheses]] = NBest

    ctc: Ctc = field(kw_only=True)

    def decoder(self, search: Search) -> Decoder:
        engine, weights = Engine(self, search), Weights(LM_SHARE * search.options.lm_weight)
        letters = LetterDecoder(self.ctc.alphabet, self.ctc.log_posteriors, search)

        def decode(inputs: Mapping[str, DecodeInput]) -> Iterator[tuple[str, NBest]]:
            def spelt(first: tuple[str, LatticeHypotheses]) -> tuple[str, NBest]:
                name, found = first
                return name, letters.n_best(inputs[name], word_ends(found.lattice, weights))

            return ordered_map(spelt, engine.decode(inputs), search.threads)

        return decode

    def adapted(self, trainer: Trainer, prior: float = 10.0, iterations: int = 2) -> Self:
        ctc = self.ctc.adapted(trainer)  # first, as the Gaussians transform the trainer's features
        return replace(super().adapted(trainer, prior, iterations), ctc=ctc)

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
        self.ctc.validate(lexicon)
        require(self.encoder == self.ctc.encoder, "encoder")

    def fits(self, width: int) -> bool:
        return super().fits(width) and self.ctc.fits(width)
