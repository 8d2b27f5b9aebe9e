"""Kaldi data folders."""

import os
from pathlib import Path
from typing import NamedTuple

from mixphone import limits
from mixphone.formats import fields
from mixphone.formats.text_files import read_lines
from mixphone.problems import FileError, Problems
from mixphone.utterance import Utterance

FILES = ("text", "wav.scp", "segments", "utt2spk", "utt2lang")


class _Line(NamedTuple):
    value: str  # all that follows the key
    where: str


_Table = dict[str, _Line]
_Stretch = tuple[str, float, float | None]  # the audio, start and end of an utterance


def read_folder(
    folder: Path,
    problems: Problems,
    encoding: str | None,
    allow_commands: bool,
    transcribed: bool = True,
) -> list[Utterance]:
    """Return a folder's utterances. Unless `transcribed`, the file `text` is not read."""
    tables = _read_tables(folder, FILES if transcribed else FILES[1:], problems, encoding)
    if not tables:
        return []
    listed = tables.get("segments", tables["wav.scp"])
    texts = tables.get("text", {name: _Line("", where) for name, (_, where) in listed.items()})
    find_audio = fields.AudioFinder(folder / "wav.scp", allow_commands)
    stretches: dict[str, _Stretch] = {}
    for name, (entry, where) in tables["wav.scp"].items():
        try:
            stretches[name] = find_audio(entry), 0.0, None
        except fields.BadField as error:
            problems.error(where, *error.args)
    if "segments" in tables:
        stretches = _segments(tables["segments"], tables["wav.scp"], stretches, problems)
    for name, line in listed.items():
        if name not in texts:
            fields.report_no_transcript(name, line.where, problems)

    def label(file: str, name: str) -> str | None:
        line = tables.get(file, {}).get(name)
        if line and line.value:
            return fields.identifier(line.value)
        if file in tables:
            problems.warn(texts[name].where, f"{name} is not in {file}", f"add it to {file}")
        return None

    utterances = []
    for name, (words, where) in texts.items():
        if transcribed and not words:
            fields.report_no_transcript(name, where, problems)
        elif name in stretches or name not in listed:  # the rest had an error in their line
            audio, start, end = stretches.get(name, ("", 0.0, None))
            speaker, language = label("utt2spk", name) or name, label("utt2lang", name)
            utterances.append(Utterance(name, audio, words, speaker, start, end, language, where))
    return utterances


def _read_tables(
    folder: Path, files: tuple[str, ...], problems: Problems, encoding: str | None
) -> dict[str, _Table] | None:
    """Return None if a file is unreadable, since every line of the others would seem at fault."""
    tables, complete = {}, True
    for name in files:
        if os.path.lexists(folder / name):
            try:
                tables[name] = _read_table(folder / name, problems, encoding)
            except FileError as error:
                error.report(problems)
                complete = False
        elif name in ("text", "wav.scp"):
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


def _segments(
    segments: _Table, scp: _Table, recordings: dict[str, _Stretch], problems: Problems
) -> dict[str, _Stretch]:
    stretches, used = {}, set()
    for name, (value, where) in segments.items():
        parts = value.split()
        used.update(parts[:1])
        if len(parts) not in (3, 4):
            advice = "write each line of segments as: utterance recording start end"
            problems.error(where, f"the line has {len(parts) + 1} fields instead of 4", advice)
            continue
        recording, start, end, *channel = parts
        if channel:
            fields.report_mixed_channels(channel[0], where, problems)
        try:
            times = fields.seconds(start), fields.end_seconds(end)
        except fields.BadField as error:
            problems.error(where, *error.args)
            continue
        if recording in recordings:
            stretches[name] = recordings[recording][0], *times
        elif recording not in scp:
            stretches[name] = "", *times
    for recording, line in scp.items():
        if recording not in used:
            advice = "add its utterances to segments, or remove the line"
            problems.skip(line.where, f"the recording {recording} has no segment", advice)
    return stretches
