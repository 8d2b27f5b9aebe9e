"""What an importer yields, and what those that read a transcript for each recording share."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.names import set_named
from mixphone.formats.uncut import Uncut
from mixphone.problems import FileError
from mixphone.utterance import Utterance

# "Speaker 1" is someone else in each recording.
_ANONYMOUS = re.compile(
    r"(speaker|spkr?|sp?|p|participante?|hablante|falante|locut(eur|or)|sprecher|penutur|говорящий)?"
    r"([ _-]?\d{1,2}|[ _-][a-z])?|[a-z]|interviewe[re]|entrevistad(ora?|[oa])"
    r"|narra[td]or|consultant|child",
    re.IGNORECASE,
)


class Found(NamedTuple):
    utterance: Utterance  # its speaker is "" where none is known
    set: str  # "" where the corpus does not say
    basis: str = "speaker"  # what its speaker stands for: "folder" or "recording", if less sure


class Span(NamedTuple):
    start: float
    end: float | None
    text: str
    where: str
    speaker: str = ""
    is_file: bool = False  # its text is the whole file's, as that is written


def report_unmatched(folder: Folder, transcript: Path) -> None:
    advice = "if it is a transcript, put its recording beside it, under the same name"
    folder.problems.skip(transcript, "no recording goes with it", advice)


def report_second(folder: Folder, where: object, audio: Path) -> None:
    advice = "to use this transcript instead, move the other out of the folder"
    folder.problems.skip(where, f"{audio.name} already has a transcript", advice)


def report_unchecked(folder: Folder, where: object, what: str, further_step: str) -> None:
    cause = f"a model wrote {what}, and no one has edited that"
    folder.problems.skip(where, cause, f"to train on a model's text, correct it, {further_step}")


def with_recordings(folder: Folder, suffixes: tuple[str, ...]) -> Iterator[tuple[Path, Path]]:
    """Each file that is named as a recording is, and that recording, if it is still free."""
    for file in sorted(folder.untaken(*suffixes), key=folder.language_rank):
        if not (audio := folder.recording_of(file)):
            report_unmatched(folder, file)
        elif folder.is_taken(audio):
            report_second(folder, file, audio)
        else:
            yield file, audio


def each_transcript(
    folder: Folder, suffixes: tuple[str, ...], read: Callable[[Folder, Path], list[Span]]
) -> Iterator[Found]:
    for file, audio in with_recordings(folder, suffixes):
        try:
            yield from utterances_of(folder, file, audio, read(folder, file))
        except FileError as error:
            error.report(folder.problems)
            folder.take(audio)


def utterances_of(folder: Folder, file: Path, audio: Path, spans: list[Span]) -> Iterator[Found]:
    if not spans:
        folder.problems.skip(file, "it holds no transcript", "transcribe it, or remove it")
        return
    folder.take(audio, file)
    *folders, _ = folder.parts(audio)
    name = "-".join([*folders, audio.stem])
    own_set = set_named(folders) or set_named(folder.parts(file)[:-1])
    for start, end, text, where, speaker, is_file in spans:
        key, basis = name if end is None else f"{name}-{1000 * start:08.0f}", "speaker"
        if speaker and end is not None and _ANONYMOUS.fullmatch(speaker):
            speaker, basis = f"{name}-{speaker}", "recording"
        utterance = Utterance(key, str(audio), text, speaker, start, end, where=where)
        if is_file:
            utterance = Uncut(**vars(utterance), text_file=str(file))
        yield Found(utterance, own_set, basis)
