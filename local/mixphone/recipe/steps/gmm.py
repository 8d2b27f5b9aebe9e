"""The steps of the usual GMM-HMM chain: `mono`, `tree`, `lda`, `sat`, `tandem`, `mmi`, `adapt`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone import limits
from mixphone.gmm.schedules import FLAT_START
from mixphone.recipe.steps.base import Lineage, Trained, register
from mixphone.recipe.steps.estimating import (
    FIRST_PASS_MODEL,
    METHOD,
    PASSES,
    Aligning,
    Estimating,
    Method,
    trained,
)
from mixphone.recipe.steps.sharing import PhoneSharing, unshared_states
from mixphone.recipe.values import REQUIRED, Name, Sizes, count, key

if TYPE_CHECKING:
    from mixphone.audio.store import Features
    from mixphone.decode.hmm.recogniser import Gmm
    from mixphone.gmm.adaptation import Splicing
    from mixphone.gmm.alignment import StoredAlignment
    from mixphone.gmm.em import Trainer, Transform
    from mixphone.gmm.model import AcousticModel
    from mixphone.recipe.steps.context import Built, Context

PER_STATE = 8  # Gaussians, by default
GAUSSIANS = "The most Gaussians in all, at one for 20 frames at most. By default it suits the data."
DIMENSIONS = "The most dimensions that LDA keeps."


def usual_size(frames: float) -> tuple[int, int]:
    """Return a tree's default states and Gaussians: 1,500 and 12,000 for two hours of speech."""
    states = max(round(1500 * (frames / 720_000) ** 0.75), 1)
    return states, PER_STATE * states


@register
class Mono(PhoneSharing):
    """Trains monophones from a flat start. With `from`, they share phones as that system does."""

    starts: ClassVar = True
    makes: ClassVar = "gmm"
    front_end: ClassVar = "mfcc"
    fmllr: ClassVar = False

    step: Literal["mono"]
    method: Method = key("baum-welch", METHOD)
    iterations: int = key(24, "The EM passes after the flat start.", gt=0, le=limits.PASSES)
    states: Sizes | None = key(None, "States are tied bottom-up until so many are left.")
    gaussians: int | None = key(None, GAUSSIANS, gt=0)

    def passes(self, lineage: Lineage) -> int:
        return len(FLAT_START) + self.iterations

    def run(self, context: "Context") -> Trained:
        """Train language-dependent (LD) monophones. `share: ipa` shares phones by symbol, and
        `states` adds state-level tying (ST)."""
        from mixphone.decode.hmm.recogniser import Gmm
        from mixphone.gmm.em import flat_start, grow_mixtures
        from mixphone.multilingual.units import tie_states

        trainer = self.trainer(context, None)  # a flat start needs MFCCs
        unit = self.gmm(context).acoustic.unit if self.source else context.unit
        model = flat_start(trainer, unit)
        if self.states:
            model = tie_states(model, count(self.states[0], unshared_states(trainer)))
        usual = min(trainer.speech.frames // 200, PER_STATE * model.states)
        gaussians = self.gaussians or (self.per_state or 0) * model.states or usual
        return trained(Gmm(grow_mixtures(trainer, model, gaussians, self.iterations)), trainer)


class Triphones(PhoneSharing):
    """Keys of the steps that grow a tree. It stops at `states`, `min_gain` or `min_occupancy`."""

    iterations: int = key(24, PASSES, gt=0, le=limits.PASSES)
    states: Sizes | None = key(None, "The most tied states. By default it suits the data.")
    gaussians: int | None = key(None, GAUSSIANS, gt=0)
    tree: Literal["conventional", "global"] = key(
        "conventional", "Each phone's states have their own roots, or all speech has one root."
    )
    min_gain: float = key(300.0, "The least gain in log-likelihood for a split.", ge=0)
    min_occupancy: float = key(50.0, "The fewest frames in a tied state.", ge=0)
    trees: int = key(
        1,
        "With 2, a model with a third of the Gaussians aligns the speech for a second tree.",
        ge=1,
        le=2,
        alias="passes",
    )
    word_position: bool = key(True, "The tree may ask whether a phone begins or ends its word.")

    def passes(self, lineage: Lineage) -> int:
        """Each tree needs an alignment, and so do the fMLLR transforms of `from`."""
        return bool(lineage.before("fmllr")) + self.trees * (1 + self.iterations)

    def estimate(
        self,
        trainer: "Trainer",
        source: "AcousticModel",
        alignments: "StoredAlignment | None" = None,
        transform: "Transform | None" = None,
    ) -> "AcousticModel":
        """Grow and train the tree. `alignments` are by `source`, if they are already known."""
        from mixphone.audio.augment import original
        from mixphone.gmm.trees import Stopping
        from mixphone.gmm.triphones import train_triphones

        names = trainer.speech.transcripts
        copies = len(names) / len(set(map(original, names)))  # augmentation adds no contexts
        _, usual = usual_size(trainer.speech.frames / copies)
        states = count(self.states[0], unshared_states(trainer)) if self.states else 0
        states = states or max((self.gaussians or usual) // (self.per_state or PER_STATE), 1)
        gaussians = self.gaussians or (self.per_state or 0) * states or usual
        stopping = Stopping(states, copies * self.min_gain, copies * self.min_occupancy)
        settings = (self.tree, stopping, gaussians, self.iterations, self.trees, self.word_position)
        return train_triphones(trainer, source, *settings, alignments, transform)

    def with_lda_mllt(
        self,
        trainer: "Trainer",
        source: "Gmm",
        features: "Features",
        splicing: "Splicing",
        dimensions: int,
    ) -> "Gmm":
        """Train triphones on a projection of `features`, starting from `source`'s alignment."""
        from mixphone.decode.hmm.recogniser import Gmm
        from mixphone.gmm.adaptation import LdaMllt
        from mixphone.training.gmm import transform_features

        transform_features(source, trainer)
        alignments = trainer.align(source.acoustic)
        trainer.set_features(features)
        transform = LdaMllt(trainer, alignments, source.acoustic.states, splicing, dimensions)
        model = self.estimate(trainer, source.acoustic, alignments, transform)
        return Gmm(model, transform.projection)

    def sections(self, built: "Built") -> Iterator[object]:
        from mixphone.decode.hmm.recogniser import Gmm
        from mixphone.evaluate.report.methods import GlobalTree

        yield from super().sections(built)
        if self.tree == "global" and isinstance(built.recogniser, Gmm):
            model = built.recogniser.acoustic
            yield GlobalTree(built.name, model.tree, built.lexicon.phones, model.unit)


@register
class TreeStep(Triphones):
    """Trains tied-state triphones, with the alignment, shared phones and transforms of `from`."""

    step: Literal["tree"]

    def passes(self, lineage: Lineage) -> int:
        return super().passes(lineage) + FIRST_PASS_MODEL * bool(lineage.before("fmllr"))


@register
class Lda(Triphones):
    """Trains triphones on spliced MFCCs, projected by LDA and MLLT."""

    fmllr: ClassVar = False

    step: Literal["lda"]
    context: int = key(3, "The number of frames that are spliced on each side.", ge=0, le=15)
    dimensions: int = key(40, DIMENSIONS, gt=0)

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if lineage.before("front_end") == "encoder":
            yield "` comes from `tandem`, which has LDA already; use `tandem` again"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.audio.front_end import CEPSTRA
        from mixphone.gmm.adaptation import Splicing

        trainer = self.trainer(context, source := self.gmm(context))
        splicing = Splicing(CEPSTRA, self.context)
        gmm = self.with_lda_mllt(
            trainer, source, trainer.speech.features, splicing, self.dimensions
        )
        return trained(gmm, trainer)


@register
class Sat(Triphones):
    """Trains speaker-adaptive triphones. Each speaker gets an fMLLR transform, in decoding too."""

    fmllr: ClassVar = True

    step: Literal["sat"]
    prior: float = key(200.0, "A speaker's starting transform counts as so many frames.", gt=0)
    rounds: int = key(
        1, "How often the decoder searches and refits the transforms.", gt=0, le=limits.PASSES
    )

    def passes(self, lineage: Lineage) -> int:
        return super().passes(lineage) + FIRST_PASS_MODEL

    def run(self, context: "Context") -> Trained:
        from mixphone.decode.hmm.recogniser import Gmm
        from mixphone.gmm.adaptation import SpeakerTransforms
        from mixphone.gmm.transforms import SatModel
        from mixphone.training.gmm import transform_features

        trainer = self.trainer(context, source := self.gmm(context))
        speakers = transform_features(source, trainer) or SpeakerTransforms(trainer, self.prior)
        speakers.prior = self.prior
        alignments = trainer.align(source.acoustic)
        speakers(source.acoustic, alignments)
        model = self.estimate(trainer, source.acoustic, alignments, speakers)
        assert speakers.known is not None
        sat = SatModel(speakers.unadapted(model), speakers.known, self.prior, self.rounds)
        gmm = Gmm(model, source.projection, sat, encoder=source.encoder, timer=source.timer)
        return trained(gmm, trainer)


@register
class Tandem(Triphones):
    """Trains triphones on the frames of the recipe's `encoder`, projected by LDA and MLLT.

    It also trains the small model that times the saved model's words and phones.
    """

    version: ClassVar = 2
    front_end: ClassVar = "encoder"
    fmllr: ClassVar = False

    step: Literal["tandem"]
    iterations: int = key(16, PASSES, gt=0, le=limits.PASSES)
    dimensions: int = key(40, DIMENSIONS, gt=0)

    def passes(self, lineage: Lineage) -> int:
        """The timer needs an alignment and one pass."""
        return super().passes(lineage) + 2

    def run(self, context: "Context") -> Trained:
        from mixphone.decode.hmm.recogniser import Gmm
        from mixphone.gmm.adaptation import Splicing
        from mixphone.gmm.timer import train_timer

        trainer, encoder = self.trainer(context, source := self.gmm(context)), context.encoder
        encoded = context.features("train", encoder).only(trainer.speech.transcripts)
        whole_frames = Splicing(encoded[next(iter(encoded.spans))].shape[1], context=0, every=2)
        trainer.beam = replace(source, encoder=encoder).beam(self.beam)
        gmm = self.with_lda_mllt(trainer, source, encoded, whole_frames, self.dimensions)
        timer = Gmm(*train_timer(trainer, gmm.acoustic, encoded, whole_frames), encoder=encoder)
        return trained(replace(gmm, encoder=encoder, timer=timer), trainer)


@register
class Mmi(Estimating):
    """Trains the Gaussians of `from` further, by boosted MMI on lattices of the training speech."""

    version: ClassVar = 2

    step: Literal["mmi"]
    iterations: int = key(4, "The number of updates.", gt=0, le=limits.PASSES)
    boost: float = key(0.1, "A competing path gains this much for each wrong frame.", ge=0)
    prior: float = key(100.0, "A Gaussian's last value counts as so many frames.", gt=0)

    def estimate(self, trainer: "Trainer", source: "AcousticModel") -> "AcousticModel":
        from mixphone.training.mmi import boosted_mmi

        return boosted_mmi(trainer, source, self.iterations, self.boost, self.prior)


@register
class Adapt(Aligning):
    """Adapts the means of `from` to each language, to a set, or to each speaker."""

    step: Literal["adapt"]
    method: Method = key("baum-welch", METHOD)
    to: Literal["language", "set", "speaker"] = key(
        REQUIRED,
        "`language` adapts a copy for each language, by MAP. `set` adapts one model, by MLLR and "
        "MAP. `speaker` does that for each dev and test speaker, on half of their utterances.",
    )
    set: Name = key("adapt", "The set to adapt to, unless `to` is `speaker`.")
    utterances: int | None = key(None, "The most utterances to take of each language.", gt=0)
    prior: float = key(10.0, "In MAP, the old mean counts as so many frames.", gt=0)
    iterations: int = key(
        2, "The passes of MAP for `language`, or else those of MLLR.", gt=0, le=limits.PASSES
    )

    @property
    def per_speaker(self) -> bool:
        return self.to == "speaker"

    @property
    def speech(self) -> str:
        return "train" if self.per_speaker else self.set

    @property
    def trains(self) -> bool:
        return False

    def faults(self, lineage: Lineage) -> Iterator[str]:
        yield from super().faults(lineage)
        if self.per_speaker and any(step.target for step in lineage.steps):
            yield "` cannot have a `target`, since it is adapted to each test speaker"

    def run(self, context: "Context") -> Trained:
        from mixphone.gmm.adaptation import adapt_to_languages, adapt_to_speaker
        from mixphone.recipe.steps.context import Diagnostics
        from mixphone.training.gmm import retrained, transform_features

        source = self.gmm(context)
        if self.per_speaker:  # the decoding job adapts it
            return Trained(source)
        trainer = self.trainer(context, source)
        speakers = transform_features(source, trainer)
        adapt = adapt_to_languages if self.to == "language" else adapt_to_speaker
        model = adapt(trainer, source.acoustic, self.prior, self.iterations)
        # One model for the set keeps the merged units, so `recover` may still follow.
        merging = context.built(self.source).diagnostics.merging if self.to == "set" else None
        return trained(retrained(source, model, speakers), trainer, Diagnostics(merging))
