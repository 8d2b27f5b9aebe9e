"""A set of utterances, from any mix of Kaldi folders and manifests."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from mixphone.corpus import fields, kaldi, manifest
from mixphone.corpus.uncut import Uncut
from mixphone.corpus.utterance import Utterance
from mixphone.problems import Problems


def read_set(
    paths: Sequence[Path],
    problems: Problems,
    *,
    encoding: str | None = None,
    allow_commands: bool = False,
    uncut: bool = False,
) -> list[Utterance]:
    """The utterances, sorted by id. Bad input goes to `problems`, and no audio is opened.

    A transcript without audio is kept, with `audio=""`, so that its words count as deletions.
    `uncut` allows recordings with whole text files.
    """
    found = []
    for path in paths:
        read = kaldi.read_folder if os.path.isdir(path) else manifest.read_manifest
        found += read(path, problems, encoding, allow_commands)
    for one in () if uncut else found:
        if isinstance(one, Uncut) and one.audio:
            advice = "only a recipe's run cuts recordings; give utterances with their `text`"
            problems.error(one.where, f"{one.id} has only a `text_file`", advice)
    return by_id(found, problems)


def by_id(utterances: Iterable[Utterance], problems: Problems) -> list[Utterance]:
    """Sorted, with each id once."""
    found: dict[str, Utterance] = {}
    for utterance in utterances:
        first = found.setdefault(utterance.id, utterance)
        if first is not utterance:
            fields.report_duplicate(utterance.id, utterance.where, first.where, problems)
        elif not utterance.audio:
            fields.report_no_audio(utterance, problems)
    return [found[name] for name in sorted(found)]


def source_files(path: Path) -> list[Path]:
    """The existing text files that make up a source."""
    files = [path / name for name in kaldi.FILES] if os.path.isdir(path) else [path]
    return [file for file in files if os.path.isfile(file)]
