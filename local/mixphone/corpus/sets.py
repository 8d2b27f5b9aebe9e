"""A set of utterances, from any mix of Kaldi folders and manifests."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from mixphone.corpus.importers.folder import AUDIO, Folder
from mixphone.formats import fields, kaldi, manifest
from mixphone.formats.uncut import Uncut
from mixphone.problems import Problems
from mixphone.utterance import Utterance

# MERGED from sources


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


# MERGED from untranscribed
# Sets with no text: recordings, folders of them, and tables whose text is ignored.


def read_untranscribed(
    paths: Sequence[Path], problems: Problems, encoding: str | None, allow_commands: bool
) -> list[Utterance]:
    """Sorted by id. Bad input goes to `problems`, and no audio is opened."""

    def read() -> Iterator[Utterance]:
        files = []
        for path in paths:
            if os.path.lexists(path / "wav.scp"):
                yield from kaldi.read_recordings(path, problems, encoding, allow_commands)
            elif os.path.isdir(path):
                files += Folder(path, (), encoding, problems).untaken(*AUDIO)
            elif path.suffix.lower() in AUDIO:
                files.append(path)
            else:
                yield from manifest.read_recordings(path, problems, encoding, allow_commands)
        yield from whole_recordings(files)

    return by_id(read(), problems)


def whole_recordings(files: Sequence[Path]) -> list[Utterance]:
    """Of a recording that is kept in several formats, the best."""
    best = dict[Path, str]()
    for file in sorted(files, key=lambda file: AUDIO.index(file.suffix.lower())):
        best.setdefault(file.with_suffix(""), str(file))
    names = manifest.distinct_stems(sorted(best.values()))
    ids = {audio: fields.identifier(name) for audio, name in names.items()}
    return [Utterance(name, audio, "", name, where=audio) for audio, name in ids.items()]
