"""A network that writes letters."""

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone import limits
from mixphone.steps.base import Step, Trained, register
from mixphone.steps.estimating import trained
from mixphone.steps.lineage import Lineage
from mixphone.steps.values import key

if TYPE_CHECKING:
    from mixphone.acoustic.em import Trainer
    from mixphone.acoustic.model import AcousticModel
    from mixphone.features.encoder import Encoder
    from mixphone.recognition import ctc
    from mixphone.steps.context import Context

WIDTH = "channels in each block"
BLOCKS = "each sees 0.12 s further on both sides"
DROPOUT = "the share of values left out in training; of frames 1.5 times that, of channels half"


class CtcTraining(Step):
    """Keys of the steps that train a new CTC network."""

    epochs: int = key(24, "passes over the training speech", gt=0, le=limits.PASSES)
    width: int = key(256, WIDTH, gt=1, le=4096)
    blocks: int = key(4, BLOCKS, gt=0, le=64)
    dropout: float = key(0.2, DROPOUT, ge=0, le=0.9)

    def letters(
        self, trainer: "Trainer", encoder: "Encoder | None", aligner: "AcousticModel | None" = None
    ) -> "ctc.Ctc":
        from mixphone.acoustic.letter_training import train_letters
        from mixphone.lang.alphabet import Alphabet
        from mixphone.recognition import ctc

        speech, settings = trainer.speech, (self.width, self.blocks, self.dropout, self.epochs)
        alphabet = Alphabet.of(speech.lexicon, chain.from_iterable(speech.transcripts.values()))
        return ctc.Ctc(alphabet, train_letters(trainer, alphabet, *settings, aligner), encoder)


@register
class Ctc(CtcTraining):
    """A convolutional network on the recipe's pretrained `encoder`, trained by CTC to write
    letters. It needs no `from`, and can spell new words."""

    version: ClassVar = 5
    starts: ClassVar = True
    makes: ClassVar = "ctc"
    front_end: ClassVar = "encoder"
    fmllr: ClassVar = False

    step: Literal["ctc"]

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if self.source:
            yield "` starts from nothing; remove its `from`, or use `gmm_ctc`"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.acoustic.em import Trainer

        speech, journal = context.speech(context.encoder), context.journal()
        trainer = Trainer(speech, threads=context.threads, label=context.name, journal=journal)
        return trained(self.letters(trainer, context.encoder), trainer)
