"""Manifests: one utterance a row, in CSV, TSV, JSON Lines or a workbook."""

import json
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from pathlib import Path

from mixphone import limits
from mixphone.formats import fields
from mixphone.formats.columns import find_columns
from mixphone.formats.tables import (
    TITLE_ROWS,
    Continued,
    Table,
    find_table,
    is_workbook,
    read_sheets,
)
from mixphone.formats.text import Uncut, read_part
from mixphone.formats.text_files import check_lines, read_text
from mixphone.problems import FileError, Problems
from mixphone.utterance import Utterance

_AUDIO_NAME = re.compile(r"\.(wav|flac|mp3|ogg|opus|sph|aiff?)\b", re.IGNORECASE)
_TEXT_FILE = re.compile(r"\S+\.(txt|lab|docx)", re.IGNORECASE)  # in place of the text itself
_COMMENTS = r"(\s*+(#|//).*\n)*+\s*+"  # which may come before JSON
_NO_FIELDS = "neither audio nor text is given"
_JSON_ADVICE = 'write one object a line, such as {"audio": "a.wav", "text": "hello"}'

Rows = dict[str, dict[str, str]]  # for each "file:line", the cell of each field that has a column


class NoManifest(FileError):
    """The file can be read, but has no header or record with audio and text."""


def read_manifest(
    path: Path,
    problems: Problems,
    encoding: str | None,
    allow_commands: bool,
    transcribed: bool = True,
) -> list[Utterance]:
    """Return a manifest's utterances. Unless `transcribed`, their text is not read."""
    try:
        rows = read_rows(path, problems, encoding, transcribed)
    except FileError as error:
        error.report(problems)
        return []
    return utterances_in(rows, path, problems, encoding, allow_commands, transcribed)


def read_rows(
    path: Path, problems: Problems, encoding: str | None, transcribed: bool = True
) -> Rows:
    """Return a manifest's cells. Its content decides its format, as extensions are often wrong."""
    is_header = partial(_is_header, transcribed=transcribed)
    lack = f"no header names {'both an audio and a text' if transcribed else 'an audio'} column"
    if is_workbook(path):
        advice = "if the sheet holds transcripts, begin it with a row that names them: audio, text"
        rows, tables = Rows(), {}
        for name, sheet in (sheets := read_sheets(path)).items():
            if first := next((row for row in sheet[:TITLE_ROWS] if is_header(row.cells)), None):
                tables[name] = Table(first.cells, sheet[sheet.index(first) + 1 :])
        if not tables:
            raise NoManifest(path, lack, advice)
        for name in sheets:
            if name in tables:
                rows.update(_table_rows(name, tables[name], problems))
            else:
                problems.warn(name, f"this sheet is not read, as {lack}", advice)
        return rows
    if path.suffix.lower() == ".parquet":
        advice = "give its folder to `mixphone init`, which makes manifests of it"
        raise FileError(path, "a recipe cannot name a Parquet file", advice)
    text = read_text(path, encoding)
    if start := re.match(rf"{_COMMENTS}(?=\[\s*\{{)", text):
        return _json_rows(path, _array_items(path, text[start.end() :]), problems)
    check_lines(path, text, limits.LINE)
    lines = text.split("\n")
    if re.match(rf"{_COMMENTS}\{{", text):
        numbered = {f"{path}:{number}": line.strip() for number, line in enumerate(lines, 1)}
        return _json_rows(path, numbered, problems)
    if table := find_table(lines, "\t,;|", is_header, _names_one_recording):
        return dict(_table_rows(str(path), table, problems))
    number, line = next(((n, line) for n, line in enumerate(lines, 1) if line.strip()), (1, ""))
    advice = "begin the manifest with a line such as audio,text; for Kaldi files, give their folder"
    raise NoManifest(f"{path}:{number}", f"{lack}; the file begins {line[:80]!r}", advice)


def _is_header(cells: list[str], transcribed: bool) -> bool:
    columns = find_columns(tuple(cells))
    return "audio" in columns and (not transcribed or "text" in columns or "text_file" in columns)


def _names_one_recording(lines: list[str], cells: list[str]) -> bool:
    return sum(bool(_AUDIO_NAME.search(line)) for line in lines) <= 1


def chosen_columns(name: object, header: Sequence[str], problems: Problems) -> dict[str, int]:
    """Return the place of each field's best column, with a warning about any other."""
    columns = find_columns(tuple(header))
    for field, (best, *others) in columns.items():
        for other in others:
            cause = (
                f"the {field} is taken from column {best + 1} ({header[best]}), "
                f"not column {other + 1} ({header[other]})"
            )
            problems.warn(name, cause, "if that is the wrong column, rename or remove it")
    return {field: places[0] for field, places in columns.items()}


def _table_rows(
    name: str, table: Table, problems: Problems
) -> Iterator[tuple[str, dict[str, str]]]:
    columns, width = chosen_columns(name, table.header, problems), len(table.header)
    for number, cells, _ in table.rows:
        where, padded = f"{name}:{number}", cells + [""] * width
        row = {field: padded[place] for field, place in columns.items()}
        merged = {field for field, cell in row.items() if isinstance(cell, Continued)}
        # Merged cells may also reach over a spare row, or one that holds only a gloss.
        is_empty = not any(map(row.get, row.keys() - merged) if merged else cells)
        is_comment = len(cells) < width and "".join(cells).startswith("#")
        if is_empty or is_comment or row["audio"] == table.header[columns["audio"]]:
            continue
        if any(cells[width:]):
            advice = "put double quotes round a cell that holds the separator"
            problems.error(where, f"the row has {len(cells)} cells under {width} columns", advice)
        elif row.get("text") and {"audio", "text"} <= merged:
            cause = "its audio and text are merged with the row above, but other cells are not"
            problems.error(where, cause, "give each row its own words, or merge the whole rows")
        else:
            yield where, row


def _array_items(path: Path, text: str) -> dict[str, str]:
    """Return the items of a JSON array as lines of JSON, each under its place."""
    try:
        items = json.loads(text, parse_int=str, parse_float=str)
        return {f"{path}, item {number}": json.dumps(item) for number, item in enumerate(items, 1)}
    except (ValueError, RecursionError) as error:
        raise FileError(path, f"the file is not JSON ({error})", _JSON_ADVICE) from None


def _json_rows(path: Path, lines: dict[str, str], problems: Problems) -> Rows:
    rows, faults = Rows(), {}
    for where, line in lines.items():
        if not line or line.startswith(("#", "//")):
            continue
        try:
            # Numbers stay as written, so the id 1.10 is not 1.1.
            record = json.loads(line.removesuffix(","), parse_int=str, parse_float=str)
        except json.JSONDecodeError as error:
            faults[where] = f"the line is not JSON at column {error.colno} ({error.msg})"
            continue
        except RecursionError:
            faults[where] = "its brackets are nested too deeply"
            continue
        header = tuple(record) if isinstance(record, dict) else ()
        if not {"audio", "text"} & find_columns(header).keys():
            faults[where] = _NO_FIELDS
            continue
        columns = chosen_columns(path, header, problems)
        row = {field: _json_cell(record[header[place]]) for field, place in columns.items()}
        if odd := [field for field, cell in row.items() if fields.NOT_TEXT.search(cell)]:
            faults[where] = f"the {odd[0]} is not plain text"
        else:
            rows[where] = row
    if faults and not rows:
        kind = NoManifest if set(faults.values()) == {_NO_FIELDS} else FileError
        raise kind(*next(iter(faults.items())), _JSON_ADVICE)
    for where, cause in faults.items():
        problems.error(where, cause, _JSON_ADVICE)
    return rows


def _json_cell(value: object) -> str:
    """Return a JSON value as text. Lists and objects give a zero byte, which no field accepts."""
    if isinstance(value, dict) and "path" in value:  # audio as Hugging Face exports it
        value = value["path"]
    if isinstance(value, dict | list):
        return "\0"
    text = value.strip() if isinstance(value, str) else json.dumps(value)
    return "" if not isinstance(value, str) and text in ("null", "NaN") else text


def utterances_in(
    rows: Rows,
    path: Path,
    problems: Problems,
    encoding: str | None,
    allow_commands: bool,
    transcribed: bool = True,
) -> list[Utterance]:
    """Return the utterances of the rows that `read_rows` found at `path`."""
    find_audio = fields.AudioFinder(path, allow_commands)
    find_text = fields.AudioFinder(path, allow_commands=False)
    utterances = []
    for where, row in rows.items():
        try:
            if not transcribed:
                utterances.append(_utterance(row | {"text": ""}, where, find_audio))
                continue
            if _TEXT_FILE.fullmatch(row.get("text", "")):
                row = row | {"text": "", "text_file": row["text"]}
            utterance = None
            if row.get("text"):
                utterance = _utterance(row, where, find_audio)
            elif row.get("text_file"):
                file, part = find_text(row["text_file"]), read_part(row.get("text_part", ""))
                uncut = Uncut(**vars(_utterance(row, where, find_audio)), text_file=file, part=part)
                utterance = uncut.with_text(uncut.lines(encoding))
            if utterance and utterance.text:
                utterances.append(utterance)
            else:
                name = row.get("id") or row.get("audio") or "the row"
                fields.report_no_transcript(name, where, problems)
        except fields.BadField as error:
            problems.error(where, *error.args)
        except FileError as error:
            error.report(problems)
    return _with_default_names(utterances)


def _utterance(row: dict[str, str], where: str, find_audio: fields.AudioFinder) -> Utterance:
    start, end = _time(row, "start"), _time(row, "end")
    if start is None and end not in (None, -1) and row.keys() & {"start", "start_ms"}:
        advice = "fill in the start, or empty the end too"
        raise fields.BadField("the row has an end but no start", advice)
    # Without a start, a duration only describes the file, whose decoded length is better.
    if end is None and start is not None and (duration := _time(row, "duration")) is not None:
        end = -1 if duration == -1 else round(start + duration, 6)
    return Utterance(
        id=fields.identifier(row.get("id", "")),
        audio=find_audio(row.get("audio", "")),
        text=row.get("text", ""),
        speaker=fields.identifier(row.get("speaker", "")),
        start=start or 0.0,
        end=None if end == -1 else end,
        language=row.get("language") or None,
        where=where,
    )


def _time(row: dict[str, str], field: str) -> float | None:
    if row.get(field):
        return fields.seconds(row[field])
    if row.get(f"{field}_ms"):
        time = fields.seconds(row[f"{field}_ms"])
        return time if time == -1 else time / 1000
    return None


def _with_default_names(utterances: list[Utterance]) -> list[Utterance]:
    """Give an utterance with no id its recording's name, and one with no speaker its id."""
    uses = Counter(utterance.audio for utterance in utterances)
    stems = distinct_stems([audio for audio in uses if audio and not fields.is_command(audio)])
    named = []
    for utterance in utterances:
        stem = stems.get(utterance.audio, os.path.basename(utterance.where))
        if utterance.audio in stems and uses[utterance.audio] > 1:
            stem += f"-{1000 * utterance.start:08.0f}"
        name = utterance.id or fields.identifier(stem)
        named.append(replace(utterance, id=name, speaker=utterance.speaker or name))
    return named


def distinct_stems(files: list[str]) -> dict[str, str]:
    """Return each file's name with no extension, after the folders that tell namesakes apart."""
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
