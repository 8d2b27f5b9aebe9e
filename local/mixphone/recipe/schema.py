"""The keys of a recipe, and the checks that span its sections.

The docstrings and the keys' descriptions here are the text of docs/reference.md.
"""

import math
import os
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from mixphone import limits
from mixphone.audio.encoder import DEFAULT
from mixphone.migration import RECIPE_FORMAT
from mixphone.portability.platforms import unfit
from mixphone.recipe import subsets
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
    Note,
    NoteCode,
    Script,
    Section,
    Token,
    key,
)

SHARED_FOLDERS = ("corpus", "data", "features", "lang", "logs")  # beside the systems' own folders
DEFAULT_SYSTEMS: dict[str, dict[str, object]] = {
    "mono": {"step": "mono"},
    "tri": {"step": "tree", "from": "mono"},
    "lda": {"step": "lda", "from": "tri", "share": "ipa"},
    "sat": {"step": "sat", "from": "lda", "rounds": 2},
}

if TYPE_CHECKING:
    AnyStep = Step
else:
    AnyStep = Annotated[reduce(or_, STEPS.values()), Field(discriminator="step")]


class Language(Section):
    """How one language's [words](language.md) are pronounced and scored."""

    lexicon: Input | None = key(None, "A pronouncing dictionary.")
    ipa: Input | None = key(None, "A table that gives the IPA of each phone in the lexicon.")
    rules: Input | None = key(None, "Spelling rules that pronounce the words the lexicon lacks.")
    g2p: str | None = key(None, "An eSpeak NG voice that pronounces the words the lexicon lacks.")
    words: Input | None = key(None, "A file of further words, one on each line.")
    guest: bool = key(False, "Marks a rarer language, which `merge` and `boost` then help.")
    score_by: Literal["word", "char"] | None = key(
        None, "The unit that errors are counted in. By default words, if the script has spaces."
    )


class Notes(Section):
    """What the transcripts hold [besides speech](transcripts.md). An entry is a pair of brackets,
    as `(TEXT)`, a word in such brackets, as `(laughs)`, or a word alone, as `xxx`."""

    remarks: list[Note] = key([], "What was not said.")
    unclear: list[Note] = key([], "What stands for speech that could not be made out.")
    doubtful: list[Note] = key([], "Brackets round words that a recogniser may leave out.")
    spoken: list[Note] = key([], "Brackets round words that count as any others do.")
    codes: list[NoteCode] = key([], "The sets of fixed codes that the text uses.")
    ignored: Marks = key("", "Marks of how a word is said, which do not change the word.")
    tags: dict[str, Name] = key({}, "The language that each tag, as `@s:spa` or `<en>`, means.")


class Spelling(Section):
    """What [belongs to a word](language.md#spelling), and which spellings are the same word."""

    inside: Marks = key("'", "Marks that are part of a word when they stand between its letters.")
    start: Marks = key("", "Marks that may begin a word.")
    end: Marks = key("", "Marks that may end a word.")
    same: dict[Character, Character] = key({}, 'Characters to read as others, as in `{’: "\'"}`.')
    capitals: Marks = key("", "Capitals that are letters of their own, and so are never lowered.")
    words: list[Token] = key([], "Words that keep their capitals and their marks.")
    dotless_i: list[Name] = key([], "Languages in which I is the capital of ı, as in Turkish.")
    unspaced: list[Script] = key([], "Scripts that are written with no spaces between words.")
    scripts: dict[Name, Script] = key({}, "Each language's script, as in `{en: Latin}`.")
    notes: Notes = key({}, "What the transcripts hold besides speech.", validate_default=True)


class LanguageModel(Section):
    """The language model. Give exactly one of `arpa`, `order` and `words`."""

    arpa: Input | None = key(None, "Use the n-grams of this ARPA file.")
    order: int | None = key(
        None, "Estimate Kneser-Ney n-grams of this order from the training text.", ge=1, le=9
    )
    words: Input | None = key(None, "Recognise each utterance as one word of this list.")
    text: Inputs | None = key(None, "Files of more sentences to estimate from, one on each line.")
    common: dict[Name, Annotated[int, Field(gt=0, le=200_000)]] = key(
        {}, "Add a language's [commonest words](language.md#common-words), as in `{en: 20000}`."
    )
    vocabulary: Literal["lexicon", "text"] = key(
        "lexicon", "Whether estimated n-grams have all the lexicon's words, or only the text's."
    )
    keep: Literal["repeated", "pairs", "all"] = key(
        "repeated", "Which [sequences of words](language.md#what-the-n-grams-keep) are stored."
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        for name in ("text", "common"):
            if getattr(self, name) and (self.arpa or self.words):
                raise ValueError(f"`{name}` goes with `order`, not with `arpa` or `words`")
        if sum(map(bool, [self.arpa, self.order or self.text or self.common, self.words])) != 1:
            raise ValueError("give exactly one of `arpa`, `order` and `words`")
        return self


class FeatureSettings(Section):
    """The MFCC front end."""

    rate: int | None = key(
        None, "The sample rate in Hz. By default the audio's, up to 16,000.", ge=4000, le=48000
    )
    normalise: Literal["speaker", "utterance", "none"] = key(
        "speaker", "The speech over which the cepstral mean is taken and removed."
    )
    speech_only: bool = key(True, "Take that mean over loud frames only, so pauses do not move it.")
    variance: bool = key(False, "Normalise the variance as well as the mean.")
    pitch: bool = key(
        False, "Put voicing and pitch in place of two cepstra, for [tone](language.md#tone)."
    )


def _folder_or_name(name: str, info: ValidationInfo) -> str:
    path = info.context["root"] / os.path.expanduser(name) if info.context else name
    return str(path) if os.path.isdir(path) or name.startswith((".", "~")) else name


Checkpoint = Annotated[str, AfterValidator(_folder_or_name)]


class Pretrained(Section):
    """A pretrained model, and which of its layers to read."""

    name: Checkpoint = key(
        DEFAULT, "A [speech model](neural.md#the-encoder) on Hugging Face, or a folder."
    )
    revision: str | None = key(None, "The model's commit, branch or tag on Hugging Face.")
    layers: Counts | None = key(
        None, "The layer to read, or several to average. By default 60% up, or a fine-tune's top."
    )
    halve_after: int | None = key(
        None, "Whisper's layers after this one run at [half the frame rate](neural.md#speed).", gt=0
    )


class PretrainedEncoder(Pretrained):
    """The [pretrained encoder](neural.md) that gives `tandem` and `ctc` their features."""

    beside: Pretrained | None = key(
        None, "A second encoder, with the keys above. The systems read the frames of both."
    )

    @property
    def parts(self) -> list[Pretrained]:
        return [self, self.beside] if self.beside else [self]


class Augment(Section):
    """Changed copies of the training speech, for the systems that set `augmented`."""

    speed: list[Annotated[float, Field(ge=0.5, le=2)]] = key(
        [], "Make a copy at each of these speeds, as in `[0.9, 1.1]`."
    )
    noise: list[Annotated[float, Field(ge=-10, le=60)]] = key(
        [], "Make a copy with generated noise at each of these signal-to-noise ratios, in dB."
    )


class Decode(Section):
    """The search. Beams are differences in acoustic log-likelihood."""

    lm_weight: float = key(
        14.0, "The language model's weight in the search. Dev chooses the final one.", gt=0
    )
    beam: float = key(220.0, "Paths that fall further behind the best are dropped.", gt=0)
    word_beam: float = key(100.0, "The beam for paths at the end of a word.", gt=0)
    lattice_beam: float = key(90.0, "The beam for the paths that a lattice keeps.", gt=0)
    max_active: int = key(1000, "The beam narrows to keep about this many tokens a frame.", gt=0)


class Recipe(Section):
    """The keys at the top of a recipe."""

    format: int | None = key(
        None,
        f"Write `{RECIPE_FORMAT}`. A recipe without this key is read as format 1.",
        ge=1,
        le=RECIPE_FORMAT,
    )
    note: str = key("", "A caveat, which is shown beside the results and stored in the model.")
    root: Folder | None = key(None, "The folder that paths start from. By default the recipe's.")
    prepare: Literal["asterisk", "synthetic", "an4", "killkan", "mlenspeech"] | None = key(
        None, "Fetch or make this [corpus](../data/README.md) under `out`, unless given `--root`."
    )
    split: dict[Name, Annotated[int, Field(ge=1, le=100)]] | None = key(
        None, "The relative sizes of the sets of `asterisk`. By default 8, 1 and 1.", min_length=1
    )
    encoding: str | None = key(None, "The encoding of text files that are not Unicode.")
    allow_commands: bool = key(False, "Run audio entries that end in a pipe as shell commands.")
    allow_leaks: bool = key(False, "Train even on speech that dev or a test set also holds.")
    max_skipped: float = key(
        0.2, "Stop if more than this share of the training set is left out.", ge=0, le=1
    )
    allow_unaligned: bool = key(
        False, "Only warn if untranscribed or unaligned utterances are what exceeds `max_skipped`."
    )
    languages: dict[Name, Language] = key(REQUIRED, "The languages, by their codes.", min_length=1)
    spelling: Spelling | None = key(None, "How words are spelt. By default the text shows it.")
    speaker_labels: dict[str, bool] = key(
        {}, "Whether each label that begins lines, as in `Ana:`, names a speaker. For `init`."
    )
    word_languages: Input | None = key(None, "A table of words and their languages.")
    data: dict[Name, Inputs] = key(
        REQUIRED, "The [sets](data.md) by name: `train`, `dev`, and any others to test or adapt on."
    )
    finish_on: list[Name] = key(
        [], "Held-out sets that the saved model [also learns](learning.md#finishing), once scored."
    )
    lm: LanguageModel = key({"order": 3}, "The language model.", validate_default=True)
    features: FeatureSettings = key({}, "The MFCC front end.", validate_default=True)
    encoder: PretrainedEncoder = key({}, "The pretrained encoder.", validate_default=True)
    baseline: Checkpoint | None = key(
        None, "A Whisper or CTC checkpoint to [score untrained](drafts.md#as-a-baseline) on dev."
    )
    augment: Augment = key({}, "Changed copies of the training speech.", validate_default=True)
    own_words: bool = key(False, "Also decode each test utterance with only its own languages.")
    decode: Decode = key({}, "The search's settings.", validate_default=True)
    systems: dict[Name, AnyStep] = key(
        DEFAULT_SYSTEMS, "The systems to train, by name.", min_length=1, validate_default=True
    )

    @property
    def spoken(self) -> list[str]:
        """The languages' codes, with guests last."""
        return sorted(self.languages, key=lambda code: self.languages[code].guest)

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
        return {name: paths for name, paths in self.data.items() if name not in self.untranscribed}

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
    def _check(self) -> Self:
        sizes = (math.prod(map(len, step.choices.values())) for step in self.systems.values())
        if sum(sizes) > limits.SYSTEMS:
            raise ValueError(f"it makes more than {limits.SYSTEMS:,} systems; shorten its lists")
        faults = list(self._faults())
        for name, step in self.systems.items():
            # A step's own checks follow the names that it gives, so those must be right first.
            found = list(self._wrong_names(name)) or [
                fault
                for candidate in step.candidates.values() or [step]
                for fault in candidate.faults(self.lineage(name))
            ]
            faults += [f"`systems.{name}{fault}" for fault in dict.fromkeys(found)]
        if faults:
            raise ValueError("; ".join(faults))
        return self

    def _faults(self) -> Iterator[str]:
        """Yield what is wrong outside the systems' own keys."""
        for name, purpose in {"train": "to learn from", "dev": "to choose settings on"}.items():
            if name not in self.data:
                yield f"`data` needs a set named `{name}`, {purpose}"
        for name in (name for name in self.finish_on if name not in self.held_out):
            yield f"`finish_on` names {name!r}, which is not one of: {', '.join(self.held_out)}"
        reserved = [subsets.OWN, subsets.HALF, "all"]
        if not self.spelling or self.spelling.scripts:
            reserved.append("mixed")  # the results' row for words that join two scripts
        for code in self.languages:
            if code in reserved:
                yield f"`{code}` has another meaning, so it cannot be a language's code"
        spelt = [*self.spelling.dotless_i, *self.spelling.scripts] if self.spelling else []
        spelt += self.spelling.notes.tags.values() if self.spelling else []
        yield from (f"`spelling` {fault}" for fault in self._unknown_codes(spelt))
        yield from (f"`lm.common` {fault}" for fault in self._unknown_codes(self.lm.common))
        if self.split and self.prepare != "asterisk":
            yield "`split` goes with `prepare: asterisk`"
        for section, names in (("data", self.data), ("systems", self.systems)):
            yield from (f"`{section}.{name}` {why}; rename it" for name, why in unfit(names))

    def _unknown_codes(self, codes: Iterable[str]) -> Iterator[str]:
        for code in codes:
            if code not in self.languages:
                yield f"names {code!r}, which is not one of: {', '.join(self.languages)}"

    def _wrong_names(self, name: str) -> Iterator[str]:
        """Yield faults in the names that a system gives. Each goes on from "`systems.NAME"."""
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
        yield from (f"` {fault}" for fault in self._unknown_codes(step.languages))
        if step.speech not in {"train", *self.data} - {"dev", "test"}:
            yield f".set` is {step.speech!r}; `data` needs such a set, apart from dev and test"
        transcribed = {"train", "dev", "test", *(other.speech for other in self.systems.values())}
        if (extra := step.untranscribed) and extra not in self.data.keys() - transcribed:
            yield f".set` is {extra!r}; `data` needs such a set, apart from the transcribed ones"
