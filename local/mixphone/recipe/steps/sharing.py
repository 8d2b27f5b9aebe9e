"""Model-level tying (MT) of monophones, after Harju and colleagues."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import model_validator

from mixphone import limits
from mixphone.gmm.schedules import Pass
from mixphone.recipe.steps.base import Dependencies, Lineage, Trained, register
from mixphone.recipe.steps.estimating import (
    METHOD,
    PASSES,
    SET,
    Estimating,
    Method,
    fmllr_passes,
    trained,
)
from mixphone.recipe.steps.phone_sharing import SHARE, PhoneSharing, Share
from mixphone.recipe.values import Name, Numbers, Shares, key

if TYPE_CHECKING:
    from mixphone.gmm.em import Trainer
    from mixphone.gmm.model import AcousticModel
    from mixphone.multilingual.merging import Merging
    from mixphone.recipe.steps.context import Built, Context


# MERGED from cluster


@register
class Cluster(PhoneSharing):
    """The monophones of `from`, tied model by model."""

    chosen_on_dev: ClassVar = ("clusters",)

    step: Literal["cluster"]
    method: Method = key("baum-welch", METHOD)
    iterations: int = key(4, PASSES, gt=0, le=limits.PASSES)
    share: Share = key("likelihood", SHARE)

    def passes(self, lineage: Lineage) -> int:
        return self.iterations + fmllr_passes(lineage)

    def estimate(self, trainer: "Trainer", source: "AcousticModel") -> "AcousticModel":
        from mixphone.multilingual.tying import tie_models

        model = tie_models(source, source.unit, self.per_state or source.scorer.largest)
        return trainer.run(model, [Pass()] * self.iterations)


# MERGED from tie
# Phonetically tied mixtures, the first structure of Ma, Guan and Li.

SETTLING = [Pass(realign=False)] * 3  # before the light components go


@register
class Tie(Estimating):
    """Phonetically tied mixtures: the states of one centre phone share a pool of Gaussians."""

    step: Literal["tie"]
    per_phone: int = key(128, "Gaussians in each pool", gt=0)
    iterations: int = key(8, PASSES, gt=0, le=limits.PASSES)

    def passes(self, lineage: Lineage) -> int:
        return 1 + len(SETTLING) + self.iterations + fmllr_passes(lineage)

    def estimate(self, trainer: "Trainer", source: "AcousticModel") -> "AcousticModel":
        from mixphone.gmm.triphones import seen_contexts
        from mixphone.multilingual.merging import main_phones
        from mixphone.multilingual.tying import tie_mixtures, without_light_components

        paths = trainer.paths(source)
        phone, occupancy = main_phones(source, *seen_contexts(trainer, paths))
        model = tie_mixtures(source, source.unit[phone], occupancy, self.per_phone)
        model = trainer.run(model, SETTLING, paths=paths)
        return trainer.run(without_light_components(model), [Pass()] * self.iterations)


# MERGED from merge
# Merging weak units with strong ones, after Yeh and Lee.

PUBLISHED_SHARES = {"model": 0.3, "state": 0.8, "gaussian": 1.0}


@register
class Merge(Estimating):
    """Each weak unit is [tied](guests.md) to its nearest strong one."""

    version: ClassVar = 2
    chosen_on_dev: ClassVar = ("share", "threshold")

    step: Literal["merge"]
    level: Literal["model", "state", "gaussian"] = key("gaussian", "the units")
    weak: Literal["language", "occupancy"] = key("language", "those of guests, or of few frames")
    threshold: Numbers | None = key(None, "frames; by default as many are weak as the guests have")
    share: Shares | None = key(None, "of the weak units; by default 30%, 80% or 100%, by level")
    by: Literal["distance", "ipa"] = key("distance", "`ipa` ties whole phones with one symbol")
    unseen: bool = key(True, "at `level: model`, merge triphones that training never saw too")
    set: Name = key("train", SET)
    adapt_first: bool = key(True, "with another `set`, measure distances after adapting to it")
    iterations: int = key(
        4,
        f"{PASSES} on `train`; another set has two of MLLR and one of MAP",
        gt=0,
        le=limits.PASSES,
    )

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if self.weak == "occupancy" and (self.level == "model" or self.by == "ipa"):
            raise ValueError("whole models are weak by language only; remove `weak`")
        if self.threshold and self.weak != "occupancy":
            raise ValueError("`threshold` goes with `weak: occupancy`")
        return self

    @property
    def speech(self) -> str:
        return self.set

    def inputs(self, lineage: Lineage) -> Dependencies:
        return super().inputs(lineage)._replace(guests=True)

    def passes(self, lineage: Lineage) -> int:
        return 1 + self.iterations + fmllr_passes(lineage) if self.set == "train" else 0

    def faults(self, lineage: Lineage) -> Iterator[str]:
        yield from lineage.guest_faults() if self.weak == "language" else ()
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.gmm.adaptation import adapt_to_speaker
        from mixphone.recipe.steps.context import Diagnostics

        trainer = self.trainer(context, source := self.gmm(context))
        speakers = source.transform_features(trainer)
        if self.set == "train":
            model, merging = self._merged(trainer, source.acoustic, context)
            model = trainer.run(model, [Pass()] * self.iterations)
        else:  # the training speech still tells what is weak
            source.transform_features(training := self.trainer(context, source, "train"))
            adapted = adapt_to_speaker(trainer, source.acoustic) if self.adapt_first else None
            trainer.reports.clear()  # those passes only served the distances
            model, merging = self._merged(training, source.acoustic, context, adapted)
            model = adapt_to_speaker(trainer, model)
        return trained(source.retrained(model, speakers), trainer, Diagnostics(merging))

    def _merged(
        self,
        trainer: "Trainer",
        source: "AcousticModel",
        context: "Context",
        adapted: "AcousticModel | None" = None,
    ) -> "tuple[AcousticModel, Merging]":
        import numpy as np

        from mixphone.gmm.triphones import seen_contexts
        from mixphone.multilingual import merging

        phones, seen = context.lexicon.phones, seen_contexts(trainer, trainer.paths(source))
        choice = merging.Choice(
            phones,
            guest=np.array([phone.language in context.guests for phone in phones]),
            share=self.share[0] if self.share else PUBLISHED_SHARES[self.level],
            by_occupancy=self.weak == "occupancy",
            threshold=self.threshold[0] if self.threshold else None,
            measured=adapted,
            unseen=self.unseen,
        )
        if self.by == "ipa":
            return merging.merge_by_symbol(source, *seen, choice)
        return merging.merge(source, *seen, self.level, choice)

    def sections(self, built: "Built") -> Iterator[object]:
        from mixphone.evaluate.report.guests import Merged

        if merging := built.diagnostics.merging:
            yield Merged(built.name, merging)


# MERGED from recover
# Recovering merged units, after Yeh and Lee.


@register
class Recover(Estimating):
    """The merged units of `from` part again, and each learns from its own speech."""

    step: Literal["recover"]
    prior: float = key(20.0, "frames' worth of the merged value of each Gaussian", ge=0)
    set: Name = key("train", SET)
    iterations: int = key(
        2, f"{PASSES}; on another set, of MLLR before one of MAP", gt=0, le=limits.PASSES
    )

    @property
    def speech(self) -> str:
        return self.set

    def passes(self, lineage: Lineage) -> int:
        return self.iterations + fmllr_passes(lineage) if self.set == "train" else 0

    def faults(self, lineage: Lineage) -> Iterator[str]:
        changes = (one.step for one in lineage.earlier if getattr(one, "to", None) != "set")
        if next(changes, None) != "merge":
            yield ".from` must be a merged system"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.gmm.adaptation import adapt_to_speaker, map_update
        from mixphone.multilingual.merging import recover

        trainer = self.trainer(context, source := self.gmm(context))
        speakers = source.transform_features(trainer)
        merging = context.built(self.source).diagnostics.merging
        assert merging  # as `faults` requires
        model = recover(source.acoustic, merging)
        if self.set == "train":
            update = partial(map_update, trainer, model, frames=self.prior)
            model = trainer.run(model, [Pass()] * self.iterations, update=update)
        else:
            model = adapt_to_speaker(trainer, model, max(self.prior, 1e-3), self.iterations)
        return trained(source.retrained(model, speakers), trainer)
