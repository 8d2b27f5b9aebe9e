"""Kaldi data folders."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mixphone import limits
from mixphone.formats import fields
from mixphone.formats.text_files import read_lines
from mixphone.problems import FileError, Problems
from mixphone.utterance import Utterance

REQUIRED = ("text", "wav.scp")
FILES = (*REQUIRED, "segments", "utt2spk", "utt2lang")


class _Line(NamedTuple):
    value: str
    where: str


class _Stretch(NamedTuple):
    audio: str
    start: float = 0.0
    end: float | None = None


_Table = dict[str, _Line]


def read_folder(
    folder: Path, problems: Problems, encoding: str | None, allow_commands: bool
) -> list[Utterance]:
    tables = _read_tables(folder, FILES, problems, encoding)
    return _utterances(folder, tables, problems, allow_commands) if tables else []


def read_recordings(
    folder: Path, problems: Problems, encoding: str | None, allow_commands: bool
) -> list[Utterance]:
    """Without their text, which the folder need not have."""
    if not (tables := _read_tables(folder, FILES[1:], problems, encoding)):
        return []
    tables["text"] = tables.get("segments", tables["wav.scp"])  # as if each had some
    return [replace(one, text="") for one in _utterances(folder, tables, problems, allow_commands)]


def _utterances(
    folder: Path, tables: dict[str, _Table], problems: Problems, allow_commands: bool
) -> list[Utterance]:
    text, listed = tables["text"], tables.get("segments", tables["wav.scp"])
    find = fields.AudioFinder(folder / "wav.scp", allow_commands)
    stretches = _recordings(tables["wav.scp"], find, problems)
    if "segments" in tables:
        stretches = _segments(tables["segments"], tables["wav.scp"], stretches, problems)
    for name, line in listed.items():
        if name not in text:
            fields.report_no_transcript(name, line.where, problems)

    def label(file: str, name: str) -> str | None:
        line = tables.get(file, {}).get(name)
        if line and line.value:
            return fields.identifier(line.value)
        if file in tables:
            problems.warn(text[name].where, f"{name} is not in {file}", f"add it to {file}")
        return None

    utterances = []
    for name, (words, where) in text.items():
        if not words:
            fields.report_no_transcript(name, where, problems)
        elif name in stretches or name not in listed:  # the rest had an error in their line
            audio, start, end = stretches.get(name, _Stretch(""))
            speaker, language = label("utt2spk", name) or name, label("utt2lang", name)
            utterances.append(Utterance(name, audio, words, speaker, start, end, language, where))
    return utterances


def _read_tables(
    folder: Path, files: Sequence[str], problems: Problems, encoding: str | None
) -> dict[str, _Table] | None:
    """None if a file cannot be read, since each line of the others would then seem at fault."""
    tables, complete = {}, True
    for name in files:
        if os.path.lexists(folder / name):
            try:
                tables[name] = _read_table(folder / name, problems, encoding)
            except FileError as error:
                error.report(problems)
                complete = False
        elif name in REQUIRED:
            advice = "give a Kaldi folder with the files text and wav.scp, or a manifest file"
            problems.error(folder / name, "no such file", advice)
            complete = False
    return tables if complete else None


def _read_table(path: Path, problems: Problems, encoding: str | None) -> _Table:
    table: _Table = {}
    for number, line in read_lines(path, encoding, limits.LINE):
        key, *value = line.split(maxsplit=1)
        if key in table:
            fields.report_duplicate(key, f"{path}:{number}", table[key].where, problems)
        elif key != "#":
            table[key] = _Line("".join(value), f"{path}:{number}")
    return table


def _recordings(scp: _Table, find: fields.AudioFinder, problems: Problems) -> dict[str, _Stretch]:
    recordings = {}
    for name, (entry, where) in scp.items():
        try:
            recordings[name] = _Stretch(find(entry))
        except fields.BadField as error:
            problems.error(where, *error.args)
    return recordings


def _segments(
    segments: _Table, scp: _Table, recordings: dict[str, _Stretch], problems: Problems
) -> dict[str, _Stretch]:
    stretches, used = {}, set()
    for name, (value, where) in segments.items():
        parts = value.split()
        used.update(parts[:1])
        if len(parts) not in (3, 4):
            advice = "write each line of segments as: utterance recording start end"
            problems.error(where, f"{len(parts) + 1} fields instead of 4", advice)
            continue
        recording, start, end, *channel = parts
        if channel:
            advice = "to keep channels apart, save each as a recording of its own"
            problems.warn(where, f"channel {channel[0]} is asked for, but all are mixed", advice)
        try:
            times = fields.seconds(start), fields.end_seconds(end)
        except fields.BadField as error:
            problems.error(where, *error.args)
            continue
        if recording in recordings:
            stretches[name] = _Stretch(recordings[recording].audio, *times)
        elif recording not in scp:
            stretches[name] = _Stretch("", *times)
    for recording, line in scp.items():
        if recording not in used:
            advice = "add its utterances to segments, or remove the line"
            problems.skip(line.where, f"the recording {recording} has no segment", advice)
    return stretches
