"""Monophones from a flat start."""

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
from mixphone.recipe.steps.phone_sharing import PhoneSharing, unshared_states
from mixphone.recipe.values import REQUIRED, Name, Sizes, count, key

if TYPE_CHECKING:
    from mixphone.audio.store import Features
    from mixphone.decode.hmm.recogniser import Gmm
    from mixphone.gmm.alignment import Paths
    from mixphone.gmm.em import Trainer, Transform
    from mixphone.gmm.feature_training import Splicing
    from mixphone.gmm.model import AcousticModel
    from mixphone.recipe.steps.context import Built, Context


# MERGED from mono


@register
class Mono(PhoneSharing):
    """Monophones from a flat start; with `from`, in that system's units."""

    starts: ClassVar = True
    makes: ClassVar = "gmm"
    front_end: ClassVar = "mfcc"
    fmllr: ClassVar = False

    step: Literal["mono"]
    method: Method = key("baum-welch", METHOD)
    iterations: int = key(24, f"{PASSES}, after those of the flat start", gt=0, le=limits.PASSES)
    states: Sizes | None = key(None, "tie states bottom-up to this size")
    gaussians: int | None = key(None, "the most in all; by default it follows the data", gt=0)

    def passes(self, lineage: Lineage) -> int:
        return len(FLAT_START) + self.iterations

    def run(self, context: "Context") -> Trained:
        """Train language-dependent (LD) monophones. `share: ipa` shares phones by symbol, and
        `states` adds state-level tying (ST)."""
        from mixphone.decode.hmm.recogniser import Gmm
        from mixphone.gmm.monophones import flat_start, grow_mixtures
        from mixphone.multilingual.tying import tie_states

        trainer = self.trainer(context, None)  # a flat start needs MFCCs
        model = flat_start(
            trainer, self.gmm(context).acoustic.unit if self.source else context.unit
        )
        if self.states:
            model = tie_states(model, count(self.states[0], unshared_states(trainer)))
        usual = min(trainer.speech.frames // 200, 8 * model.states)
        gaussians = self.gaussians or (self.per_state or 0) * model.states or usual
        return trained(Gmm(grow_mixtures(trainer, model, gaussians, self.iterations)), trainer)


# MERGED from triphones
# What the steps that grow a decision tree share.

PER_STATE = 8


def usual_size(frames: float) -> tuple[int, int]:
    """States and Gaussians of a tree: 1,500 and 12,000 for two hours of speech."""
    states = max(round(1500 * (frames / 720_000) ** 0.75), 1)
    return states, PER_STATE * states


class Triphones(PhoneSharing):
    """Keys of the steps that grow a tree. It stops at the first of its three limits."""

    iterations: int = key(24, PASSES, gt=0, le=limits.PASSES)
    states: Sizes | None = key(None, "the most tied states; by default it follows the data")
    gaussians: int | None = key(
        None, "the most in all; a state gets one for 20 frames at most", gt=0
    )
    tree: Literal["conventional", "global"] = key("conventional", "one root a phone, or one in all")
    min_gain: float = key(300.0, "the least gain in log-likelihood for a split", ge=0)
    min_occupancy: float = key(50.0, "the fewest frames in a state", ge=0)
    trees: int = key(
        1, "2 trains a third of the Gaussians, and grows the tree again", ge=1, le=2, alias="passes"
    )
    word_position: bool = key(True, "the tree may ask whether a phone begins or ends its word")

    def passes(self, lineage: Lineage) -> int:
        """An alignment for each tree, and one before them for a source's fMLLR transforms."""
        return bool(lineage.before("fmllr")) + self.trees * (1 + self.iterations)

    def estimate(
        self,
        trainer: "Trainer",
        source: "AcousticModel",
        paths: "Paths | None" = None,
        transform: "Transform | None" = None,
    ) -> "AcousticModel":
        from mixphone.audio.augment import original
        from mixphone.gmm.trees import Stopping
        from mixphone.gmm.triphones import train_triphones

        names = trainer.speech.transcripts
        copies = len(names) / len(set(map(original, names)))  # which bring no new contexts
        _, usual = usual_size(trainer.speech.frames / copies)
        states = count(self.states[0], unshared_states(trainer)) if self.states else 0
        states = states or max((self.gaussians or usual) // (self.per_state or PER_STATE), 1)
        gaussians = self.gaussians or (self.per_state or 0) * states or usual
        stopping = Stopping(states, copies * self.min_gain, copies * self.min_occupancy)
        settings = (gaussians, self.iterations, self.trees, self.word_position)
        return train_triphones(trainer, source, self.tree, stopping, *settings, paths, transform)

    def with_lda_mllt(
        self,
        trainer: "Trainer",
        source: "Gmm",
        features: "Features",
        splicing: "Splicing",
        size: int,
    ) -> "Gmm":
        """On `features`, projected to `size` dimensions, from the alignment of `source`."""
        from mixphone.decode.hmm.recogniser import Gmm
        from mixphone.gmm.feature_training import LdaMllt

        source.transform_features(trainer)
        paths = trainer.paths(source.acoustic)
        trainer.set_features(features)
        transform = LdaMllt(trainer, paths, source.acoustic.states, splicing, size)
        model = self.estimate(trainer, source.acoustic, paths, transform)
        return Gmm(model, transform.projection)

    def sections(self, built: "Built") -> Iterator[object]:
        from mixphone.decode.hmm.recogniser import Gmm
        from mixphone.evaluate.report.tree import GlobalTree

        yield from super().sections(built)
        if self.tree == "global" and isinstance(built.recogniser, Gmm):
            model = built.recogniser.acoustic
            yield GlobalTree(built.name, model.tree, built.lexicon.phones, model.unit)


# MERGED from tree
# Tied-state triphones, with a tree for each phone or one global tree.


@register
class Tree(Triphones):
    """Tied-state triphones, from the alignment, units and transforms of `from`."""

    step: Literal["tree"]

    def passes(self, lineage: Lineage) -> int:
        return super().passes(lineage) + FIRST_PASS_MODEL * bool(lineage.before("fmllr"))


# MERGED from lda
# Triphones on features projected by LDA+MLLT.


@register
class Lda(Triphones):
    """Triphones on spliced frames, with LDA and MLLT."""

    fmllr: ClassVar = False

    step: Literal["lda"]
    context: int = key(3, "frames spliced on each side", ge=0, le=15)
    dimensions: int = key(40, "the most that LDA keeps", gt=0)

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if lineage.before("front_end") == "encoder":
            yield "` comes from `tandem`, which has LDA already; use `tandem` again"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.audio.mfcc import CEPSTRA
        from mixphone.gmm.feature_training import Splicing

        trainer = self.trainer(context, source := self.gmm(context))
        projection = (trainer.speech.features, Splicing(CEPSTRA, self.context), self.dimensions)
        return trained(self.with_lda_mllt(trainer, source, *projection), trainer)


# MERGED from sat
# Speaker adaptive training (SAT).


@register
class Sat(Triphones):
    """Triphones with an fMLLR transform for each speaker, in training and in decoding."""

    fmllr: ClassVar = True

    step: Literal["sat"]
    prior: float = key(200.0, "frames' worth of the transform that a speaker starts from", gt=0)
    rounds: int = key(
        1, "passes of the decoder before the last, each to refit transforms", gt=0, le=limits.PASSES
    )

    def passes(self, lineage: Lineage) -> int:
        return super().passes(lineage) + FIRST_PASS_MODEL

    def run(self, context: "Context") -> Trained:
        from mixphone.decode.hmm.recogniser import Gmm
        from mixphone.gmm.feature_training import SpeakerTransforms
        from mixphone.gmm.fmllr import SatModel

        trainer = self.trainer(context, source := self.gmm(context))
        speakers = source.transform_features(trainer) or SpeakerTransforms(trainer, self.prior)
        paths, speakers.prior = trainer.paths(source.acoustic), self.prior
        speakers(source.acoustic, paths)
        model = self.estimate(trainer, source.acoustic, paths, speakers)
        assert speakers.known is not None
        sat = SatModel(speakers.unadapted(model), speakers.known, self.prior, self.rounds)
        return trained(Gmm(model, source.projection, sat, encoder=source.encoder), trainer)


# MERGED from tandem
# Triphones on a pretrained encoder's features.


@register
class Tandem(Triphones):
    """Triphones on the recipe's pretrained `encoder`, with LDA and MLLT."""

    front_end: ClassVar = "encoder"
    fmllr: ClassVar = False

    step: Literal["tandem"]
    iterations: int = key(16, PASSES, gt=0, le=limits.PASSES)
    dimensions: int = key(40, "the most that LDA keeps", gt=0)

    def run(self, context: "Context") -> Trained:
        from mixphone.gmm.feature_training import Splicing

        trainer, encoder = self.trainer(context, source := self.gmm(context)), context.encoder
        encoded = context.features("train", encoder).only(trainer.speech.transcripts)
        whole_frames = Splicing(encoded[next(iter(encoded.spans))].shape[1], context=0, every=2)
        trainer.beam = replace(source, encoder=encoder).beam(self.beam)
        gmm = self.with_lda_mllt(trainer, source, encoded, whole_frames, self.dimensions)
        return trained(replace(gmm, encoder=encoder), trainer)


# MERGED from mmi
# Discriminative training by maximum mutual information (MMI).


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
        from mixphone.training.mmi import boosted_mmi

        options = DecoderOptions(
            lm_weight=12.0, beam=160.0, word_beam=90.0, lattice_beam=70.0, max_active=700
        )
        return boosted_mmi(trainer, source, options, self.iterations, self.boost, self.prior)


# MERGED from adapt
# Adapting the means by MLLR and MAP.


@register
class Adapt(Aligning):
    """The means of `from`, adapted."""

    step: Literal["adapt"]
    method: Method = key("baum-welch", METHOD)
    to: Literal["language", "set", "speaker"] = key(
        REQUIRED,
        "a copy for each language, by MAP; one for the set, by MLLR and MAP; or the same for each "
        "dev and test speaker, from half of their utterances",
    )
    set: Name = key("adapt", "the speech to adapt to, unless `to` is `speaker`")
    utterances: int | None = key(None, "the most of each language", gt=0)
    prior: float = key(10.0, "frames' worth of the old mean", gt=0)
    iterations: int = key(2, "passes of MAP, or of MLLR before one of MAP", gt=0, le=limits.PASSES)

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
        if self.per_speaker and any(one.target for one in lineage.steps):
            yield "` cannot have a `target`, since it is adapted to each test speaker"

    def run(self, context: "Context") -> Trained:
        from mixphone.gmm.adaptation import adapt_to_languages, adapt_to_speaker
        from mixphone.recipe.steps.context import Diagnostics

        source = self.gmm(context)
        if self.per_speaker:  # each speaker's turn comes in decoding
            return Trained(source)
        trainer = self.trainer(context, source)
        speakers = source.transform_features(trainer)
        how = adapt_to_languages if self.to == "language" else adapt_to_speaker
        model = how(trainer, source.acoustic, self.prior, self.iterations)
        # One copy for the set keeps the merged units, so `recover` may still follow.
        merging = context.built(self.source).diagnostics.merging if self.to == "set" else None
        return trained(source.retrained(model, speakers), trainer, Diagnostics(merging))
