"""A weight against one language's score bias, after Ma, Guan and Li."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from mixphone.steps.base import Trained, register
from mixphone.steps.estimating import hmm
from mixphone.steps.steering import Steering, guest_mask, sweep
from mixphone.steps.values import Name, key

if TYPE_CHECKING:
    from mixphone.langid.bias import Estimates
    from mixphone.recognition.hmm import HmmRecogniser
    from mixphone.steps.context import Context


WEIGHTS = {
    "frame": (-6, -4, -3, -2, -1, -0.5, 0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6),
    "word": (-1, 0, 1, 2, 3, 4, 6, 8, 11),
}


@register
class Balance(Steering):
    """A weight for each language inside the search."""

    step: Literal["balance"]
    weight: Literal["common", "likelihood", "equivalent", "dev"] | dict[Name, float] = key(
        "common",
        "[estimated](guests.md) from training speech, chosen on dev, or as in `{en: 1.5}`",
    )
    per: Literal["frame", "word"] = key("frame", "what the weight is added to")
    epsilon: float = key(4.0, "how closely equivalent phones score each other's frames", gt=0)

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

        from mixphone.langid.bias import Bias
        from mixphone.steps.diagnostics import Diagnostics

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
        from mixphone.acoustic.training_set import phone_languages
        from mixphone.langid.bias import estimate

        source.transform_features(trainer := self.trainer(context, source, "train"))
        model, languages = source.acoustic, phone_languages(context.lexicon)
        paths, matrix = trainer.paths(model), trainer.speech.features.matrix
        return estimate(model, paths, matrix, languages, self.epsilon)
