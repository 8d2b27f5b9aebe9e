"""The steps that tie, merge and recover the parameters of a trained model."""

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
    from mixphone.recipe.steps.context import Built, Context


SETTLING = [Pass(realign=False)] * 3  # of tied mixtures, before their light components go
PUBLISHED_SHARES = {"model": 0.3, "state": 0.8, "gaussian": 1.0}  # Yeh and Lee's best


@register
class Cluster(PhoneSharing):
    """Clusters the monophones of `from`, and ties each cluster into one model (Harju's MT)."""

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


@register
class Tie(Estimating):
    """Makes phonetically tied mixtures: a centre phone's states share a pool of Gaussians."""

    step: Literal["tie"]
    per_phone: int = key(128, "The number of Gaussians in each pool.", gt=0)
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


@register
class Merge(Estimating):
    """[Ties](guests.md) each weak unit to its nearest strong one (Yeh and Lee)."""

    version: ClassVar = 2
    chosen_on_dev: ClassVar = ("share", "threshold")

    step: Literal["merge"]
    level: Literal["model", "state", "gaussian"] = key("gaussian", "The kind of unit that merges.")
    weak: Literal["language", "occupancy"] = key(
        "language", "The weak units are those of guest languages, or those with few frames."
    )
    threshold: Numbers | None = key(
        None, "A unit with fewer frames is weak. By default, as many are weak as the guests have."
    )
    share: Shares | None = key(
        None, "The share of the weak units that merge. By default it is 30%, 80% or 100%, by level."
    )
    by: Literal["distance", "ipa"] = key(
        "distance", "With `ipa`, whole phones merge if they have the same symbol."
    )
    unseen: bool = key(True, "At `level: model`, triphones that training never saw merge too.")
    set: Name = key("train", SET)
    adapt_first: bool = key(
        True, "With another `set`, distances are measured after adapting to it."
    )
    iterations: int = key(
        4, f"{PASSES} Another `set` has two of MLLR and one of MAP.", gt=0, le=limits.PASSES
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
        import numpy as np

        from mixphone.gmm.adaptation import adapt_to_speaker
        from mixphone.gmm.triphones import seen_contexts
        from mixphone.multilingual.merging import MergeOptions, merge, merge_by_symbol
        from mixphone.recipe.steps.context import Diagnostics
        from mixphone.training.gmm import retrained, transform_features

        trainer = self.trainer(context, source := self.gmm(context))
        speakers = transform_features(source, trainer)
        model, phones, training, adapted = source.acoustic, context.lexicon.phones, trainer, None
        if self.set != "train":  # the training speech still tells what is weak
            transform_features(source, training := self.trainer(context, source, "train"))
            adapted = adapt_to_speaker(trainer, model) if self.adapt_first else None
            trainer.reports.clear()  # those passes only served the distances
        seen = seen_contexts(training, training.paths(model))
        options = MergeOptions(
            phones,
            guest=np.array([phone.language in context.guests for phone in phones]),
            share=self.share[0] if self.share else PUBLISHED_SHARES[self.level],
            by_occupancy=self.weak == "occupancy",
            threshold=self.threshold[0] if self.threshold else None,
            measured=adapted,
            unseen=self.unseen,
        )
        if self.by == "ipa":
            model, merging = merge_by_symbol(model, *seen, options)
        else:
            model, merging = merge(model, *seen, self.level, options)
        if self.set == "train":
            model = trainer.run(model, [Pass()] * self.iterations)
        else:
            model = adapt_to_speaker(trainer, model)
        return trained(retrained(source, model, speakers), trainer, Diagnostics(merging))

    def sections(self, built: "Built") -> Iterator[object]:
        from mixphone.evaluate.report.guests import Merged

        if merging := built.diagnostics.merging:
            yield Merged(built.name, merging)


@register
class Recover(Estimating):
    """Parts the merged units of `from` again, and trains each on its own speech (Yeh and Lee)."""

    step: Literal["recover"]
    prior: float = key(20.0, "The merged value of each Gaussian counts as so many frames.", ge=0)
    set: Name = key("train", SET)
    iterations: int = key(
        2,
        f"{PASSES} On another `set` they are of MLLR, and one of MAP follows.",
        gt=0,
        le=limits.PASSES,
    )

    @property
    def speech(self) -> str:
        return self.set

    def passes(self, lineage: Lineage) -> int:
        return self.iterations + fmllr_passes(lineage) if self.set == "train" else 0

    def faults(self, lineage: Lineage) -> Iterator[str]:
        changes = (step.step for step in lineage.earlier if getattr(step, "to", None) != "set")
        if next(changes, None) != "merge":
            yield ".from` must be a merged system"
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.gmm.adaptation import adapt_to_speaker, map_update
        from mixphone.multilingual.merging import recover
        from mixphone.training.gmm import retrained, transform_features

        trainer = self.trainer(context, source := self.gmm(context))
        speakers = transform_features(source, trainer)
        merging = context.built(self.source).diagnostics.merging
        assert merging  # as `faults` requires
        model = recover(source.acoustic, merging)
        if self.set == "train":
            update = partial(map_update, trainer, model, frames=self.prior)
            model = trainer.run(model, [Pass()] * self.iterations, update=update)
        else:
            model = adapt_to_speaker(trainer, model, max(self.prior, 1e-3), self.iterations)
        return trained(retrained(source, model, speakers), trainer)
