"""Learning from speech that nobody has transcribed."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone import limits
from mixphone.steps.base import Dependencies, Step, Trained, register
from mixphone.steps.estimating import trained
from mixphone.steps.lineage import Lineage
from mixphone.steps.values import Name, key

if TYPE_CHECKING:
    from mixphone.steps.context import Context

UNTRANSCRIBED = "untranscribed"


@register
class SelfTrain(Step):
    """The CTC network of `from`, trained on with that system's own
    [transcripts of further speech](neural.md#self-training)."""

    steers: ClassVar = True

    step: Literal["self_train"]
    set: Name = key(UNTRANSCRIBED, "the speech, under `data`; any text that it has is ignored")
    keep: float = key(0.8, "the share of it to learn from, the most confident first", gt=0, le=1)
    epochs: int = key(8, "passes over that and the training speech", gt=0, le=limits.PASSES)

    @property
    def untranscribed(self) -> str:
        return self.set

    @property
    def trains(self) -> bool:
        return False

    def inputs(self, lineage: Lineage) -> Dependencies:
        return Dependencies(self.sources, ["train"])

    def faults(self, lineage: Lineage) -> Iterator[str]:
        spells = lineage.before("makes") in ("ctc", "combined")
        if not spells or lineage.before("front_end") != "encoder":
            yield ".from` must be a `ctc` or `combine` system"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.acoustic.em import Trainer
        from mixphone.acoustic.letter_training import self_train
        from mixphone.acoustic.pseudo_labels import confident
        from mixphone.recognition.combined import Combined
        from mixphone.recognition.ctc import Ctc

        source = context.built(self.source).recogniser
        ctc = source.ctc if isinstance(source, Combined) else source
        assert isinstance(ctc, Ctc)  # as `faults` requires
        speech, journal = context.speech(ctc.encoder), context.journal()
        trainer = Trainer(speech, threads=context.threads, label=context.name, journal=journal)
        features = context.features(self.set, ctc.encoder)
        heard = confident(context.hypotheses(self.set), features, self.keep)
        network = self_train(trainer, ctc.alphabet, ctc.network, features, heard, self.epochs)
        ctc = replace(ctc, network=network)
        return trained(replace(source, ctc=ctc) if isinstance(source, Combined) else ctc, trainer)
