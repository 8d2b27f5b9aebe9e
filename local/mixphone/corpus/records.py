"""Finding the utterances of files that give times in several recordings: JSON, STM and CTM."""

import os
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from pathlib import Path, PureWindowsPath

from mixphone import formats
from mixphone.corpus.folder import AUDIO, Folder, Found, set_named
from mixphone.formats import nist
from mixphone.formats.annotations import Record, Span, joined_words
from mixphone.formats.fields import report_mixed_channels
from mixphone.problems import FileError


def find_records(format: formats.RecordFormat, folder: Folder) -> Iterator[Found]:
    for file in folder.untaken(*format.suffixes):
        try:
            records = format.read(file, folder.encoding, folder.problems)
        except FileError as error:
            error.report(folder.problems)
            folder.take(file)
            continue
        if records or format not in (formats.JSON, formats.WORDS):  # which may be others' files
            folder.take(file)
        is_only = len({record.recording for record in records}) == 1
        for record in records:
            if record.unchecked:
                folder.unchecked.add(file)
            if record.unchecked and not folder.reading.unchecked:
                folder.report_unchecked(record.where, "its text", record.unchecked)
            elif not (audio := _recording(folder, file, record, is_only)):
                if not folder.audio:
                    cause = f"{record.recording[:80]!r} names no recording, or several"
                    folder.problems.skip(record.where, cause, "put its recording beside the file")
            elif folder.is_taken(audio):
                folder.report_second(record.where, audio)
            else:
                if record.channels[1:] and folder.reading.needs_audio:
                    report_mixed_channels(record.channels[1], record.where, folder.problems)
                joins = format is formats.CTM and folder.reading.joins_words
                turns = _joined(record) if joins else record.turns
                # A file of many recordings may be named for its set, as dev.stm is.
                stated = "" if is_only else set_named([file.stem])
                for found in folder.utterances(file, audio, turns):
                    yield found._replace(set=stated or found.set)


def _recording(folder: Folder, file: Path, record: Record, is_only: bool) -> Path | None:
    """A path is from wherever the command ran that wrote it, which is often a folder above."""
    name = record.recording
    if folder.audio:
        is_it = is_only or name == nist.recording_id(folder.audio)
        located = map(folder.locate, (name, *record.other_names))
        return folder.audio if is_it else next(filter(None, located), None)
    paths = filter(os.path.isfile, (os.path.normpath(up / name) for up in file.parents[:4]))
    audio = next(map(folder.locate, paths), None) or folder.named(name, file)
    for other in record.other_names:
        audio = audio or folder.named(other, file)
    if not audio and is_only:
        audio = folder.recording_of(file)
    if not audio and "_" in name:  # which stands for a space
        audio = folder.named(name.replace("_", " "), file)
    if audio or folder.reading.needs_audio:
        return audio and folder.format_meant(file, audio)
    path = PureWindowsPath(name)  # which takes both kinds of slash
    ending = "" if path.suffix.lower() in AUDIO else ".wav"
    return file.parent / (path.as_posix() + ending)


def _joined(record: Record) -> list[Span]:
    speaker = attrgetter("speaker")
    each = groupby(sorted(record.turns, key=speaker), speaker)
    return sorted(turn for _, words in each for turn in joined_words(list(words)))
