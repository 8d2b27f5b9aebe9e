"""Reading a recipe's sets, from any mix of Kaldi folders, manifests and bare recordings."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from mixphone.corpus.folder import AUDIO, Folder, Reading
from mixphone.formats import fields, kaldi, manifest
from mixphone.formats.text import Uncut
from mixphone.problems import Problems
from mixphone.utterance import Utterance


def read_set(
    paths: Sequence[Path],
    problems: Problems,
    *,
    encoding: str | None = None,
    allow_commands: bool = False,
    uncut: bool = False,
) -> list[Utterance]:
    """Return a set's utterances, sorted by id. Faults go to `problems`, and no audio is opened.

    A transcript without audio is kept, with `audio=""`, so that its words count as deletions.
    `uncut` allows recordings with whole text files.
    """
    found = []
    for path in paths:
        read = kaldi.read_folder if os.path.isdir(path) else manifest.read_manifest
        found += read(path, problems, encoding, allow_commands)
    for row in found:
        if fields.is_ignored(row.text):
            fields.report_ignored(row, problems)
        elif isinstance(row, Uncut) and row.audio and not uncut:
            advice = "only a recipe's run cuts recordings; give utterances with their `text`"
            problems.error(row.where, f"{row.id} has only a `text_file`", advice)
    return by_id((row for row in found if not fields.is_ignored(row.text)), problems)


def read_untranscribed(
    paths: Sequence[Path], problems: Problems, encoding: str | None, allow_commands: bool
) -> list[Utterance]:
    """Return a set's utterances with no text, sorted by id. Folders of recordings serve too."""
    listed, files, options = [], [], (problems, encoding, allow_commands)
    for path in paths:
        if os.path.lexists(path / "wav.scp"):
            listed += kaldi.read_folder(path, *options, transcribed=False)
        elif os.path.isdir(path):
            files += Folder(path, Reading(encoding), problems).untaken(*AUDIO)
        elif path.suffix.lower() in AUDIO:
            files.append(path)
        else:
            listed += manifest.read_manifest(path, *options, transcribed=False)
    return by_id(listed + whole_recordings(files), problems)


def whole_recordings(files: Sequence[Path]) -> list[Utterance]:
    """Return an utterance for each recording, in its best format if it is kept in several."""
    best = dict[Path, str]()
    for file in sorted(files, key=lambda file: AUDIO.index(file.suffix.lower())):
        best.setdefault(file.with_suffix(""), str(file))
    names = manifest.distinct_stems(sorted(best.values()))
    ids = {audio: fields.identifier(name) for audio, name in names.items()}
    return [Utterance(name, audio, "", name, where=audio) for audio, name in ids.items()]


def by_id(utterances: Iterable[Utterance], problems: Problems) -> list[Utterance]:
    """Return the utterances sorted by id, and report repeated ids and missing audio."""
    found: dict[str, Utterance] = {}
    for utterance in utterances:
        first = found.setdefault(utterance.id, utterance)
        if first is not utterance:
            fields.report_duplicate(utterance.id, utterance.where, first.where, problems)
        elif not utterance.audio:
            fields.report_no_audio(utterance, problems)
    return [found[name] for name in sorted(found)]


def source_files(path: Path) -> list[Path]:
    """Return the existing files that make up a Kaldi folder or a manifest."""
    files = [path / name for name in kaldi.FILES] if os.path.isdir(path) else [path]
    return [file for file in files if os.path.isfile(file)]
