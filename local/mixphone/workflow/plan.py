"""A recipe with its folders settled: all that the Snakefile needs to know."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from mixphone.audio.encoder import files_of, require_extra
from mixphone.corpus.leaks import Leak, find_leaks, is_all_in
from mixphone.corpus.sets import read_set, read_untranscribed, source_files
from mixphone.files import write_text
from mixphone.formats.fields import is_command
from mixphone.formats.uncut import Uncut
from mixphone.nn import require_torch
from mixphone.problems import InputError, Problems
from mixphone.recipe.file import RecipeFile, bundled, find_recipe, nearest
from mixphone.recipe.schema import Language, Recipe
from mixphone.recipe.steps.base import INHERITED, Dependencies, Lineage, Step
from mixphone.recipe.steps.networks import NetworkTraining
from mixphone.recipe.steps.phone_sharing import PhoneSharing
from mixphone.recipe.subsets import HALF, OWN
from mixphone.utterance import Utterance
from mixphone.workflow import layout, output_folder
from mixphone.workflow.fingerprints import Fingerprints, digest

# MERGED from systems
# From the systems that a recipe names to those that are built.


def expand(recipe: Recipe) -> dict[str, Step]:
    """Each system with what it inherits. One with a list of values also gets a candidate for each,
    named SYSTEM.VALUE, and is itself a copy of the candidate that does best on dev."""
    steps = {}
    for name, step in recipe.systems.items():
        line = recipe.lineage(name).steps
        # Nothing is inherited through a step with several sources.
        line = line[: 1 + len(list(takewhile(lambda one: len(one.sources) < 2, line)))]
        for key in INHERITED:
            stated = (getattr(one, key) for one in line if getattr(one, key) is not None)
            step = step.model_copy(update={key: next(stated, None)})
        steps[name] = step
        steps |= {f"{name}.{values}": one for values, one in step.candidates.items()}
    return steps


# MERGED from plan

DEFAULT_RECIPE = "demo"
DEV_IS_TRAIN = "Dev is the training set, so its error rates say nothing of new speech."
CONFIG_KEYS = ("recipe", "root", "out", "only", "shards", "launcher")


@dataclass(frozen=True)
class Plan:
    path: Path
    recipe: Recipe  # with absolute paths
    out: Path
    systems: list[str]  # those to build
    prepares: bool  # its corpus is made under `out`
    root: Path
    shards: int = 1
    only: Sequence[str] = ()
    _sets: dict[str, list[Utterance]] = field(default_factory=dict)

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "Plan":
        """From Snakemake's `--config`, where `only` may be names joined by commas."""
        for key in config:
            if key not in CONFIG_KEYS:
                raise InputError(f"--config {key}: unknown key; {nearest(key, CONFIG_KEYS)}")
        given = {key: str(value) for key, value in config.items() if value not in (None, "")}
        only = given["only"].split(",") if "only" in given else []
        if not (shards := given.get("shards", "1")).isdecimal() or not int(shards):
            raise InputError(f"--config shards={shards}: give a whole number above zero")
        name = given.get("recipe", DEFAULT_RECIPE)
        return cls.make(name, given.get("root"), given.get("out"), only, int(shards))

    @classmethod
    def make(
        cls,
        name: str,
        root: str | None = None,
        out: str | None = None,
        only: Sequence[str] = (),
        shards: int = 1,
    ) -> "Plan":
        file = RecipeFile(find_recipe(name))
        stated = file.recipe(Path())
        prepares = stated.prepare is not None and root is None
        if root is not None:
            corpus = Path(root).expanduser().resolve()
        elif prepares:
            corpus = None
        elif file.path in bundled().values():
            raise InputError(
                f"{name}: this recipe needs its corpus; give the folder with `--root DIR` "
                "(or `--config root=DIR`). data/README.md says what it must hold."
            )
        else:
            corpus = (file.path.parent / os.path.expanduser(stated.root or "")).resolve()
        folder = (
            Path(out).expanduser().resolve() if out else output_folder.default(file.path, corpus)
        )
        base = corpus or folder / layout.CORPUS
        for system in only:
            if system not in stated.systems:
                raise InputError(
                    f"{file.path}: no system {system!r}; {nearest(system, stated.systems)}"
                )
        wanted = {
            name
            for system in only or stated.systems
            for name in (system, *stated.lineage(system).ancestors)
        }
        systems = [system for system in stated.systems if system in wanted]
        recipe = file.recipe(base)
        written = {folder / layout.mapping(system) for system in expand(recipe)}
        for step in recipe.systems.values():
            if (
                isinstance(step, PhoneSharing)
                and step.mapping
                and step.mapping.resolve() in written
            ):
                raise InputError(
                    f"{file.path}: a run would overwrite the `mapping` {step.mapping}; "
                    "copy it out of the output folder, and name the copy"
                )
        for name in systems:
            if isinstance(step := recipe.systems[name], NetworkTraining):
                require_torch(f"{file.path}: systems.{name}: the step `{step.step}`")
        plan = cls(file.path, recipe, folder, systems, prepares, base, shards, only)
        if any(map(plan.encoded, systems)):
            require_extra(file.path)
        return plan

    @cached_property
    def steps(self) -> dict[str, Step]:
        """Of all the recipe's systems, and of the candidates that their lists of values make."""
        return expand(self.recipe)

    @property
    def scored(self) -> list[str]:
        """The systems to decode, of which dev chooses one."""
        wanted = [name for name in self.systems if self.steps[name].scored or name in self.only]
        return wanted or self.systems

    def candidates(self, system: str) -> list[str]:
        return [name for name in self.steps if name != system and name.split(".")[0] == system]

    def shares(self, system: str) -> bool:
        """Whether it makes a phone mapping of its own."""
        return isinstance(step := self.steps[system], PhoneSharing) and step.shares

    def lineage(self, system: str) -> Lineage:
        return replace(self.recipe.lineage(system), systems=self.steps)

    def needs(self, system: str) -> Dependencies:
        return self.steps[system].inputs(self.lineage(system))

    def encoded(self, system: str) -> bool:
        """Whether its front end is the pretrained encoder."""
        return self.lineage(system).trait("front_end") == "encoder"

    def scatters(self, system: str) -> int:
        return self.steps[system].passes(self.lineage(system)) if self.shards > 1 else 0

    def oracle(self, system: str) -> bool:
        return any(step.oracle for step in self.lineage(system).steps)

    def tests(self, system: str) -> list[str]:
        """What it decodes, dev first: sets, or subsets of them (see subsets.py)."""
        sets = [] if "." in system else [name for name in self.recipe.held_out if name != "dev"]
        if view := HALF if self.steps[system].per_speaker else self.steps[system].target:
            return [f"{name}.{view}" for name in ["dev", *sets]]
        # The system that speakers adapt is their control.
        halved = any(one.per_speaker and system in one.sources for one in self.steps.values())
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
    def title(self) -> str:
        """`init` calls every recipe the same, and puts it in the corpus's folder."""
        return self.path.parent.name if self.path.stem == "recipe" else self.path.stem

    @property
    def note(self) -> str:
        names = ", ".join(f"`{name}`" for name in self.systems if self.encoded(name))
        pretrained = f"The pretrained encoder {Path(self.recipe.encoder.name).name} serves {names}."
        notes = [self.recipe.note, pretrained * bool(names), DEV_IS_TRAIN * self.dev_is_train]
        return " ".join(filter(None, notes))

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

    @cached_property
    def uncut(self) -> dict[str, list[Uncut]]:
        """The sets that have recordings to cut, and those."""
        sets = self.recipe.transcribed
        each = {s: [u for u in self._utterances(s) if isinstance(u, Uncut)] for s in sets}
        return {name: own for name, own in each.items() if own}

    @property
    def text_files(self) -> list[Path]:
        return sorted({Path(one.text_file) for own in self.uncut.values() for one in own})

    def prepared(self, paths: Sequence[Path]) -> list[Path]:
        """The prepared corpus, if a rule that reads these paths must wait for it."""
        return [layout.CORPUS] if len(self._users_own(paths)) < len(paths) else []

    def stamp(self, paths: Sequence[Path]) -> str:
        """Changes with the content of the user's files.

        They are a rule's parameter, not its inputs: Snakemake would take braces in their names
        for wildcards, and would stop at the first that is missing.
        """
        return digest([(path.name, self.fingerprints.of(path)) for path in self._texts(paths)])

    def audio_stamp(self, set: str) -> str:
        """The same for what a set's features depend on: all but its transcripts."""
        content = cache(self.fingerprints.of_audio)
        return self._stamp(
            (u.id, u.speaker, u.start, u.end, u.audio, content(u.audio))
            for u in self._utterances(set)
        )

    def places_stamp(self, set: str) -> str:
        """Changes when the same table comes to mean other files, as after a move."""
        return self._stamp(utterance.audio for utterance in self._utterances(set))

    @cached_property
    def dev_is_train(self) -> bool:
        """A recipe needs a dev set, so one for a few clips may well name its training set."""
        return is_all_in(self._utterances("train"), self._utterances("dev"))

    @property
    def held_out(self) -> list[str]:
        """The sets whose speech is kept out of training."""
        names = [] if self.recipe.allow_leaks else self.recipe.held_out
        return [name for name in names if name != "dev" or not self.dev_is_train]

    def leaks(self, set: str, threads: int = 1) -> list[Leak]:
        """Where a set that is trained on holds held-out speech.

        A job that found them would make training depend on the test sets' audio. As a parameter,
        they rerun training only if they change. The search reads all audio, so its result is kept.
        """
        recipe = self.recipe
        if not self.held_out or set not in recipe.learnt:
            return []
        names = [set, *self.held_out]
        parts = [[(u.id, u.part) for u in self.uncut.get(name, ())] for name in names]
        stamps = [*map(self.audio_stamp, names), self.fingerprints.code("corpus.leaks")]
        key, path = digest([names, parts, stamps, recipe.allow_commands]), layout.leaks(set)
        with suppress(OSError, ValueError, KeyError):
            return [Leak(**leak) for leak in json.loads((self.out / path).read_bytes())[key]]
        held_out = {name: self._readable(name) for name in self.held_out}
        found = find_leaks(self._readable(set), held_out, self.fingerprints.of_audio, threads)
        write_text(self.out / path, json.dumps({key: list(map(vars, found))}))
        return found

    @property
    def encoder_files(self) -> list[Path]:
        name = self.recipe.encoder.name
        return files_of(Path(name)) if Path(name).is_absolute() else []

    @cached_property
    def fingerprints(self) -> Fingerprints:
        return Fingerprints(self.out / layout.STAMPS)

    def inputs(self) -> Iterator[Path]:
        """The user's files."""
        mappings = (path for name in self.steps for path in self.needs(name).files)
        sets = (path for paths in self.recipe.data.values() for path in paths)
        yield from self._texts(
            [*self.language_files, *self.lm_files, *self.encoder_files, *mappings, *sets]
        )
        yield from self.text_files
        for set in self.recipe.data:
            yield from map(Path, sorted({one.audio for one in self._utterances(set)} - {""}))

    def arguments(self, **values: Any) -> str:
        """A job's arguments as its rule's one parameter. A job sees no other setting, so Snakemake
        reruns it exactly when one of its own changes."""
        return layout.without_root(json.dumps(to_jsonable_python(values, by_alias=True)), self.root)

    def _stamp(self, values: Iterable[object]) -> str:
        return digest(layout.without_root(json.dumps(list(values)), self.root))

    def _readable(self, set: str) -> list[Utterance]:
        """Without the commands that the recipe does not allow to run."""
        allowed = self.recipe.allow_commands
        return [u for u in self._utterances(set) if allowed or not is_command(u.audio)]

    def _utterances(self, set: str) -> list[Utterance]:
        if set not in self._sets:
            own, encoding = self._users_own(self.recipe.data[set]), self.recipe.encoding
            self._sets[set] = (
                read_untranscribed(own, Problems(), encoding, allow_commands=True)
                if set in self.recipe.untranscribed
                else read_set(own, Problems(), encoding=encoding, allow_commands=True, uncut=True)
            )
        return self._sets[set]

    def _texts(self, paths: Sequence[Path]) -> list[Path]:
        return [file for source in self._users_own(paths) for file in source_files(source)]

    def _users_own(self, paths: Sequence[Path]) -> list[Path]:
        made = self.out / layout.CORPUS
        return [path for path in paths if not (self.prepares and path.is_relative_to(made))]
