"""Discriminative training by maximum mutual information (MMI)."""

from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone import limits
from mixphone.steps.base import register
from mixphone.steps.estimating import Estimating
from mixphone.steps.values import key

if TYPE_CHECKING:
    from mixphone.acoustic.em import Trainer
    from mixphone.acoustic.model import AcousticModel


@register
class Mmi(Estimating):
    """Boosted MMI on lattices of the training speech."""

    version: ClassVar = 2

    step: Literal["mmi"]
    iterations: int = key(4, "updates", gt=0, le=limits.PASSES)
    boost: float = key(0.1, "a rival's gain for each wrong frame", ge=0)
    prior: float = key(100.0, "frames' worth of the last value of each Gaussian", gt=0)

    def estimate(self, trainer: "Trainer", source: "AcousticModel") -> "AcousticModel":
        from mixphone.kernels.beam_search import DecoderOptions
        from mixphone.recognition.mmi import boosted_mmi

        options = DecoderOptions(
            lm_weight=12.0, beam=160.0, word_beam=90.0, lattice_beam=70.0, max_active=700
        )
        return boosted_mmi(trainer, source, options, self.iterations, self.boost, self.prior)
