"""A recipe with its folders settled: all that the Snakefile needs to know."""

import json
import os
import platform
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib import metadata
from itertools import takewhile
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from mixphone.corpus.leaks import Leak, find_leaks, is_all_in
from mixphone.corpus.sets import read_set, read_untranscribed, source_files
from mixphone.files import write_text
from mixphone.formats.fields import is_command
from mixphone.formats.text import Uncut
from mixphone.formats.text_files import read_text
from mixphone.nn import require_torch
from mixphone.pretrained.hub import files_of
from mixphone.problems import InputError, Problems
from mixphone.recipe import subsets
from mixphone.recipe.file import RecipeFile, bundled, find_recipe, nearest
from mixphone.recipe.schema import Language, Recipe
from mixphone.recipe.steps import TRAINING_VERSION
from mixphone.recipe.steps.base import INHERITED, Dependencies, Lineage, Step
from mixphone.recipe.steps.networks import NetworkTraining, WarmStart
from mixphone.recipe.steps.sharing import PhoneSharing
from mixphone.utterance import Utterance
from mixphone.version import __version__
from mixphone.workflow import folder, layout
from mixphone.workflow.folder import Fingerprints, digest

DEFAULT_RECIPE = "demo"
DEV_IS_TRAIN = "Dev is the training set, so its error rates say nothing of new speech."
FINISHED = (
    "Error rates are those of systems that had not learnt from {sets}. The saved model is the best "
    "of them after it has briefly learnt from {sets} too, so only new speech can measure it."
)
# A minute of dev cannot show the gain of self-training, but does show if speech of another language
# has spoilt a system. So a self-trained one starts so many errors ahead.
HEAD_START = 5
AHEAD = f"As dev chooses the best, a self-trained system has a head start of {HEAD_START} errors."
CONFIG_KEYS = ("recipe", "root", "out", "only", "shards", "gpu")
LEAKS_VERSION = 1  # raise it when `find_leaks` comes to find other speech


@dataclass(frozen=True)
class Plan:
    """What one run builds, from which files, and where."""

    path: Path  # of the recipe
    recipe: Recipe  # with absolute paths
    out: Path
    systems: list[str]  # those to build
    prepares: bool  # its corpus is made under `out`
    root: Path  # the corpus's folder
    shards: int = 1
    only: Sequence[str] = ()
    gpu: str = ""  # a cluster's partition with GPUs
    _sets: dict[str, list[Utterance]] = field(default_factory=dict)
    _audio_stamps: dict[str, str] = field(default_factory=dict)

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "Plan":
        """Make a plan from Snakemake's `--config`, where `only` may be names joined by commas."""
        for key in config:
            if key not in CONFIG_KEYS:
                raise InputError(f"--config {key}: unknown key; {nearest(key, CONFIG_KEYS)}")
        given = {key: str(value) for key, value in config.items() if value not in (None, "")}
        only = given["only"].split(",") if "only" in given else []
        if not (shards := given.get("shards", "1")).isdecimal() or not int(shards):
            raise InputError(f"--config shards={shards}: give a whole number above zero")
        name = given.get("recipe", DEFAULT_RECIPE)
        plan = cls.make(name, given.get("root"), given.get("out"), only, int(shards))
        return replace(plan, gpu=given.get("gpu", ""))

    @classmethod
    def make(
        cls,
        name: str | Path,
        root: str | os.PathLike[str] | None = None,
        out: str | Path | None = None,
        only: Sequence[str] = (),
        shards: int = 1,
    ) -> "Plan":
        """Read a recipe, given by its file or its bundled name, and refuse what cannot be run."""
        file = RecipeFile(find_recipe(str(name)))
        stated = file.recipe(Path())
        if root is not None:
            corpus = Path(root).expanduser().resolve()
        elif stated.prepare:
            corpus = None
        elif file.path in bundled().values():
            raise InputError(
                f"{file.path.stem}: it needs its corpus; give that folder with `--root DIR` "
                "(or `--config root=DIR`). data/README.md says what it must hold."
            )
        else:
            corpus = (file.path.parent / os.path.expanduser(stated.root or "")).resolve()
        out = Path(out).expanduser().resolve() if out else folder.default(file.path, corpus)
        wanted = set[str]()
        for system in only or stated.systems:
            if system not in stated.systems:
                advice = nearest(system, stated.systems)
                raise InputError(f"{file.path}: no system {system!r}; {advice}")
            wanted |= {system, *stated.lineage(system).ancestors}
        systems = [system for system in stated.systems if system in wanted]
        base = corpus or out / layout.CORPUS
        plan = cls(file.path, file.recipe(base), out, systems, not corpus, base, shards, only)
        plan._check()
        return plan

    def _check(self) -> None:
        written = {self.out / layout.mapping(system) for system in self.steps}
        for name, step in self.recipe.systems.items():
            mapping = step.mapping if isinstance(step, PhoneSharing) else None
            if mapping and mapping.resolve() in written:
                raise InputError(
                    f"{self.path}: a run would overwrite the `mapping` {mapping}; "
                    "copy it out of the output folder, and name the copy"
                )
            if name in self.systems and isinstance(step, NetworkTraining):
                require_torch(f"{self.path}: systems.{name}: the step `{step.step}`")
        if any(map(self.encoded, self.systems)):
            require_torch(f"{self.path}: a pretrained encoder")

    # The systems.

    @cached_property
    def steps(self) -> dict[str, Step]:
        """Each system's step, with the keys that it inherits.

        A system with a list of values also gets a candidate for each, named SYSTEM.VALUE, and is
        itself a copy of the candidate that does best on dev.
        """
        steps = {}
        for name, step in self.recipe.systems.items():
            line = self.recipe.lineage(name).steps
            # Nothing is inherited through a step with several sources.
            line = line[: 1 + len(list(takewhile(lambda link: len(link.sources) < 2, line)))]
            for key in INHERITED:
                stated = (getattr(link, key) for link in line if getattr(link, key) is not None)
                step = step.model_copy(update={key: next(stated, None)})
            steps[name] = step
            steps |= {f"{name}.{values}": variant for values, variant in step.candidates.items()}
        return steps

    @property
    def scored(self) -> list[str]:
        """The systems to decode, of which dev chooses one."""
        wanted = [name for name in self.systems if self.steps[name].scored or name in self.only]
        return wanted or self.systems

    @property
    def head_starts(self) -> dict[str, int]:
        """The errors to take from some systems' counts as dev chooses among them."""
        lines = map(self.lineage, self.scored)
        taught = [line.name for line in lines if any(step.untranscribed for step in line.steps)]
        return dict.fromkeys(taught if taught != self.scored else (), HEAD_START)

    def candidates(self, system: str) -> list[str]:
        return [name for name in self.steps if name != system and name.split(".")[0] == system]

    def shares(self, system: str) -> bool:
        """Return whether it makes a phone mapping of its own."""
        return isinstance(step := self.steps[system], PhoneSharing) and step.shares

    def lineage(self, system: str) -> Lineage:
        return replace(self.recipe.lineage(system), systems=self.steps)

    def needs(self, system: str) -> Dependencies:
        return self.steps[system].inputs(self.lineage(system))

    def heard(self, system: str) -> list[str]:
        """Return the sets whose speech went into it, or into a system that it needs."""
        steps = (self.steps[name] for name in [system, *self.lineage(system).ancestors])
        sets = {name for step in steps for name in ("train", step.speech, step.untranscribed)}
        return sorted(filter(None, sets))

    def stored_models(self, system: str) -> list[Path]:
        """Return the model files that it, or a system that it needs, starts from."""
        steps = (self.steps[name] for name in [system, *self.lineage(system).ancestors])
        return [step.model for step in steps if isinstance(step, WarmStart) and step.model]

    def encoded(self, system: str) -> bool:
        """Return whether its features come from the pretrained encoder."""
        return self.lineage(system).trait("front_end") == "encoder"

    def scatters(self, system: str) -> int:
        """Return how many of its passes a cluster shares out."""
        return self.steps[system].passes(self.lineage(system)) if self.shards > 1 else 0

    def oracle(self, system: str) -> bool:
        return any(step.oracle for step in self.lineage(system).steps)

    def tests(self, system: str) -> list[str]:
        """Return what it decodes, dev first: sets, or subsets of them (see subsets.py)."""
        sets = [] if "." in system else [name for name in self.recipe.held_out if name != "dev"]
        if view := subsets.HALF if self.steps[system].per_speaker else self.steps[system].target:
            return [f"{name}.{view}" for name in ["dev", *sets]]
        # The system that speakers adapt is their control.
        halved = any(step.per_speaker and system in step.sources for step in self.steps.values())
        more = [subsets.OWN] * self.recipe.own_words + [subsets.HALF] * halved
        return ["dev", *sets, *(f"{name}.{view}" for view in more for name in sets)]

    def finishing(self) -> dict[str, object] | None:
        """Return the keys of `Finishing`, if the saved model is to learn from held-out sets."""
        if not (sets := list(dict.fromkeys(self.recipe.finish_on))):
            return None
        steps = {name: step for name, step in self.steps.items() if step.step == "lm"}
        return {"sets": sets, "lm": self.recipe.lm, "encoding": self.recipe.encoding, "own": steps}

    # What each step's rule reads.

    def feature_files(self, system: str, set: str) -> list[Path]:
        return [layout.features(set), *[layout.encoded(set)] * self.encoded(system)]

    def step_files(self, system: str, units: bool = True) -> list[Path]:
        """Return the outputs that its step reads; with `units`, its own phone mapping too."""
        needs, files = self.needs(system), [layout.LEXICON]
        files += [path(source) for source in needs.systems for path in layout.BUILT]
        for set in needs.sets:
            files += [layout.utterances(set), *[layout.VOCABULARY] * (set == "dev")]
            for reader in (system, *needs.systems):
                files += self.feature_files(reader, set)
        if needs.dev:
            source, dev = needs.systems[0], subsets.base(self.tests(system)[0])
            files += [layout.graph(source), layout.weights(source), layout.utterances(dev)]
            files += self.feature_files(source, dev)
        if more := self.steps[system].untranscribed:
            files += [layout.words(needs.systems[0], more), *self.feature_files(system, more)]
        if needs.text:
            files += [layout.utterances("train"), layout.VOCABULARY]
        files += [layout.units(system)] * (units and self.shares(system))
        return list(dict.fromkeys(files))

    def step_version(self, system: str) -> str:
        return f"{TRAINING_VERSION}.{self.steps[system].version}"

    def step_settings(self, system: str) -> dict[str, object]:
        """Return the keys of `StepSettings` that its step depends on."""
        needs, keys = self.needs(system), set[str]()
        settings: dict[str, object] = {
            "version": self.step_version(system),
            "inputs": [path.as_posix() for path in self.step_files(system)],
            "shares": self.shares(system),
        }
        if needs.sets:
            keys |= {"max_skipped", "allow_unaligned"}
        if needs.guests:
            keys |= {"guests"}
        if needs.dev:
            keys |= {"decode"}
            settings |= {"dev": self.tests(system)[0], "score_by": self.score_by}
        if needs.text:
            keys |= {"lm", "encoding"}
        return settings | {key: getattr(self.recipe, key) for key in sorted(keys)}

    def arguments(self, **values: Any) -> str:
        """Return a job's arguments, as a parameter of its rule.

        A job sees no other setting, so Snakemake reruns it exactly when one of its own changes.
        """
        return layout.without_root(json.dumps(to_jsonable_python(values, by_alias=True)), self.root)

    @property
    def languages(self) -> dict[str, Language]:
        """The languages without `score_by`, so that changing it trains nothing again."""
        stated = self.recipe.languages.items()
        return {code: keys.model_copy(update={"score_by": None}) for code, keys in stated}

    @property
    def score_by(self) -> dict[str, str]:
        stated = self.recipe.languages.items()
        return {code: keys.score_by for code, keys in stated if keys.score_by}

    @property
    def title(self) -> str:
        """The recipe's name, or its folder's, since `init` calls every recipe the same."""
        return self.path.parent.name if self.path.stem == "recipe" else self.path.stem

    @property
    def note(self) -> str:
        """The caveats to show beside the results."""
        notes = [self.recipe.note.strip(), DEV_IS_TRAIN * self.dev_is_train]
        notes.append(AHEAD * bool(self.head_starts))
        if sets := " and ".join(self.recipe.finish_on):
            notes.append(FINISHED.format(sets=sets))
        if names := ", ".join(f"`{name}`" for name in self.systems if self.encoded(name)):
            encoder = " and ".join(Path(part.name).name for part in self.recipe.encoder.parts)
            notes.append(f"The features of {names} come from the pretrained encoder {encoder}.")
            has_student = any(self.steps[name].narrows for name in self.systems)
            if has_student and self.recipe.encoder.beside:
                notes.append("A student reads only the first of those.")
        return " ".join(filter(None, notes))

    # The user's files, and stamps that change with them.

    @property
    def language_files(self) -> list[Path]:
        keys = self.recipe.languages.values()
        paths = (path for k in keys for path in (k.lexicon, k.ipa, k.rules, k.words))
        return [path for path in (*paths, self.recipe.word_languages) if path]

    @property
    def lm_files(self) -> list[Path]:
        lm = self.recipe.lm
        return [path for path in (lm.arpa, lm.words, *(lm.text or ())) if path]

    @property
    def encoder_files(self) -> list[Path]:
        return self.checkpoint_files(*(part.name for part in self.recipe.encoder.parts))

    def checkpoint_files(self, *names: str | None) -> list[Path]:
        """Return the files of those of these checkpoints that are folders."""
        folders = (Path(name) for name in names if name)
        return [file for folder in folders if folder.is_absolute() for file in files_of(folder)]

    @cached_property
    def uncut(self) -> dict[str, list[Uncut]]:
        """The recordings to cut, of each set that has any."""
        sets = self.recipe.transcribed
        found = {s: [u for u in self._utterances(s) if isinstance(u, Uncut)] for s in sets}
        return {name: rows for name, rows in found.items() if rows}

    @property
    def text_files(self) -> list[Path]:
        return sorted({Path(row.text_file) for rows in self.uncut.values() for row in rows})

    def inputs(self) -> Iterator[Path]:
        """Yield all the user's files."""
        mappings = (path for name in self.steps for path in self.needs(name).files)
        sets = (path for paths in self.recipe.data.values() for path in paths)
        named = [*self.language_files, *self.lm_files, *self.encoder_files, *mappings, *sets]
        named += self.checkpoint_files(self.recipe.baseline)
        yield from [*self._texts(named), *self.text_files]
        for set in self.recipe.data:
            yield from map(Path, sorted({u.audio for u in self._utterances(set)} - {""}))

    def prepared(self, paths: Sequence[Path]) -> list[Path]:
        """Return the prepared corpus, if a rule that reads these paths must wait for it."""
        return [layout.CORPUS] if len(self._unprepared(paths)) < len(paths) else []

    @cached_property
    def fingerprints(self) -> Fingerprints:
        return Fingerprints(self.out / layout.STAMPS)

    def stamp(self, paths: Sequence[Path]) -> str:
        """Return a text that changes with the content of these files of the user's.

        They are a rule's parameter, not its inputs: Snakemake would take braces in their names
        for wildcards, and would stop at the first that is missing.
        """
        return digest([(path.name, self.fingerprints.of(path)) for path in self._texts(paths)])

    def audio_stamp(self, set: str) -> str:
        """Return the same for what a set's features depend on, which is all but its text."""
        if set not in self._audio_stamps:
            content = cache(self.fingerprints.of_audio)
            self._audio_stamps[set] = self._stamp(
                (u.id, u.speaker, u.start, u.end, u.audio, content(u.audio))
                for u in self._utterances(set)
            )
        return self._audio_stamps[set]

    def places_stamp(self, set: str) -> str:
        """Return a text that changes when the same table comes to mean other files."""
        return self._stamp(utterance.audio for utterance in self._utterances(set))

    @cached_property
    def dev_is_train(self) -> bool:
        """Whether dev is the training set, as it may be in a recipe for a few clips."""
        return is_all_in(self._utterances("train"), self._utterances("dev"))

    @property
    def held_out(self) -> list[str]:
        """The sets whose speech is kept out of training."""
        names = [] if self.recipe.allow_leaks else self.recipe.held_out
        return [name for name in names if name != "dev" or not self.dev_is_train]

    def leaks(self, set: str, threads: int = 1) -> list[Leak]:
        """Return the places where a set that is trained on holds held-out speech.

        A job that found them would make training depend on the test sets' audio. As a parameter,
        they rerun training only if they change. The search reads all audio, so its result is kept.
        """
        if not self.held_out or set not in self.recipe.learnt:
            return []
        names, allowed = [set, *self.held_out], self.recipe.allow_commands
        parts = [[(u.id, u.part) for u in self.uncut.get(name, ())] for name in names]
        key = digest([LEAKS_VERSION, names, parts, *map(self.audio_stamp, names), allowed])
        path = self.out / layout.leaks(set)
        with suppress(OSError, ValueError, KeyError):
            return [Leak(**leak) for leak in json.loads(path.read_bytes())[key]]
        sets = {
            name: [u for u in self._utterances(name) if allowed or not is_command(u.audio)]
            for name in names
        }
        found = find_leaks(sets.pop(set), sets, self.fingerprints.of_audio, threads)
        write_text(path, json.dumps({key: list(map(vars, found))}))
        return found

    def record(self) -> None:
        """Claim the output folder, and keep this run's recipe, versions and checksums in it."""
        folder.claim(self.out, self.path, self.root)
        packages = {package.name: package.version for package in metadata.distributions()}
        record = {
            "mixphone": __version__,
            "python": platform.python_version(),
            "platform": platform.platform(),
            "packages": dict(sorted(packages.items(), key=str)),
            "recipe": {"path": str(self.path), "text": read_text(self.path)},
            "settings": self.recipe.model_dump(mode="json", by_alias=True),
            "systems": self.systems,
            "sha256": {str(path): self.fingerprints.of(path) for path in self.inputs()},
        }
        name = time.strftime("%Y-%m-%dT%H-%M-%S") + f".{os.getpid()}.json"
        write_text(self.out / layout.RUNS / name, json.dumps(record, indent=1))
        self.fingerprints.save()

    def _stamp(self, values: Iterable[object]) -> str:
        return digest(layout.without_root(json.dumps(list(values)), self.root))

    def _utterances(self, set: str) -> list[Utterance]:
        if set not in self._sets:
            paths, encoding = self._unprepared(self.recipe.data[set]), self.recipe.encoding
            self._sets[set] = (
                read_untranscribed(paths, Problems(), encoding, allow_commands=True)
                if set in self.recipe.untranscribed
                else read_set(paths, Problems(), encoding=encoding, allow_commands=True, uncut=True)
            )
        return self._sets[set]

    def _texts(self, paths: Sequence[Path]) -> list[Path]:
        return [file for source in self._unprepared(paths) for file in source_files(source)]

    def _unprepared(self, paths: Sequence[Path]) -> list[Path]:
        return [path for path in paths if not (self.prepares and path.is_relative_to(self.root))]
