"""A language model of its own for one system, over words or sub-words."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone.recipe.steps.base import Dependencies, Lineage, Step, Trained, register
from mixphone.recipe.steps.networks import piece_faults
from mixphone.recipe.values import Counts, Orders, key

if TYPE_CHECKING:
    from mixphone.recipe.steps.context import Context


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
        from mixphone.lang.lm.subwords import cut_into_pieces

        text = context.text()
        if self.pieces:
            text = cut_into_pieces(text, self.pieces[0], self.whole)
        words = text.lexicon, text.ngrams(self.order[0])
        return Trained(context.built(self.source).recogniser, words=words)
