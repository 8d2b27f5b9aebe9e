"""The steps that learn from a system's own transcripts of untranscribed speech."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone import limits
from mixphone.recipe.steps.base import Dependencies, Lineage, Trained, register
from mixphone.recipe.steps.networks import CtcTraining, Regularised
from mixphone.recipe.values import Name, key

if TYPE_CHECKING:
    from mixphone.audio.encoder import Encoder
    from mixphone.recipe.steps.context import Context
    from mixphone.training.networks import Guessed

UNTRANSCRIBED = "untranscribed"  # the usual name of their set
EPOCHS = "The number of passes over that and the training speech."


class Guessing(Regularised):
    """Keys of the steps whose `from` transcribes a set for them."""

    steers: ClassVar = True

    set: Name = key(UNTRANSCRIBED, "The set under `data` to transcribe. Its own text is ignored.")
    keep: float = key(0.8, "The share of it to learn from, the most confident first.", gt=0, le=1)

    @property
    def untranscribed(self) -> str:
        return self.set

    def inputs(self, lineage: Lineage) -> Dependencies:
        return Dependencies(self.sources, ["train"])

    def faults(self, lineage: Lineage) -> Iterator[str]:
        spells = lineage.before("makes") in ("ctc", "combined")
        if not spells or lineage.before("front_end") != "encoder":
            yield ".from` must be a `ctc` or `combine` system"
        yield from super().faults(lineage)

    def guessed(self, context: "Context", encoder: "Encoder | None") -> "Guessed":
        from mixphone.training.pseudo_labels import confident

        features = context.features(self.set, encoder)
        return features, confident(context.hypotheses(self.set), features, self.keep)


@register
class SelfTrain(Guessing):
    """Trains the CTC network of `from` further, on that system's own
    [transcripts of more speech](neural.md#self-training)."""

    version: ClassVar = 4

    step: Literal["self_train"]
    epochs: int = key(8, EPOCHS, gt=0, le=limits.PASSES)

    @property
    def trains(self) -> bool:
        return False

    def run(self, context: "Context") -> Trained:
        from mixphone.decode.combined import Combined
        from mixphone.decode.ctc.recogniser import Ctc

        source = context.built(self.source).recogniser
        ctc = source.ctc if isinstance(source, Combined) else source
        assert isinstance(ctc, Ctc)  # as `faults` requires
        trainer = self.network_trainer(context, context.speech(ctc.encoder))
        ctc = trainer.continue_ctc(ctc, self.epochs, further=self.guessed(context, ctc.encoder))
        made = replace(source, ctc=ctc) if isinstance(source, Combined) else ctc
        return Trained(made, passes=trainer.reports, failed=trainer.failed)


@register
class Student(Guessing, CtcTraining):
    """Trains a [quicker CTC network](neural.md#a-small-student) on the transcripts that `from`
    makes of more speech. It reads the recipe's `encoder` without the one `beside` it."""

    makes: ClassVar = "ctc"
    narrows: ClassVar = True

    step: Literal["student"]
    epochs: int = key(12, EPOCHS, gt=0, le=limits.PASSES)
    halve_after: int | None = key(None, "As for the `encoder`, whose own it replaces.", gt=0)

    def run(self, context: "Context") -> Trained:
        from mixphone.nn.encoder import export, load

        whole = context.encoder
        small = replace(whole, beside=None, halve_after=self.halve_after or whole.halve_after)
        encoder = context.add_encoder(export(load(small)), like=small)
        trainer = self.network_trainer(context, context.speech(encoder))
        sizes = self.width, self.blocks, self.dropout, self.epochs
        ctc = trainer.new_ctc(encoder, *sizes, further=self.guessed(context, encoder))
        return Trained(ctc, passes=trainer.reports, failed=trainer.failed)
