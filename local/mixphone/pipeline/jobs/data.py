"""Each set's utterances."""

import json
from pathlib import Path
from typing import Any

from mixphone.corpus.checks import check_not_empty
from mixphone.corpus.fields import report_duplicate
from mixphone.corpus.sources import read_set
from mixphone.corpus.uncut import Uncut
from mixphone.corpus.utterance import Utterance
from mixphone.files import write_text
from mixphone.pipeline import layout
from mixphone.pipeline.job import Job
from mixphone.problems import Problems


def read(job: Job, set: str, paths: list[Path], encoding: str | None, allow_commands: bool) -> None:
    found = read_set(
        paths, job.problems, encoding=encoding, allow_commands=allow_commands, uncut=True
    )
    job.problems.raise_errors()
    check_not_empty(set, len(found), len(found), job.problems)
    if any(isinstance(one, Uncut) for one in found):
        found = _with_cuts(set, found, job.problems)
    job.problems.raise_errors()
    save_utterances(set, found)


def save_utterances(set: str, utterances: list[Utterance]) -> None:
    text = json.dumps(list(map(vars, utterances)))
    write_text(layout.utterances(set), layout.without_root(text, layout.root()))


def load_utterances(set: str) -> list[Utterance]:
    return [Utterance(**one) for one in _loaded(layout.utterances(set))]


def _with_cuts(set: str, found: list[Utterance], problems: Problems) -> list[Utterance]:
    by_id = {one.id: one for one in found if not isinstance(one, Uncut)}
    for one in (Utterance(**one) for one in _loaded(layout.CUTS)[set]):
        if (first := by_id.setdefault(one.id, one)) is not one:
            report_duplicate(one.id, one.where, first.where, problems)
    if not by_id:
        advice = f"check that they belong together; {layout.UNMATCHED.resolve()} lists the passages"
        problems.error(f"set {set}", "none of its text was found in its recordings", advice)
    return [by_id[name] for name in sorted(by_id)]


def _loaded(path: Path) -> Any:
    return json.loads(layout.with_root(path.read_text(encoding="utf-8")))
