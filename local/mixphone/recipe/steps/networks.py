"""The steps that train a network, and the one that combines a network with an HMM."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone import limits
from mixphone.problems import InputError
from mixphone.recipe.steps.base import Dependencies, Lineage, Step, Trained, register
from mixphone.recipe.steps.estimating import Aligning
from mixphone.recipe.values import REQUIRED, Counts, Input, Name, key

if TYPE_CHECKING:
    from mixphone.gmm.checkpoint import StepJournal
    from mixphone.gmm.training_set import Speech
    from mixphone.recipe.steps.context import Context
    from mixphone.training.networks import NetworkTrainer

WARM_EPOCHS, REPLAY, WARM_RATE = 6, 2.5, 0.5  # the usual keys of a warm start

WIDTH = "The number of channels between the network's blocks."
BLOCKS = "The number of blocks. Each one sees 0.12 s further on both sides."
DROPOUT = "Dropout rate. Time masking uses 1.5 times this rate, and channel masking half of it."


class NetworkTraining(Step):
    """Keys of the steps that train a network, and so need the `neural` extra."""

    seed: int = key(
        0, "Seeds the first weights, the order of the data and dropout.", ge=0, lt=2**32
    )

    def network_trainer(
        self, context: "Context", speech: "Speech", journal: "StepJournal | None" = None
    ) -> "NetworkTrainer":
        from mixphone.training.networks import NetworkTrainer

        journal = journal or context.journal()
        return NetworkTrainer(speech, journal, context.threads, context.name, self.seed)


class Regularised(NetworkTraining):
    """Keys of the steps that train a CTC network on an encoder's frames."""

    mixing: float = key(0, "Adds other speech as noise, of up to this relative size.", ge=0, le=1)
    consistency: float = key(
        0, "The weight of [disagreement](neural.md#little-speech). It doubles the time.", ge=0
    )
    processes: int = key(
        1,
        "Train in so many [processes](performance.md#a-network-on-several-machines).",
        gt=0,
        le=64,
    )

    def network_trainer(
        self, context: "Context", speech: "Speech", journal: "StepJournal | None" = None
    ) -> "NetworkTrainer":
        trainer = super().network_trainer(context, speech, journal)
        return replace(trainer, mixing=self.mixing, consistency=self.consistency, team=context.team)


class CtcTraining(NetworkTraining):
    """Keys of the steps that train a new CTC network."""

    epochs: int = key(24, "The number of passes over the training speech.", gt=0, le=limits.PASSES)
    width: int = key(256, WIDTH, gt=1, le=4096)
    blocks: int = key(4, BLOCKS, gt=0, le=64)
    dropout: float = key(0.2, DROPOUT, ge=0, le=0.9)


@register
class CtcStep(Regularised, CtcTraining):
    """Trains a convolutional network by CTC to write letters, on the frames of the recipe's
    pretrained `encoder`. It needs no `from`, and can spell new words."""

    version: ClassVar = 8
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
        trainer = self.network_trainer(context, context.speech(context.encoder))
        ctc = trainer.new_ctc(context.encoder, self.width, self.blocks, self.dropout, self.epochs)
        return Trained(ctc, passes=trainer.reports, failed=trainer.failed)


@register
class WarmStart(Regularised):
    """Trains the CTC network of a stored `model`, or of `from`, [further](learning.md#warm-start).
    It gains any new letters. Its words and n-grams are the recipe's."""

    starts: ClassVar = True
    makes: ClassVar = "ctc"
    front_end: ClassVar = "encoder"
    fmllr: ClassVar = False

    step: Literal["warm_start"]
    model: Input | None = key(None, "A model file that has a CTC network on the recipe's encoder.")
    epochs: int = key(
        WARM_EPOCHS,
        "The number of passes over the training speech that `model` has not learnt from, or else "
        "over all of it.",
        gt=0,
        le=limits.PASSES,
    )
    replay: float = key(REPLAY, "Each pass also draws so many times as much of the rest.", ge=0)
    rate: float = key(WARM_RATE, "The learning rate, as a share of that of `ctc`.", gt=0, le=2)

    def inputs(self, lineage: Lineage) -> Dependencies:
        return Dependencies(self.sources, ["train"], [self.model] if self.model else [])

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if bool(self.source) == bool(self.model):
            yield "` needs exactly one of `model` and `from`"
        elif self.source and lineage.before("makes") != "ctc":
            yield ".from` must be a `ctc` system"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.decode.combined import Combined
        from mixphone.decode.ctc.recogniser import Ctc
        from mixphone.model.file import ModelFile

        stored = ModelFile.load(self.model) if self.model else None
        source = stored.recogniser if stored else context.built(self.source).recogniser
        ctc = source.ctc if isinstance(source, Combined) else source
        if not isinstance(ctc, Ctc) or not (own := ctc.encoder):
            raise InputError(f"{self.model}: it has no CTC network on an encoder; use `step: ctc`")
        encoder = context.encoder if stored else own
        reads, given = ([(p.checksum, p.reading) for p in one.parts] for one in (own, encoder))
        if reads != given:
            named = " and ".join(f"{p.name} ({p.reading})" for p in own.parts)
            advice = "give the recipe that `encoder`, in the same revision, or use `step: ctc`"
            raise InputError(f"{self.model}: its network reads {named}; {advice}")
        new = context.unheard(stored.known_speech) if stored else set()
        trainer = self.network_trainer(context, context.speech(encoder))
        ctc = replace(ctc, encoder=encoder, timer=None)  # whose phones are another lexicon's
        ctc = trainer.warm_ctc(ctc, new, self.epochs, self.replay, self.rate)
        return Trained(ctc, passes=trainer.reports, failed=trainer.failed)


@register
class Combine(Step):
    """Joins a tandem system and a `ctc` system, with no training. The tandem system's lattice
    guides the search over letters."""

    version: ClassVar = 2
    makes: ClassVar = "combined"
    steers: ClassVar = True

    step: Literal["combine"]
    letters: Name = key(REQUIRED, "The name of the `ctc` system.", alias="with")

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
        elif lineage.of(self.letters).trait("narrows"):
            yield ".with` reads a student's encoder, and not the tandem system's; use its teacher"
        yield from piece_faults(lineage)
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.decode.combined import Combined
        from mixphone.decode.ctc.recogniser import Ctc
        from mixphone.decode.hmm.recogniser import Gmm

        hmm, ctc = (context.built(name).recogniser for name in self.sources)
        assert isinstance(hmm, Gmm) and isinstance(ctc, Ctc)  # as `faults` requires
        return Trained(Combined(hmm, ctc))


def piece_faults(lineage: Lineage) -> Iterator[str]:
    if lineage.trait("makes") == "combined" and any(getattr(s, "pieces", 0) for s in lineage.steps):
        yield "` spells new words from letters, so it takes no `pieces`; remove them"


@register
class GmmCtc(CtcTraining, Aligning):
    """Does `ctc` and `combine` [with no encoder](neural.md#with-no-encoder). The network reads the
    MFCCs as `from` transforms them, and that system's lattice guides its search."""

    version: ClassVar = 6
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
        from mixphone.training.gmm import transform_features
        from mixphone.training.networks import aligned_phones

        aligner = self.trainer(context, source := self.gmm(context))
        transform_features(source, aligner)
        phones = aligned_phones(aligner, source.acoustic)
        trainer = self.network_trainer(context, aligner.speech, aligner.journal)
        ctc = trainer.new_ctc(None, self.width, self.blocks, self.dropout, self.epochs, phones)
        return Trained(Combined(source, ctc), passes=trainer.reports, failed=trainer.failed)


@register
class HybridStep(NetworkTraining, Aligning):
    """Trains a small network on the encoder's frames, to score the states of a tandem system."""

    version: ClassVar = 2
    makes: ClassVar = "hybrid"
    fmllr: ClassVar = False

    step: Literal["hybrid"]
    hidden: int = key(1024, "The number of units in the hidden layer.", gt=0, le=16384)
    dropout: float = key(0.1, "Dropout rate of the inputs and the hidden units.", ge=0, le=0.9)
    epochs: Counts = key(
        [4, 4], "The most epochs in each round. Between rounds, the network realigns the speech."
    )

    def inputs(self, lineage: Lineage) -> Dependencies:
        return Dependencies(self.sources, ["train", "dev"])

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if lineage.before("front_end") != "encoder":
            yield ".from` must be a `tandem` system, or come from one"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        source = self.gmm(context)
        trainer = self.network_trainer(context, context.speech(source.encoder))
        dev, beam = context.held_out(source.encoder), source.beam(self.beam)
        hybrid = trainer.new_hybrid(source, dev, beam, self.hidden, self.dropout, self.epochs)
        return Trained(hybrid, passes=trainer.reports, failed=trainer.failed)
