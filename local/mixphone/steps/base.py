"""What a step declares and returns, and the registry of steps."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar, get_args

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from mixphone.steps.values import Name, Section, key

if TYPE_CHECKING:
    from mixphone.acoustic.em import Report
    from mixphone.lang.lexicon import Lexicon
    from mixphone.lang.ngram import NGramModel
    from mixphone.recognition.recogniser import Recogniser
    from mixphone.steps.context import Built, Context
    from mixphone.steps.diagnostics import Diagnostics
    from mixphone.steps.lineage import Lineage


class Dependencies(NamedTuple):
    """What a step reads besides the lexicon. It runs again when any of it changes."""

    systems: Sequence[str] = ()
    sets: Sequence[str] = ()  # their transcripts and features
    files: Sequence[Path] = ()  # the user's own
    guests: bool = False  # which languages are guests
    dev: bool = False  # it decodes dev with its source
    text: bool = False  # the sentences that n-grams are estimated from


class Trained(NamedTuple):
    recogniser: "Recogniser"
    diagnostics: "Diagnostics | None" = None
    passes: "Sequence[Report]" = ()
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

    starts: ClassVar[bool] = False  # it needs no `from`
    steers: ClassVar[bool] = False  # it changes the search, which further training would undo
    chosen_on_dev: ClassVar[Sequence[str]] = ()  # keys that may list several sizes
    ignored: ClassVar[Sequence[str]] = ()  # keys that it accepts from older recipes

    step: str
    source: Name | None = key(None, "the earlier system; `mono` and `ctc` need none", alias="from")
    minutes: dict[Name, NonNegativeFloat] | PositiveFloat | None = key(
        None, "the most training speech, or that of a language, as in `{it: 5, es: 0}`; inherited"
    )
    target: Name | None = key(None, "test on this language's utterances and words alone; inherited")
    augmented: bool | None = key(None, "learn from the copies under `augment` too; inherited")
    scored: bool = key(
        True, "decode it; without, it only serves later steps, unless `--only` names it"
    )

    def run(self, context: "Context") -> Trained:
        raise NotImplementedError(f"the step `{self.step}` has no `run`")

    def inputs(self, lineage: "Lineage") -> Dependencies:
        return Dependencies(self.sources, list(dict.fromkeys(["train", self.speech])))

    def passes(self, lineage: "Lineage") -> int:
        """Over the training speech, which a cluster shares out. Its last job does any others."""
        return 0

    def faults(self, lineage: "Lineage") -> Iterator[str]:
        """Why it may not follow these steps. Each message goes on from "`systems.NAME"."""
        for line in map(lineage.of, self.sources):
            maker = line.setter("makes")
            if maker and self.takes is not None and maker.makes not in self.takes:
                yield f"` works on Gaussians; put it before `{maker.step}`"
        if lineage.earlier and (last := lineage.earlier[0]).steers and not self.steers:
            yield f"` would lose what `{last.step}` did; put `{last.step}` after it"
        if self.augmented and not lineage.augments:
            yield ".augmented` needs a `speed` or `noise` under the recipe's `augment`"
        if any(one.per_speaker for one in lineage.earlier):
            yield ".from` is adapted to each test speaker, which must be the last step"

    def sections(self, built: "Built") -> Iterator[object]:
        """What the report shows of its system."""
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
        """Whether it makes a model of that set, and does not just change or join earlier ones."""
        return not self.steers

    @property
    def languages(self) -> list[str]:
        """The codes that its keys name."""
        limited = self.minutes if isinstance(self.minutes, dict) else {}
        return [*limited, *filter(None, [self.target])]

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
        """Its lists of sizes, of which dev chooses one."""
        values = {name: getattr(self, name) for name in self.chosen_on_dev}
        return {name: one for name, one in values.items() if isinstance(one, list) and one[1:]}

    @model_validator(mode="before")
    @classmethod
    def _without_ignored(cls, keys: Any) -> Any:
        is_mapping = isinstance(keys, dict)
        return {k: v for k, v in keys.items() if k not in cls.ignored} if is_mapping else keys


Kind = TypeVar("Kind", bound=Step)
STEPS: dict[str, type[Step]] = {}


def register(step: type[Kind]) -> type[Kind]:
    """Under the name in its field `step: Literal[NAME]`."""
    (name,) = get_args(step.model_fields["step"].annotation)
    STEPS[name] = step
    return step
