"""Base classes for the steps that align the training speech, and that estimate Gaussians."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone.gmm.schedules import UNADAPTED
from mixphone.recipe.steps.base import Lineage, Step, Trained
from mixphone.recipe.values import key

if TYPE_CHECKING:
    from mixphone.decode.hmm.recogniser import Gmm, HmmRecogniser
    from mixphone.decode.recogniser import Recogniser
    from mixphone.gmm.em import Trainer
    from mixphone.gmm.model import AcousticModel
    from mixphone.recipe.steps.context import Built, Context, Diagnostics

Method = Literal["baum-welch", "viterbi"]
METHOD = "How the training speech is aligned."
PASSES = "The number of EM passes."
SET = "The set to learn from. Any set but `train` is learnt by MLLR and MAP."
FIRST_PASS_MODEL = 1 + len(UNADAPTED)  # the passes that fit a SAT system's first-pass model


class Aligning(Step):
    """Keys of the steps that align the training speech."""

    takes: ClassVar[Sequence[str] | None] = ("gmm",)

    method: Method = key("viterbi", METHOD)
    beam: float = key(120.0, "The beam for aligning the training speech, in log-likelihood.", gt=0)

    def gmm(self, context: "Context") -> "Gmm":
        """Return the recogniser of `from`, with this step's phone mapping if it has one."""
        from mixphone.decode.hmm.recogniser import Gmm

        source = context.built(self.source).recogniser
        assert isinstance(source, Gmm)  # as `takes` requires
        if context.unit is None:
            return source
        return replace(source, acoustic=replace(source.acoustic, unit=context.unit))

    def trainer(
        self, context: "Context", source: "HmmRecogniser | None", set: str | None = None
    ) -> "Trainer":
        """Return an EM trainer on the features of `source`'s front end, before any transform.

        By default it has the step's own speech, and records its passes so that it can resume.
        A trainer on a named `set` records nothing.
        """
        from mixphone.gmm.em import Trainer

        speech = context.speech(source.encoder if source else None, set)
        beam = source.beam(self.beam) if source else self.beam
        keys = self.model_dump(
            include={"variance_floor", "smoothing", "per_state"}, exclude_none=True
        )
        trainer = Trainer(
            speech, self.method, beam, threads=context.threads, label=context.name, **keys
        )
        if set is None:
            trainer.journal = context.journal()
        return trainer


class Estimating(Aligning):
    """Keys of the steps that estimate Gaussians."""

    variance_floor: float = key(
        0.01, "The least variance, as a share of the variance of all frames.", gt=0, lt=1
    )
    smoothing: float = key(
        20.0, "Each variance is averaged with the mean variance, weighted as so many frames.", ge=0
    )

    def run(self, context: "Context") -> Trained:
        """Call `estimate` on the acoustic model of `from`, and keep that system's transforms."""
        from mixphone.training.gmm import retrained, transform_features

        trainer = self.trainer(context, source := self.gmm(context))
        speakers = transform_features(source, trainer)
        model = self.estimate(trainer, source.acoustic)
        return trained(retrained(source, model, speakers), trainer)

    def estimate(self, trainer: "Trainer", source: "AcousticModel") -> "AcousticModel":
        raise NotImplementedError(f"the step `{self.step}` has neither `estimate` nor `run`")


def hmm(built: "Built") -> "HmmRecogniser":
    from mixphone.decode.hmm.recogniser import HmmRecogniser

    assert isinstance(built.recogniser, HmmRecogniser)  # as `takes` requires
    return built.recogniser


def trained(
    recogniser: "Recogniser", trainer: "Trainer", diagnostics: "Diagnostics | None" = None
) -> Trained:
    """Return a step's result, with the trainer's reports and the utterances that it left out."""
    return Trained(recogniser, diagnostics, trainer.reports, trainer.failed)


def fmllr_passes(lineage: Lineage) -> int:
    """After `sat`, a step aligns once to fit the transforms, and ends with a first-pass model."""
    return 1 + FIRST_PASS_MODEL if lineage.before("fmllr") else 0
