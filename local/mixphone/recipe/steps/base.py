"""What a step declares and returns, and the registry of steps."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeVar, get_args

from pydantic import NonNegativeFloat, PositiveFloat, PrivateAttr, model_validator

from mixphone import limits
from mixphone.recipe.values import Name, Portion, Section, key, takes_a_list

if TYPE_CHECKING:
    from mixphone.decode.recogniser import Recogniser
    from mixphone.gmm.em import PassReport
    from mixphone.lang.lexicon.lexicon import Lexicon
    from mixphone.lang.lm.ngram import NGramModel
    from mixphone.recipe.steps.context import Built, Context, Diagnostics

# These keys say which jobs a system needs, so dev cannot choose among lists of them.
FIXED = {"step", "from", "with", "set", "to", "posterior", "mapping", "scored"}
INHERITED = ("minutes", "portion", "target", "augmented")


class Dependencies(NamedTuple):
    """What a step reads besides the lexicon. It runs again when any of it changes."""

    systems: Sequence[str] = ()
    sets: Sequence[str] = ()  # their transcripts and features
    files: Sequence[Path] = ()  # the user's own
    guests: bool = False  # which languages are guests
    dev: bool = False  # it decodes dev with its source
    text: bool = False  # the sentences that n-grams are estimated from


class Trained(NamedTuple):
    """What a step's `run` returns."""

    recogniser: "Recogniser"
    diagnostics: "Diagnostics | None" = None
    passes: "Sequence[PassReport]" = ()
    failed: Sequence[str] = ()  # the utterances that its last alignment left out
    words: "tuple[Lexicon, NGramModel] | None" = None  # by default its source's


class Step(Section):
    """Keys of every step."""

    version: ClassVar[int] = 1  # raise it when what the step makes changes
    takes: ClassVar[Sequence[str] | None] = None  # the kinds of recogniser; None for any
    # These hold for the systems that come from it too, until another step sets them.
    makes: ClassVar[str | None] = None  # the kind of its recogniser
    front_end: ClassVar[str | None] = None  # `mfcc` or `encoder`
    fmllr: ClassVar[bool | None] = None  # its features are transformed for each speaker
    narrows: ClassVar[bool | None] = None  # it reads only the first of the recipe's encoders

    starts: ClassVar[bool] = False  # it needs no `from`
    steers: ClassVar[bool] = False  # it changes the search, which further training would undo
    chosen_on_dev: ClassVar[Sequence[str]] = ()  # keys that are lists, of which `run` reads one
    _lists: dict[str, list[object]] = PrivateAttr({})  # given for keys that hold one value

    step: str
    source: Name | None = key(
        None, "The system that this one is built on. `mono` and `ctc` need none.", alias="from"
    )
    minutes: dict[Name, NonNegativeFloat] | PositiveFloat | None = key(
        None,
        "The most minutes of training speech, in all or by language, as in `{it: 5}`. Inherited.",
    )
    portion: dict[Name, Portion] | None = key(
        None, "A language's largest share of the training words, as in `{en: 10%}`. Inherited."
    )
    target: Name | None = key(None, "Test only on this language's utterances and words. Inherited.")
    augmented: bool | None = key(None, "Also train on the copies that `augment` makes. Inherited.")
    scored: bool = key(
        True, "Decode and score it. If false, it only serves later steps, unless `--only` names it."
    )

    def run(self, context: "Context") -> Trained:
        raise NotImplementedError(f"the step `{self.step}` has no `run`")

    def inputs(self, lineage: "Lineage") -> Dependencies:
        return Dependencies(self.sources, list(dict.fromkeys(["train", self.speech])))

    def passes(self, lineage: "Lineage") -> int:
        """Return how many passes over the training speech a cluster may share out."""
        return 0

    def faults(self, lineage: "Lineage") -> Iterator[str]:
        """Yield reasons why it may not follow these steps. Each continues "`systems.NAME"."""
        for line in map(lineage.of, self.sources):
            maker = line.setter("makes")
            if maker and self.takes is not None and maker.makes not in self.takes:
                yield f"` works on Gaussians; put it before `{maker.step}`"
        if lineage.earlier and (last := lineage.earlier[0]).steers and not self.steers:
            yield f"` would lose what `{last.step}` did; put `{last.step}` after it"
        if self.augmented and not lineage.augments:
            yield ".augmented` needs a `speed` or `noise` under the recipe's `augment`"
        if any(step.per_speaker for step in lineage.earlier):
            yield ".from` is adapted to each test speaker, which must be the last step"

    def sections(self, built: "Built") -> Iterator[object]:
        """Yield the sections that the report shows for its system."""
        return iter(())

    @property
    def sources(self) -> list[str]:
        return [self.source] if self.source else []

    @property
    def speech(self) -> str:
        """The set that it learns from."""
        return "train"

    @property
    def untranscribed(self) -> str | None:
        """A set with no text, which its source decodes for it."""
        return None

    @property
    def trains(self) -> bool:
        """Whether it trains a model, and does not just change or join earlier ones."""
        return not self.steers

    @property
    def languages(self) -> list[str]:
        """The language codes that its keys name."""
        limited = self.minutes if isinstance(self.minutes, dict) else {}
        return [*limited, *(self.portion or ()), *filter(None, [self.target])]

    @property
    def per_speaker(self) -> bool:
        """Whether decoding adapts it to each speaker."""
        return False

    @property
    def oracle(self) -> bool:
        """Whether decoding reads the transcripts."""
        return False

    @property
    def choices(self) -> dict[str, list[object]]:
        """The keys that list several values, of which dev chooses one."""
        values = {name: getattr(self, name) for name in self.chosen_on_dev} | self._lists
        return {key: many for key, many in values.items() if isinstance(many, list) and many[1:]}

    @property
    def candidates(self) -> dict[str, Self]:
        """A copy of the step for each combination of its `choices`, named by their values."""
        found, choices = {}, self.choices
        for values in product(*choices.values()) if choices else ():
            chosen = zip(choices, values, strict=True)
            step = self.model_copy(update={k: v if k in self._lists else [v] for k, v in chosen})
            step._lists = {}
            found["-".join(map(str, values)).lower()] = step
        return found

    @model_validator(mode="wrap")
    @classmethod
    def _with_lists(cls, keys: Any, validate: Callable[[Any], Self]) -> Self:
        """Accept a list for a key that holds one value. All are checked, and the first is set."""
        if not isinstance(keys, dict):
            return validate(keys)
        lists = {
            name: [(written, value) for value in keys[written]]
            for name, field in cls.model_fields.items()
            if isinstance(keys.get(written := field.alias or name), list)
            and keys[written]
            and written not in {*FIXED, *INHERITED}
            and not takes_a_list(field.annotation)
        }
        if math.prod(map(len, lists.values())) > limits.SYSTEMS:
            raise ValueError(f"it makes more than {limits.SYSTEMS:,} systems; shorten its lists")
        each = [validate(keys | dict(chosen)) for chosen in product(*lists.values())]
        for name in lists:
            values = [getattr(step, name) for step in each]
            if not all(isinstance(value, str | int | float) for value in values):
                raise ValueError(f"a list under `{name}` may hold only numbers and single words")
            each[0]._lists[name] = list(dict.fromkeys(values))
        return each[0]


Kind = TypeVar("Kind", bound=Step)
STEPS: dict[str, type[Step]] = {}


def register(step: type[Kind]) -> type[Kind]:
    """Register a step under the name in its field `step: Literal[NAME]`."""
    (name,) = get_args(step.model_fields["step"].annotation)
    STEPS[name] = step
    return step


@dataclass(frozen=True)
class Lineage:
    """A system's place among the systems of its recipe."""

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
        for name in found:
            needed = dict.fromkeys(self.systems[name].sources)
            found += [other for other in needed if other in self.systems and other not in found[1:]]
        return found[1:]

    def setter(self, trait: str) -> Step | None:
        """Return the nearest step, from its own back, that sets `makes`, `front_end` or `fmllr`."""
        return next((step for step in self.steps if getattr(step, trait) is not None), None)

    def trait(self, name: str) -> object:
        return getattr(self.setter(name), name, None)

    def before(self, trait: str) -> object:
        """Return the value of a trait for the system that it comes from."""
        return self.of(self.names[1]).trait(trait) if self.earlier else None

    def guest_faults(self) -> list[str]:
        has_both = self.hosts and self.guests
        return [] if has_both else ["` needs a language with `guest: true`, and one without"]
