"""Boosting a guest language by frame-level language identification, after Yeh and Lee."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone.steps.base import Trained, register
from mixphone.steps.estimating import hmm
from mixphone.steps.lineage import Lineage
from mixphone.steps.steering import Steering, guest_mask, sweep
from mixphone.steps.values import Name, Numbers, key

if TYPE_CHECKING:
    from mixphone.steps.context import Context


@register
class Boost(Steering):
    """A second pass that favours a guest language in the frames that seem to be in it."""

    version: ClassVar = 2
    chosen_on_dev: ClassVar = ("beta",)

    step: Literal["boost"]
    posterior: Literal[
        "posteriorgram", "mfcc_network", "mfcc_gmm", "first_pass", "hybrid", "oracle"
    ] = key("posteriorgram", "what tells a frame's language; an `oracle` reads the transcripts")
    alpha: Numbers = key([0, 0.25, 0.5, 1, 2, 4], "the boost's strength, of which dev chooses one")
    beta: Numbers = key([0.01], "the power that blurs the posteriorgram")
    context: int = key(0, "frames on each side over which it is averaged too", ge=0, le=100)
    equal_priors: bool | None = key(
        None, "a network ignores how rare the guests are; by default only `mfcc_network` does"
    )
    set: Name = key("train", "the speech that the detector learns from")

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
        from mixphone.langid import boost
        from mixphone.recognition.detector import train_detector
        from mixphone.steps.diagnostics import Diagnostics

        source, guest = hmm(context.built(self.source)), guest_mask(context)
        untrained = boost.Boost(self.posterior, guest, beta=self.beta[0], context=self.context)
        trainer, search = self.trainer(context, source, self.set), context.dev().search
        equal = self.posterior == "mfcc_network" if self.equal_priors is None else self.equal_priors
        detector = train_detector(untrained, source, search, trainer, equal, self.set == "train")
        variants = {a: replace(source, boost=replace(detector, alpha=a)) for a in self.alpha}
        tried = sweep(context, "α", variants) if len(variants) > 1 else None
        return Trained(variants[tried.best if tried else self.alpha[0]], Diagnostics(sweep=tried))
