"""A network that writes letters, with no pretrained encoder."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone.steps.base import Trained, register
from mixphone.steps.combine import piece_faults
from mixphone.steps.ctc import BLOCKS, DROPOUT, WIDTH, CtcTraining
from mixphone.steps.estimating import Aligning, trained
from mixphone.steps.lineage import Lineage
from mixphone.steps.values import key

if TYPE_CHECKING:
    from mixphone.steps.context import Context


@register
class GmmCtc(CtcTraining, Aligning):
    """`ctc` and `combine` [with no encoder](neural.md#with-no-encoder): the network reads the
    MFCCs as `from` transforms them, and that system's lattices guide its search."""

    version: ClassVar = 3
    makes: ClassVar = "combined"

    step: Literal["gmm_ctc"]
    width: int = key(192, WIDTH, gt=1, le=4096)
    blocks: int = key(6, BLOCKS, gt=0, le=64)
    dropout: float = key(0.05, DROPOUT, ge=0, le=0.9)

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if lineage.before("front_end") == "encoder":
            yield ".from` has an encoder, whose frames serve better; use `ctc` and `combine`"
        yield from piece_faults(lineage)
        yield from super().faults(lineage)

    def run(self, context: "Context") -> Trained:
        from mixphone.recognition.combined import Combined

        trainer = self.trainer(context, source := self.gmm(context))
        source.transform_features(trainer)
        ctc = self.letters(trainer, None, source.acoustic)
        return trained(Combined(**vars(source), ctc=ctc), trainer)
