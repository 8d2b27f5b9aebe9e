"""The commented recipe that `mixphone init` writes."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path

from mixphone.audio.mfcc import FRAME_STEP
from mixphone.corpus.importers.folder import DATA
from mixphone.corpus.split import SETS
from mixphone.lang.text.orthography import Orthography
from mixphone.migration.recipes import FORMAT
from mixphone.recipe.efforts import Effort
from mixphone.recipe.schema import Spelling
from mixphone.recipe.steps.estimating import Estimating
from mixphone.recipe.steps.gmm import Triphones, usual_size
from mixphone.recipe.steps.networks import UNTRANSCRIBED, Ctc, SelfTrain
from mixphone.recipe.survey import GUESSES, Survey

MANY_UNSEEN = 0.1
COMMON = 20_000  # words
PIECES = {"order": 4, "pieces": 500, "whole": 2}
ALWAYS_STATED = ("inside", "start", "end", "capitals")


def first_recipe(
    near: Callable[[Path], str],
    text: Survey,
    seconds: float,
    effort: Effort,
    encoding: str | None,
    allow_commands: bool = False,
) -> str:
    """`near` writes a path for the recipe, and `seconds` is the length of the training speech."""
    languages, unseen = text.languages, text.unseen
    states, gaussians = usual_size(seconds / FRAME_STEP)
    sets = [*SETS, *[UNTRANSCRIBED] * (SelfTrain in effort.steps.values())]
    lines = [
        "# Paths are relative to this file. After a change, run it again: only what depends on the",
        "# change is redone.",
        f"format: {FORMAT}",
        *([f"encoding: {_value(encoding)}"] if encoding else []),
        *["allow_commands: true  # the tables' audio may be shell commands"] * allow_commands,
        "",
        "# Words are pronounced by a `lexicon`, and those that it lacks by `g2p` (an eSpeak voice)",
        "# or `rules` (a table of spellings). With none of these, their letters serve as phones.",
        "languages:",
    ]
    for language in languages:
        keys = {key: value for key, value in asdict(language).items() if value and key != "code"}
        paths = {key: near(value) for key, value in keys.items() if isinstance(value, Path)}
        lines.append(f"  {_value(language.code)}: {_value(keys | paths)}")
    if len(languages) > 1:
        lines.append(f"word_languages: {DATA}/{GUESSES}  # guessed, so please correct it")
    lines += [
        "",
        *_spelling(text.orthography),
        "",
        "data:",
        *(f"  {name}: {DATA}/{name}.tsv" for name in sets),
        "",
    ]
    order = 4 if text.orthography.unspaced else 3  # characters need more context than words
    lm = {"order": order, **({"common": dict.fromkeys(text.listed, COMMON)} if text.listed else {})}
    lines += ["# To learn from more sentences, add `text: FILE`."]
    if text.listed:
        lines += ["# `common` adds a big language's commonest words, from wordfreq (CC BY-SA 4.0)."]
    lines += [f"{key}: {_value(value)}" for key, value in {"lm": lm, **effort.settings}.items()]
    lines += ["features: {pitch: true}  # for tone"] * text.tonal
    lines += ["", f"# Sized for {seconds / 60:.0f} min of speech. The best on dev is kept."]
    hmms = [name for name, step in effort.steps.items() if issubclass(step, Estimating)]
    spells = Ctc in effort.steps.values()
    pieces = unseen > MANY_UNSEEN and not spells
    lines += ["# Those with `scored: false` only serve the later ones."] * bool(hmms)
    lines += ["systems:"]
    for name, step in effort.systems.items():
        is_tied = issubclass(effort.steps[name], Triphones)
        size = {"states": states, "gaussians": gaussians} if is_tied else {}
        rung = {"scored": False} if name in (hmms if pieces or spells else hmms[:-1]) else {}
        lines.append(f"  {name}: {_value({**step, **size, **rung})}")
    if pieces:
        lines.append(f"  # Training lacks {unseen:.0%} of dev's words, so spell them from pieces.")
        lines.append(f"  subwords: {_value({'step': 'lm', 'from': hmms[-1], **PIECES})}")
    return "\n".join(lines) + "\n"


def _spelling(orthography: Orthography) -> Iterator[str]:
    yield "# Letters, accents, digits and tone letters always belong to words. Any mark that is not"
    yield "# listed here is punctuation, and is dropped."
    yield "spelling:"
    for key, field in Spelling.model_fields.items():
        value = getattr(orthography, key)
        if value or key in ALWAYS_STATED:
            written = " ".join(value) if isinstance(value, str) else value
            yield f"  {key}: {json.dumps(written, ensure_ascii=False)}  # {field.description}"


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_value(key)}: {_value(own)}" for key, own in value.items()) + "}"
    if isinstance(value, bool | list):
        return json.dumps(value)
    text = str(value)
    return text if re.fullmatch(r"\w[\w./-]*", text) else json.dumps(text, ensure_ascii=False)
