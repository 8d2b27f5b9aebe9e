"""Sets with no text: recordings, folders of them, and tables whose text is ignored."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from mixphone.corpus import fields, kaldi, manifest
from mixphone.corpus.importers.folder import AUDIO, Folder
from mixphone.corpus.sources import by_id
from mixphone.corpus.utterance import Utterance
from mixphone.problems import Problems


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
