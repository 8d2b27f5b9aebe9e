"""Merging weak units with strong ones, after Yeh and Lee."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import model_validator

from mixphone import limits
from mixphone.acoustic.schedules import Pass
from mixphone.steps.base import Dependencies, Trained, register
from mixphone.steps.estimating import PASSES, SET, Estimating, fmllr_passes, trained
from mixphone.steps.lineage import Lineage
from mixphone.steps.values import Name, Numbers, Shares, key

if TYPE_CHECKING:
    from mixphone.acoustic.em import Trainer
    from mixphone.acoustic.model import AcousticModel
    from mixphone.sharing.merging import Merging
    from mixphone.steps.context import Built, Context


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
        from mixphone.acoustic.adaptation import adapt_to_speaker
        from mixphone.steps.diagnostics import Diagnostics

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

        from mixphone.acoustic.triphones import seen_contexts
        from mixphone.sharing import merging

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
        from mixphone.report.guests import Merged

        if merging := built.diagnostics.merging:
            yield Merged(built.name, merging)
