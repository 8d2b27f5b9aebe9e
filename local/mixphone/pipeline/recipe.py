"""What a recipe may say. docs/recipes.md describes each key."""

from pathlib import Path
from typing import Annotated, Literal, Self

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

FORMAT = 1


def _under_root(path: Path, info: ValidationInfo) -> Path:
    return info.context["root"] / path.expanduser() if info.context else path


def _name(name: str) -> str:
    if not name.replace("_", "").replace("-", "").isalnum() or name.startswith("-"):
        raise ValueError(f"the name {name!r} may hold only letters, digits, `_` and `-`")
    return name


Name = Annotated[str, AfterValidator(_name)]  # becomes part of a path
Input = Annotated[Path, AfterValidator(_under_root)]
Inputs = Annotated[
    list[Input], Field(min_length=1), BeforeValidator(lambda v: v if isinstance(v, list) else [v])
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Language(Section):
    lexicon: Input | None = None
    ipa: Input | None = None
    g2p: str | None = None
    words: Input | None = None
    guest: bool = False
    score_by: Literal["word", "char"] | None = None


class LanguageModel(Section):
    arpa: Input | None = None
    order: Annotated[int, Field(ge=1, le=9)] | None = None
    words: Input | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if [self.arpa, self.order, self.words].count(None) != 2:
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


class Training(Section):
    gaussians: PositiveInt | None = None
    beam: PositiveFloat = 120.0
    variance_floor: Annotated[float, Field(gt=0, lt=1)] = 0.01
    smoothing: Annotated[float, Field(ge=0)] = 20.0


class Mono(Training):
    step: Literal["mono"]
    method: Literal["baum-welch", "viterbi"] = "baum-welch"
    iterations: PositiveInt = 24

    @property
    def source(self) -> None:
        return None


class Tree(Training):
    step: Literal["tree"]
    source: Name = Field(alias="from")
    method: Literal["baum-welch", "viterbi"] = "viterbi"
    iterations: PositiveInt = 24
    tree: Literal["conventional", "global"] = "conventional"
    states: PositiveInt | None = None
    min_gain: Annotated[float, Field(ge=0)] = 0.0
    min_occupancy: Annotated[float, Field(ge=0)] = 50.0
    passes: Annotated[int, Field(ge=1, le=2)] = 1
    word_position: bool = True


System = Annotated[Mono | Tree, Field(discriminator="step")]
LADDER = {"mono": {"step": "mono"}, "tri": {"step": "tree", "from": "mono"}}
SHARED_FOLDERS = ("corpus", "data", "features", "lang", "logs")


class Recipe(Section):
    format: Annotated[int, Field(ge=1, le=FORMAT)] = 1
    note: str = ""
    root: Path | None = None
    prepare: Literal["asterisk", "synthetic"] | None = None
    encoding: str | None = None
    allow_commands: bool = False
    max_skipped: Annotated[float, Field(ge=0, le=1)] = 0.2
    languages: Annotated[dict[Name, Language], Field(min_length=1)]
    data: dict[Name, Inputs]
    lm: LanguageModel = LanguageModel(order=3)
    features: Features = Features()
    decode: Decode = Decode()
    systems: dict[Name, System] = Field(LADDER, min_length=1, validate_default=True)  # type: ignore[assignment]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        faults = [
            f"`data` needs a set named `{name}`, {purpose}"
            for name, purpose in {"train": "to learn from", "dev": "to choose settings on"}.items()
            if name not in self.data
        ]
        for name in self.systems:
            if name.lower() in SHARED_FOLDERS:
                faults.append(f"`systems.{name}` has the name of an output folder; rename it")
            last = self.systems[self.lineage(name)[-1]].source
            if last in self.systems:
                faults.append(f"`systems.{name}.from` leads round in a circle")
            elif last and last == self.systems[name].source:
                known = ", ".join(self.systems)
                faults.append(f"`systems.{name}.from` is {last!r}, which is not one of: {known}")
        if faults:
            raise ValueError("; ".join(faults))
        return self

    def lineage(self, name: str) -> list[str]:
        """A system, the one that it comes from, and so on."""
        names = [name]
        while (source := self.systems[names[-1]].source) in self.systems and source not in names:
            names.append(str(source))
        return names
