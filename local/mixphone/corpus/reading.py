"""The one reader of transcripts: any file or folder that `init` reads, for the other commands."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from mixphone.corpus import finding, tier_choice
from mixphone.corpus.folder import Folder, Found, Reading
from mixphone.corpus.sets import whole_recordings
from mixphone.formats.annotations import Span
from mixphone.problems import FileError, InputError, Problems
from mixphone.utterance import Utterance

__all__ = ["Reading", "Speech", "read_speech"]


class Speech(NamedTuple):
    """What a file or a folder transcribes."""

    found: Sequence[Found]  # by recording, and then by time
    decisions: Sequence[str]  # lines that tell the user how it was read, as `init` prints them
    unchecked: set[Path]  # the files that hold a model's unedited text, whether or not it was read
    unscored: Sequence[Utterance]  # stretches in which NIST's practice counts no recognised word
    untranscribed: Sequence[Path]  # the other recordings, each in its best format
    blanks: Mapping[Path, Sequence[Span]] = {}  # each recording's empty ELAN annotations

    @property
    def utterances(self) -> list[Utterance]:
        return [entry.utterance for entry in self.found]

    def by_recording(self) -> dict[str, list[Found]]:
        recordings: dict[str, list[Found]] = {}
        for entry in self.found:
            recordings.setdefault(entry.utterance.audio, []).append(entry)
        return recordings


def read_speech(
    path: Path, reading: Reading, problems: Problems, audio: Path | None = None
) -> Speech:
    """Return the utterances of a folder, or of one file without the transcripts beside it.

    A recording stands for the transcript of its name beside it.
    `audio` is the file's recording, whatever its name; of a file that lists many recordings, only
    the utterances of that one are returned. No audio is decoded. Errors are raised, and what is
    only left out goes to `problems`.
    """
    if not os.path.exists(path):
        raise FileError(path, "no such file or folder", "check the path")
    if not (path.is_file() or path.is_dir()):  # a transcript is read more than once
        raise FileError(path, "this is a pipe or a device", "save the text as a file")
    folder = Folder(path, reading, problems, audio)
    found = finding.find_utterances(folder)
    if not (found and reading.goes_on):
        problems.raise_errors()
    if folder.tiers:
        tier_choice.check(folder)
    elif reading.tiers:  # it may be meant for another of the command's files
        problems.warn(path, "it has no tiers", "--tier is only for files that have them")
    if not found and not reading.may_be_empty:
        raise InputError(finding.nothing_found(folder))
    found = [e._replace(is_unchecked=True) if e.file in folder.unchecked else e for e in found]
    found.sort(key=lambda entry: (entry.utterance.audio, entry.utterance.start))
    is_listed = folder.lone in (None, folder.audio)  # unlike those near a lone transcript
    others = [Path(u.audio) for u in whole_recordings(folder.untranscribed()) if is_listed]
    decisions = finding.decisions(folder)
    return Speech(found, decisions, folder.unchecked, folder.unscored, others, folder.blanks)
