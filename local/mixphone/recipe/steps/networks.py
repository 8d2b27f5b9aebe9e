"""A network that writes letters."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone import limits
from mixphone.recipe.steps.base import Dependencies, Lineage, Step, Trained, register
from mixphone.recipe.steps.estimating import Aligning, hmm, trained
from mixphone.recipe.values import REQUIRED, Counts, Name, key

if TYPE_CHECKING:
    from mixphone.audio.encoder import Encoder
    from mixphone.decode.ctc import recogniser
    from mixphone.gmm.em import Trainer
    from mixphone.gmm.model import AcousticModel
    from mixphone.recipe.steps.context import Context


# MERGED from ctc

WIDTH = "channels in each block"
BLOCKS = "each sees 0.12 s further on both sides"
DROPOUT = "the share of values left out in training; of frames 1.5 times that, of channels half"


class NetworkTraining(Step):
    """Keys of the steps that train a network, and so need the `neural` extra."""


class CtcTraining(NetworkTraining):
    """Keys of the steps that train a new CTC network."""

    epochs: int = key(24, "passes over the training speech", gt=0, le=limits.PASSES)
    width: int = key(256, WIDTH, gt=1, le=4096)
    blocks: int = key(4, BLOCKS, gt=0, le=64)
    dropout: float = key(0.2, DROPOUT, ge=0, le=0.9)

    def letters(
        self, trainer: "Trainer", encoder: "Encoder | None", aligner: "AcousticModel | None" = None
    ) -> "recogniser.Ctc":
        from mixphone.decode.ctc import recogniser
        from mixphone.lang.lexicon.alphabet import Alphabet
        from mixphone.nn.letter_training import train_letters

        speech, settings = trainer.speech, (self.width, self.blocks, self.dropout, self.epochs)
        alphabet = Alphabet.of(speech.lexicon, chain.from_iterable(speech.transcripts.values()))
        return recogniser.Ctc(
            alphabet, train_letters(trainer, alphabet, *settings, aligner), encoder
        )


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
        from mixphone.gmm.em import Trainer

        speech, journal = context.speech(context.encoder), context.journal()
        trainer = Trainer(speech, threads=context.threads, label=context.name, journal=journal)
        return trained(self.letters(trainer, context.encoder), trainer)


# MERGED from combine
# Known words from a lexicon, and new ones from letters, in one search.


@register
class Combine(Step):
    """A tandem system, whose lattices guide the search of a `ctc` system."""

    makes: ClassVar = "combined"
    steers: ClassVar = True

    step: Literal["combine"]
    letters: Name = key(REQUIRED, "the `ctc` system", alias="with")

    @property
    def sources(self) -> list[str]:
        return [self.source, self.letters] if self.source else []

    def inputs(self, lineage: Lineage) -> Dependencies:
        return Dependencies(self.sources)

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if (lineage.before("makes"), lineage.before("front_end")) != ("gmm", "encoder"):
            yield ".from` must be a `tandem` system, or have Gaussians that come from one"
        if lineage.of(self.letters).trait("makes") != "ctc":
            yield ".with` must be a `ctc` system"
        yield from piece_faults(lineage)
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.decode.combined import Combined
        from mixphone.decode.ctc.recogniser import Ctc

        letters = context.built(self.letters).recogniser
        assert isinstance(letters, Ctc)  # as `faults` requires
        return Trained(Combined(**vars(hmm(context.built(self.source))), ctc=letters))


def piece_faults(lineage: Lineage) -> Iterator[str]:
    if lineage.trait("makes") == "combined" and any(getattr(s, "pieces", 0) for s in lineage.steps):
        yield "` spells new words from letters, so it takes no `pieces`; remove them"


# MERGED from gmm_ctc
# A network that writes letters, with no pretrained encoder.


@register
class GmmCtc(CtcTraining, Aligning):
    """`ctc` and `combine` [with no encoder](neural.md#with-no-encoder): the network reads the
    MFCCs as `from` transforms them, and that system's lattices guide its search."""

    version: ClassVar = 3
    makes: ClassVar = "combined"

    step: Literal["gmm_ctc"]
    width: int = key(192, WIDTH, gt=1, le=4096)
    blocks: int = key(6, BLOCKS, gt=0, le=64)
    dropout: float = key(0.05, DROPOUT, ge=0, le=0.9)

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if lineage.before("front_end") == "encoder":
            yield ".from` has an encoder, whose frames serve better; use `ctc` and `combine`"
        yield from piece_faults(lineage)
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.decode.combined import Combined

        trainer = self.trainer(context, source := self.gmm(context))
        source.transform_features(trainer)
        ctc = self.letters(trainer, None, source.acoustic)
        return trained(Combined(**vars(source), ctc=ctc), trainer)


# MERGED from hybrid
# A network that scores an HMM's states.


@register
class Hybrid(NetworkTraining, Aligning):
    """A small network on the encoder, which scores the states of a tandem system."""

    makes: ClassVar = "hybrid"
    fmllr: ClassVar = False

    step: Literal["hybrid"]
    hidden: int = key(1024, "units in its hidden layer", gt=0, le=16384)
    dropout: float = key(0.1, "the share of inputs and units left out in training", ge=0, le=0.9)
    epochs: Counts = key(
        [4, 4], "the most in each round; between rounds the network realigns the speech"
    )

    def inputs(self, lineage: Lineage) -> Dependencies:
        return Dependencies(self.sources, ["train", "dev"])

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if lineage.before("front_end") != "encoder":
            yield ".from` must be a `tandem` system, or come from one"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.decode.hmm import hybrid
        from mixphone.nn.hybrid_training import train_hybrid

        trainer = self.trainer(context, source := self.gmm(context))
        dev = replace(
            trainer, speech=context.held_out(source.encoder), label=f"{context.name}, dev"
        )
        model, settings = source.unadapted, (self.hidden, self.dropout, self.epochs)
        network = train_hybrid(trainer, dev, model, source.project, *settings)
        made = hybrid.Hybrid(model, source.projection, encoder=source.encoder, network=network)
        return trained(made, trainer)


# MERGED from self_train
# Learning from speech that nobody has transcribed.

UNTRANSCRIBED = "untranscribed"


@register
class SelfTrain(NetworkTraining):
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
        from mixphone.decode.combined import Combined
        from mixphone.decode.ctc.recogniser import Ctc
        from mixphone.gmm.em import Trainer
        from mixphone.nn.letter_training import self_train
        from mixphone.training.pseudo_labels import confident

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
