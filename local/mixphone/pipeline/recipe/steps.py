"""The steps that a system may take, and their keys."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from mixphone.limits import PASSES
from mixphone.pipeline.recipe.values import (
    REQUIRED,
    Clusters,
    Counts,
    Input,
    Name,
    Numbers,
    Orders,
    Section,
    Shares,
    Sizes,
    key,
)

Method = Literal["baum-welch", "viterbi"]
Sharing = Literal["ipa", "likelihood", "kl"]
_METHOD = "how the training speech is aligned"
_PASSES = "passes of EM"
_SET = "the speech to learn from; any but `train` is learnt by MLLR and MAP"
_ON_TRAIN = f"{_PASSES} on `train`; another set has two of MLLR and one of MAP"
_SHARE = "which phones are [trained as one](sharing.md)"


class Step(Section):
    """Keys of every step."""

    source: Name | None = key(None, "the earlier system; only `mono` can do without", alias="from")
    method: Method = key("viterbi", _METHOD)
    beam: float = key(120.0, "for aligning the training speech", gt=0)
    minutes: dict[Name, NonNegativeFloat] | None = key(
        None, "the most training speech of a language, as in `{it: 5, es: 0}`; inherited"
    )
    target: Name | None = key(None, "test on this language's utterances and words alone; inherited")
    augmented: bool | None = key(None, "learn from the copies under `augment` too; inherited")


class Estimating(Step):
    """Keys of the steps that estimate Gaussians."""

    variance_floor: float = key(0.01, "as a share of the variance of all frames", gt=0, lt=1)
    smoothing: float = key(20.0, "frames' worth of the typical variance in each Gaussian's", ge=0)


class Training(Estimating):
    """Keys of the steps that can share phones."""

    per_state: int | None = key(None, "the most Gaussians in a state, and by default the aim", gt=0)
    share: Sharing | None = key(None, _SHARE)
    clusters: Clusters | None = key(None, "the units to leave: a size, or by default `ipa`")
    within_language: bool = key(True, "two phones of one language may merge")
    mapping: Input | None = key(None, "your own table of units")

    @model_validator(mode="after")
    def _measurable(self) -> Self:
        measures = self.share in ("likelihood", "kl")
        if measures and self.source is None:
            raise ValueError(f"`share: {self.share}` measures an earlier system; add `from`")
        if self.clusters and not measures:
            raise ValueError("`clusters` goes with `share: likelihood` or `share: kl`")
        return self


class Mono(Training):
    """Monophones from a flat start; with `from`, in that system's units."""

    step: Literal["mono"]
    method: Method = key("baum-welch", _METHOD)
    iterations: int = key(24, f"{_PASSES}, after those of the flat start", gt=0, le=PASSES)
    states: Sizes | None = key(None, "tie states bottom-up to this size")
    gaussians: int | None = key(None, "the most in all; by default it follows the data", gt=0)


class Cluster(Training):
    """The monophones of `from`, tied model by model."""

    step: Literal["cluster"]
    method: Method = key("baum-welch", _METHOD)
    iterations: int = key(4, _PASSES, gt=0, le=PASSES)
    share: Sharing = key("likelihood", _SHARE)


class Triphones(Training):
    """Keys of the steps that grow a tree. It stops at the first of its three limits."""

    iterations: int = key(24, _PASSES, gt=0, le=PASSES)
    states: Sizes | None = key(None, "the most tied states; by default it follows the data")
    gaussians: int | None = key(
        None, "the most in all; a state gets one for 20 frames at most", gt=0
    )
    tree: Literal["conventional", "global"] = key("conventional", "one root a phone, or one in all")
    min_gain: float = key(300.0, "the least gain in log-likelihood for a split", ge=0)
    min_occupancy: float = key(50.0, "the fewest frames in a state", ge=0)
    passes: int = key(1, "2 trains a third of the Gaussians, and grows the tree again", ge=1, le=2)
    word_position: bool = key(True, "the tree may ask whether a phone begins or ends its word")


class Tree(Triphones):
    """Tied-state triphones, from the alignment, units and transforms of `from`."""

    step: Literal["tree"]


class Lda(Triphones):
    """Triphones on spliced frames, with LDA and MLLT."""

    step: Literal["lda"]
    context: int = key(3, "frames spliced on each side", ge=0, le=15)
    dimensions: int = key(40, "the most that LDA keeps", gt=0)


class Tandem(Triphones):
    """Triphones on the recipe's pretrained `encoder`, with LDA and MLLT."""

    step: Literal["tandem"]
    iterations: int = key(16, _PASSES, gt=0, le=PASSES)
    dimensions: int = key(40, "the most that LDA keeps", gt=0)


class Hybrid(Step):
    """A small network on the encoder, which scores the states of a tandem system."""

    step: Literal["hybrid"]
    hidden: int = key(1024, "units in its hidden layer", gt=0, le=16384)
    dropout: float = key(0.1, "the share of inputs and units left out in training", ge=0, le=0.9)
    epochs: Counts = key(
        [4, 4], "the most in each round; between rounds the network realigns the speech"
    )


class Sat(Triphones):
    """Triphones with an fMLLR transform for each speaker, in training and in decoding."""

    step: Literal["sat"]
    prior: float = key(200.0, "frames' worth of the transform that a speaker starts from", gt=0)
    rounds: int = key(
        1, "passes of the decoder before the last, each to refit transforms", gt=0, le=PASSES
    )


class Mmi(Estimating):
    """Boosted MMI on lattices of the training speech."""

    step: Literal["mmi"]
    iterations: int = key(4, "updates", gt=0, le=PASSES)
    boost: float = key(0.1, "a rival's gain for each wrong frame", ge=0)
    prior: float = key(100.0, "frames' worth of the last value of each Gaussian", gt=0)


class Tie(Estimating):
    """Phonetically tied mixtures: the states of one centre phone share a pool of Gaussians."""

    step: Literal["tie"]
    per_phone: int = key(128, "Gaussians in each pool", gt=0)
    iterations: int = key(8, _PASSES, gt=0, le=PASSES)


class Adapt(Step):
    """The means of `from`, adapted."""

    step: Literal["adapt"]
    method: Method = key("baum-welch", _METHOD)
    to: Literal["language", "set", "speaker"] = key(
        REQUIRED,
        "a copy for each language, by MAP; one for the set, by MLLR and MAP; or the same for each "
        "dev and test speaker, from half of their utterances",
    )
    set: Name = key("adapt", "the speech to adapt to, unless `to` is `speaker`")
    utterances: int | None = key(None, "the most of each language", gt=0)
    prior: float = key(10.0, "frames' worth of the old mean", gt=0)
    iterations: int = key(2, "passes of MAP, or of MLLR before one of MAP", gt=0, le=PASSES)


class Merge(Estimating):
    """Each weak unit is [tied](guests.md) to its nearest strong one."""

    step: Literal["merge"]
    level: Literal["model", "state", "gaussian"] = key("gaussian", "the units")
    weak: Literal["language", "occupancy"] = key("language", "those of guests, or of few frames")
    threshold: Numbers | None = key(None, "frames; by default as many are weak as the guests have")
    share: Shares | None = key(None, "of the weak units; by default 30%, 80% or 100%, by level")
    by: Literal["distance", "ipa"] = key("distance", "`ipa` ties whole phones with one symbol")
    set: Name = key("train", _SET)
    iterations: int = key(4, _ON_TRAIN, gt=0, le=PASSES)

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.weak == "occupancy" and (self.level == "model" or self.by == "ipa"):
            raise ValueError("whole models are weak by language only; remove `weak`")
        if self.threshold and self.weak != "occupancy":
            raise ValueError("`threshold` goes with `weak: occupancy`")
        return self


class Recover(Estimating):
    """The merged units of `from` part again, and each learns from its own speech."""

    step: Literal["recover"]
    prior: float = key(20.0, "frames' worth of the merged value of each Gaussian", ge=0)
    set: Name = key("train", _SET)
    iterations: int = key(
        2, f"{_PASSES}; on another set, of MLLR before one of MAP", gt=0, le=PASSES
    )


class Join(Step):
    """One decoder for systems that were trained apart."""

    step: Literal["join"]
    others: dict[Name, Name] = key(
        REQUIRED,
        "the system for each language that `from` does not serve",
        alias="with",
        min_length=1,
    )
    silence: Literal["own", "shared"] = key("own", "each system's own, or a mixture of them all")


class Balance(Step):
    """A weight for each language inside the search."""

    step: Literal["balance"]
    weight: Literal["common", "likelihood", "equivalent", "dev"] | dict[Name, float] = key(
        "common",
        "[estimated](guests.md) from training speech, chosen on dev, or as in `{en: 1.5}`",
    )
    per: Literal["frame", "word"] = key("frame", "what the weight is added to")
    epsilon: float = key(4.0, "how closely equivalent phones score each other's frames", gt=0)

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.per == "word" and self.weight in ("common", "likelihood", "equivalent"):
            raise ValueError("with `per: word`, set `weight: dev` or give the weights")
        return self


class Boost(Step):
    """A second pass that favours a guest language in the frames that seem to be in it."""

    step: Literal["boost"]
    posterior: Literal[
        "posteriorgram", "mfcc_network", "mfcc_gmm", "first_pass", "hybrid", "oracle"
    ] = key("posteriorgram", "what tells a frame's language; an `oracle` reads the transcripts")
    alpha: Numbers = key([0, 0.25, 0.5, 1, 2, 4], "the boost's strength, of which dev chooses one")
    beta: Numbers = key([0.01], "the power that blurs the posteriorgram")
    context: int = key(0, "frames on each side over which it is averaged too", ge=0, le=100)


class Lm(Step):
    """`from`, with n-grams estimated from the training text and `lm.text`."""

    step: Literal["lm"]
    order: Orders = key([3], "of the n-grams")
    pieces: Counts | None = key(
        None, "cut words into about so many pieces, to spell [new words](language.md)"
    )


AnyStep = Annotated[
    Mono
    | Cluster
    | Tree
    | Lda
    | Tandem
    | Hybrid
    | Sat
    | Mmi
    | Tie
    | Adapt
    | Merge
    | Recover
    | Join
    | Balance
    | Boost
    | Lm,
    Field(discriminator="step"),
]
