"""Known words from a lexicon, and new ones from letters, in one search."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone.steps.base import Dependencies, Step, Trained, register
from mixphone.steps.estimating import hmm
from mixphone.steps.lineage import Lineage
from mixphone.steps.values import REQUIRED, Name, key

if TYPE_CHECKING:
    from mixphone.steps.context import Context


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
        from mixphone.recognition.combined import Combined
        from mixphone.recognition.ctc import Ctc

        letters = context.built(self.letters).recogniser
        assert isinstance(letters, Ctc)  # as `faults` requires
        return Trained(Combined(**vars(hmm(context.built(self.source))), ctc=letters))


def piece_faults(lineage: Lineage) -> Iterator[str]:
    if lineage.trait("makes") == "combined" and any(getattr(s, "pieces", 0) for s in lineage.steps):
        yield "` spells new words from letters, so it takes no `pieces`; remove them"
