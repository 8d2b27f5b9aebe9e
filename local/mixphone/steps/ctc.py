"""A network that writes letters."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone import limits
from mixphone.problems import InputError
from mixphone.steps.base import Step, Trained, register
from mixphone.steps.lineage import Lineage
from mixphone.steps.values import key

if TYPE_CHECKING:
    from mixphone.steps.context import Context

SAMPLE = 100_000  # frames, for their mean and variance


@register
class Ctc(Step):
    """A convolutional network on the recipe's pretrained `encoder`, trained by CTC to write
    letters. It needs no `from`, and can spell new words."""

    starts: ClassVar = True
    makes: ClassVar = "ctc"
    front_end: ClassVar = "encoder"
    fmllr: ClassVar = False

    step: Literal["ctc"]
    epochs: int = key(24, "passes over the training speech", gt=0, le=limits.PASSES)
    width: int = key(256, "channels in each block", gt=1, le=4096)
    blocks: int = key(4, "each sees 0.12 s further on both sides", gt=0, le=64)
    dropout: float = key(0.15, "the share of values left out in training", ge=0, le=0.9)

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if self.source:
            yield "` starts from nothing; remove its `from`"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.acoustic.ctc_training import CtcCourse, Learner, least_frames
        from mixphone.acoustic.em import Report
        from mixphone.acoustic.letter_network import shapes
        from mixphone.lang.alphabet import Alphabet
        from mixphone.recognition import ctc

        speech = context.speech(context.encoder)
        lexicon, said, features = speech.lexicon, speech.transcripts, speech.features
        alphabet = Alphabet.of(lexicon, (word for own in said.values() for word in own))
        labels = {name: alphabet.sentence(lexicon, own) for name, own in said.items()}
        failed = [u for u, own in labels.items() if features.length(u) < 2 * least_frames(own)]
        if not any(labels[name] for name in labels.keys() - failed):
            advice = "check that they belong together"
            raise InputError(f"{context.name}: no transcript's letters fit its audio; {advice}")
        sample = replace(speech, transcripts={u: said[u] for u in sorted(speech.sample(SAMPLE))})
        course = CtcCourse(
            features,
            {name: own for name, own in labels.items() if name not in failed},
            sample.mean.astype("f4"),
            (sample.variance**-0.5).astype("f4"),
            shapes(len(sample.mean), self.width, self.blocks, len(alphabet.symbols)),
            self.dropout,
            self.epochs,
            context.threads,
        )
        journal = context.journal()
        learner = journal.repeat(Learner, course.start, course.epoch, self.epochs, context.name)
        counts = (speech.frames, len(failed), 0, 0)
        passes = [Report("ctc", 0, 0, fit, *counts, time) for fit, time in learner.history.tolist()]
        made = ctc.Ctc(alphabet, course.finished(learner), context.encoder)
        return Trained(made, None, passes, failed)
