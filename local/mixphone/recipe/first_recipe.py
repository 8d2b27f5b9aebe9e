"""The commented recipe that `mixphone init` writes, and its systems for each `--effort`."""

import json
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from mixphone.audio.front_end import FRAME_STEP
from mixphone.corpus.folder import DATA
from mixphone.corpus.split import SETS
from mixphone.lang.text.orthography import Orthography
from mixphone.migration import RECIPE_FORMAT
from mixphone.recipe.schema import DEFAULT_SYSTEMS, Notes, Spelling
from mixphone.recipe.steps import STEPS
from mixphone.recipe.steps.base import Step
from mixphone.recipe.steps.estimating import Estimating
from mixphone.recipe.steps.gmm import Triphones, usual_size
from mixphone.recipe.steps.networks import UNTRANSCRIBED, CtcStep, SelfTrain
from mixphone.recipe.survey import Survey
from mixphone.recipe.values import Section

Systems = Mapping[str, Mapping[str, Any]]

AMPLE = 7200  # seconds of speech, for which an effort's epochs are enough
MOST_EPOCHS = 3  # times those, on less speech
CTC_SHARE = 1 / 3  # of an effort's time
FINISHED = 3600  # seconds of training speech; with less, the saved model learns the held-out sets
GUESSES = "word_languages.tsv"
MANY_UNSEEN = 0.1  # if training lacks more than this share of dev's words, pieces of words pay
COMMON = 20_000  # words of a big guest language
PIECES = {"order": 4, "pieces": 500, "whole": 2}
ALWAYS_STATED = ("inside", "start", "end", "capitals")


class Effort(NamedTuple):
    """The systems of one `--effort`, with what they cost."""

    minutes: float  # for an hour of speech, on two cores of a first-generation EPYC
    systems: Systems
    settings: Mapping[str, object] = {}  # further keys of the recipe
    download: float = 0  # the gigabytes of its pretrained encoder
    untranscribed: float = 0  # the most for self-training, in multiples of the training speech

    def sized(self, seconds: float) -> "Effort":
        """Give `ctc` more epochs if there are few seconds of speech, as each has few updates."""
        if "ctc" not in self.systems:
            return self
        times, ctc = min(max(AMPLE / seconds, 1), MOST_EPOCHS), self.systems["ctc"]
        systems = {**self.systems, "ctc": {**ctc, "epochs": round(times * ctc["epochs"])}}
        return self._replace(minutes=self.minutes * (1 + CTC_SHARE * (times - 1)), systems=systems)

    def self_trained(self) -> "Effort":
        step = {"step": "self_train", "from": list(self.systems)[-1]}
        return self._replace(systems={**self.systems, "self_trained": step})

    @property
    def steps(self) -> dict[str, type[Step]]:
        return {name: STEPS[str(keys["step"])] for name, keys in self.systems.items()}

    def forecast(self, seconds: float) -> Iterator[str]:
        minutes = math.ceil(1 + self.minutes * seconds / 3600)
        yield f"The run takes about {minutes} min on two slow cores. `--effort` changes that."
        if self.download:
            yield f"It first downloads a pretrained encoder of {self.download:g} GB."
        else:
            yield (
                "Without the `neural` extra, expect about three times the character errors. "
                "Install mixphone[neural], and then run `init` again."
            )


TRIPHONES: Systems = {"mono": {"step": "mono"}, "tri": {"step": "tree", "from": "mono"}}
TANDEM: Systems = {**TRIPHONES, "tandem": {"step": "tandem", "from": "tri", "share": "ipa"}}
COMBINED: Systems = {"combined": {"step": "combine", "from": "tandem", "with": "ctc"}}
COPIES = {"augment": {"speed": [0.9, 1.1]}}
CTC = {"step": "ctc", "epochs": 12}
# Letters are best read from Whisper's top layers.
BASE = {"encoder": {"name": "openai/whisper-base", "layers": [5, 6]}}
SMALL = {"encoder": {"name": "openai/whisper-small", "layers": [9, 12]}}
MEDIUM = {"encoder": {"name": "openai/whisper-medium", "layers": [18, 24]}}

WITH_ENCODER = {
    "quick": Effort(4, {"ctc": {**CTC, "epochs": 8, "width": 192}}, BASE, download=0.3),
    "normal": Effort(11, {**TANDEM, "ctc": CTC, **COMBINED}, SMALL, download=1),
    "thorough": Effort(
        30,
        {**TANDEM, "ctc": {**CTC, "epochs": 16}, **COMBINED},
        MEDIUM,
        download=3,
        untranscribed=4,
    ),
}
SAT_ON_COPIES: Systems = {"sat": {**DEFAULT_SYSTEMS["sat"], "augmented": True}}
WITHOUT = {
    "quick": Effort(4, TRIPHONES),
    "normal": Effort(6, DEFAULT_SYSTEMS),
    "thorough": Effort(16, {**DEFAULT_SYSTEMS, **SAT_ON_COPIES}, COPIES),
}


def first_recipe(
    near: Callable[[Path], str],
    text: Survey,
    seconds: float,
    effort: Effort,
    encoding: str | None,
    allow_commands: bool = False,
    labels: Sequence[str] = (),
    drawn: Sequence[str] = (),
) -> dict[str, str]:
    """Return the recipe's sections in order, each of which a later scan renews or keeps whole.

    `near` writes a path for the recipe, and `seconds` is the length of the training speech.
    `drawn` names the held-out sets that the corpus itself does not.
    """
    top = [
        "# `mixphone run` trains this recipe. After a change, it redoes only what depends on that.",
        "# Paths are relative to this file. A later scan renews only unedited paragraphs.",
        f"format: {RECIPE_FORMAT}",
        *([f"encoding: {_value(encoding)}"] if encoding else []),
        *["allow_commands: true  # the tables' audio may be shell commands"] * allow_commands,
    ]
    if labels:
        top.append("# These labels name speakers. Make one false if it is spoken, and scan again.")
        top += [
            "speaker_labels:",
            *(f"  {json.dumps(x, ensure_ascii=False)}: true" for x in labels),
        ]
    sections = {
        "format": top,
        "languages": _languages(near, text),
        "spelling": _spelling(text.orthography),
        "lm": _language_model(text),
    }
    paragraphs = {name: "\n".join(lines) + "\n\n" for name, lines in sections.items()}
    return paragraphs | {"systems": "\n".join(_systems(text, seconds, effort, drawn)) + "\n"}


def _languages(near: Callable[[Path], str], text: Survey) -> Iterator[str]:
    yield "# Words are pronounced by `lexicon`, or else by `g2p` (an eSpeak NG voice) or"
    yield "# `rules` (a table of spellings). With none of these, their letters serve as phones."
    yield "languages:"
    for language in text.languages:
        keys = {key: value for key, value in asdict(language).items() if value and key != "code"}
        paths = {key: near(value) for key, value in keys.items() if isinstance(value, Path)}
        yield f"  {_value(language.code)}: {_value(keys | paths)}"
    if len(text.languages) > 1:
        yield f"word_languages: {DATA}/{GUESSES}  # these are guesses, so please correct them"


def _spelling(orthography: Orthography) -> Iterator[str]:
    yield "# Letters, accents, digits and tone letters always belong to words. Any mark that is not"
    yield "# listed here is punctuation, and is dropped."
    yield "spelling:"
    yield from _keys(Spelling, replace(orthography, notes={}), "  ")
    if orthography.conventions:
        yield "  notes:  # What is not plain speech. TEXT stands for whatever the brackets hold."
        yield from _keys(Notes, orthography.conventions, "    ")


def _keys(section: type[Section], values: object, indent: str) -> Iterator[str]:
    for key, field in section.model_fields.items():
        value = getattr(values, key)
        if value or key in ALWAYS_STATED:
            written = " ".join(value) if isinstance(value, str) else value
            yield f"{indent}{key}: {json.dumps(written, ensure_ascii=False)}  # {field.description}"


def _language_model(text: Survey) -> Iterator[str]:
    order = 4 if text.orthography.unspaced else 3  # characters need more context than words
    common = {"common": dict.fromkeys(text.listed, COMMON)} if text.listed else {}
    yield "# The language model learns from train's text. For more sentences, add `text: FILE`."
    if common:
        yield "# `common` adds a big language's commonest words, from wordfreq (CC BY-SA 4.0)."
    yield f"lm: {_value({'order': order, **common})}"


def _systems(text: Survey, seconds: float, effort: Effort, drawn: Sequence[str]) -> Iterator[str]:
    """Yield the systems with the sets and the features that they need."""
    yield "# The systems learn from train. Dev chooses the best of them, and test measures it."
    yield "data:"
    for name in [*SETS, *[UNTRANSCRIBED] * (SelfTrain in effort.steps.values())]:
        yield f"  {name}: {DATA}/{name}.tsv"
    if drawn and seconds < FINISHED:
        yield "# With little speech every minute counts, so the saved model then learns these too."
        yield f"finish_on: [{', '.join(drawn)}]"
    yield from (f"{key}: {_value(value)}" for key, value in effort.settings.items())
    if text.tonal:
        yield "features: {pitch: true}  # for tone"
    states, gaussians = usual_size(seconds / FRAME_STEP)
    hmms = [name for name, step in effort.steps.items() if issubclass(step, Estimating)]
    spells = CtcStep in effort.steps.values()
    pieces = text.unseen > MANY_UNSEEN and not spells
    yield f"# The sizes suit {seconds / 60:.0f} min of training speech."
    if hmms:
        yield "# A system with `scored: false` is trained only for those that come from it."
    yield "systems:"
    for name, step in effort.systems.items():
        is_tied = issubclass(effort.steps[name], Triphones)
        size = {"states": states, "gaussians": gaussians} if is_tied else {}
        rung = {"scored": False} if name in (hmms if pieces or spells else hmms[:-1]) else {}
        yield f"  {name}: {_value({**step, **size, **rung})}"
    if pieces:
        yield f"  # Training lacks {text.unseen:.0%} of dev's words, so spell them from pieces."
        yield f"  subwords: {_value({'step': 'lm', 'from': hmms[-1], **PIECES})}"


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_value(key)}: {_value(value[key])}" for key in value) + "}"
    if isinstance(value, bool | list):
        return json.dumps(value)
    text = str(value)
    return text if re.fullmatch(r"\w[\w./-]*", text) else json.dumps(text, ensure_ascii=False)
