"""What recognisers with an HMM share: its states, the transforms of features, search, alignment."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from mixphone import records
from mixphone.audio.encoder import Encoder
from mixphone.decode.alignment.chain import laid_out
from mixphone.decode.hmm.aligner import force_align
from mixphone.decode.hmm.engine import Engine
from mixphone.decode.hmm.graph import build_graph
from mixphone.decode.hmm.hypotheses import LatticeHypotheses, timed
from mixphone.decode.hmm.validation import check_hmm
from mixphone.decode.hypotheses import Arrays, DecodedWord, Hypotheses
from mixphone.decode.recogniser import Decoder, Part, Recogniser, Search, register
from mixphone.gmm.adaptation import adapt_to_speaker
from mixphone.gmm.alignment import BEAM, align
from mixphone.gmm.bad_utterances import Suspect, suspects
from mixphone.gmm.em import Trainer
from mixphone.gmm.feature_training import SpeakerTransforms
from mixphone.gmm.fmllr import SatModel
from mixphone.gmm.model import AcousticModel
from mixphone.gmm.training_set import Speech, pronunciation_arrays
from mixphone.gmm.transforms import Projection
from mixphone.lang.lexicon.lexicon import Lexicon
from mixphone.lang.lm.ngram import NGramModel
from mixphone.multilingual.bias import Bias
from mixphone.multilingual.boost import Boost

# MERGED from hmm

# Gaussians are far surer of an encoder's frames than of MFCCs. This lets one beam serve both.
TANDEM_SCALE = 0.2
# A model file's members are named after the fields, but for these. Released names never change.
MEMBERS = {"sat.": "voices.", "network.": "hybrid.", "boost.mixtures.seen": "boost.mixtures.heard"}


@dataclass(frozen=True)
class HmmRecogniser(Recogniser):
    hypotheses: ClassVar[type[Hypotheses]] = LatticeHypotheses
    assumed_misfit: ClassVar[float] = 0.92  # on the high side, so that few models doubt their own

    acoustic: AcousticModel
    projection: Projection | None = None  # LDA+MLLT
    sat: SatModel | None = None
    bias: Bias | None = None
    boost: Boost | None = None
    encoder: Encoder | None = None

    def decoder(self, search: Search) -> Decoder:
        return Engine(self, search).decode

    def graph(self, lexicon: Lexicon, ngrams: NGramModel) -> Arrays:
        return records.to_arrays(build_graph(self.acoustic.tree, lexicon, ngrams))

    def state_scores(self, features: np.ndarray, transformed: np.ndarray) -> np.ndarray:
        """For the decoder, from the front end's features or from them after the transforms."""
        return self.gaussian_scores(transformed, self.acoustic)

    def gaussian_scores(self, transformed: np.ndarray, model: AcousticModel) -> np.ndarray:
        scores = model.score(transformed)
        return np.float32(TANDEM_SCALE) * scores if self.encoder else scores

    def language_posteriors(self, features: np.ndarray) -> np.ndarray | None:
        """Of each frame, if it has its own."""
        return None

    @property
    def unadapted(self) -> AcousticModel:
        """The model for projected features of any speaker."""
        return self.sat.unadapted if self.sat else self.acoustic

    def project(self, features: np.ndarray) -> np.ndarray:
        return self.projection(features) if self.projection else features

    def beam(self, usual: float = BEAM) -> float:
        """For aligning with its Gaussians, as wide as `usual` is on MFCCs."""
        return usual / TANDEM_SCALE if self.encoder else usual

    def transform_features(self, trainer: Trainer) -> SpeakerTransforms | None:
        """Apply the LDA+MLLT and fMLLR transforms to the training features."""
        if self.projection:
            trainer.set_features(trainer.speech.features.mapped(self.projection), "projected")
        return SpeakerTransforms.of(trainer, self.sat, self.acoustic) if self.sat else None

    def force_align(
        self,
        parts: Iterable[Part],
        sentences: Sequence[Sequence[int]],
        search: Search,
    ) -> list[DecodedWord | None]:
        projected = [part._replace(features=self.project(part.features)) for part in parts]
        frames = laid_out((part.start, part.features) for part in projected)
        detected = laid_out((part.start, part.detected) for part in projected)
        del projected  # hours of features are worth holding only once
        lexicon, seconds = search.lexicon, search.frame_seconds
        paths = force_align(
            self.unadapted, pronunciation_arrays(lexicon), frames, sentences, detected
        )
        return [p and timed(lexicon.words[p.word], p, lexicon, seconds) for p in paths]

    def true_phones(self, speech: Speech) -> dict[str, np.ndarray]:
        model, features = self.unadapted, speech.features.mapped(self.project)
        alignment = align(model, features, speech.hmms(model.tree), beam=self.beam())
        return {name: alignment.phones(name) for name in alignment.visits}

    def bad_utterances(self, speech: Speech, threads: int) -> list[Suspect]:
        trainer = Trainer(speech, beam=self.beam(), threads=threads)
        replace(self, sat=None).transform_features(trainer)
        return suspects(trainer.viterbi_by_block(self.unadapted))

    @property
    def parameters(self) -> int:
        """Of what scores the states; a pretrained encoder's are not counted."""
        return self.acoustic.parameters

    @property
    def sizes(self) -> dict[str, int]:
        model = self.acoustic
        return {"units": len(set(model.unit)), "states": model.states, "gaussians": model.gaussians}

    @property
    def format(self) -> int:
        return 2 if self.encoder else 1

    def to_arrays(self) -> Arrays:
        return _renamed(records.to_arrays(self), MEMBERS)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return records.from_arrays(cls, _renamed(arrays, {b: a for a, b in MEMBERS.items()}))

    def validate(self, lexicon: Lexicon) -> None:
        check_hmm(self, lexicon)

    def fits(self, width: int) -> bool:
        return self.projection is not None and self.projection.matrix.shape[1] == width


def _renamed(arrays: Arrays, beginnings: Mapping[str, str]) -> Arrays:
    def renamed(name: str) -> str:
        found = (
            new + name.removeprefix(old) for old, new in beginnings.items() if name.startswith(old)
        )
        return next(found, name)

    return {renamed(name): array for name, array in arrays.items()}


# MERGED from gmm
# The GMM-HMM recogniser, whose states are scored by mixtures of Gaussians.


@register
@dataclass(frozen=True)
class Gmm(HmmRecogniser):
    kind: ClassVar[str] = "gmm"

    def retrained(self, acoustic: AcousticModel, speakers: SpeakerTransforms | None) -> Self:
        """With another acoustic model. `speakers` is what `transform_features` returned."""
        if self.sat and speakers:
            sat = replace(self.sat, unadapted=speakers.unadapted(acoustic))
            return replace(self, acoustic=acoustic, sat=sat)
        return replace(self, acoustic=acoustic)

    def adapted(self, trainer: Trainer, prior: float = 10.0, iterations: int = 2) -> Self:
        """To the trainer's speech, by MLLR and MAP."""
        speakers = self.transform_features(trainer)
        return self.retrained(adapt_to_speaker(trainer, self.acoustic, prior, iterations), speakers)
