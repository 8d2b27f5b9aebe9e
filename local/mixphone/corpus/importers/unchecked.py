"""Recognising the transcripts that a model wrote and no one has edited, which `init` leaves out."""

import json
import re
from collections import defaultdict
from pathlib import Path

from mixphone.corpus.importers import elan, subtitles, textgrid
from mixphone.corpus.importers.folder import Folder
from mixphone.corpus.importers.found import Found, report_unchecked
from mixphone.corpus.tiers import tier
from mixphone.formats import marks, workbook
from mixphone.formats.text_files import read_text
from mixphone.problems import FileError

MARKED = (".eaf", ".textgrid", ".vtt")
RECORDED = (".txt", ".srt")  # these cannot hold a mark, so the batch's record speaks for them


def mark_of(content: str, file: Path) -> str:
    """Return a mark with the checksum of a transcript's content, whatever mark that holds.

    Line ends, spacing, XML layout and the way numbers are written do not count. `file` gives the
    format by its extension, and is not read.
    """
    match file.suffix.lower():
        case ".eaf":
            return tier.mark_of(elan.parse_tiers(content, file))
        case ".textgrid":
            return tier.mark_of(textgrid.parse_tiers(content, file))
        case ".srt" | ".vtt":
            cues = re.sub(rf"\AWEBVTT.*|NOTE\s+{marks.UNCHECKED}\S*", "", content)
            said: object = marks.tidy(subtitles.with_plain_times(cues))
        case ".json":
            said = _json_values(content)
        case _:
            said = list(filter(None, map(marks.tidy, content.split("\n"))))
    return marks.mark(marks.UNCHECKED, marks.checksum(said))


def checksum_of_content(file: Path, encoding: str | None = None) -> str | None:
    """Return what the batch's record knows a transcript by, or None if it cannot be read.

    The marks in it count too, since to remove one is to say that the text has been checked.
    """
    try:
        content = _read(file, encoding)
        held = marks.find(marks.UNCHECKED, content) + marks.find(marks.FILLED, content)
        return marks.checksum([mark_of(content, file), held], 16)
    except FileError:
        return None


def set_aside(folder: Folder) -> None:
    """List a model's unedited transcripts, and hide them from every reader."""
    aside = {}
    for file in folder.untaken(*MARKED):
        if _is_marked(file, folder.encoding):
            aside[file] = "or remove its mark, which begins with " + marks.UNCHECKED
    for file in _recorded(folder):
        aside[file] = f"or, if all are right, remove {marks.NAME} from the batch's folder"
    for file in folder.untaken(*(marks.IN_NAME + suffix for suffix in RECORDED)):
        aside[file] = f"and take {marks.IN_NAME} out of its name"
    for file in folder.untaken("text"):
        if file.match("decode/*/text") and not file.with_name("wav.scp").exists():
            aside[file] = "and move it out of the folder of the run that decoded it"
    for file, further_step in aside.items():
        report_unchecked(folder, file, "it", further_step)
    folder.hide(aside.keys())


def without_marked_rows(folder: Folder, table: Path, rows: list[Found]) -> list[Found]:
    """`transcribe --format json` prints lines that are a manifest too, with a mark in each."""
    if not rows or workbook.is_workbook(table):
        return rows
    held = set(marks.find(marks.UNCHECKED, read_text(table, folder.encoding)))
    kept = []
    for row in rows:
        if held and marks.mark_of_text(row.utterance.text) in held:
            report_unchecked(folder, row.utterance.where, "its text", "or remove its `mark`")
        else:
            kept.append(row)
    return kept


def _is_marked(file: Path, encoding: str | None) -> bool:
    try:
        held = marks.find(marks.UNCHECKED, content := _read(file, encoding))
        return bool(held) and mark_of(content, file) in held
    except FileError:  # the file's own reader reports it
        return False


def _recorded(folder: Folder) -> list[Path]:
    """Return the unedited text files and subtitles of every batch whose record is in the folder."""
    written = defaultdict(list)
    for directory in folder.directories:
        for entry in marks.read(directory):
            written[entry.content].append((directory / entry.file, entry))
    found = []
    for file in folder.untaken(*RECORDED) if written else []:
        alike = written.get(checksum_of_content(file, folder.encoding) or "", [])
        if any(file == path for path, _ in alike) or _is_copy(folder, file, [e for _, e in alike]):
            found.append(file)
    return found


def _is_copy(folder: Folder, file: Path, alike: list[marks.Entry]) -> bool:
    """Whether a file that says what these entries' transcripts did is one of them, moved or copied.

    A model may get a short clip just as a person wrote it, so equal text alone is too little.
    """
    earlier = [e for e in alike if e.time is not None and e.time <= file.stat().st_mtime]
    if not earlier:
        return False
    checksums = set(map(marks.checksum_of_file, folder.recordings_named_as(file)))
    return any(entry.recording in checksums for entry in earlier)


def _read(file: Path, encoding: str | None) -> str:
    return (elan.read_xml if file.suffix.lower() == ".eaf" else read_text)(file, encoding)


def _json_values(content: str) -> object:
    try:
        return json.loads(content, parse_int=float)
    except (ValueError, RecursionError):
        return content
