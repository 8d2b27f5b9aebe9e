"""Which phones are trained as one: by symbol, by distance, or by the user's table."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import model_validator

from mixphone.recipe.steps.base import Dependencies, Lineage
from mixphone.recipe.steps.estimating import Estimating
from mixphone.recipe.values import Clusters, Input, count, key

if TYPE_CHECKING:
    from mixphone.gmm.em import Trainer
    from mixphone.multilingual.units import Units
    from mixphone.recipe.steps.context import Built, Context

Share = Literal["ipa", "likelihood", "kl"]
SHARE = "How to choose the phones that are [trained as one](sharing.md)."
# All that `cluster_phones` reads, so that a change to another key does not cluster again.
CLUSTER_KEYS = {"share", "clusters", "within_language", "mapping"}
CLUSTER_KEYS |= {"step", "source", "minutes", "portion", "augmented", "beam", "variance_floor"}
UNITS_A_SYMBOL = 47 / 44  # Lin et al.'s semi-automatic units, against their shared symbols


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
        from mixphone.multilingual.mapping import constraints_for, read_mapping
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
        aligned = trainer.paths(source.acoustic), trainer.speech.features.matrix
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
        from mixphone.evaluate.report.sharing import Sharing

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
