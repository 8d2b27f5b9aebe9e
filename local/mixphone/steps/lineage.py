"""A system's place in its recipe."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from mixphone.steps.base import Step


@dataclass(frozen=True)
class Lineage:
    name: str
    systems: Mapping[str, Step]
    hosts: Sequence[str] = ()
    guests: Sequence[str] = ()
    augments: bool = False  # the recipe makes copies of the training speech

    def of(self, name: str) -> "Lineage":
        return replace(self, name=name)

    @property
    def names(self) -> list[str]:
        """The system, the one that it comes from, and so on."""
        names = [self.name]
        while (source := self.systems[names[-1]].source) in self.systems and source not in names:
            names.append(str(source))
        return names

    @property
    def steps(self) -> list[Step]:
        return [self.systems[name] for name in self.names]

    @property
    def earlier(self) -> list[Step]:
        return self.steps[1:]

    @property
    def ancestors(self) -> list[str]:
        """Every system that it needs, by `from` or otherwise."""
        found = [self.name]
        for one in found:
            needed = dict.fromkeys(self.systems[one].sources)
            found += [other for other in needed if other in self.systems and other not in found[1:]]
        return found[1:]

    def setter(self, trait: str) -> Step | None:
        """The nearest step, from its own, that sets `makes`, `front_end` or `fmllr`."""
        return next((step for step in self.steps if getattr(step, trait) is not None), None)

    def trait(self, name: str) -> object:
        return getattr(self.setter(name), name, None)

    def before(self, trait: str) -> object:
        """The value of that trait for its source."""
        return self.of(self.names[1]).trait(trait) if self.earlier else None

    def guest_faults(self) -> list[str]:
        has_both = self.hosts and self.guests
        return [] if has_both else ["` needs a language with `guest: true`, and one without"]
