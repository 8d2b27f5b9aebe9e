"""Training a finished HMM recogniser further, in the feature space that it decodes in."""

from dataclasses import replace

from mixphone.decode.hmm.recogniser import Gmm, HmmRecogniser
from mixphone.gmm.adaptation import adapt_to_speaker
from mixphone.gmm.em import Trainer
from mixphone.gmm.feature_training import SpeakerTransforms
from mixphone.gmm.model import AcousticModel


def transform_features(recogniser: HmmRecogniser, trainer: Trainer) -> SpeakerTransforms | None:
    """Apply the recogniser's LDA+MLLT and fMLLR to the trainer's features, in place.

    Returns the speakers' fMLLR transforms, or None if the recogniser is not speaker-adaptive.
    """
    if recogniser.projection:
        trainer.set_features(trainer.speech.features.mapped(recogniser.projection), "projected")
    if not recogniser.sat:
        return None
    return SpeakerTransforms.of(trainer, recogniser.sat, recogniser.acoustic)


def retrained(gmm: Gmm, acoustic: AcousticModel, speakers: SpeakerTransforms | None) -> Gmm:
    """Return `gmm` with a new acoustic model, and a first-pass model to match if it uses fMLLR.

    `speakers` is what `transform_features` returned.
    """
    if gmm.sat and speakers:
        gmm = replace(gmm, sat=replace(gmm.sat, unadapted=speakers.unadapted(acoustic)))
    return replace(gmm, acoustic=acoustic)


def adapt_gmm(gmm: Gmm, trainer: Trainer, prior: float = 10.0, iterations: int = 2) -> Gmm:
    """Adapt the means to the trainer's speech, by `iterations` passes of MLLR and one of MAP.

    The old mean counts as `prior` frames. The trainer is left with the transformed features.
    """
    speakers = transform_features(gmm, trainer)
    return retrained(gmm, adapt_to_speaker(trainer, gmm.acoustic, prior, iterations), speakers)
