"""The steps that change the search and leave the Gaussians alone: they join monolingual models,
favour a language, or bring a language model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import model_validator

from mixphone.recipe.steps.base import Dependencies, Lineage, Step, Trained, register
from mixphone.recipe.steps.estimating import Aligning, hmm
from mixphone.recipe.steps.networks import piece_faults
from mixphone.recipe.values import REQUIRED, Counts, Name, Numbers, Orders, key

if TYPE_CHECKING:
    import numpy as np

    from mixphone.decode.hmm.recogniser import HmmRecogniser
    from mixphone.evaluate.tuning import Sweep
    from mixphone.lang.lexicon.lexicon import Lexicon
    from mixphone.lang.lm.kneser_ney import Text
    from mixphone.lang.lm.ngram import NGramModel
    from mixphone.multilingual.bias import Estimates
    from mixphone.recipe.steps.context import Built, Context

# The weights of the guest languages that `balance` tries on dev.
WEIGHTS = {
    "frame": (-6, -4, -3, -2, -1, -0.5, 0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6),
    "word": (-1, 0, 1, 2, 3, 4, 6, 8, 11),
}


@register
class Join(Step):
    """Joins systems that were trained apart into one decoder (Ma, Guan and Li)."""

    takes: ClassVar = ("gmm",)
    fmllr: ClassVar = False

    step: Literal["join"]
    others: dict[Name, Name] = key(
        REQUIRED,
        "The system of each language that `from` does not serve.",
        alias="with",
        min_length=1,
    )
    silence: Literal["own", "shared"] = key(
        "shared", "Pauses have each system's own silence, or a mixture of all of them."
    )

    @property
    def sources(self) -> list[str]:
        return [self.source, *self.others.values()] if self.source else []

    @property
    def trains(self) -> bool:
        return False

    @property
    def languages(self) -> list[str]:
        return [*super().languages, *self.others]

    def inputs(self, lineage: Lineage) -> Dependencies:
        return Dependencies(self.sources)

    def faults(self, lineage: Lineage) -> Iterator[str]:
        behind = {lineage.systems[name].step for name in lineage.ancestors}
        if behind & {"lda", "sat", "tandem", "join"}:
            yield "` cannot join what comes from `lda`, `sat`, `tandem` or `join`; join first"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        import numpy as np

        from mixphone.decode.hmm.recogniser import Gmm
        from mixphone.multilingual.bias import join

        names = list(dict.fromkeys(self.sources))
        owners = (self.others.get(phone.language, names[0]) for phone in context.lexicon.phones)
        models = [hmm(context.built(name)).acoustic for name in names]
        owner = np.array(list(map(names.index, owners)))
        return Trained(Gmm(join(models, owner, self.silence == "own")))


class SteeringStep(Aligning):
    """A step that favours some languages in the search, and tries its settings on dev."""

    takes: ClassVar = ("gmm", "hybrid")
    steers: ClassVar = True

    def inputs(self, lineage: Lineage) -> Dependencies:
        return super().inputs(lineage)._replace(guests=True, dev=True)

    def faults(self, lineage: Lineage) -> Iterator[str]:
        yield from lineage.guest_faults()
        yield from super().faults(lineage)

    def sections(self, built: "Built") -> Iterator[object]:
        from mixphone.evaluate.report.methods import Steering

        if sweep := built.diagnostics.sweep:
            system, estimates = hmm(built), built.diagnostics.estimates
            yield Steering(built.name, system.bias, system.boost, sweep, estimates)


def guest_mask(context: "Context") -> "np.ndarray":
    """Return whether each language is a guest, after a first place for no language."""
    import numpy as np

    return np.isin(["", *context.lexicon.languages], context.guests)


def sweep(context: "Context", setting: str, variants: Mapping[float, "HmmRecogniser"]) -> "Sweep":
    """Return the errors on dev of each variant of one system. They share its first pass."""
    from mixphone.decode.hmm.recogniser import Engine
    from mixphone.evaluate.tuning import Sweep
    from mixphone.progress import progress

    base, dev = next(iter(variants.values())), context.dev()
    inputs = context.dev_inputs(base, oracle=bool(base.boost and base.boost.detector == "oracle"))
    results = Engine(base, dev.search).compare(inputs, list(variants.values()))
    hypotheses: dict[float, dict] = {value: {} for value in variants}
    for name, found in progress(results, f"{context.name} {setting}", len(inputs), "utt"):
        for value, lattice in zip(variants, found, strict=True):
            hypotheses[value][name] = lattice.words(dev.weights)
    return Sweep.of(setting, hypotheses, dev.references, dev.tokens)


@register
class Balance(SteeringStep):
    """Gives each language a weight in the search, against its models' bias (Ma, Guan and Li)."""

    step: Literal["balance"]
    weight: Literal["common", "likelihood", "equivalent", "dev"] | dict[Name, float] = key(
        "common",
        "An [estimate](multilingual.md) from training speech, the best on dev, or `{en: 1.5}`.",
    )
    per: Literal["frame", "word"] = key("frame", "What the weight is added to.")
    epsilon: float = key(
        4.0, "Equivalent phones score each other's frames within this log-likelihood.", gt=0
    )

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.per == "word" and self.weight in ("common", "likelihood", "equivalent"):
            raise ValueError("with `per: word`, set `weight: dev` or give the weights")
        return self

    @property
    def languages(self) -> list[str]:
        return [*super().languages, *(self.weight if isinstance(self.weight, dict) else ())]

    def run(self, context: "Context") -> Trained:
        import numpy as np

        from mixphone.multilingual.bias import Bias
        from mixphone.recipe.steps.context import Diagnostics

        source, guest = hmm(context.built(self.source)), guest_mask(context)
        codes = context.lexicon.languages
        old = source.bias or Bias.none(len(codes))

        def weighted(weight: np.ndarray) -> "HmmRecogniser":
            return replace(source, bias=old._replace(**{self.per: weight}))

        estimates = self._estimates(context, source) if self.per == "frame" else None
        values = [*WEIGHTS[self.per], *(estimates.for_guests(guest).values() if estimates else ())]
        variants = {float(value): weighted(value * guest) for value in values}
        tried = sweep(context, f"weight on each {self.per}", variants)
        if isinstance(self.weight, dict):
            chosen = np.array([self.weight.get(code, 0.0) for code in ("", *codes)])
        else:
            chosen = tried.best * guest if self.weight == "dev" else getattr(estimates, self.weight)
        if estimates and self.weight == "equivalent" and not len(estimates.pairs):
            where = f"systems.{context.name}"
            context.problems.warn(where, "no phones are equivalent", "raise its `epsilon`")
        return Trained(weighted(chosen), Diagnostics(estimates=estimates, sweep=tried))

    def _estimates(self, context: "Context", source: "HmmRecogniser") -> "Estimates":
        from mixphone.gmm.training_set import phone_languages
        from mixphone.multilingual.bias import estimate
        from mixphone.training.gmm import transform_features

        transform_features(source, trainer := self.trainer(context, source, "train"))
        model, languages = source.acoustic, phone_languages(context.lexicon)
        paths, matrix = trainer.align(model), trainer.speech.features.matrix
        return estimate(model, paths, matrix, languages, self.epsilon)


@register
class Boost(SteeringStep):
    """Decodes again, favouring a guest language in frames that seem to be in it (Yeh and Lee)."""

    version: ClassVar = 2
    chosen_on_dev: ClassVar = ("beta",)

    step: Literal["boost"]
    posterior: Literal[
        "posteriorgram", "mfcc_network", "mfcc_gmm", "first_pass", "hybrid", "oracle"
    ] = key("posteriorgram", "What tells a frame's language. An `oracle` reads the transcripts.")
    alpha: Numbers = key([0, 0.25, 0.5, 1, 2, 4], "The boost's strengths. Dev chooses one.")
    beta: Numbers = key([0.01], "The power that blurs the posteriorgram.")
    context: int = key(
        0, "The detector also sees the mean of so many frames on each side.", ge=0, le=100
    )
    equal_priors: bool | None = key(
        None, "A network ignores how rare the guests are. By default only `mfcc_network` does."
    )
    set: Name = key("train", "The set that the detector learns from.")

    @property
    def speech(self) -> str:
        return self.set

    @property
    def oracle(self) -> bool:
        return self.posterior == "oracle"

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if self.posterior == "hybrid" and lineage.before("makes") != "hybrid":
            yield ".posterior` needs a `hybrid` system in `from`"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.multilingual import boost
        from mixphone.recipe.steps.context import Diagnostics
        from mixphone.training.gmm import train_detector

        source, guest = hmm(context.built(self.source)), guest_mask(context)
        untrained = boost.LanguageBoost(
            self.posterior, guest, beta=self.beta[0], context=self.context
        )
        trainer, search = self.trainer(context, source, self.set), context.dev().search
        equal = self.posterior == "mfcc_network" if self.equal_priors is None else self.equal_priors
        detector = train_detector(untrained, source, search, trainer, equal, self.set == "train")
        variants = {a: replace(source, boost=replace(detector, alpha=a)) for a in self.alpha}
        tried = sweep(context, "α", variants) if len(variants) > 1 else None
        return Trained(variants[tried.best if tried else self.alpha[0]], Diagnostics(sweep=tried))


@register
class Lm(Step):
    """Gives `from` its own n-grams, estimated from the training text and `lm.text`."""

    version: ClassVar = 2
    steers: ClassVar = True
    chosen_on_dev: ClassVar = ("order", "pieces")

    step: Literal["lm"]
    order: Orders = key([3], "The order of the n-grams.")
    pieces: Counts | None = key(
        None, "Cut words into about so many different pieces, to spell [new words](language.md)."
    )
    whole: int | None = key(None, "A word that the text has so often is not cut.", gt=1)

    def inputs(self, lineage: Lineage) -> Dependencies:
        return Dependencies(self.sources, text=True)

    def faults(self, lineage: Lineage) -> Iterator[str]:
        yield from piece_faults(lineage)
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        return Trained(context.built(self.source).recogniser, words=self.words(context.text()))

    def words(self, text: "Text") -> "tuple[Lexicon, NGramModel]":
        from mixphone.lang.lm.subwords import cut_into_pieces

        if self.pieces:
            text = cut_into_pieces(text, self.pieces[0], self.whole)
        return text.lexicon, text.ngrams(self.order[0])
