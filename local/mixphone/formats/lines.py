"""The lines of a lexicon, list or table, without comments or a header."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from mixphone import limits
from mixphone.formats.text_files import read_lines, read_text
from mixphone.problems import FileError, Problems

_COMMENT = re.compile(r"^(#|;;|;\s|//).*|\s(#|;;;|//)\s.*")
_HEADER = re.compile(
    r"(word|symbol|phone)s?(\s+(pronunciation|transcription|phone|phoneme|probability|ipa)s?)+",
    re.IGNORECASE,
)
_LEXICON_COLUMNS = (
    "(head)?words?|orthography|spelling",
    "prob(ability)?",
    "(pronunciation|transcription|phone|phoneme|ipa)s?",
)
_TITLE_LINES = 30
_CELL_LINES = 20


def content_lines(path: Path, problems: Problems, encoding: str | None) -> list[tuple[int, str]]:
    """Numbered lines. A file that cannot be read, or holds nothing, is an error."""
    try:
        lines = [
            (number, _COMMENT.sub("", line))
            for number, line in read_lines(path, encoding, limits.ENTRY)
        ]
    except FileError as error:
        error.report(problems)
        return []
    lines = _named_columns([(number, line) for number, line in lines if line.strip()])
    if not lines:
        problems.error(path, "the file has no entries", "check that this is the right file")
        return []
    lines = _without_csv(lines)
    return lines[1:] if _HEADER.fullmatch(lines[0][1]) else lines


def table_rows(
    path: Path, columns: Sequence[str], problems: Problems, encoding: str | None
) -> list[tuple[int, list[str]]]:
    """Numbered rows of a spreadsheet's export, or of lines typed with spaces.

    `columns` are patterns for a header, which needs the first two. It puts the cells in their
    order, and hides a title above it and any other column.
    """
    try:
        lines = list(enumerate(read_text(path, encoding, limits.ENTRY).split("\n"), start=1))
    except FileError as error:
        error.report(problems)
        return []
    for number, line in lines[:_TITLE_LINES]:
        for mark in "\t,;| ":
            names = _cells(line, mark)
            found = (
                [i for i, name in enumerate(names) if re.fullmatch(pattern, name, re.IGNORECASE)]
                for pattern in columns
            )
            places = [place[0] if place else None for place in found]
            if None not in places[:2] and not _COMMENT.match(line):
                records = _records(lines[number:], mark, len(names))
                rows = ((n, _row(text, mark, places)) for n, text in records if text != line)
                return [(n, cells) for n, cells in rows if any(cells)]
    return [(number, line.split()) for number, line in content_lines(path, problems, encoding)]


def _records(lines: list[tuple[int, str]], mark: str, width: int) -> Iterator[tuple[int, str]]:
    """A quoted cell may hold line breaks. But SAMPA marks stress with a lone quotation mark, so
    lines are joined only if together they make one whole row."""
    start = 0
    while start < len(lines):
        count, ahead = 1, [text for _, text in lines[start : start + _CELL_LINES]]
        if '"' in ahead[0] and mark != " " and not ahead[0].startswith(("#", "//")):
            reader = csv.reader(ahead, delimiter=mark, skipinitialspace=True, strict=True)
            with suppress(csv.Error):
                count = reader.line_num if len(next(reader)) == width else 1
        yield lines[start][0], " ".join(ahead[:count])
        start += count


def _row(line: str, mark: str, places: list[int | None]) -> list[str]:
    if line.lstrip('" ').startswith(("#", "//")):
        return []
    if mark == " " or mark not in line:
        return _COMMENT.sub("", line.strip()).split()
    cells = _cells(line, mark)
    return [cells[i] if i is not None and i < len(cells) else "" for i in places]


def _cells(line: str, mark: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _named_columns(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Given a lexicon's header, a title above it and other columns, such as a gloss, go."""
    for n, (_, line) in enumerate(lines[:_TITLE_LINES]):
        for mark in "\t,;":
            names = [name.lower() for name in _cells(line, mark)]
            word, chance, phones = (
                [i for i, name in enumerate(names) if re.fullmatch(pattern, name)][:1]
                for pattern in _LEXICON_COLUMNS
            )
            if word and phones:
                # Where they come last, a spreadsheet may have a cell for each phone.
                rest = slice(phones[0], phones[0] + 1 if any(names[phones[0] + 1 :]) else None)
                records = _records(lines[n + 1 :], mark, len(names))
                rows = ((number, _cells(text, mark)) for number, text in records)
                kept = (
                    (k, [c for i in word + chance for c in r[i : i + 1]] + r[rest]) for k, r in rows
                )
                return [(number, "\t".join(cells).strip()) for number, cells in kept if any(cells)]
    return lines


def _without_csv(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """A spreadsheet's export as tab-separated lines. Only a file that is so throughout counts."""
    quoted = r'"[^"]+"'
    for mark, first in [(",", rf"{quoted}|[^\s,]+"), (";", rf"{quoted}|[^\s;]+"), ("\t", quoted)]:
        row = re.compile(rf"({first}){mark}|{mark}+$")
        if all(row.match(line) for _, line in lines):
            cells = ((number, next(csv.reader([line], delimiter=mark))) for number, line in lines)
            return [(n, "\t".join(c).strip()) for n, c in cells if "".join(c).strip()] or lines
    return lines
