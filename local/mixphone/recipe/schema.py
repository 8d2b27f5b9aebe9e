"""A whole recipe, and what its systems must be to one another."""

import math
import os
from collections.abc import Iterator
from functools import reduce
from operator import or_
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from mixphone import limits
from mixphone.audio.encoder import DEFAULT
from mixphone.migration.recipes import FORMAT as FORMAT
from mixphone.portability.platforms import unfit
from mixphone.recipe import subsets
from mixphone.recipe.efforts import DEFAULT_SYSTEMS
from mixphone.recipe.steps import STEPS
from mixphone.recipe.steps.base import Lineage, Step
from mixphone.recipe.values import (
    REQUIRED,
    Character,
    Counts,
    Folder,
    Input,
    Inputs,
    Marks,
    Name,
    Script,
    Section,
    Token,
    key,
)

# MERGED from sections
# The parts of a recipe that all its systems share.


class Language(Section):
    """How one language's [words](language.md) are pronounced and scored."""

    lexicon: Input | None = key(None, "a pronouncing dictionary")
    ipa: Input | None = key(None, "a table from the lexicon's symbols to IPA")
    rules: Input | None = key(None, "spelling rules, for words that the lexicon lacks")
    g2p: str | None = key(None, "an eSpeak NG voice, for words that the lexicon lacks")
    words: Input | None = key(None, "a list of further words, one a line")
    guest: bool = key(False, "it is a rarer language, which merging and the boost help")
    score_by: Literal["word", "char"] | None = key(
        None, "by default words, if the script has spaces"
    )


class Spelling(Section):
    """What [belongs to a word](language.md#spelling), and which spellings are the same word."""

    inside: Marks = key("'", "marks that are part of a word between its letters")
    start: Marks = key("", "marks that may begin a word")
    end: Marks = key("", "marks that may end a word")
    same: dict[Character, Character] = key({}, "characters to read as others")
    capitals: Marks = key("", "capitals that are letters of their own")
    words: list[Token] = key([], "words that keep their capital or their marks")
    dotless_i: list[Name] = key([], "languages in which I is the capital of ı")
    unspaced: list[Script] = key([], "scripts that are written with no spaces between words")
    scripts: dict[Name, Script] = key({}, "each language's script, such as `Latin`")


class LanguageModel(Section):
    """One of `arpa`, `order` and `words`."""

    arpa: Input | None = key(None, "an ARPA file")
    order: int | None = key(None, "estimate Kneser-Ney n-grams from the training text", ge=1, le=9)
    words: Input | None = key(None, "each utterance is one word of this list")
    text: Inputs | None = key(None, "more sentences to estimate from, one a line")
    common: dict[Name, Annotated[int, Field(gt=0, le=200_000)]] = key(
        {}, "add so many of a big language's [commonest words](language.md#common-words)"
    )
    vocabulary: Literal["lexicon", "text"] = key(
        "lexicon", "of estimated n-grams: all the lexicon's words, or only the text's"
    )
    keep: Literal["repeated", "pairs", "all"] = key(
        "repeated", "which [sequences of words](language.md#what-the-n-grams-keep) are stored"
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        for name in ("text", "common") if self.arpa or self.words else ():
            if getattr(self, name):
                raise ValueError(f"`{name}` goes with `order`, not with `arpa` or `words`")
        if [self.arpa, self.order or self.text or self.common or None, self.words].count(None) != 2:
            raise ValueError("give exactly one of `arpa`, `order` and `words`")
        return self


class Features(Section):
    """The front end."""

    rate: int | None = key(None, "by default the training audio's, up to 16,000", ge=4000, le=48000)
    normalise: Literal["speaker", "utterance", "none"] = key("speaker", "whose mean is removed")
    speech_only: bool = key(
        True, "take the mean of loud frames alone, so that pauses do not move it"
    )
    variance: bool = key(False, "normalise the variance too")
    pitch: bool = key(
        False, "voicing and pitch replace the last two cepstra, for [tone](language.md#tone)"
    )


class Encoder(Section):
    """A [pretrained encoder](neural.md), for `tandem`, `ctc` and what comes from them."""

    name: str = key(DEFAULT, "a Whisper or wav2vec 2.0 model on Hugging Face, or a folder")
    revision: str | None = key(None, "its commit, branch or tag there")
    layers: Counts | None = key(None, "one, or several to average; by default 60% of the way up")

    @field_validator("name")
    @classmethod
    def _folder(cls, name: str, info: ValidationInfo) -> str:
        path = info.context["root"] / os.path.expanduser(name) if info.context else name
        return str(path) if os.path.isdir(path) or name.startswith((".", "~")) else name


class Augment(Section):
    """Changed copies of the training speech, for the systems that set `augmented`."""

    speed: list[Annotated[float, Field(ge=0.5, le=2)]] = key([], "a copy at each of these speeds")
    noise: list[Annotated[float, Field(ge=-10, le=60)]] = key(
        [], "a copy with generated noise so many decibels below the speech"
    )


class Decode(Section):
    """The search. Beams are in acoustic log-likelihood."""

    lm_weight: float = key(14.0, "during the search; dev then chooses the final weight", gt=0)
    beam: float = key(220.0, "paths further behind the best are dropped", gt=0)
    word_beam: float = key(100.0, "the same, as a word ends", gt=0)
    lattice_beam: float = key(90.0, "how far behind the best a lattice's paths may be", gt=0)
    max_active: int = key(1000, "about the most phones in play; the beam narrows to fit", gt=0)


class StepSettings(Section):
    """What a step's job is told of the rest of the recipe: only what that step depends on."""

    version: int = 1
    inputs: list[str] = Field(default=[])  # its files under the output folder
    shares: bool = False
    max_skipped: float = 1.0
    allow_unaligned: bool = False
    format: int = 1
    guests: list[str] = Field(default=[])
    dev: str = "dev"
    score_by: dict[str, str] = Field(default={})
    decode: Decode = Field(default_factory=lambda: Decode.model_validate({}))
    lm: LanguageModel = Field(default_factory=lambda: LanguageModel.model_validate({"order": 3}))
    encoding: str | None = None


# MERGED from whole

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
    allow_unaligned: bool = key(
        False, "Only warn if utterances with no transcript, or that fail to align, exceed that."
    )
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
