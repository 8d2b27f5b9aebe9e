"""The CTC recogniser: a network writes letters, and a search makes words of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import kaldialign
import numpy as np

from mixphone.audio.encoder import Encoder
from mixphone.decode.alignment.chain import laid_out
from mixphone.decode.ctc.aligner import align_letters
from mixphone.decode.ctc.n_best import NBest
from mixphone.decode.ctc.network import STRIDE, LetterNetwork, shapes
from mixphone.decode.ctc.search import LetterDecoder
from mixphone.decode.hmm.validation import check_encoder, fits, require
from mixphone.decode.hypotheses import DecodedWord, Hypotheses
from mixphone.decode.recogniser import Decoder, Part, Recogniser, Search, register
from mixphone.gmm.alignment import BEAM
from mixphone.gmm.bad_utterances import Suspect
from mixphone.gmm.em import Trainer
from mixphone.gmm.training_set import Speech
from mixphone.kernels.ctc_search import BLANK
from mixphone.lang.lexicon.alphabet import FIRST, Alphabet
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.parallel import ordered_map

DOUBTFUL = 0.5  # the share of a training transcript's letters that the network reads otherwise


@register
@dataclass(frozen=True)
class Ctc(Recogniser):
    kind: ClassVar[str] = "ctc"
    hypotheses: ClassVar[type[Hypotheses]] = NBest

    alphabet: Alphabet
    network: LetterNetwork
    encoder: Encoder | None = None

    def log_posteriors(self, features: np.ndarray) -> np.ndarray:
        """Of the labels, 50 times a second."""
        if not len(features):
            return np.zeros((0, len(self.alphabet.symbols)), np.float32)
        return self.network.log_posteriors(features[::2])

    def decoder(self, search: Search) -> Decoder:
        letters = LetterDecoder(self.alphabet, self.log_posteriors, search)
        return lambda inputs: ordered_map(
            lambda name: (name, letters.n_best(inputs[name])), inputs, search.threads
        )

    def force_align(
        self,
        parts: Iterable[Part],
        sentences: Sequence[Sequence[int]],
        search: Search,
    ) -> list[DecodedWord | None]:
        scored = [part._replace(features=self.log_posteriors(part.features)) for part in parts]
        heard = laid_out((part.start // 2, part.features) for part in scored)
        detected = laid_out((part.start, part.detected) for part in scored)
        return align_letters(self.alphabet, heard, detected, sentences, search.lexicon)

    def bad_utterances(self, speech: Speech, threads: int) -> list[Suspect]:
        def judged(name: str) -> Suspect:
            said = self.alphabet.sentence(speech.lexicon, speech.transcripts[name])
            path = self.log_posteriors(speech.features[name]).argmax(axis=1)
            read = path[(np.diff(path, prepend=BLANK) != 0) & (path != BLANK)].tolist()
            errors = kaldialign.edit_distance(said, read)["total"] if said else 0
            share = errors / max(len(said), len(read), 1)
            return Suspect(name, f"{share:.0%} of the letters differ", round(share / DOUBTFUL, 2))

        found = (one for one in ordered_map(judged, speech.transcripts, threads) if one.score >= 1)
        return sorted(found, key=lambda one: -one.score)

    def beam(self, usual: float = BEAM) -> float:
        """It aligns nothing in order to adapt."""
        return usual

    def adapted(self, trainer: Trainer, prior: float = 0, iterations: int = 0) -> Self:
        """By fine-tuning the network. The Gaussians' settings do not apply."""
        from mixphone.nn.letter_training import fine_tune

        return replace(self, network=fine_tune(trainer, self.alphabet, self.network))

    @property
    def parameters(self) -> int:
        return sum(one.size for one in self.network)

    @property
    def sizes(self) -> dict[str, int]:
        return {"letters": len(self.alphabet.symbols) - len(FIRST)}

    def validate(self, lexicon: Lexicon) -> None:
        check_encoder(self.encoder)
        self.check_network()

    def check_network(self) -> None:
        symbols, (entry, filters, *_) = self.alphabet.symbols, self.network
        require(symbols[:2] == FIRST and all(len(one) == 1 for one in symbols[2:]), "alphabet")
        sizes = len(entry) // STRIDE, entry.shape[-1], len(filters), len(symbols)
        wanted = shapes(*sizes, self.network.gated)
        for array, shape in zip(self.network, wanted, strict=True):
            require(fits(array, "f", *shape) and array.dtype == np.float32, "network")

    def fits(self, width: int) -> bool:
        return len(self.network.entry) == STRIDE * width + 1
