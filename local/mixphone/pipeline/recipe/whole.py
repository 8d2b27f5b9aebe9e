"""A whole recipe, and what its systems must be to one another."""

import math
from collections.abc import Iterator
from functools import reduce
from operator import or_
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from mixphone import limits
from mixphone.pipeline import subsets
from mixphone.pipeline.default_systems import DEFAULT_SYSTEMS
from mixphone.pipeline.recipe.sections import (
    Augment,
    Decode,
    Encoder,
    Features,
    Language,
    LanguageModel,
    Spelling,
)
from mixphone.portability.names import unfit
from mixphone.steps import STEPS
from mixphone.steps.base import Step
from mixphone.steps.lineage import Lineage
from mixphone.steps.values import REQUIRED, Folder, Input, Inputs, Name, Section, key

FORMAT = 2
SHARED_FOLDERS = ("corpus", "data", "features", "lang", "logs")

if TYPE_CHECKING:
    AnyStep = Step
else:
    AnyStep = Annotated[reduce(or_, STEPS.values()), Field(discriminator="step")]


class Recipe(Section):
    """The top level."""

    format: int = key(1, "the version of the recipe format", ge=1, le=FORMAT)
    note: str = key("", "a caveat, shown beside the results")
    root: Folder | None = key(None, "what paths are relative to; by default the recipe's folder")
    prepare: Literal["asterisk", "synthetic", "an4", "killkan", "mlenspeech"] | None = key(
        None, "make this [corpus](../data/README.md) under `out`, unless `--root` is given"
    )
    split: dict[Name, Annotated[int, Field(ge=1, le=100)]] | None = key(
        None, "the odds of each set of `asterisk`; by default 8, 1 and 1", min_length=1
    )
    encoding: str | None = key(None, "the code page of text files that are not Unicode")
    allow_commands: bool = key(False, "run audio entries that end in a pipe as shell commands")
    allow_leaks: bool = key(False, "train even on speech that dev or a test set also holds")
    max_skipped: float = key(0.2, "the share of the training set that may be left out", ge=0, le=1)
    languages: dict[Name, Language] = key(REQUIRED, "by their codes", min_length=1)
    spelling: Spelling | None = key(
        None, "by default worked out from the text, or in format 1 fixed"
    )
    word_languages: Input | None = key(None, "a table of words and their languages")
    data: dict[Name, Inputs] = key(
        REQUIRED,
        "[sets](data.md): `train`, `dev`, and others, which are decoded unless learnt from",
    )
    lm: LanguageModel = key({"order": 3}, "the language model", validate_default=True)
    features: Features = key({}, "the front end", validate_default=True)
    encoder: Encoder = key({}, "the pretrained front end", validate_default=True)
    augment: Augment = key({}, "copies of the training speech", validate_default=True)
    own_words: bool = key(False, "also decode with only each utterance's own languages active")
    decode: Decode = key({}, "the search", validate_default=True)
    systems: dict[Name, AnyStep] = key(
        DEFAULT_SYSTEMS, "named steps", min_length=1, validate_default=True
    )

    @property
    def guests(self) -> list[str]:
        return [code for code, language in self.languages.items() if language.guest]

    @property
    def untranscribed(self) -> list[str]:
        """The sets whose text, if they have any, is not read."""
        named = {step.untranscribed for step in self.systems.values()}
        return [name for name in self.data if name in named]

    @property
    def transcribed(self) -> dict[str, list[Path]]:
        return {name: own for name, own in self.data.items() if name not in self.untranscribed}

    @property
    def learnt(self) -> list[str]:
        """The transcribed sets that some system trains on."""
        named = {"train", *(step.speech for step in self.systems.values())}
        return [name for name in self.transcribed if name in named]

    @property
    def held_out(self) -> list[str]:
        """The sets that are decoded and scored."""
        return [name for name in self.transcribed if name not in self.learnt]

    def lineage(self, name: str) -> Lineage:
        hosts = [code for code in self.languages if code not in self.guests]
        augments = bool(self.augment.speed or self.augment.noise)
        return Lineage(name, self.systems, hosts, self.guests, augments)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        faults = [
            f"`data` needs a set named `{name}`, {purpose}"
            for name, purpose in {"train": "to learn from", "dev": "to choose settings on"}.items()
            if name not in self.data
        ]
        faults += [
            f"`{code}` has another meaning, so it cannot be a language's code"
            for code in self.languages
            if code in (subsets.OWN, subsets.HALF, "all", *["mixed"] * (self.format > 1))
        ]
        spelt = [*self.spelling.dotless_i, *self.spelling.scripts] if self.spelling else []
        faults += [
            f"`{under}` names {code!r}, which is not one of: {', '.join(self.languages)}"
            for under, codes in (("spelling", spelt), ("lm.common", self.lm.common))
            for code in codes
            if code not in self.languages
        ]
        if self.split and self.prepare != "asterisk":
            faults.append("`split` goes with `prepare: asterisk`")
        for under, names in (("data", self.data), ("systems", self.systems)):
            faults += [f"`{under}.{name}` {why}; rename it" for name, why in unfit(names)]
        candidates = (math.prod(map(len, one.choices.values())) for one in self.systems.values())
        if sum(candidates) > limits.SYSTEMS:
            raise ValueError(f"it makes more than {limits.SYSTEMS:,} systems; shorten its lists")
        for name in self.systems:
            step, lineage = self.systems[name], self.lineage(name)
            each = step.candidates.values() or [step]
            own = list(self._unknown(name)) or [f for one in each for f in one.faults(lineage)]
            faults += [f"`systems.{name}{fault}" for fault in dict.fromkeys(own)]
        if faults:
            raise ValueError("; ".join(faults))
        return self

    def _unknown(self, name: str) -> Iterator[str]:
        step = self.systems[name]
        if name.lower() in SHARED_FOLDERS:
            yield "` has the name of an output folder; rename it"
        if step.source is None and not step.starts:
            yield "` needs the key `from`"
        if name in self.lineage(name).ancestors:
            yield ".from` leads round in a circle"
        for source in (source for source in step.sources if source not in self.systems):
            under = "from" if source == step.source else "with"
            yield f".{under}` is {source!r}, which is not one of: {', '.join(self.systems)}"
        for code in step.languages:
            if code not in self.languages:
                yield f"` names {code!r}, which is not one of: {', '.join(self.languages)}"
        if (own := step.speech) != "train" and (own not in self.data or own in ("dev", "test")):
            yield f".set` is {own!r}; `data` needs such a set, apart from dev and test"
        learnt = {"train", "dev", "test", *(one.speech for one in self.systems.values())}
        if (more := step.untranscribed) and (more not in self.data or more in learnt):
            yield f".set` is {more!r}; `data` needs such a set, apart from the transcribed ones"
