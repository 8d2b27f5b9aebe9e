"""The commented recipe that `mixphone init` writes."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from mixphone.audio.front_end import FRAME_STEP
from mixphone.corpus.folder import DATA
from mixphone.corpus.split import SETS
from mixphone.lang.text.orthography import Orthography
from mixphone.migration import RECIPE_FORMAT
from mixphone.recipe.effort import Effort
from mixphone.recipe.schema import Notes, Spelling
from mixphone.recipe.steps.estimating import Estimating
from mixphone.recipe.steps.gmm import Triphones, usual_size
from mixphone.recipe.steps.networks import CtcStep
from mixphone.recipe.steps.untranscribed import UNTRANSCRIBED, SelfTrain
from mixphone.recipe.survey import Survey
from mixphone.recipe.values import Section

FINISHED = 3600  # seconds of training speech; with less, the saved model learns the held-out sets
GUESSES = "word_languages.tsv"
MANY_UNSEEN = 0.1  # if training lacks more than this share of dev's words, pieces of words pay
COMMON = 20_000  # words of a big guest language
PIECES = {"order": 4, "pieces": 500, "whole": 2}
ALWAYS_STATED = ("inside", "start", "end", "capitals")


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
    if effort.reason:
        yield f"# {effort.reason}"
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
