"""Manifests: one utterance a row, in CSV, TSV, JSON Lines or a workbook."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import Path

from mixphone.formats import fields
from mixphone.formats.tables import Row, read_rows
from mixphone.formats.uncut import Uncut, read_part
from mixphone.problems import FileError, Problems
from mixphone.utterance import Utterance


def read_manifest(
    path: Path, problems: Problems, encoding: str | None, allow_commands: bool
) -> list[Utterance]:
    find = fields.AudioFinder(path, allow_commands)

    def read(row: dict[str, str], where: str) -> Utterance | None:
        if not (one := _transcribed(row, where, find, path, encoding)):
            name = row.get("id") or row.get("audio") or "the row"
            fields.report_no_transcript(name, where, problems)
        return one

    return _each(partial(read_rows, path, problems, encoding), read, problems)


def read_recordings(
    path: Path, problems: Problems, encoding: str | None, allow_commands: bool
) -> list[Utterance]:
    """Without their text, which the manifest need not have."""
    find = fields.AudioFinder(path, allow_commands)
    rows = partial(read_rows, path, problems, encoding, transcribed=False)
    return _each(rows, lambda row, where: _utterance(row | {"text": ""}, where, find), problems)


def _each(
    rows: Callable[[], Iterable[Row]],
    read: Callable[[dict[str, str], str], Utterance | None],
    problems: Problems,
) -> list[Utterance]:
    utterances = []
    try:
        for where, row in rows():
            try:
                utterances.append(read(row, where))
            except fields.BadField as error:
                problems.error(where, *error.args)
            except FileError as error:
                error.report(problems)
    except FileError as error:
        error.report(problems)
    return _with_default_names(list(filter(None, utterances)))


def _utterance(row: dict[str, str], where: str, find: fields.AudioFinder) -> Utterance:
    start, end = _time(row, "start"), _time(row, "end")
    if start is None and end not in (None, -1) and row.keys() & {"start", "start_ms"}:
        raise fields.BadField("an end but no start", "fill in the start, or empty the end too")
    # Without a start, a duration only describes the file, whose decoded length is better.
    if end is None and start is not None and (duration := _time(row, "duration")) is not None:
        end = -1 if duration == -1 else round(start + duration, 6)
    return Utterance(
        id=fields.identifier(row.get("id", "")),
        audio=find(row.get("audio", "")),
        text=row.get("text", ""),
        speaker=fields.identifier(row.get("speaker", "")),
        start=start or 0.0,
        end=None if end == -1 else end,
        language=row.get("language") or None,
        where=where,
    )


def _transcribed(
    row: dict[str, str], where: str, find: fields.AudioFinder, table: Path, encoding: str | None
) -> Utterance | None:
    if row.get("text"):
        return _utterance(row, where, find)
    if not row.get("text_file"):
        return None
    file = fields.AudioFinder(table, allow_commands=False)(row["text_file"])
    part = read_part(row.get("text_part", ""))
    uncut = Uncut(**vars(_utterance(row, where, find)), text_file=file, part=part)
    return uncut if (uncut := uncut.with_text(uncut.lines(encoding))).text else None


def _time(row: dict[str, str], field: str) -> float | None:
    if row.get(field):
        return fields.seconds(row[field])
    if row.get(f"{field}_ms"):
        time = fields.seconds(row[f"{field}_ms"])
        return time if time == -1 else time / 1000
    return None


def _with_default_names(utterances: list[Utterance]) -> list[Utterance]:
    uses = Counter(utterance.audio for utterance in utterances)
    stems = distinct_stems([audio for audio in uses if audio and not fields.is_command(audio)])

    def default_id(utterance: Utterance) -> str:
        if utterance.audio not in stems:
            return os.path.basename(utterance.where)
        stem = stems[utterance.audio]
        return stem if uses[utterance.audio] == 1 else f"{stem}-{1000 * utterance.start:08.0f}"

    names = (utterance.id or fields.identifier(default_id(utterance)) for utterance in utterances)
    return [
        replace(utterance, id=name, speaker=utterance.speaker or name)
        for utterance, name in zip(utterances, names, strict=True)
    ]


def distinct_stems(files: list[str]) -> dict[str, str]:
    """Each file's name without its extension, after the folders that tell namesakes apart."""
    namesakes = defaultdict(list)
    for file in files:
        namesakes[Path(file).stem].append(file)
    stems = {}
    for stem, group in namesakes.items():
        # Not by `commonpath`, which refuses files on two drives.
        levels = zip(*(Path(file).parent.parts for file in group), strict=False)
        common = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
        for file in group:
            stems[file] = "-".join([*Path(file).parent.parts[common:], stem])
    return stems
