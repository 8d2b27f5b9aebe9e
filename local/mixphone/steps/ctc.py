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
    from mixphone.steps.context import Context


@register
class Ctc(Step):
    """A convolutional network on the recipe's pretrained `encoder`, trained by CTC to write
    letters. It needs no `from`, and can spell new words."""

    version: ClassVar = 3
    starts: ClassVar = True
    makes: ClassVar = "ctc"
    front_end: ClassVar = "encoder"
    fmllr: ClassVar = False

    step: Literal["ctc"]
    epochs: int = key(24, "passes over the training speech", gt=0, le=limits.PASSES)
    width: int = key(256, "channels in each block", gt=1, le=4096)
    blocks: int = key(4, "each sees 0.12 s further on both sides", gt=0, le=64)
    dropout: float = key(
        0.2, "the share of values left out in training; of frames, 1.5 times that", ge=0, le=0.9
    )

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if self.source:
            yield "` starts from nothing; remove its `from`"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.acoustic.em import Trainer
        from mixphone.acoustic.letter_training import train_letters
        from mixphone.lang.alphabet import Alphabet
        from mixphone.recognition import ctc

        speech, journal = context.speech(context.encoder), context.journal()
        trainer = Trainer(speech, threads=context.threads, label=context.name, journal=journal)
        alphabet = Alphabet.of(speech.lexicon, chain.from_iterable(speech.transcripts.values()))
        settings = self.width, self.blocks, self.dropout, self.epochs
        network = train_letters(trainer, alphabet, *settings)
        return trained(ctc.Ctc(alphabet, network, context.encoder), trainer)
