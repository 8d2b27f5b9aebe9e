"""What a recipe may say. docs/recipes.md describes each key."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    ValidationInfo,
    model_validator,
)

from mixphone.pipeline.ladder import LADDER

FORMAT = 1


def _under_root(path: Path, info: ValidationInfo) -> Path:
    return info.context["root"] / path.expanduser() if info.context else path


def _name(name: str) -> str:
    if not name.replace("_", "").replace("-", "").isalnum() or name.startswith("-"):
        raise ValueError(f"the name {name!r} may hold only letters, digits, `_` and `-`")
    return name


def _size(value: object) -> int | float:
    """A count as an int, or a share as a float."""
    text = str(value).strip()
    with suppress(ValueError):
        if text.isdecimal() and int(text) > 0:
            return int(text)
        if 0 < (share := float(text[:-1]) / 100 if text.endswith("%") else float(text)) <= 1:
            return share
    raise ValueError(f"{text!r} is neither a count, such as 500, nor a share, such as 0.5 or 50%")


Name = Annotated[str, AfterValidator(_name)]  # becomes part of a path
Input = Annotated[Path, AfterValidator(_under_root)]
_listed = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
Inputs = Annotated[list[Input], Field(min_length=1), _listed]
Sizes = Annotated[list[Annotated[Any, AfterValidator(_size)]], Field(min_length=1), _listed]
Clusters = Annotated[
    list[Annotated[Any, AfterValidator(lambda v: v if v == "ipa" else _size(v))]],
    Field(min_length=1),
    _listed,
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Language(Section):
    lexicon: Input | None = None
    ipa: Input | None = None
    rules: Input | None = None
    g2p: str | None = None
    words: Input | None = None
    guest: bool = False
    score_by: Literal["word", "char"] | None = None


class LanguageModel(Section):
    arpa: Input | None = None
    order: Annotated[int, Field(ge=1, le=9)] | None = None
    words: Input | None = None
    text: Inputs | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.text and (self.arpa or self.words):
            raise ValueError("`text` goes with `order`, not with `arpa` or `words`")
        if [self.arpa, self.order or self.text, self.words].count(None) != 2:
            raise ValueError("give exactly one of `arpa`, `order` and `words`")
        return self


class Features(Section):
    rate: Annotated[int, Field(ge=4000, le=48000)] | None = None
    normalise: Literal["speaker", "utterance", "none"] = "speaker"


class Decode(Section):
    lm_weight: PositiveFloat = 14.0
    beam: PositiveFloat = 220.0
    word_beam: PositiveFloat = 100.0
    lattice_beam: PositiveFloat = 90.0
    max_active: PositiveInt = 3000


class Step(Section):
    """The keys of every system."""

    source: Name | None = Field(None, alias="from")
    method: Literal["baum-welch", "viterbi"] = "baum-welch"
    beam: PositiveFloat = 120.0
    minutes: dict[Name, Annotated[float, Field(ge=0)]] | None = None
    target: Name | None = None


class Training(Step):
    """The keys of the steps that estimate Gaussians, and so can share them between phones."""

    per_state: PositiveInt | None = None
    variance_floor: Annotated[float, Field(gt=0, lt=1)] = 0.01
    smoothing: Annotated[float, Field(ge=0)] = 20.0
    share: Literal["ipa", "likelihood", "kl"] | None = None
    clusters: Clusters | None = None
    within_language: bool = True
    mapping: Input | None = None

    @model_validator(mode="after")
    def _measurable(self) -> Self:
        measures = self.share in ("likelihood", "kl")
        if measures and self.source is None:
            raise ValueError(f"`share: {self.share}` measures an earlier system; add `from`")
        if self.clusters and not measures:
            raise ValueError("`clusters` goes with `share: likelihood` or `share: kl`")
        return self


class Mono(Training):
    step: Literal["mono"]
    iterations: PositiveInt = 24
    states: Sizes | None = None
    gaussians: PositiveInt | None = None


class Tree(Training):
    step: Literal["tree"]
    source: Name = Field(alias="from")
    method: Literal["baum-welch", "viterbi"] = "viterbi"
    iterations: PositiveInt = 24
    states: Sizes | None = None
    gaussians: PositiveInt | None = None
    tree: Literal["conventional", "global"] = "conventional"
    min_gain: Annotated[float, Field(ge=0)] = 300.0
    min_occupancy: Annotated[float, Field(ge=0)] = 50.0
    passes: Annotated[int, Field(ge=1, le=2)] = 1
    word_position: bool = True


class Cluster(Training):
    step: Literal["cluster"]
    source: Name = Field(alias="from")
    iterations: PositiveInt = 4
    share: Literal["ipa", "likelihood", "kl"] = "likelihood"


class Adapt(Step):
    step: Literal["adapt"]
    source: Name = Field(alias="from")
    to: Literal["language"]
    set: Name = "adapt"
    utterances: PositiveInt | None = None
    prior: PositiveFloat = 10.0
    iterations: PositiveInt = 2


System = Annotated[Mono | Tree | Cluster | Adapt, Field(discriminator="step")]
SHARED_FOLDERS = ("corpus", "data", "features", "lang", "logs")


class Recipe(Section):
    format: Annotated[int, Field(ge=1, le=FORMAT)] = 1
    note: str = ""
    root: Path | None = None
    prepare: Literal["asterisk", "synthetic", "an4", "killkan"] | None = None
    split: (
        Annotated[dict[Name, Annotated[int, Field(ge=1, le=100)]], Field(min_length=1)] | None
    ) = None
    encoding: str | None = None
    allow_commands: bool = False
    max_skipped: Annotated[float, Field(ge=0, le=1)] = 0.2
    languages: Annotated[dict[Name, Language], Field(min_length=1)]
    word_languages: Input | None = None
    data: dict[Name, Inputs]
    lm: LanguageModel = LanguageModel(order=3)
    features: Features = Features()
    own_words: bool = False
    decode: Decode = Decode()
    systems: dict[Name, System] = Field(LADDER, min_length=1, validate_default=True)  # type: ignore[assignment]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        faults = [
            f"`data` needs a set named `{name}`, {purpose}"
            for name, purpose in {"train": "to learn from", "dev": "to choose settings on"}.items()
            if name not in self.data
        ]
        if self.split and self.prepare != "asterisk":
            faults.append("`split` goes with `prepare: asterisk`")
        faults += [
            f"`systems.{name}{fault}" for name in self.systems for fault in self._faults(name)
        ]
        if faults:
            raise ValueError("; ".join(faults))
        return self

    def _faults(self, name: str) -> Iterator[str]:
        system, *ancestors = (self.systems[one] for one in self.lineage(name))
        if name.lower() in SHARED_FOLDERS:
            yield "` has the name of an output folder; rename it"
        if [system, *ancestors][-1].source in self.systems:
            yield ".from` leads round in a circle"
        elif system.source and not ancestors:
            yield f".from` is {system.source!r}, which is not one of: {', '.join(self.systems)}"
        for code in filter(None, [*(system.minutes or ()), system.target]):
            if code not in self.languages:
                yield f"` names {code!r}, which is not one of: {', '.join(self.languages)}"
        if isinstance(system, Adapt):
            if system.set not in self.data or system.set in ("dev", "test"):
                yield f".set` is {system.set!r}; `data` needs such a set, apart from dev and test"
        elif isinstance(system, Cluster) or system.share == "likelihood":
            made_by = next((one for one in ancestors if isinstance(one, Mono | Tree)), None)
            if isinstance(made_by, Tree):
                yield ".from` must be a system of monophones"

    def lineage(self, name: str) -> list[str]:
        """A system, the one that it comes from, and so on."""
        names = [name]
        while (source := self.systems[names[-1]].source) in self.systems and source not in names:
            names.append(str(source))
        return names
