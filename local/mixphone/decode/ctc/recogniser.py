"""The CTC recogniser: a network scores letters, and a prefix search makes words of them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import kaldialign
import numpy as np

from mixphone.audio.encoder import Encoder
from mixphone.decode.alignment.chain import laid_out
from mixphone.decode.ctc.aligner import align_letters
from mixphone.decode.ctc.n_best import NBest
from mixphone.decode.ctc.search import CtcDecoder
from mixphone.decode.hmm.validation import check_encoder, require
from mixphone.decode.hypotheses import DecodedWord, Hypotheses
from mixphone.decode.recogniser import DecodeInput, Decoder, Part, Recogniser, Search, register
from mixphone.gmm.bad_utterances import Suspect
from mixphone.gmm.training_set import Speech
from mixphone.kernels.ctc_search import BLANK
from mixphone.lang.lexicon.alphabet import FIRST, Alphabet
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.nn.graph import OnnxNetwork
from mixphone.parallel import ordered_map

DOUBTFUL = 0.5  # a transcript is suspect if the network reads this share of its letters otherwise


@register
@dataclass(frozen=True)
class Ctc(Recogniser):
    kind: ClassVar[str] = "ctc"
    hypotheses: ClassVar[type[Hypotheses]] = NBest

    alphabet: Alphabet
    network: OnnxNetwork
    encoder: Encoder | None = None

    def log_posteriors(self, features: np.ndarray) -> np.ndarray:
        """Return log P(label | frame) for every second frame of 10 ms, as (frames / 2, labels)."""
        return self.network.log_posteriors(features[::2], "ctc")

    def decoder(self, search: Search) -> Decoder:
        decoder = CtcDecoder(self.alphabet, search)

        def decode(inputs: Mapping[str, DecodeInput]) -> Iterator[tuple[str, NBest]]:
            def n_best(name: str) -> tuple[str, NBest]:
                utterance = inputs[name]
                scores = self.log_posteriors(utterance.features)
                return name, decoder.n_best(scores, utterance.languages)

            return ordered_map(n_best, inputs, search.threads)

        return decode

    def force_align(
        self, parts: Iterable[Part], sentences: Sequence[Sequence[int]], search: Search
    ) -> list[DecodedWord | None]:
        scored = [part._replace(features=self.log_posteriors(part.features)) for part in parts]
        scores = laid_out((part.start // 2, part.features) for part in scored)
        detected = laid_out((part.start, part.detected) for part in scored)
        return align_letters(self.alphabet, scores, detected, sentences, search.lexicon)

    def bad_utterances(self, speech: Speech, threads: int) -> list[Suspect]:
        """Return the utterances whose transcripts differ most from the network's best path."""

        def judge(name: str) -> Suspect:
            said = self.alphabet.sentence(speech.lexicon, speech.transcripts[name])
            path = self.log_posteriors(speech.features[name]).argmax(axis=1)
            read = path[(np.diff(path, prepend=BLANK) != 0) & (path != BLANK)].tolist()
            errors = kaldialign.edit_distance(said, read)["total"] if said else 0
            share = errors / max(len(said), len(read), 1)
            return Suspect(name, f"{share:.0%} of the letters differ", round(share / DOUBTFUL, 2))

        judged = ordered_map(judge, speech.transcripts, threads)
        suspects = [suspect for suspect in judged if suspect.score >= 1]
        return sorted(suspects, key=lambda suspect: -suspect.score)

    @property
    def parameters(self) -> int:
        return self.network.parameters

    @property
    def sizes(self) -> dict[str, int]:
        return {"letters": len(self.alphabet.symbols) - len(FIRST)}

    def validate(self, lexicon: Lexicon) -> None:
        check_encoder(self.encoder)
        self.check_network()

    def check_network(self) -> None:
        symbols = self.alphabet.symbols
        require(symbols[:2] == FIRST and set(map(len, symbols[2:])) <= {1}, "alphabet")
        require(self.network.is_sound({"ctc": len(symbols)}), "network")

    def fits(self, width: int) -> bool:
        return self.network.architecture.inputs == width
