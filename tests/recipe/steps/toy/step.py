"""A recogniser that remembers every training utterance."""

from typing import TYPE_CHECKING, ClassVar, Literal

from mixphone.recipe.steps.base import Step, Trained, register
from mixphone.recipe.values import key

if TYPE_CHECKING:
    from mixphone.recipe.steps.context import Context


@register
class Memorise(Step):
    """A template of each training utterance."""

    version: ClassVar = 1
    starts: ClassVar = True
    makes: ClassVar = "templates"

    step: Literal["memorise"]
    frames: int = key(20, "in each template", gt=0)

    def run(self, context: "Context") -> Trained:
        from mixphone.decode.templates import Templates

        return Trained(Templates.of(context.speech(), self.frames))
