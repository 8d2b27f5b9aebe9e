"""A recipe with its folders settled: all that the Snakefile needs to know."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from mixphone.corpus.sources import read_set, source_files
from mixphone.pipeline import layout
from mixphone.pipeline.recipe import (
    Adapt,
    Language,
    Recipe,
    Training,
    by_speaker,
    sources,
    speech,
)
from mixphone.pipeline.recipe_file import RecipeFile, bundled, find_recipe, nearest
from mixphone.pipeline.systems import expand
from mixphone.pipeline.views import HALF, OWN
from mixphone.problems import InputError, Problems

DEFAULT_RECIPE = "telephone"
CONFIG_KEYS = ("recipe", "root", "out", "only", "launcher")


@dataclass(frozen=True)
class Plan:
    path: Path
    recipe: Recipe  # with absolute paths
    out: Path
    systems: list[str]  # those to build
    prepares: bool  # its corpus is made under `out`

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "Plan":
        """From Snakemake's `--config`, where `only` may be names joined by commas."""
        for key in config:
            if key not in CONFIG_KEYS:
                raise InputError(f"--config {key}: unknown key; {nearest(key, CONFIG_KEYS)}")
        given = {key: str(value) for key, value in config.items() if value not in (None, "")}
        only = given["only"].split(",") if "only" in given else []
        return cls.make(
            given.get("recipe", DEFAULT_RECIPE), given.get("root"), given.get("out"), only
        )

    @classmethod
    def make(
        cls, name: str, root: str | None = None, out: str | None = None, only: Sequence[str] = ()
    ) -> "Plan":
        file = RecipeFile(find_recipe(name))
        stated = file.recipe(Path())
        folder = Path(out or Path("exp", file.path.stem)).expanduser().resolve()
        prepares = stated.prepare is not None and root is None
        if root is not None:
            base = Path(root).expanduser().resolve()
        elif prepares:
            base = folder / layout.CORPUS
        elif file.path in bundled().values():
            raise InputError(
                f"{name}: this recipe needs its corpus; give the folder with `--root DIR` "
                "(or `--config root=DIR`). data/README.md says what it must hold."
            )
        else:
            base = (file.path.parent / (stated.root or Path()).expanduser()).resolve()
        for system in only:
            if system not in stated.systems:
                raise InputError(
                    f"{file.path}: no system {system!r}; {nearest(system, stated.systems)}"
                )
        wanted = {
            name
            for system in only or stated.systems
            for name in (system, *stated.ancestors(system))
        }
        systems = [system for system in stated.systems if system in wanted]
        recipe = file.recipe(base)
        written = {folder / layout.mapping(system) for system in expand(recipe)}
        for step in recipe.systems.values():
            if isinstance(step, Training) and step.mapping and step.mapping.resolve() in written:
                raise InputError(
                    f"{file.path}: a run would overwrite the `mapping` {step.mapping}; "
                    "copy it out of the output folder, and name the copy"
                )
        return cls(file.path, recipe, folder, systems, prepares)

    @cached_property
    def steps(self) -> dict[str, Any]:
        """Of all the recipe's systems, and of the candidates that their lists of sizes make."""
        return expand(self.recipe)

    def candidates(self, system: str) -> list[str]:
        return [name for name in self.steps if name != system and name.split(".")[0] == system]

    def shares(self, system: str) -> bool:
        """Whether it makes a phone mapping of its own."""
        step = self.steps[system]
        return isinstance(step, Training) and bool(step.share or step.mapping)

    def speech(self, system: str) -> str:
        """The set that it learns from."""
        return speech(self.steps[system])

    def sources(self, system: str) -> list[str]:
        return sources(self.steps[system])

    def by_speaker(self, system: str) -> Adapt | None:
        """Its step, if that adapts it to each speaker as it decodes."""
        return self.steps[system] if by_speaker(self.steps[system]) else None

    def tests(self, system: str) -> list[str]:
        """What it decodes, dev first: sets, or views of them (see views.py)."""
        learnt = {"train", "dev", *map(self.speech, self.steps)}
        sets = [] if "." in system else [name for name in self.recipe.data if name not in learnt]
        if view := HALF if self.by_speaker(system) else self.steps[system].target:
            return [f"{name}.{view}" for name in ["dev", *sets]]
        # The system that speakers adapt is their control.
        halved = any(self.by_speaker(one) and system in self.sources(one) for one in self.steps)
        more = [OWN] * self.recipe.own_words + [HALF] * halved
        return ["dev", *sets, *(f"{name}.{view}" for view in more for name in sets)]

    @property
    def languages(self) -> dict[str, Language]:
        """Without `score_by`, so that changing it trains nothing again."""
        unscored = {"score_by": None}
        return {
            code: one.model_copy(update=unscored) for code, one in self.recipe.languages.items()
        }

    @property
    def score_by(self) -> dict[str, str]:
        return {code: one.score_by for code, one in self.recipe.languages.items() if one.score_by}

    @property
    def language_files(self) -> list[Path]:
        languages = self.recipe.languages.values()
        own = (path for one in languages for path in (one.lexicon, one.ipa, one.rules, one.words))
        return [path for path in (*own, self.recipe.word_languages) if path]

    @property
    def lm_files(self) -> list[Path]:
        lm = self.recipe.lm
        return [path for path in (lm.arpa, lm.words, *(lm.text or ())) if path]

    def prepared(self, paths: Sequence[Path]) -> list[Path]:
        """The prepared corpus, if a rule that reads these paths must wait for it."""
        return [layout.CORPUS] if len(self._users_own(paths)) < len(paths) else []

    def stamp(self, paths: Sequence[Path]) -> str:
        """Changes with the content of the user's files.

        They are a rule's parameter, not its inputs: Snakemake would take braces in their names
        for wildcards, and would stop at the first that is missing.
        """
        digests = []
        for path in (file for source in self._users_own(paths) for file in source_files(source)):
            with suppress(OSError), path.open("rb") as file:  # the job says what is wrong
                digests.append((path.name, hashlib.file_digest(file, "sha256").hexdigest()))
        return _digest(digests)

    def audio_stamp(self, set: str) -> str:
        """The same for a set's recordings, by size and date, since they are too large to read."""
        own, seen = self._users_own(self.recipe.data[set]), []
        found = read_set(own, Problems(), encoding=self.recipe.encoding, allow_commands=True)
        for path in sorted({utterance.audio for utterance in found}):
            with suppress(OSError, ValueError):
                seen.append((path, (status := os.stat(path)).st_size, status.st_mtime_ns))
        return _digest(seen)

    def _users_own(self, paths: Sequence[Path]) -> list[Path]:
        made = self.out / layout.CORPUS
        return [path for path in paths if not (self.prepares and path.is_relative_to(made))]


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()


def arguments(**values: Any) -> str:
    """A job's arguments as its rule's one parameter. A job sees no other setting, so Snakemake
    reruns it exactly when one of its own changes."""
    return json.dumps(to_jsonable_python(values, by_alias=True))
