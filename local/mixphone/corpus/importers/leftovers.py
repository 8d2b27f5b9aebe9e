"""Saying which files no form has read, and what was expected of them."""

from collections import defaultdict
from pathlib import Path

from mixphone.corpus.importers.folder import AUDIO, Folder
from mixphone.corpus.importers.listings import TABLES
from mixphone.formats import workbook
from mixphone.formats.text_files import read_lines
from mixphone.problems import FileError

EXPECTED = """Transcripts may be:
  a .txt, .lab, .eaf, .TextGrid, .srt or .vtt file with the name of its recording
  one list of `id text` lines, where an id is the name of a recording
  a CSV, TSV, JSON Lines file or workbook with the columns audio and text
  a Kaldi folder, lhotse's manifests or a Common Voice release"""
_OTHER_PROGRAMS = (".trs", ".cha", ".exb", ".flextext", ".stm", ".ctm", ".xml", ".json")
_DOCUMENTS = (".doc", ".docx", ".odt", ".rtf", ".pdf")
_SHOWN = 1 << 20  # bytes, of a file whose first line is quoted


def report(folder: Folder) -> None:
    for table in folder.untaken(*TABLES):
        cause = f"no header names an audio and a text column{_beginning(folder, table)}"
        advice = "if it holds transcripts, begin it with a row that names them: audio, text"
        folder.problems.skip(table, cause, advice)
    namesakes = {audio: file for file in _others(folder) if (audio := folder.recording_of(file))}
    for audio in folder.untaken(*AUDIO):
        advice = "to use its words, give it a transcript (in Common Voice: a row in validated.tsv)"
        unread = f" ({namesakes[audio].name} was not read)" if audio in namesakes else ""
        folder.problems.skip(audio, f"no transcript is used for it{unread}", advice)


def suspects(folder: Folder) -> list[str]:
    """A line for each kind of unread file that could be a transcript."""
    kinds = defaultdict(list)
    for file in _others(folder):
        suffix = file.suffix.lower()
        if suffix in ("", ".txt", *TABLES, *_OTHER_PROGRAMS, *_DOCUMENTS) or folder.recording_of(
            file
        ):
            kinds[suffix].append(file)
    lines = []
    for suffix, (file, *rest) in sorted(kinds.items(), key=lambda kind: -len(kind[1])):
        more = f" and {len(rest)} more {suffix or 'such'} files" * bool(rest)
        lines.append(f"  {Path(*folder.parts(file))}{more}{_beginning(folder, file)}")
    return ["These may be transcripts, but were not read:", *lines] if lines else []


def _others(folder: Folder) -> list[Path]:
    files = folder.untaken("")
    return [f for f in files if f.suffix.lower() not in AUDIO and folder.recording_of(f) != f]


def _beginning(folder: Folder, file: Path) -> str:
    try:
        if not file.is_file() or file.stat().st_size > _SHOWN:
            return ""
        if workbook.is_workbook(file):
            sheets = workbook.read_sheets(file).values()
            lines = (", ".join(row) for sheet in sheets for row in sheet if any(row))
        else:
            lines = (line for _, line in read_lines(file, folder.encoding))
        return f"; it begins {next(lines, '')[:80]!r}"
    except FileError:
        return ""
