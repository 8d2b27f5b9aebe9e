"""Lists of `id text` lines, whose ids name recordings: LibriSpeech's, LJSpeech's and their like."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from difflib import SequenceMatcher
from pathlib import Path
from typing import NamedTuple, TypeVar

from mixphone import limits
from mixphone.corpus.importers.folder import AUDIO, Folder
from mixphone.corpus.importers.found import Found, Span, report_second, utterances_of
from mixphone.corpus.importers.names import set_named
from mixphone.formats import workbook
from mixphone.formats.fields import report_no_transcript
from mixphone.formats.tables import find_columns, record_at
from mixphone.formats.text_files import read_lines
from mixphone.problems import FileError

T = TypeVar("T")

_SUFFIX = re.compile(r"(\.(te?xt|[tcp]sv|tab|li?st|data?|trn|trans(cript(ions?)?)?))?", re.I)
_FORMS = [
    re.compile(r'\(\s*+(?P<id>\S++)\s++"(?P<text>.*)"\s*+\)'),  # Festival
    re.compile(r"(?:<s>)?(?P<text>.*?)(?:</s>\s*+)?\((?P<id>[^\s()]++)\)"),  # Sphinx and sclite
    re.compile(rf"(?P<id>.+?(?:{'|'.join(map(re.escape, AUDIO))})):?\s++(?P<text>.*)", re.I),
    re.compile(r"(?P<id>\S+?):?(?:\s++(?P<text>.*))?"),
]
_SAMPLE, _COLUMNS = 100, 12  # that are looked at
# Lists of something else, by the same ids.
_OTHER = re.compile(r"utt2(?!te?xt)|spk2|reco2|segments$|transla|tradu|gloss|übersetz|перевод")


class _Row(NamedTuple):
    where: str
    cells: list[str]


def find(folder: Folder) -> Iterator[Found]:
    files = [file for file in folder.untaken("") if _SUFFIX.fullmatch(file.suffix)]
    for file in sorted([*files, *folder.untaken(*workbook.SUFFIXES)], key=folder.language_rank):
        if _OTHER.search(file.name.lower()) or folder.recording_of(file):
            continue
        try:
            tables = _sheets(file) if workbook.is_workbook(file) else [_rows(folder, file)]
        except FileError as error:
            if _names_recordings(folder, file):
                folder.take(file)
                error.report(folder.problems)
            continue
        for rows in tables:
            sample = [row.cells for row in _sample(rows)]
            hits, key = _key_column(folder, file, sample)
            # Prose may begin a line with a number that happens to be a recording's name.
            if hits >= max(len(sample) / 20, min(len(sample), 2), 1):
                yield from _read(folder, file, rows, key)


def _sheets(file: Path) -> list[list[_Row]]:
    return [
        [_Row(f"{name}:{number}", cells) for number, cells in enumerate(sheet, 1) if any(cells)]
        for name, sheet in workbook.read_sheets(file).items()
    ]


def _rows(folder: Folder, file: Path) -> list[_Row]:
    """Cut in the way that finds the most recordings."""
    lines = {
        n: line for n, line in read_lines(file, folder.encoding, limits.LINE) if line[0] != "#"
    }
    sample = _sample(list(lines.values()))
    forms: list[str | re.Pattern[str]] = [*"\t|;,", *_FORMS]
    hits = [_key_column(folder, file, [_cut(line, f) for line in sample])[0] for f in forms]
    form = next(f for f, own in zip(forms, hits, strict=True) if own >= 0.9 * max(hits))
    if max(hits) == 0:
        return []
    for number in sorted(lines, reverse=True) if isinstance(form, str) else []:
        # A quoted cell may go on in the next line.
        rest = lines.get(number + 1, "")
        unclosed = lines[number].count('"') % 2 and rest.count('"') % 2
        if unclosed and not any(folder.named(cell, file) for cell in _cut(rest, form)):
            lines[number] += " " + lines.pop(number + 1)
    rows = {number: _cut(line, form) for number, line in lines.items()}
    widths = [len(cells) for cells in list(rows.values())[:_SAMPLE] if _is_header(cells)][:1]
    widths = widths or [len(cells) for cells in rows.values() if folder.named(cells[0], file)]
    for number, cells in rows.items():
        if form in (",", ";") and cells[2:] and 2 in widths:  # the text has separators, unquoted
            rows[number] = lines[number].split(str(form), 1)
        elif not cells[1:]:  # a space where the other lines have a tab
            rows[number] = _cut(lines[number], _FORMS[-1])
    return [_Row(f"{file}:{number}", cells) for number, cells in rows.items()]


def _is_header(cells: list[str]) -> bool:
    return len(cells) > 1 and "text" in find_columns(tuple(cells))


def _sample(items: list[T]) -> list[T]:
    return items[:: len(items) // _SAMPLE + 1]


def _key_column(folder: Folder, file: Path, rows: list[list[str]]) -> tuple[int, int]:
    """How many recordings the column of ids names, and its place."""
    hits = Counter(
        index
        for cells in rows
        for index, cell in enumerate(cells[:_COLUMNS] if cells[1:] else [])
        if folder.named(cell, file)
    )
    return max(((n, index) for index, n in hits.items()), key=lambda h: h[0], default=(0, 0))


def _cut(line: str, form: str | re.Pattern[str]) -> list[str]:
    if form == "|" and line[0] != '"':  # quotation marks are the text's own
        return [cell.strip() for cell in line.split("|")]
    if isinstance(form, str):
        return record_at([line], 0, form)[0]
    match = form.fullmatch(line)
    return [match["id"], *filter(None, [match["text"]])] if match else [line]


def _names_recordings(folder: Folder, file: Path) -> bool:
    """Whether a file that cannot be decoded was meant as a list."""
    if not (file.is_file() and os.access(file, os.R_OK)):
        return False
    with file.open("rb") as stream:
        names = re.findall(rb"^[\w./-]+", stream.read(4000), re.MULTILINE)
    return sum(bool(folder.named(name.decode(), file)) for name in names) > len(names) / 2 > 0.5


def _read(folder: Folder, file: Path, rows: list[_Row], key: int) -> Iterator[Found]:
    ids = ["".join(cells[key : key + 1]) for _, cells in rows]
    audio = [folder.named(name, file) for name in ids]
    above = range(next(index for index, recording in enumerate(audio) if recording))
    start = next((n + 1 for n in above if _is_header(rows[n].cells)), 0)
    columns = find_columns(tuple(rows[start - 1].cells)) if start else {}
    named = [row.cells for row, recording in zip(rows, audio, strict=True) if recording]
    if unfit := _why_unfit(folder, ids[start:], audio[start:]):
        folder.take(file)
        folder.problems.skip(file, *unfit)
        return
    if not (texts := columns.get("text", [])[:1] or _text_columns(folder, file, named, key)):
        return
    folder.take(file)
    for (where, cells), name, recording in list(zip(rows, ids, audio, strict=True))[start:]:
        cell = dict(enumerate(map(str.strip, cells)))
        if not recording:
            advice = "begin each line with the name of one recording, with its folder if need be"
            folder.problems.skip(where, f"{name[:60]!r} names no recording, or several", advice)
        elif folder.is_taken(recording):
            report_second(folder, where, recording)
        elif not (text := next(filter(None, map(cell.get, texts)), "")):
            report_no_transcript(name, where, folder.problems)
        else:
            speaker, own_set = (cell.get(columns.get(f, [-1])[0], "") for f in ("speaker", "set"))
            span = Span(0.0, None, text, where, speaker)
            for one in utterances_of(folder, file, recording, [span]):
                yield one._replace(set=set_named([file.stem, own_set]) or one.set)


def _why_unfit(folder: Folder, ids: list[str], audio: list[Path | None]) -> tuple[str, str] | None:
    """The cause and the advice, where reading it would give recordings the wrong text."""
    named = list(filter(None, audio))
    if all(map(folder.is_taken, named)):
        advice = "to use this list instead, move the other transcripts out of the folder"
        return "its recordings already have transcripts", advice
    if len(set(named)) < len(named) / 1.5:
        advice = "for parts of recordings, begin it with a row that names: audio, start, end, text"
        return "it has several lines for each recording", advice
    if any(name == "0" and not file for name, file in zip(ids[:2], audio, strict=False)):
        advice = "if it holds transcripts, begin each line with the name of its recording"
        return "it counts its rows from 0, but no recording is named 0", advice
    return None


def _text_columns(folder: Folder, file: Path, rows: list[list[str]], key: int) -> list[int]:
    """Those that hold the transcript, best first, where no header says."""
    columns = {
        index: cells
        for index in range(min(max(map(len, rows)), _COLUMNS))
        if index != key and (cells := [row[index] for row in rows if row[index:] and row[index]])
    }
    wordy = [index for index, cells in columns.items() if _is_text(cells)]
    if not wordy and re.search("te?xt|trans|prompt", file.stem.lower()):  # such as spoken digits
        wordy = list(columns)[-1:]
    if not wordy:
        return []
    spaced = [index for index in wordy if any(" " in cell for cell in columns[index])]
    first, *others = spaced or [max(wordy, key=lambda index: len("".join(columns[index])))]
    # LJSpeech repeats the text, with its numbers and abbreviations written out.
    chosen = [*(index for index in others if _alike(rows, first, index)), first]
    if len(columns) > 1:
        cause = f"it has no header, so column {chosen[0] + 1} is taken for the text"
        advice = "to choose columns, add a first line that names them: audio, text, speaker"
        folder.problems.warn(file, cause, advice)
    return chosen


def _is_text(cells: list[str]) -> bool:
    """Not numbers, paths or codes, nor a few labels such as speakers."""
    words = [
        c for c in cells if re.search(r"[^\W\d_]", c) and not re.fullmatch(r"[!-~]*[\d/_]\S*", c)
    ]
    labels = len(set(cells)) <= min(len(cells) / 3, 8) and not any(" " in cell for cell in cells)
    return len(words) > len(cells) / 2 and not labels


def _alike(rows: list[list[str]], one: int, other: int) -> bool:
    pairs = [(r[one][:200], r[other][:200]) for r in rows[:_SAMPLE] if r[other:] and r[other]]
    alike = sum(SequenceMatcher(None, a.lower(), b.lower(), False).ratio() > 0.7 for a, b in pairs)
    return alike > len(pairs) / 2
