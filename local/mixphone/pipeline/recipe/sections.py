"""The parts of a recipe that all its systems share."""

import os
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from mixphone.features.encoder import DEFAULT
from mixphone.steps.values import (
    Character,
    Counts,
    Input,
    Inputs,
    Marks,
    Name,
    Script,
    Section,
    Token,
    key,
)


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
    format: int = 1
    guests: list[str] = Field(default=[])
    dev: str = "dev"
    score_by: dict[str, str] = Field(default={})
    decode: Decode = Field(default_factory=lambda: Decode.model_validate({}))
    lm: LanguageModel = Field(default_factory=lambda: LanguageModel.model_validate({"order": 3}))
    encoding: str | None = None
