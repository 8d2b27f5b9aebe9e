"""Monolingual models in one decoder, after Ma, Guan and Li."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone.steps.base import Dependencies, Step, Trained, register
from mixphone.steps.estimating import hmm
from mixphone.steps.lineage import Lineage
from mixphone.steps.values import REQUIRED, Name, key

if TYPE_CHECKING:
    from mixphone.steps.context import Context


@register
class Join(Step):
    """One decoder for systems that were trained apart."""

    takes: ClassVar = ("gmm",)
    fmllr: ClassVar = False
    ignored: ClassVar = ("method", "beam")

    step: Literal["join"]
    others: dict[Name, Name] = key(
        REQUIRED,
        "the system for each language that `from` does not serve",
        alias="with",
        min_length=1,
    )
    silence: Literal["own", "shared"] = key("shared", "each system's own, or a mixture of them all")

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

        from mixphone.langid.joining import join
        from mixphone.recognition.gmm import Gmm

        names = list(dict.fromkeys(self.sources))
        owners = (self.others.get(phone.language, names[0]) for phone in context.lexicon.phones)
        models = [hmm(context.built(name)).acoustic for name in names]
        owner = np.array(list(map(names.index, owners)))
        return Trained(Gmm(join(models, owner, self.silence == "own")))
