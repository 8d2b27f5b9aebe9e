"""The steps that share parameters: clustering phones, and tying, merging and recovering."""

from collections.abc import Iterator, Sequence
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
from mixphone.recipe.values import Clusters, Input, Name, Numbers, Shares, count, key

if TYPE_CHECKING:
    from mixphone.gmm.em import Trainer
    from mixphone.gmm.model import AcousticModel
    from mixphone.multilingual.units import Units
    from mixphone.recipe.steps.context import Built, Context

Share = Literal["ipa", "likelihood", "kl"]
SHARE = "How to choose the phones that are [trained as one](multilingual.md)."
# All that `cluster_phones` reads, so that a change to another key does not cluster again.
CLUSTER_KEYS = {"share", "clusters", "within_language", "mapping"}
CLUSTER_KEYS |= {"step", "source", "minutes", "portion", "augmented", "beam", "variance_floor"}
UNITS_A_SYMBOL = 47 / 44  # Lin et al.'s semi-automatic units, against their shared symbols

SETTLING = [Pass(realign=False)] * 3  # of tied mixtures, before their light components go
PUBLISHED_SHARES = {"model": 0.3, "state": 0.8, "gaussian": 1.0}  # Yeh and Lee's best


class PhoneSharing(Estimating):
    """Keys of the steps that can share phones."""

    chosen_on_dev: ClassVar[Sequence[str]] = ("clusters", "states")

    per_state: int | None = key(
        None, "The most Gaussians in a state. By default, training aims at that many.", gt=0
    )
    share: Share | None = key(None, SHARE)
    clusters: Clusters | None = key(
        None,
        "The number of units, or `ipa` for one a symbol. That is the default; `kl` has 7% more.",
    )
    within_language: bool | None = key(
        None, "Two phones of one language may merge. By default they may, except by `kl`."
    )
    mapping: Input | None = key(None, "Your own table of units.")

    @model_validator(mode="after")
    def _measurable(self) -> Self:
        measures = self.share in ("likelihood", "kl")
        if measures and self.source is None:
            raise ValueError(f"`share: {self.share}` measures an earlier system; add `from`")
        if self.clusters and not measures:
            raise ValueError("`clusters` goes with `share: likelihood` or `share: kl`")
        return self

    @property
    def shares(self) -> bool:
        """Whether it makes a phone mapping of its own."""
        return bool(self.share or self.mapping)

    def inputs(self, lineage: Lineage) -> Dependencies:
        return super().inputs(lineage)._replace(files=[self.mapping] if self.mapping else [])

    def faults(self, lineage: Lineage) -> Iterator[str]:
        if self.step == "cluster" or self.share == "likelihood":
            made_by = next((step.step for step in lineage.earlier if step.step != "adapt"), "mono")
            if made_by not in ("mono", "cluster"):
                yield ".from` must be a system of monophones"
        yield from super().faults(lineage)

    def cluster_phones(self, context: "Context", encoding: str | None) -> "Units":
        """Return the units that the keys ask for. It is a job of its own, before `run`."""
        from mixphone.gmm.trees import NOT_SPEECH
        from mixphone.multilingual import units
        from mixphone.multilingual.units import constraints_for, read_mapping
        from mixphone.training.gmm import transform_features

        source, problems = self.gmm(context) if self.source else None, context.problems
        trainer = self.trainer(context, source, "train")
        speech, phones = trainer.speech, context.lexicon.phones
        within = self.share != "kl" if self.within_language is None else self.within_language
        constraints = constraints_for(phones, within)
        if self.mapping:
            constraints = read_mapping(self.mapping, phones, constraints, problems, encoding)
            problems.raise_errors()
        if source is None or self.share in (None, "ipa"):
            return units.by_symbol(phones, speech.phone_counts, constraints, self.share == "ipa")

        spoken = phones[len(NOT_SPEECH) :]
        wanted = self._units(len(spoken), len(set(units.symbols(spoken))))
        transform_features(source, trainer)
        aligned = trainer.align(source.acoustic), trainer.speech.features.matrix
        if self.share == "kl":
            found = units.by_kl(phones, *aligned, trainer.floor, wanted, constraints)
        else:
            found = units.by_likelihood(phones, source.acoustic, *aligned, wanted, constraints)
        if (made := len(set(found.unit)) - len(NOT_SPEECH)) != wanted and not self.mapping:
            advice = "ask for no more clusters than phones; for fewer, set `within_language: true`"
            problems.warn(
                f"systems.{context.name}", f"it has {made} clusters, not {wanted}", advice
            )
        return found

    def _units(self, phones: int, symbols: int) -> int:
        if not self.clusters and self.share == "kl":
            return min(round(UNITS_A_SYMBOL * symbols), phones)
        (size,) = self.clusters or ["ipa"]
        return symbols if size == "ipa" else count(size, phones)

    def sections(self, built: "Built") -> Iterator[object]:
        from mixphone.evaluate.report.methods import Sharing

        if units := built.units:
            distances = units.distances if units.distances.size else None
            measured = units.twin == range(len(units.twin))
            how, phones = self.share or "table", built.lexicon.phones
            yield Sharing(built.name, how, phones, units.unit, distances, measured)


def unshared_states(trainer: "Trainer") -> int:
    """Return the number of monophone states of speech, of which `states` may be a share."""
    from mixphone.gmm.trees import NOT_SPEECH
    from mixphone.kernels.tree import POSITIONS

    return POSITIONS * (len(trainer.speech.lexicon.phones) - len(NOT_SPEECH))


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
        from mixphone.multilingual.units import tie_models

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
        from mixphone.multilingual.units import tie_mixtures, without_light_components

        paths = trainer.align(source)
        phone, occupancy = main_phones(source, *seen_contexts(trainer, paths))
        model = tie_mixtures(source, source.unit[phone], occupancy, self.per_phone)
        model = trainer.run(model, SETTLING, alignments=paths)
        return trainer.run(without_light_components(model), [Pass()] * self.iterations)


@register
class Merge(Estimating):
    """[Ties](multilingual.md) each weak unit to its nearest strong one (Yeh and Lee)."""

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
        seen = seen_contexts(training, training.align(model))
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
        from mixphone.evaluate.report.methods import Merged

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
