"""Preparing a bundled corpus, and reading each set's utterances."""

import importlib
import json
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from mixphone.corpus.leaks import Leak, cuts_without_leaks, without_leaks
from mixphone.corpus.sets import by_id, read_set
from mixphone.files import write_text
from mixphone.formats.text import Uncut
from mixphone.portability.platforms import rename
from mixphone.problems import Problems, check_not_empty
from mixphone.utterance import Utterance
from mixphone.workflow import layout
from mixphone.workflow.job import Job


def read(
    job: Job,
    set: str,
    paths: list[Path],
    encoding: str | None,
    allow_commands: bool,
    leaks: list[Leak],
) -> None:
    found = _read(set, paths, job.problems, encoding, allow_commands, leaks)
    job.problems.raise_errors()
    _save(layout.utterances(set), found)


def list_recordings(
    job: Job,
    set: str,
    paths: list[Path],
    encoding: str | None,
    allow_commands: bool,
    leaks: list[Leak],
) -> None:
    """Save the same set without its text. It is `read` that reports the problems."""
    _save_recordings(set, _read(set, paths, Problems(), encoding, allow_commands, leaks))


def save_untranscribed(set: str, utterances: list[Utterance]) -> None:
    _save(layout.utterances(set), utterances)
    _save_recordings(set, utterances)


def load_utterances(set: str, out: Path = Path()) -> list[Utterance]:
    return [Utterance(**fields) for fields in _loaded(layout.utterances(set), out)]


def load_recordings(set: str) -> list[Utterance]:
    """Return the set's utterances with no text."""
    return [Utterance(**fields) for fields in _loaded(layout.recordings(set))]


def _read(
    set: str,
    paths: list[Path],
    problems: Problems,
    encoding: str | None,
    allow_commands: bool,
    leaks: list[Leak],
) -> list[Utterance]:
    rows = read_set(paths, problems, encoding=encoding, allow_commands=allow_commands, uncut=True)
    if problems.count("error"):
        return []
    found = without_leaks(rows, leaks, problems)
    check_not_empty(set, len(rows), len(found), problems)
    if any(isinstance(row, Uncut) for row in found):
        cuts = [Utterance(**fields) for fields in _loaded(layout.CUTS)[set]]
        return _with_cuts(set, found, cuts_without_leaks(cuts, leaks, problems), problems)
    return found


def _with_cuts(
    set: str, rows: list[Utterance], cuts: list[Utterance], problems: Problems
) -> list[Utterance]:
    if not (found := [*(row for row in rows if not isinstance(row, Uncut)), *cuts]):
        advice = f"check that they belong together; {layout.UNMATCHED.resolve()} lists the passages"
        problems.error(f"set {set}", "none of its text was found in its recordings", advice)
    return by_id(found, problems)


def _save_recordings(set: str, utterances: list[Utterance]) -> None:
    _save(layout.recordings(set), [replace(u, text="", language=None) for u in utterances])


def _save(path: Path, utterances: list[Utterance]) -> None:
    write_text(path, layout.without_root(json.dumps(list(map(vars, utterances))), layout.root()))


def _loaded(path: Path, out: Path = Path()) -> Any:
    return json.loads(layout.with_root((out / path).read_text(encoding="utf-8"), out))


def prepare(
    job: Job,
    corpus: str,
    languages: list[str],
    split: dict[str, int] | None,
    folder: Path = layout.CORPUS,
) -> None:
    temporary = folder.with_name(f".{folder.name}")
    shutil.rmtree(temporary, ignore_errors=True)
    temporary.mkdir(parents=True)
    module = importlib.import_module(f"mixphone.prepare.{corpus}")
    module.prepare(temporary, languages, **({"split": split} if split else {}))
    rename(temporary, folder)
