"""What the steps that steer the search between languages share: trying settings on dev."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

from mixphone.steps.base import Dependencies
from mixphone.steps.estimating import Aligning, hmm
from mixphone.steps.lineage import Lineage

if TYPE_CHECKING:
    import numpy as np

    from mixphone.recognition.hmm import HmmRecogniser
    from mixphone.scoring.sweep import Sweep
    from mixphone.steps.context import Built, Context


class Steering(Aligning):
    takes: ClassVar = ("gmm", "hybrid")
    steers: ClassVar = True

    def inputs(self, lineage: Lineage) -> Dependencies:
        return super().inputs(lineage)._replace(guests=True, dev=True)

    def faults(self, lineage: Lineage) -> Iterator[str]:
        yield from lineage.guest_faults()
        yield from super().faults(lineage)

    def sections(self, built: "Built") -> Iterator[object]:
        from mixphone.report import guests

        if sweep := built.diagnostics.sweep:
            system = hmm(built)
            yield guests.Steering(
                built.name, system.bias, system.boost, sweep, built.diagnostics.estimates
            )


def guest_mask(context: "Context") -> "np.ndarray":
    """Over no language, and then each."""
    import numpy as np

    return np.isin(["", *context.lexicon.languages], context.guests)


def sweep(context: "Context", setting: str, variants: Mapping[float, "HmmRecogniser"]) -> "Sweep":
    """Dev's errors under variants of one system, which share its first pass."""
    from mixphone.progress import progress
    from mixphone.recognition.engine import Engine
    from mixphone.scoring.sweep import Sweep

    base, dev = next(iter(variants.values())), context.dev()
    inputs = context.dev_inputs(base, oracle=bool(base.boost and base.boost.detector == "oracle"))
    results = Engine(base, dev.search).compare(inputs, list(variants.values()))
    hypotheses: dict[float, dict] = {value: {} for value in variants}
    for name, found in progress(results, f"{context.name} {setting}", len(inputs), "utt"):
        for own, one in zip(hypotheses.values(), found, strict=True):
            own[name] = one.words(dev.weights)
    return Sweep.of(setting, hypotheses, dev.references, dev.tokens)
